"""Interval arithmetic holds the exact result, which fractions give."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.intervals import HUGE, Interval
from spt_cvx._oracle.general.model.sums import Sums
from tests.oracle.general.definitions import draw_ends, draw_inside, first_wrong

pytestmark = pytest.mark.usefixtures("_in_balls")

COUNT = 1500
exactly = np.frompyfunc(Fraction, 1, 1)


def draw(random, *shape):
    low, high = draw_ends(random, shape)
    return Interval.between(low, high), draw_inside(random, low, high)


def holds(spans, values):
    return (spans.low.astype(object) <= values) & (values <= spans.high.astype(object))


OPERATIONS = {
    "sum": operator.add,
    "difference": operator.sub,
    "product": operator.mul,
    "quotient": operator.truediv,
    "reciprocal": lambda a, b: 1 / b,
    "taken from 1": lambda a, b: 1 - a,
    "tripled": lambda a, b: 3 * a,
    "negative": lambda a, b: -a,
    "magnitude": lambda a, b: abs(a),
    "square": lambda a, b: ar.square(a),
    "clipped": lambda a, b: a.clip(-1, 2),
    "cancelling": lambda a, b: (a + b) * (a - b) - a * a,
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_holds_its_exact_result(name):
    random, operation = np.random.default_rng(0), OPERATIONS[name]
    (a, x), (b, y) = draw(random, COUNT), draw(random, COUNT)
    if name in ("quotient", "reciprocal"):
        a, x, b, y = (part[y != 0] for part in (a, x, b, y))
    found = operation(a, b)
    assert first_wrong(holds(found, operation(exactly(x), exactly(y))), a=a, b=b, x=x, y=y, found=found) is None


def test_a_union_holds_both_and_an_intersection_what_they_share():
    random = np.random.default_rng(0)
    (a, x), (b, y) = draw(random, COUNT), draw(random, COUNT)
    assert (holds(a | b, x) & holds(a | b, y)).all()
    assert (holds(a & b, x) == holds(b, x)).all()


def test_a_sum_holds_its_exact_result():
    a, x = draw(np.random.default_rng(0), 5, COUNT)
    assert first_wrong(holds(a.sum(), exactly(x).sum(axis=0)), a=a, x=x) is None


@pytest.mark.parametrize("seed", range(4))
def test_a_sparse_product_holds_its_exact_result(seed):
    random = np.random.default_rng(seed)
    matrix, (box, x) = draw(random, 6, 4)[1], draw(random, 4, 100)
    sums = Sums.of_terms(*np.nonzero(matrix), matrix[matrix != 0], matrix.shape)
    assert holds(sums.times(box), exactly(matrix) @ exactly(x)).all()


@pytest.mark.parametrize(
    ("found", "low", "high"),
    [
        (lambda x: x(0, 1) * x(2, np.inf), 0, np.inf),
        (lambda x: x(0, 0) * x(-np.inf, np.inf), 0, 0),
        (lambda x: x(0, 1) + x(0, 2), 0, 3),
        (lambda x: 1 / x(0, 2), 0.5, np.inf),
        (lambda x: 1 / x(-2, 0), -np.inf, -0.5),
        (lambda x: 1 / x(-1, 1), -np.inf, np.inf),
        (lambda x: x(-1, 2) * x(-3, 1), -6, 3),
        (lambda x: x(np.nan, 1), -np.inf, 1),
    ],
)
def test_a_result_is_tight_and_keeps_its_zeros(found, low, high):
    spans = found(lambda a, b: Interval.between(np.array([a], float), b))
    assert [spans.low[0], spans.high[0]] == pytest.approx([low, high], rel=1e-15, abs=0)


def test_intervals_hold_balls_of_any_size():
    sizes = [arb(2) ** power for power in (-3000, -1074, -1040, 0, 990, 1023, 1024, 3000)]
    shapes = [arb(1), arb(-1), arb(1) / 3, arb(1, 1e-30), arb(-1, 0.5), arb(0, 1), arb(1, 3), 1 + arb(2) ** -80]
    balls = np.array([size * shape for size in sizes for shape in shapes])
    spans = ar.intervals(balls)
    ends = zip(balls, spans.low.tolist(), spans.high.tolist(), strict=True)
    assert [ball for ball, low, high in ends if not (low <= ball.lower() and ball.upper() <= high)] == []


def test_balls_hold_intervals():
    spans, x = draw(np.random.default_rng(0), COUNT)
    is_held = [not ball.is_finite() or ball.contains(one) for ball, one in zip(ar.balls(spans), x, strict=True)]
    assert first_wrong(np.array(is_held), spans=spans, x=x) is None


@pytest.mark.parametrize("text", ["0", "0.1", "-0.1", "3", "1e-400", "-1e-400", "1e400", "-1e400", "1 +/- 0.5"])
def test_the_double_above_a_ball_is_above_it_and_next_to_it(text):
    found = ar.above(ball := arb(text))
    assert found >= ball
    assert found == -HUGE or not np.nextafter(found, -np.inf) >= ball.upper()


def test_nothing_is_known_to_be_above_nan():
    assert ar.above(arb("nan")) == np.inf
