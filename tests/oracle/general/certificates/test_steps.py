"""Propagation and the Lagrangian's plane, on random expressions at the sharpest level: a point's own objective."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from flint import arb

from spt_cvx._oracle.general import Model
from spt_cvx._oracle.general.certificates.evidence import Evidence
from spt_cvx._oracle.general.certificates.lagrangian import Multipliers
from spt_cvx._oracle.general.certificates.propagation import everything, propagate, within_bounds
from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.intervals import Interval
from tests.oracle.general.expressions import drawn, feasible, points, read
from tests.oracle.general.known import KNOWN
from tests.oracle.general.models import free, least

pytestmark = [pytest.mark.usefixtures("_in_balls"), pytest.mark.filterwarnings("ignore")]


def holds(boxes, point):
    """Return, for each box, whether it may hold the point's variables and nodes."""
    return ((boxes & ar.intervals(point.entries[:, None])).width >= 0).all(axis=0)


def own_levels(first, count):
    for seed in range(first, first + count):
        model, random = read(drawn(seed), (-1) ** seed), np.random.default_rng(seed)
        for values, point in feasible(model, random, 3):
            yield model, random, point, (seed, values)


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_propagation_loses_no_point(first):
    for model, random, point, case in own_levels(first, 50):
        program, x = model.program, ar.doubles(point.entries[model.program.variables, None])
        program = program.within(program.low, np.append(point.spans.high[0], program.high[1:]))
        boxes = everything(program)[:, np.zeros(12, int)]
        below, above = random.choice([0, 1e-16, 1e-3, 1, np.inf], (2, 3, 12))
        boxes[program.variables] = Interval.between(x - below, x + above)
        for _ in range(3):
            boxes = propagate(program, boxes)
            assert holds(boxes, point).all(), case


@pytest.mark.parametrize("first", range(0, 100, 50))
def test_branching_with_any_tangent_loses_no_point(first):
    for model, random, point, case in own_levels(first, 50):
        refutation = Evidence(model.program).attempt(point.rows[0].upper()).refutation
        program, variables = refutation.program, model.program.variables
        x = ar.doubles(point.entries[variables, None])
        for step in range(3):
            refutation.propagate()
            assert not refutation.is_complete, case
            entries, weights = np.zeros((program.width, 1)), np.eye(len(program.low), 1)
            entries[variables] = points(random, 1).T if step else x
            refutation.combine(Multipliers(weights, program.evaluate(entries)[0], np.zeros(program.width, bool)))
            assert not refutation.is_complete, case
            boxes = refutation.boxes[variables]
            assert ((boxes.low <= x) & (x <= boxes.high)).all(axis=0).any(), case
            refutation.split(np.full(boxes.shape[1], variables[step]), ar.doubles(boxes[step]))


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("water-filling", [0, 0], [3, 3]), ("disc", [-5, -5], [5, 5]), ("knapsack", [0, 0, 0], [1, 1, 1])],
)
def test_propagation_finds_the_bounds_that_a_model_implies(name, low, high):
    model = Model(KNOWN[name].problem())
    refutation = Evidence(model.program).attempt(arb("inf")).refutation
    for _ in range(3):
        refutation.propagate()
    box = refutation.boxes[model.program.variables, 0]
    assert [*box.low, *box.high] == pytest.approx([*low, *high], rel=1e-12, abs=0)


@pytest.mark.parametrize("unit", [1, 2, 6, 0.5, 3 * 2.0**40, 3 * 2.0**62, 3 * 2.0**200])
def test_rounding_to_whole_numbers_loses_no_point(unit):
    random = np.random.default_rng(0)
    for _ in range(15):
        rows, chosen = random.integers(-4, 5, (3, 3)) * float(unit), random.integers(-2, 3, 3).astype(float)
        x, (cost, upper, lower) = free("x", 3, integer=True), rows @ chosen
        room = random.choice([0, 0.5, 1, 2.5], 2)
        model = Model(
            least(rows[0] @ x, rows[1] @ x <= upper + room[0], rows[2] @ x >= lower - room[1], cp.abs(x) <= 2)
        )
        refutation = Evidence(model.program).attempt(arb(cost)).refutation
        for _ in range(3):
            assert not refutation.is_complete, (rows, chosen)
            box = refutation.boxes[model.program.variables, 0]
            assert ((box.low <= chosen) & (chosen <= box.high)).all(), (rows, chosen)
            refutation.propagate()


def test_a_radius_loses_no_point_whose_logarithm_is_far_below_0():
    """The logarithm's argument underflows at an ordinary x, as that of an outage or a likelihood does."""
    x, y = free("x", bounds=[0, 200]), free("y")
    model = Model(least(cp.log(cp.logistic(-(x**2))) + y**2))
    refutation = Evidence(model.program).attempt(arb(-30_000)).refutation  # The optimum is −40,000.
    refutation.restrict()
    assert not refutation.is_complete
    assert holds(refutation.boxes, model.enclose(model.entries({"x": 200.0, "y": 0.0}))).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_first_box_holds_each_bound_and_little_more(seed):
    random, x = np.random.default_rng(seed), cp.Variable(8)
    factors, limits = random.choice([-1, 1], (2, 8)) * 10.0 ** random.uniform(-100, 100, (2, 8))
    limits[0] = 0
    program = Model(cp.Problem(cp.Minimize(cp.sum(x)), [cp.multiply(factors, x) <= limits])).program
    box = within_bounds(program)[program.variables, 0]
    for factor, limit, low, high in zip(factors, limits, box.low, box.high, strict=True):
        end, other = (high, -low) if factor > 0 else (low, high)
        assert 0 <= Fraction(factor) * Fraction(end) - Fraction(limit) <= 1e-14 * abs(limit)
        assert other == np.inf


def test_bounds_that_conflict_need_no_step_and_allow_any():
    x = cp.Variable()
    program = Model(cp.Problem(cp.Minimize(x), [x >= 2, 3 * x <= 5])).program
    refutation = Evidence(program).attempt(arb("inf")).refutation
    assert refutation.is_complete
    assert not refutation.propagate().size
    assert not refutation.combine(Multipliers(np.ones((3, 1)), np.ones((2, 1)), np.zeros(2, bool))).size


def test_multipliers_that_cancel_cannot_pass_off_a_slope_as_rounding_short_of_the_witness():
    x = free("x", 2)
    model = Model(least(-x[0], x[0] == x[1], 2 * x[0] == 2 * x[1]))
    evidence = Evidence(model.program)
    evidence.offer(model.entries({"x": np.full(2, 1e20)}))
    refutation = evidence.attempt(arb(-2e20)).refutation
    weights = ar.balls(np.array([[1e-20], [2], [-1]]))
    refutation.combine_up_to_rounding(Multipliers(weights, ar.balls(np.zeros((3, 1))), np.zeros(3, bool)))
    assert not refutation.is_complete
