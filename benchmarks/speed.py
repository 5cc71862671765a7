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
from charnes_cooper import CharnesCooper
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from matplotlib.figure import Figure
from scaling import Size, growth, look_alikes
from timing import duration, in_turn, peak_bytes, print_table

import spt_cvx as spt
from spt_cvx._oracle.trading.solvers import installed

CONIC_SOLVERS = [name for name in ("ECOS", "Clarabel") if installed(name.lower())]
BATCH, SINGLE, COMMAND = "`solve_batch`, one core", "`spt.solve`", "`spt-cvx solve`"
PLAIN, DRAWING = "The paper's setting", "Drawing, by `draw_batch`"
WALL_CLOCK = time.perf_counter

Row = tuple[str, str, str]  # What is measured, the figure, and a remark.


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
        SINGLE: lambda one, _: spt.solve(one).value,
        **{f"CVXPY re-solve, {solver}": method for solver, method in conic.items()},
        "SciPy SLSQP": slsqp,
        "Dinkelbach over 'ellipsoid'": lambda one, served: spt.allocate(one, served, "ellipsoid").value,
        "Dinkelbach over 'conic'": lambda one, served: spt.allocate(one, served, "conic").value,
    }
    runs, work = {BATCH: lambda: spt.solve_batch(batch, workers=1).value}, {BATCH: batch}
    for name, method in methods.items():
        # The fastest goes round more often, so that each is timed for long enough to warm the processor's caches.
        work[name] = todo = cases * (50 if name == SINGLE else 1)
        runs[name] = lambda method=method, todo=todo: np.array([method(one, best.served) for one, best in todo])
    # This round also builds and compiles.
    errors = {name: abs(run()[:count] / optimum - 1) for name, run in runs.items()}
    # The methods behind the main ratios get more rounds than the slow ones can afford.
    slow = {name: runs[name] for name in runs if name.startswith(("SciPy", "Dinkelbach"))}
    times = in_turn({name: runs[name] for name in runs if name not in slow}, rounds=11) | in_turn(slow, rounds=1)
    entries = [Entry(name, times[name] / len(work[name]), errors[name]) for name in runs]
    for solver, method in conic.items():
        # A solver reads the wall clock, so only each scenario's least time is free of other programs.
        inside = np.nanmean(np.reshape(method.inside, (-1, count)).min(axis=0))
        entries.append(Entry(f"Inside {solver}", inside, errors[f"CVXPY re-solve, {solver}"]))
    return sorted(entries, key=lambda entry: entry.seconds)


def comparison_rows(entries: list[Entry]) -> list[Row]:
    def remark(entry: Entry) -> str:
        failures = np.isnan(entry.errors).sum()
        ratio = f"{entry.seconds / entries[0].seconds:,.0f} × the first; error {np.nanmax(entry.errors):.0e}"
        return f"{ratio}; {failures} failed" if failures else ratio

    return [(entry.name, duration(entry.seconds), remark(entry)) for entry in entries]


def time_batches(batch: spt.ScenarioBatch) -> dict[str, float]:
    """Return the seconds for a scenario in each kind of batch, and for drawing one."""
    free, most = spt.solve_batch(batch), spt.solve_batch(batch, objective="throughput")
    tight, few = batch.replace(max_power=0.01), max(len(batch) // 20, 1)
    runs = {
        PLAIN: (batch, {}),
        "C1 binds, at half the power wanted": (batch.replace(max_power=free.transmit_power / 2), {}),
        "C1 binds, at 10 dBm": (tight, {}),
        "C4 binds, halfway to the most throughput": (batch.replace(min_rate=(free.rate + most.rate) / 2), {}),
        "Throughput": (batch, {"objective": "throughput"}),
        "No trading": (batch, {"selection": "none"}),
        "Algorithm 2": (batch, {"selection": "greedy"}),
        "Algorithm 2, at 10 dBm": (tight[: 5 * few], {"selection": "greedy"}),
        "Exhaustive search": (batch[:few], {"selection": "exhaustive"}),
    }
    for mu_count in (60, 120):
        wide = spt.ChannelModel(mu_count=mu_count).draw_batch(few)
        runs |= {f"K = {mu_count}": (wide, {}), f"K = {mu_count}, at 10 dBm": (wide.replace(max_power=0.01), {})}
    calls = {name: partial(spt.solve_batch, rows, workers=1, **more) for name, (rows, more) in runs.items()}
    calls[DRAWING], runs[DRAWING] = partial(spt.ChannelModel().draw_batch, len(batch)), (batch, {})
    times = {name: taken / len(runs[name][0]) for name, taken in in_turn(calls, rounds=11).items()}
    both = in_turn({"Two workers, by the wall clock": partial(spt.solve_batch, batch, workers=2)}, 11, WALL_CLOCK)
    return times | {name: taken / len(batch) for name, taken in both.items()}


def size_rows(sizes: list[Size], batch: spt.ScenarioBatch) -> list[Row]:
    rows = [
        (f"K = {k:,}, N = {n:,}", duration(slack), f"{duration(binding)} if C1 binds; {peak / 1e6:.2g} MB")
        for k, n, slack, binding, peak in sizes
        if max(k, n) >= 1000
    ]
    for spread in (0, 1e-3, 1e-1):
        rows.append((f"60 MUs alike to within {100 * spread:g}%", duration(look_alikes(spread)), "C1 binds"))
    gains = {name: getattr(batch, name) for name in ("su_gain", "mu_gain", "cross_gain")}
    size = sum(gain.nbytes for gain in gains.values())
    peak = size + peak_bytes(lambda: spt.solve_batch(spt.ScenarioBatch(**gains)).status)
    return [*rows, (f"Memory for a batch of {len(batch):,}", f"{peak / 1e6:.0f} MB", f"{peak / size:.2f} × its gains")]


def time_processes() -> tuple[dict[str, float], dict[str, float]]:
    """Return the seconds that new processes take, with an empty cache and then with a full one."""
    start = "import spt_cvx as spt; batch = spt.ChannelModel().draw_batch(1000); "
    programs = {
        "`import spt_cvx`": ("-c", "import spt_cvx"),
        COMMAND: ("-m", "spt_cvx", "solve"),
        "1,000 calls of `spt.solve`": ("-c", f"{start}[spt.solve(one) for one in batch]"),
        "`solve_batch` of 1,000": ("-c", f"{start}spt.solve_batch(batch)"),
    }
    with tempfile.TemporaryDirectory() as empty:
        run = partial(subprocess.run, env=os.environ | {"NUMBA_CACHE_DIR": empty}, capture_output=True, check=True)
        processes = {name: partial(run, [sys.executable, *words]) for name, words in programs.items()}
        return in_turn(processes, 1, WALL_CLOCK), in_turn(processes, 3, WALL_CLOCK)


def vector_instructions() -> str:
    """Name the widest vectors that Numba can use here."""
    features = get_host_cpu_features()
    names = {"avx512f": "AVX-512", "avx2": "AVX2", "neon": "NEON"}
    widest = next((name for feature, name in names.items() if features.get(feature)), "128-bit vectors")
    return f"{widest} on {get_host_cpu_name()}"


def plot(entries: list[Entry], by_mus: list[Size], by_sus: list[Size], path: Path) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    methods, sizes = figure.subplots(1, 2)
    entries = entries[::-1]
    names = [entry.name.replace("`", "") for entry in entries]
    bars = methods.barh(names, [entry.seconds for entry in entries], color="0.6", log=True)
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
    batches, (by_mus, by_sus), (first, later) = time_batches(batch[:200_000]), growth(), time_processes()
    groups = {
        "Methods, for each scenario": comparison_rows(entries),
        "Batches, for each scenario": [
            (name, duration(each), f"{each / batches[PLAIN]:.2f} × the first") for name, each in batches.items()
        ],
        "Sizes": size_rows(by_mus + by_sus, batch),
        "New processes": [(name, duration(later[name]), f"{duration(first[name])} the first time") for name in later],
    }
    rows = [row for title, group in groups.items() for row in [(f"**{title}**", "", ""), *group]]
    print_table((f"With {vector_instructions()}", "Measured", "Remark"), rows)
    plot(entries, by_mus, by_sus, arguments.plot)
    print(f"Plotted in {arguments.plot}")


if __name__ == "__main__":
    main()
