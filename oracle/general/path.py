"""Lower the barrier's weight stage by stage, and tell how the search ends."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from . import numbers
from .barrier import Barrier, barrier
from .newton import Optimum, is_feasible
from .numbers import Array
from .program import Point, Program
from .scales import objective_scale
from .sizes import Sizes, typical
from .tolerances import DIVERGED, EDGE, GAP, PROVING_GAP, THIN

Ending = Literal["reached", "stalled", "diverged", "unbounded", "crossed"]

_STEPS = 250
_ROUGH_GAP = 1e-9  # as far as doubles follow the path
_FINISHING_STEPS = 8
_JAMMED_STEPS = 25


class Path(Barrier):
    """Follows the points that minimise objective − weight × barrier, as the weight falls to 0."""

    def __init__(self, program: Program, unknowns: Array, level: int | None = None) -> None:
        super().__init__(program, unknowns, level)
        self.trail: list[Point] = []  # the points on the path so far
        self.scales: list[float] = []  # the objective's scale at each
        self._weights: list[float] = []  # the weight at each
        self.optimum: Optimum | None = None
        sizes, self._first = Sizes.of(self.point), self.point.rough
        self._far = DIVERGED * np.maximum(sizes.reach, typical(program))

    def refine(self) -> None:
        """Go on in high precision, from the last point that is strictly feasible there too."""
        for point in (self.point, *self.trail[::-1]):
            if not math.isnan(barrier(precise := self.program.at(numbers.precise(point.unknowns)))):
                is_latest, self.point = point is self.point, precise
                self.multipliers = self._matching(self.multipliers)
                if not is_latest or not self._keeps(self.multipliers, self.multipliers, 0):
                    self.multipliers = self._central(self.multipliers)
                self._anchor()
                return

    def follow(self, gap: float = GAP, floor: Callable[[Sizes], float] | None = None) -> Ending:
        """Follow the path until the duality gap is this share of the objective's scale, or is below ``floor``."""
        factor, steps, goal, best = 0.1, 0, 0.0, PROVING_GAP / gap
        gap = gap if self.point.is_precise else max(gap, _ROUGH_GAP)
        for _ in range(_STEPS):
            finishing, before = self.count * self.weight <= goal / 10, self.point
            if isinstance(decrement := self._step(0.03 if steps else factor / 5, 1e-40 if finishing else 0.5), str):
                return decrement
            steps += 1
            if (np.abs(self.point.rough_entries[self.program.unknowns]) > self._far).any():
                self.trail.append(self.point)
                return "unbounded" if self._gains_undiminished() else "diverged"
            if self._falls_off_an_edge(before):
                self.trail.append(self.point)
                return "unbounded"
            if finishing and self.point.is_precise and (error := self._error()) < best * goal:
                best, self.optimum = error / goal, Optimum(self.point, numbers.doubles(self.multipliers), error)
                if best <= 1:
                    return "reached"
            if steps % _JAMMED_STEPS == 0:  # The weight fell too fast, and the point now crawls along an edge.
                self.reweigh(100 * self.weight)
            is_centred = decrement <= self.weight * (1e-40 if finishing else 0.5)
            if not is_centred and not (finishing and steps >= _FINISHING_STEPS):
                continue
            # If the leash holds the point back, it is further from the optimum than the weight says.
            strain = numbers.doubles(self.point.unknowns - self._centre) / self._leash
            held = self.weight * (1 + float(strain @ strain) / self.count)
            sizes, scale = self._anchor(), objective_scale(self.point)
            slopes = np.abs(self.point.derivatives().jacobian[0])
            goal = gap * scale + (floor(sizes) if floor else self._noise(sizes, slopes, gap))
            scale = max(scale, float(slopes @ sizes.own))
            growing = bool(self.scales) and scale > 10 * self.scales[-1] > 0
            self.trail.append(self.point)
            self.scales.append(scale)
            self._weights.append(self.weight)
            # Where all the variables tend to 0, the gap never becomes a small share of the objective.
            is_done = self.count * self.weight <= goal or scale < THIN * max(self.scales)
            if not self.point.is_precise and is_done and not growing:
                return "reached"
            if not scale and not slopes.any() and not self.program.graph.objective.varying():
                return "reached"
            factor = max(factor / 10, 1e-3) if steps <= 3 else min(factor * 10, 0.1) if steps > 6 else factor
            lowered = min(held * factor, max(scale / self.count, self.weight * 1e-6))
            self.weight, steps = max(lowered, 0.01 * scale / self.count) if growing else lowered, 0
        return "stalled"

    def _gains_undiminished(self) -> bool:
        """Return whether the objective is why the point has gone so far, and does not just creep towards a limit."""
        gained = self.trail[len(self.trail) // 2].rough[0] - self.point.rough[0]
        return bool(self.scales and self.scales[-1] > max(self.scales) / 2 and gained > self.scales[-1] / 10)

    def _falls_off_an_edge(self, before: Point) -> bool:
        """Return whether the objective still improves as fast as ever where a slack has all but gone, as ln x does."""
        rows, first, now = self.program.inequalities, self._first, self.point.rough
        if self.level is not None or not (now[rows] * DIVERGED < first[rows]).any():
            return False
        return float(before.values[0] - self.point.values[0]) > abs(first[0] - now[0]) / _STEPS > 0

    def limit(self) -> Optimum | None:
        """Return the optimum, with the unknowns that fade with the weight set to 0 if that loses nothing."""
        earlier = [
            point for point, weight in zip(self.trail, self._weights, strict=False) if weight > 1e4 * self.weight
        ]
        if not (optimum := self.optimum) or not earlier:
            return optimum
        unknowns, before = optimum.point.unknowns, numbers.precise(earlier[-1].unknowns)
        growth = np.abs(numbers.doubles(unknowns)) / np.abs(numbers.doubles(before))

        def loses_nothing(changed: Array) -> Point | None:
            point = self.program.at(changed, tight=True, limits=True)
            is_as_good = is_feasible(Sizes.of(point)) and point.values[0] - optimum.point.values[0] <= optimum.gap
            return point if is_as_good else None

        if (growth > 10).any() and not loses_nothing(np.where(growth > 10, before, unknowns)):
            return optimum._replace(is_attained=False)
        if (growth < 0.1).any() and (point := loses_nothing(np.where(growth < 0.1, numbers.ZERO, unknowns))):
            return Optimum(point, optimum.multipliers, 2 * optimum.gap)
        return optimum

    def _noise(self, sizes: Sizes, slopes: Array, gap: float) -> float:
        """Return the gap that is enough where the optimum is 0, and so gives the objective no scale."""
        return gap * float(slopes @ np.maximum(sizes.natural, EDGE * typical(self.program))) * 1e-3

    def _error(self) -> float:
        """Return how much better a point within reach could be, by weak duality."""
        point, multipliers = self.point, self.multipliers
        residual = np.abs(numbers.doubles(point.pull(multipliers)[self.program.unknowns]))
        products, terms = multipliers * point.values, point.gradient_terms(numbers.doubles(multipliers))
        cones = products[self.program.inequalities].sum() + sum(
            products[cone.span].sum() for cone in self.program.cones
        )
        unmet = np.abs(numbers.doubles(products[self.program.equalities])).sum()
        return float(cones) + float(unmet) + Sizes.of(point).gain(residual, terms)
