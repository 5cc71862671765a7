"""The judge against HiGHS and Clarabel on random LPs and DCP models. Exits 1 on a fault, or if 0.5% are undecided.

Each model is solved, and a right, a worse and an infeasible answer to it are checked. An odd seed is the even seed
below it, rescaled exactly to radio scales. The solvers see only the natural one. An LP's reference is exact, from the
simplex method in rational numbers. Other disagreements are settled by evaluating both points with 60 digits:
"reference off" means that this bore the judge out, and "unsettled" that it bore out neither side.
"""

import sys
from statistics import median

import grading
from timing import duration

from tests.problems.comparison import compare
from tests.problems.findings import Finding
from tests.problems.random_models import FAMILIES, draw

UNDECIDED_SHARE = 0.005
SOLVER = "the solver"


def with_solver(family: str, seed: int) -> list[Finding]:
    known, written = draw(family, seed)
    findings = compare(known, written, seed)
    return findings if known.solver_agrees else [*findings, Finding(SOLVER, "right", "it failed or was wrong", 0.0)]


def show(family: str, seed: int) -> None:
    known, written = draw(family, seed)
    print(f"{written.problem}\n\n{known}\n\nUnits: variables {written.unit}, objective {written.factor}\n")
    print(*compare(known, written, seed), sep="\n")


def main() -> int:
    arguments = grading.parser(__doc__, FAMILIES, count=20_000).parse_args()
    if arguments.show:
        show(arguments.family[0], arguments.seed)
        return 0
    results = grading.run(with_solver, arguments)
    slips = {name: sum(found[-1].question == SOLVER for found in cases.values()) for name, cases in results.items()}
    times = {name: duration(median(found[0].seconds for found in cases.values())) for name, cases in results.items()}
    totals = grading.report(results, {"Solver wrong": {name: str(n) for name, n in slips.items()}, "Solve": times})
    return int(grading.has_faults(totals) or totals["undecided"] >= UNDECIDED_SHARE * totals.total())


if __name__ == "__main__":
    sys.exit(main())
