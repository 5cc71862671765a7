"""The judge on the trading problem: it catches wrong solvers, passes right ones, and knows its limits."""

import math
import threading
from functools import cache

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.engine.checking import judge
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.trading.checks import problem as trading
from spt_cvx.verification import CHECKS, assert_verified, each_check, replay
from spt_cvx.verification.campaign import Campaign
from spt_cvx.verification.strategies import REGIMES
from tests.trading.plain_solver import PlainSolver
from tests.trading.wrong_solvers import WRONG, falls_short_by_1e_5, gives_up_near_the_frontier, right

CELL = spt.Scenario(su_gain=[1e-10, 3e-11], mu_gain=[1e-10, 2e-11], cross_gain=[[1e-10, 2e-10], [3e-10, 1e-11]])
CASE = (CELL, [0, 1], 1e7)


@cache
def default_examples():
    return [sample.example for sample in draw_samples(Campaign("analytic").problem.regimes(), 0, range(200))]


def wrong_price(s, served, q):
    return right(s, served, 1.5 * q)


@pytest.mark.parametrize("name", WRONG)
def test_the_default_run_catches_each_wrong_solver_by_the_right_check(name):
    solver, check = WRONG[name]
    problem = Campaign(solver).problem
    findings = (judge(problem, case, None, variants=check == "units").findings for case in default_examples())
    assert any(check in found and found[check].outcome == "failed" for found in findings)


def test_analytic_passes_every_check_in_every_regime():
    report = spt.verify("analytic", examples=200, seed=1)
    assert report.passed
    assert report.totals == (200, 0, 0)
    assert report.regimes == dict.fromkeys(REGIMES, (10, 0, 0))
    assert set(report.checks) == set(CHECKS) - {"constraints"}
    assert min(counts.passed for counts in report.checks.values()) >= 170
    assert report.worst_gap < 1e-8


class TakesTheLastOfTiedSus(PlainSolver):
    def choose_sus(self):
        return self.s.su_count - 1 - self.s.cross_gain[self.served, ::-1].argmax(axis=1)


def shares_among_tied_sus(s, served, q):
    a, best = right(s, served, q), s.cross_gain == s.cross_gain.max(axis=1, keepdims=True)
    shares = best / best.sum(axis=1, keepdims=True)
    spread = {
        name: shares * getattr(a, name).sum(axis=1, keepdims=True) for name in ("traded_power", "traded_bandwidth")
    }
    return a.replace(**spread)


def stays_a_hair_inside_the_limits(s, served, q):
    return right(s.replace(max_power=s.max_power * (1 - 5e-7), min_rate=s.min_rate * (1 + 5e-7)), served, q)


@pytest.mark.parametrize(
    "solver",
    [
        "conic",
        "ellipsoid",
        PlainSolver.solve,
        TakesTheLastOfTiedSus.solve,
        shares_among_tied_sus,
        stays_a_hair_inside_the_limits,
        lambda s, served, q: spt.subproblem(s, served, q),
    ],
)
def test_right_solvers_pass_on_the_fewest_examples(solver):
    assert_verified(solver, examples=20, seed=2)


def test_the_printed_theorem_fails_on_one_su_and_one_mu_in_round_numbers():
    report = spt.verify("as-printed", examples=20)
    failure = report.counterexample
    scenario, served, q = failure.example
    assert (report.verdict, failure.check, scenario.cross_gain.shape, served) == ("failed", "optimal", (1, 1), [0])
    assert all(float(f"{x:.0e}") == x for x in (q, *scenario.su_gain, *scenario.mu_gain, *scenario.cross_gain[0]))

    theirs, ours = (
        spt.certify(scenario, served, spt.Allocation(**a), q=q) for a in (failure.answer, failure.reference)
    )
    assert ours.optimal
    assert theirs.gap == pytest.approx(failure.amount, rel=1e-6)
    assert failure.answer["kept_bandwidth"] < failure.reference["kept_bandwidth"]
    assert failure.differs_most.variable == "mu_power[0]"
    assert "mu_power[0]" in next(line for line in str(report).splitlines() if "differs most" in line)


def test_a_failure_that_needs_a_tight_limit_still_shrinks():
    failure = spt.verify(gives_up_near_the_frontier, examples=40).counterexample
    scenario, served, q = failure.example
    assert (failure.check, failure.answer) == ("infeasibility", None)
    assert scenario.mu_count + scenario.su_count <= 2
    assert spt.certify(scenario, served, spt.Allocation(**failure.reference), q=q).feasible


def test_a_solver_that_is_right_in_only_one_order_fails_the_permutation_check():
    def needs_sorted_gains(s, served, q):
        return right(s, served, q if s.su_gain[0] == s.su_gain.max() else 2 * q)

    failure = replay(needs_sorted_gains, CASE).counterexample
    assert failure.check == "permutation"
    assert spt.Allocation(**failure.answer) != spt.Allocation(**failure.reference)
    np.testing.assert_allclose(failure.answer["su_power"], right(CELL, [0, 1], 2e7).su_power, rtol=1e-12)
    np.testing.assert_allclose(failure.reference["su_power"], right(*CASE).su_power, rtol=1e-9)


def test_a_tolerance_attribute_is_honoured_and_printed():
    def rough(s, served, q):
        return falls_short_by_1e_5(s, served, q)

    assert not replay(rough, CASE).passed
    rough.tolerance = 1e-4
    assert replay(rough, CASE).passed
    assert "tolerance 0.0001" in str(replay(rough, CASE))
    assert not replay(rough, CASE, tolerance=1e-7).passed


def test_without_a_witness_the_conic_solver_gives_the_evidence(monkeypatch):
    monkeypatch.setattr(trading, "best_response", lambda *case: None)
    failure = replay(wrong_price, CASE).counterexample
    assert spt.certify(CELL, [0, 1], spt.Allocation(**failure.reference), q=1e7).gap < failure.amount / 100


@pytest.mark.parametrize("conic_answer", ["fails", "cheats"])
def test_without_evidence_nothing_is_blamed_on_the_function(monkeypatch, conic_answer):
    def bad_conic(s, served, q):
        if conic_answer == "fails":
            raise spt.SolverError("numerical trouble")
        return right(s.replace(mu_rate=s.mu_rate * 0.9), served, q)

    def refuses(s, served, q):
        raise spt.InfeasibleError("no")

    monkeypatch.setattr(trading, "best_response", lambda *case: None)
    monkeypatch.setattr(trading, "get_backend", lambda backend: bad_conic if backend == "conic" else backend)
    assert [replay(solver, CASE).verdict for solver in (wrong_price, refuses)] == ["inconclusive"] * 2
    assert replay(right, CASE).passed


def test_too_many_inconclusive_examples_are_no_pass():
    def gives_up(s, served, q):
        if s.su_count <= 2:
            raise spt.SolverError("too hard")
        return right(s, served, q)

    report = spt.verify(gives_up, examples=40)
    assert (report.verdict, bool(report), report.counterexample) == ("inconclusive", False, None)
    assert "a pass allows 5%" in report.reason
    assert "too hard" in str(report)


def test_a_regime_never_reached_is_no_pass():
    report = spt.verify("analytic", examples=18)
    assert (report.verdict, report.totals, report.unreached) == ("inconclusive", (18, 0, 0), REGIMES[-2:])
    assert report.reason.endswith("run at least 20 examples")


def test_a_search_that_never_ends_is_stopped_and_located():
    def never_ends(s, served, q):
        while s.mu_count == 0:
            pass
        return PlainSolver.solve(s, served, q)

    report = spt.verify(never_ends, timeout=0.3)
    assert (report.counterexample.check, report.examples) == ("no_crash", REGIMES.index("no_mus") + 1)
    assert "never_ends" in report.counterexample.traceback


def test_exiting_is_a_crash_but_ctrl_c_gets_through():
    def raising(error):
        def solver(s, served, q):
            raise error

        return solver

    assert "SystemExit" in replay(raising(SystemExit(0)), CASE).counterexample.message
    as_numba_wraps_it = SystemError()
    as_numba_wraps_it.__cause__ = KeyboardInterrupt()
    for error in (KeyboardInterrupt(), as_numba_wraps_it):
        with pytest.raises(KeyboardInterrupt):
            spt.verify(raising(error))


@pytest.mark.filterwarnings("error")
def test_a_formulas_warnings_are_no_crash():
    assert replay(lambda s, served, q: right(s, served, min(q, np.float64(1) / 0)), CASE).passed


def test_a_long_run_uses_every_core_unless_the_function_cannot_travel(monkeypatch, caplog):
    asked, lock = [], threading.Lock()
    monkeypatch.setattr("spt_cvx.engine.survey.survey", lambda *_, workers, **__: asked.append(workers))
    for solver, examples in ((right, 200), (right, 1000), (lambda *case: lock and right(*case), 1000)):
        assert Campaign(solver, examples).tally is None
    assert asked == [1, None, 1]
    assert caplog.text.count("This run uses one core") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "analytc"}, "backend is 'analytc'"),
        ({"examples": 0}, "examples is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"tolerance": 0.5}, "tolerance is 0.5"),
        ({"tolerance": math.nan}, "tolerance is nan"),
        ({"timeout": 0}, "timeout is 0"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        spt.verify(**{"backend": "analytic"} | options)


@each_check("analytic", examples=20)
def test_the_pytest_helper_passes_analytic(check):
    check()


def outcomes_of(decorator):
    outcomes = {}
    for parameter in decorator.args[1]:
        try:
            outcomes[parameter.id.partition("-")[2]] = parameter.values[0]()
        except (AssertionError, pytest.skip.Exception) as error:
            outcomes[parameter.id.partition("-")[2]] = error
    return outcomes


def test_the_pytest_helper_fails_just_the_checks_that_verify_fails():
    outcomes, report = outcomes_of(each_check(wrong_price, examples=20)), spt.verify(wrong_price, examples=20)
    assert list(outcomes) == [*report.checks, "coverage"]
    failed = [name for name, outcome in outcomes.items() if isinstance(outcome, AssertionError)]
    assert failed == [name for name, counts in report.checks.items() if counts.failed] == ["optimal"]
    assert str(report) in str(outcomes["optimal"])


def test_the_pytest_helpers_fail_a_run_that_proves_too_little():
    assert "no example was decided" in str(outcomes_of(each_check("analytic", examples=3))["coverage"])
    with pytest.raises(AssertionError, match="inconclusive"):
        assert_verified("analytic", examples=3)
