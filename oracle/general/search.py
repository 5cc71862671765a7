"""Look for a program's optimum: in doubles first, and in high precision where they do not do."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from . import numbers
from .interior import WayIn, box, from_data
from .newton import Optimum, is_feasible, polish
from .numbers import Array
from .path import Path
from .program import Point, Program
from .scales import objective_scale
from .sizes import Sizes, typical
from .tolerances import EDGE, GAP, PROVING_GAP, ROUNDING, THIN, TOLERANCE
from .widening import widened


@dataclass
class Found:
    """What a search showed. "optimal" and "infeasible" are local, until the model is shown to be convex.

    Attributes:
        trail: points on the way, which are feasible unless the constraints had to be eased.
        way_in: the search for a feasible point.
    """

    status: Literal["optimal", "infeasible", "unbounded", "unknown"] = "unknown"
    optimum: Optimum | None = None
    trail: list[Point] = field(default_factory=list)
    way_in: WayIn | None = None

    def feasible_points(self, program: Program) -> list[Point]:
        points = (program.at(numbers.precise(point.unknowns), tight=True, limits=True) for point in self.trail)
        return [point for point in points if is_feasible(Sizes.of(point))]


def _polished(program: Program, path: Path) -> Optimum | None:
    """Finish by Newton's method, or if that fails, with the unknowns that have all but vanished set to 0."""
    unknowns = numbers.precise(path.point.unknowns)
    optimum = polish(Sizes.of(program.at(unknowns, limits=True)))
    if not optimum and (vanishing := np.abs(numbers.doubles(unknowns)) < EDGE * typical(program)).any():
        return polish(Sizes.of(program.at(np.where(vanishing, numbers.ZERO, unknowns), limits=True)))
    return optimum


def _without_easing(program: Program, eased: Point, gap: float) -> Optimum:
    """Return an eased program's optimum as the true one's. Its multipliers are huge and say nothing."""
    point, none = program.at(eased.unknowns, tight=True, limits=True), np.full(program.rows.shape[0], np.nan)
    is_easing = np.abs(numbers.doubles(point.unknowns)) < TOLERANCE * typical(program)
    if is_easing.any() and not is_feasible(Sizes.of(point)):
        cleared = program.at(np.where(is_easing, numbers.ZERO, point.unknowns), tight=True, limits=True)
        if not cleared.is_finite and np.abs(numbers.doubles(point.unknowns) / typical(program)).min() < GAP:
            return Optimum(point, none, gap, is_attained=False)
        if is_feasible(Sizes.of(cleared)) and cleared.values[0] - point.values[0] <= gap:
            point = cleared
    sizes = Sizes.of(point)
    is_at_a_pole = EDGE * sizes.spread(sizes.own)[0] > sizes.terms[0] > objective_scale(program.at(typical(program)))
    is_at_infinity = (EDGE * sizes.own > typical(program)).any()
    return Optimum(point, none, gap, is_attained=not (is_at_a_pole or is_at_infinity))


def descend(program: Program, start: Array, geometric: bool, leeway: float = 0.0, push: float = 1.0) -> Found:
    """Search from one start. A program that is infeasible by less than the share ``leeway`` is eased and solved.

    ``push`` multiplies the barrier's first weight. A large one may push a ratio out to where it is flat.
    """
    way_in = WayIn(program, start, geometric)
    found, path = Found(way_in=way_in), None
    for precise in (False, True):
        if path and path.program is program:
            path.refine()
        elif (state := way_in.search(precise)) == "inside":
            path = Path(program, way_in.inside)
            path.reweigh(push * path.weight)
        elif state == "thin" or (state == "infeasible" and way_in.share <= leeway):
            path = Path(*way_in.widened())
        elif state == "infeasible":
            return Found("infeasible", way_in=way_in)
        else:
            continue
        ending = path.follow()
        found.trail += [*path.trail, path.point]
        is_eased = path.program is not program
        if ending in ("diverged", "unbounded"):
            if is_eased and not precise:
                continue
            found.status = "unbounded" if ending == "unbounded" else "unknown"
            return found
        optimum = _polished(program, path)
        if optimum and optimum.tilt > EDGE * objective_scale(optimum.point):
            # At a low SNR the terms of a slope cancel beyond doubles, and only high precision can go on.
            found.status, found.optimum, optimum = "optimal", optimum, None
        optimum = optimum or path.limit()
        if not optimum and way_in.state == "infeasible":
            optimum = _polished(path.program, path)
        if optimum and is_eased and optimum.point.program is not program:
            gained = 10 * float(np.abs(optimum.multipliers) @ way_in.easing()) * (way_in.state == "thin")
            optimum = _without_easing(program, optimum.point, optimum.gap + gained)
        if optimum:
            found.status, found.optimum = "optimal", optimum
            break
    return found


def _solve_widened(program: Program, start: Array, geometric: bool, share: float, leeway: float = 0.0) -> Found:
    """Solve with each constraint widened by this share, which gives room between those that only touch."""
    wide, amounts = widened(program, start, share)
    way_in = WayIn(wide, start, geometric)
    state = way_in.search(precise=True)
    if state == "infeasible" and way_in.share > leeway:
        return Found("infeasible", way_in=way_in)
    if state != "inside":
        return Found()
    path = Path(wide, numbers.precise(way_in.inside))
    path.reweigh(max(path.weight, objective_scale(program.at(start))))
    path.follow(PROVING_GAP / 100)
    if not (optimum := path.limit()):
        return Found()
    gained = 10 * float(np.abs(optimum.multipliers) @ amounts)
    return Found("optimal", _without_easing(program, optimum.point, optimum.gap + gained))


def _search_widened(program: Program, start: Array, geometric: bool, leeway: float = 0.0) -> Found:
    """Widen by what rounding could have taken away. If that moves the optimum, see whether far less does too."""
    found = _solve_widened(program, start, geometric, ROUNDING, leeway)
    if not (rough := found.optimum):
        return found
    # Where the constraints hold every variable at 0, doubling them moves nothing.
    at_start = min(objective_scale(program.at(start)), Sizes.of(rough.point).terms[0] or np.inf)
    if rough.gap > PROVING_GAP * (scale := max(objective_scale(rough.point), at_start)):
        if rough.gap > 10 * TOLERANCE * scale:
            return Found()
        fine = _solve_widened(program, start, geometric, THIN).optimum
        if fine and abs(fine.point.values[0] - rough.point.values[0]) <= rough.gap:
            found.optimum = fine
    return found


def steadied(optimum: Optimum, geometric: bool) -> Optimum:
    """Return the optimum, or if its multipliers drown the objective, that of the slightly widened model."""
    if not optimum.is_delicate():
        return optimum
    program, near = optimum.point.program, numbers.doubles(optimum.point.unknowns)
    start = np.where(np.abs(near) < TOLERANCE * typical(program), from_data(program), near)
    wide = _search_widened(program, start, geometric).optimum
    return wide or optimum  # Next to infeasibility widening changes too much, and the large multipliers are true.


def search(program: Program, geometric: bool, near: Array | None = None, leeway: float = 0.0) -> Found:
    """Search from the given point, and if that settles nothing, from the sizes of the data."""
    if not len(program.unknowns):
        optimum = polish(Sizes.of(program.at(np.zeros(0, object))))
        return Found("optimal" if optimum else "unknown", optimum)

    def attempts() -> Iterator[Found]:
        if near is not None:
            yield descend(program, near, geometric, leeway)
        yield descend(program, start := from_data(program), geometric, leeway)
        yield _search_widened(program, start, geometric, leeway)
        yield descend(program, 10 * start, geometric, leeway)
        yield descend(program, start / 10, geometric, leeway, push=1e-6)

    trail: list[Point] = []
    for found in attempts():
        found.trail = trail = trail + found.trail
        if found.status != "unknown":
            break
    found.optimum = found.optimum and steadied(found.optimum, geometric)
    return found


def other_starts(program: Program, near: Array, count: int) -> list[Array]:
    """Return starts all round a point, from close by to far off, for a model that may have several local optima."""
    random, sizes = np.random.default_rng(0), np.maximum(np.abs(near), np.abs(from_data(program)))
    spreads = np.geomspace(0.05, 3, count)
    low, high = box(program)
    opposite = np.where(np.isfinite(high - low), low + high, 0) - near
    return [near + spread * sizes * random.normal(size=len(near)) for spread in spreads] + [
        from_data(program),
        opposite,
    ]
