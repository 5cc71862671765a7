"""A report's plot: from Python, from the command, and in a notebook."""

import pickle

import cvxpy as cp
import nbformat
import numpy as np
import pytest
from hypothesis import strategies as st
from nbclient import NotebookClient

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.verification import replay
from tests.water_filling import all_channels_on, claim, right

EXAMPLE = {"gain": np.array([1e-13, 1e-12, 2e-12]), "noise": 1e-13, "budget": 0.2}
SLIP = """
import cvxpy as cp
import spt_cvx as spt

inputs = spt.inputs(unused=spt.Range(1, 2), a=spt.Range(-1, 1))
model = lambda unused, a: cp.Problem(cp.Minimize(cp.square(cp.Variable(nonneg=True, name="x") - a)))
claim = spt.Claim(inputs, model, lambda unused, a: abs(a))
"""


def test_the_curves_are_the_formula_and_the_optimum():
    report = replay(claim(all_channels_on), EXAMPLE)
    (axes,) = report.plot(along="budget").axes
    curves = {line.get_label(): line.get_data() for line in axes.lines}
    for side, function in (("formula", all_channels_on), ("optimum", right)):
        budgets, powers = curves[f"power[2], {side}"]
        assert powers == pytest.approx([function(**EXAMPLE | {"budget": budget})[2] for budget in budgets], rel=1e-6)
    with pytest.raises(ValueError, match="no input 'power' to plot along; those that vary: noise, budget, gain"):
        report.plot(along="power")
    assert pickle.loads(pickle.dumps(report)) == report


def test_a_failure_on_a_single_float_shows_in_the_plot():
    inputs = st.floats(0.1, 1).map(lambda budget: EXAMPLE | {"budget": budget * np.pi})
    budget = draw_samples({"all": [inputs]}, 4, range(1))[0].example["budget"]
    report = spt.verify(claim(lambda **x: right(**x) * (x["budget"] != budget), inputs), examples=1, seed=4)
    (shaded,) = report.plot(along="budget").axes[0].patches
    assert shaded.get_x() < budget < shaded.get_x() + shaded.get_width()


@pytest.mark.parametrize(("slip", "part"), [(1, "real"), (1j, "imaginary")])
def test_a_plot_of_complex_values_shows_the_part_that_differs(slip, part):
    def nearest(a):
        return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(complex=True, name="z") - a * (5 + 2j))))

    report = replay(spt.Claim(st.nothing(), nearest, lambda a: a * (5 + 2j) + slip), {"a": 1.0})
    (axes,) = report.plot().axes
    optimum, formula = (line.get_ydata() for line in axes.lines[:2])
    assert (axes.get_ylabel(), formula - optimum) == (f"{part} part of z", pytest.approx(1))


def test_the_command_plots_along_the_input_that_matters(tmp_path, monkeypatch, capfd):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "slip.py").write_text(SLIP)
    words = ["verify", f"{tmp_path}/slip.py:claim", "--examples", "8", "--no-save", "--plot"]
    assert main([*words, str(tmp_path / "slip.txt")]) == 2
    assert main([*words, str(tmp_path / "slip.svg")]) == 1
    picture = (tmp_path / "slip.svg").read_text()
    assert ("<!-- a -->" in picture, "unused" in picture) == (True, False)
    assert "Plotted in" in capfd.readouterr().out


def test_a_notebook_shows_progress_the_report_and_the_plot_by_themselves(tmp_path):
    cells = [SLIP, "report = spt.verify(claim, examples=8, progress=True)", "report", "report.plot()"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    _, (progress,), (report,), (plot,) = (cell.outputs for cell in notebook.cells)
    assert '<progress value="1.0000"></progress> 8 of 8 examples' in progress.data["text/html"]
    assert "Counterexample to 'optimal'" in report.data["text/plain"]
    assert len(plot.data["image/png"]) > 10_000


def test_a_pass_and_the_trading_problem_can_be_plotted_too():
    assert spt.verify(claim(right), examples=3).plot(along="budget").axes[0].get_xscale() == "log"
    scenario = spt.Scenario(su_gain=[1e-10], mu_gain=[1e-10], cross_gain=[[1e-10]])
    assert replay("as-printed", (scenario, [0], 1e7)).plot(along="pa_efficiency").axes[0].patches
