"""SciPy's SLSQP on the trading problem, at its best: reduced by Theorem 1, scaled, and given exact gradients."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

import spt_cvx as spt

LN2 = math.log(2)
# An MU is never squeezed beyond this many nat/s/Hz, which keeps its power finite wherever SLSQP steps.
_MOST_NATS = 40


def slsqp(scenario: spt.Scenario, served: Sequence[int]) -> float:
    """Return the best energy efficiency in bit/J that SLSQP finds for these MUs, or NaN if it reports failure."""
    s, mus, su_count = scenario, list(served), scenario.su_count
    floor = s.noise_psd / np.concatenate([s.su_gain, s.cross_gain[mus].max(axis=1)])
    mu_floor, band, owed = s.noise_psd / s.mu_gain[mus], s.mu_bandwidth[mus], s.mu_rate[mus] * LN2
    links, overhead = len(floor), s.pa_efficiency * s.circuit_power
    watt, hertz = min(overhead / 7, s.max_power) / links, s.su_bandwidth.sum() + band.sum()

    # x holds each link's power in units of ``watt``, then the share of its band that each MU keeps.
    def rate(x: np.ndarray) -> tuple[float, np.ndarray]:
        width = np.concatenate([s.su_bandwidth, band * (1 - x[links:])])
        snr = x[:links] * watt / (width * floor)
        by_share = -band * (np.log1p(snr) - snr / (1 + snr))[su_count:]
        return width @ np.log1p(snr), np.concatenate([watt / (floor * (1 + snr)), by_share])

    def power(x: np.ndarray) -> tuple[float, np.ndarray]:
        nats = owed / (band * x[links:])
        by_share = band * mu_floor * (np.expm1(nats) - nats * np.exp(nats))
        total = watt * x[:links].sum() + (band * x[links:] * mu_floor) @ np.expm1(nats)
        return total, np.concatenate([np.full(links, watt), by_share])

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        (nats, nats_slope), (watts, watts_slope) = rate(x), power(x)
        scale = -overhead / hertz / (watts + overhead)
        return scale * nats, scale * (nats_slope - nats / (watts + overhead) * watts_slope)

    constraints = [
        {"type": "ineq", "fun": lambda x: 1 - power(x)[0] / s.max_power, "jac": lambda x: -power(x)[1] / s.max_power},
        {"type": "ineq", "fun": lambda x: (rate(x)[0] - s.min_rate * LN2) / hertz, "jac": lambda x: rate(x)[1] / hertz},
    ]
    bounds = [(0, None)] * links + [(least, 1 - 1e-9) for least in owed / band / _MOST_NATS]
    start = np.concatenate([np.ones(links), np.full(len(mus), 0.6)])
    found = minimize(
        loss,
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        tol=1e-10,
        options={"maxiter": 500},
    )
    return -found.fun * hertz / overhead * s.pa_efficiency / LN2 if found.success else math.nan
