"""Many scenarios as the lanes see them, with answers in the users' units."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.tolerances import SEARCH_TOLERANCE
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.backends.analytic.lanes import ANSWER, MOST_MUS, solve_lanes
from spt_cvx.trading.backends.analytic.level import FAILED, SPLIT
from spt_cvx.trading.backends.analytic.special import LN2
from spt_cvx.trading.compiling import compiled
from spt_cvx.trading.fields import GAINS, PER_USER

# A lane branches on single MUs. A scenario that needs more nodes is better off with the search on groups.
_MOST_NODES = 256


class RowOptima(NamedTuple):
    """For M scenarios: the MUs served (M, K), and the rate in bit/s, transmit power in W and bound, each (M,).

    All three are NaN where there is no solution. Rows marked ``is_open`` were not settled, and hold nothing of use.
    """

    served: NDArray[np.bool_]
    rate: FloatArray
    transmit_power: FloatArray
    bound: FloatArray
    is_open: NDArray[np.bool_]


class Rows:
    """A batch's fields, in C order, read-only, and with 1 or M rows; and an objective."""

    most_mus = MOST_MUS

    def __init__(self, fields: Mapping[str, FloatArray], objective: str) -> None:
        self._fields = fields
        self._gains = tuple(fields[name] for name in GAINS)
        owed = fields["mu_rate"] * LN2
        with np.errstate(over="ignore"):  # Infinity is right: no power serves that MU.
            least_snr = np.expm1(owed / fields["mu_bandwidth"])
        owed.flags.writeable = least_snr.flags.writeable = False  # One array type, so one compilation.
        self._per_user = (fields["su_bandwidth"], fields["mu_bandwidth"], owed, least_snr)
        is_throughput = objective == "throughput"
        overhead = math.inf if is_throughput else fields["pa_efficiency"] * fields["circuit_power"]
        self._per_row = np.stack(
            np.broadcast_arrays(fields["noise_psd"], overhead, fields["max_power"], fields["min_rate"] * LN2), axis=1
        )
        self._unit = (1.0 if is_throughput else fields["pa_efficiency"]) / LN2

    def solve(self, served: NDArray[np.bool_] | None, node_limit: int | None = None) -> RowOptima:
        """Solve for the given sets of MUs, shape (1, K) or (M, K), or for the best sets if None."""
        rows, mu_count = self._gains[1].shape
        fixed = np.full(1, -1) if served is None else served @ (1 << np.arange(mu_count))
        answers = np.empty(rows, ANSWER)
        most_nodes = int(min(node_limit or _MOST_NODES, _MOST_NODES))
        solve_lanes(self._gains, self._per_user, self._per_row, fixed, most_nodes, SEARCH_TOLERANCE, answers)
        return RowOptima(*_unpacked(answers, mu_count, np.atleast_1d(self._unit)))

    def trading_efficiency(self) -> FloatArray:
        """Return each MU's trading efficiency in bit/J, shape (M, K), or NaN where the search fails."""
        per_user = tuple(self._fields[name] for name in PER_USER)
        ratios = _trading_ratios(self._gains, per_user, self._fields["noise_psd"])
        return ratios * (self._fields["pa_efficiency"] / LN2)[:, None]


@compiled
def _unpacked(
    answers: NDArray[np.void], mu_count: int, unit: FloatArray
) -> tuple[NDArray[np.bool_], FloatArray, FloatArray, FloatArray, NDArray[np.bool_]]:
    rows = len(answers)
    served, is_open = np.empty((rows, mu_count), np.bool_), np.empty(rows, np.bool_)
    rate, power, bound = np.empty(rows), np.empty(rows), np.empty(rows)
    for row in range(rows):
        answer = answers[row]
        for k in range(mu_count):
            served[row, k] = answer.served >> k & 1
        rate[row], power[row] = answer.rate * (1 / LN2), answer.power
        bound[row] = answer.bound * unit[min(row, len(unit) - 1)] if answer.bound >= 0 else math.nan
        is_open[row] = answer.outcome in (SPLIT, FAILED)
    return served, rate, power, bound, is_open


@compiled
def _trading_ratios(gains: tuple[FloatArray, ...], per_user: tuple[FloatArray, ...], noise: FloatArray) -> FloatArray:
    su_gain, mu_gain, cross_gain = gains
    su_bandwidth, mu_bandwidth, mu_rate = per_user
    ratios = np.empty(mu_gain.shape)
    for row in range(len(ratios)):
        bands = kernel.tabulate(
            (su_gain[row], mu_gain[row], cross_gain[row]),
            (su_bandwidth[row % len(su_bandwidth)], mu_bandwidth[row % len(mu_bandwidth)], mu_rate[row % len(mu_rate)]),
            noise[row % len(noise)],
        )
        for k, ratio in enumerate(kernel.trading_ratios(bands, mu_gain.shape[1])):
            ratios[row, k] = ratio
    return ratios
