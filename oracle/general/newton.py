"""From a point near an optimum to the optimum itself, with its KKT multipliers.

Steps are found in doubles, from residuals in high precision. Multipliers are given for all rows, with -1 for the
objective, so that the KKT conditions ask the weighted sum of the rows to be stationary.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from . import numbers
from .cones import Face
from .matrices import shortest_solution
from .numbers import Array
from .program import Point
from .sizes import Sizes
from .tolerances import DELICATE, EDGE, GAP, NEARLY_BINDING, ROUNDING

_STEPS = 10
_EXCHANGES = 12  # constraints taken up or let go in one step
_SETTLED = 1e-8  # After a step this small, Newton's next would be lost in rounding.


class Optimum(NamedTuple):
    """A point that meets the KKT conditions in high precision. ``gap`` bounds how much better any point can be."""

    point: Point
    multipliers: Array
    gap: float = 0.0
    tilt: float = 0.0  # What the slopes that were taken for rounding could gain.
    is_attained: bool = True  # If not, the point is only far enough along to give the optimal value.

    def sensitivity(self) -> float:
        """Return how far the optimal value would move if each constraint moved by its own size."""
        sizes = Sizes.of(self.point)
        return float(np.nansum((np.abs(self.multipliers) * (sizes.terms + sizes.spread(sizes.own)))[1:]))

    def is_delicate(self, ratio: float = DELICATE) -> bool:
        """Return whether the multipliers are so large that the objective no longer counts in the KKT conditions."""
        return self.sensitivity() > ratio * Sizes.of(self.point).rows[0]


def is_feasible(sizes: Sizes, share: float = ROUNDING) -> bool:
    """Return whether the point meets every constraint, to this share of the constraint's size."""
    program, values, allowed = sizes.program, sizes.point.rough, share * sizes.rows
    return bool(
        sizes.point.is_finite
        and (values[program.inequalities] >= -allowed[program.inequalities]).all()
        and (np.abs(values[program.equalities]) <= allowed[program.equalities]).all()
        and all(face.values[0] >= -share for face in sizes.faces)
    )


def faces_near(sizes: Sizes, share: float = NEARLY_BINDING) -> list[Face]:
    return [face.hold(int((face.values < share).sum())) for face in sizes.faces]


def fit_multipliers(sizes: Sizes, signed: Array, free: Array, faces: list[Face]) -> Array:
    """Return the multipliers of these rows and faces that come nearest to stationarity. ``signed`` ones are >= 0."""
    jacobian = sizes.point.derivatives().jacobian * sizes.natural
    multipliers = np.zeros(len(jacobian))
    multipliers[0] = -1
    generators = [face.generators() for face in faces]
    of_faces = (columns.T @ jacobian[face.span] for columns, face in zip(generators, faces, strict=True))
    gradients = np.concatenate([jacobian[signed], jacobian[free], -jacobian[free], *of_faces])
    lengths, scale = np.abs(gradients).max(axis=1, initial=0), np.abs(jacobian[0]).max()
    if not len(gradients) or not scale:
        return multipliers
    lengths[lengths == 0] = 1
    try:
        found = nnls((gradients / lengths[:, None]).T, jacobian[0] / scale, maxiter=30 * len(gradients))[0]
    except (RuntimeError, ValueError):
        return multipliers
    found *= scale / lengths
    multipliers[signed], rest = found[: len(signed)], found[len(signed) :]
    multipliers[free], rest = rest[: len(free)] - rest[len(free) : 2 * len(free)], rest[2 * len(free) :]
    for face, columns in zip(faces, generators, strict=True):
        multipliers[face.span], rest = columns @ rest[: columns.shape[1]], rest[columns.shape[1] :]
    return multipliers


def nearly_binding(sizes: Sizes, share: float = NEARLY_BINDING) -> Array:
    rows = sizes.program.inequalities
    return rows[sizes.point.rough[rows] <= share * sizes.rows[rows]]


class _Linearised:
    """The KKT conditions at one point, for given multipliers."""

    def __init__(self, sizes: Sizes, multipliers: Array, faces: list[Face]) -> None:
        self.sizes, self.point, self.multipliers, self.faces = sizes, sizes.point, multipliers, faces
        derivatives, magnitudes = self.point.derivatives(), np.abs(multipliers)
        for face in faces:
            multipliers[face.span] = face.admissible(multipliers[face.span])
            magnitudes[face.span] = face.magnitudes(multipliers[face.span])
        self.jacobian, self.hessian = derivatives.jacobian, -derivatives.hessian(multipliers)
        for face in faces:
            self.hessian += face.curvature(self.jacobian[face.span], multipliers[face.span])
        residual = self.point.pull(multipliers)[sizes.program.unknowns]
        self.residual, self.terms = numbers.doubles(residual), self.point.gradient_terms(magnitudes)
        # Far out on the tail of x·exp(−x) the slope is 0 in doubles.
        self._underflows = not self.terms.any() and bool((abs(residual) > numbers.NEGLIGIBLE).any())

    def hold(self) -> bool:
        """Return whether the conditions hold, but for what rounding the model's data would change."""
        sizes, pulling = self.sizes, np.flatnonzero(self.multipliers[self.sizes.program.inequalities])
        rows = sizes.program.inequalities[pulling]
        if self._underflows or not is_feasible(sizes) or (self.point.rough[rows] > ROUNDING * sizes.rows[rows]).any():
            return False
        if any(face.values[: face.nullity].max(initial=0) > ROUNDING for face in self.faces):
            return False
        excess = np.abs(self.residual) - ROUNDING * (self.terms + ROUNDING * np.abs(self.hessian) @ sizes.own)
        # A multiplier that should be 0 keeps a trace, which may be the only term of some unknown.
        return bool(
            (excess <= 0).all()
            or sizes.gain(np.maximum(excess, 0), self.terms) <= 1e-5 * GAP * (self.terms @ sizes.own)
        )

    def step(self, working: list[int]) -> Array | None:
        """Return Newton's step, and update the multipliers and the inequalities that are held as equalities."""
        sizes, rows, values = self.sizes, self.sizes.program.inequalities, self.point.rough
        for _ in range(_EXCHANGES):
            step, change = self._solve(np.array([*working, *sizes.program.equalities], int))
            if not (np.isfinite(step).all() and np.isfinite(change).all()):
                return None
            moves = self.jacobian[rows] @ step
            crossed = values[rows] + moves < -ROUNDING * (sizes.rows[rows] + np.abs(moves)) / 10
            crossed[np.searchsorted(rows, working)] = False
            updated = self.multipliers + change
            updated[np.abs(updated) < EDGE * np.abs(self.multipliers)] = 0
            if crossed.any():
                reached = np.where(values[rows] > 0, values[rows] / -moves, 0)[crossed]
                working += rows[crossed][reached <= reached.min() + NEARLY_BINDING].tolist()
            elif (pushing := updated[working] * sizes.rows[working]).min(initial=0) < 0:
                row = working.pop(int(pushing.argmin()))
                self.residual = self.residual - self.multipliers[row] * self.jacobian[row]
                self.multipliers[row] = 0
            else:
                self.multipliers[:] = updated
                return step
        return None

    def _solve(self, held: Array) -> tuple[Array, Array]:
        natural, count = self.sizes.natural, len(self.residual)
        combinations = [face.combinations() for face in self.faces]
        gradients = [
            self.jacobian[held],
            *(c.T @ self.jacobian[f.span] for c, f in zip(combinations, self.faces, strict=True)),
        ]
        values = np.concatenate(
            [self.point.rough[held], *(face.distances(self.point.values[face.span]) for face in self.faces)]
        )
        held_rows = np.concatenate(gradients) * natural
        lengths = np.abs(held_rows).max(axis=1)
        lengths[lengths == 0] = np.inf
        # Each equation is measured against its own terms, so that a weak user counts as much as a strong one.
        weights = (self.terms + np.abs(self.hessian) @ natural) * natural
        weights = np.where(weights > 0, np.maximum(weights, GAP * weights.max()), weights.max() or 1)
        pulls = held_rows.T / weights[:, None]
        units = np.abs(pulls).max(axis=0)
        units[units == 0] = np.inf
        matrix = np.zeros((count + len(values),) * 2)
        matrix[:count, :count] = self.hessian * natural * (natural / weights)[:, None]
        matrix[:count, count:], matrix[count:, :count] = -pulls / units, held_rows / lengths[:, None]
        right = np.concatenate([self.residual * natural / weights, -values / lengths])
        if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
            return np.full(count, np.nan), self.multipliers
        found = shortest_solution(matrix, right)  # which among several optima is the nearest
        change, rest = np.zeros(len(self.multipliers)), found[count:] / units
        change[held], rest = rest[: len(held)], rest[len(held) :]
        for face, columns in zip(self.faces, combinations, strict=True):
            change[face.span], rest = columns @ rest[: columns.shape[1]], rest[columns.shape[1] :]
        return found[:count] * natural, change


def is_smooth(point: Point) -> bool:
    return point.is_finite and all(np.isfinite(slopes).all() for slopes in point.rough_slopes)


def _moved(sizes: Sizes, step: Array, working: list[int]) -> Point:
    program, unknowns = sizes.program, numbers.settled(sizes.point.unknowns + step)
    # Rounding in the step would leave a trace where a 0 belongs, and the trace would then pass for a size.
    rounding = ROUNDING * np.abs(step / sizes.natural).max() * sizes.natural * (sizes.own == 0)
    unknowns[np.abs(numbers.doubles(unknowns)) < EDGE * np.abs(step) + rounding] = numbers.ZERO
    for row, (place, limit, is_lower) in program.bounds.items():
        if row in working or (unknowns[place] < limit if is_lower else unknowns[place] > limit):
            unknowns[place] = limit
    return program.at(unknowns, limits=True)


def polish(sizes: Sizes) -> Optimum | None:
    """Return the KKT point that Newton's method reaches from this precise point, if it reaches one."""
    point = sizes.point
    if not len(point.unknowns):
        return Optimum(point, -np.eye(len(point.values))[0]) if is_feasible(sizes) else None
    if not is_smooth(point):
        return None
    tried = []
    for share in (NEARLY_BINDING, EDGE, math.sqrt(NEARLY_BINDING)):  # A matrix's rank is a guess, so try a few.
        faces = faces_near(sizes, share)
        if (nullities := [face.nullity for face in faces]) not in tried:
            tried.append(nullities)
            if found := _iterate(sizes, faces):
                return found
    return None


def _iterate(sizes: Sizes, faces: list[Face]) -> Optimum | None:
    program, point = sizes.program, sizes.point
    multipliers = fit_multipliers(sizes, nearly_binding(sizes), program.equalities, faces)
    working = program.inequalities[multipliers[program.inequalities] > 0].tolist()
    last, found = np.inf, None
    for _ in range(_STEPS):
        if any(face.values[face.nullity :].min(initial=1) <= 0 for face in faces):
            break
        conditions = _Linearised(sizes, multipliers, faces)
        tilt = float(np.abs(conditions.residual) @ sizes.own)
        held = Optimum(point, multipliers.copy(), tilt=tilt) if conditions.hold() else None
        found = (held or found) if last < np.inf else None
        if (found and last <= _SETTLED) or (step := conditions.step(working)) is None:
            break
        last = float(np.abs(step / sizes.natural).max())
        if held and (np.abs(step) <= ROUNDING * np.where(sizes.own > 0, sizes.own, EDGE * sizes.natural)).all():
            return held
        point = _moved(sizes, step, working)
        if not is_smooth(point):
            break
        sizes = Sizes.of(point)
        faces = [new.hold(old.nullity) for new, old in zip(sizes.faces, faces, strict=True)]
    return found
