"""The judge on drawn non-convex and integer models. Exits 1 on a wrong verdict or a crash.

The reference is a dense grid with local polish, a closed form, or enumeration. Each model is solved, and its optimum
and a worse answer are checked; the worse one is the next best local optimum, where there is one. "Reference off" means
that the judge showed a feasible point that beats the reference. An odd seed is the even seed below it, at radio scales.
Times are medians of CPU time. If pyscipopt is installed, SCIP solves each model to the same gap, at natural scales.
"""

import sys
import time
from collections.abc import Iterable
from functools import partial
from importlib.util import find_spec
from statistics import median
from types import SimpleNamespace

import grading
import numpy as np
from timing import duration

from tests.problems.cases import Case, compare
from tests.problems.findings import Finding
from tests.problems.nonconvex import FAMILIES, draw

GAP = 1e-6
SCIP_AGREEMENT = 1e-4  # SCIP lets each constraint be broken by 1e-6, which can gain more than that.
SCIP = "SCIP"


def ask_scip(case: Case, seconds: float) -> Finding:
    """Time SCIP. It is no part of the judge's grade, so its own result goes in the detail."""
    import pyscipopt

    start, model = time.process_time(), pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "limits/time": seconds, "timing/clocktype": 1})
    low, high, is_whole = np.broadcast_arrays(case.low, case.high, case.is_whole)
    x = np.empty(len(low), object)
    for k in range(len(x)):
        x[k] = model.addVar(lb=low[k], ub=high[k], vtype="I" if is_whole[k] else "C")
    objective, at_most_zero, zero = case.formulas(x, SimpleNamespace(log=pyscipopt.log, fabs=abs))
    cost = model.addVar(lb=None)
    for constraint in (case.sign * objective <= cost, *(one <= 0 for one in at_most_zero), *(one == 0 for one in zero)):
        model.addCons(constraint)
    model.setObjective(cost)
    model.optimize()
    detail, least = model.getStatus(), case.evaluate(case.best)[0]
    if detail in ("optimal", "gaplimit"):
        agrees = abs(model.getObjVal() - least) <= SCIP_AGREEMENT * max(1, abs(least))
        detail = "agrees" if agrees else f"costs {model.getObjVal()!r}, where the reference has {least!r}"
    return Finding(SCIP, "right", detail, time.process_time() - start)


def examine(family: str, seed: int, scip_seconds: float) -> list[Finding]:
    case = draw(family, seed)
    return [*compare(case), ask_scip(case, scip_seconds)] if scip_seconds else compare(case)


def replies(cases: dict[int, list[Finding]], question: str) -> list[Finding]:
    return [finding for findings in cases.values() for finding in findings if finding.question == question]


def typical(findings: Iterable[Finding]) -> str:
    seconds = [finding.seconds for finding in findings]
    return duration(median(seconds)) if seconds else ""


def main() -> int:
    parser = grading.parser(__doc__, FAMILIES, count=20 * len(FAMILIES))
    parser.add_argument("--scip-seconds", type=float, default=5, help="SCIP's limit for a model; 0 leaves SCIP out")
    arguments = parser.parse_args()
    one = partial(examine, scip_seconds=arguments.scip_seconds if find_spec("pyscipopt") else 0)
    if arguments.show:
        case = draw(arguments.family[0], arguments.seed)
        print(case.problem, *case.answers(), *one(arguments.family[0], arguments.seed), sep="\n\n")
        return 0
    results = grading.run(one, arguments)
    columns = {
        f"Time: {question}": {family: typical(replies(cases, question)) for family, cases in results.items()}
        for question in ("right answer", "worse answer", "solve", SCIP)
    }
    by_scip = {family: replies(cases, SCIP) for family, cases in results.items()}
    columns["SCIP agrees"] = {
        family: str(sum(reply.detail == "agrees" for reply in found)) for family, found in by_scip.items() if found
    }
    return int(grading.has_faults(grading.report(results, columns)))


if __name__ == "__main__":
    sys.exit(main())
