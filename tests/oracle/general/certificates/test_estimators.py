"""Every plane lies on its side of its function, throughout the box."""

from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest

from spt_cvx._oracle.general.certificates.estimators import estimate
from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.intervals import Interval
from tests.oracle.general.definitions import FUNCTIONS, SLACK, draw_boxes, draw_inside, first_wrong

pytestmark = pytest.mark.usefixtures("_in_balls", "_in_mpmath")


def is_on_its_side(plane, sign, points, values):
    """The true plane is one of those that the enclosures hold, so take the one that is most in its favour."""
    slopes, intercept = ar.intervals(plane.slopes), ar.intervals(plane.intercept)
    found = np.ones(len(values), bool)
    for k in np.flatnonzero(plane.is_valid[0]):
        chosen = np.where(sign * points[:, 0, k] > 0, slopes.low[:, 0, k], slopes.high[:, 0, k])
        terms = [mp.mpf(a) * x for a, x in zip(chosen.tolist(), points[:, 0, k].tolist(), strict=True) if x]
        terms += [mp.mpf((intercept.low if sign > 0 else intercept.high)[0, k]), -values[k]]
        found[k] = sign * mp.fsum(terms) <= SLACK * mp.fsum(terms, absolute=True)
    return found


@pytest.mark.parametrize("defined", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_plane_lies_on_its_side_wherever_it_is_taken(defined):
    random, function, planes = np.random.default_rng(0), defined.function, 0
    for is_wild, arithmetic in ((False, ar.balls), (False, Interval.of), (True, ar.balls), (True, Interval.of)):
        boxes, points, values = draw_boxes(defined, random, 70, is_wild)
        is_astray = random.random(len(values)) < 0.3
        taken = np.where(is_astray, random.normal(size=points.shape), draw_inside(random, boxes.low, boxes.high))
        for sign in (1, -1):
            spans = SimpleNamespace(arguments=boxes, nodes=function.enclose(boxes))
            plane = estimate(function, np.full(boxes.shape[1:], sign), arithmetic(taken), spans)
            is_right = is_on_its_side(plane, sign, points, values)
            assert first_wrong(is_right, box=boxes, taken=taken, point=points) is None, (sign, arithmetic.__name__)
            planes += plane.is_valid.sum()
    assert planes > 20 or not (function.curvature or defined.count == 1 or function.degrees(2) == (1, 1))
