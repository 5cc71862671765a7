"""Each regime is what its name says, by the oracle's own optimum, and the draws repeat exactly."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx._oracle.trading.witness import best_response
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.trading.checks.recipes import RECIPES
from spt_cvx.trading.checks.strategies import from_recipe
from spt_cvx.verification import strategies

BINDING = 1e-9


def drawn(strategy, count, seed=0):
    return [sample.example for sample in draw_samples({"all": [strategy]}, seed, range(count))]


def optimum(case):
    point = best_response(*case)
    return point and spt.Allocation(*point)


def residuals(case):
    return spt.certify(case.scenario, case.served, optimum(case), q=case.q).residuals


def is_infeasible(case, room=1.0):
    s = case.scenario.replace(max_power=case.scenario.max_power * room, min_rate=case.scenario.min_rate / room)
    return spt.certify(s, case.served, None).proves_infeasible


def keeps_a_whole_band(case):
    kept, band = optimum(case).kept_bandwidth, case.scenario.mu_bandwidth
    return any(kept[k] == band[k] and case.scenario.cross_gain[k].any() for k in case.served)


def has_a_tie(case):
    cross = case.scenario.cross_gain[case.served]
    return ((cross == cross.max(axis=1, keepdims=True)).sum(axis=1) > 1).any()


def gains(case):
    return np.concatenate([case.scenario.su_gain, case.scenario.mu_gain, case.scenario.cross_gain.ravel()])


HOLDS = {
    "paper": lambda c: (c.scenario.max_power, c.scenario.min_rate, c.scenario.pa_efficiency) == (1, 1e6, 0.38),
    "wide_gains": lambda c: gains(c).max() / gains(c).min() >= 1e8,
    "unlike_users": lambda c: len(set(c.scenario.su_bandwidth)) > 1,
    "faint_links": lambda c: c.scenario.su_gain.max() <= 5e-16,
    "no_mus": lambda c: c.scenario.mu_count == 0,
    "many_mus": lambda c: len(c.served) >= 8,
    "unserved_mu": lambda c: len(c.served) < c.scenario.mu_count,
    "slack": lambda c: max(residuals(c).c1, residuals(c).c4) < -1e-3,
    "power_binds": lambda c: abs(residuals(c).c1) < BINDING,
    "rate_binds": lambda c: abs(residuals(c).c4) < BINDING,
    "barely_feasible": lambda c: optimum(c) and is_infeasible(c, room=0.999),
    "barely_infeasible": lambda c: is_infeasible(c) and not is_infeasible(c, room=1.001),
    "infeasible": lambda c: is_infeasible(c, room=1.001),
    "whole_band": keeps_a_whole_band,
    "su_off": lambda c: ((optimum(c).su_power == 0) & (c.scenario.su_gain > 0)).any(),
    "zero_gain": lambda c: gains(c).min() == 0,
    "zero_mu_rate": lambda c: c.scenario.mu_rate[c.served].min() == 0,
    "ties": has_a_tie,
    "zero_q": lambda c: c.q == 0,
    "huge_q": lambda c: c.q > 100 * spt.allocate(c.scenario, c.served).energy_efficiency,
}


@pytest.mark.parametrize("regime", strategies.REGIMES)
def test_a_regime_holds_in_every_example(regime):
    regimes = {regime: [from_recipe(recipe) for recipe in RECIPES[regime]]}
    for sample in draw_samples(regimes, 0, range(12)):
        assert HOLDS[regime](sample.example), sample.example


def test_a_default_run_reaches_both_ends_of_snr():
    regimes = {name: list(map(from_recipe, RECIPES[name])) for name in ("wide_gains", "faint_links")}
    peaks = []
    for case in (sample.example for sample in draw_samples(regimes, 0, range(20))):
        s, a = case.scenario, optimum(case)
        own = a.su_power * s.su_gain / s.su_bandwidth
        traded = a.traded_power * s.cross_gain / np.maximum(a.traded_bandwidth, 1e-300)
        peaks.append(max(own.max(), traded.max()) / s.noise_psd)
    assert min(peak for peak in peaks if peak) < 1e-3
    assert max(peaks) > 1e10


@pytest.mark.parametrize("seed", range(3))
def test_a_default_run_reaches_the_plainest_cases(seed):
    regimes = {name: list(map(from_recipe, RECIPES[name])) for name in ("slack", "power_binds")}
    samples = draw_samples(regimes, seed, range(20))
    slack, binding = ([s.example.scenario for s in samples if s.regime == name] for name in regimes)
    assert sum(s.min_rate == 0 for s in slack) >= 4
    assert sum(s.min_rate == 0 for s in binding) >= 2
    assert sum(s.su_count == 1 for s in slack) >= 2
    assert sum(s.pa_efficiency == 1 for s in slack) >= 2


@settings(max_examples=40)
@given(strategies.cases(max_mus=3))
def test_the_public_strategy_works_under_plain_hypothesis(case):
    assert case.scenario.mu_count <= 3
    assert is_infeasible(case) == (optimum(case) is None)


@pytest.mark.parametrize("regime", ["barely_feasible", "barely_infeasible", "infeasible"])
def test_whole_scenarios_are_placed_for_the_best_choice_of_mus(regime):
    for scenario in drawn(strategies.scenarios(regime, max_mus=4), 8):
        status = spt.solve(scenario, selection="exhaustive").status
        assert status == ("optimal" if regime == "barely_feasible" else "infeasible")


def test_an_unknown_regime_is_refused():
    with pytest.raises(ValueError, match="regime is 'tight'"):
        strategies.cases("tight")


def test_an_example_depends_only_on_the_seed_and_its_position():
    regimes = {"all": [st.lists(st.floats(0, 1), min_size=3).filter(lambda xs: xs[0] < 0.5)]}
    whole = draw_samples(regimes, 3, range(12))
    assert whole == draw_samples(regimes, 3, range(5)) + draw_samples(regimes, 3, range(5, 12))
    assert [s.example for s in whole] != [s.example for s in draw_samples(regimes, 4, range(12))]


@pytest.mark.parametrize(
    ("strategy", "least", "most"),
    [
        (st.floats(1e-15, 1e-5), 1e-15, 1e-5),
        (st.floats(), 1e-3, 1e3),
        (st.floats(0, 1, exclude_min=True), 1e-3, 1),
        (st.floats(-1, 0, exclude_max=True), 1e-3, 1),
    ],
)
def test_floats_cover_the_decades_of_their_range(strategy, least, most):
    sizes = [abs(x) for x in drawn(strategy, 150) if x]
    assert least <= min(sizes) < 10 * least
    assert most / 10 < max(sizes) <= most
    assert all(map(math.isfinite, sizes))


def test_other_kinds_of_choice_keep_to_their_strategy():
    for text, data, number in drawn(st.tuples(st.text("ab", max_size=3), st.binary(min_size=2), st.integers(5)), 30):
        assert set(text) <= {"a", "b"}
        assert (len(text) <= 3, len(data) >= 2, number >= 5) == (True, True, True)
