"""What the rules call convex lies below its chords, and a range holds every value."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest

from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.functions.base import AFFINE, CONCAVE, CONVEX, UNKNOWN
from spt_cvx._oracle.general.model.graph import Form
from spt_cvx._oracle.general.model.tolerances import EDGE
from spt_cvx._oracle.general.rules.curvature import Curvature
from spt_cvx._oracle.general.rules.ranges import Ranges
from tests.oracle.general.expressions import drawn, feasible, read

pytestmark = [pytest.mark.usefixtures("_in_balls"), pytest.mark.filterwarnings("ignore")]

# a is in [0, 3], b in [0, 2] and c in [−2, 2].
RULES = {
    "affine": (lambda a, b, c: 2 * a - c + 1, AFFINE),
    "a sum": (lambda a, b, c: cp.exp(a) - cp.log(b), CONVEX),
    "a sum of opposites": (lambda a, b, c: cp.exp(a) + cp.log(b), UNKNOWN),
    "rising of convex": (lambda a, b, c: cp.exp(c**2), CONVEX),
    "rising of concave": (lambda a, b, c: cp.exp(-(c**2)), UNKNOWN),
    "falling of concave": (lambda a, b, c: cp.inv_pos(cp.log(2 + a)), CONVEX),
    "concave of concave": (lambda a, b, c: cp.log(cp.minimum(a, 2 + c)), CONCAVE),
    "a square of what is positive": (lambda a, b, c: (cp.exp(a) - 0.5) ** 2, CONVEX),
    "a square of what is negative": (lambda a, b, c: (cp.log(1 + a) - 2) ** 2, CONVEX),
    "a square of what changes sign": (lambda a, b, c: (c**2 - 1) ** 2, UNKNOWN),
    "a reciprocal above 0": (lambda a, b, c: 1 / (4 - a), CONVEX),
    "a reciprocal below 0": (lambda a, b, c: 1 / (c - 3), CONCAVE),
    "a reciprocal across 0": (lambda a, b, c: 1 / c, UNKNOWN),
    "a sigmoid on one side": (lambda a, b, c: cp.nlp.tanh(a), CONCAVE),
    "a sigmoid on both": (lambda a, b, c: cp.nlp.tanh(c), UNKNOWN),
    "half a wave": (lambda a, b, c: cp.nlp.sin(a), CONCAVE),
    "more than half": (lambda a, b, c: cp.nlp.sin(2 * a), UNKNOWN),
    "a definite quadratic": (lambda a, b, c: a * a + a * c + c * c, CONVEX),
    "a semidefinite quadratic": (lambda a, b, c: 2 * a * c - a * a - c * c + cp.log(b), CONCAVE),
    "a barely indefinite quadratic": (lambda a, b, c: a * a + 2.000001 * a * c + c * c, UNKNOWN),
    "a quadratic inside": (lambda a, b, c: cp.sqrt(a * (3 - a)), CONCAVE),
    "a perspective": (lambda a, b, c: b * cp.log(1 + a / b), CONCAVE),
    "a convex monomial": (lambda a, b, c: a**3 / b**2, CONVEX),
    "a monomial of too low a degree": (lambda a, b, c: a**2 / b**2, UNKNOWN),
    "a concave monomial": (lambda a, b, c: cp.sqrt(a * b), CONCAVE),
    "a monomial of too high a degree": (lambda a, b, c: a * cp.sqrt(b), UNKNOWN),
    "a share": (lambda a, b, c: a / (a + 2), CONCAVE),
    "a root of squares": (lambda a, b, c: cp.sqrt(c**2 + 2 * a**2 + 1), CONVEX),
}


def check_chords(model, count):
    """Try the objective and each node. Return how many chords there were."""
    curvature, chords = Curvature(model.graph), 0
    forms = [model.graph.objective, *map(Form.entry, model.graph.used())]
    for (one, first), (other, second) in pairwise(feasible(model, np.random.default_rng(0), count)):
        middle = model.program.enclose((first.entries + second.entries) / 2)
        for form in forms:
            values = np.array([float(form.at(point.entries)) for point in (first, second, middle)])
            sag, room = values @ [0.5, 0.5, -1], EDGE * np.abs(values).sum()
            if np.isfinite(sag) and (known := curvature.of(form)):
                assert sag >= -room or not known & CONVEX, (model.problem.objective, one, other)
                assert sag <= room or not known & CONCAVE, (model.problem.objective, one, other)
                chords += 1
    return chords


@pytest.mark.parametrize(("formula", "expected"), RULES.values(), ids=RULES)
def test_each_rule_gives_a_curvature_that_holds_on_chords(formula, expected):
    model = read(formula)
    assert Curvature(model.graph).of(model.graph.objective) == expected
    assert check_chords(model, 30) or expected == UNKNOWN


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_the_curvature_of_a_random_expression_holds_on_chords(first):
    assert sum(check_chords(read(drawn(seed)), 12) for seed in range(first, first + 50)) > 200


def test_a_range_holds_every_value():
    for seed in range(100):
        model = read(drawn(seed))
        ranges, forms = Ranges(model.graph), [model.graph.objective, *map(Form.entry, model.graph.used())]
        low, high = np.array([ranges.of(form) for form in forms]).T
        for values, point in feasible(model, np.random.default_rng(seed), 8):
            found = ar.doubles(np.array([form.at(point.entries) for form in forms]))
            room = EDGE * (1 + np.abs(found))
            assert not ((found < low - room) | (found > high + room)).any(), (seed, values)
