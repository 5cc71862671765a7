"""The conic backends: their accuracy, how they fail, and the traps of CVXPY and its solvers."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx._oracle.trading import solvers, subproblem
from spt_cvx._oracle.trading.bound import dual_bound
from spt_cvx._oracle.trading.model import ConicSubproblem
from spt_cvx._oracle.trading.scaling import Scaling, link_coefficients
from tests.cases import CONIC_ACCURACY, close, each_reference_case, reference_scenario

PAPER, SERVED, Q = reference_scenario("paper-0"), [2, 3, 4], 8e6
needs_ecos = pytest.mark.skipif(not solvers.installed("ecos"), reason="ECOS has no wheel for this platform")
ECOS = pytest.param("ecos", marks=needs_ecos)


def assert_optimal(scenario, served, q, backend="conic"):
    allocation = spt.get_backend(backend)(scenario, served, q)
    certificate = spt.certify(scenario, served, allocation, q=q)
    assert max(certificate.residuals) <= 1e-9
    assert abs(certificate.gap) <= CONIC_ACCURACY
    return allocation


def spoil(monkeypatch, change, solver=None):
    """Pass the raw point of one solver, or of all, through ``change``."""
    raw_solve = subproblem.raw_solve

    def spoilt(scaling, name, *arguments):
        shares, point = raw_solve(scaling, name, *arguments)
        return shares, change(point) if solver in (None, name) else point

    monkeypatch.setattr(subproblem, "raw_solve", spoilt)


@each_reference_case
def test_reference_cases_faint_ones_included(case):
    scenario = spt.Scenario(**case["scenario"])
    for answer in (case["best"], case["fixed"]):
        result = spt.allocate(scenario, answer["served"] or [], "conic")
        if answer["energy_efficiency"] is None:
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal"
            assert result.energy_efficiency == close(answer["energy_efficiency"], CONIC_ACCURACY)
            assert max(result.residuals) <= CONIC_ACCURACY


@pytest.mark.parametrize("q", [0, 1, Q, 1e15])
@pytest.mark.parametrize(
    "changes",
    [
        {"mu_rate": 0, "mu_gain": np.zeros(5)},
        {"su_gain": np.zeros(5)},
        {"cross_gain": np.zeros((5, 5)), "min_rate": 0},
        {"su_gain": np.zeros(5), "cross_gain": np.zeros((5, 5)), "min_rate": 0},
        {"mu_gain": [], "cross_gain": [], "mu_rate": 0, "mu_bandwidth": 1, "min_rate": 0},
        {"max_power": 1e30},
        {"circuit_power": 0},
        {"su_gain": PAPER.su_gain * 1e-16, "cross_gain": PAPER.cross_gain * 1e-16, "min_rate": 0},
    ],
    ids=["idle MUs", "no own link", "no cross link", "no link", "no MU", "no budget", "no circuit", "faint"],
)
def test_edges(changes, q):
    scenario = PAPER.replace(**changes)
    assert_optimal(scenario, SERVED if scenario.mu_count else [], q)


@pytest.mark.parametrize("name", [ECOS, "clarabel", "scs"])
def test_a_pinned_solver_answers_and_is_recorded(name):
    assert assert_optimal(PAPER, SERVED, Q, name).solver == name


@pytest.mark.parametrize("name", [ECOS, "clarabel"])
def test_the_model_alone_is_right_and_finds_theorem_1_unaided(name):
    _, point = subproblem.raw_solve(Scaling(dual_bound(PAPER, SERVED, Q)), name, solvers.DEFAULT_OPTIONS[name])
    certificate = spt.certify(PAPER, SERVED, spt.Allocation(*point), q=Q)
    assert certificate.feasible
    assert abs(certificate.gap) <= CONIC_ACCURACY
    taken = point.traded_bandwidth[SERVED, PAPER.cross_gain[SERVED].argmax(axis=1)]
    assert taken + point.kept_bandwidth[SERVED] == close(PAPER.mu_bandwidth[SERVED], CONIC_ACCURACY)


def test_the_answer_is_the_solvers_and_not_the_guess_that_set_its_units():
    bound = dual_bound(PAPER, SERVED, Q)
    elsewhere = dual_bound(PAPER, SERVED, 3 * Q)._replace(q=Q)
    _, point = subproblem.raw_solve(Scaling(elsewhere), "clarabel", solvers.DEFAULT_OPTIONS["clarabel"])
    assert spt.certify(PAPER, SERVED, spt.Allocation(*point), q=Q).value == close(bound.upper, 1e-5)


@pytest.mark.parametrize("least_snr", [0, 1e-2])
@pytest.mark.parametrize("snr", [0, 1e-9, 1e-3, 0.5, 1e9])
def test_link_coefficients_give_shannons_rate(snr, least_snr):
    weight, noise, signal, per_band, per_power = (
        c[0] for c in link_coefficients(np.ones(1), np.array([snr]), least_snr)
    )
    band, power = 1.5, 1.2
    cone = weight * band * np.log((noise * band + signal * power) / (weight * band)) if weight else 0
    allowed = snr * least_snr / 3 if snr < least_snr else 0
    assert cone + per_band * band + per_power * power == pytest.approx(
        band * np.log1p(snr * power / band), rel=allowed + 1e-12, abs=0 if least_snr else 1e-15
    )


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("mu_count", [0, 2])
def test_the_model_is_dpp(mu_count, relaxed):
    assert ConicSubproblem(mu_count, 3, relaxed).problem.is_dcp(dpp=True)


def test_a_shape_is_built_once(monkeypatch):
    assert_optimal(PAPER, SERVED, Q, "clarabel")
    monkeypatch.setattr(subproblem, "ConicSubproblem", None)
    assert_optimal(PAPER.replace(max_power=0.5), [0, 1, 2], 1, "clarabel")


@pytest.mark.parametrize("backend", ["conic", "clarabel"])
@pytest.mark.parametrize("name", ["paper-0", "wide-0", "knapsack-0", "faint-0", "normalised-0"])
def test_min_rate_at_exactly_the_best_throughput(name, backend):
    fastest = spt.solve(reference_scenario(name), objective="throughput")
    result = spt.allocate(reference_scenario(name).replace(min_rate=fastest.rate), fastest.served, backend)
    assert result.energy_efficiency == close(fastest.energy_efficiency, CONIC_ACCURACY)


def test_infeasibility_says_by_how_much():
    with pytest.raises(spt.InfeasibleError, match=r"\d% short of min_rate"):
        spt.get_backend("conic")(PAPER.replace(min_rate=1e9), SERVED, Q)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        pytest.param("ecos", {"max_iters": 2}, marks=needs_ecos),
        ("clarabel", {"max_iter": 2}),
        ("scs", {"max_iters": 2}),
        ("conic", {"max_iters": 2, "max_iter": 2}),
    ],
)
def test_an_iteration_limit_is_an_error_and_no_warning_and_leaves_nothing_behind(name, options):
    before = assert_optimal(PAPER, SERVED, Q, name)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(spt.SolverError, match="the conic solver failed"):
            spt.get_backend(name, **options)(PAPER, SERVED, Q)
    assert assert_optimal(PAPER, SERVED, Q, name) == before


def test_a_crash_does_not_return_the_previous_solve(monkeypatch):
    def crash(*arguments, **options):
        raise cp.SolverError("Solver failed")

    assert_optimal(PAPER, SERVED, Q)
    monkeypatch.setattr(cp.Problem, "solve", crash)
    with pytest.raises(spt.SolverError, match="clarabel stopped with a numerical error"):
        spt.get_backend("conic")(PAPER, SERVED, Q)


def test_a_solvers_claim_of_infeasibility_is_a_failure(monkeypatch):
    monkeypatch.setattr(cp.Problem, "status", cp.INFEASIBLE)
    with pytest.raises(spt.SolverError, match="gave up without a point"):
        spt.get_backend("conic")(PAPER, SERVED, Q)


def test_variables_just_below_zero_are_clipped(monkeypatch):
    spoil(monkeypatch, lambda point: point._replace(traded_bandwidth=point.traded_bandwidth - 1e-3))
    assert assert_optimal(PAPER, SERVED, Q).traded_bandwidth.min() == 0


@pytest.mark.parametrize("factor", [1.5, np.nan])
def test_a_wrong_point_with_the_status_optimal_is_refused(monkeypatch, factor):
    spoil(monkeypatch, lambda point: point._replace(su_power=point.su_power * factor))
    with pytest.raises(spt.SolverError, match=r"short of the dual bound|breaks the constraints"):
        spt.get_backend("conic")(PAPER, SERVED, Q)


def test_a_looser_tolerance_accepts_what_the_default_refuses(monkeypatch):
    spoil(monkeypatch, lambda point: point._replace(su_power=point.su_power * 1.5))
    allocation = spt.get_backend("clarabel", tolerance=0.1)(PAPER, SERVED, Q)
    assert CONIC_ACCURACY < spt.certify(PAPER, SERVED, allocation, q=Q).gap <= 0.1


@needs_ecos
def test_conic_asks_ecos_first_and_clarabel_on_doubt(monkeypatch):
    assert assert_optimal(PAPER, SERVED, Q).solver == "ecos"
    assert assert_optimal(PAPER, SERVED, Q, spt.get_backend("conic", max_iters=2)).solver == "clarabel"
    spoil(monkeypatch, lambda point: point._replace(su_power=point.su_power * 1.05), "ecos")
    assert assert_optimal(PAPER, SERVED, Q).solver == "clarabel"


def test_without_ecos(monkeypatch):
    monkeypatch.setattr(solvers, "installed", lambda name: name != "ecos")
    assert assert_optimal(PAPER, SERVED, Q).solver == "clarabel"
    with pytest.raises(ValueError, match="needs ECOS, which is not installed"):
        spt.get_backend("ecos", max_iters=50)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("clarabel", {"max_iters": 5}, "max_iters is not an option of clarabel"),
        ("conic", {"max_itre": 5}, "max_itre is not an option"),
        ("scs", {"max_itre": 5}, "scs refuses"),
        ("clarabel", {"max_iter": "many"}, "clarabel refuses"),
        ("conic", {"tolerance": -1.0}, "tolerance is -1"),
    ],
)
def test_bad_options_are_refused_at_once(name, options, words):
    with pytest.raises(ValueError, match=words):
        spt.get_backend(name, **options)


@pytest.mark.parametrize("name", [ECOS, "clarabel"])
def test_answers_depend_on_neither_history_nor_threads_nor_pickling(name):
    backend, prices = spt.get_backend(name), np.geomspace(1, 1e9, 12)
    subproblem._model.cache_clear()
    expected = [backend(PAPER, SERVED, q) for q in prices]
    copy = pickle.loads(pickle.dumps(backend))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda q: copy(PAPER, SERVED, q), prices[::-1])) == expected[::-1]
