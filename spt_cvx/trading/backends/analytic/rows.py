"""Many scenarios as the lanes see them, with answers in the users' units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.tolerances import SEARCH_TOLERANCE
from spt_cvx.trading.backends.analytic import kernel
from spt_cvx.trading.backends.analytic.lanes import RowOptima, solve_lanes, workspace
from spt_cvx.trading.backends.analytic.special import LN2
from spt_cvx.trading.bounds import FREE
from spt_cvx.trading.compiling import compiled
from spt_cvx.trading.fields import GAINS, PER_USER

# A lane branches on single MUs. A scenario that needs more nodes is better off with the search on groups.
_MOST_NODES = 256
# A node takes time in proportion to K, and the lanes do not watch the clock.
_MOST_NODES_TIMES_MUS = 2**16


class Rows:
    """A batch's fields, in C order, read-only, and with 1 or M rows; and an objective."""

    def __init__(self, fields: Mapping[str, FloatArray], objective: str) -> None:
        self._fields = fields
        self._gains = tuple(fields[name] for name in GAINS)
        owed = fields["mu_rate"] * LN2
        with np.errstate(over="ignore"):  # Infinity is right: no power serves that MU.
            least_snr = np.expm1(owed / fields["mu_bandwidth"])
        owed.flags.writeable = least_snr.flags.writeable = False  # One array type, so one compilation.
        self._per_user = (fields["su_bandwidth"], fields["mu_bandwidth"], owed, least_snr)
        limits: list[Any] = [fields[name] for name in ("pa_efficiency", "circuit_power", "max_power", "min_rate")]
        goal, unit = kernel.goal_and_unit(objective == "throughput", *limits)
        self._per_row = np.stack(np.broadcast_arrays(fields["noise_psd"], *goal, unit), axis=1)

    def solve(
        self, served: NDArray[np.bool_] | None, node_limit: int | None = None, out: tuple[NDArray, ...] | None = None
    ) -> RowOptima:
        """Solve for the given sets of MUs, shape (1, K) or (M, K), or for the best sets if None.

        ``out`` holds arrays to fill, for the first four fields of the answer.
        """
        rows, mu_count, su_count = self._gains[2].shape
        choices = np.full((1, mu_count), FREE, np.int8) if served is None else served.astype(np.int8, order="C")
        most_nodes = int(min(node_limit or _MOST_NODES, _MOST_NODES, _MOST_NODES_TIMES_MUS // (mu_count + 1) + 1))
        out = out or (np.empty((rows, mu_count), np.bool_), *np.empty((3, rows)))
        optima = RowOptima._make((*out, np.empty(rows, np.int16)))
        memory = workspace(mu_count + su_count, most_nodes)
        solve_lanes(self._gains, self._per_user, self._per_row, choices, (most_nodes, SEARCH_TOLERANCE), memory, optima)
        return optima

    def trading_efficiency(self) -> FloatArray:
        """Return each MU's trading efficiency in bit/J, shape (M, K), or NaN where the search fails."""
        per_user = tuple(self._fields[name] for name in PER_USER)
        ratios = _trading_ratios(self._gains, per_user, self._fields["noise_psd"])
        return ratios * (self._fields["pa_efficiency"] / LN2)[:, None]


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
