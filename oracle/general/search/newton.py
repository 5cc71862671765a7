"""Newton's method on the KKT conditions: ∇f = J'y, each equality 0, and g∘y = 0 for the rest."""

from typing import NamedTuple

import numpy as np

from ..certificates.lagrangian import Multipliers
from ..model.intervals import Array
from ..model.sizes import finite
from . import linear
from .cones import spectral
from .linear import Matrix
from .smooth import Point, Slopes, Smooth

# Added to the diagonal, relative to each row's own terms, so that optima and multipliers need not be unique.
REGULARISATION = 1e-12
# Each condition must hold to this share of its own terms, so a weak user counts as much as a strong one.
CONVERGED = 1e-13
_NEARLY_CONVERGED, _LAST_REGULARISATION = 1e-9, 1e-9  # The first will do where rounding allows no better.
_NEARLY_BINDING = 1e-5
_VANISHED = 1e-10  # What a step shrinks by this factor is on its way to 0.
_NOISE = 1e-17  # of a quantity's natural size
_TO_A_CORNER = 1e-6  # A perspective has no slope at its corner, so a step stops short of it by this share.
_MOST_STEPS, _MOST_IDLE_STEPS = 80, 3


class Local(NamedTuple):
    """Where a local method ended. If ``is_converged``, it meets the KKT conditions to rounding."""

    smooth: Smooth
    point: Point
    multipliers: Array
    is_converged: bool
    trail: tuple[Array, ...] = ()  # the entries at each step
    is_near: bool = False  # Whether the duality gap became small, though Newton's method could not finish.

    @property
    def certificate(self) -> Multipliers:
        return self.smooth.certificate(self.point, self.multipliers)


class Scales(NamedTuple):
    """The sizes of the unknowns, of the constraints, and of the changes in the objective."""

    unknowns: Array
    constraints: Array
    objective: float

    @staticmethod
    def of(smooth: Smooth, slopes: Slopes, unknowns: Array, least_objective: float = 0.0) -> "Scales":
        found = abs(slopes.rows) @ unknowns
        constraints = found[1:] + np.abs(smooth.ends)
        for cones, places in smooth.cones:
            constraints[places] = cones.scales(constraints[places])
        return Scales(unknowns, np.where(constraints > 0, constraints, 1.0), max(found[0], least_objective) or 1.0)


def jordan_matrix(smooth: Smooth, x: Array) -> Matrix:
    """Return the matrix of y ↦ x∘y. For scalars that is the ordinary product."""
    if not smooth.cones:
        return linear.diagonal(x.astype(float), smooth.is_dense)
    scalars = np.arange(smooth.inequalities.stop)
    rows, columns, values = [scalars], [scalars], [x[scalars]]
    for cones, places in smooth.cones:
        terms = cones.jordan
        rows.append(places[terms.rows].ravel())
        columns.append(places[terms.right].ravel())
        values.append((terms.coefficients[:, None] * x[places[terms.left]]).ravel())
    joined = np.concatenate(rows), np.concatenate(columns), np.concatenate(values)
    return linear.from_terms(*joined, (len(x), len(x)), smooth.is_dense)


def kkt_solver(
    smooth: Smooth, hessian: Matrix, jacobian: Matrix, left: Matrix, right: Matrix, sizes: Array
) -> linear.Solver | None:
    """Factorise H·dv − J'·dy = a and left·J·dv + right·dy = b."""
    pulls = linear.scaled_rows(-smooth.weights, jacobian).T
    return linear.factorised(linear.blocks([[hessian, pulls], [left @ jacobian, right]]), sizes)


def stationarity(smooth: Smooth, slopes: Slopes, multipliers: Array) -> tuple[Array, Array]:
    """Return the Lagrangian's gradient, and the sum of the magnitudes of its terms."""
    weights = np.append(1.0, -smooth.weights * multipliers)
    return weights @ slopes.rows, np.abs(weights) @ abs(slopes.rows)


class ActiveSet:
    """Holds the binding inequalities as equalities. One leaves if its multiplier is negative, and enters if broken."""

    def __init__(self, smooth: Smooth, point: Point, slopes: Slopes) -> None:
        self.smooth, self.point, self.slopes = smooth, point, slopes
        natural = smooth.natural_sizes(point)
        self.scales = Scales.of(smooth, slopes, natural)
        hessian = smooth.hessian(point, slopes, np.zeros(len(smooth.sources)))[0]
        self.scales = Scales.of(
            smooth, slopes, natural, float(np.abs(hessian.diagonal()) @ natural**2) * REGULARISATION
        )
        self.is_scalar = np.arange(len(smooth.sources)) < smooth.inequalities.stop
        self.is_inequality = self.is_scalar & (smooth.identity > 0)
        self.duals = self.scales.objective / self.scales.constraints  # the size of each multiplier
        self.is_active = ~self.is_inequality | (point.values[1:] <= _NEARLY_BINDING * self.scales.constraints)
        self.multipliers = np.zeros(len(self.duals))

    def step(
        self, hessian: Matrix, residual: Array, values: Array, in_cones: Array, share: float = REGULARISATION
    ) -> tuple[Array, Array] | None:
        """Solve for the changes. ``in_cones`` has the multipliers about which the cones' conditions are linearised."""
        smooth, sizes = self.smooth, self.scales.constraints
        give = share * sizes / np.maximum(self.duals, np.abs(self.multipliers))
        left = jordan_matrix(smooth, np.where(self.is_scalar, self.is_active, in_cones))
        slacks = np.where(self.is_scalar, ~self.is_active, self.point.values[1:])
        slacks += np.where(self.is_scalar, give, REGULARISATION * sizes * smooth.identity)
        columns = np.append(self.scales.unknowns, np.maximum(self.duals, np.abs(self.multipliers)))
        solve = kkt_solver(smooth, hessian, self.slopes.rows[1:], left, jordan_matrix(smooth, slacks), columns)
        if solve is None:
            return None
        found = solve(-np.append(residual, left @ values))
        return (found[: smooth.count], found[smooth.count :]) if np.isfinite(found).all() else None

    def fit_multipliers(self, keep_signs: bool = True) -> bool:
        """Take those that come nearest to stationarity, by least squares."""
        smooth, nothing = self.smooth, np.zeros(len(self.duals))
        weights = linear.diagonal(self.scales.objective / self.scales.unknowns**2, smooth.is_dense)
        gradient = stationarity(smooth, self.slopes, nothing)[0]
        for _ in range(_MOST_IDLE_STEPS + 2):
            if (
                found := self.step(
                    weights, gradient, nothing, _NEARLY_BINDING * self.duals * smooth.identity, CONVERGED / 10
                )
            ) is None:
                return False
            is_negative = self.is_inequality & (found[1] < -CONVERGED * self.duals) & keep_signs
            self.is_active &= ~is_negative
            if not is_negative.any():
                break
        assert found
        self.multipliers = np.where(self.is_inequality & keep_signs, np.maximum(found[1], 0), found[1]) * self.is_active
        return True

    def errors(self, hessian: Matrix) -> tuple[float, Array, Array]:
        """Return the worst relative error in the conditions, the Lagrangian's gradient, and the size of its terms."""
        smooth, point, scales = self.smooth, self.point, self.scales
        own = np.abs(point.unknowns) + _NOISE * scales.unknowns
        residual, terms = stationarity(smooth, self.slopes, self.multipliers)
        floor = _NOISE * scales.objective / scales.unknowns
        terms += abs(hessian) @ np.abs(point.unknowns) + np.clip(abs(hessian) @ own, _NOISE * floor, floor)
        values, sizes = point.values[1:], Scales.of(smooth, self.slopes, own).constraints
        sizes = np.where(
            smooth.is_bound & self.is_active, np.maximum(sizes, _NOISE / CONVERGED * scales.constraints), sizes
        )
        lack = np.where(self.is_active, np.abs(values), np.maximum(-values, 0)) / sizes
        for cones, places in smooth.cones:
            x, y = values[places], self.multipliers[places]
            size, dual = scales.constraints[places].max(axis=0), np.maximum(np.abs(y), self.duals[places]).max(axis=0)
            lack[places] = np.abs(cones.product(x, y)) / (size * dual)
            lack[places[0]] += np.maximum(-cones.least(x) / size, 0) + np.maximum(-cones.least(y) / dual, 0)
        return max(np.max(np.abs(residual) / terms, initial=0), np.max(lack, initial=0)), residual, terms

    def move(self, change: Array, dual_change: Array) -> bool:
        smooth, before = self.smooth, self.point.unknowns
        multipliers = self.multipliers + dual_change
        multipliers[np.abs(multipliers) <= _VANISHED * np.abs(self.multipliers)] = 0
        is_leaving = self.is_inequality & (multipliers < 0)
        is_held = self.is_active & smooth.is_bound & (smooth.eases == 0) & ~is_leaving
        places = smooth.unknowns_in(is_held)
        for share in (1, 1 - _TO_A_CORNER, 0.5, 0.1):
            unknowns = before + share * change
            unknowns[np.abs(unknowns) <= np.maximum(_VANISHED * np.abs(before), _NOISE**2 * self.scales.unknowns)] = 0
            unknowns[places] = smooth.ends[is_held] if share == 1 else unknowns[places]
            point = smooth.at(unknowns)
            if np.isfinite(point.values).all() and linear.is_finite((slopes := smooth.slopes(point)).rows):
                break
        else:
            return False
        self.point, self.slopes = point, slopes
        sizes = Scales.of(smooth, slopes, np.abs(unknowns) + _NOISE * self.scales.unknowns).constraints
        self.is_active = (self.is_active & ~is_leaving) | (point.values[1:] < -CONVERGED * sizes)
        self.multipliers = np.where(is_leaving, 0, multipliers) * self.is_active
        return True


def polish(smooth: Smooth, unknowns: Array, guess: tuple[Array, Array] | None = None) -> Local | None:
    """Find the KKT point next to a start. ``guess`` has multipliers, and a mask of the constraints that bind."""
    point = smooth.at(unknowns)
    if not np.isfinite(point.values).all() or not linear.is_finite((slopes := smooth.slopes(point)).rows):
        return None
    if not smooth.count:
        return Local(smooth, point, np.zeros(len(smooth.sources)), True)
    method = ActiveSet(smooth, point, slopes)
    if guess:
        method.is_active = ~method.is_inequality | guess[1]
        method.multipliers = guess[0] * method.is_active
    elif not method.fit_multipliers():
        return None
    least, idle, last_change, best = np.inf, 0, np.inf, (method.point, method.multipliers)
    for _ in range(_MOST_STEPS):
        hessian = smooth.hessian(method.point, method.slopes, method.multipliers)[0]
        error, residual, terms = method.errors(hessian)
        is_better = error < 0.9 * least
        if error < least:
            least, best = error, (method.point, method.multipliers)
        if error <= CONVERGED or idle >= _MOST_IDLE_STEPS:
            break
        # Along a flat direction a step is rounding over the regularisation, so the last steps take more of that.
        share = _LAST_REGULARISATION if error < _NEARLY_CONVERGED and idle != 1 else REGULARISATION
        sizes = np.maximum(method.scales.unknowns, np.abs(method.point.unknowns))
        floor = _NOISE * method.scales.objective / sizes
        hessian = hessian + linear.diagonal(share * finite((terms + floor) / sizes), smooth.is_dense)
        found = method.step(hessian, residual, method.point.values[1:], method.multipliers)
        if found is None or not method.move(*found):
            break
        change = float(np.max(np.abs(found[0]) / method.scales.unknowns))
        idle, last_change = idle + (not is_better and change > 0.3 * last_change), change
    if not least <= _NEARLY_CONVERGED or smooth.has_lost_a_ratio(best[0]):
        return None
    point, multipliers = best
    for cones, places in smooth.cones:
        multipliers[places] = spectral(cones, multipliers[places], lambda x: np.maximum(x, 0))
    return Local(smooth, point, multipliers, True)
