"""CVXPY at its best, as a baseline for speed: energy efficiency for one selection in a single conic program.

Every variable is multiplied by t = 1/(power consumed), after Charnes and Cooper. Rates are homogeneous in bandwidth
and power, so the ratio becomes a concave objective. Nothing here uses the certificate, and nothing is repaired.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from spt_cvx._oracle.trading.problem import LN2, Cell
from spt_cvx._oracle.trading.solvers import SolverFailure, installed, run

# At the best efficiency, the transmit power is typically this share of ξ·P_c. It serves only as a unit.
_TYPICAL_SHARE = 0.1


class Solved(NamedTuple):
    """The solver's own optimum in bit/J and the seconds spent inside it, both NaN without a point, and its status."""

    energy_efficiency: float
    solver_seconds: float
    status: str


class CharnesCooper:
    """A DPP program for ``mu_count`` served MUs and ``su_count`` SUs, compiled at its first solve. For one thread.

    Args:
        solver: "ecos" or "clarabel", at its default tolerances.
        reduced: offer each MU's band to its best SU only (Theorem 1), which is the smallest and fastest program.
            Otherwise every b_kn and p_kn is a variable, as in the oracle's model.
    """

    def __init__(self, mu_count: int, su_count: int, solver: str = "clarabel", *, reduced: bool = True) -> None:
        if solver not in ("ecos", "clarabel") or not installed(solver):
            raise ValueError(f"solver is {solver!r}, but must be 'ecos' or 'clarabel', and installed")
        self.shape, self.solver, self.reduced = (mu_count, su_count), solver, reduced
        self._takers = takers = 1 if reduced else su_count
        su_links = su_count + mu_count * takers  # The SUs' own bands, then the traded ones. The MUs' links follow.
        links = su_links + mu_count

        # One parameter for all the data, because CVXPY's checks on each assignment cost more than the arithmetic.
        sizes = [links, links, links, su_links, mu_count, 1, 1, 1, 1]
        self._data = cp.Parameter(sum(sizes))
        noise, signal, log_snr, width, mu_load, drain, overhead, budget_share, min_rate = (
            self._data[end - size : end] for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        )
        t, p, nats = cp.Variable(), cp.Variable(links, nonneg=True), cp.Variable(links)
        b, constraints = t * np.ones(su_count), []
        if mu_count:
            traded, kept = cp.Variable((mu_count, takers)), cp.Variable(mu_count)
            b = cp.hstack([b, cp.vec(traded, order="C"), kept])
            constraints += [cp.sum(traded, axis=1) + kept <= t, nats[su_links:] >= mu_load * t]  # C2, C3
        self._rate = rate = cp.Variable()
        constraints += [
            nats <= -cp.rel_entr(b, cp.multiply(noise, b) + cp.multiply(signal, p)) + cp.multiply(log_snr, b),
            rate == width @ nats[:su_links],
            drain * cp.sum(p) + overhead * t == 1,
            budget_share * cp.sum(p) <= t,  # C1
            rate >= min_rate * t,  # C4
        ]
        self._problem = cp.Problem(cp.Maximize(rate), constraints)

    def solve(self, cell: Cell, served: Sequence[int]) -> Solved:
        """Re-solve for this cell with these MUs served."""
        served = list(served)
        cross_gain, band = cell.cross_gain[served], cell.mu_bandwidth[served]
        if cross_gain.shape != self.shape:
            raise ValueError(f"the program is for (MUs served, SUs) = {self.shape}, but got {cross_gain.shape}")
        traded_gain = cross_gain.max(axis=1) if self.reduced else cross_gain.ravel()
        width = np.concatenate([cell.su_bandwidth, np.repeat(band, self._takers)])
        gain = np.concatenate([cell.su_gain, traded_gain, cell.mu_gain[served]])

        all_hertz = cell.su_bandwidth.sum() + band.sum()
        all_watts = min(_TYPICAL_SHARE * cell.pa_efficiency * cell.circuit_power or math.inf, cell.max_power)
        watt, consumed = all_watts / sum(self.shape), all_watts / cell.pa_efficiency + cell.circuit_power
        snr = gain * (watt / cell.noise_psd) / np.concatenate([width, band])
        moved = np.maximum(snr, 1)
        drain, overhead = watt / cell.pa_efficiency / consumed, cell.circuit_power / consumed
        limits = [drain, overhead, watt / cell.max_power, cell.min_rate * LN2 / all_hertz]
        self._data.value = np.concatenate(
            [1 / moved, snr / moved, np.log(moved), width / all_hertz, cell.mu_rate[served] * LN2 / band, limits]
        )
        try:
            status = run(self._problem, self.solver, {})
        except SolverFailure as failure:
            return Solved(math.nan, math.nan, failure.status)
        stats = self._problem.solver_stats
        efficiency = float(self._rate.value) * all_hertz / LN2 / consumed
        return Solved(efficiency, stats.solve_time + (stats.setup_time or 0), status)
