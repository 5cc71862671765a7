"""How often a conic solver's word is wrong on the catalogue's models, written in SI units and left unscaled.

Each solver runs through CVXPY at its default settings, on the entries that CVXPY accepts. The truth is the entry's
closed form, where the judge passes it. "Off" means that the solver said "optimal", and that the objective at its point
is more than 1% from the optimum. A point that looks better than the optimum breaks a constraint.
"""

import argparse
import contextlib
import io
import warnings
from collections import Counter
from typing import Any

import cvxpy as cp
import numpy as np
from timing import print_table

import spt_cvx as spt

OFF = 0.01
COLUMNS = ("Optimal, within 1%", "Optimal, but off", "Infeasible or unbounded", "Inaccurate or failed")


def draw(entry: spt.catalogue.Entry, random: np.random.Generator) -> dict[str, Any]:
    """Spread each input evenly over the decades of its range, or over the range itself if that reaches 0."""
    lengths, example = {name: random.integers(low, high + 1) for name, (low, high) in entry.sizes.items()}, {}
    for name, one in entry.ranges.items():
        share = random.random([lengths.get(length, length) for length in one.shape])
        value = one.low * (one.high / one.low) ** share if one.low > 0 else one.low + (one.high - one.low) * share
        value = np.round(value).astype(int) if one.integer else value
        example[name] = value * np.exp(2j * np.pi * random.random(share.shape)) if one.complex else value
    return example


def optimum(claim: spt.Claim, example: dict[str, Any]) -> float | None:
    """Return the objective at the closed form, if the judge passes it."""
    problem = claim.model(**example)
    if claim.gives == "value" or problem.is_mixed_integer() or not problem.is_dcp():
        return None
    try:
        verdict = spt.check_point(problem, claim.closed_form(**example))
    except spt.InfeasibleError:
        return None
    if verdict.outcome != "passed":
        return None
    for variable in problem.variables():
        variable.value = variable.project(verdict.point[variable.name()])
    return float(problem.objective.value)


def grade(problem: cp.Problem, solver: str, truth: float) -> str:
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            problem.solve(solver)
    except cp.SolverError:
        return COLUMNS[3]
    if problem.status == cp.OPTIMAL:
        return COLUMNS[0] if abs(problem.value - truth) <= OFF * abs(truth) else COLUMNS[1]
    return COLUMNS[2] if problem.status in (cp.INFEASIBLE, cp.UNBOUNDED) else COLUMNS[3]


def main() -> None:
    installed = [name for name in ("CLARABEL", "ECOS", "SCS") if name in cp.installed_solvers()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", type=int, default=50, help="for each entry")
    quick = [name for name in installed if name != "SCS"]
    parser.add_argument("--solvers", nargs="+", type=str.upper, choices=installed, default=quick, help="SCS is slow")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: dict[str, dict[str, Counter[str]]] = {solver: {} for solver in arguments.solvers}
    for name, entry in spt.catalogue.entries().items():
        random = np.random.default_rng([arguments.seed, *name.encode()])
        for example in (draw(entry, random) for _ in range(arguments.examples)):
            truth = optimum(entry.claim, example)
            if not truth or not np.isfinite(truth):  # An optimum of 0 has no 1%.
                continue
            for solver in arguments.solvers:
                problem = entry.claim.model(**example)
                if solver != "ECOS" or not needs_semidefinite_cone(problem):
                    counts[solver].setdefault(name, Counter())[grade(problem, solver, truth)] += 1
    rows = []
    for solver, by_entry in counts.items():
        total = sum(by_entry.values(), Counter[str]())
        off = sum(bool(one[COLUMNS[1]]) for one in by_entry.values())
        rows.append((solver, str(total.total()), *(str(total[one]) for one in COLUMNS), f"{off} of {len(by_entry)}"))
    print_table(("Solver", "Feasible models", *COLUMNS, "Entries with one off"), rows)


def needs_semidefinite_cone(problem: cp.Problem) -> bool:
    """ECOS has none, and is not to blame for that."""
    return bool(problem.get_problem_data("SCS")[0]["dims"].psd)


if __name__ == "__main__":
    main()
