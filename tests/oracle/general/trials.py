"""Put the judge's verdicts on one problem to the test, against each other."""

import numpy as np

from spt_cvx._oracle.general import Model, check_infeasible, check_point, check_value, solve
from tests.oracle.general.models import MODELS


def draw(name, seed):
    return MODELS[name](np.random.default_rng([seed, len(name)]))


def expected_verdicts(problem, seed=0):
    """Yield what was judged, the verdict, and the outcomes that would be right."""
    model, random = Model(problem), np.random.default_rng(seed)
    best = solve(model)
    assert best.status in ("optimal", "infeasible"), best.message
    yield "no answer", check_infeasible(model), {"passed" if best.status == "infeasible" else "failed"}
    if best.status == "infeasible":
        return
    optimum = best.variables
    yield "the optimum", check_point(model, optimum, exact=True), {"passed"}
    noisy = {name: value * (1 + 1e-12 * random.normal(size=value.shape)) for name, value in optimum.items()}
    yield "the optimum with noise", check_point(model, noisy, exact=True), {"passed"}
    yield "its value", check_value(model, best.value), {"passed"}
    for factor in (0.97, 1.03):
        moved = {name: value * factor for name, value in optimum.items()}
        differs = abs(model.objective_at(moved) - best.value) > 1e-5 * abs(best.value)
        yield f"{factor} of it", check_point(model, moved), {"failed"} if differs else {"failed", "passed"}
    for name in optimum if len(optimum) > 1 else ():
        yield f"{name} alone", check_point(model, {name: optimum[name]}), {"passed"}
        yield f"0.9 of {name}", check_point(model, {name: 0.9 * optimum[name]}), {"failed", "passed"}
