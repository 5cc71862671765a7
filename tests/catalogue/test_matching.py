"""Code is checked against an entry under its own names, in its own lines, and with its own rows."""

import re
import shlex

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.catalogue import claim_against, entries
from spt_cvx.cli import main
from tests import water_filling
from tests.processes import needs_octave

CONTRACT = "water-filling supplies gain, noise, budget, and expects power"
IN_ROWS = "floors = N0 ./ g;\nmu = min((P + cumsum(sort(floors))) ./ (1:numel(g)));\np = max(mu - floors, 0);\n"
NAMES = ["--name", "g=gain", "--name", "N0=noise", "--name", "P=budget", "--name", "p=power"]


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (lambda g, N0, P: water_filling.right(g, N0, P), {"g": "gain", "N0": "noise", "P": "budget"}),
        (lambda gain, noise, P=1, tol=0: {"p": water_filling.right(gain, noise, P)}, {"P": "budget", "p": "power"}),
        (lambda noise, gain, budget: water_filling.right(noise, gain, budget), {"noise": "gain", "gain": "noise"}),
        (lambda **given: water_filling.right(given["g"], given["noise"], given["budget"]), {"g": "gain"}),
    ],
)
def test_a_python_function_keeps_its_names(function, names):
    assert spt.verify(claim_against("water-filling", function, names=names), examples=3).passed


def test_a_function_may_leave_out_an_input():
    claim = claim_against("water-filling", lambda gain, P: np.full(len(gain), P / len(gain)), names={"P": "budget"})
    assert spt.verify(claim, examples=6).counterexample.check == "optimal"


@pytest.mark.parametrize(
    ("function", "names", "cause"),
    [
        (lambda P, g, N0: g, None, f"{CONTRACT}.* --name g=gain --name N0=noise --name P=budget, or names="),
        (lambda gain, noise, budget, B: B, None, rf"takes \(gain, noise, budget, B\)\. The entry {CONTRACT}$"),
        (3, None, f"not a function.*{CONTRACT}"),
        (lambda gain, noise, P: P, {"budget": "P"}, "your own name comes first, as in P=budget"),
        (lambda gain, noise, budget: budget, {"P": "budget"}, "<lambda> has no P"),
    ],
)
def test_a_mismatch_of_names_says_how_to_match_them(function, names, cause):
    with pytest.raises(ValueError, match=cause):
        claim_against("water-filling", function, names=names)


@needs_octave
@pytest.mark.parametrize(
    ("source", "lines", "cause"),
    [
        ("function p = f(g, noise, P)", None, r"f\.m takes \(g, noise, P\).* --name g=gain --name P=budget,"),
        ("function [p, mu] = f(budget, gain)", None, r"returns \[p, mu\].* --name p=power,"),
        (f"g = 1; N0 = 1; P = 1;\n{IN_ROWS}", (2, 4), r"sets \[floors, mu, p\].* --name P=budget --name p=power,"),
    ],
)
def test_a_mismatch_of_matlab_names_says_so_too(tmp_path, source, lines, cause):
    (tmp_path / "f.m").write_text(source)
    with pytest.raises(ValueError, match=cause) as caught:
        claim_against("water-filling", spt.octave(tmp_path / "f.m", lines=lines))
    assert CONTRACT in str(caught.value)


@needs_octave
def test_the_fields_of_a_struct_match_an_entrys_variables(tmp_path):
    entry = next(entry for entry in entries().values() if len(entry.variables) > 1)
    (tmp_path / "f.m").write_text(f"function out = f({next(iter(entry.ranges))})\nout.mine = 1;")
    formula = claim_against(entry.name, spt.octave(tmp_path / "f.m"), names={"mine": entry.variables[0]}).closed_form
    assert formula(1) == {entry.variables[0]: 1}


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.m").write_text(f"clear; g = [1 2]; N0 = 1; P = 1;\n{IN_ROWS}bar(p)")
    (tmp_path / "mine.py").write_text("def f(g, P):\n    return 0 * g + P")
    return lambda *words: (main(["verify", *words]), "".join(capfd.readouterr()))


@needs_octave
def test_the_command_runs_lines_of_a_script_and_finds_that_they_want_rows(run):
    words = ["f.m", "--against", "water-filling", "--lines", "2:4", *NAMES]
    code, text = run(*words, "--examples", "6")
    assert (code, "if it gets every vector as a row: use --rows" in text) == (1, True)
    assert "lines=(2, 4), names={'g': 'gain'" in text
    again = shlex.split(text.rpartition("To run it again: spt-cvx verify")[2].splitlines()[0])
    assert (run(*again)[0], run(*again, "--rows")[0], run(*again, "--row", "g")[0]) == (1, 0, 0)


def test_the_command_matches_the_names_of_a_python_function(run):
    code, text = run("mine.py:f", "--against", "water-filling", *NAMES[:2], *NAMES[4:6], "--examples", "4")
    assert (code, "names={'g': 'gain', 'P': 'budget'})" in text) == (1, True)
    assert run(*shlex.split(text.rpartition("To run it again: spt-cvx verify")[2].splitlines()[0]))[0] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("analytic --rows", "--rows is for a .m file"),
        ("mine.py:f --against water-filling --lines 1:2", "--lines is for a .m file"),
        ("mine.py:f --name g=gain", "--name needs --against"),
        ("mine.py:f --against water-filling --name g", "as in Ptot=budget"),
        ("mine.py:f --against water-filling --name g=gain --name g=noise", "both gain and noise"),
        ("f.m --against water-filling --lines 2:", "as in 40:62"),
        ("f.m --against water-filling --rows --row g", "takes no --row"),
    ],
)
def test_a_misplaced_flag_is_bad_input(run, words, cause):
    code, text = run(*words.split())
    assert (code, cause in text) == (2, True)


@needs_octave
@pytest.mark.parametrize(
    ("body", "rows", "hint"),
    [
        ("x = a * b * ones(size(b));", False, "f.m passes .* only `a` in a row: use --row a, or rows=\\['a'\\]"),
        ("x = a * b * ones(size(b));", True, "f.m passes .* only `a` in a row"),
        ("x = (a * b + 1) * ones(size(b));", False, "f.m runs, though it still fails, if it gets only `a` in a row"),
        ("x = sum(a .* b, 1) * ones(numel(b), 1);", True, "f.m passes .* every vector as a column"),
        ("x = (a' * b + 1) * ones(size(b));", False, "(?!f\\.m)"),
    ],
)
def test_a_hint_names_the_rows_that_the_code_expects(tmp_path, body, rows, hint):
    def model(a, b):
        return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(3) - a @ b)))

    (tmp_path / "f.m").write_text(f"function x = f(a, b)\n{body}")
    inputs = spt.inputs(a=spt.Range(1, 2, shape=3), b=spt.Range(3, 4, shape=3))
    report = spt.verify(spt.Claim(inputs, model, spt.octave(tmp_path / "f.m", rows=rows)), examples=3)
    assert report.verdict == "failed"
    assert re.match(hint, next(iter(report.hints), ""))
