"""The trading subproblem as a client of the engine. Every verdict rests on ``oracle`` and on no backend."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx._oracle.trading.problem import (
    STRICT_FEASIBILITY,
    Evaluation,
    RawAllocation,
    evaluate,
    link_rates,
    shares_of,
)
from spt_cvx._oracle.trading.witness import best_response
from spt_cvx.engine.problem import PASSED, Finding, Malformed, Regimes, Sample, Variables, Variant, percent
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.trading.allocation import VARIABLES, Allocation, check_shapes
from spt_cvx.trading.backends import Backend, get_backend
from spt_cvx.trading.checks.presentation import TradingPresentation
from spt_cvx.trading.checks.recipes import RECIPES
from spt_cvx.trading.checks.simplify import simplify
from spt_cvx.trading.checks.strategies import Case, checked_case, from_recipe
from spt_cvx.trading.checks.variants import in_other_units, in_reverse_order
from spt_cvx.trading.fields import FIELDS
from spt_cvx.trading.scenario import Scenario

_CONSTRAINTS = ("C1", "C2", "C3", "C4", "non_negative")  # In the order of the oracle's residuals.


@cache
def _regimes() -> Regimes:
    return {regime: [from_recipe(recipe) for recipe in recipes] for regime, recipes in RECIPES.items()}


@dataclass(frozen=True)
class Trading:
    """A backend under test. A built-in one is held by name, which any worker can look up."""

    backend: str | Backend
    name: str
    tolerance: float
    kind = "trading"
    steerable = False  # Its regimes are built on purpose.
    checks = TradingPresentation.checks

    def regimes(self) -> Regimes:
        return _regimes()

    def given(self, example: Any) -> Case:
        if isinstance(example, tuple | list) and len(example) == 3 and isinstance(example[0], Scenario):
            return checked_case(*example)
        raise ValueError(f"example is {example!r:.80}, but must be (scenario, served, q), a Counterexample or a path")

    def reached_by(self) -> tuple[str, str]:
        if isinstance(self.backend, str):
            return "", f'"{self.backend}"'
        module, name = getattr(self.backend, "__module__", None), getattr(self.backend, "__qualname__", "")
        if name.isidentifier() and module not in (None, "__main__"):
            return f"from {module} import {name}", name
        name = name.rpartition(".")[2] if name.rpartition(".")[2].isidentifier() else "solver"
        return f"# Import your function here, as {name}.", name

    def call(self, example: Case) -> object:
        return get_backend(self.backend)(*example)

    def read(self, example: Case, returned: object) -> Variables:
        if not isinstance(returned, Allocation):
            raise Malformed(f"it returned {returned!r:.60}, but must return an Allocation or raise InfeasibleError")
        try:
            check_shapes(returned, example.scenario.mu_count, example.scenario.su_count)
        except ValueError as error:
            raise Malformed(str(error)) from error
        return {name: getattr(returned, name).copy() for name in VARIABLES}

    def judge_answer(self, example: Case, answer: Variables) -> dict[str, Finding]:
        point = RawAllocation(**answer)
        measured = _measure(example, point)
        findings = {
            check: PASSED
            if residual <= self.tolerance
            else Finding("failed", _breach(check, example, point, measured, residual), residual)
            for check, residual in zip(_CONSTRAINTS, measured.residuals, strict=True)
        }
        if all(finding is PASSED for finding in findings.values()):
            return findings | {"infeasibility": PASSED, "optimal": self._optimality(example, measured)}
        if reason := dual_bound(*example).why_infeasible():
            broken = " and ".join(check for check, finding in findings.items() if finding is not PASSED)
            message = f"its allocation breaks {broken}, and it should have raised InfeasibleError: {reason}"
            return {"infeasibility": Finding("failed", message, max(measured.residuals))}
        return findings | {"infeasibility": PASSED}

    def _optimality(self, example: Case, measured: Evaluation) -> Finding:
        bound = dual_bound(*example)
        gap = bound.gap(measured.rate, measured.transmit_power)
        if gap <= self.tolerance:
            return Finding("passed", amount=gap)

        # Near the edge of feasibility, a hair's breadth in a limit moves the optimum a long way. So an answer
        # is wrong only if a point that keeps the tolerance clear of both limits does better.
        strict = self._stricter(example)
        strict_bound = dual_bound(*strict)
        if strict_bound.proves_infeasible:
            return PASSED
        value = bound.value(measured.rate, measured.transmit_power)
        per_share = (bound.upper - value) / gap  # The scale of the gap, in bit/s.
        if (strict_gap := (strict_bound.upper - value) / per_share) <= self.tolerance:
            return Finding("passed", amount=strict_gap)

        def lead(rival: RawAllocation) -> float:
            """By differences, so that q·P_c cancels exactly."""
            rate, power, _ = _measure(example, rival)
            saved = example.q * (measured.transmit_power - power) / example.scenario.pa_efficiency
            return rate - measured.rate + saved

        for rival in _feasible_points(example, strict):
            if lead(rival) > self.tolerance * per_share:
                best = max(rival, best_response(*example) or rival, key=lead)
                message = (
                    f"a feasible allocation has R - q*P_tot higher by {lead(best):.4g} bit/s, "
                    f"which is {percent(lead(best) / per_share)} of the objective's larger term"
                )
                return Finding("failed", message, lead(best) / per_share, better=best._asdict())
        return Finding("inconclusive", "the answer is short of the dual bound, but no better point was found")

    def judge_refusal(self, example: Case) -> Finding:
        strict = self._stricter(example)
        if dual_bound(*strict).proves_infeasible:
            return PASSED
        for point in _feasible_points(example, strict):
            shown = best_response(*example) or point
            return Finding("failed", "the reference meets every constraint", math.inf, better=shown._asdict())
        return Finding("inconclusive", "there is neither a proof of that nor a feasible point")

    def _stricter(self, example: Case) -> Case:
        scenario, room = example.scenario, 1 + self.tolerance
        stricter = scenario.replace(max_power=scenario.max_power / room, min_rate=scenario.min_rate * room)
        return example._replace(scenario=stricter)

    def optimum(self, example: Case, near: Variables | None) -> Variables | None:
        if (point := best_response(*example)) is None:
            return None
        measured = _measure(example, point)
        is_optimal = dual_bound(*example).gap(measured.rate, measured.transmit_power) <= self.tolerance
        return point._asdict() if is_optimal else None

    def binding(self, example: Case) -> None:
        return None

    def inputs(self, example: Case) -> dict[str, Any]:
        return {"q": example.q} | {name: getattr(example.scenario, name) for name in FIELDS}

    def with_input(self, example: Case, name: str, value: Any) -> Case:
        if name == "q":
            return example._replace(q=value)
        return example._replace(scenario=example.scenario.replace(**{name: value}))

    def variants(self, example: Case) -> Iterator[Variant]:
        yield in_reverse_order(example)
        yield in_other_units(example)

    def shrink(self, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        simplify(sample.example, lambda case: still_fails(sample._replace(example=case)))


def _measure(example: Case, point: RawAllocation) -> Evaluation:
    return evaluate(example.scenario, shares_of(example.scenario, example.served), point)


def _feasible_points(example: Case, strict: Case) -> Iterator[RawAllocation]:
    """Yield good points for the stricter case, each measured against the example: no solver's word is taken."""
    if (witness := best_response(*strict)) is not None:
        yield witness
    with suppress(InfeasibleError, SolverError):
        allocation = get_backend("conic")(*strict)
        point = RawAllocation(*(getattr(allocation, name) for name in VARIABLES))
        if max(_measure(example, point).residuals) <= STRICT_FEASIBILITY:
            yield point


def _breach(check: str, example: Case, point: RawAllocation, measured: Evaluation, residual: float) -> str:
    scenario, shares = example.scenario, shares_of(example.scenario, example.served)
    if check == "C1":
        power, limit = measured.transmit_power, scenario.max_power
        return f"it transmits {power:.7g} W, which is {percent(residual)} over max_power of {limit:.7g} W"
    if check == "C2":
        used = np.maximum(point.traded_bandwidth, 0).sum(axis=1) + np.maximum(point.kept_bandwidth, 0)
        mu = int(np.argmax(used / scenario.mu_bandwidth - shares))
        limit_text = f"which is {percent(residual)} over its mu_bandwidth" if shares[mu] else "which is not served"
        return f"it uses {used[mu]:.7g} Hz from MU {mu}, {limit_text}"
    if check == "C3":
        given = link_rates(scenario, scenario.mu_gain, point.kept_bandwidth, np.maximum(point.mu_power, 0))
        mu = min((k for k in example.served if scenario.mu_rate[k]), key=lambda k: given[k] / scenario.mu_rate[k])
        return f"MU {mu} gets {given[mu]:.7g} bit/s, which is {percent(residual)} short of its mu_rate"
    if check == "C4":
        return f"the SUs get {measured.rate:.7g} bit/s, which is {percent(residual)} short of min_rate"
    lowest = [
        f"{name} goes down to {values.min():.4g}" for name, values in point._asdict().items() if np.any(values < 0)
    ]
    return ", and ".join(lowest)
