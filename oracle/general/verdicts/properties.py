"""The verdict on a claim that some optimum meets further constraints."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from ..model.tolerances import ROUNDING, TOLERANCE
from .breaches import allowed_breaches, told_apart
from .inquiry import Inquiry, widened
from .model import Model, in_balls
from .solving import optimise, proved_optimum, solution_of
from .trial import Trial
from .verdict import Verdict


def _extended(model: Model, constraints: Sequence[Any]) -> Model:
    problem = model.problem
    known = {variable.id for variable in problem.variables()}
    for constraint in constraints:
        if strangers := [one.name() for one in constraint.variables() if one.id not in known]:
            raise ValueError(f"the property has the variable {strangers[0]}, which is not one of the model's")
    whole = cp.Problem(problem.objective, [*problem.constraints, *constraints])
    found = Model(whole, model.assume_convex, effort=model.effort, progress=model.progress)
    for block in found.graph.blocks:
        if any(block.constraint is one for one in constraints) and block.name.startswith("constraints["):
            block.name = "the property"
    return found


@in_balls
def check_property(model: Model, constraints: Sequence[Any], tolerance: float = TOLERANCE) -> Verdict:
    """Judge the claim that some optimum meets these constraints, to the tolerance. With none, it is inconclusive."""
    extended, inquiry = _extended(model, constraints), optimise(model)
    if (optimum := proved_optimum(inquiry)) is None:
        return Verdict("inconclusive", "property", solution_of(inquiry).message)
    values, allowance = model.values(optimum.sizes.entries), inquiry.allowance(optimum, tolerance**2)
    passed = inquiry.annotated(
        Verdict("passed", "property", "an optimum has it", point=values), inquiry.allowance(optimum, tolerance)
    )
    trial = Trial(extended, extended.entries(values), tolerance)
    if not extended.has_hidden_parts and (breach := trial.breach()) is None:
        return passed
    # Near a smooth optimum an error costs its square, so only a point as good as that counts as another optimum.
    program, is_property = extended.program, np.zeros(len(extended.program.low), bool)
    for span, block in zip(program.spans, extended.graph.blocks, strict=True):
        is_property[span] = any(block.constraint is one for one in constraints)
    others = Inquiry(extended, widened(program, allowed_breaches(extended, trial.sizes, tolerance) * is_property))
    shift = model.graph.objective.constant - extended.graph.objective.constant
    level = optimum.value + shift + allowance.loss + ROUNDING * allowance.size

    def is_reached() -> bool:
        return any(witness.value <= level for witness in others.evidence.witnesses)

    others.explore(lambda _: None if is_reached() else level, trial.sizes.entries)
    best = others.evidence.best
    point = extended.values(best.sizes.entries) if best else None
    if is_reached():
        return replace(passed, message="one of several optima has it", point=point)
    if not others.shows(level):
        return Verdict("inconclusive", "property", f"the optimum found lacks it, but {others.doubt()[0]}")
    message, amount = "the optimum lacks it", 1.0
    if (breach := trial.breach()) and breach.is_sure:
        message, amount = breach.message.replace("it", "the optimum", 1), breach.share
    if best:
        ours, theirs = told_apart(extended.objective(best.value), model.objective(optimum.value))
        message += f"; the best point that has the property gives {ours}, and the optimum {theirs}"
    else:
        message += "; so does every other optimum"
    return replace(passed, outcome="failed", message=message, amount=amount, better=values, point=point)
