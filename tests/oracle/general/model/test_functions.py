"""All that a function says of itself, against its definition in mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest

from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.functions import unary as f
from spt_cvx._oracle.general.model.functions import vector as v
from spt_cvx._oracle.general.model.functions.base import CONVEX, Function, Unary
from spt_cvx._oracle.general.model.intervals import HUGE, Interval
from tests.oracle.general.definitions import FUNCTIONS, SLACK, draw_boxes, draw_ends, draw_inside, first_wrong, holds

pytestmark = pytest.mark.usefixtures("_in_balls", "_in_mpmath")
each_function = pytest.mark.parametrize("defined", FUNCTIONS.values(), ids=FUNCTIONS)

STEP = mp.mpf(2) ** -100  # of a difference quotient


def test_every_function_has_a_definition():
    kinds = {kind for module in (f, v) for kind in vars(module).values() if isinstance(kind, type)}
    functions = {kind for kind in kinds if issubclass(kind, Function)}
    assert functions - {type(one.function) for one in FUNCTIONS.values()} == {Function, Unary, v.Numeric}


@each_function
def test_an_enclosure_holds_every_value(defined):
    boxes, points, values = draw_boxes(defined, 0, 250)
    for box in (boxes, Interval.of(points)):
        found = defined.function.enclose(box)
        assert first_wrong(holds(found, values), box=box, point=points, found=found) is None


@each_function
def test_a_value_is_the_definitions(defined):
    _, points, values = draw_boxes(defined, 1, 60)
    found = defined.function.value(ar.balls(points))
    assert first_wrong(holds(ar.intervals(found), values), point=points, found=found) is None
    _, points, values = draw_boxes(defined, 1, 60, is_wild=False)
    is_inside = (points != 0).all(axis=(0, 1))
    points, expected = points[..., is_inside], pytest.approx(values[is_inside].astype(float), rel=1e-11)
    assert defined.function.value(points)[0] == expected
    assert ar.doubles(defined.function.value(ar.balls(points)))[0] == expected


@each_function
def test_narrowing_keeps_every_point_whose_value_is_allowed(defined):
    boxes, points, values = draw_boxes(defined, 2, 250)
    near = values.astype(float)
    low, high = (np.where(values == 0, 0, np.nextafter(near, side)) for side in (-np.inf, np.inf))
    tight = Interval.between(low[None], high[None])
    wide = tight | Interval.between(*draw_ends(np.random.default_rng(0), tight.shape))
    for result in (tight, wide, wide & defined.function.enclose(boxes)):
        if (found := defined.function.narrow(boxes, result)) is not None:
            is_kept = ((found.low <= points) & (points <= found.high)).all(axis=(0, 1))
            assert first_wrong(is_kept, box=boxes, result=result, point=points, found=found) is None


def one_sided_slopes(defined, point, place):
    moved = [[mp.mpf(x) + step * (k == place) for k, x in enumerate(point)] for step in (-STEP, 0, STEP)]
    before, here, after = map(defined.at, moved)
    return None if None in (before, after) else sorted([float((here - before) / STEP), float((after - here) / STEP)])


@each_function
def test_slopes_are_the_derivatives_or_lie_between_those_at_a_kink(defined):
    boxes, points, _ = draw_boxes(defined, 3, 40, is_wild=False)
    function = defined.function
    arguments = [ar.balls(points), Interval.of(points), *([boxes] if isinstance(function, Unary) else [])]
    found = [ar.intervals(function.slopes(a, function.value(a))) for a in arguments]
    for place, _, k in np.ndindex(points.shape):
        if (ends := one_sided_slopes(defined, points[:, 0, k].tolist(), place)) and np.isfinite(ends).all():
            room = 1e-13 * max(map(abs, ends)) + 1e-14 * (points[:, 0, k] == 0).any() + 1e-25
            for slopes in found:
                assert slopes.low[place, 0, k] <= ends[1] + room, points[:, 0, k]
                assert slopes.high[place, 0, k] >= ends[0] - room, points[:, 0, k]


@each_function
def test_a_curvature_holds_on_chords(defined):
    boxes, points, values = draw_boxes(defined, 4, 120, is_wild=False)
    others = draw_inside(np.random.default_rng(0), boxes.low, boxes.high)
    curvatures = np.broadcast_to(defined.function.curvature_on(boxes), boxes.shape[1:])[0]
    for a, b, value, curvature in zip(points[:, 0].T, others[:, 0].T, values, curvatures, strict=True):
        if curvature and (other := defined.at(b.tolist())) is not None:
            middle = defined.at([(mp.mpf(x) + y) / 2 for x, y in zip(a.tolist(), b.tolist(), strict=True)])
            sag = (value + other) / 2 - middle
            assert (sag if curvature == CONVEX else -sag) >= -SLACK * (abs(value) + abs(other)), (a, b)


@each_function
def test_a_trend_holds_along_each_argument(defined):
    boxes, points, values = draw_boxes(defined, 5, 80, is_wild=False)
    others = draw_inside(np.random.default_rng(0), boxes.low, boxes.high)
    for k, value in enumerate(values):
        ranges = list(zip(boxes.low[:, 0, k], boxes.high[:, 0, k], strict=True))
        for place, trend in enumerate(defined.function.trends(ranges)):
            moved = np.where(np.arange(defined.count) == place, others[:, 0, k], points[:, 0, k])
            if trend and (other := defined.at(moved.tolist())) is not None:
                direction = int(trend * np.sign(moved[place] - points[place, 0, k]))
                assert (other - value) * direction >= -SLACK * abs(value), (points[:, 0, k], moved)


@each_function
def test_a_function_scales_and_vanishes_as_it_says(defined):
    function, (_, points, values) = defined.function, draw_boxes(defined, 6, 40, is_wild=False)
    factors = np.array([2.0, 4, 8])[: defined.count]
    for point, value in zip(points[:, 0].T, values, strict=True):
        if function.is_homogeneous:
            assert mp.almosteq(defined.at((4 * point).tolist()), 4 * value, 1e-50)
        if degrees := function.degrees(defined.count):
            assert mp.almosteq(defined.at((factors * point).tolist()), np.prod(factors**degrees).item() * value, 1e-14)
        if function.has_own_zero:  # The epigraph rule takes a value of 0 to mean arguments of 0.
            assert mp.sign(value) == point.any()
    if function.has_own_zero:
        assert defined.at([0] * defined.count) == 0


INFINITE, UNKNOWN = math.inf, None
LIMITS = [
    ("log", [0], -INFINITE),
    ("log share", [0], -INFINITE),
    ("power -1", [0], INFINITE),
    ("power 0.5", [0], 0),
    ("reciprocal", [0], UNKNOWN),
    ("exp", [-INFINITE], 0),
    ("share", [INFINITE], 1),
    ("sin", [INFINITE], UNKNOWN),
    ("ratio", [0, 0], UNKNOWN),
    ("ratio", [1, 0], UNKNOWN),
    ("positive ratio", [0, 0], UNKNOWN),
    ("positive ratio", [1, 0], INFINITE),
    ("positive ratio", [-1, 0], -INFINITE),
    ("positive ratio", [INFINITE, INFINITE], UNKNOWN),
    ("product", [0, INFINITE], UNKNOWN),
    ("product", [2, INFINITE], INFINITE),
    ("switch", [0, INFINITE], 0),
    ("geometric mean", [0, 1, 2], 0),
    ("cube over square", [1, 0], INFINITE),
    ("cube over square", [0, 0], 0),
    ("inverse product", [0, 1], INFINITE),
    ("power mean -1", [0, 1], 0),
    ("log-sum-exp", [-INFINITE, 2], 2),
    ("perspective of log", [3, 0], 0),
    ("perspective of log", [0, 3], -INFINITE),
    ("perspective of log1p", [3, 0], 0),
    ("perspective of exp", [1, 0], INFINITE),
    ("perspective of exp", [-1, 0], 0),
    ("perspective of exp", [0, 0], 0),
    ("perspective of even power 2", [-1, 0], INFINITE),
    ("perspective of huber", [-3, 0], 6),
    ("perspective of softplus", [3, 0], 3),
    ("perspective of power 3", [1, 0], INFINITE),
    ("perspective of power -1", [1, 0], 0),
    ("perspective of share", [3, 0], 0),
    ("perspective of xexp", [1, 0], INFINITE),
]


@pytest.mark.parametrize(("name", "point", "limit"), LIMITS, ids=[f"{name} at {point}" for name, point, _ in LIMITS])
def test_the_limit_on_the_edge_of_a_domain(name, point, limit):
    found = FUNCTIONS[name].function.limit(Interval.of(np.reshape(point, (-1, 1, 1)).astype(float)))
    low, high = found.low.item(), found.high.item()
    if limit is UNKNOWN:
        assert (low, high) == ((-1, 1) if name == "sin" else (-math.inf, math.inf))
    elif math.isinf(limit):  # The near end is finite, which tells an infinite limit from an unknown one.
        near, far = (low, high) if limit > 0 else (high, low)
        assert far == limit
        assert 1 < near * math.copysign(1, limit) <= HUGE
    else:
        assert low <= limit <= high
        assert [low, high] == pytest.approx([limit, limit], rel=1e-13, abs=1e-290)
