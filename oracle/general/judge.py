"""Verdicts on an answer and on an optimal value."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .breaches import binding, told_apart
from .completion import check_part
from .model import Model, quietly
from .numbers import Array
from .scales import value_scale
from .search import search
from .sizes import Sizes
from .solving import NO_OPTIMUM, UNBOUNDED, best_found, conflict, false_constant, not_convex
from .tolerances import EDGE, ROUNDING, SMALLEST, TOLERANCE
from .trial import Trial, rounding_of_value
from .verdict import Verdict


@quietly
def check_point(model: Model, point: Mapping[str, Array], tolerance: float = TOLERANCE, exact: bool = False) -> Verdict:
    """Judge an answer: finite values by name, each in its variable's shape. Variables left out are completed.

    With ``exact``, each entry too must be within the tolerance of an optimum.
    """
    answer = {name: np.asarray(value).reshape(model.variables[name].shape) for name, value in point.items()}
    if any(layout.name not in answer for layout in model.layouts):
        return check_part(model, answer, tolerance, exact)
    return Trial(model, model.place(answer), tolerance).verdict(answer, exact)


@quietly
def check_value(model: Model, value: float, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a claimed optimal value. One that is too good fails, as does one that is too poor."""

    def there_is_none(cause: str) -> Verdict:
        return Verdict("failed", "optimal", f"it gives the value {value:.6g}, but {cause}", 1.0)

    if false := false_constant(model):
        return there_is_none(f"no point meets {false}")
    found, obstacle = best_found(model)
    if found.status == "infeasible" and not obstacle and found.way_in:
        if found.way_in.share > EDGE:
            return there_is_none(conflict(found.way_in))
        found = search(model.program, model.proof.is_geometric, leeway=EDGE)
    if found.status == "unbounded":
        return there_is_none(UNBOUNDED)
    if not found.optimum:
        return Verdict("inconclusive", "optimal", not_convex(obstacle) if obstacle else NO_OPTIMUM)
    best = model.program.at(found.optimum.point.unknowns, tight=True, limits=True)
    sizes, scale = Sizes.of(best), value_scale(best)
    loss = model.sign * float(value - model.objective(best))
    noise = ROUNDING * (abs(value) + sizes.terms[0]) + EDGE * sizes.spread(sizes.natural)[0] * (scale < abs(loss))
    allowed = tolerance * scale + rounding_of_value(found.optimum) + 2 * found.optimum.gap + noise + SMALLEST
    share, (ours, theirs) = abs(loss) / max(scale, SMALLEST), told_apart(value, model.objective(best))
    verdict = Verdict(
        "passed",
        "optimal",
        "it is the optimal value",
        min(share, tolerance),
        point=model.values(best),
        binding=binding(model, best),
        digits=float(np.clip(-np.log10(abs(loss) / max(abs(value), scale, SMALLEST) + 1e-16), 0, 16)),
    )
    if loss > allowed or (loss < -allowed and not obstacle):
        message = f"it gives the value {ours}, but {'a feasible point has' if obstacle else 'the optimum is'} {theirs}"
        return replace(verdict, outcome="failed", message=message, amount=share, better=verdict.point)
    if obstacle:
        message = f"it gives the value {ours} and the best local optimum found is {theirs}, but {not_convex(obstacle)}"
        return replace(verdict, outcome="inconclusive", message=message)
    return verdict
