"""The paper's Algorithm 1: the ellipsoid method on λ and μ."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading.backends.ellipsoid import EllipsoidBackend, _cut
from spt_cvx.trading.backends.lagrangian import _one_plus_lambert_w
from spt_cvx.trading.measure import measure
from tests.cases import close, each_reference_case, reference_scenario

TOLERANCE = EllipsoidBackend.tolerance
ellipsoid = spt.get_backend("ellipsoid")
PAPER = reference_scenario("paper-0")
SERVED = [0, 2, 3]


def highest_rate(scenario, served):
    return measure(scenario, served, spt.subproblem(scenario.replace(min_rate=0), served, 0)).rate


def assert_matches_analytic(scenario, served, q):
    found = measure(scenario, served, ellipsoid(scenario, served, q))
    expected = measure(scenario, served, spt.subproblem(scenario, served, q))
    assert max(found.residuals) <= TOLERANCE
    assert (found.rate, found.transmit_power) == close((expected.rate, expected.transmit_power), TOLERANCE)


@each_reference_case
def test_reference_answers(case):
    scenario = spt.Scenario(**case["scenario"])
    for answer in (case["best"], case["fixed"]):
        result = spt.allocate(scenario, answer["served"] or [], "ellipsoid")
        if answer["energy_efficiency"] is None:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.solver) == ("optimal", "ellipsoid")
            assert result.energy_efficiency == close(answer["energy_efficiency"], TOLERANCE)
            assert max(result.residuals) <= TOLERANCE


@pytest.mark.parametrize("q", [0, 5e-324, 1e-200, 1, 1e6, 1e7, 1e12, 1e40])
@pytest.mark.parametrize("min_rate", [0, 1e6, 2e7])
def test_any_price(q, min_rate):
    assert_matches_analytic(PAPER.replace(min_rate=min_rate), SERVED, q)


@pytest.mark.parametrize(
    "changes",
    [
        {"su_gain": [0, -0.0, 1e-9, 0, 0]},
        {"su_gain": np.zeros(5)},
        {"cross_gain": np.zeros((5, 5))},
        {"su_gain": np.zeros(5), "cross_gain": np.zeros((5, 5)), "min_rate": 0},
        {"mu_rate": 0},
        {"mu_rate": 0, "mu_gain": np.zeros(5)},
        {"mu_rate": 1e-6},
    ],
    ids=lambda changes: "+".join(changes),
)
@pytest.mark.parametrize("q", [1, 1e7, 1e11])
def test_zero_gains_and_rates(changes, q):
    assert_matches_analytic(PAPER.replace(**changes), SERVED, q)


@pytest.mark.parametrize("max_power", [1e12, 1e300, sys.float_info.max])
def test_a_vast_budget_does_not_hide_the_minimum_rate(max_power):
    assert_matches_analytic(PAPER.replace(max_power=max_power, min_rate=3e7), SERVED, 1e7)


@pytest.mark.parametrize("snr", [1e-6, 1e-12, 1e-18])
def test_limits_are_met_where_the_multipliers_run_out_of_digits(snr):
    link = spt.Scenario(
        su_gain=[snr], mu_gain=[], cross_gain=[], su_bandwidth=1, noise_psd=1, max_power=1, min_rate=snr / 2
    )
    assert ellipsoid(link, [], 0).su_power == close([1], TOLERANCE)
    assert ellipsoid(link, [], 1).su_power == close([math.expm1(math.log(2) * snr / 2) / snr], TOLERANCE)


@pytest.mark.parametrize("q", [0, 1, 1e9])
def test_the_edge_of_c4(q):
    edge = highest_rate(PAPER, SERVED)
    for share in (1 - 1e-6, 1 - 1e-9):
        assert_matches_analytic(PAPER.replace(min_rate=edge * share), SERVED, q)
    on_edge = PAPER.replace(min_rate=edge)
    assert max(measure(on_edge, SERVED, ellipsoid(on_edge, SERVED, q)).residuals) <= TOLERANCE
    with pytest.raises(spt.InfeasibleError, match=r"min_rate \(C4\).* 1e-07% short"):
        ellipsoid(PAPER.replace(min_rate=edge * (1 + 1e-9)), SERVED, q)


def test_the_edge_of_c1():
    # One bit/s on one hertz takes an SNR of 1, so one watt.
    scenario = spt.Scenario(
        su_gain=[1], mu_gain=[1], cross_gain=[[1]], su_bandwidth=1, mu_bandwidth=1, mu_rate=1, noise_psd=1, min_rate=0
    )
    allocation = ellipsoid(scenario, [0], 0.01)
    assert (allocation.mu_power[0], allocation.kept_bandwidth[0], allocation.su_power[0]) == close((1, 1, 0))
    with pytest.raises(spt.InfeasibleError, match=r"need 1 W .* max_power \(C1\) is 0.999999 W"):
        ellipsoid(scenario.replace(max_power=0.999999), [0], 0.01)


@pytest.mark.parametrize(
    "changes", [{"mu_gain": np.zeros(5)}, {"mu_rate": 1e12}, {"su_gain": np.zeros(5), "cross_gain": np.zeros((5, 5))}]
)
def test_hopeless_links_are_infeasible(changes):
    with pytest.raises(spt.InfeasibleError):
        ellipsoid(PAPER.replace(**changes), SERVED, 1e6)


def test_the_iteration_limit_is_an_error():
    with pytest.raises(spt.SolverError, match="did not converge in 10 iterations"):
        spt.get_backend("ellipsoid", max_iterations=10)(PAPER, SERVED, 0)


def test_overflow_is_an_error():
    with pytest.raises(spt.SolverError, match="overflowed"):
        ellipsoid(PAPER.replace(max_power=sys.float_info.max), SERVED, 0)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="max_iterations"):
        spt.get_backend("ellipsoid", max_iterations=0)
    with pytest.raises(ValueError, match="served"):
        ellipsoid(PAPER, [-1], 1)
    with pytest.raises(ValueError, match="q is"):
        ellipsoid(PAPER, [], -1)


def test_lambert_w_from_the_branch_point_up():
    y = np.append(np.logspace(-30, 300, 331), [0.99e-5, 1.01e-5])
    with mpmath.workdps(60):
        expected = [float(1 + mpmath.lambertw((mpmath.mpf(value) - 1) / mpmath.e)) for value in y]
    assert _one_plus_lambert_w(y) == close(expected, TOLERANCE)
    assert _one_plus_lambert_w(np.zeros(1)) == 0


@pytest.mark.parametrize("depth", [0, 0.5, 2.5])
def test_a_cut_keeps_its_side_and_shrinks_the_ellipse(depth):
    centre, axes, normal = np.array([1.0, 2.0]), np.array([[3.0, 1.0], [0.5, -2.0]]), np.array([0.6, -0.8])
    angles = np.linspace(0, 2 * np.pi, 2000)
    rim = centre + np.column_stack([np.cos(angles), np.sin(angles)]) @ axes.T
    kept = rim[(rim - centre) @ normal <= -depth]
    new_centre, new_axes = _cut(centre, axes, normal, depth)
    assert np.linalg.norm(np.linalg.solve(new_axes, (kept - new_centre).T), axis=0).max() == close(1, 1e-3)
    assert abs(np.linalg.det(new_axes) / np.linalg.det(axes)) < 0.77  # 4/(3√3) for a cut through the centre.


def test_it_runs_without_the_compiled_kernel():
    code = (
        "import sys, spt_cvx as spt\n"
        "spt.get_backend('ellipsoid')(spt.Scenario(su_gain=[1e-9], mu_gain=[1e-11], cross_gain=[[1e-9]]), [0], 1)\n"
        "assert not {'numba', 'spt_cvx.trading.backends.analytic'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_it_passes_verify():
    report = spt.verify("ellipsoid", examples=60)
    report.assert_passed()
    assert report.tolerance == TOLERANCE
