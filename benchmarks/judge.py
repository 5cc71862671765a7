"""How often `spt.verify` is wrong or undecided on whole formulas. Exits 1 if it ever is.

The formulas are those of the catalogue with their slips, and those of tests/formulas.
"""

import argparse
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

from timing import print_table

import spt_cvx as spt

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import formulas

FAULTS = ("False alarms", "Inconclusive", "Wrong formulas missed")
ROWS = ("Right formulas", "Right answers", *FAULTS[:2], "Wrong formulas", FAULTS[2])


@cache
def claims() -> dict[str, tuple[spt.Claim, bool]]:
    """Return each claim by name, and whether it is right."""
    found = {}
    for name, entry in spt.catalogue.entries().items():
        found[name] = entry.claim, True
        found |= {f"{name}:{slip}": (claim, False) for slip, claim in entry.slips.items()}
    for name, (claim, outcome) in formulas.claims().items():
        if outcome != "refused":
            found[f"formulas/{name}"] = claim, outcome == "pass"
    return found


def run(name: str, examples: int, seed: int) -> Counter[str]:
    (claim, is_right), start = claims()[name], time.process_time()
    report = spt.verify(claim, examples, seed, workers=1)
    if not is_right:
        print(f"{name}: {'caught' if report.counterexample else 'MISSED'}", file=sys.stderr)
        return Counter({"Wrong formulas": 1, "Wrong formulas missed": int(report.counterexample is None)})
    totals = report.totals
    print(f"{name}: {totals}, {time.process_time() - start:.0f} s", file=sys.stderr)
    if totals.failed or totals.inconclusive:
        print(report, file=sys.stderr)
    counts = {"Right answers": report.examples, "False alarms": totals.failed, "Inconclusive": totals.inconclusive}
    return Counter({"Right formulas": 1, **counts})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TEXT", help="run only the formulas whose names hold one of these")
    parser.add_argument("--examples", type=int, default=1000, help="for each right formula")
    parser.add_argument("--slip-examples", type=int, default=200, help="for each wrong formula")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="default: one for each core")
    arguments = parser.parse_args()
    examples = {
        name: arguments.examples if is_right else arguments.slip_examples
        for name, (_, is_right) in claims().items()
        if any(text in name for text in arguments.names or [""])
    }
    if not examples:
        parser.error(f"no formula's name holds {' or '.join(arguments.names)}")
    with ProcessPoolExecutor(arguments.workers) as pool:
        jobs = [pool.submit(run, name, count, arguments.seed) for name, count in examples.items()]
        totals = sum((job.result() for job in jobs), Counter[str]())
    print_table(("", "Count"), [(row, f"{totals[row]:,}") for row in ROWS])
    return int(any(totals[fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
