"""The measured effect of each erratum in the paper, on draws of its own channel model (K = N = 5).

A loss is the share of the optimal energy efficiency that is lost.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import spt_cvx as spt

# Ten times the accuracy of exact selection, so that a tie is never counted as a loss.
TIE = 1e-9


def feasible_draws(draws: int, seed: int, **fields: float) -> Iterator[tuple[spt.Scenario, spt.Result]]:
    """Yield each draw that has a solution, with its optimum. Every table says how many there were."""
    model = spt.ChannelModel()
    for index in range(draws):
        scenario = model.draw(seed, index=index, **fields)
        best = spt.solve(scenario)
        if best.status != "infeasible":
            yield scenario, best


def percentile(shares: Sequence[float], rank: float) -> str:
    return f"{round(np.percentile(shares, rank), 4) + 0.0:.2%}" if len(shares) else "–"  # Adding 0.0 clears −0.


def theorem_2(draws: int, seed: int) -> Table:
    columns = ("ξ", "Draws that trade", "w_k too small by (median)", "Median loss", "Worst loss")
    table = Table(*columns, title="Theorem 2: q + λ in place of q/ξ + λ, serving the optimal MUs", box=box.MARKDOWN)
    for xi in (0.2, 0.38, 0.7, 1.0):
        shortfalls, losses = [], []
        for scenario, best in feasible_draws(draws, seed, pa_efficiency=xi):
            if served := list(best.served):
                printed = spt.allocate(scenario, served, "as-printed")
                kept, optimal = (result.allocation.kept_bandwidth[served] for result in (printed, best))
                shortfalls.extend(1 - kept / optimal)
                losses.append(1 - printed.energy_efficiency / best.energy_efficiency)
        summary = percentile(shortfalls, 50), percentile(losses, 50), percentile(losses, 100)
        table.add_row(f"{xi:g}", f"{len(losses):,}", *summary)
    return table


def stopping_test(draws: int, seed: int) -> Table:
    columns = ("P_max", "Feasible draws", "Median loss", "Worst loss")
    table = Table(*columns, title="Algorithm 1: stopping after the first round, from q = 1", box=box.MARKDOWN)
    for dbm in (20, 30, 40):
        histories = [
            spt.allocate(scenario, best.served, "ellipsoid").history
            for scenario, best in feasible_draws(draws, seed, max_power=10 ** (dbm / 10 - 3))
        ]
        losses = [1 - history[0] / history[-1] for history in histories]
        table.add_row(f"{dbm} dBm", f"{len(losses):,}", percentile(losses, 50), percentile(losses, 100))
    return table


def algorithm_2(scenario: spt.Scenario, *, screen: bool = False) -> float:
    """Return the efficiency that the printed listing reaches, counting an infeasible set as 0.

    With ``screen``, try only MUs whose trading efficiency beats the current efficiency, as the paper's text says.
    """

    def efficiency(served: list[int]) -> float:
        result = spt.allocate(scenario, served)
        return 0.0 if result.status == "infeasible" else result.energy_efficiency

    trading = spt.trading_efficiency(scenario)
    served, current = [], efficiency([])
    for mu in np.argsort(-trading, kind="stable"):
        if (not screen or trading[mu] > current) and (candidate := efficiency([*served, mu])) > current:
            served, current = [*served, mu], candidate
    return current


def infeasible_start(draws: int, seed: int) -> Table:
    columns = ("R_min", "Feasible draws", "Empty set infeasible", "Finds nothing", "Finds a worse set", "Worst loss")
    table = Table(*columns, title="Algorithm 2 as printed, counting a set that misses C4 as 0", box=box.MARKDOWN)
    for mbps in (1, 15, 20, 25):
        bad_starts, losses = [], []
        for scenario, best in feasible_draws(draws, seed, min_rate=mbps * 1e6):
            bad_starts.append(spt.allocate(scenario, []).status == "infeasible")
            if listed := algorithm_2(scenario):
                losses.append(1 - listed / best.energy_efficiency)
        counts = len(bad_starts), sum(bad_starts), len(bad_starts) - len(losses), sum(loss > TIE for loss in losses)
        table.add_row(f"{mbps} Mbit/s", *(f"{count:,}" for count in counts), percentile(losses, 100))
    return table


def screening(draws: int, seed: int) -> Table:
    columns = ("R_min", "Feasible draws", "Optimum serves such an MU", "Screening does worse", "Does better")
    table = Table(*columns, "Worst shortfall", title="MUs below the cell's own efficiency", box=box.MARKDOWN)
    for mbps in (1, 15, 20):
        below, shortfalls = [], []
        for scenario, best in feasible_draws(draws, seed, min_rate=mbps * 1e6):
            trading = spt.trading_efficiency(scenario)
            # NaN compares false, so an MU without which there is no solution is not counted.
            below.append(
                any(
                    trading[mu] < spt.allocate(scenario, set(best.served) - {mu}).energy_efficiency
                    for mu in best.served
                )
            )
            if listed := algorithm_2(scenario):
                shortfalls.append(1 - algorithm_2(scenario, screen=True) / listed)
        counts = len(below), sum(below), sum(s > TIE for s in shortfalls), sum(s < -TIE for s in shortfalls)
        table.add_row(f"{mbps} Mbit/s", *(f"{count:,}" for count in counts), percentile(shortfalls, 100))
    return table


ERRATA = {
    "theorem-2": theorem_2,
    "stopping-test": stopping_test,
    "infeasible-start": infeasible_start,
    "screening": screening,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("erratum", nargs="?", choices=ERRATA, help="the one to measure (default: all)")
    parser.add_argument("--draws", type=int, default=1000, help="draws for each row (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name in [arguments.erratum] if arguments.erratum else ERRATA:
        Console(width=140).print(ERRATA[name](arguments.draws, arguments.seed))


if __name__ == "__main__":
    main()
