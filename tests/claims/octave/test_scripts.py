"""Some lines of a MATLAB script, as a function."""

import pickle

import pytest

import spt_cvx as spt
from spt_cvx.claims.octave import OctaveError
from spt_cvx.claims.octave.statements import statements_of
from tests import water_filling
from tests.processes import needs_octave

SCRIPT = """\
clear all; close all; clc
gamma = [1 0.5]';  % it's a column
N0 = 1; Ptot = 2;
for draw = 1:10
    floors = N0 ./ gamma;
    mu = min((Ptot + cumsum(sort(floors))) ./ ...
             (1:numel(gamma))');
    if mu > 0
        Pt = clipped(mu - floors);
    else
        Pt = 0;
    end
end
figure; bar(Pt)
function y = clipped(x)
    y = max(x, 0);
end
"""
NAMES = {"gamma": "gain", "N0": "noise", "Ptot": "budget", "Pt": "power"}


@pytest.mark.parametrize(
    ("code", "sets", "reads"),
    [
        ("y = x' + z'; % w = 1", "y", "x z"),
        ("y = ['a=%;' \"b'\"]", "y", ""),
        ("[~, y(k), z.f] = g(x == 1, ...\n w)", "y z", "k g x w"),
        ("y(y <= x) = 1e5", "y", "y x"),
        ("y = [x\n z]", "y", "x z"),
        ("f = @(t) t + x.field", "f", "x"),
        ("for (k = 1:n)", "k", "for n"),
        ("if x >= y", "", "if x y"),
        ("if (x < 0) y = 0", "y", "if x"),
        ("plot(x, Width=2)", "", "plot x Width"),
    ],
)
def test_a_statement_tells_what_it_sets_and_reads(code, sets, reads):
    (statement,) = statements_of(code.encode())
    assert (statement.sets, statement.reads) == (sets.split(), reads.split())


@needs_octave
@pytest.mark.parametrize("lines", [(5, 12), (4, 14), (4, 17)])
def test_lines_of_a_script_solve_a_claim_under_their_own_names(matlab, tmp_path, lines):
    formula = matlab(SCRIPT, "figure 3", lines=lines, names=NAMES)
    assert spt.verify(water_filling.claim(formula), examples=3).passed
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("figure 3.m", SCRIPT)]


@needs_octave
def test_a_slip_in_a_script_is_caught(matlab):
    formula = matlab(SCRIPT.replace("min(", "max("), lines=(5, 12), names=NAMES)
    assert spt.verify(water_filling.claim(formula), examples=6).verdict == "failed"


@needs_octave
@pytest.mark.parametrize(
    ("source", "lines", "answer"),
    [
        ("clear; close all; y = 2 * x;", (1, 1), {"y": 6}),
        ("x = x + 1;", (1, 1), {"x": 4}),
        ("x = 3; y = x;", (1, 1), {"x": 3, "y": 3}),
        ("y = x; if x > 0, return; end\ny = 0;", (1, 2), {"y": 3}),
        ("for k = 1:9\ny = x; if x, continue; end\ny = 0;\nend", (2, 3), {"y": 3}),
        ("y = x; if x < 0, z = 1; end", (1, 1), {"y": 3, "z": "never set"}),
        ("function g(x)\ny = h(x);\nfunction y = h(x)\ny = -x;", (2, 2), {"y": -3}),
        ("1;\nfunction y = h(x)\ny = -x;\nendfunction\ny = h(x)';", (1, 5), {"y": -3}),
        ("this is (not MATLAB)\n%{\ny = 0;\n%}\ny = x;", (2, 5), {"y": 3}),
    ],
)
def test_lines_run_as_they_would_in_the_script(matlab, source, lines, answer):
    assert matlab(source, lines=lines)(x=3, unused=object()) == answer


@needs_octave
def test_no_variable_outlives_a_call(matlab):
    counts = matlab("if ~exist('n', 'var'), n = 0; end\nn = n + 1;", lines=(1, 2))
    assert counts() == counts() == {"n": 1}


@needs_octave
def test_a_copy_runs_where_the_script_is_missing(matlab, tmp_path):
    copy = pickle.loads(pickle.dumps(matlab(SCRIPT, lines=(5, 12), names=NAMES)))
    (tmp_path / "f.m").unlink()
    assert copy(gain=[1, 0.5], noise=1, budget=2)["power"].tolist() == [1.5, 0.5]


@needs_octave
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "a script; .* --lines"),
        ({"lines": (5, 99)}, "from 1 to 17"),
        ({"lines": "5:12"}, "a first and a last line"),
        ({"lines": (14, 14)}, "set no variable"),
        ({"lines": (5, 6)}, "lines 5 to 7 hold all of it"),
        ({"lines": (4, 9)}, "lines 4 to 13 hold all of it"),
        ({"lines": (9, 11)}, "lines 8 to 12 hold all of it"),
        ({"lines": (5, 12), "names": {"budget": "Ptot"}}, "its own name comes first, as in Ptot=budget"),
        ({"lines": (5, 12), "names": ["Ptot"]}, "must map your names"),
        ({"lines": (5, 12), "rows": ["g"]}, "g cannot be given as a row"),
        ({"lines": (5, 12)}, "takes N0, gamma, Ptot.* --name gamma=gain.* sets gamma at line 2"),
        ({"lines": (1, 13), "names": NAMES}, r"replaces the input gain .* line 2: gamma = "),
    ],
)
def test_lines_or_names_that_do_not_fit_are_bad_input(matlab, options, cause):
    with pytest.raises(ValueError, match=cause):
        spt.verify(water_filling.claim(matlab(SCRIPT, **options)), examples=3)


@needs_octave
@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        ("y = x(5);", OctaveError, r"at f\.m, line 4: y = x\(5\);$"),
        ("y = g(x);", OctaveError, r"at f\.m, line 7: y = x\(2\);$"),
        ("y = x +* 2;", ValueError, r"near line 4 of file .*f\.m"),
        ("y = 1; clear; y = x;", ValueError, "after the `clear`"),
        ("y = 1; while true, y = x; end", TimeoutError, r"f\.m, line 4: y = 1; while"),
    ],
)
def test_a_failure_gives_the_line_of_the_script(matlab, body, kind, message):
    source = f"x = 1;\n\n\n{body}\n\nfunction y = g(x)\ny = x(2);\nend"
    with pytest.raises(kind, match=message):
        matlab(source, lines=(3, 4), timeout=0.5 if kind is TimeoutError else 60)(x=1)
