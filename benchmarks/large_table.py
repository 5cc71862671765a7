"""Time and memory of ``spt-cvx solve`` on a table of 100,000 draws, against merely splitting it with ``csv``.

python benchmarks/large_table.py [--draws N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from timing import duration, print_table

import spt_cvx as spt

SPLIT = "import collections, csv, sys; collections.deque(csv.reader(open(sys.argv[1])), 0)"
LOAD = "import sys, spt_cvx; spt_cvx.load_scenario(sys.argv[1])"
# MUs, SUs and decimals: the most rows that fit the limit of 64 MiB, and the most distinct numbers.
TABLES = ((5, 5, 2), (4, 3, 15))


def write_table(path: Path, draws: int, mus: int, sus: int, decimals: int) -> None:
    """Write a row for each link of each draw."""
    batch = spt.ChannelModel(mu_count=mus, su_count=sus).draw_batch(draws)
    links = [f",{su}" for su in range(sus)] + [f"{mu}," for mu in range(mus)]
    links += [f"{mu},{su}" for mu in range(mus) for su in range(sus)]
    gains = 10 * np.log10(np.hstack([batch.su_gain, batch.mu_gain, batch.cross_gain.reshape(draws, -1)]))
    with path.open("w") as file:
        file.write("scenario,mu,su,gain_db\n")
        for draw, row in enumerate(gains):
            file.writelines(f"{draw},{link},{gain:.{decimals}f}\n" for link, gain in zip(links, row, strict=True))


def measure(*words: object) -> tuple[float, float, int]:
    """Run Python, and return its wall time and CPU time in seconds and its peak memory in bytes."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):  # 3: some draws have no solution.
        raise RuntimeError(f"{words} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100_000)
    draws = parser.parse_args().draws
    rows = []
    # A child's peak memory starts at its parent's, so the tables are made in another process.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        path, output = Path(folder, "links.csv"), Path(folder, "result.csv")
        solve = ("-m", "spt_cvx", "solve", path, "-o", output)
        writer.submit(write_table, path, 10, *TABLES[0]).result()
        measure(*solve[:-1], output.with_suffix(".mat"))  # Compiling is done once on a machine, and is not counted.
        for mus, sus, decimals in TABLES:
            writer.submit(write_table, path, draws, mus, sus, decimals).result()
            table = f"K = {mus}, N = {sus}, {decimals} decimals: {path.stat().st_size / 1e6:.0f} MB"
            runs = {
                "csv.reader": ("-c", SPLIT, path),
                "load_scenario": ("-c", LOAD, path),
                "solve -o result.csv": solve,
                "solve -o result.mat": (*solve[:-1], output.with_suffix(".mat")),
            }
            figures = {name: measure(*words) for name, words in runs.items()}
            for name, (wall, cpu, peak) in figures.items():
                ratio = f"{cpu / figures['csv.reader'][1]:.1f}"
                rows.append((table, name, duration(wall), duration(cpu), ratio, f"{peak / 1e6:.0f} MB"))
    print_table(("Table", "Run", "Wall time", "CPU time", "CPU / csv.reader", "Peak memory"), rows)


if __name__ == "__main__":
    main()
