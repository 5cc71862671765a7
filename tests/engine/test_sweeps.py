"""Faults that few inputs show, and what a pass covers."""

import inspect
import sys
from random import Random

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx.engine.encoding import numbers_in
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.engine.sampling.jumps import pieces
from spt_cvx.engine.sampling.paths import PATHS, POINTS, Crossing
from spt_cvx.engine.sampling.sweeps import Sweep
from spt_cvx.verification.campaign import Campaign

INPUTS = spt.inputs(a=spt.Range(1, 2), b=spt.Range(1, 2))
BY_HAND = st.fixed_dictionaries({"a": st.floats(1, 2), "b": st.floats(1, 2)})


def model(a, b):
    x = cp.Variable(name="x")
    return cp.Problem(cp.Minimize(a * x**2 - 2 * b * x))


def inside(b):
    """Is 1 on 0.1% of the range, with no comparison for the search to follow."""
    return np.searchsorted([1.2341, 1.2351], b) % 2


def branches(a, b):
    if 1.234567 < b < 1.234568:
        return 0.0
    return b / a


def nested(a, b):
    if b > 1.71234:
        too_near = b < 1.71235
        return 0.0 if too_near else b / a
    return b / a


def refuses(a, b):
    for _ in range(inside(b)):
        raise spt.InfeasibleError
    return b / a


def loops(a, b):
    while inside(b):
        pass
    return b / a


FAULTS = {
    "a branch": (branches, "optimal"),
    "a branch in a branch": (nested, "optimal"),
    "a mask": (lambda a, b: b / a * (1 - 0.1 * (abs(b / a - 1.0777) < 1e-7)), "optimal"),
    "two masks": (lambda a, b: np.where((np.array(a) > 1.55551) & ~(np.array(a) > 1.55552), 0, b / a), "optimal"),
    "a whole number": (lambda a, b: 0.0 if int(1e6 * b) == 1_234_567 else b / a, "optimal"),
    "a jump": (lambda a, b: b / a * (1 - 0.01 * inside(b)), "optimal"),
    "a crash": (lambda a, b: [b / a][inside(b)], "no_crash"),
    "not a number": (lambda a, b: [b / a, np.nan][inside(b)], "finite"),
    "a refusal": (refuses, "infeasibility"),
    "an endless loop": (loops, "no_crash"),
}


@pytest.mark.parametrize(
    ("fault", "inputs"), [*((one, INPUTS) for one in FAULTS), ("a mask", BY_HAND), ("a jump", BY_HAND)]
)
def test_one_sweep_finds_a_fault_on_a_thousandth_of_the_range_or_less(fault, inputs):
    formula, check = FAULTS[fault]
    problem = Campaign(spt.Claim(inputs, model, formula)).problem
    (drawn,) = draw_samples(problem.regimes(), 0, range(1))
    code = formula.__code__
    findings = Sweep(problem, set(), drawn, timeout=0.3).run().judgement.findings
    assert [name for name, finding in findings.items() if finding.outcome == "failed"] == [check]
    assert formula.__code__ is code


def test_a_run_ends_in_sweeps_that_the_seed_fixes():
    reports = [Campaign(spt.Claim(INPUTS, model, FAULTS["a jump"][0]), 50).counts() for _ in range(2)]
    assert "No example drawn at random failed, only some in a sweep." in str(reports[0])
    assert (reports[0].examples, reports[0]) == (50, reports[1])


def test_a_rare_branch_of_a_strategy_without_floats_is_found():
    def formula(a, b):
        if a == 17:
            return 0.0
        return b / a

    problem = Campaign(spt.Claim(st.tuples(st.integers(1, 100), st.just(1)), model, formula)).problem
    (drawn,) = draw_samples(problem.regimes(), 0, range(1))
    assert Sweep(problem, set(), drawn, None).run().sample.example == (17, 1)


X = np.linspace(1, 2, POINTS)
ANSWERS = {
    "smooth": (np.exp(3 * X), []),
    "a kink": (np.maximum(X - 1.43, 0), []),
    "a step": (X + (X > 1.5), [12, 37]),
    **{
        f"{n} points off": (np.log(X + 1) * (1 + 0.01 * np.isin(range(POINTS), range(20, 20 + n))), [20 + n // 2])
        for n in (1, 2, 3, 9)
    },
    "a phase": (np.exp(1j * X) * np.where(np.arange(POINTS) == 7, 1j, 1), [7]),
}


@pytest.mark.parametrize("shape", ANSWERS)
def test_the_most_suspect_points_lie_between_jumps(shape):
    values, expected = ANSWERS[shape]
    found = sorted(pieces([[np.array([value, 0])] for value in values], 1e-6), reverse=True)
    assert sorted(piece.point for piece in found[: len(expected) or None]) == expected


@pytest.mark.parametrize("width", [1, 2, 3])
def test_points_that_are_off_are_found_wherever_they_lie_on_a_path(width):
    for first in range(POINTS - width + 1):
        off = range(first, first + width)
        values = np.exp(X) * (1 + 0.01 * np.isin(range(POINTS), off))
        assert max(pieces([[np.array([value])] for value in values], 1e-6)).point in off


@pytest.mark.parametrize(
    "strategy",
    [
        spt.inputs(g=spt.Range(1e-14, 1e-8, 3), k=spt.Range(1, 9, integer=True), mode=st.sampled_from("ab")),
        spt.inputs(H=spt.Range(0.1, 9, (2, 2), complex=True)),
        st.lists(st.floats(-90, -60), min_size=3, max_size=3).map(lambda x: (sorted(x), 10 ** (np.array(x) / 10))),
    ],
    ids=["linear", "complex", "sorted decibels"],
)
def test_a_path_holds_what_the_strategy_would_build(strategy):
    regimes, crossing = {"all": [strategy]}, Crossing(Random(0), by_decades=True)
    for start in draw_samples(regimes, 0, range(4)):
        path = crossing.path_from(regimes, start)
        for point, example in list(enumerate(path.examples()))[::7]:
            assert numbers_in(example) == pytest.approx(numbers_in(path.sample(point).example), rel=1e-4, abs=0)


@pytest.mark.parametrize(("by_decades", "scale"), [(True, np.log), (False, np.positive)])
def test_a_crossing_leaves_no_gap_much_over_a_thousandth_of_the_range(by_decades, scale):
    regimes, crossing = {"all": [spt.inputs(x=spt.Range(1, 30))]}, Crossing(Random(0), by_decades)
    paths = [crossing.path_from(regimes, start) for start in draw_samples(regimes, 0, range(PATHS))]
    values = np.sort([1, 30, *(example["x"] for path in paths for example in path.examples())])
    assert np.diff(scale(values)).max() < 2e-3 * (scale(30) - scale(1))


def guarded(a, b):
    if a > 5:
        half = b / 2
        return half / a * 2
    try:
        return b / a
    except ZeroDivisionError:
        return 0.0


@pytest.mark.skipif(sys.gettrace() is not None, reason="lines are not followed under a debugger")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_pass_names_the_lines_that_never_ran(workers):
    first = inspect.getsourcelines(guarded)[1]
    (warning,) = spt.verify(spt.Claim(INPUTS, model, lambda a, b: guarded(a, b)), 12, workers=workers).warnings
    runs = f"line {first + 2} to line {first + 3}; line {first + 6} to line {first + 7}"
    assert warning == f"these lines of test_sweeps.py never ran, so they are untested: {runs}"


@pytest.mark.parametrize("inputs", [spt.inputs(a=1.0, b="3 W"), spt.inputs(a=spt.Range(2, 2), b=1), st.just((1, 2))])
def test_a_pass_says_so_if_no_input_varied(inputs):
    (warning,) = spt.verify(spt.Claim(inputs, model, lambda a, b: b / a), 4).warnings
    assert warning.startswith("no input varied")
