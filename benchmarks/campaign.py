"""A long run of `verify` on each backend. Exits 1 if one fails, or if 0.1% of its examples are inconclusive.

A pinned conic solver that is inaccurate gives up rather than answer, so its trouble shows as inconclusive examples.
"""

import argparse
import sys
import time

from rich import box
from rich.console import Console
from rich.table import Table

import spt_cvx as spt

MOST_INCONCLUSIVE = 1e-3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backends", nargs="*", default=["analytic"], metavar="BACKEND")
    parser.add_argument("--examples", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="default: one for each core")
    arguments = parser.parse_args()

    columns = ("Backend", "Examples", "Tolerance", "Failed", "Inconclusive", "Worst gap", "Wall (s)", "Own CPU (s)")
    table, sound = Table(*columns, box=box.MARKDOWN), True
    for backend in arguments.backends:
        wall, cpu = time.perf_counter(), time.process_time()
        report = spt.verify(backend, arguments.examples, arguments.seed, workers=arguments.workers, progress=True)
        times = (f"{time.perf_counter() - wall:.0f}", f"{time.process_time() - cpu:.0f}")
        _, failed, inconclusive = report.totals
        counts = (f"{report.examples:,}", f"{report.tolerance:g}", str(failed), str(inconclusive))
        table.add_row(backend, *counts, "–" if report.worst_gap is None else f"{report.worst_gap:.1e}", *times)
        if failed or inconclusive:
            print(report, file=sys.stderr)
        sound &= report.passed and inconclusive < MOST_INCONCLUSIVE * report.examples
    Console(width=120).print(table)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
