"""Hypothesis strategies for the trading problem. Each regime is built on purpose, without calling any backend."""

from dataclasses import replace
from typing import NamedTuple

from hypothesis import strategies as st

from spt_cvx.support.arguments import check_choice, check_count
from spt_cvx.trading.checks.cells import Edge, draw_cell
from spt_cvx.trading.checks.frontier import Frontier
from spt_cvx.trading.checks.limits import draw_limits
from spt_cvx.trading.checks.recipes import MANY_MUS, RECIPES, REGIMES, Recipe
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.scenario import Scenario


class Case(NamedTuple):
    """A backend's arguments: ``backend(*case)``. ``served`` is sorted, and q is in bit/J."""

    scenario: Scenario
    served: list[int]
    q: float


def checked_case(scenario: Scenario, served: object, q: float) -> Case:
    """Return a case from a user's values, or raise ``ValueError``."""
    return Case(scenario, checked_served(served, scenario.mu_count), checked_price(q))


def cases(*regimes: str, max_mus: int | None = None) -> st.SearchStrategy[Case]:
    """Return a strategy for ``(scenario, served, q)`` in any of these ``REGIMES``, by default all of them.

    The regime holds at the optimum of the subproblem at q. Unless it is about q, it also holds at the best energy
    efficiency with these MUs served. ``max_mus`` caps K, which otherwise reaches 10.
    """
    return st.one_of([from_recipe(recipe) for recipe in _recipes(regimes, max_mus)])


def scenarios(*regimes: str, max_mus: int | None = None) -> st.SearchStrategy[Scenario]:
    """Return a strategy for whole scenarios, in which the MUs to serve are still to be chosen.

    "slack", "infeasible" and the two "barely" regimes hold for the best choice of MUs. In "power_binds" and
    "rate_binds" the limit rules out what would be best without it, though another choice of MUs may leave it slack.
    """
    # An MU that cannot be served makes only its own selections infeasible.
    recipes = [
        recipe
        for recipe in _recipes(regimes, max_mus)
        if not recipe.limits[0].startswith("mus_") and recipe.edges != ("unreachable_mu",)
    ]
    return st.one_of([from_recipe(recipe, any_selection=True) for recipe in recipes]).map(lambda case: case.scenario)


def _recipes(regimes: tuple[str, ...], max_mus: int | None) -> list[Recipe]:
    for regime in regimes:
        check_choice("regime", regime, REGIMES)
    if max_mus is None:
        return [recipe for regime in regimes or REGIMES for recipe in RECIPES[regime]]
    check_count("max_mus", max_mus, least=MANY_MUS if "many_mus" in regimes else 2)
    return [
        replace(recipe, mus=(min(recipe.mus[0], max_mus), min(recipe.mus[1], max_mus)))
        for recipe in _recipes(regimes, None)
    ]


@st.composite
def from_recipe(draw: st.DrawFn, recipe: Recipe, any_selection: bool = False) -> Case:
    """Draw a case. With ``any_selection``, the limits are drawn for the MUs that are best served."""
    setting, limits, price, edge_name, serve = (
        draw(st.sampled_from(options))
        for options in (recipe.settings, recipe.limits, recipe.prices, recipe.edges, recipe.serve)
    )
    mu_count = draw(st.integers(*recipe.mus))
    cell = draw_cell(draw, setting, mu_count, edge_name)
    if edge_name == "zero_mu_gain":
        serve = "not_all"
    served = _draw_served(draw, mu_count, serve)
    edge = Edge(edge_name, draw(st.integers(0, cell.su_count - 1)), draw(st.sampled_from(served or [0])))

    prepared = edge.before(cell, served)
    frontier = _best_selection(prepared) if any_selection else Frontier(prepared, served)
    drawn = draw_limits(draw, frontier, limits, price, recipe.snr, any_selection)
    limited = prepared.replace(max_power=drawn.max_power, min_rate=drawn.min_rate)
    return Case(edge.after(draw, cell, limited, drawn.level, drawn.top_level), frontier.served, drawn.q)


def _draw_served(draw: st.DrawFn, mu_count: int, serve: str) -> list[int]:
    most = {"none": 0, "not_all": mu_count - 1}.get(serve, mu_count)
    if serve == "all" or most == 0:
        return list(range(most))
    return sorted(draw(st.permutations(range(mu_count)))[: draw(st.integers(1, most))])


def _best_selection(cell: Scenario) -> Frontier:
    """Drop the MUs that do not pay until all do. Each round lowers the level, so none would come back."""
    frontier = Frontier(cell, [k for k in range(cell.mu_count) if cell.mu_gain[k] > 0 or cell.mu_rate[k] == 0])
    while (paying := frontier.worth_serving(frontier.most_efficient_level())) != frontier.served:
        frontier = Frontier(cell, paying)
    return frontier
