"""Run `verify` on each wrong solver of tests/trading/wrong_solvers.py, on several seeds. Exits 1 if one passes."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

import spt_cvx as spt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.trading.wrong_solvers import WRONG


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--examples", type=int, default=200)
    arguments = parser.parse_args()

    columns = ("Wrong solver", "Check", "Seeds caught", "Fewest failures", "Users: median, most", "Most CPU (s)")
    table, missed = Table(*columns, box=box.MARKDOWN), 0
    for name, (solver, check) in WRONG.items():
        failures, users, seconds = [], [], []
        for seed in range(arguments.seeds):
            start = time.process_time()
            report = spt.verify(solver, arguments.examples, seed, workers=1)
            seconds.append(time.process_time() - start)
            failures.append(report.checks[check].failed)
            if report.counterexample:
                users.append(sum(report.counterexample.example.scenario.cross_gain.shape))
        missed += failures.count(0)
        size = f"{np.median(users):g}, {max(users)}" if users else "–"
        row = (name, check, str(np.count_nonzero(failures)), str(min(failures)), size, f"{max(seconds):.1f}")
        print(*row, file=sys.stderr)
        table.add_row(*row)
    Console(width=140).print(table)
    runs = len(WRONG) * arguments.seeds
    print(f"{len(WRONG)} wrong solvers: caught by the right check in {runs - missed} of {runs} runs")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
