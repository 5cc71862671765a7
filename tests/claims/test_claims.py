"""The engine on problems other than trading."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx._oracle import general
from spt_cvx.verification import Claim, load_counterexample, replay, verify
from tests.small_claims import VECTORS, lasso, lasso_claim, soft_threshold

LINKS = st.fixed_dictionaries({"gain": st.floats(0.1, 100), "rate": st.floats(0, 5), "budget": st.floats(0.1, 10)})


def ball(v, radius):
    x = cp.Variable(len(v))
    return cp.Problem(cp.Minimize(cp.norm(x - v)), [cp.SOC(cp.Constant(radius), x)])


def link(gain, rate, budget):
    power = cp.Variable(nonneg=True, name="power")
    return cp.Problem(cp.Minimize(power), [cp.log1p(gain * power) >= rate, power <= budget])


def least_power(gain, rate, budget):
    if np.expm1(rate) / gain > budget:
        raise spt.InfeasibleError("over budget")
    return np.expm1(rate) / gain


def sorts_in_place(v, weight):
    answer = soft_threshold(v, weight)
    v.sort()
    return answer


@pytest.mark.parametrize(
    "claim",
    [
        lasso_claim(soft_threshold),
        Claim(st.tuples(VECTORS, st.floats(0, 5)), ball, lambda v, r: v * min(1, r / max(np.linalg.norm(v), 1e-300))),
        Claim({"any": LINKS, "nothing_owed": LINKS.map(lambda x: x | {"rate": 0.0})}, link, least_power),
    ],
)
def test_right_closed_forms_pass_even_where_the_optimum_is_zero_or_absent(claim):
    assert verify(claim, examples=40).totals == (40, 0, 0)


@pytest.mark.parametrize(
    ("claim", "check"),
    [
        (lasso_claim(lambda v, weight: v * (abs(v) > weight)), "optimal"),
        (lasso_claim(lambda v, weight: soft_threshold(v, weight)[:1]), "shape"),
        (lasso_claim(lambda v, weight: None), "shape"),
        (lasso_claim(lambda v, weight: soft_threshold(v, weight) * v / v), "finite"),
        (lasso_claim(sorts_in_place), "inputs_unchanged"),
        (Claim(LINKS, link, lambda **x: least_power(**x) * (1 + 1e-5)), "optimal"),
        (Claim(LINKS, link, lambda **x: least_power(**x) * 0.999), "constraints"),
        (Claim(LINKS, link, lambda gain, rate, budget: np.expm1(rate) / gain), "constraints"),
        (Claim(LINKS, link, lambda gain, rate, budget: least_power(gain, rate, budget / 9)), "infeasibility"),
    ],
)
def test_a_slip_is_caught_and_its_counterexample_replays_from_a_file(claim, check, tmp_path):
    failure = verify(claim, examples=25).counterexample
    assert failure.check == check
    failure.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json") == failure
    assert replay(claim, tmp_path / "saved.json").counterexample == failure


def test_a_negative_value_breaks_a_declared_range():
    example = {"gain": 1.0, "rate": 0.0, "budget": 1.0}
    assert "declared range" in replay(Claim(LINKS, link, lambda **x: -0.1), example).counterexample.message


def test_shrinking_gives_round_numbers_and_stays_within_the_strategy():
    inputs = st.tuples(st.lists(st.floats(3, 50), min_size=2, max_size=6).map(np.array), st.floats(1, 2))
    report = verify(Claim(inputs, lasso, lambda v, weight: v), examples=5)
    v, weight = report.counterexample.example
    assert (v.tolist(), weight) == ([3, 3], 1)

    names = {"claim": Claim(inputs, lasso, lambda v, weight: v)}
    exec(report.test, names)
    with pytest.raises(AssertionError, match="optimal"):
        names["test_optimal"]()
    names["claim"] = Claim(inputs, lasso, soft_threshold)
    names["test_optimal"]()


def test_tiny_numbers_hide_no_error():
    inputs = st.fixed_dictionaries({"gain": st.floats(1e9, 1e12), "rate": st.floats(1, 5), "budget": st.just(1.0)})
    assert verify(Claim(inputs, link, least_power), examples=10).totals == (10, 0, 0)
    for factor in (0, 2):
        wrong = Claim(inputs, link, lambda factor=factor, **x: factor * least_power(**x))
        assert not verify(wrong, examples=10).totals.passed


PAIRS = st.tuples(st.floats(0.1, 10), st.floats(0.5, 5))


def assert_told_apart(model, right, wrong, check):
    assert verify(Claim(PAIRS, model, right), examples=10).totals == (10, 0, 0)
    failure = verify(Claim(PAIRS, model, wrong), examples=10).counterexample
    assert failure.check == check
    return failure


def test_a_root_outside_a_functions_domain_is_infeasible():
    def deadline(work, time):
        speed = cp.Variable()
        return cp.Problem(cp.Minimize(cp.square(speed)), [work * cp.inv_pos(speed) <= time])

    failure = assert_told_apart(
        deadline, lambda work, time: work / time, lambda work, time: -work / time, "constraints"
    )
    assert "domain" in failure.message


@pytest.mark.parametrize("form", ["cap", "difference", "bounds"])
def test_a_small_limit_does_not_hide_behind_a_large_one(form):
    def capped(small, large):
        caps = np.array([1e-5 * small, 1e3 * large])
        x = cp.Variable(2, bounds=[np.zeros(2), caps] if form == "bounds" else None)
        return cp.Problem(cp.Maximize(cp.sum(x)), {"cap": [x <= caps], "difference": [x - caps <= 0]}.get(form, []))

    assert_told_apart(capped, lambda a, b: [1e-5 * a, 1e3 * b], lambda a, b: [2e-5 * a, 1e3 * b], "constraints")


@pytest.mark.parametrize(
    "cost", [lambda power, price: price * power + 1e8, lambda power, price: price * (cp.sum(power + 1e8) / 2) * 2]
)
def test_a_large_constant_in_the_objective_hides_no_error(cost):
    def priced(gain, price):
        power = cp.Variable(nonneg=True)
        return cp.Problem(cp.Maximize(cp.log1p(gain * power) - cost(power, price)))

    assert_told_apart(priced, lambda gain, price: max(1 / price - 1 / gain, 0), lambda _, price: 1 / price, "optimal")


def test_a_fault_in_the_judge_bars_a_pass_and_hides_no_failure(monkeypatch):
    calls, check_point = [], general.check_point

    def breaks_once(*arguments):
        calls.append(arguments)
        return check_point(*arguments) if len(calls) > 1 else [][0]

    monkeypatch.setattr(general, "check_point", breaks_once)
    report = verify(lasso_claim(soft_threshold), examples=24)
    assert (report.verdict, report.totals.inconclusive) == ("inconclusive", 1)
    assert "the judge itself broke down with IndexError" in report.undecided.cause
    calls.clear()
    assert verify(lasso_claim(lambda v, weight: v + 1), examples=3).verdict == "failed"


@dataclass
class Link:
    gain: float


def test_an_input_of_ones_own_class_is_judged_but_not_saved(tmp_path):
    claim = Claim(st.builds(Link, st.floats(1, 2)), lambda x: link(x.gain, 1, 9), lambda x: 3.0)
    report = verify(claim, examples=3)
    assert "Link(gain=" in report.to_dict()["counterexample"]["example"]
    with pytest.raises(ValueError, match="a Link cannot be saved"):
        report.counterexample.save(tmp_path / "saved.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("strategy", "model", "message"),
    [
        ([1, 2], link, "must be a Hypothesis strategy"),
        (LINKS, "link", "model is 'link'"),
        (LINKS, lambda **x: 3, "must return a cvxpy.Problem"),
        (LINKS, lambda **x: 1 / 0, r"model raised ZeroDivisionError: division by zero, at line \d+, on"),
        (st.integers().filter(lambda x: str(x) == ""), link, "rejects nearly all"),
        (st.floats(2, 1), link, "the strategy for 'all' raised InvalidArgument"),
        (st.just(0).map(lambda x: 1 / x), link, "the strategy for 'all' raised ZeroDivisionError"),
    ],
)
def test_a_fault_in_the_set_up_is_not_blamed_on_the_closed_form(strategy, model, message):
    with pytest.raises(ValueError, match=message):
        verify(Claim(strategy, model, lambda **x: 0.0), examples=2)
