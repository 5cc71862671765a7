"""Temporary: the judge's new interface on top of the old judge. It goes when the new judge lands."""
# mypy: ignore-errors

from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from . import model as old
from .infeasibility import check_infeasible
from .judge import check_point as old_check_point
from .solving import best_found, solve
from .verdict import Verdict

DEFAULT_EFFORT = 100_000
SOLVERS = ("CLARABEL", "ECOS", "SCS")
Verdict.proof, Verdict.gap, Verdict.chord, Verdict.allowed_loss = "the KKT conditions", None, None, None


class JudgeFault(Exception):
    pass


class Model(old.Model):
    def __init__(self, problem, assume_convex=False, *, effort=DEFAULT_EFFORT, progress=None):
        super().__init__(problem, assume_convex)


@dataclass
class Opinion:
    outcome: str
    message: str


def _with(model, constraints):
    problem = model.problem
    return Model(cp.Problem(problem.objective, [*problem.constraints, *constraints]), model.assume_convex)


def _restricted(model, constraints, tolerance, check):
    best, ours = solve(model), solve(_with(model, constraints))
    if best.status != "optimal" or ours.status == "unknown":
        return Verdict("inconclusive", check, ours.message)
    if ours.status != "optimal":
        return Verdict("failed", check, "no feasible point meets it", 1, better=best.variables)
    return replace(old_check_point(model, ours.variables, tolerance), check=check, point=ours.variables)


def check_point(model, point, tolerance=1e-6, exact=False):
    if not any(map(np.ma.is_masked, point.values())):
        return old_check_point(model, point, tolerance, exact)
    given = {name: (~np.ma.getmaskarray(one), np.ma.filled(one, 0)) for name, one in point.items()}
    fixed = [model.variables[name][kept] == one[kept] for name, (kept, one) in given.items() if kept.any()]
    return _restricted(model, fixed, tolerance, "optimal")


def check_constraints(model, point, tolerance):
    verdict = old_check_point(model, point, tolerance)
    is_broken = verdict.outcome == "failed" and verdict.check == "constraints"
    return verdict if is_broken else replace(verdict, outcome="passed")


def check_feasible(model):
    verdict = check_infeasible(model)
    outcome = {"passed": "failed", "failed": "passed"}.get(verdict.outcome, "inconclusive")
    outcome = "passed" if "rounding" in verdict.message else outcome
    return replace(verdict, outcome=outcome, point=verdict.better, better=None, amount=float(outcome == "failed"))


def check_property(model, constraints, tolerance):
    if all(np.max(one.violation()) <= tolerance * np.max(np.abs(one.args[0].value)) for one in constraints):
        return Verdict("passed", "property", "")
    return _restricted(model, constraints, tolerance, "property")


def check_convex(model):
    if not model.proof.obstacle:
        return Verdict("passed", "convex", "")
    points = feasible_points(model, 8, 0)
    for a, b in ((a, b) for a in points for b in points):
        middle = {name: (a[name] + b[name]) / 2 for name in a}
        values = [model.objective_at(one) for one in (a, middle, b)]
        if model.sign * (2 * values[1] - values[0] - values[2]) > 1e-6 * max(map(abs, values)):
            verdict = Verdict("failed", "convex", f"the objective is {values} along a chord", 1)
            object.__setattr__(verdict, "chord", (a, middle, b))
            return verdict
    return Verdict("inconclusive", "convex", model.proof.obstacle)


@old.quietly
def feasible_points(model, count, seed):
    found, random = best_found(model)[0], np.random.default_rng(seed)
    if not found.optimum:
        return []
    best = model.values(found.optimum.point)
    points = [best, *({k: v * random.uniform(size=v.shape) for k, v in best.items()} for _ in range(count // 2))]
    return [one for one in points if check_constraints(model, one, 1e-9).outcome == "passed"]


def second_opinion(model, solver, tolerance):
    if not model.problem.is_dcp():
        return None
    problem, best = cp.Problem(model.problem.objective, model.problem.constraints), solve(model)
    try:
        value = problem.solve(solver)
    except Exception as error:
        return Opinion("failed", str(error))
    if best.value is None:
        return Opinion("undecided", "")
    agrees = np.isclose(value, best.value, rtol=1e-4, atol=1e-7)
    return Opinion("agreed" if agrees else "wrong", f"it gave {value:.6g}, and the optimum is {best.value:.6g}")
