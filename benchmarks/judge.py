"""How often the general judge is wrong or undecided. Exits 1 if it ever is.

Right formulas are those of the catalogue, and of any files given. Such a file has a dict EXPECTED, from the name of
each of its claims to "pass" or "fail". The models of tests/oracle/general/models.py have no formula:
their optimum is found, and then judged as it is and when moved.
"""

import argparse
import runpy
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timing import print_table

import spt_cvx as spt

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.oracle.general.models import MODELS
from tests.oracle.general.trials import draw, expected_verdicts

EXAMPLES_FOR_A_SLIP = 200


def claims(files: list[str]) -> dict[str, tuple[spt.Claim, bool]]:
    """Return each claim by name, and whether it is right."""
    found = {}
    for name, entry in spt.catalogue.entries().items():
        found[name] = entry.claim, True
        found |= {f"{name}:{slip}": (claim, False) for slip, claim in entry.slips.items()}
    for file in files:
        names = runpy.run_path(file)
        wanted = {name: outcome for name, outcome in names["EXPECTED"].items() if outcome in ("pass", "fail")}
        found |= {f"{Path(file).name}:{name}": (names[name], outcome == "pass") for name, outcome in wanted.items()}
    return found


def run_claim(files: list[str], name: str, examples: int, seed: int) -> Counter[str]:
    (claim, is_right), start = claims(files)[name], time.process_time()
    report = spt.verify(claim, examples if is_right else EXAMPLES_FOR_A_SLIP, seed, workers=1)
    totals = report.totals
    if not is_right:
        print(f"{name}: {'caught' if report.counterexample else 'MISSED'}", file=sys.stderr)
        return Counter({"wrong formulas": 1, "wrong formulas missed": int(report.counterexample is None)})
    print(f"{name}: {totals}, {time.process_time() - start:.0f} s", file=sys.stderr)
    if totals.failed or totals.inconclusive:
        print(report, file=sys.stderr)
    counts = {"right answers": report.examples, "false alarms": totals.failed, "inconclusive": totals.inconclusive}
    return Counter({"right formulas": 1, **counts})


def run_model(name: str, draws: int, seed: int) -> Counter[str]:
    counts = Counter[str]()
    for number in range(seed, seed + draws):
        for what, verdict, right in expected_verdicts(draw(name, number), number):
            counts["right answers"] += right == {"passed"}
            counts["wrong answers"] += right == {"failed"}
            if verdict.outcome not in right:
                counts[
                    {"passed": "wrong answers missed", "failed": "false alarms"}.get(verdict.outcome, "inconclusive")
                ] += 1
                print(f"{name}, draw {number}, {what}: {verdict.outcome}: {verdict.message}", file=sys.stderr)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE")
    parser.add_argument("--examples", type=int, default=100_000, help="in all, over the right formulas")
    parser.add_argument("--draws", type=int, default=25, help="of each model without a formula")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="default: one for each core")
    arguments = parser.parse_args()
    files, seed, named = arguments.files, arguments.seed, claims(arguments.files)
    each = -(-arguments.examples // sum(is_right for _, is_right in named.values()))
    with ProcessPoolExecutor(arguments.workers) as pool:
        of_claims = [pool.submit(run_claim, files, name, each, seed) for name in named]
        of_models = [pool.submit(run_model, name, arguments.draws, seed) for name in MODELS]
        totals = [sum((job.result() for job in jobs), Counter[str]()) for jobs in (of_claims, of_models)]
    faults = ("false alarms", "inconclusive", "wrong formulas missed", "wrong answers missed")
    rows = ("right formulas", "right answers", *faults[:2], "wrong formulas", faults[2], "wrong answers", faults[3])
    print_table(("", "Formulas", "Models alone"), [(row, *(f"{one[row]:,}" for one in totals)) for row in rows])
    return int(any(one[fault] for one in totals for fault in faults))


if __name__ == "__main__":
    sys.exit(main())
