"""The claims about a model: multipliers, open entries, properties and equivalences, and what their reports rest on."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx._oracle import general
from spt_cvx.verification import load_counterexample, replay
from tests.steps import BUDGET, INPUTS, PAIRS, in_bits, in_snrs, to_powers, with_floors

EXAMPLE = {"g": np.array([1.0, 4.0, 0.1]), "P": 2.25}  # The water level is 1.75.
TIE = {"g": np.array([2.0, 2.0, 1.0]), "P": 1.5}


def capped(g, P):
    p = cp.Variable(len(g), nonneg=True, name="p")
    caps = [(p[k] <= 1).set_label("cap") for k in range(len(g))]
    return cp.Problem(cp.Maximize(g @ p), [(cp.sum(p) <= P).set_label("budget"), *caps])


def in_shares(g, P, most=1):
    share = cp.Variable(len(g), nonneg=True, name="share")
    return cp.Problem(cp.Maximize(P * g @ share), [cp.sum(share) <= 1, P * share <= most])


def threshold_rule(g, lam):
    return np.ma.array(1.0 * (g > lam), mask=np.isclose(g, lam))


def test_multipliers_arrive_in_their_shape_and_are_exactly_0_where_slack():
    seen = {}
    labels = {"lam": "budget", "cap": "cap"}
    replay(spt.Claim(INPUTS, capped, lambda lam, cap: seen.update(lam=lam, cap=cap), multipliers=labels), EXAMPLE)
    assert (seen["lam"], seen["cap"].tolist()) == (pytest.approx(0.1), [pytest.approx(0.9), pytest.approx(3.9), 0])


@pytest.mark.parametrize(
    ("claim", "example", "verdict"),
    [
        (spt.Claim(INPUTS, capped, threshold_rule, multipliers=BUDGET), TIE, "passed"),
        (spt.Claim(INPUTS, capped, lambda g, lam: threshold_rule(g, lam).filled(0), multipliers=BUDGET), TIE, "failed"),
        (spt.Claim(INPUTS, capped, lambda: [np.ma.masked, np.ma.masked, 0.5]), TIE, "failed"),
        # Some optimum has the property, though not every one.
        (spt.Property(INPUTS, capped, lambda p: [p[0] == 1]), TIE, "passed"),
        (spt.Property(INPUTS, capped, lambda p: p[1] == 1), TIE, "passed"),
        (spt.Property(INPUTS, capped, lambda p: [p[0] == 1, p[1] == 1]), TIE, "failed"),
        (spt.Property(INPUTS, in_bits, lambda p, g: p.value.argmax() == g.argmax()), EXAMPLE, "passed"),
        (spt.Property(INPUTS, in_bits, lambda p: p.value > 0.1), EXAMPLE, "failed"),
        (spt.Property(INPUTS, in_bits, lambda p, lam: [p[2] == 0, lam > 0], BUDGET), EXAMPLE, "passed"),
        (spt.Property(INPUTS, in_bits, lambda p, lam: [p[2] == 0, lam == 0], BUDGET), EXAMPLE, "failed"),
        (spt.Property(INPUTS, in_bits, lambda p: None), EXAMPLE, "failed"),
        (spt.Claim(INPUTS, with_floors, lambda P: P - 30, gives="feasible"), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, capped, in_shares, gives="value"), EXAMPLE, "passed"),
        (spt.Equivalent(INPUTS, in_bits, in_snrs, gives="value"), EXAMPLE, "failed"),  # Nats are not bits.
        (spt.Equivalent(INPUTS, in_bits, lambda g, P: in_bits(g, P * 1.0)), EXAMPLE, "passed"),
        (spt.Equivalent(INPUTS, in_bits, capped), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, with_floors, with_floors), EXAMPLE, "passed"),  # Neither is feasible.
        (spt.Equivalent(INPUTS, in_bits, with_floors), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, with_floors, in_bits), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, in_bits, in_snrs, to_powers, lambda p, g: g * p), EXAMPLE, "passed"),
        (spt.Equivalent(INPUTS, in_bits, in_snrs, to_powers, lambda p, g: g * p / 2), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, in_bits, in_snrs, to_powers, lambda p, g: g * p * 2), EXAMPLE, "failed"),
        (spt.Equivalent(INPUTS, in_bits, in_snrs, to_powers, lambda p: p[9]), EXAMPLE, "failed"),
    ],
)
def test_one_example_gets_its_verdict(claim, example, verdict):
    assert replay(claim, example).verdict == verdict


def test_open_entries_are_shown_and_saved_as_open(tmp_path):
    report = replay(spt.Claim(INPUTS, capped, lambda: np.ma.array([0, 0, 0.5], mask=[1, 1, 0])), TIE)
    report.counterexample.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json").answer["p"].mask.tolist() == [True, True, False]
    assert report.counterexample.differs_most.variable == "p[2]"
    assert "open" in next(line for line in str(report).splitlines() if line.startswith("  p[0]"))


@pytest.mark.parametrize(
    ("claim", "reason"),
    [
        (spt.Property(st.just(EXAMPLE), with_floors, lambda p: False), "the model is infeasible"),
        (spt.Property(INPUTS, in_bits, lambda: []), "the property gave no constraint"),
        (spt.Claim(INPUTS, in_bits, lambda g: np.ma.masked_all(len(g))), "every entry was left open"),
    ],
)
def test_a_run_that_tests_nothing_is_no_pass(claim, reason):
    report = spt.verify(claim, examples=2)
    assert (report.verdict, report.untested) == ("inconclusive", {reason: 2})


def test_a_search_finds_the_edge_where_a_condition_is_slightly_too_strict():
    def cloud(load, most):
        sent = cp.Variable(name="sent")
        return cp.Problem(cp.Minimize(sent), [sent >= load, sent <= most])

    inputs = spt.inputs(load=spt.Range(1e7, 1e9), most=spt.Range(3e7, 3e8))
    report = spt.verify(spt.Claim(inputs, cloud, lambda load, most: 1.001 * load <= most, gives="feasible"), 24)
    assert (report.origins["at random"].failed, report.counterexample.check) == (0, "condition")


def undecided_from(size, monkeypatch):
    """Make the judge stop short on every model of this size or more, as it does when its effort runs out."""
    check_point = general.check_point

    def limited(model, *arguments):
        verdict = check_point(model, *arguments)
        is_large = model.variables["p"].size >= size and verdict.outcome == "passed"
        return replace(verdict, outcome="inconclusive", message="it stopped short", gap=0.02) if is_large else verdict

    monkeypatch.setattr(general, "check_point", limited)


def test_one_unproved_example_bars_a_pass_and_the_report_names_the_sizes_that_were_proved(monkeypatch):
    undecided_from(3, monkeypatch)
    regimes = {f"small {k}": st.just({"g": np.ones(1 + k % 2), "P": 1.0}) for k in range(20)} | {"large": st.just(TIE)}
    report = spt.verify(replace(PAIRS["multipliers"][0], strategy=regimes), examples=21)
    assert (report.verdict, report.totals, report.gap) == ("inconclusive", (20, 0, 1), 0.02)
    assert report.reason.endswith("the model was not proved on every example")
    assert "Sizes at which every example was proved: 1 variable; 2 variables." in str(report)


def wells(a):
    x = cp.Variable(2, name="x")
    return cp.Problem(cp.Minimize(cp.sum(x**4 - 2 * a * x**2) - x[0] * x[1]), [cp.abs(x) <= 9])


@pytest.mark.parametrize(
    ("effort", "assumed", "verdict"), [(1, False, "inconclusive"), (None, False, "passed"), (1, True, "passed")]
)
def test_a_model_that_is_not_convex_passes_by_enough_effort_or_on_the_users_word(effort, assumed, verdict):
    claim = spt.Claim(st.nothing(), wells, lambda a: np.full(2, np.sqrt(a + 0.25)), assume_convex=assumed)
    report = replay(claim, 2.0, effort=effort)
    assert (report.verdict, "your word" in report.proved) == (verdict, assumed)


def test_searches_are_cut_short_at_a_size_that_twice_went_unproved(monkeypatch):
    models, model = [], general.Model

    def noted(problem, *arguments, **options):
        models.append(model(problem, *arguments, **options))
        return models[-1]

    undecided_from(3, monkeypatch)
    monkeypatch.setattr(general, "Model", noted)
    regimes = {"small": st.just({"g": np.ones(2), "P": 1.0}), "large": st.just(TIE)}
    report = spt.verify(replace(PAIRS["multipliers"][0], strategy=regimes), examples=8, effort=1000)
    assert [one.effort for one in models[:6]] == [1000, 1000, 1000, 1000, 1000, 20]
    assert "2% of the effort" in report.warnings[-1]


def test_the_line_on_what_was_proved_keeps_the_judges_caveats(monkeypatch):
    radius, check_point = " among all points whose unbounded variables are below ", general.check_point
    endings = iter([f"{radius}1e+100", ", up to the rounding of the data", f"{radius}1e+50"])
    monkeypatch.setattr(general, "check_point", lambda *x: replace(check_point(*x), message=next(endings, "")))
    report = spt.verify(PAIRS["multipliers"][0], examples=3)
    assert report.proved.endswith(f"; for 2 of them,{radius}1e+50; for 1 of them, up to the rounding of the data.")


@pytest.mark.parametrize(("forward", "verdict"), [(None, "inconclusive"), (lambda p, g: g * p, "passed")])
def test_forward_stands_in_for_a_proof_and_the_report_says_so(forward, verdict, monkeypatch):
    undecided_from(1, monkeypatch)
    report = replay(spt.Equivalent(INPUTS, in_bits, in_snrs, to_powers, forward), EXAMPLE)
    assert (report.verdict, report.sampled) == (verdict, forward is not None)


def test_forward_refutes_a_rewriting_that_the_judge_could_not(monkeypatch):
    monkeypatch.setattr(general, "check_point", lambda *_: general.Verdict("inconclusive", "optimal", "", gap=1.0))
    halved = spt.Equivalent(INPUTS, in_bits, lambda g, P: in_snrs(g, P, 0.5), to_powers, lambda p, g: g * p)
    assert replay(halved, EXAMPLE).counterexample.check == "forward"


@pytest.mark.parametrize(("solver", "name", "asked"), [(None, "CLARABEL", 4), ("scs", "SCS", 6)])
def test_a_conic_solver_gives_a_second_opinion(solver, name, asked):
    opinion = spt.verify(PAIRS["property"][0], examples=6, solver=solver).second_opinion
    assert (opinion.solver, sum(opinion.counts.values())) == (name, asked)
    assert opinion.counts["agreed"]


def test_the_report_shows_where_the_solver_was_wrong(monkeypatch):
    def wrong(model, *arguments, ask=general.second_opinion):
        return replace(ask(model, *arguments), outcome="wrong", message="it said infeasible")

    monkeypatch.setattr(general, "second_opinion", wrong)
    report = replay(PAIRS["multipliers"][0], EXAMPLE, solver="Clarabel")
    assert report.passed
    assert "CLARABEL was the one that was wrong, first here: it said infeasible." in str(report)
    assert report.to_dict()["second_opinion"]["error"]["example"]["P"] == 2.25


@pytest.mark.parametrize(
    ("kind", "question"),
    [
        ("multipliers", "solve"),
        ("multipliers", "second_opinion"),
        ("condition", "Model"),
        ("property", "check_property"),
        ("equivalence", "check_point"),
        ("convexity", "check_convex"),
    ],
)
def test_a_fault_in_the_judge_is_said_in_one_line_and_is_no_pass(kind, question, monkeypatch):
    def broken(*arguments, **options):
        raise general.JudgeFault("a witness\nbeats a proved bound")

    monkeypatch.setattr(general, question, broken)
    report = spt.verify(PAIRS[kind][0], examples=2)
    assert report.verdict == "inconclusive"
    assert "the judge itself broke down with JudgeFault: a witness beats a proved" in str(report).splitlines()[-1]
