"""Claims about a model: that an optimum has a property, and that it is convex."""

import cvxpy as cp
import numpy as np
import pytest

from spt_cvx._oracle.general import (
    Model,
    check_convex,
    check_property,
)
from tests.oracle.general.known import KNOWN, water_filling
from tests.oracle.general.models import free, least

PROPERTIES = {
    "the budget binds": ("water-filling", lambda x: [cp.sum(x) == 3], "passed", "an optimum has it"),
    "an order": ("water-filling", lambda x: [x[0] >= x[1], x >= 1], "passed", "an optimum has it"),
    "the wrong order": ("water-filling", lambda x: [x[0] <= x[1]], "failed", "the optimum breaks the property"),
    "nearly": ("water-filling", lambda x: [x[0] == 2.0001], "failed", "the optimum breaks the property"),
    "no point has it": ("water-filling", lambda x: [x[0] >= 4], "failed", "the optimum breaks the property"),
    "one optimum": ("sphere", lambda x: [x[1] >= 0.5], "passed", "has it"),
    "the other": ("sphere", lambda x: [x[1] <= -0.5], "passed", "has it"),
    "only a local optimum": ("two links", lambda x: [x[1] == 0], "failed", "the optimum breaks the property"),
    "whole numbers": ("knapsack", lambda x: [x[0] == 1], "failed", "the optimum breaks the property"),
    "no optimum": ("ray", lambda x: [x[0] >= 0], "inconclusive", "the model is unbounded"),
}
CONVEXITY = {
    **dict.fromkeys(["linear", "water-filling", "disc", "kinks", "semidefinite", "geometric"], "passed"),
    **dict.fromkeys(["outage", "two links", "waves", "sphere", "quotient", "knapsack", "whole"], "failed"),
}


@pytest.mark.parametrize(("name", "limits", "outcome", "message"), PROPERTIES.values(), ids=PROPERTIES)
def test_a_property_passes_if_some_optimum_has_it(name, limits, outcome, message):
    model = Model(KNOWN[name].problem(), effort=5000)
    verdict = check_property(model, limits(model.variables["x"]))
    assert (verdict.outcome, verdict.check) == (outcome, "property"), verdict.message
    assert message in verdict.message
    if outcome == "failed":
        assert verdict.better["x"] == pytest.approx(KNOWN[name].best, abs=1e-9)


def test_a_property_may_not_bring_variables_of_its_own():
    with pytest.raises(ValueError, match="the property has the variable z, which is not one of the model's"):
        check_property(Model(water_filling()), [free("z") >= 0])


def is_refuted_by(problem, chord):
    """Ask CVXPY whether both ends are feasible, and the midpoint infeasible or above the chord."""
    (x,), costs, are_feasible = problem.variables(), [], []
    for point in chord:
        x.save_value(point["x"])
        is_whole = not (x.attributes["integer"] or x.attributes["boolean"]) or (point["x"] % 1 == 0).all()
        are_feasible.append(is_whole and all(np.max(one.violation()) < 1e-9 for one in problem.constraints))
        with np.errstate(all="ignore"):
            costs.append(problem.objective.value * (1 if isinstance(problem.objective, cp.Minimize) else -1))
    return are_feasible[0] and are_feasible[2] and (not are_feasible[1] or 2 * costs[1] > costs[0] + costs[2])


@pytest.mark.parametrize(("name", "outcome"), CONVEXITY.items())
def test_convexity_passes_by_the_rules_and_fails_by_a_chord(name, outcome):
    problem = KNOWN[name].problem()
    verdict = check_convex(Model(problem, effort=5000))
    assert (verdict.outcome, verdict.check) == (outcome, "convex"), verdict.message
    if outcome == "failed":
        first, middle, last = (point["x"] for point in verdict.chord)
        assert middle == pytest.approx((first + last) / 2)
        assert is_refuted_by(problem, verdict.chord)


def test_a_convex_model_that_the_rules_cannot_show_is_inconclusive():
    x = free("x", bounds=[-3, 3])
    verdict = check_convex(Model(least(cp.square(x) + cp.nlp.sin(x))))
    assert verdict.outcome == "inconclusive"
    assert verdict.message.endswith("because of sin(x) in the objective")
