import json
import math

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading.backends.analytic import AnalyticBackend
from spt_cvx.trading.measure import measure
from tests.cases import ANALYTIC_ACCURACY, DATA, REFERENCE, close, each_reference_case, reference_scenario

# A central difference with this relative step is accurate to about its square.
STEP, DIFFERENCE_ACCURACY = 1e-4, 1e-6


def assert_matches(result, answer):
    if answer["energy_efficiency"] is None:
        assert (result.status, result.allocation, result.served) == ("infeasible", None, ())
        assert math.isnan(result.energy_efficiency)
    else:
        assert result.status == "optimal"
        assert [result.energy_efficiency, result.upper_bound] == close([answer["energy_efficiency"]] * 2)
        assert max(result.residuals) <= ANALYTIC_ACCURACY
        assert result.binding == (() if answer["binding"] == "none" else (answer["binding"],))


@each_reference_case
def test_reference_answers(case):
    scenario = spt.Scenario(**case["scenario"])
    assert_matches(spt.allocate(scenario, case["fixed"]["served"]), case["fixed"])
    assert_matches(spt.solve(scenario), case["best"])
    assert_matches(spt.solve(scenario, selection="exhaustive"), case["best"])


def test_one_call_gives_what_the_separate_steps_give(monkeypatch):
    scenarios = [spt.Scenario(**case["scenario"]) for case in REFERENCE]
    at_once = {one: spt.solve(one) for one in scenarios if AnalyticBackend.at_once(one, "")}
    assert {result.binding for result in at_once.values()} >= {(), ("max_power",), ("min_rate",)}
    monkeypatch.setattr(AnalyticBackend, "at_once", lambda *_: None)
    for scenario, result in at_once.items():
        assert repr(spt.solve(scenario).to_dict()) == repr(result.to_dict())


@pytest.mark.parametrize("backend", ["analytic", "conic"])
@pytest.mark.parametrize("example", json.loads((DATA / "published.json").read_text()))
def test_published_water_filling(example, backend):
    result = spt.solve(spt.Scenario(**example["scenario"]), backend, objective=example["objective"])
    # Throughput is flat at its peak, so a solver within 1e-6 of it has its powers only to the square root of that.
    allowed = max(example["absolute_tolerance"], 1e-3 * result.transmit_power if backend == "conic" else 0)
    assert result.allocation.su_power == pytest.approx(example["su_power"], abs=allowed, rel=0)


def best_value(scenario, served, q):
    measured = measure(scenario, served, spt.subproblem(scenario, served, q))
    return measured.rate - q * measured.power


@pytest.mark.parametrize(("limit", "q"), [("max_power", 0), ("max_power", 1e5), ("min_rate", 1e12)])
def test_multipliers_are_the_prices_of_the_limits(limit, q):
    scenario, served = reference_scenario("paper-0").replace(min_rate=2e7), [0, 1, 3]
    value = getattr(scenario, limit)
    low, high = (best_value(scenario.replace(**{limit: value * (1 + step)}), served, q) for step in (-STEP, STEP))
    price = abs(high - low) / (2 * STEP * value)
    power, rate, level = spt.multipliers(scenario, served, q)
    assert [power, rate] == close([price, 0] if limit == "max_power" else [0, price], DIFFERENCE_ACCURACY)
    assert level == close((1 + rate) * scenario.pa_efficiency / ((q + power * scenario.pa_efficiency) * math.log(2)))


def test_multipliers_are_zero_where_no_limit_binds():
    assert spt.multipliers(reference_scenario("paper-0"), [0], 1e7) == close([0, 0, 0.38 / (1e7 * math.log(2))])


@pytest.mark.parametrize("snr", [1e-5, 1e-12, 1e-20, 1e-40])
def test_limits_are_met_exactly_however_faint_the_link(snr):
    cell = spt.Scenario(su_gain=[snr], mu_gain=[], cross_gain=[], su_bandwidth=1, noise_psd=1, min_rate=0)
    most = spt.solve(cell, objective="throughput")
    assert [most.transmit_power, most.rate] == close([1, math.log1p(snr) / math.log(2)])
    least = spt.subproblem(cell.replace(min_rate=most.rate / 2), [], 1e30)
    assert least.su_power == close([math.expm1(math.log1p(snr) / 2) / snr])


@pytest.mark.parametrize("max_power", [1e3, 1e30, 1e300])
def test_a_huge_budget_means_no_limit(max_power):
    scenario = reference_scenario("paper-0")
    unlimited = spt.solve(scenario.replace(max_power=max_power))
    assert (unlimited.status, unlimited.energy_efficiency) == ("optimal", close(spt.solve(scenario).energy_efficiency))


def test_a_tiny_circuit_power_is_still_proved_optimal():
    scenario = spt.Scenario(su_gain=[0], mu_gain=[1e-17], cross_gain=[[1e-16]], circuit_power=1e-12, max_power=1e9)
    result = spt.solve(scenario.replace(min_rate=0))
    assert result.gap <= ANALYTIC_ACCURACY
    assert result.energy_efficiency == close(spt.trading_efficiency(scenario)[0])


@pytest.mark.parametrize("objective", ["energy_efficiency", "throughput"])
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_cell_without_any_gain(objective, zero):
    scenario = spt.Scenario(su_gain=[zero], mu_gain=[zero], cross_gain=[[zero]], min_rate=0)
    result = spt.solve(scenario, objective=objective)
    assert (result.status, result.rate, result.transmit_power, result.gap) == ("optimal", 0, 0, 0)
    assert spt.solve(scenario.replace(min_rate=1), objective=objective).status == "infeasible"


def test_an_mu_that_is_owed_nothing_gives_its_whole_band_whatever_its_gain():
    allocation = spt.solve(spt.Scenario(su_gain=[1e-9], mu_gain=[0], cross_gain=[[1e-9]], mu_rate=0)).allocation
    assert (allocation.kept_bandwidth[0], allocation.mu_power[0], allocation.traded_bandwidth[0, 0]) == (0, 0, 240e3)


@pytest.mark.parametrize("change", [{"mu_gain": [0]}, {"mu_rate": 1e9}])
def test_an_mu_that_no_power_can_serve_is_left_out(change):
    scenario = spt.Scenario(su_gain=[1e-9], mu_gain=[1e-9], cross_gain=[[1e-9]]).replace(**change)
    assert spt.solve(scenario).served == ()
    assert spt.trading_efficiency(scenario).tolist() == [0]
    with pytest.raises(spt.InfeasibleError, match="no finite power gives MU 0"):
        spt.subproblem(scenario, [0], 1e6)


def test_infeasibility_says_which_limit_and_by_how_much():
    unit = {"su_bandwidth": 1, "mu_bandwidth": 1, "noise_psd": 1}
    scenario = spt.Scenario(su_gain=[1], mu_gain=[1], cross_gain=[[1]], mu_rate=2, max_power=1, min_rate=4, **unit)
    assert "takes 3 W even on their whole bands, 200% more than max_power" in spt.allocate(scenario, [0]).reason
    assert "at most 1 bit/s, 75% short of min_rate" in spt.allocate(scenario, []).reason
    assert "at most 1 bit/s, 75% short of min_rate" in spt.solve(scenario).reason


@pytest.mark.parametrize("objective", ["energy_efficiency", "throughput"])
def test_an_answer_that_rounding_blurs_is_not_called_optimal(objective):
    unit = {"su_bandwidth": 1, "mu_bandwidth": 1, "noise_psd": 1, "mu_rate": 2, "min_rate": 0}
    scenario = spt.Scenario(su_gain=[1], mu_gain=[1], cross_gain=[[0]], **unit)  # The MU takes 3 W.
    for spare in np.geomspace(1e-14, 1e-11, 20):
        result = spt.allocate(scenario.replace(max_power=3 + spare), [0], objective=objective)
        most_rate = math.log1p((3 + spare) - 3) / math.log(2)
        assert result.status == "feasible"
        assert result.upper_bound >= (most_rate if objective == "throughput" else most_rate / result.power)
    assert spt.allocate(scenario.replace(max_power=3 + 1e-6), [0], objective=objective).status == "optimal"


def test_the_frontier_of_feasibility_is_sharp():
    scenario = reference_scenario("paper-5")
    most = spt.solve(scenario, objective="throughput").rate
    assert spt.solve(scenario.replace(min_rate=most)).binding == ("max_power", "min_rate")
    assert spt.solve(scenario.replace(min_rate=most * (1 + ANALYTIC_ACCURACY))).status == "infeasible"


@pytest.mark.parametrize("field", ["su_gain", "mu_gain", "cross_gain"])
def test_numbers_out_of_range_are_an_error_and_never_an_answer(field):
    scenario = reference_scenario("paper-0")
    scenario = scenario.replace(**{field: np.full_like(getattr(scenario, field), 1e200)})
    with pytest.raises(spt.SolverError, match="check the units"):
        spt.solve(scenario)
