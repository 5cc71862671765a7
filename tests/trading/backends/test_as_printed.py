"""Theorem 2 as the paper prints it: feasible, right at ξ = 1, and otherwise caught."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import spt_cvx as spt
from spt_cvx.trading.measure import measure
from tests.cases import ANALYTIC_ACCURACY, CONIC_ACCURACY, REFERENCE, close, reference_scenario

as_printed = spt.get_backend("as-printed")
PAPER = reference_scenario("paper-0")
SERVED = [0, 2, 3]


def equation_14(q, lam, mu):
    xi, noise = PAPER.pa_efficiency, PAPER.noise_psd
    g, h = PAPER.cross_gain[SERVED].max(axis=1), PAPER.mu_gain[SERVED]
    density = (1 + mu) * xi / ((q + lam * xi) * math.log(2)) - noise / g
    c = (1 + mu) * np.log2(1 + density * g / noise) - (q / xi + lam) * density
    return 700e3 * math.log(2) / (lambertw((c * h / ((q + lam) * noise) - 1) / math.e).real + 1)


def test_kept_bandwidth_is_equation_14_to_the_letter():
    q = 1e7
    assert spt.multipliers(PAPER, SERVED, q)[:2] == (0, 0)
    printed = equation_14(q, 0, 0)
    assert as_printed(PAPER, SERVED, q).kept_bandwidth[SERVED] == close(printed)
    assert (printed < 0.95 * spt.subproblem(PAPER, SERVED, q).kept_bandwidth[SERVED]).all()


def test_it_is_feasible_and_never_better_than_the_reference():
    losses = []
    for case in REFERENCE[::2]:
        result = spt.allocate(spt.Scenario(**case["scenario"]), case["fixed"]["served"], "as-printed")
        if case["fixed"]["energy_efficiency"] is None:
            assert result.status == "infeasible"
            continue
        assert max(result.residuals) <= ANALYTIC_ACCURACY
        losses.append(1 - result.energy_efficiency / case["fixed"]["energy_efficiency"])
        assert result.status == "feasible" or losses[-1] <= CONIC_ACCURACY
    assert min(losses) >= -ANALYTIC_ACCURACY
    assert max(losses) > 0.01


@pytest.mark.parametrize("xi", [0.05, 0.38])
@pytest.mark.parametrize("q", [1e4, 1e6, 1e9])
@pytest.mark.parametrize("room", [1e-1, 1e-3, 1e-6, 1e-9])
def test_it_stays_feasible_where_the_limits_leave_no_room_for_waste(xi, q, room):
    highest_rate = spt.allocate(PAPER, SERVED, objective="throughput").rate
    scenario = PAPER.replace(pa_efficiency=xi, min_rate=highest_rate * (1 - room))
    assert max(measure(scenario, SERVED, as_printed(scenario, SERVED, q)).residuals) <= ANALYTIC_ACCURACY


@pytest.mark.parametrize("family", ["paper", "tight-power", "tight-rate", "wide", "knapsack", "normalised"])
def test_it_agrees_with_the_oracle_for_a_perfect_amplifier(family):
    case = next(case for case in REFERENCE if case["name"].startswith(family) and case["best"]["served"])
    scenario, served = spt.Scenario(**case["scenario"]).replace(pa_efficiency=1), case["best"]["served"]
    printed, oracle = (spt.allocate(scenario, served, backend) for backend in ("as-printed", "conic"))
    assert printed.allocation.traded_bandwidth.any()
    assert printed.energy_efficiency == close(oracle.energy_efficiency, CONIC_ACCURACY)


def test_the_certificate_proves_it_suboptimal():
    printed, corrected = (spt.allocate(PAPER, SERVED, backend) for backend in ("as-printed", "ellipsoid"))
    proof = spt.certify(PAPER, SERVED, corrected.allocation)
    assert proof.feasible
    assert proof.gap < CONIC_ACCURACY
    assert printed.status == "feasible"
    assert printed.energy_efficiency < 0.99 * corrected.energy_efficiency


def test_verify_fails_it_on_one_mu_and_one_su():
    report = spt.verify("as-printed", examples=20)
    assert report.verdict == "failed"
    assert [name for name, counts in report.checks.items() if counts.failed] == ["optimal"]
    scenario, served, _ = report.counterexample.example
    assert (scenario.mu_count, scenario.su_count, served) == (1, 1, [0])
    assert report.counterexample.differs_most.variable.startswith(("mu_power", "kept_bandwidth"))


def test_verify_passes_it_for_a_perfect_amplifier():
    def with_xi_moved_into_q(scenario, served, q):
        """The same subproblem, since only q/ξ enters it."""
        return as_printed(scenario.replace(pa_efficiency=1), served, q / scenario.pa_efficiency)

    spt.verify(with_xi_moved_into_q, examples=20, tolerance=as_printed.tolerance).assert_passed()


@pytest.mark.parametrize(
    ("field", "limit", "total"), [("max_power", 0.05, "transmit_power"), ("min_rate", 2.4e7, "rate")]
)
def test_under_a_limit_it_is_equation_14_at_the_multiplier_that_meets_it(field, limit, total):
    scenario, q = PAPER.replace(**{field: limit}), 1e7
    allocation, xi = as_printed(scenario, SERVED, q), scenario.pa_efficiency
    assert getattr(measure(scenario, SERVED, allocation), total) == close(limit)
    level = (allocation.su_power / scenario.su_bandwidth + scenario.noise_psd / scenario.su_gain).min()
    lam, mu = max(1 / (level * math.log(2)) - q / xi, 0), max(q * level * math.log(2) / xi - 1, 0)
    assert allocation.kept_bandwidth[SERVED] == close(equation_14(q, lam, mu), CONIC_ACCURACY)
