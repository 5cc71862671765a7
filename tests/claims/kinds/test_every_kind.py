"""What every kind of claim gets from the engine, and how its misuse is refused."""

import json

import cloudpickle
import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx.verification import each_check, load_counterexample, replay
from spt_cvx.verification.campaign import Campaign
from tests.processes import needs_octave
from tests.steps import BUDGET, INPUTS, PAIRS, POINTS, in_bits, in_snrs, with_floors

each_kind = pytest.mark.parametrize("kind", PAIRS)


@each_kind
def test_a_right_claim_passes_and_says_on_what_evidence(kind):
    report = spt.verify(PAIRS[kind][0], examples=8)
    assert (report.verdict, report.totals) == ("passed", (8, 0, 0))
    assert report.sampled == (kind in ("shape", "bound"))
    assert report.proved.startswith("This is sampling" if report.sampled else "Proved for each of 8 examples")
    assert json.loads(json.dumps(report.to_dict()))["proved"] == report.proved


@each_kind
def test_a_wrong_claim_is_shrunk_saved_replayed_pasted_and_plotted(kind, tmp_path):
    right, wrong, check = PAIRS[kind]
    report = Campaign(wrong, examples=4).report(with_hints=False)
    failure = report.counterexample
    assert failure.check == check
    assert np.size(failure.example.get("g", 0)) == 1

    failure.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json") == failure
    assert replay(wrong, tmp_path / "saved.json").counterexample == failure
    assert replay(right, tmp_path / "saved.json").passed

    names = {"claim": wrong}
    exec(report.test, names)
    with pytest.raises(AssertionError, match=f"Counterexample to '{check}'"):
        names[f"test_{check}"]()
    (axes,) = report.plot().axes
    assert (len(axes.lines) >= 2, bool(axes.patches)) == (True, True)


@each_kind
def test_a_claim_is_judged_alike_after_travelling_to_a_worker(kind):
    here, there = (Campaign(PAIRS[kind][1], examples=2, effort=500) for _ in range(2))
    there.problem = cloudpickle.loads(cloudpickle.dumps(here.problem))
    assert (there.problem.effort, there.counts()) == (500, here.counts())


@needs_octave
@pytest.mark.parametrize(
    ("state", "line", "right", "wrong"),
    [
        (lambda f: spt.Claim(INPUTS, in_bits, f, multipliers=BUDGET), "g, lam", "max(1/lam/log(2) - 1./g, 0)", "0 * g"),
        (
            lambda f: spt.Claim(INPUTS, with_floors, f, gives="feasible"),
            "g, P",
            "sum((e-1)./g) <= P",
            "sum((e-1)./g) > P",
        ),
        (lambda f: spt.Equivalent(INPUTS, in_bits, in_snrs, f), "snr, g", "snr ./ g", "snr ./ g / 2"),
        (lambda f: spt.Shape(INPUTS, f, "concave", of="P"), "g, P", "log(1 + g * P)", "g * P^2"),
        (lambda f: spt.Bound(POINTS, f, at_most=lambda x: x), "x", "log(1 + x)", "exp(x)"),
    ],
)
def test_a_function_of_numbers_may_be_a_matlab_file(state, line, right, wrong, tmp_path):
    for name, body in (("right", right), ("wrong", wrong)):
        (tmp_path / f"{name}.m").write_text(f"function y = {name}({line})\n  y = {body};\nend\n")
    reports = [Campaign(state(spt.octave(tmp_path / f"{name}.m")), examples=2).counts() for name in ("right", "wrong")]
    assert [report.verdict for report in reports] == ["passed", "failed"]


def test_each_check_makes_a_test_of_each_check_of_the_kind():
    tests = {one.id: one.values[0] for one in each_check(PAIRS["bound"][1], examples=2).args[1]}
    tests["the function <= line-touches"]()
    with pytest.raises(AssertionError, match="not an upper bound"):
        tests["the function <= line-bound"]()


def test_inputs_and_formula_are_keywords_too():
    claim = spt.Claim(strategy=INPUTS, model=in_bits, closed_form=abs)
    assert spt.Claim(inputs=INPUTS, model=in_bits, formula=abs) == claim


def named(name):
    return lambda g, P: cp.Problem(cp.Minimize(cp.square(cp.Variable(name=name) - P)))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: spt.Claim(INPUTS, in_bits, abs, inputs=INPUTS, strategy=INPUTS), "give only one"),
        (lambda: spt.Claim(INPUTS, in_bits, lambda lam: 0, multipliers={"lam": "C1"}), r"has budget; .*set_label"),
        (lambda: spt.Claim(INPUTS, in_bits, lambda lam: 0, multipliers=["budget"]), "must map each keyword"),
        (lambda: spt.Claim(INPUTS, in_bits, lambda P: 0, multipliers={"P": "budget"}), "an input and of a multiplier"),
        (lambda: spt.Claim(INPUTS, in_bits, lambda g: 0, multipliers=BUDGET), "does not take it"),
        (lambda: spt.Claim(INPUTS, in_bits, lambda mu: 0, multipliers=BUDGET), "takes mu, but can be given only g, P"),
        (lambda: spt.Claim(INPUTS, in_bits, abs, multipliers=BUDGET, gives="feasible"), "has no multipliers"),
        (lambda: spt.Property(INPUTS, named("P"), lambda P: True), "an input and of a variable; rename"),
        (lambda: spt.Property(INPUTS, in_bits, lambda q: True), "holds takes q, but can be given only g, P, p"),
        (lambda: spt.Property(INPUTS, in_bits, lambda: [cp.Variable() >= 0]), "a variable of its own"),
        (lambda: spt.Property(st.just((np.ones(2), 1.0)), in_bits, lambda p: True), "must be a dict"),
        (lambda: spt.Equivalent(INPUTS, in_bits, in_snrs), "has the variables p and the rewritten one has snr"),
        (lambda: spt.Equivalent(INPUTS, in_bits, named("p")), "p has another shape"),
        (lambda: spt.Equivalent(INPUTS, in_bits, in_snrs, back=lambda p: p), "back takes p"),
        (lambda: spt.Equivalent(INPUTS, in_bits, lambda g: 0), "in the rewritten model: model raised TypeError"),
        (lambda: spt.Convex(INPUTS, "model"), "must be a function"),
        (lambda: spt.Shape(POINTS, abs, "monotone", of="x"), "must be one of 'convex'"),
        (lambda: spt.Shape(POINTS, abs, "convex", of="y"), "no input; choose among x, x0"),
        (lambda: spt.Shape(spt.inputs(x=1.0), abs, "convex", of="x"), "must vary"),
        (lambda: spt.Shape(st.floats(), abs, "convex", of="x"), "must come from spt.inputs"),
        (lambda: spt.Shape(POINTS, lambda y: y, "convex", of="x"), "function takes y"),
        (lambda: spt.Bound(POINTS, abs), "just one of at_least="),
        (lambda: spt.Bound(POINTS, abs, at_least=0, at_most=1), "make two Bounds"),
        (lambda: spt.Bound(POINTS, abs, at_least=0, touches={"x": "y"}), "'y', which is no input"),
        (lambda: spt.Bound(INPUTS, lambda P: P, at_least=0, touches={"P": "g"}), "shapes differ"),
        (lambda: spt.Bound(POINTS, lambda x: 1j * x, at_least=0), "is complex; take its real part"),
    ],
)
def test_misuse_gets_one_line_with_the_remedy(state, message):
    with pytest.raises(ValueError, match=message) as refusal:
        spt.verify(state(), examples=2)
    assert len(str(refusal.value).splitlines()) == 1
