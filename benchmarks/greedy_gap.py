"""How often, and by how much, the paper's Algorithm 2 ("greedy") misses the optimum ("exact") in each regime.

A draw's regime is set by its optimum without C1 and C4: "slack" if that meets both, otherwise the limit it breaks.
Each row keeps the draws of one setting that fall in one regime, and says how many those are.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import spt_cvx as spt

# Ten times the accuracy of exact selection, so that a tie is never counted as a miss.
MISS = 1e-9
NO_BUDGET = 1e12


def knapsack_batch(draws: int, seed: int, mu_count: int, regime: str) -> spt.ScenarioBatch:
    """MUs of like worth and unlike size, beside SUs with poor bands of their own, and a limit that suits some."""
    rng = np.random.default_rng(seed)
    mu_gain = rng.uniform(1e-12, 1.5e-12, (draws, mu_count))
    bandwidth = rng.uniform(100e3, 800e3, (draws, mu_count))
    batch = spt.ScenarioBatch(
        su_gain=np.full((draws, 2), 1e-13),
        mu_gain=mu_gain,
        cross_gain=rng.uniform(1e-8, 2e-8, (draws, mu_count, 2)),
        mu_bandwidth=bandwidth,
        mu_rate=2 * bandwidth,
        min_rate=0,
    )
    if regime == "C4":
        # With next to no circuit power the cell would serve one MU, and it takes several to reach the rate.
        min_rate = 6 * bandwidth.sum(axis=1) * rng.uniform(0.3, 1, draws)
        return batch.replace(circuit_power=1e-6, max_power=NO_BUDGET, min_rate=min_rate)
    power_for_all = (3 * bandwidth * 10**-20.4 / mu_gain).sum(axis=1)  # 2 bit/s/Hz takes an SNR of 3.
    return batch.replace(max_power=power_for_all * rng.uniform(0.3, 1.5, draws))


def settings(draws: int, seed: int) -> Iterator[tuple[str, str, spt.ScenarioBatch]]:
    """Yield each row's regime, its label and its draws."""
    paper = spt.ChannelModel().draw_batch(draws, seed=seed)
    yield "slack", "the paper's", paper
    yield "slack", "R_min 20 Mbit/s", paper.replace(min_rate=20e6)
    for dbm in (20, 10, 0):
        yield "C1", f"P_max {dbm} dBm", paper.replace(max_power=10 ** (dbm / 10 - 3))
    for mu_count in (5, 20):
        yield "C1", f"knapsack, K = {mu_count}", knapsack_batch(draws, seed, mu_count, "C1")
    for mbps in (15, 20, 25):
        yield "C4", f"R_min {mbps} Mbit/s", paper.replace(min_rate=mbps * 1e6)
    for mu_count in (5, 20):
        yield "C4", f"knapsack, K = {mu_count}", knapsack_batch(draws, seed, mu_count, "C4")


def row(regime: str, label: str, batch: spt.ScenarioBatch) -> list[str]:
    free = spt.solve_batch(batch.replace(max_power=NO_BUDGET, min_rate=0))
    breaks_c1, breaks_c4 = free.transmit_power > batch.max_power, free.rate < batch.min_rate
    in_regime = {"slack": ~breaks_c1 & ~breaks_c4, "C1": breaks_c1, "C4": breaks_c4}[regime]
    exact, greedy = (spt.solve_batch(batch, selection=selection) for selection in ("exact", "greedy"))
    if not np.isin(exact.status, ["optimal", "infeasible"]).all():
        raise SystemExit(f"{label}: exact selection hit a limit, so there is no optimum to compare with")

    feasible = in_regime & (exact.status == "optimal")
    found = feasible & ~np.isnan(greedy.energy_efficiency)
    loss = 1 - greedy.energy_efficiency[found] / exact.energy_efficiency[found]
    misses = loss[loss > MISS]
    counts = [f"{mask.sum():,}" for mask in (feasible, in_regime & ~feasible, feasible & ~found)]
    share = f"{misses.size:,} ({misses.size / max(found.sum(), 1):.2%})"
    sizes = [f"{np.median(misses):.2%}", f"{misses.max():.2%}"] if misses.size else ["–", "–"]
    return [regime, label, *counts, share, *sizes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20_000, help="draws for each row (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    columns = ("Regime", "Setting", "Feasible", "Infeasible", "Finds nothing", "Misses", "Median miss", "Worst miss")
    table = Table(*columns, box=box.MARKDOWN)
    for setting in settings(arguments.draws, arguments.seed):
        table.add_row(*row(*setting))
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
