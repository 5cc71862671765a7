"""The forms that an answer may take: for one problem, and in a claim."""

import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy import sparse

import spt_cvx as spt
from spt_cvx.claims.octave import Outputs
from spt_cvx.verification import load_counterexample, replay
from tests import water_filling

TARGET = np.array([3.0, -4.0])


def epigraph(target=TARGET):
    x, t = cp.Variable(2, nonneg=True, name="power"), cp.Variable(name="t")
    return cp.Problem(cp.Minimize(t), [cp.sum_squares(x - target) <= t])


def test_an_answer_goes_by_name_or_by_variable_and_is_completed():
    problem = epigraph()
    power = problem.var_dict["power"]
    for answer in ({"power": [3, 0], "t": 16}, {power: np.array([3.0, 0.0]), "t": [16]}, {power: (3, 0)}):
        assert spt.check_point(problem, answer).outcome == "passed"
    assert spt.check_point(problem, {power: [2, 0]}).outcome == "failed"
    best = spt.solve_model(problem)
    assert (best.status, best.value, best.variables["power"][0]) == ("optimal", pytest.approx(16), pytest.approx(3))


def test_a_variable_without_a_name_goes_by_the_one_that_cvxpy_gave_it():
    x = cp.Variable()
    assert spt.check_point(cp.Problem(cp.Minimize(cp.square(x - 1))), {x.name(): 1}).outcome == "passed"


def test_a_bare_answer_may_be_complex_or_sparse():
    nearest = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2, complex=True) - 1j * TARGET)))
    assert [spt.check_point(nearest, sign * 1j * TARGET).outcome for sign in (1, -1)] == ["passed", "failed"]
    diagonal = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable((2, 2), diag=True) - 1)))
    assert spt.check_point(diagonal, sparse.eye_array(2)).outcome == "passed"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"powr": [3, 0]}, "it gave powr, but the model's variables are t, power; did you mean power"),
        ({"power": [3, 0, 0]}, r"power has shape \(3,\), but must have shape \(2,\)"),
        ({"power": [3, 1j]}, "must be real numbers"),
        ({"power": [3, None]}, "must be numbers"),
        ({}, "at least one of"),
        (np.zeros(500), r"an array of shape \(500,\), but must return a dict"),
    ],
)
def test_an_answer_that_does_not_fit_is_refused(answer, message):
    with pytest.raises(ValueError, match=message):
        spt.check_point(epigraph(), answer)


def test_nan_fails_by_name():
    verdict = spt.check_point(epigraph(), {"power": [3, math.nan]})
    assert (verdict.outcome, verdict.message) == ("failed", "power[1] is nan")


def replayed(returned, model=epigraph, **options):
    return replay(spt.Claim(st.nothing(), model, lambda _: returned, **options), TARGET)


def test_the_report_says_what_was_completed_and_a_misspelt_name_fails():
    report = replayed({"power": [3, 0]})
    assert (report.passed, report.completed) == (True, ("t",))
    assert "left out t" in str(report)
    assert replayed({"power": [3, 0], "T": 16}).counterexample.check == "shape"


@pytest.mark.parametrize(("value", "verdict"), [(16, "passed"), (16.01, "failed"), (15.99, "failed")])
def test_a_value_fails_when_too_high_as_when_too_low(value, verdict):
    report = replayed(value, gives="value")
    assert report.verdict == verdict
    assert report.passed or report.counterexample.reference["value"] == pytest.approx(16)


def test_matlab_outputs_are_fitted_to_the_variables():
    def column(target):
        return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable((2, 1), name="w") - target[:, None])))

    assert replayed(Outputs(power=np.array([3.0, 0]), level="never set")).passed
    assert replayed(Outputs(anything=TARGET), column).passed
    assert replayed(Outputs(least=16.0), gives="value").passed
    assert "it gave p, level" in replayed(Outputs(p=TARGET, level=1.0), column).counterexample.message


def test_exact_fails_an_answer_that_only_its_objective_cannot_tell_from_the_optimum(tmp_path):
    example = {"gain": np.array([1e-10, 3e-10]), "noise": 1e-13, "budget": 1.0}
    claim = water_filling.claim(lambda **x: water_filling.right(**x) + np.array([1e-4, -1e-4]), st.just(example))
    report = spt.verify(claim, examples=1)
    assert (report.passed, int(report.digits)) == (True, 3)
    assert "to 3 digits" in str(report)

    report = spt.verify(claim, examples=1, exact=True)
    report.counterexample.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json") == report.counterexample
    assert replay(claim, tmp_path / "saved.json").counterexample.check == "exact"
    assert "exact=True" in report.test


def test_a_complex_counterexample_is_shown_and_saved(tmp_path):
    def nearest(target):
        return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(2, complex=True) - 1j * target)))

    report = replayed(-1j * TARGET, nearest)
    assert "3j" in str(report)
    report.counterexample.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json") == report.counterexample


def scaled(target, weight):
    return cp.Problem(cp.Minimize(weight * cp.sum_squares(cp.Variable(2, name="w") - target)))


def on_named_inputs(formula, model=scaled):
    return replay(spt.Claim(st.nothing(), model, formula), {"target": TARGET, "weight": 2.0})


def test_a_formula_names_only_the_inputs_that_it_needs():
    assert on_named_inputs(lambda target: target).passed
    assert on_named_inputs(lambda target, weight=1, rounds=3: target * weight / 2).passed
    assert on_named_inputs(lambda target, **others: target * others["weight"] / 2).passed
    message = on_named_inputs(lambda target, wieght: target).counterexample.message
    assert "takes wieght, but the inputs are target, weight" in message


class Tensor:
    """Refuses NumPy as one of PyTorch's does, while it records gradients."""

    def __array__(self, *_, **__):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad")

    def detach(self):
        return TARGET


@pytest.mark.parametrize(
    ("returned", "advice"),
    [
        ((TARGET, 1.0), "a dict such as {'w': ...}"),
        (0.0, 'gives="value"'),
        (True, 'gives="feasible"'),
        (Tensor(), "w.detach()"),
        ([Tensor(), Tensor()], "w.detach()"),
    ],
)
def test_something_else_in_place_of_the_variables_gets_advice(returned, advice):
    assert advice in on_named_inputs(lambda: returned).counterexample.message


@pytest.mark.parametrize("is_star", [True, False])
def test_a_failure_points_to_a_star_that_cvxpy_took_for_a_matrix_product(is_star):
    def model(target, weight):
        w = cp.Variable(2, name="w")
        return cp.Problem(cp.Minimize(cp.sum_squares((target * w if is_star else target @ w) - 1)))

    assert ("cp.multiply" in on_named_inputs(lambda target: 1 / target, model).counterexample.message) == is_star


def test_a_logarithm_that_cvxpy_lacks_is_spelt_out():
    with pytest.raises(ValueError, match=r"write cp.log\(x\) / np.log\(2\)"):
        on_named_inputs(lambda target: target, lambda target, weight: cp.log2(cp.Variable()))
