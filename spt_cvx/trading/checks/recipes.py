"""The regimes of the trading problem, and the recipes that reach each one."""

from dataclasses import dataclass

from spt_cvx.trading.checks.cells import FAINTEST_SNR

MANY_MUS = 6


@dataclass(frozen=True)
class Recipe:
    """What one kind of example fixes. Whatever it leaves open is drawn, so an example may lie in other regimes too.

    Attributes:
        settings: the families of gains and bandwidths to draw from.
        mus: the least and the most MUs.
        serve: "all", "some", "not_all" or "none".
        limits: where ``max_power`` and ``min_rate`` lie; see ``limits.draw_limits``.
        prices: q is the "optimum", "near" it, "zero", Dinkelbach's "first" value of 1 bit/J, or "huge".
        edges: special gains and rates; see ``cells.Edge``. An empty name is none.
        snr: the range of the best link's SNR at the subproblem's optimum, or below 1, of the best SU's own link.
    """

    settings: tuple[str, ...] = ("paper", "unlike", "wide", "paper", "unlike", "wide", "faint")
    mus: tuple[int, int] = (1, 8)
    serve: tuple[str, ...] = ("all", "some")
    limits: tuple[str, ...] = ("slack", "power", "rate")
    prices: tuple[str, ...] = ("optimum", "near", "near", "near", "zero", "first", "huge")
    edges: tuple[str, ...] = ("",) * 12 + ("whole_band", "su_off", "zero_mu_rate", "zero_cross_row")
    snr: tuple[float, float] | None = None


# Settings in which no one link drowns the others, so that a slip in any term moves the objective.
_BALANCED = ("paper", "unlike")
_MODERATE = ("optimum", "near")
_PLAIN = ("",)
_NEAR = ("near",)
_LOW_SNR, _HIGH_SNR = (1e-5, 1e-3), (1e10, 1e12)
_FAINTER_SNRS = (FAINTEST_SNR, (1e-8, 3e-8), (3e-8, 1e-5))


def _under_each_limit(**fixed: tuple) -> tuple[Recipe, ...]:
    return tuple(Recipe(limits=(limit,), **fixed) for limit in ("slack", "power", "rate"))


def _faint_and_slack(snr: tuple[float, float], **fixed: tuple) -> Recipe:
    """No limit binds, since at such an SNR the last digits of a root finder's level would break it."""
    return Recipe(settings=("faint",), limits=("slack",), prices=_NEAR, edges=_PLAIN, snr=snr, **fixed)


def _with_each_edge(*edges: str) -> tuple[Recipe, ...]:
    return tuple(Recipe(edges=(edge,), settings=_BALANCED, prices=(*_MODERATE, "zero")) for edge in edges)


RECIPES: dict[str, tuple[Recipe, ...]] = {
    "paper": (Recipe(settings=("paper",), limits=("given",), edges=_PLAIN),),
    "wide_gains": (
        *_under_each_limit(settings=("wide",), mus=(2, 8), edges=_PLAIN),
        Recipe(settings=("wide",), mus=(2, 8), serve=("all",), prices=_NEAR, edges=_PLAIN, snr=_HIGH_SNR),
    ),
    "unlike_users": (
        *_under_each_limit(settings=("unlike",), mus=(2, 8), serve=("all",), prices=_MODERATE),
        Recipe(settings=("unlike",), mus=(2, 8), serve=("all",), prices=_MODERATE, edges=("demanding_mu",)),
    ),
    "faint_links": (
        *_under_each_limit(settings=("faint",), prices=_MODERATE, edges=_PLAIN),
        Recipe(settings=("faint",), limits=("slack", "rate"), prices=_NEAR, edges=_PLAIN, snr=_LOW_SNR),
        Recipe(settings=("faint",), limits=("power",), serve=("none",), prices=_NEAR, edges=_PLAIN, snr=_LOW_SNR),
        _faint_and_slack(FAINTEST_SNR),
    ),
    "no_mus": (
        *_under_each_limit(mus=(0, 0), prices=_MODERATE, edges=_PLAIN),
        Recipe(mus=(0, 0), prices=("zero", "first"), edges=_PLAIN),
        Recipe(mus=(0, 0), limits=("no_rate",), prices=("huge",), edges=_PLAIN),
    ),
    "many_mus": (
        *_under_each_limit(settings=_BALANCED, mus=(8, 10), serve=("all",), prices=_MODERATE),
        Recipe(settings=_BALANCED, mus=(8, 10), serve=("all",), limits=("slack",), prices=_NEAR, edges=("snr_ladder",)),
    ),
    "unserved_mu": (
        Recipe(mus=(3, 8), serve=("not_all",)),
        Recipe(serve=("none",), edges=_PLAIN),
        *(_faint_and_slack(snr, serve=("none",)) for snr in _FAINTER_SNRS),
    ),
    "slack": (
        Recipe(limits=("slack",), prices=_MODERATE),
        *(Recipe(settings=(setting,), limits=("no_rate",), prices=_MODERATE) for setting in _BALANCED),
        Recipe(settings=("paper",), mus=(2, 8), serve=("all",), limits=("slack",), prices=_NEAR, edges=("one_su",)),
        Recipe(settings=_BALANCED, limits=("slack",), prices=_NEAR, edges=("ideal_amplifier",)),
    ),
    "power_binds": (
        *(Recipe(limits=("power",), prices=(price,)) for price in (*_MODERATE, "first")),
        Recipe(limits=("power",), settings=("paper",), serve=("none",), prices=_NEAR, edges=_PLAIN, snr=(0.01, 0.1)),
        Recipe(limits=("power",), settings=_BALANCED, prices=_MODERATE, edges=("no_min_rate",)),
    ),
    "rate_binds": (
        Recipe(limits=("rate",), prices=_MODERATE),
        Recipe(limits=("rate",), prices=_MODERATE, edges=("no_circuit_power",)),
    ),
    "barely_feasible": (
        Recipe(limits=("rate_just_met",), settings=_BALANCED),
        Recipe(limits=("mus_just_met",), settings=_BALANCED, edges=_PLAIN),
    ),
    "barely_infeasible": (
        Recipe(limits=("rate_just_missed",), settings=_BALANCED),
        Recipe(limits=("mus_just_missed",), settings=_BALANCED, edges=_PLAIN),
    ),
    "infeasible": (
        Recipe(limits=("rate_missed",)),
        Recipe(limits=("mus_missed",), edges=_PLAIN),
        Recipe(edges=("unreachable_mu",)),
        Recipe(edges=("no_link_yet_a_rate",)),
    ),
    "whole_band": _under_each_limit(settings=_BALANCED, mus=(1, 3), prices=_MODERATE, edges=("whole_band",)),
    "su_off": _with_each_edge("su_off"),
    "zero_gain": _with_each_edge(
        "zero_su_gain", "zero_cross_row", "zero_cross_gain", "zero_mu_gain", "no_own_link", "no_link"
    ),
    "zero_mu_rate": _with_each_edge("zero_mu_rate", "zero_mu_rate_and_gain"),
    "ties": _with_each_edge("ties"),
    "zero_q": (Recipe(limits=("power",), prices=("zero",)), Recipe(limits=("no_rate",), prices=("zero",))),
    "huge_q": (Recipe(limits=("rate",), prices=("huge",)), Recipe(limits=("no_rate",), prices=("huge",))),
}
REGIMES = tuple(RECIPES)
