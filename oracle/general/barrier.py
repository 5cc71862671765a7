"""The steps of a primal-dual barrier method, on the model as written, in either precision.

Newton's method is blind to units, and every other choice here is made from sizes, so the path is the same in any.
"""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from . import matrices, numbers
from .numbers import Array
from .program import Point, Program
from .scales import objective_scale
from .sizes import Sizes, typical
from .tolerances import DIVERGED, ROUNDING

_CREEPING_STEPS = 10  # So many short steps in a row are a sign that doubles have run out.


def barrier(point: Point) -> Any:
    """Return the sum of the logarithms of the slacks, which is NaN unless the point is strictly feasible."""
    slacks = point.values[point.program.inequalities]
    if not (point.is_finite and (slacks > 0).all()):
        return math.nan
    total = np.log(slacks.prod(keepdims=True) if point.is_precise and len(slacks) else slacks).sum()
    return total + sum(cone.barrier(point.values[cone.span]) for cone in point.program.cones)


class Barrier:
    """Takes Newton's steps towards the point that minimises objective − weight × barrier.

    With ``level``, the place of an unknown, it stops as soon as it can bring that unknown to 0.
    """

    def __init__(self, program: Program, unknowns: Array, level: int | None = None) -> None:
        self.program, self.level, self.point = program, level, program.at(unknowns)
        self.count = max(len(program.inequalities) + sum(cone.degree for cone in program.cones), 1)
        sizes = self._anchor()
        self.weight = (float(sizes.spread(sizes.natural)[0]) or objective_scale(self.point) or 1.0) / self.count
        self.multipliers = self._central(np.zeros(len(self.point.values)))
        self._penalty, self._damping, self._creeping = np.zeros(len(program.equalities)), 0.0, 0

    @property
    def _exact(self) -> bool:
        return self.point.is_precise and self.program.is_small

    def _matching(self, values: Array) -> Array:
        return numbers.precise(values) if self._exact else numbers.doubles(values)

    def _anchor(self) -> Sizes:
        """Tie the unknowns loosely to where they are, or the barrier would push one that costs nothing to infinity."""
        sizes = Sizes.of(self.point)
        usual = np.maximum(sizes.own, typical(self.program))
        self._centre, self._leash = self.point.unknowns, np.clip(sizes.natural, usual, DIVERGED * usual)
        return sizes

    def _central(self, multipliers: Array) -> Array:
        """Return the multipliers that would put this point on the path, keeping those of the equalities."""
        found, values, rows = (
            self._matching(multipliers).copy(),
            self._matching(self.point.values),
            self.program.inequalities,
        )
        found[0], found[rows] = 0 * values[0] - 1, self.weight / values[rows]
        for cone in self.program.cones:
            found[cone.span] = self.weight * cone.central(values[cone.span])
        return found

    def reweigh(self, weight: float) -> None:
        self.weight = weight
        self.multipliers = self._central(self.multipliers)

    def _merit(self, point: Point) -> Any:
        strain = (point.unknowns - self._centre) / self._leash
        unmet = abs(point.values[self.program.equalities]) @ self._penalty if len(self._penalty) else 0
        return point.values[0] + self.weight * (strain @ strain / 2 - barrier(point)) + unmet

    def _response(self, moves: Array) -> Array:
        """Return how much the multipliers of the cones fall when the rows move, for each column of moves."""
        values, rows = self._matching(self.point.values), self.program.inequalities
        found = numbers.filled(moves.shape, 0, moves)
        found[rows] = moves[rows] * (self.multipliers[rows] / values[rows])[:, None]
        for cone in self.program.cones:
            found[cone.span] = cone.response(values[cone.span], self.multipliers[cone.span], moves[cone.span])
        return found

    def _solver(
        self, hessian: Array, equalities: Array, damping: float
    ) -> Callable[[Array, Array], tuple[Array, Array]] | None:
        """Return what solves Newton's system, or None if in doubles the Hessian is not definite."""
        count, scale = len(hessian), np.abs(numbers.doubles(hessian.diagonal())) ** -0.5
        lengths = np.abs(numbers.doubles(equalities) * scale).max(axis=1)
        lengths[lengths == 0] = 1
        matrix = numbers.filled((count + len(equalities),) * 2, 0, hessian)
        matrix[:count, :count] = hessian * scale * scale[:, None]
        matrix[count:, :count] = rows = equalities * scale / lengths[:, None]
        matrix[:count, count:] = rows.T
        # The small negative entries let equalities repeat each other.
        matrix[np.diag_indices(len(matrix))] += np.repeat(
            [damping, -1e-110 if self._exact else -ROUNDING], [count, len(rows)]
        )
        if not (inverse := matrices.solver(matrix, count)):
            return None

        def solve(force: Array, unmet: Array) -> tuple[Array, Array]:
            found = inverse(np.concatenate([force * scale, -unmet / lengths]))
            return found[:count] * scale, -found[count:] / lengths

        return solve

    def _step(self, kept: float, enough: float) -> float | Literal["stalled", "crossed"]:
        """Take one step, and return Newton's decrement: about twice what was left to gain at this weight.

        Each slack and each multiplier keeps at least the share ``kept`` of itself.
        """
        program, point, equalities = self.program, self.point, self.program.equalities
        derivatives, central = point.derivatives(self._exact), self._central(self.multipliers)
        jacobian, unmet = derivatives.jacobian, self._matching(point.values[equalities])
        stiffness = self.weight / self._leash / self._leash
        force = self._matching(point.pull(central)[program.unknowns] - stiffness * (point.unknowns - self._centre))
        hessian = numbers.matmul(jacobian.T, self._response(jacobian)) - derivatives.hessian(self.multipliers)
        hessian[np.diag_indices(len(hessian))] += stiffness
        if not np.isfinite(numbers.doubles(hessian)).all():
            return "stalled"
        for damping in (0, *(10.0**k for k in range(-14, 9, 2) if 10.0**k >= self._damping / 1e3)):
            if solve := self._solver(hessian, jacobian[equalities], damping):
                step, change = solve(force, unmet)
                curvature = float(step @ hessian @ step + damping * (abs(hessian.diagonal()) * step) @ step)
                if curvature >= 0:
                    break
        else:
            return "stalled"
        self._damping = damping
        moves = numbers.matmul(jacobian, step[:, None])
        target = central - self._response(moves)[:, 0]
        target[equalities] += change
        self._penalty = 2 * np.maximum(np.abs(numbers.doubles(target[equalities])), self._penalty / 8)
        if self._cross(step):
            return "crossed"
        noise = 0.0
        if not point.is_precise:
            noise = ROUNDING / 10 * float(np.abs(self.multipliers) @ program.rows.terms(np.abs(point.entries)))
        decrement = curvature + max(float(self._penalty @ np.abs(numbers.doubles(unmet))) - 10 * noise, 0)

        def bend(trial: Point, length: float) -> Array:
            """Return the second-order correction that keeps a step as far from curved constraints as was meant."""
            missed = self._matching(trial.values - point.values)[:, None] - length * moves
            return (
                solve(-numbers.matmul(jacobian.T, self._response(missed))[:, 0], missed[equalities, 0])[0] / length**2
            )

        length = self._search(step, numbers.doubles(moves[:, 0]), bend, decrement, noise, kept)
        self._creeping = self._creeping + 1 if length < 1e-2 and not point.is_precise else 0
        if (not length or self._creeping > _CREEPING_STEPS) and decrement > enough * self.weight:
            return "stalled"
        self._update_multipliers(target, kept)
        return decrement

    def _cross(self, step: Array) -> bool:
        """Move to where the level is 0, if that is strictly feasible."""
        if self.level is None or not 0 < float(length := -self.point.unknowns[self.level] / step[self.level]) < 100:
            return False
        trial = self.program.at(numbers.like(self.point.unknowns + length * step, self.point.unknowns))
        if math.isnan(barrier(trial)):
            return False
        rows = self.program.inequalities
        if (trial.rough[rows] < 1e-3 * self.point.rough[rows]).any() or not self._keeps_equalities(trial):
            return False
        self.point = trial
        return True

    def _keeps_equalities(self, trial: Point) -> bool:
        """Return whether the next search can take over. It mends curved equalities better than this one."""
        rows = self.program.equalities
        if not len(rows) or self._damping:
            return True
        return bool((np.abs(trial.rough[rows]) <= 1e-3 * Sizes.of(trial).rows[rows]).all())

    def _search(
        self,
        step: Array,
        moves: Array,
        bend: Callable[[Point, float], Array],
        decrement: float,
        noise: float,
        kept: float,
    ) -> float:
        """Move along the step while the merit falls, and return the share of the step that was taken."""
        start, rows = self.point, self.program.inequalities
        slacks, moves, merit = start.rough[rows], moves[rows], self._merit(start)
        longest = (1 - kept) * np.where(moves < 0, slacks / -moves, np.inf).min(initial=np.inf)
        if self.level is not None and step[self.level] < 0 and len(self.program.equalities):
            longest = min(longest, 0.9 * float(start.unknowns[self.level] / -step[self.level]))

        def attempt(length: float, curve: Any = 0) -> tuple[Point, float]:
            trial = self.program.at(numbers.like(start.unknowns + length * step + length**2 * curve, start.unknowns))
            # A slack that collapses would pin later steps to the constraint's edge.
            is_clear = (trial.rough[rows] >= 0.3 * np.minimum(slacks + length * moves, slacks)).all()
            is_clear = is_clear and self._keeps(trial.values, start.values, kept)
            return trial, float(merit - self._merit(trial)) if is_clear else math.nan

        length, curve = min(1.0, float(longest)), None
        is_curved = any(not group.lifted for group in self.program.groups)
        for _ in range(40):
            trial, gain = attempt(length, 0 if curve is None else curve)
            if not gain >= 1e-3 * length * decrement - noise and curve is None and trial.is_finite and is_curved:
                curve = bend(trial, length)
                if (
                    not abs(numbers.doubles(curve * length) / self._leash).max()
                    < abs(numbers.doubles(step) / self._leash).max()
                ):
                    curve = None
                else:
                    trial, gain = attempt(length, curve)
            if gain >= 1e-3 * length * decrement - noise:
                break
            length *= 0.7 if length > 0.4 else 0.5 if length > 1e-2 else 0.1
        else:
            return 0.0
        # Far from the path an exponential or a logarithm makes Newton's step much too short.
        while 1 <= length < min(longest / 2, 1e6) and gain > 0.55 * decrement + noise and decrement > self.weight:
            further, more = attempt(2 * length)
            if not more > gain:
                break
            trial, gain, length = further, more, 2 * length
        self.point = trial
        return length

    def _keeps(self, new: Array, old: Array, share: float) -> bool:
        """Return whether each cone's eigenvalues keep this share of what they were."""
        return not any(math.isnan(cone.barrier(new[cone.span] - share * old[cone.span])) for cone in self.program.cones)

    def _update_multipliers(self, target: Array, kept: float) -> None:
        old, rows = self.multipliers, self.program.inequalities
        falls = numbers.doubles(1 - target[rows] / old[rows])
        length = min(1.0, (1 - kept) / max(falls.max(initial=0), 1e-3))
        while length > 1e-6 and not self._keeps(old + length * (target - old), old, kept):
            length *= 0.7
        new, central = old + length * (target - old) if length > 1e-6 else self._central(target), self._central(old)
        new[rows] = np.minimum(np.maximum(new[rows], central[rows] / 1e3), 1e6 * central[rows])
        new[self.program.equalities] = target[self.program.equalities]
        self.multipliers = numbers.settled(new)
