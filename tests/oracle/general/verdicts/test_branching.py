"""Models that are not convex: their proofs, the user's word, and the limit on the work."""

import signal

import cvxpy as cp
import numpy as np
import pytest
from flint import ctx

import spt_cvx as spt
from spt_cvx._oracle.general import (
    Model,
    check_point,
)
from tests.oracle.general.known import KNOWN, two_cells
from tests.oracle.general.models import free, least, nonneg


def test_a_slope_that_underflows_is_no_optimum():
    x = nonneg("x")
    problem = cp.Problem(cp.Maximize(x * cp.exp(-x)))
    assert [spt.check_point(problem, value).outcome for value in (1.0, 2000.0)] == ["passed", "failed"]


def test_the_users_word_does_not_save_a_poor_local_optimum():
    assert spt.check_point(two_cells(100), [0, 1], assume_convex=True).outcome == "failed"


@pytest.mark.parametrize("term", [lambda x: x * cp.square(x), lambda x: -cp.square(x)])
def test_a_saddle_or_a_maximum_is_no_minimum(term):
    x = cp.Variable(name="x", bounds=[-1, 1])
    assert spt.check_point(cp.Problem(cp.Minimize(term(x))), 0.0).outcome == "failed"


@pytest.mark.parametrize(("eavesdropper", "outcome"), [(2e3, "passed"), (5e3, "passed"), (9e3, "failed")])
def test_a_secrecy_rate_is_concave_where_the_receiver_is_the_stronger(eavesdropper, outcome):
    p = nonneg("p", 2)
    secrecy = cp.sum(cp.log(1 + 5e3 * p) - cp.log(1 + eavesdropper * p))
    assert spt.check_point(cp.Problem(cp.Maximize(secrecy), [cp.sum(p) <= 1]), [0.5, 0.5]).outcome == outcome


@pytest.mark.parametrize(("cross", "best", "poor"), [(0.01, [1, 1], [0.5, 1]), (100, [1, 0], [0, 1])])
def test_two_cells_are_decided_without_the_users_word(cross, best, poor):
    assert spt.check_point(two_cells(cross), poor).outcome == "failed"
    assert spt.check_point(two_cells(cross), best).outcome == "passed"
    assert spt.solve_model(two_cells(cross)).variables["p"] == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "proof"),
    [
        ("water-filling", "a tangent of the Lagrangian"),
        ("circle", "a quadratic Lagrangian"),
        ("two links", "branch and bound"),
    ],
)
def test_a_pass_names_its_proof(name, proof):
    verdict = spt.check_point(KNOWN[name].problem(), KNOWN[name].best)
    assert (verdict.outcome, verdict.proof, verdict.gap) == ("passed", proof, None)


def ripples(count):
    """Each term is at least 0, and is 0 at the origin. Intervals do not see that, since its parts cancel."""
    x = free("x", count, bounds=[-3, 4])
    differences = x - x[np.roll(np.arange(count), 1)] / 2
    return least(1 + cp.sum(cp.square(differences) - 0.9 * cp.square(cp.nlp.sin(differences))))


def test_too_little_effort_gives_the_gap_that_was_proved_and_more_gives_a_pass():
    verdicts = {effort: spt.check_point(ripples(3), np.zeros(3), effort=effort) for effort in (1, 3000, 6000, 12_000)}
    assert (verdicts[1].outcome, verdicts[1].gap) == ("inconclusive", None)
    assert spt.solve_model(ripples(3), effort=1).status == "unknown"
    effort, verdict = next((effort, verdict) for effort, verdict in verdicts.items() if verdict.gap)
    assert verdict.outcome == "inconclusive"
    assert f"proved a gap of {verdict.gap:g} within the effort of {effort:,}" in verdict.message
    assert "in the objective. Raise effort= (--effort)" in verdict.message
    assert 1 - 1.01 * verdict.gap <= verdict.bound < 1 - verdict.allowed_loss
    again = spt.check_point(ripples(3), np.zeros(3), effort=effort)
    assert (again.message, again.bound) == (verdict.message, verdict.bound)
    assert spt.check_point(ripples(3), np.zeros(3)).outcome == "passed"


def test_the_users_word_stands_in_for_a_proof_and_is_named():
    verdict = spt.check_point(ripples(8), np.zeros(8), assume_convex=True, effort=1)
    assert (verdict.outcome, verdict.proof, verdict.bound) == ("passed", "your word (assume_convex)", None)
    assert verdict.message == "it is optimal, on your word that the model is convex"
    assert spt.check_point(two_cells(0.01), [1, 1], assume_convex=True).outcome == "passed"


def test_a_long_search_reports_its_work():
    reports = []
    model = Model(ripples(4), effort=15_000, progress=lambda work, gap: reports.append((work, gap)))
    assert check_point(model, {"x": np.zeros(4)}).outcome == "inconclusive"
    work = [done for done, _ in reports]
    assert len(work) > 1
    assert work == sorted(set(work))
    assert all(gap > 0 for _, gap in reports)


@pytest.mark.usefixtures("ctrl_c_as_in_a_terminal")
def test_ctrl_c_stops_a_long_search_and_leaves_the_settings_as_they_were():
    model = Model(ripples(8), effort=20_000, progress=lambda *_: signal.raise_signal(signal.SIGINT))
    before = ctx.prec, np.geterr()
    with pytest.raises(KeyboardInterrupt):
        check_point(model, {"x": np.zeros(8)})
    assert (ctx.prec, np.geterr()) == before
