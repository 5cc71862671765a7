"""The analytic solver beside the alternatives, in the paper's setting with K = N = 5. Run it on an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from baselines import slsqp
from matplotlib.figure import Figure
from scaling import Size, growth, look_alikes
from timing import duration, in_turn, peak_bytes, print_table

import spt_cvx as spt
from oracle.trading.charnes_cooper import CharnesCooper
from oracle.trading.solvers import installed

CONIC_SOLVERS = [name for name in ("ECOS", "Clarabel") if installed(name.lower())]
BATCH = "solve_batch, one core"


class Entry(NamedTuple):
    """A method's mean time for a scenario, and its relative error on each, NaN where it failed."""

    name: str
    seconds: float
    errors: np.ndarray


class ReSolver:
    """A Charnes-Cooper program for each number of MUs served, and the seconds inside the solver on each call."""

    def __init__(self, solver: str) -> None:
        self.program = cache(lambda mu_count: CharnesCooper(mu_count, 5, solver))
        self.inside: list[float] = []

    def __call__(self, scenario: spt.Scenario, served: tuple[int, ...]) -> float:
        solved = self.program(len(served)).solve(scenario, served)
        self.inside.append(solved.solver_seconds)
        return solved.energy_efficiency


def compare(batch: spt.ScenarioBatch, count: int) -> list[Entry]:
    """Time each method on the first scenarios. All but the first two are handed the best set of MUs for free."""
    cases = [(one, spt.solve(one)) for one in batch[:count]]
    optimum = np.array([spt.certify(one, best.served, best.allocation).upper_bound for one, best in cases])
    conic = {solver: ReSolver(solver.lower()) for solver in CONIC_SOLVERS}
    methods: dict[str, Callable[[spt.Scenario, tuple[int, ...]], float]] = {
        "spt.solve": lambda one, _: spt.solve(one).value,
        **{f"CVXPY re-solve, {solver}": method for solver, method in conic.items()},
        "SciPy SLSQP": slsqp,
        "Dinkelbach over 'ellipsoid'": lambda one, served: spt.allocate(one, served, "ellipsoid").value,
        "Dinkelbach over 'conic'": lambda one, served: spt.allocate(one, served, "conic").value,
    }
    runs, work = {BATCH: lambda: spt.solve_batch(batch, workers=1).value}, {BATCH: batch}
    for name, method in methods.items():
        # The fastest goes round more often, so that each is timed for long enough to warm the processor's caches.
        work[name] = todo = cases * (50 if name == "spt.solve" else 1)
        runs[name] = lambda method=method, todo=todo: np.array([method(one, best.served) for one, best in todo])
    errors = {
        name: abs(run()[:count] / optimum - 1) for name, run in runs.items()
    }  # This round also builds and compiles.
    times = in_turn(runs)
    entries = [Entry(name, times[name] / len(work[name]), errors[name]) for name in runs]
    for solver, method in conic.items():
        inside = np.median(np.nanmean(np.reshape(method.inside, (-1, count)), axis=1))
        entries.append(Entry(f"Inside {solver}", inside, errors[f"CVXPY re-solve, {solver}"]))
    return sorted(entries, key=lambda entry: entry.seconds)


def print_comparison(entries: list[Entry]) -> None:
    def row(name: str, mean: float, errors: np.ndarray) -> list[str]:
        ratios = [f"{mean / ours.seconds:,.0f}" if mean >= ours.seconds else "" for ours in entries[:2]]
        return [name, duration(mean), *ratios, f"{np.nanmax(errors):.0e}", str(np.isnan(errors).sum())]

    columns = ("Method", "Time a scenario", "× solve_batch", "× spt.solve", "Worst error", "Failures")
    print_table(columns, [row(*entry) for entry in entries])


def print_regimes(batch: spt.ScenarioBatch) -> None:
    free, most = spt.solve_batch(batch), spt.solve_batch(batch, objective="throughput")
    runs = {
        "The paper's setting": (batch, {}),
        "C1 binds: half the power wanted": (batch.replace(max_power=free.transmit_power / 2), {}),
        "C1 binds: 10 dBm": (batch.replace(max_power=0.01), {}),
        "C4 binds: halfway to the most throughput": (batch.replace(min_rate=(free.rate + most.rate) / 2), {}),
        "Throughput": (batch, {"objective": "throughput"}),
        "No trading": (batch, {"selection": "none"}),
        "Algorithm 2": (batch[:50_000], {"selection": "greedy"}),
        "Exhaustive search": (batch[:50_000], {"selection": "exhaustive"}),
        "Two workers": (batch, {"workers": 2}),
    }
    calls = {name: partial(spt.solve_batch, rows, **{"workers": 1} | more) for name, (rows, more) in runs.items()}
    times = {name: taken / len(runs[name][0]) for name, taken in in_turn(calls, rounds=11).items()}
    first = next(iter(times.values()))
    rows_printed = [(name, duration(each), f"{each / first:.2f}") for name, each in times.items()]
    print_table(("solve_batch", "Time a scenario", "× the first"), rows_printed)


def print_costs(batch: spt.ScenarioBatch) -> None:
    gains = {name: getattr(batch, name) for name in ("su_gain", "mu_gain", "cross_gain")}
    size = sum(gain.nbytes for gain in gains.values())
    peak = size + peak_bytes(lambda: spt.solve_batch(spt.ScenarioBatch(**gains)).status)
    rows = [(f"Peak memory of {len(batch):,} scenarios, input included", f"{peak / size:.2f} × {size / 1e6:.0f} MB")]
    first_batch = "import spt_cvx as spt; spt.solve_batch(spt.ChannelModel().draw_batch(1))"
    with tempfile.TemporaryDirectory() as empty:
        for name, words in (
            ("spt-cvx solve, first run", ("-m", "spt_cvx", "solve")),
            ("spt-cvx solve, cached", ("-m", "spt_cvx", "solve")),
            ("solve_batch, first run", ("-c", first_batch)),
            ("import spt_cvx", ("-c", "import spt_cvx")),
        ):
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": empty}
            subprocess.run([sys.executable, *words], env=environment, capture_output=True, check=True)
            rows.append((name, duration(time.perf_counter() - start)))
    print_table(("Cost", "Measured"), rows)


def plot(entries: list[Entry], by_mus: list[Size], by_sus: list[Size], path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    methods, sizes = figure.subplots(1, 2)
    entries = entries[::-1]
    bars = methods.barh([entry.name for entry in entries], [entry.seconds for entry in entries], color="0.6", log=True)
    methods.bar_label(
        bars, [f"{duration(mean)}, error {np.nanmax(errors):.0e}" for _, mean, errors in entries], padding=3
    )
    methods.set(
        xlabel="Time for one scenario (s)", title="K = N = 5", xlim=(entries[-1].seconds / 10, entries[0].seconds * 1e3)
    )
    for name, counts, group, marker in (
        ("K MUs, N = 20", [size.mu_count for size in by_mus], by_mus, "o"),
        ("N SUs, K = 20", [size.su_count for size in by_sus], by_sus, "s"),
    ):
        sizes.loglog(counts, [size.slack for size in group], f"k{marker}-", label=f"{name}, budget slack")
        sizes.loglog(counts, [size.binding for size in group], f"k{marker}--", mfc="w", label=f"{name}, budget binding")
    sizes.set(xlabel="K or N", ylabel="Time to a proved optimum (s)", title="Exact selection")
    sizes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="scenarios in the batch")
    parser.add_argument("--compared", type=int, default=100, help="scenarios that every method solves")
    parser.add_argument("--plot", type=Path, default=Path(__file__).parent / "results" / "speed.png")
    arguments = parser.parse_args()
    batch = spt.ChannelModel().draw_batch(arguments.rows, seed=0)
    entries = compare(batch, min(arguments.compared, arguments.rows))
    print_comparison(entries)
    print_regimes(batch)
    by_mus, by_sus = growth()
    look_alikes()
    print_costs(batch)
    plot(entries, by_mus, by_sus, arguments.plot)
    print(f"Plotted in {arguments.plot}")


if __name__ == "__main__":
    main()
