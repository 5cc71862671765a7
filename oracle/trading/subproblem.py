"""Solve the model, repair the point, and accept it only if the certificate does."""

import math
import os
import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .bound import Bound
from .model import ConicSubproblem
from .problem import STRICT_FEASIBILITY, Array, RawAllocation, evaluate
from .repair import repairs
from .scaling import Scaling
from .solvers import DEFAULT_OPTIONS, SolverFailure, run

# An answer is doubtful, and the next attempt is made, unless its gap is within this share of the tolerance.
_BEYOND_DOUBT = 0.1
# With min_rate on the boundary only the exact optimum is feasible, so later attempts may break a limit by this share.
_BOUNDARY_FEASIBILITY = 1e-9
# The exact model comes first. Later attempts lift the faintest links, and get past most stalls by other units for
# the totals (ECOS) and by shorter steps (Clarabel). Each row is Scaling's least_snr and total_unit, then options.
_ATTEMPTS: tuple[tuple[float, float, dict[str, dict[str, Any]]], ...] = (
    (0, 1, {}),
    (1e-2, 10, {"clarabel": {"max_step_fraction": 0.9}}),
    (1e-1, 1, {"clarabel": {"max_step_fraction": 0.7}}),
    (1e-2, 0.1, {"clarabel": {"max_step_fraction": 0.8}}),
)
# CVXPY's memory for a DPP compilation grows with the square of the size: 3.5 GB at K = 200 and N = 10. With more
# SU links than this, the model is compiled at each solve with its parameters as constants.
_MOST_DPP_LINKS = 150


class Answer(NamedTuple):
    """A feasible point, its shares x_k, its certified gap, and the solver that found it."""

    point: RawAllocation
    shares: Array
    gap: float
    solver: str


def solve(bound: Bound, solvers: Mapping[str, Mapping[str, Any]], tolerance: float) -> Answer:
    """Solve the subproblem that ``bound`` bounds, trying these solvers with their options in order.

    Raises:
        SolverFailure: if none finds a feasible point with a gap within ``tolerance``.
    """
    best: Answer | None = None
    failures: dict[str, str] = {}
    for attempt, (least_snr, total_unit, caution) in enumerate(_ATTEMPTS):
        leeway = _BOUNDARY_FEASIBILITY if attempt else STRICT_FEASIBILITY
        with np.errstate(all="ignore"):  # ``load`` refuses units that overflow.
            scaling = Scaling(bound, least_snr, total_unit)
        for solver, options in solvers.items():
            try:
                settings = {**DEFAULT_OPTIONS[solver], **caution.get(solver, {}), **options}
                shares, raw = raw_solve(scaling, solver, settings)
                answer = Answer(*_best_repair(bound, shares, raw, leeway, tolerance * _BEYOND_DOUBT), solver)
            except SolverFailure as failure:
                failures.setdefault(solver, str(failure))
                continue
            if answer.gap <= tolerance * _BEYOND_DOUBT:
                return answer
            if best is None or answer.gap < best.gap:
                best = answer
                failures[solver] = f"ended {answer.gap:.2g} short of the dual bound, against {tolerance:g} allowed"
            failures.setdefault(solver, "ended short of the dual bound")
    if best is not None and best.gap <= tolerance:
        return best
    raise SolverFailure("; ".join(f"{solver} {failure}" for solver, failure in failures.items()))


def raw_solve(scaling: Scaling, solver: str, options: Mapping[str, Any]) -> tuple[Array, RawAllocation]:
    """Return the shares and the point as one solver gives them, neither repaired nor checked."""
    mu_count, su_count = len(scaling.mus), len(scaling.cell.su_gain)
    with _lock, np.errstate(all="ignore"):
        if (mu_count + 1) * su_count <= _MOST_DPP_LINKS:
            model = _model(mu_count, su_count, scaling.relaxed, solver)
        else:
            model = ConicSubproblem(mu_count, su_count, scaling.relaxed)
            options = {**options, "enforce_dpp": False, "ignore_dpp": True}
        scaling.load(model)
        run(model.problem, solver, options)
        return scaling.read(model)


def _best_repair(
    bound: Bound, shares: Array, raw: RawAllocation, leeway: float, good_enough: float
) -> tuple[RawAllocation, Array, float]:
    cell = bound.market.cell
    best, least_gap = raw, math.inf
    with np.errstate(all="ignore"):  # A repair that overflows is measured as infeasible.
        for group in repairs(cell, shares, raw):
            for point in group:
                rate, power, residuals = evaluate(cell, shares, point)
                if max(residuals) <= leeway and (gap := bound.gap(rate, power)) < least_gap:
                    best, least_gap = point, gap
            if least_gap <= good_enough:
                break
    if least_gap == math.inf:
        raise SolverFailure("gave a point that breaks the constraints")
    return best, shares, least_gap


@lru_cache(maxsize=256)
def _model(mu_count: int, su_count: int, relaxed: bool, solver: str) -> ConicSubproblem:
    """One for each solver, because a CVXPY problem remembers its compilation for the last solver only."""
    return ConicSubproblem(mu_count, su_count, relaxed)


def _new_lock() -> None:
    global _lock
    _lock = threading.Lock()


# Threads that share a CVXPY problem get each other's answers. A forked child must not inherit the lock held.
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_lock)
