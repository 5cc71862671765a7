"""Small edits of a formula's source, which name the line of a slip."""

import re
import runpy

import pytest

import spt_cvx as spt

HEAD = "import functools, math\nimport cvxpy as cp, numpy as np, spt_cvx as spt\nfrom scipy.special import lambertw\n"
FILLING = """
inputs = spt.inputs(g=spt.Range(0.2, 9, 3), P=spt.Range(0.1, 5))
def model(g, P):
    p = cp.Variable(3, nonneg=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.log(1 + cp.multiply(g, p)))), [cp.sum(p) <= P])
def level(floors, P):
    rising = np.sort(floors)
    k = len(floors)
    while (P + rising[:k].sum()) / k < rising[k - 1]:
        k -= 1
    return (P + rising[:k].sum()) / k  # The water's height.
def formula(g, P):
    return np.maximum(level(1 / g, P) - 1 / g, 0)
"""
SPEED = """
inputs = spt.inputs(a=spt.Range(1, 9), b=spt.Range(2, 5))
def model(a, b):
    x = cp.Variable(nonneg=True)
    return cp.Problem(cp.Minimize(a * x + b * cp.inv_pos(x)))
def made(scale):
    return lambda a, b: scale * math.sqrt(b / a)
formula = functools.partial(made(1.0))
"""
BAND = """
inputs = spt.inputs(c=spt.Range(0.1, 0.8))
def model(c):
    b = cp.Variable(nonneg=True)
    return cp.Problem(cp.Minimize(b), [-cp.rel_entr(b, b + 1) >= c])
def formula(c):
    w = lambertw(-c * np.exp(-c), -1).real
    return c / (-w - c)
"""
BEAM = """
inputs = spt.inputs(h=spt.Range(1e-6, 1e-5, 2, complex=True))
def model(h):
    w = cp.Variable(2, complex=True)
    return cp.Problem(cp.Maximize(cp.real(h @ w)), [cp.norm(w) <= 1])
def formula(h):
    return np.conj(h) / np.linalg.norm(h)
"""
# The right text, and the slip that takes its place.
SLIPS = {
    "min for max": (FILLING, "np.maximum(", "np.minimum("),
    "a sign": (FILLING, "P) - 1 / g", "P) + 1 / g"),
    "a sort order": (FILLING, "np.sort(floors)", "np.sort(floors)[::-1]"),
    "an index off by one": (FILLING, "k = len(floors)", "k = len(floors) - 1"),
    "an index that crashes": (FILLING, "rising[k - 1]", "rising[k]"),
    "a bracket": (FILLING, "return (P + rising[:k].sum()) / k", "return P + rising[:k].sum() / k"),
    "two names swapped": (SPEED, "(b / a)", "(a / b)"),
    "a root": (SPEED, "math.sqrt(b / a)", "(b / a)"),
    "a Lambert branch": (BAND, ", -1).real", ").real"),
    "a conjugate": (BEAM, "np.conj(h)", "h"),
}


def run(path, text, examples=8):
    path.write_text(HEAD + text)
    names = runpy.run_path(str(path))
    return spt.verify(spt.Claim(names["inputs"], names["model"], names["formula"]), examples), names


@pytest.mark.parametrize("slip", SLIPS)
def test_the_line_of_a_slip_is_named_and_mended(slip, tmp_path):
    text, right, wrong = SLIPS[slip]
    path, slipped = tmp_path / "mine.py", text.replace(right, wrong)
    report, _ = run(path, slipped)
    assert path.read_text() == HEAD + slipped
    mended = dict(re.findall(r"line (\d+) of mine\.py[^`]*`([^`]*)`", report.hints[0]))
    number = (HEAD + text).partition(right)[0].count("\n") + 1
    line = (HEAD + slipped).splitlines()[number - 1].strip()
    assert run(tmp_path / "mended.py", slipped.replace(line, mended[str(number)]))[0].passed


def test_the_formula_is_left_as_it_was(tmp_path):
    text = SPEED.replace("scale * math.sqrt(b / a)", "scale * math.sqrt(a / b)")
    report, names = run(tmp_path / "mine.py", text)
    assert "math.sqrt(b / a)` it passes 6 new failures" in report.hints[0]
    assert names["formula"](a=4, b=1) == 2
    assert names["formula"].func.__code__.co_name == "<lambda>"


def test_a_function_that_the_model_shares_is_edited_for_the_formula_alone(tmp_path):
    text = """
inputs = spt.inputs(a=spt.Range(1, 9))
def doubled(a):
    return 2 * a
def model(a):
    return cp.Problem(cp.Minimize(cp.square(cp.Variable() - doubled(a))))
def formula(a):
    return doubled(a) + 1
"""
    assert "as `return doubled(a)` it passes" in run(tmp_path / "mine.py", text)[0].hints[0]


def test_a_formula_that_keeps_its_results_is_not_filled_with_those_of_edits(tmp_path):
    keeping = "kept = {}\ndef formula(a, b):\n    kept[a, b] = (a / b) ** 0.5\n    return kept[a, b]\n"
    report, names = run(tmp_path / "mine.py", SPEED + keeping)
    assert report.verdict == "failed"
    assert all(value == (a / b) ** 0.5 for (a, b), value in names["kept"].items())


def test_a_line_that_only_failures_run_is_named_where_no_edit_mends_it(tmp_path):
    cases = """
def formula(a, b):
    if b / a < 0.83**2:
        return (b / a) ** 0.5
    return math.erf(a) + math.gamma(b)
"""
    hint = run(tmp_path / "mine.py", SPEED.replace("(x)))", "(x)), [x <= 0.83])") + cases, 12)[0].hints[0]
    assert hint.startswith("fails only where line 16 of mine.py runs, `return math.erf(a) + math.gamma(b)`")


def test_a_formula_without_source_still_gets_the_other_hints():
    names = {}
    exec(HEAD + SPEED.replace("made(1.0)", "made(2.0)"), names)
    report = spt.verify(spt.Claim(names["inputs"], names["model"], names["formula"]), 4)
    assert report.hints[0].endswith("is always 2 times the optimum")
