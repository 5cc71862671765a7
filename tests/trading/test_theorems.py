"""The paper's Theorems 1 and 3 as properties. Each test counts that its premise was reached."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spt_cvx as spt
from tests.cases import ANALYTIC_ACCURACY, CONIC_ACCURACY, close

NO_BUDGET = 1e30

# Each outcome that a statement speaks of must occur at least this often.
OFTEN = 10

# The efficiency is flat at its optimum, so a solver's variables are right only to the root of its accuracy.
NEXT_TO_NOTHING = math.sqrt(CONIC_ACCURACY)


def decades(lowest, highest, *shape):
    """Log-uniform values, as nested lists of this shape."""
    if shape:
        return st.lists(decades(lowest, highest, *shape[1:]), min_size=shape[0], max_size=shape[0])
    return st.integers(0, 255).map(lambda step: 10 ** (lowest + (highest - lowest) * step / 255))


@st.composite
def unconstrained_scenarios(draw):
    """Unlike users around the paper's setting, with C1 and C4 absent."""
    su_count, mu_count = draw(st.integers(2, 3)), draw(st.integers(1, 3))
    bandwidth = np.array(draw(decades(5, 6, mu_count)))
    return spt.Scenario(
        su_gain=draw(decades(-12, -9, su_count)),
        mu_gain=draw(decades(-14, -10, mu_count)),
        cross_gain=draw(decades(-12, -8, mu_count, su_count)),
        su_bandwidth=draw(decades(5, 6, su_count)),
        mu_bandwidth=bandwidth,
        mu_rate=bandwidth * draw(decades(-0.5, 0.7, mu_count)),
        pa_efficiency=draw(decades(-1, 0)),
        circuit_power=draw(decades(-1, 1)),
        max_power=NO_BUDGET,
        min_rate=0,
    )


def with_limit(draw, scenario, served, limit):
    """Put C1 or C4 where it binds for these MUs, and they can still be served."""
    if limit == "none":
        return scenario
    free = spt.allocate(scenario, served)
    if limit == "min_rate":
        return scenario.replace(min_rate=free.rate * (1 + draw(decades(-1, 0.3))))
    whole_band = scenario.mu_bandwidth * scenario.noise_psd * (2 ** (scenario.mu_rate / scenario.mu_bandwidth) - 1)
    least = (whole_band / scenario.mu_gain)[served].sum()
    return scenario.replace(max_power=least + (free.transmit_power - least) * draw(decades(-1.5, -0.1)))


@pytest.mark.parametrize("limit", ["none", "max_power", "min_rate"])
def test_theorem_1_the_unreduced_optimum_has_the_reduced_form(limit):
    seen = Counter()

    @settings(max_examples=20)
    @given(unconstrained_scenarios(), st.data())
    def check(scenario, data):
        served = list(range(scenario.mu_count))
        scenario = with_limit(data.draw, scenario, served, limit)
        # "conic" has every b_kn and p_kn, and inequalities for C2 and C3. "ellipsoid" solves problem (10).
        unreduced, reduced = (spt.allocate(scenario, served, backend) for backend in ("conic", "ellipsoid"))
        assert unreduced.energy_efficiency == close(reduced.energy_efficiency, CONIC_ACCURACY)
        assert reduced.binding == (() if limit == "none" else (limit,))
        assert (np.count_nonzero(reduced.allocation.traded_bandwidth, axis=1) <= 1).all()
        assert (reduced.residuals.c2, reduced.residuals.c3) == pytest.approx((0, 0), abs=ANALYTIC_ACCURACY)

        # Left to itself, the oracle also gives next to nothing to an SU that is clearly not the best on a band.
        is_worse = scenario.cross_gain < scenario.cross_gain.max(axis=1, keepdims=True) / 2
        assert unreduced.allocation.traded_power[is_worse].sum() <= NEXT_TO_NOTHING * unreduced.transmit_power

        # The choice of k' matters where hiding that SU from the oracle costs efficiency.
        without_best = np.where(reduced.allocation.traded_bandwidth > 0, 0, scenario.cross_gain)
        rival = spt.allocate(scenario.replace(cross_gain=without_best), served, "conic")
        seen["k' matters"] += rival.energy_efficiency < (1 - 100 * CONIC_ACCURACY) * reduced.energy_efficiency

    check()
    assert seen["k' matters"] >= OFTEN


def with_trading_efficiency(scenario, mu, target):
    """Scaling every gain on an MU's band divides each power there, so it scales the trading efficiency alike."""
    scale = np.where(np.arange(scenario.mu_count) == mu, target / spt.trading_efficiency(scenario)[mu], 1)
    return scenario.replace(mu_gain=scenario.mu_gain * scale, cross_gain=scenario.cross_gain * scale[:, None])


def outcomes_of_serving_one_more(limit):
    """Count the pairs (EE_m > EE_Ψ, serving m improves the efficiency), with one limit binding for Ψ."""
    seen = Counter()

    @settings(max_examples=40)
    @given(unconstrained_scenarios(), st.data())
    def count(scenario, data):
        newcomer, *served = data.draw(st.permutations(range(scenario.mu_count)))
        scenario = with_limit(data.draw, scenario, served, limit)
        before = spt.allocate(scenario, served)
        assert before.binding == (() if limit == "none" else (limit,))
        # On both sides of the threshold, from a hair away to far away.
        hair, far = 1 + data.draw(decades(-4, -1)), data.draw(decades(0.1, 3))
        for ratio in (1 / far, 1 / hair, hair, far):
            placed = with_trading_efficiency(scenario, newcomer, ratio * before.value)
            assert spt.trading_efficiency(placed)[newcomer] == close(ratio * before.value)
            after = spt.allocate(placed, [*served, newcomer])
            assert after.status == "optimal" or (after.status, limit) == ("infeasible", "max_power")
            if after.value != close(before.value):
                seen[ratio > 1, after.value > before.value] += 1

    count()
    return seen


def test_theorem_3_without_c1_and_c4_the_condition_is_exact():
    seen = outcomes_of_serving_one_more("none")
    assert seen[True, False] == seen[False, True] == 0
    assert min(seen[True, True], seen[False, False]) >= OFTEN


def test_theorem_3_without_c1_the_condition_is_sufficient_but_not_necessary():
    seen = outcomes_of_serving_one_more("min_rate")
    assert seen[True, False] == 0
    assert min(seen[True, True], seen[False, False], seen[False, True]) >= OFTEN


def test_theorem_3_without_c4_the_condition_is_necessary_but_not_sufficient():
    seen = outcomes_of_serving_one_more("max_power")
    assert seen[False, True] == 0
    assert min(seen[True, True], seen[False, False], seen[True, False]) >= OFTEN


UNIT_CELL = spt.Scenario(
    su_gain=[1],
    mu_gain=[1],
    cross_gain=[[1 / 8]],
    su_bandwidth=1,
    mu_bandwidth=1,
    mu_rate=0.1,
    noise_psd=1,
    pa_efficiency=1,
    circuit_power=1,
    max_power=100,
    min_rate=4,
)


def proved_range(scenario, served):
    """The best efficiency lies between that of a feasible allocation and its certificate's bound."""
    result = spt.allocate(scenario, served, "ellipsoid")
    proof = spt.certify(scenario, served, result.allocation)
    assert proof.feasible
    return result.energy_efficiency, proof.upper_bound


def test_under_c4_an_mu_below_the_system_efficiency_can_still_help():
    """Against the paper's remark after Theorem 3, and the screening in its description of Algorithm 2."""
    alone, with_mu = proved_range(UNIT_CELL, []), proved_range(UNIT_CELL, [0])
    assert alone == close((0.25, 0.25), CONIC_ACCURACY)  # 4 bit/s take 15 W, and the circuit 1 W.
    no_link_beats = UNIT_CELL.cross_gain.max() / math.log(2)  # Because ln(1 + x) <= x.
    assert spt.trading_efficiency(UNIT_CELL)[0] < no_link_beats < alone[0]
    assert with_mu[0] > 1.05 * alone[1]
    assert spt.solve(UNIT_CELL, selection="greedy").served == (0,)


def test_under_c1_an_mu_above_the_system_efficiency_can_still_hurt():
    scenario = UNIT_CELL.replace(cross_gain=[[10]], mu_rate=1, circuit_power=10, max_power=1.05, min_rate=0)
    alone, with_mu = proved_range(scenario, []), proved_range(scenario, [0])
    assert spt.trading_efficiency(scenario)[0] > alone[1]
    assert with_mu[1] < 0.5 * alone[0]
