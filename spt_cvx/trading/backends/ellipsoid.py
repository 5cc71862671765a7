"""The inner loop of the paper's Algorithm 1 (lines 3 to 8): the ellipsoid method on λ and μ, in plain NumPy.

λ prices the power budget C1 and μ the minimum rate C4. The paper leaves out how to start, when to stop, how to
tell that there is no solution, and how to get a feasible allocation from multipliers that are only nearly right.
The comments say how each is done here. The outer loop, over q, is ``spt_cvx.trading.dinkelbach``.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from spt_cvx.support.arguments import FloatArray, check_count
from spt_cvx.support.errors import InfeasibleError, SolverError
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends.lagrangian import LN2, Iterate, Theorem2
from spt_cvx.trading.fields import checked_price, checked_served
from spt_cvx.trading.scenario import Scenario

# The search stops at this relative duality gap. Variables are then right to about its square root.
_DUALITY_GAP = 1e-13

# A limit that is missed by less than this share counts as met, since the search cannot tell the difference.
_LIMIT_SLACK = 1e-11


class EllipsoidBackend:
    """Algorithm 1 as the paper describes it, with Theorem 2 corrected. Written to be read, not to be fast.

    Args:
        max_iterations: the most cuts in one run of the ellipsoid method. Reaching it raises ``SolverError``.

    Attributes:
        tolerance: the relative accuracy of the objective and of every constraint. Where the MUs alone take all but a
            millionth of ``max_power``, rounding in what is left costs the objective more than this.
    """

    name = "ellipsoid"
    tolerance = 1e-9

    def __init__(self, *, max_iterations: int = 5000) -> None:
        check_count("max_iterations", max_iterations)
        self.max_iterations = max_iterations

    def divisor(self, q: float, lam: float, xi: float) -> float:
        """What (14) divides by: the price of one radiated watt, which draws 1/ξ watts and counts once in C1."""
        return q / xi + lam

    def __call__(self, scenario: Scenario, served: Sequence[int], q: float) -> Allocation:
        """Solve problem (13): maximise R_tot − q·P_tot, with q in bit/J, for the MUs in ``served``."""
        with np.errstate(all="ignore"):  # Zero gains give infinite floors, and (14) may divide by 0 before its min.
            theorem = Theorem2(scenario, checked_served(served, scenario.mu_count))
            return theorem.allocation(self._solve(theorem, checked_price(q)), self.name)

    def _solve(self, theorem: Theorem2, q: float) -> Iterate:
        min_rate, xi = theorem.scenario.min_rate, theorem.scenario.pa_efficiency
        spare_power = _spare_power(theorem)

        def is_feasible(point: Iterate) -> bool:
            within_budget = point.extra_power <= spare_power * (1 + _LIMIT_SLACK)
            return within_budget and point.rate >= min_rate * (1 - _LIMIT_SLACK)

        # Line 3: λ = μ = 0, which is optimal if it is feasible.
        start = theorem.point(q, 0, 0, self.divisor(q, 0, xi))
        if is_feasible(start):
            return start

        # The dual has a minimum only if (13) is feasible. So first raise the rate, at q = 0, until it meets C4.
        witness = self._raise_rate(theorem, spare_power, enough=min_rate if q > 0 else math.inf)
        if not is_feasible(witness):
            raise InfeasibleError(
                f"min_rate (C4) is {min_rate:.6g} bit/s, but max_power allows at most {witness.rate:.6g} bit/s, "
                f"which is {100 * (1 - witness.rate / min_rate):.3g}% short"
            )
        if q == 0 or math.isinf(theorem.lowest_floor):
            return witness

        if start.rate < min_rate:
            bracket = _Bracket("rate", min_rate, under=start, over=witness)
            # No optimum spends more than the witness. A vast budget would drown μ's part of the subgradient.
            budget = min(spare_power, 2 * witness.extra_power)
        else:
            bracket = _Bracket("extra_power", spare_power, under=theorem.idle_point())
            budget = spare_power
        largest_mu = max(witness.level * q * LN2 / xi, 1)  # At λ = 0, it lifts the level above the witness's.
        for point in self._iterates(theorem, q, budget, min_rate, largest_mu):
            if bracket.closes_with(point):
                break
        # Meeting one limit breaks the other only where they leave next to no room, and so next to no choice.
        return best if is_feasible(best := bracket.blend()) else witness

    def _raise_rate(self, theorem: Theorem2, spare_power: float, enough: float) -> Iterate:
        """Return a point within C1 that has ``enough`` rate, or else the highest rate that there is."""
        if math.isinf(theorem.lowest_floor) or enough == 0:
            return theorem.idle_point()
        bracket = _Bracket("extra_power", spare_power, under=theorem.idle_point())
        for point in self._iterates(theorem, 0, spare_power, min_rate=0, largest_mu=1):
            if bracket.closes_with(point):
                break
            if bracket.under.rate >= enough:
                return bracket.under
        return bracket.blend()

    def _iterates(
        self, theorem: Theorem2, q: float, spare_power: float, min_rate: float, largest_mu: float
    ) -> Iterator[Iterate]:
        """Lines 4 to 8: yield Theorem 2's allocation at each centre, until rounding stops λ and μ from moving."""
        xi = theorem.scenario.pa_efficiency
        largest_lam = 1 / (theorem.lowest_floor * LN2)  # At μ = 0, it puts the level below every floor.

        # The ellipsoid is {centre + axes @ z for |z| <= 1}. The first holds the box from 0 to the largest values.
        centre, axes = np.array([largest_lam, largest_mu]) / 2, np.diag([largest_lam, largest_mu])
        for _ in range(self.max_iterations):
            lam, mu = centre
            if lam <= 0:
                normal, depth = np.array([-1.0, 0.0]), -lam
            elif mu < 0:
                normal, depth = np.array([0.0, -1.0]), -mu
            else:
                point = theorem.point(q, lam, mu, self.divisor(q, lam, xi))
                yield point
                # The slack in C1 and C4 is a subgradient of the dual function.
                slack = np.array([spare_power - point.extra_power, point.rate - min_rate])
                normal, depth = slack / max(*abs(slack), 1), 0.0  # Only its direction counts, and it may be vast.
            centre, axes = _cut(centre, axes, normal, depth)  # Line 7
            if not np.isfinite(centre).all():
                raise SolverError(f"the ellipsoid method overflowed at λ = {lam:.3g}; check max_power and the gains")
            if centre[0] == lam and centre[1] == mu:
                return
        raise SolverError(
            f"the ellipsoid method did not converge in {self.max_iterations} iterations; raise max_iterations"
        )


def _spare_power(theorem: Theorem2) -> float:
    """Return what C1 leaves, in W, when each served MU keeps its whole band."""
    needed, max_power = float(theorem.least_mu_power.sum()), theorem.scenario.max_power
    if needed > max_power * (1 + _LIMIT_SLACK):
        raise InfeasibleError(
            f"MUs {theorem.served.tolist()} need {needed:.6g} W even on their whole bands, "
            f"but max_power (C1) is {max_power:.6g} W"
        )
    return max(max_power - needed, 0)


def _cut(centre: FloatArray, axes: FloatArray, normal: FloatArray, depth: float) -> tuple[FloatArray, FloatArray]:
    """Return the least ellipse around the part of this one where ``normal @ (x − centre) <= −depth``.

    Updating the axes, and not the usual matrix ``axes @ axes.T``, keeps a very thin ellipse positive definite.
    """
    direction = normal @ axes
    width = math.hypot(*direction)
    if width == 0:
        return centre, axes
    direction /= width
    share = min(depth / width, 0.9)  # A shallower cut is always valid, and at 1 nothing would be left.
    along, across = 2 * (1 - share) / 3, math.sqrt(4 * (1 - share**2) / 3)
    step = axes @ direction
    return centre - (1 + 2 * share) / 3 * step, across * axes + (along - across) * step[:, None] * direction


class _Bracket:
    """The nearest iterates on each side of the limit that binds.

    No iterate meets the limit exactly, and at low SNR the last digit of λ can move the power by more than the
    budget. But (13) is convex, so the blend of two iterates that lands on the limit is allowed, and no worse.
    """

    def __init__(self, quantity: str, limit: float, under: Iterate, over: Iterate | None = None) -> None:
        self.quantity, self.limit, self.under, self.over = quantity, limit, under, over

    def _distance(self, point: Iterate) -> float:
        return abs(getattr(point, self.quantity) - self.limit)

    def closes_with(self, point: Iterate) -> bool:
        """Take in an iterate, and say whether the blend is now optimal."""
        value = getattr(point, self.quantity)
        if getattr(self.under, self.quantity) <= value <= self.limit:
            self.under = point
        elif self.limit < value <= getattr(self.over, self.quantity, math.inf):
            self.over = point
        if self.over is None:
            return self._distance(self.under) == 0
        # The level is the slope of power against rate, so this bounds how far the chord is from the curve.
        nearest = min(self._distance(self.under), self._distance(self.over))
        return nearest * abs(self.over.level / self.under.level - 1) <= _DUALITY_GAP * self.limit

    def blend(self) -> Iterate:
        """Return the weighted mean of the two iterates that meets the limit with equality."""
        if self.over is None:
            return self.under
        below, above = self._distance(self.under), self._distance(self.over)
        weights = np.array([above, below]) / (below + above)
        return Iterate._make(weights @ np.array(pair) for pair in zip(self.under, self.over, strict=True))
