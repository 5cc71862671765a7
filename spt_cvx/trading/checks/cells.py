"""Draws of gains, bandwidths and rates, and the edge cases among them. ``limits`` adds the limits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import brentq

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.numerals import rounded
from spt_cvx.trading.checks.frontier import LN2
from spt_cvx.trading.fields import GAINS, PAPER_VALUES
from spt_cvx.trading.scenario import Scenario

_MOST_SUS = 8
_HEAVY_LOAD = 12  # bit/s/Hz on an MU's whole band.
_STEPS = st.integers(-500, 500)  # Integers, because Hypothesis's floats crowd at the ends of a range.

# Ranges of the SU, MU and cross gains.
_GAIN_RANGES = {
    "paper": ((1e-12, 1e-7), (1e-14, 1e-9), (1e-12, 1e-7)),
    "unlike": ((1e-12, 1e-8), (1e-13, 1e-9), (1e-12, 1e-8)),
    "wide": ((1e-15, 1e-5),) * 3,
    "faint": ((1e-18, 5e-16), (1e-17, 1e-13), (1e-18, 5e-16)),
}
_EDGES_WITH_TWO_SUS = ("su_off", "zero_su_gain", "zero_cross_gain", "ties")
# Near an SNR of 1e-8, x² is lost beside 1, and x − ln(1 + x) cancels to nothing. The lowest SNR is drawn from this
# range. Much lower, and 2^x − 1 written plainly would be off by more than the tolerance, which is no slip of algebra.
FAINTEST_SNR = (4e-9, 9e-9)


def spread(draw: st.DrawFn, low: float, high: float) -> float:
    """Draw a number of three digits, evenly over the decades from ``low`` to ``high``."""
    return rounded(math.sqrt(low * high) * (high / low) ** (draw(_STEPS) / 1000), 3)


def _spread_array(draw: st.DrawFn, limits: tuple[float, float], *shape: int) -> FloatArray:
    return np.reshape([spread(draw, *limits) for _ in range(math.prod(shape))], shape)


def draw_cell(draw: st.DrawFn, setting: str, mu_count: int, edge: str) -> Scenario:
    """Draw a cell of one setting, with the paper's ``max_power`` and ``min_rate``."""
    least_sus = 2 if setting in ("unlike", "wide") or edge in _EDGES_WITH_TWO_SUS else 1
    su_count = draw(
        st.integers(*{"one_su": (least_sus,) * 2, "snr_ladder": (_MOST_SUS,) * 2}.get(edge, (least_sus, _MOST_SUS)))
    )
    shapes = ((su_count,), (mu_count,), (mu_count, su_count))
    fields: dict[str, Any] = {
        name: _spread_array(draw, limits, *shape)
        for name, limits, shape in zip(GAINS, _GAIN_RANGES[setting], shapes, strict=True)
    }
    if setting == "faint":
        fields["mu_rate"] = _spread_array(draw, (0.1, 1e3), mu_count)
        fields["circuit_power"] = spread(draw, 1e-3, 2)
    elif setting != "paper":
        bandwidths, loads = ((5e4, 2e6), (0.3, 5)) if setting == "unlike" else ((1e4, 2e7), (0.01, 8))
        fields["su_bandwidth"] = _spread_array(draw, bandwidths, su_count)
        fields["su_bandwidth"][1] *= 1 + (fields["su_bandwidth"][1] == fields["su_bandwidth"][0])
        fields["mu_bandwidth"] = _spread_array(draw, bandwidths, mu_count)
        fields["mu_rate"] = np.round(fields["mu_bandwidth"] * _spread_array(draw, loads, mu_count))
        fields["noise_psd"] = PAPER_VALUES["noise_psd"] * spread(draw, 0.3, 3)
        fields["pa_efficiency"] = min(spread(draw, 0.08, 1.3), 1)
        fields["circuit_power"] = spread(draw, 0.01, 20)
    if setting == "wide" and mu_count:  # By chance alone, few cells would span most of the ten decades.
        fields["su_gain"][draw(st.integers(0, su_count - 1))] = spread(draw, 1e-15, 1e-14)
        fields["cross_gain"].flat[draw(st.integers(0, mu_count * su_count - 1))] = spread(draw, 1e-6, 1e-5)
    return Scenario(**fields)


@dataclass(frozen=True)
class Edge:
    """An edge case at one SU and one served MU, made in two steps, before and after the limits are drawn."""

    name: str
    su: int
    mu: int

    def before(self, cell: Scenario, served: list[int]) -> Scenario:
        """Return the cell for which the limits are drawn."""
        su, mu, cross, rate = (np.array(a) for a in (cell.su_gain, cell.mu_gain, cell.cross_gain, cell.mu_rate))
        match self.name:
            case "su_off" | "zero_su_gain":
                su[self.su] = 0
            case "whole_band" | "zero_cross_row":
                cross[self.mu] = 0
            case "zero_cross_gain":
                cross[self.mu, self.su] = 0
            case "zero_mu_gain":
                mu[np.setdiff1d(np.arange(cell.mu_count), served)] = 0
            case "no_own_link":
                su[:] = 0
            case "zero_mu_rate":
                rate[self.mu] = 0
            case "zero_mu_rate_and_gain":
                rate[self.mu] = mu[self.mu] = 0
            case "demanding_mu":
                rate[self.mu] = _HEAVY_LOAD * cell.mu_bandwidth[self.mu]
            case "ideal_amplifier":
                cell = cell.replace(pa_efficiency=1)
            case "snr_ladder":
                su[np.arange(cell.su_count) != self.su] = cross[:] = rate[:] = 0
            case "ties":
                cross[self.mu, [self.su, self.su - 1]] = cross[self.mu].max()
                su[self.su - 1], mu[self.mu - 1], cross[self.mu - 1] = su[self.su], mu[self.mu], cross[self.mu]
        return cell.replace(su_gain=su, mu_gain=mu, cross_gain=cross, mu_rate=rate)

    def after(self, draw: st.DrawFn, cell: Scenario, limited: Scenario, level: float, top_level: float) -> Scenario:
        """Finish ``limited``, whose subproblem has its optimum at ``level``.

        A link that was silenced comes back barely in use at ``level``, or too weak to be used up to ``top_level``.
        """
        su, mu, cross = (np.array(a) for a in (limited.su_gain, limited.mu_gain, limited.cross_gain))
        limits: dict[str, Any] = {}
        match self.name:
            case "su_off":
                su[self.su] = cell.noise_psd / top_level / spread(draw, 1.02, 100)
            case "whole_band":
                best = self._gain_that_starts_a_trade(cell, top_level) / spread(draw, 1.02, 5)
                cross[self.mu] = best * (cell.cross_gain[self.mu] / cell.cross_gain[self.mu].max())
            case "snr_ladder":  # Each link has three times the SNR of the one before.
                snr = spread(draw, *FAINTEST_SNR) * 3.0 ** np.arange(max(cell.mu_count, cell.su_count))
                gain = cell.noise_psd / level * (1 + snr)
                su[su == 0] = gain[: cell.su_count - 1]
                mu[:] = cross[:, self.su] = gain[: cell.mu_count]
                limits["mu_rate"] = cell.mu_bandwidth * snr[: cell.mu_count]  # It needs 69% of its band at that SNR.
            case "unreachable_mu":
                mu[self.mu] = 0
            case "no_link" | "no_link_yet_a_rate":
                su[:] = cross[:] = 0
                limits["min_rate"] = 0 if self.name == "no_link" else PAPER_VALUES["min_rate"]
            case "no_min_rate":
                limits["min_rate"] = 0
            case "no_circuit_power":
                limits["circuit_power"] = 0
        return limited.replace(su_gain=su, mu_gain=mu, cross_gain=cross, **limits)

    def _gain_that_starts_a_trade(self, cell: Scenario, level: float) -> float:
        load = cell.mu_rate[self.mu] * LN2 / cell.mu_bandwidth[self.mu]
        # What the MU's last hertz saves it, and what a hertz of log-SNR s is worth, both as shares of the level.
        saving = (load * math.exp(load) - math.expm1(load)) * cell.noise_psd / cell.mu_gain[self.mu] / level
        log_snr = brentq(lambda s: s + math.expm1(-s) - saving, 0, saving + 2)
        return min(cell.noise_psd / level * math.exp(min(log_snr, 50)), 1e-5)
