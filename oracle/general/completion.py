"""The verdict on some of the variables, with the others at their best for them."""

from dataclasses import replace

from . import numbers
from .interior import from_data
from .model import Model, Variables
from .newton import is_smooth
from .program import Point
from .search import Found, search
from .solving import best_found, false_constant
from .tolerances import CLOSE, ROUNDING
from .trial import Trial
from .verdict import Verdict


def _completed(model: Model, answer: Variables, rest: Model, values: Point) -> Point:
    """Return the point that has the answer's values, and takes the other variables from a point of ``rest``."""
    entries = model.place(answer).entries.copy()
    left_out = ([layout for layout in one.layouts if layout.name not in answer] for one in (model, rest))
    for ours, theirs in zip(*left_out, strict=True):
        for target, source in ((ours.real, theirs.real), (ours.imag, theirs.imag)):
            entries[target] = numbers.precise(values.entries[source])
    return model.program.at(entries[model.program.unknowns], tight=True, limits=True)


def _off_the_edge(model: Model, answer: Variables, found: Found) -> Variables:
    """Move the answer inwards by a hair if the model has only a limit there, as t·exp(l/t) has at t = 0."""
    inside = model.program.at(numbers.doubles(found.way_in.inside) if found.way_in else from_data(model.program))
    if is_smooth(_completed(model, answer, model, inside)):
        return answer
    return {name: value + 10 * ROUNDING * (model.values(inside)[name] - value) for name, value in answer.items()}


def _best_rest(rest: Model, tolerance: float) -> tuple[Point, bool]:
    """Return the best values of the other variables, or the least infeasible, and whether that is proved."""
    found = search(rest.program, rest.proof.is_geometric, leeway=tolerance)
    if best := found.optimum or (found.way_in and found.way_in.least):
        point = best.point
    else:
        point = found.trail[-1] if found.trail else rest.program.at(from_data(rest.program))
    is_proved = found.status != "unknown" and (rest.assume_convex or not rest.proof.obstacle)
    return point, is_proved or bool(false_constant(rest))


def check_part(model: Model, answer: Variables, tolerance: float, exact: bool) -> Verdict:
    found = best_found(model)[0]
    optimum = found.optimum
    borrowed = _completed(model, answer, model, optimum.point) if optimum else None
    if optimum and borrowed and Trial(model, borrowed, tolerance).is_at(optimum.point):
        verdict = Trial(model, borrowed, CLOSE * tolerance).verdict(answer, exact=False)
        if verdict.outcome != "failed":
            return verdict
    fixed = _off_the_edge(model, answer, found)
    rest = Model(model.problem, model.assume_convex, fixed)
    values, is_proved = _best_rest(rest, tolerance)
    point = _completed(model, fixed, rest, values)
    verdict = replace(Trial(model, point, tolerance).verdict(fixed, exact), point=model.values(point) | answer)
    if verdict.outcome != "failed":
        return verdict
    if borrowed and (second := Trial(model, borrowed, tolerance).verdict(answer, exact)).outcome != "failed":
        return second
    names = ", ".join(layout.name for layout in rest.layouts if layout.name)
    if not is_proved:
        message = f"the judge could not find the best {names} for this answer"
        return replace(verdict, outcome="inconclusive", message=message)
    return replace(verdict, message=f"with the best {names} for it, {verdict.message}") if names else verdict
