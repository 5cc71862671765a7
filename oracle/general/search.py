"""Look for a program's optimum: in doubles first, and in high precision where they do not do."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from oracle.general import numbers
from oracle.general.barrier import Path
from oracle.general.interior import WayIn, box, from_data
from oracle.general.newton import Optimum, is_feasible, polish
from oracle.general.numbers import Array
from oracle.general.program import Point, Program
from oracle.general.sizes import Sizes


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
        return [point for point in points if is_feasible(Sizes(point))]


def _polished(program: Program, path: Path) -> Optimum | None:
    return polish(Sizes(program.at(numbers.precise(path.point.unknowns), limits=True)))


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
            path.lighten(push)
        elif state == "thin" or (state == "infeasible" and way_in.share <= leeway):
            path = Path(*way_in.widened())
        elif state == "infeasible":
            return Found("infeasible", way_in=way_in)
        else:
            continue
        ending = path.follow()
        found.trail += [*path.trail, path.point]
        if ending == "diverged":
            # If the objective's scale has faded, it only creeps towards a limit.
            found.status = "unbounded" if path.scales and path.scales[-1] > max(path.scales) / 2 else "unknown"
            return found
        is_eased = path.program is not program
        optimum = _polished(program, path) or path.limit()
        if not optimum and way_in.state == "infeasible":
            optimum = _polished(path.program, path)
        if optimum and is_eased and optimum.point.program is not program:
            # Between constraints that nearly touch, the multipliers are huge and say nothing.
            point = program.at(optimum.point.unknowns, limits=True)
            optimum = Optimum(point, np.full(len(point.values), np.nan), optimum.gap)
        if optimum:
            found.status, found.optimum = "optimal", optimum
            break
    return found


def search(program: Program, geometric: bool, near: Array | None = None, leeway: float = 0.0) -> Found:
    """Search from the given point, and if that settles nothing, from the sizes of the data."""
    if not len(program.unknowns):
        optimum = polish(Sizes(program.at(np.zeros(0, object))))
        return Found("optimal" if optimum else "unknown", optimum)
    trail: list[Point] = []
    for factor, push in [(None, 1.0)] * (near is not None) + [(1.0, 1.0), (10.0, 1.0), (0.1, 1e-6)]:
        start = near if near is not None and factor is None else from_data(program) * (factor or 1)
        found = descend(program, start, geometric, leeway, push)
        found.trail = trail = trail + found.trail
        if found.status != "unknown":
            break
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
