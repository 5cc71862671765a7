"""Patterns of binding constraints, and examples that are steered by them within the user's strategy."""

import math
import operator

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx.engine.choices import Domain, edited
from spt_cvx.engine.sampling.branches import around_change_of_branch
from spt_cvx.engine.sampling.draws import draw_samples, rebuilt
from spt_cvx.verification.campaign import Campaign
from tests.water_filling import INPUTS, claim, levels, right

GAINS = st.integers(1, 5).flatmap(lambda n: st.lists(st.floats(1e-14, 1e-8), min_size=n, max_size=n)).map(np.array)
BY_HAND = st.fixed_dictionaries({"gain": GAINS, "noise": st.just(1e-13), "budget": st.floats(1e-3, 40)})


def strictly_between_floors(gain, noise, budget, otherwise):
    floors, candidates = np.sort(noise / gain), levels(noise / gain, budget)
    found = candidates[(floors < candidates) & (candidates < np.append(floors[1:], np.inf))]
    return np.maximum((found[0] if found.size else otherwise()) - noise / gain, 0)


@pytest.mark.parametrize(
    ("inputs", "otherwise", "check"), [(INPUTS, lambda: 1 / 0, "no_crash"), (BY_HAND, lambda: 0, "optimal")]
)
def test_a_formula_that_is_wrong_only_when_the_level_equals_a_floor_is_caught(inputs, otherwise, check):
    report = spt.verify(claim(lambda **x: strictly_between_floors(**x, otherwise=otherwise), inputs), examples=40)
    assert (report.counterexample.check, report.examples) == (check, 40)
    assert "No example drawn at random failed, only some on a boundary." in str(report)
    assert len(report.counterexample.example["gain"]) <= 3


def test_a_formula_that_is_wrong_only_at_a_tie_is_caught():
    def pick(price):
        share = cp.Variable(len(price), nonneg=True)
        return cp.Problem(cp.Minimize(price @ share), [cp.sum(share) == 1])

    prices = st.lists(st.floats(1, 2).filter(lambda x: 1 < x < 2), min_size=2, max_size=2).map(np.array)
    report = spt.verify(spt.Claim(prices, pick, lambda price: 1.0 * (price == price.min())), examples=24)
    assert report.origins["at a tie"].failed
    assert not report.origins["at random"].failed


def test_users_are_tied_in_two_inputs_that_share_a_range():
    def pick(price, weight):
        share = cp.Variable(len(price), nonneg=True)
        return cp.Problem(cp.Minimize((price * weight) @ share), [cp.sum(share) == 1])

    def cheapest(price, weight):
        return 1.0 * (price * weight == min(price * weight))

    inputs = spt.inputs(price=spt.Range(1, 2, 2), weight=spt.Range(1, 2, 2))
    assert spt.verify(spt.Claim(inputs, pick, cheapest), examples=48).origins["at a tie"].failed


def test_steered_examples_keep_to_the_strategy_and_to_the_seed():
    seen = []

    @st.composite
    def sorted_and_bounded(draw):
        gain = np.sort(draw(GAINS))
        return {"gain": gain, "noise": 1e-13, "budget": draw(st.floats(1e-14 / gain[0], 1e-12 / gain[0]))}

    def recording(gain, noise, budget):
        seen.append([*gain, budget])
        assert (np.diff(gain) >= 0).all()
        assert 1e-14 / gain[0] <= budget <= 1e-12 / gain[0]
        return right(gain, noise, budget)

    reports = [spt.verify(claim(recording, sorted_and_bounded()), examples=24, exact=True) for _ in range(2)]
    assert reports[0].totals == (24, 0, 0)
    assert {"on a boundary", "at a tie"} < set(reports[0].origins)
    assert reports[0] == reports[1]
    assert seen[: len(seen) // 2] == seen[len(seen) // 2 :]


def capped(target):
    x = cp.Variable(name="x")
    limits = {"cap": x <= 1, "far": x <= 9, "floor": x >= -1}
    return cp.Problem(cp.Minimize(cp.square(x - target)), [one.set_label(name) for name, one in limits.items()])


def test_examples_are_counted_by_pattern_and_untested_branches_are_named():
    report = spt.verify(spt.Claim(st.floats(0.5, 2), capped, lambda target: min(target, 1)), examples=20)
    assert report.passed
    assert set(report.patterns) == {"cap", "nothing"}
    assert sum(map(sum, report.patterns.values())) == 20
    assert [warning.partition(", so")[0] for warning in report.warnings] == ["`far`, `floor` never bound"]

    report = spt.verify(spt.Claim(st.floats(2, 3), capped, lambda target: 1), examples=4)
    assert "Warning: `cap` always bound" in str(report)


def test_a_pass_on_refusals_alone_is_warned_of():
    def impossible(limit):
        x = cp.Variable(nonneg=True)
        return cp.Problem(cp.Minimize(x), [x <= -limit])

    def refuses(limit):
        raise spt.InfeasibleError

    assert "Warning: no example had a solution" in str(spt.verify(spt.Claim(st.floats(1, 2), impossible, refuses), 4))


@pytest.mark.parametrize("edge", [0.3, math.pi, 1e-7 * math.e])
def test_a_change_of_branch_is_found_to_the_last_bit_in_few_calls(edge):
    calls = []

    def formula(value):
        calls.append(value)
        return np.array([value, value == edge, max(math.log(value / edge), 0)])

    assert edge in around_change_of_branch(formula, Domain(float, 1e-9, 9.0), 0.6 * edge, 1.7 * edge)
    assert len(calls) < 35


def test_a_change_of_branch_in_an_optimal_value_is_mostly_found_to_the_last_bit():
    def is_found(edge):
        def capacity(floor):
            level = min((edge + floor) / 2, edge)  # The other floor is 1, and the budget is edge - 1.
            return np.array([(floor != edge) * (math.log(level) + max(math.log(level / floor), 0))])

        return edge in around_change_of_branch(capacity, Domain(float, 1.0, 9.0), 1.5 * edge, 0.7 * edge)

    assert sum(map(is_found, np.linspace(1.5, 5, 40).tolist())) >= 30


def test_rounding_on_a_boundary_is_not_held_against_a_formula():
    suspects = around_change_of_branch(lambda x: np.array([max(1 / 0.3 - 1 / x, 0)]), Domain(float, 0.1, 1), 0.2, 0.5)
    assert sorted(suspects) == pytest.approx([0.3 * (1 - 1e-5), 0.3 * (1 + 1e-5)], rel=1e-9)


def test_an_edit_that_the_strategy_rejects_gives_no_example():
    regimes = {"all": [st.floats(0, 9).filter(lambda x: int(x) != 4).map(lambda x: 1 / (x - 7.5))]}
    (sample,) = draw_samples(regimes, 0, range(1))
    assert rebuilt(regimes, sample, edited(sample.choices[-1:], {0: 8.5})).example == 1
    assert rebuilt(regimes, sample, edited(sample.choices[-1:], {0: 7.5})) is None
    assert rebuilt(regimes, sample, edited(sample.choices[-1:] * 9, dict.fromkeys(range(9), 4.5))) is None


@pytest.mark.parametrize("ends", [(0.2, 0.9), (0.9, 0.2)])
def test_the_edge_of_a_refusal_is_tried_from_both_sides_but_not_on_it(ends):
    low, high = around_change_of_branch(lambda x: np.array([x]) if x <= 0.3 else None, Domain(float, 0.1, 1), *ends)
    assert 0.9e-5 < 1 - low / 0.3 < 2.1e-5
    assert 0.9e-5 < high / 0.3 - 1 < 2.1e-5


def test_a_formula_that_refuses_a_little_too_soon_is_caught():
    def least_power(rate, limit):
        power = cp.Variable(nonneg=True)
        return cp.Problem(cp.Minimize(power), [cp.log(1 + power) >= rate, power <= limit])

    def cautious(rate, limit):
        if math.expm1(rate) > 0.9999 * limit:
            raise spt.InfeasibleError
        return math.expm1(rate)

    inputs = spt.inputs(rate=spt.Range(0.1, 3), limit=spt.Range(0.1, 10))
    origins = Campaign(spt.Claim(inputs, least_power, cautious), 40, 0).counts().origins
    assert origins["on a boundary"].failed > 1
    assert not origins["at random"].failed


@pytest.mark.parametrize(("refuses", "verdict"), [(operator.ge, "failed"), (operator.gt, "passed")])
def test_a_refusal_is_tried_where_two_inputs_are_equal(refuses, verdict):
    def least_power(need, limit):
        power = cp.Variable(nonneg=True)
        return cp.Problem(cp.Minimize(power), [power >= need, power <= limit])

    def formula(need, limit):
        if refuses(need, limit):
            raise spt.InfeasibleError
        return need

    stated = spt.Claim(spt.inputs(need=spt.Range(0.001, 2), limit=spt.Range(0.01, 1)), least_power, formula)
    assert [Campaign(stated, 60, seed).counts().verdict for seed in range(3)] == 3 * [verdict]
