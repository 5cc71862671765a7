"""A primal-dual interior-point method, which needs no feasible start. It ends in Newton's method where it can.

Each inequality has a slack s > 0 that is to equal g(v), and a multiplier y > 0. The steps follow s∘y = μ as μ falls.
Every test compares like with like, so the method does not depend on units.
"""

from collections.abc import Callable

import numpy as np

from ..model.intervals import EPSILON, Array
from ..model.sizes import finite
from . import cones as jordan
from . import linear
from .linear import Matrix
from .newton import REGULARISATION, Local, Scales, jordan_matrix, kkt_solver, polish, stationarity
from .smooth import Point, Slopes, Smooth

_MOST_STEPS = 200
_FIRST_POLISH, _BETWEEN_POLISHES = 1e-4, 1e-2  # the relative gap at which to try Newton's method, and again
_LAST_GAP = 1e-19  # relative to the objective's size at the point; its square, to that size at the start
_NEAR = 1e-10
_PATIENCE = 15  # steps in which neither the errors nor the point change much
_PENALTY = 0.3  # times each multiplier. Above 1 it would refuse full steps along a curved constraint.
_CENTRED, _MOST_CENTRING_STEPS = 1e-13, 8
_TO_BOUNDARY = 0.99
_ROOM = 1e-2  # A slack starts at no less than this share of its row's size.
_DRIFT = 100  # A variable that costs nothing is held back from this multiple of its size on.
_DIVERGED = 1e40  # times the size at the start
_JAMMED, _MOST_JAMS = 1e-3, 8  # a step this short, this often in a row, ends the search


Direction = Callable[[float, Array | float], tuple[Array, Array, Array]]


class _Path:
    def __init__(self, smooth: Smooth, point: Point, slopes: Slopes, sizes: Array, keep_slacks: bool) -> None:
        self.smooth, self.point, self.slopes, self.start_sizes = smooth, point, slopes, sizes
        self.is_slack = np.arange(len(smooth.sources)) >= smooth.inequalities.start
        self.degree = max(smooth.identity.sum(), 1)
        curvature = smooth.hessian(point, slopes, np.zeros(len(smooth.sources)))[0].diagonal()
        self.scales = Scales.of(smooth, slopes, sizes, min(float(np.abs(curvature) @ sizes**2), 1e300) * _ROOM)
        self.first_objective, self.radii, self.was_cut = self.scales.objective, _DRIFT * sizes, False
        values, room = point.values[1:], _ROOM * self.scales.constraints
        is_kept = (values > 0) & (smooth.is_firm | keep_slacks)
        self.slacks = np.where(is_kept, values, np.maximum(np.abs(values), room)) * self.is_slack
        self.target = self.first_objective / np.sqrt(self.degree)
        self.damping = self.target  # It fades, so that it cannot hold back a variable that the objective pulls.
        self.multipliers = finite(self.target / self.slacks)
        for cones, places in smooth.cones:
            least = cones.least(values[places])
            is_inside = (least > 0) & (smooth.is_firm[places[0]] | keep_slacks)
            push = np.where(is_inside, 0, np.maximum(room[places].max(axis=0) - 2 * least, 0))
            self.slacks[places] = values[places] + push * cones.identity[:, None]
            self.multipliers[places] = jordan.spectral(cones, self.slacks[places], lambda x: self.target / x)

    def longest_step(self, x: Array, step: Array) -> float:
        rows = self.smooth.inequalities
        found = [jordan.longest_step(cones, x[places], step[places]) for cones, places in self.smooth.cones]
        return min([np.min(-x[rows] / step[rows], where=step[rows] < 0, initial=np.inf), *found])

    def gap(self, slacks: Array, multipliers: Array) -> float:
        return float((self.smooth.weights * slacks) @ multipliers)

    def _drift(self, unknowns: Array) -> tuple[float, Array, Array]:
        """Return Σ √(1 + (v/r)²), which keeps cost-free variables bounded, with its slopes and curvatures."""
        roots = np.hypot(1, unknowns / self.radii)
        return float(roots.sum()), unknowns / self.radii**2 / roots, 1 / (self.radii**2 * roots)

    def _convexified(self, hessian: Matrix, jacobian: Matrix) -> Matrix:
        """Add to the diagonal until the Hessian is positive in the directions that the constraints leave free."""
        smooth, (sizes, rows, objective) = self.smooth, self.scales
        weights = finite(self.multipliers / self.slacks) * smooth.identity
        weights[smooth.inequalities.stop :] = 0
        weights = np.minimum(np.where(self.is_slack, weights, np.inf), objective / rows**2 / np.sqrt(REGULARISATION))
        whole = hessian + jacobian.T @ linear.scaled_rows(weights, jacobian)
        if smooth.is_dense:
            scales = 1 / np.sqrt(abs(hessian) @ sizes / sizes + self.target / sizes**2)
            least = np.linalg.eigvalsh(finite(whole * scales * scales[:, None]))[0]
            return hessian + np.diag(max(-1.5 * least, 0) / scales**2)
        lack = abs(hessian) @ sizes / sizes - np.abs(hessian.diagonal()) - whole.diagonal()  # by Gershgorin's discs
        return hessian + linear.diagonal(1.1 * np.maximum(lack, 0), False)

    def directions(self) -> Direction | None:
        """Return what gives the changes in v, s and y for a target μ, and a correction to s∘y."""
        smooth, point, slacks, multipliers = self.smooth, self.point, self.slacks, self.multipliers
        sizes = np.abs(point.unknowns) + np.minimum(self.start_sizes, self.scales.unknowns) * _ROOM**0.25
        self.scales = scales = Scales.of(smooth, self.slopes, sizes, self.gap(slacks, multipliers))
        self.radii = np.maximum(self.radii, np.abs(point.unknowns) / _DRIFT)
        jacobian, (hessian, is_convex) = self.slopes.rows[1:], smooth.hessian(point, self.slopes, multipliers)
        residual, terms = stationarity(smooth, self.slopes, multipliers)
        self.lack = point.values[1:] - slacks
        self.lack[np.abs(self.lack) <= EPSILON * scales.constraints] = 0
        noise = 8 * EPSILON * (terms + abs(hessian) @ np.abs(point.unknowns))
        self.residual = np.maximum(np.abs(residual) - noise, 0)
        self.error = self.residual @ np.abs(point.unknowns) + np.abs(multipliers) @ np.abs(self.lack)
        _, drift, bend = self._drift(point.unknowns)
        if not is_convex:
            hessian = self._convexified(hessian, jacobian)
        floor = REGULARISATION * terms / np.maximum(sizes, self.start_sizes) + min(self.target, self.damping) * bend
        hessian = hessian + linear.diagonal(floor, smooth.is_dense)
        duals = np.maximum(
            np.abs(multipliers), np.where(self.is_slack, self.target, scales.objective) / scales.constraints
        )
        left = jordan_matrix(smooth, np.where(self.is_slack, multipliers, 1.0))
        right = jordan_matrix(smooth, np.where(self.is_slack, slacks, REGULARISATION * scales.constraints / duals))
        if (solve := kkt_solver(smooth, hessian, jacobian, left, right, np.append(sizes, duals))) is None:
            return None
        fixed = left @ (slacks + self.lack)
        is_tight = (np.abs(slacks) < np.sqrt(EPSILON) * scales.constraints) & (smooth.identity > 0)
        is_tight[smooth.inequalities.stop :] = False

        def direction(target: float, correction: Array | float) -> tuple[Array, Array, Array]:
            wanted = target * smooth.identity - correction
            found = solve(np.append(-residual - min(target, self.damping) * drift, wanted - fixed))
            change, dual_change = found[: smooth.count], found[smooth.count :]
            # Where a slack is tiny, J·dv would bury its change in rounding.
            by_product = (wanted - slacks * (multipliers + dual_change)) / multipliers
            return change, np.where(is_tight, by_product, jacobian @ change + self.lack) * self.is_slack, dual_change

        return direction

    def _lack_weights(self, multipliers: Array) -> Array:
        return _PENALTY * (np.abs(multipliers) + self.target / self.scales.constraints)

    def _merit(self, point: Point, slacks: Array, multipliers: Array, penalty: Array) -> float:
        """The barrier problem's Lagrangian, with a penalty on what the constraints lack."""
        smooth, lack = self.smooth, point.values[1:] - slacks
        barrier = np.log(slacks[smooth.inequalities]).sum()
        barrier += sum(jordan.log_det(cones, slacks[places]) for cones, places in smooth.cones)
        drift = min(self.target, self.damping) * self._drift(point.unknowns)[0]
        return point.values[0] + drift - self.target * barrier - self.gap(lack, multipliers) + penalty @ np.abs(lack)

    def ascent(self, change: Array, slack_change: Array, dual_change: Array) -> float:
        """Return the merit's slope along a step, without the penalty, as a multiple of what the penalty falls."""
        inverses, full = finite(1 / self.slacks) * self.is_slack, self.multipliers + dual_change
        for cones, places in self.smooth.cones:
            inverses[places] = jordan.spectral(cones, self.slacks[places], np.reciprocal)
        drift = min(self.target, self.damping) * self._drift(self.point.unknowns)[1]
        slope = (self.slopes.rows @ change)[0] + drift @ change - self.target * self.gap(slack_change, inverses)
        return (slope + self.gap(self.lack, full)) / (
            self._lack_weights(full) @ np.abs(self.lack) + EPSILON * self.scales.objective
        )

    def move(self, change: Array, slack_change: Array, dual_change: Array) -> float:
        """Backtrack until the merit falls, and return the share of the step that was taken."""
        smooth, full = self.smooth, self.multipliers + dual_change
        longest = share = min(1.0, _TO_BOUNDARY * self.longest_step(self.slacks, slack_change))
        penalty = self._lack_weights(full) * np.clip(3 * self.ascent(change, slack_change, dual_change), 1, 1e3)
        before = self._merit(self.point, self.slacks, full, penalty)
        noise = (
            64 * EPSILON * (abs(self.point.values[0]) + self.scales.objective + np.abs(full) @ self.scales.constraints)
        )
        for halvings in range(40):
            point, slacks = smooth.at(self.point.unknowns + share * change), self.slacks + share * slack_change
            if np.isfinite(point.values).all():
                rows, values = smooth.inequalities, point.values[1:]
                is_near = (values[rows] > slacks[rows] / 2) & (
                    values[rows] > np.sqrt(EPSILON) * self.scales.constraints[rows]
                )
                reset = slacks.copy()
                reset[rows] = np.where(is_near, values[rows], slacks[rows])
                merits = [self._merit(point, one, full, penalty) for one in (reset, slacks)]
                is_lower = np.nanmin([*merits, np.inf]) <= before + noise
                if (is_lower or halvings >= 12) and linear.is_finite((slopes := smooth.slopes(point)).rows):
                    slacks = reset if merits[0] <= before + noise else slacks
                    break
            share /= 2
        else:
            return 0.0
        dual_share = min(1.0, _TO_BOUNDARY * self.longest_step(self.multipliers, dual_change)) * share / longest
        self.point, self.slopes, self.slacks = point, slopes, slacks
        self.multipliers = self.multipliers + dual_share * dual_change
        self.was_cut, self.damping = share < longest, self.damping / 3
        return share

    def centre(self) -> None:
        """Take Newton steps with μ held, until the slopes are right across the variables' whole ranges.

        At a perspective's corner the slopes depend on a ratio of two tiny numbers, which the path's own steps upset.
        """
        for _ in range(_MOST_CENTRING_STEPS):
            direction = self.directions()
            if direction is None or self.residual @ self.start_sizes <= _CENTRED * self.scales.objective:
                return
            if not self.move(*direction(self.target, 0.0)):
                return

    def binding(self, direction: Direction) -> Array:
        """Return a mask of the constraints whose slacks would fall faster than their multipliers."""
        _, slack_change, dual_change = direction(0.0, 0.0)
        return slack_change / self.slacks < dual_change / self.multipliers

    def advance(self, direction: Direction, last_share: float) -> float:
        """Lower μ by Mehrotra's rule, but not ahead of the other errors, and step. Return the share that was taken."""
        gap, (_, slack_change, dual_change) = self.gap(self.slacks, self.multipliers), direction(0.0, 0.0)
        primal = min(self.longest_step(self.slacks, slack_change), 1)
        dual = min(self.longest_step(self.multipliers, dual_change), 1)
        reached = self.gap(self.slacks + primal * slack_change, self.multipliers + dual * dual_change)
        if not np.isfinite(reached + slack_change.sum() + dual_change.sum()):
            return 0.0
        mean = gap / self.degree if gap > 0 else self.target
        centring = max((max(reached, 0) / gap) ** 3 if gap > 0 else 0, 0.01 if last_share > 0.5 else 0.3)
        self.target = min(mean, max(centring * mean, 0.1 * self.error / self.degree))
        steps = direction(self.target, 0.0)
        if gap > 0 and not self.was_cut and min(primal, dual) > 0.1:
            corrected = direction(self.target, jordan_matrix(self.smooth, slack_change) @ dual_change)
            is_longer = self.longest_step(self.slacks, corrected[1]) >= min(self.longest_step(self.slacks, steps[1]), 1)
            if is_longer and self.ascent(*corrected) < 1 / 3:
                steps = corrected
        return self.move(*steps)


def _has_stalled(errors: list[float], points: list[Array], sizes: Array) -> bool:
    """Return whether neither the errors nor the point have changed much of late."""
    if len(errors) <= _PATIENCE or min(errors[-_PATIENCE:]) <= min(errors[:-_PATIENCE]) / 2:
        return False
    now, before = points[-1], points[-_PATIENCE]
    return bool((np.abs(now - before) <= np.minimum(np.abs(now), np.abs(before)) / 2 + _NEAR * sizes).all())


def interior_point(
    smooth: Smooth,
    unknowns: Array,
    sizes: Array,
    is_enough: Callable[[Point], bool] | None = None,
    keep_slacks: bool = False,
) -> Local | None:
    """Minimise from a start inside the functions' domains. Return None if the start is not.

    Args:
        smooth: the problem.
        unknowns: the start.
        sizes: the unknowns' expected sizes.
        is_enough: says when to stop early.
        keep_slacks: stay inside the inequalities that the start meets, however narrowly.
    """
    point = smooth.at(unknowns)
    if not np.isfinite(point.values).all() or not linear.is_finite((slopes := smooth.slopes(point)).rows):
        return None
    if not smooth.count:
        return polish(smooth, unknowns)
    path, polish_at, jams, share = _Path(smooth, point, slopes, sizes, keep_slacks), _FIRST_POLISH, 0, 1.0
    trail: list[Point] = []
    errors: list[float] = []
    for _ in range(_MOST_STEPS):
        trail.append(path.point)
        if (is_enough and is_enough(path.point)) or (np.abs(path.point.unknowns) > _DIVERGED * sizes).any():
            break
        if (direction := path.directions()) is None:
            break
        errors.append(max(path.gap(path.slacks, path.multipliers) or path.target, path.error))
        relative = errors[-1] / max(path.scales.objective, _ROOM * path.first_objective)
        is_last = errors[-1] <= _LAST_GAP * max(path.scales.objective, _LAST_GAP * path.first_objective)
        if relative <= polish_at or is_last:
            if polish_at < _FIRST_POLISH:
                path.centre()
                direction = path.directions()
            polish_at = _BETWEEN_POLISHES * relative
            if direction is None:
                break
            if found := polish(smooth, path.point.unknowns, (path.multipliers, path.binding(direction))):
                return found._replace(trail=tuple(one.entries for one in trail))
            if is_last:
                break
        if polish_at < _FIRST_POLISH and smooth.has_lost_a_ratio(path.point):  # Further steps would only spoil it.
            path.centre()
            polish_at = 0
            break
        if _has_stalled(errors, [one.unknowns for one in trail], sizes):
            break
        share = path.advance(direction, share)
        jams = jams + 1 if share < _JAMMED else 0
        if jams >= _MOST_JAMS or not share:
            break
    return Local(smooth, path.point, path.multipliers, False, tuple(one.entries for one in trail), polish_at < _NEAR)
