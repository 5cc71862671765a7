"""Scenarios and backends that make the choice of MUs hard."""

import numpy as np
from hypothesis import strategies as st

import spt_cvx as spt


def knapsack(sizes, max_power, spread=0.0):
    """MUs of equal trading efficiency, but for ``spread``, in a cell whose own SU is useless."""
    jitter = 1 + spread * np.random.default_rng(0).uniform(-1, 1, (4, len(sizes)))
    return spt.Scenario(
        su_gain=[1e-13],
        mu_gain=1e-12 * jitter[0],
        cross_gain=1e-9 * jitter[1, :, None],
        mu_rate=700e3 * np.array(sizes) * jitter[2],
        mu_bandwidth=240e3 * np.array(sizes) * jitter[3],
        max_power=max_power,
        min_rate=0,
    )


@st.composite
def knapsacks(draw):
    count = draw(st.sampled_from([10, 7, 4, 2]))
    sizes = draw(st.lists(st.sampled_from([1, 1.01, 1.08, 1.3, 1.9]), min_size=count, max_size=count))
    scenario = knapsack(sizes, draw(st.floats(0.003, 0.02)) * len(sizes), draw(st.sampled_from([0, 1e-6, 0.02, 0.3])))
    if share := draw(st.sampled_from([0, 1.01, 0.4, 0.8])):
        return scenario.replace(circuit_power=1e-5, min_rate=share * spt.solve(scenario, objective="throughput").rate)
    return scenario


def refuses(mu):
    def backend(scenario, served, q):
        if mu in served:
            raise spt.InfeasibleError("no")
        return spt.subproblem(scenario, served, q)

    return backend


def never_trades_with(mu):
    def backend(scenario, served, q):
        cross_gain = scenario.cross_gain * (np.arange(scenario.mu_count) != mu)[:, None]
        return spt.subproblem(scenario.replace(cross_gain=cross_gain), served, q)

    return backend
