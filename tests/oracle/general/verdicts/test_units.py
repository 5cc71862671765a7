"""No verdict changes with the units of a variable, a constraint or the objective, or with an added constant."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spt_cvx._oracle.general import Model, check_infeasible, check_point, solve
from tests.oracle.general.models import MODELS
from tests.oracle.general.trials import draw

ACCURACY = 1e-9  # of solve_model


def in_other_units(problem, factors):
    """Return the problem in random units, each variable's unit, and what maps the old objective to the new."""
    units, replaced = {}, {}
    for old in problem.variables():
        units[old.name()] = unit = next(factors)
        attributes = {key: value for key, value in old.attributes.items() if value is True}
        if old.bounds is not None:
            attributes["bounds"] = [side / unit for side in old.bounds]
        replaced[id(old)] = unit * cp.Variable(old.shape, name=old.name(), **attributes)

    def rescaled(constraint):
        unit = next(factors)
        return constraint.copy([unit * side.tree_copy(replaced) for side in constraint.args])

    factor = next(factors)
    constant = factor * next(factors)
    objective = problem.objective.copy([factor * problem.objective.expr.tree_copy(replaced) + constant])
    return cp.Problem(objective, [rescaled(one) for one in problem.constraints]), units, (factor, constant)


def compare_units(name, seed, decades):
    problem, random = draw(name, seed), np.random.default_rng(seed)
    other, units, (factor, constant) = in_other_units(problem, iter(10.0**decades))
    ours, theirs = Model(problem), Model(other)
    best, their_best = solve(ours), solve(theirs)
    assert best.status == their_best.status != "unknown"
    # Powers of 2 round nothing, so a problem with just one feasible point keeps it.
    unrounded = Model(in_other_units(problem, iter(2.0 ** np.round(decades * np.log2(10))))[0])
    assert check_infeasible(ours).outcome == check_infeasible(unrounded).outcome
    if best.status != "optimal":
        return
    # Converting the data rounds them, which is all that is left of an optimum of 0.
    rounding = 1e-13 * factor * abs(ours.objective_at({key: x / 2 for key, x in best.variables.items()}) - best.value)
    rounding += 1e-15 * factor * abs(ours.graph.objective.constant)  # The terms may cancel a constant.
    assert their_best.value == pytest.approx(factor * best.value + constant, rel=ACCURACY, abs=rounding)
    for error, exact in ((0, True), (1e-10, False), (1e-4, True), (0.03, False)):
        # No error may shrink by chance to between 1e-8 and 1e-6, where an optimum of 0 is held closer than others.
        shares = {key: error * random.uniform(0.1, 1) * random.choice([-1, 1]) for key in best.variables}
        point = {key: x * (1 + shares[key]) for key, x in best.variables.items()}
        converted = {key: x / units[key] for key, x in point.items()}
        first, second = check_point(ours, point, exact=exact), check_point(theirs, converted, exact=exact)
        assert first.outcome == second.outcome != "inconclusive", (error, first.message, second.message)


@pytest.mark.parametrize("name", MODELS)
@given(seed=st.integers(0, 1000), random=st.integers(0, 1000).map(np.random.default_rng))
@settings(max_examples=2)
def test_verdicts_hold_over_30_decades(name, seed, random):
    compare_units(name, seed, random.uniform(-15, 15, 20))
