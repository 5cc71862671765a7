"""``Shape`` and ``Bound``: rounding raises no alarm, and small violations are found."""

import math
import time

import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx import Bound, Range, Shape
from spt_cvx.verification import replay
from spt_cvx.verification.campaign import Campaign
from tests.steps import tangent

RADIO = spt.inputs(b=Range(1e3, 1e8), p=Range(1e-9, 40), g=Range(1e-16, 1e-6))
TINY = spt.inputs(x=Range(1e-18, 1))
POSITIVE = spt.inputs(x=Range(0.1, 10), y=Range(0.1, 10))
SIGNED = spt.inputs(x=Range(-5, 5), y=Range(-5, 5))
VECTORS = spt.inputs(x=Range(1e-3, 10, "n"), g=Range(1, 1e4, "n"), sizes={"n": (1, 6)})
COMPLEX = spt.inputs(z=Range(0.1, 3, 2, complex=True), z0=Range(0.1, 3, 2, complex=True))
COUNTS = spt.inputs(m=Range(1, 40, integer=True))
FAIRNESS = spt.inputs(x=Range(0.1, 10), a=st.sampled_from([0.5, 1.0]))
JOINTLY = ("x", "y")


def rate(b, p, g):
    return b * np.log2(1 + p * g / (b * 4e-21))


def margin(x, y):
    if x <= y:
        raise spt.InfeasibleError
    return np.log(x - y)


def rough_root(x):
    low, high = 0, 4
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if middle**2 < x else (low, middle)
    return low


def linearised(conjugate):
    def bound(z, z0):
        return 2 * (conjugate(z0) * z).real - abs(z0) ** 2

    return Bound(COMPLEX, lambda z: abs(z) ** 2, at_least=bound, touches={"z": "z0"})


RIGHT = {
    "radio scales": Shape(RADIO, rate, "concave", of=("b", "p")),
    "monotonic in several": Shape(RADIO, rate, "increasing", of=("b", "p", "g")),
    "a large constant": Shape(RADIO, lambda b, p, g: 1e12 + rate(b, p, g), "concave", of=("b", "p")),
    "overflow": Shape(RADIO, lambda b, g: (2 ** (1e7 / b) - 1) * b / g, "convex", of="b"),
    "1 + x loses x": Shape(TINY, lambda x: math.log(1 + x), "concave", of="x"),
    "the same in a bound": Bound(TINY, lambda x: np.log(1 + x), at_least=lambda x: x / (1 + x)),
    "the same in a difference": Bound(TINY, lambda x: np.log(1 + x) - x, at_most=0),
    "constants that cancel": Shape(SIGNED, lambda x, y: (0.1 * x + 1e9) - (1e9 - y), "concave", of=JOINTLY),
    "an identity that leaves noise": Bound(SIGNED, lambda x, y: (x + y) ** 2 - x * x - 2 * x * y - y * y, equals=0),
    "an identity that seldom does": Bound(POSITIVE, lambda x: x / 7 * 7 - x, equals=0),
    "a bisection": Shape(POSITIVE, rough_root, "concave", of="x"),
    "single precision": Shape(POSITIVE, lambda x, y: np.float32(x) ** 2 / np.float32(y), "convex", of=JOINTLY),
    "kinks": Shape(VECTORS, lambda x: x.max(), "convex", of="x"),
    "a ratio": Shape(VECTORS, lambda x, g: np.log(1 + g * x).sum() / (1 + x.sum()), "quasiconcave", of="x"),
    "a domain": Shape(POSITIVE, margin, "concave", of=JOINTLY),
    "whole numbers": Shape(COUNTS, lambda m: math.lgamma(m) + math.comb(m, 2), "convex", of="m"),
    "a complex tangent": linearised(np.conj),
    "touching a number": Bound(SIGNED, lambda x: np.exp(x), at_least=lambda x: 1 + x, touches={"x": 0}),
    "any strategy": Bound(st.fixed_dictionaries({"x": st.floats(0, 9)}), lambda x: np.log1p(x), at_most=lambda x: x),
}
WRONG = {
    "each alone but not jointly": (Shape(POSITIVE, lambda x, y: x * y, "concave", of=JOINTLY), "concave"),
    "a narrow cone": (Shape(SIGNED, lambda x, y: x * x + y * y + 2.002 * x * y, "convex", of=JOINTLY), "convex"),
    "nearly straight": (Shape(POSITIVE, lambda x: x**0.999, "convex", of="x"), "convex"),
    "under a large constant": (Shape(POSITIVE, lambda x: 1e12 + np.sqrt(x), "convex", of="x"), "convex"),
    "in tiny units": (Shape(POSITIVE, lambda x: 1e-20 * np.sqrt(x), "convex", of="x"), "convex"),
    "a small kink": (Shape(POSITIVE, lambda x: x * x - 0.05 * abs(x - 3.3), "convex", of="x"), "convex"),
    "in a corner": (Shape(POSITIVE, lambda x, y: (9.99 - y) * x * x, "convex", of="x"), "convex"),
    "true steps": (Shape(POSITIVE, lambda x: math.ceil(x), "concave", of="x"), "concave"),
    "a sum of ratios": (
        Shape(VECTORS, lambda x, g: sum(np.log(g * x + 1) / (1 + x)), "quasiconcave", of="x"),
        "quasiconcave",
    ),
    "one entry": (Shape(POSITIVE, lambda x: [x, x * (19 - x)], "increasing", of="x"), "increasing"),
    "one whole number": (Shape(COUNTS, lambda m: np.log(m) - 0.01 * (m == 27), "concave", of="m"), "concave"),
    "one case": (
        Shape(FAIRNESS, lambda x, a: -np.log(x) if a == 1 else x ** (1 - a) / (1 - a), "concave", of="x"),
        "concave",
    ),
    "a slope off by 0.1%": (tangent(slope=1.001), "bound"),
    "a loose bound": (tangent(shift=1e-4), "touches"),
    "only near a tie": (Bound(POSITIVE, lambda x, y: x + y, at_least=lambda x, y: 2.0001 * np.sqrt(x * y)), "bound"),
    "a lost conjugate": (linearised(lambda z0: z0), "touches"),
    "two constants": (Bound(POSITIVE, lambda: 1.0, equals=0.5), "bound"),
    "NaN at one end": (Shape(POSITIVE, lambda x: np.sqrt(x - 0.1001), "concave", of="x"), "finite"),
    "an error at one end": (Bound(POSITIVE, lambda x: math.sqrt(9.999 - x), at_least=0), "no_crash"),
    "no number": (Bound(POSITIVE, lambda x: None, at_least=0), "shape"),
}


@pytest.mark.parametrize("case", RIGHT)
def test_a_true_statement_passes(case):
    assert Campaign(RIGHT[case], examples=10).counts().totals == (10, 0, 0)


@pytest.mark.parametrize("case", WRONG)
def test_a_false_statement_fails(case):
    claim, check = WRONG[case]
    assert Campaign(claim, examples=10).counts().checks[check].failed


def test_a_run_evaluates_as_many_points_as_it_reports():
    points = []
    report = spt.verify(Bound(POSITIVE, lambda x, y: points.append((x, y)) or x, at_least=0), examples=60)
    assert report.evaluations == len(points) >= len(set(points)) >= 10_000


def test_a_run_outside_the_domain_is_no_pass():
    report = spt.verify(Shape(spt.inputs(x=Range(1, 2), y=3), margin, "convex", of="x"), examples=3)
    assert (report.verdict, report.untested) == ("inconclusive", {"the example lies outside the domain": 3})


def test_a_hang_in_the_search_is_reported_at_its_point():
    claim = Bound(POSITIVE, lambda x: time.sleep(60) if x == 10 else -x, at_most=lambda x: -x * x / 11)
    failure = spt.verify(claim, examples=3, timeout=0.3).counterexample
    assert (failure.check, failure.example["x"]) == ("no_crash", 10)


@pytest.mark.parametrize(
    ("shape", "remark"),
    [
        ("convex", "it is 1 at x = 1 and 3 at x = 9, but between them, at x = 5, it is 2.23607, which is above"),
        ("decreasing", "it rises from 1 at x = 1 to 3 at x = 9"),
    ],
)
def test_a_failure_gives_the_numbers_that_refute_the_shape(shape, remark):
    report = replay(Shape(POSITIVE, lambda x: np.sqrt(x), shape, of="x"), {"x": 1.0, "y": 1.0, "x'": 9.0})
    assert remark in report.counterexample.message


@pytest.mark.parametrize(
    ("claim", "hint"),
    [
        (Shape(POSITIVE, lambda x: np.sqrt(x), "convex", of="x"), "it is concave in `x`"),
        (tangent(slope=np.log(2)), "the slope of `line` at the touching point is multiplied by 1/ln 2"),
        (tangent(shift=1), "-1 is added to `line`"),
        (Bound(POSITIVE, lambda x: x * x, at_least=lambda x: x), "it holds where `x` >= 1"),
    ],
)
def test_a_hint_names_the_claim_that_does_hold(claim, hint):
    assert hint in spt.verify(claim, examples=3).hints[0]
