"""MATLAB functions, run in GNU Octave."""

import os
import pickle
import time
from runpy import run_path

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.claims.octave import OctaveError, process
from spt_cvx.claims.octave.source import read_source
from spt_cvx.support.time_limit import limited, time_limit
from tests import water_filling
from tests.processes import needs_octave


@pytest.mark.parametrize(
    ("content", "arguments", "outputs"),
    [
        (b"function p = f(g, P)\np = P;", ("g", "P"), ("p",)),
        (b"\xef\xbb\xbf% function x = no(y)\r\n\r\nfunction [ p, mu ] =other( g,P )\r\n", ("g", "P"), ("p", "mu")),
        (
            b"%{\nfunction x = no(y)\n%}\n% Bj\xf6rnson\nfunction[a b]=f(g, ... gains (W)\n ~, varargin)",
            ("g", "~"),
            "ab",
        ),
        (b"function varargout = f(g)", ("g",), ("varargout",)),
        (b"function [p, varargout] = f(g)", ("g",), ("p",)),
        (b"function ...\n p = f % (none)\n(1);", (), ("p",)),
    ],
)
def test_the_function_line_is_read(tmp_path, content, arguments, outputs):
    (tmp_path / "f.m").write_bytes(content)
    source = read_source(tmp_path / "f.m")
    assert (source.arguments, source.outputs) == (arguments, tuple(outputs))


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("f", "clear all\nfunction p = g(x)\nend", "not a function"),
        ("f", "function f(x)\nend", "names no output"),
        ("my-f", "function p = f(x)\nend", "letters, digits"),
    ],
)
def test_a_file_that_cannot_be_called_is_refused(matlab, name, source, cause):
    with pytest.raises(ValueError, match=cause):
        matlab(source, name)


def test_without_octave_one_line_says_how_to_install_it(matlab, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match=r"^.*apt install octave.*$"):
        matlab("function p = f(x)\np = x;")


@needs_octave
@pytest.mark.parametrize(("rows", "shape"), [(False, [3, 1]), (True, [1, 3])])
def test_values_cross_whole_and_by_name(matlab, rows, shape):
    function = matlab(
        "function [v, H, shape, half, named, handle] = f(H, v, lambda, scheme, link)\n"
        "shape = size(v); half = lambda / 2; named = strcmp(scheme, 'zf') * link.gain; handle = @sin;",
        rows=rows,
    )
    v, H = np.array([1 / 3, 1e-300, np.inf]), np.arange(6).reshape(2, 3) * (1 + 0.1j)
    outputs = function(v=v, unused=object(), scheme="zf", lambda_=3, H=H, link={"gain": 1e-12})
    assert outputs.from_matlab
    np.testing.assert_equal(
        dict(outputs), {"v": v, "H": H, "shape": shape, "half": 1.5, "named": 1e-12, "handle": "a function_handle"}
    )


@needs_octave
def test_arguments_may_be_positional_or_have_defaults(matlab):
    function = matlab("function y = f(a, b)\nif nargin < 2, b = 10; end\ny = a - b;")
    assert [function(1, 2), function(a=1), function(b=1, a=5)] == [{"y": -1}, {"y": -9}, {"y": 4}]
    with pytest.raises(TypeError, match=r"f\.m takes a, but the inputs are b, c"):
        function(b=1, c=2)


@needs_octave
def test_an_output_that_is_never_set_spoils_no_other(matlab):
    function = matlab("function [p, mu, q] = f(x)\np = x; q = 2 * x;\nif x > 0, mu = 1; end")
    assert function(-1) == {"p": -1, "mu": "never set", "q": -2}
    with pytest.raises(OctaveError, match=r"'mu' undefined, at f\.m, line 2"):
        matlab("function [p, mu] = f(x)\np = mu;")(1)


@needs_octave
def test_one_process_serves_every_call_and_every_copy(matlab):
    function = matlab("function id = f(x)\nclear all; close all; fclose all; id = getpid();")
    assert function(1) == function(2) == pickle.loads(pickle.dumps(function))(3) != {"id": os.getpid()}


@needs_octave
def test_a_copy_runs_where_the_file_is_missing(matlab, tmp_path):
    copy = pickle.loads(pickle.dumps(matlab("function y = f(x)\ny = 2 * x;")))
    (tmp_path / "f.m").unlink()
    assert copy(4) == {"y": 8}


@needs_octave
def test_a_file_in_latin_1_is_found_beside_the_script_and_runs_in_silence(tmp_path, capsys):
    (tmp_path / "f.m").write_bytes(b"function varargout = f(x)\n% Bj\xf6rnson\nvarargout = {2 * x};")
    (tmp_path / "script.py").write_text("import spt_cvx as spt\nf = spt.octave('f.m')")
    assert run_path(str(tmp_path / "script.py"))["f"](4) == {"varargout": 8}
    assert capsys.readouterr().out == ""


@needs_octave
def test_an_edit_is_seen_at_once(matlab, tmp_path):
    matlab("function y = g(x)\ny = x;", "g")
    function = matlab("function y = f(x)\ny = g(x);")
    assert function(4) == {"y": 4}
    matlab("function y = g(x)\ny = -x;", "g")
    assert function(4) == {"y": -4}
    matlab("function z = f(w)\nz = g(w) / 2;")
    assert function(w=4) == {"z": -2}
    assert sorted(file.name for file in tmp_path.iterdir()) == ["f.m", "g.m"]


@needs_octave
def test_the_fields_of_a_struct_count_as_outputs(matlab):
    formula = matlab(
        "function out = f(gain, noise, budget)\nout.method = 'sorting'; out.info.rounds = {};\n"
        "out.level = min((budget + cumsum(sort(noise ./ gain))) ./ (1:numel(gain))');\n"
        "out.power = max(out.level - noise ./ gain, 0);"
    )
    assert formula(gain=[1, 0.5], noise=1, budget=2)["level"] == 2.5
    assert spt.verify(water_filling.claim(formula), examples=3).passed


@needs_octave
def test_a_warning_shows_once(matlab, capsys):
    warns = matlab("function y = f(x)\nwarning('mind the units'); y = x")
    assert warns(7) == warns(7)
    assert capsys.readouterr().out == "warning: mind the units\ny = 7\ny = 7\n"


@needs_octave
def test_printing_is_passed_on(matlab, capsys):
    assert matlab("function y = f(x)\ny = x\nfprintf('no newline');")(7) == {"y": 7}
    assert capsys.readouterr().out == "y = 7\nno newline"


@needs_octave
@pytest.mark.parametrize(
    ("body", "kind", "message"),
    [
        ("y = x(5);", OctaveError, r"out of bound.*, at f\.m, line 3: y = x\(5\);$"),
        ("y = nchoosek(1, -1);", OctaveError, r"^nchoosek: .* at f\.m, line 3"),
        ("y = infeasible;", OctaveError, "'infeasible' undefined"),
        ("error('The problem is infeasible');", spt.InfeasibleError, "The problem is infeasible"),
        ("error('mine:Infeasible', 'too far');", spt.InfeasibleError, "too far"),
        ("exit(4);", OctaveError, "exit code 4"),
        ("while true\n% again\nx = x + 1; end", TimeoutError, r"no answer in 1 s.* f\.m, line (3: while|5: x = x)"),
    ],
)
def test_a_failure_gives_its_line_and_the_next_call_works(matlab, body, kind, message):
    healthy = matlab("function y = g(x)\ny = x;", "g")
    function = matlab(f"function y = f(x)\n\n{body}\n", timeout=1 if kind is TimeoutError else 60)
    with pytest.raises(kind, match=message):
        function(1)
    assert healthy(2) == {"y": 2}


@needs_octave
def test_files_from_two_folders_each_keep_their_process(tmp_path):
    functions = []
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "f.m").write_text("function id = f()\nid = getpid();")
        functions.append(spt.octave(tmp_path / name / "f.m"))
    first, second, first_again, second_again = (function()["id"] for function in 2 * functions)
    assert first == first_again != second == second_again


@needs_octave
@pytest.mark.parametrize(
    ("body", "formula"),
    [
        ("while true, end", lambda f: lambda gain: f(gain)),
        ("for k = 1:1000, x = x + 1; end", lambda f: lambda gain: list(iter(lambda: f(gain), None))),
    ],
    ids=["octave loops", "python loops"],
)
def test_the_timeout_of_verify_reaches_a_file_that_python_calls(matlab, body, formula):
    claim = water_filling.claim(formula(matlab(f"function x = f(x)\n{body}")))
    assert "no answer in 0.4 s" in spt.verify(claim, examples=3, timeout=0.4).counterexample.message


@needs_octave
def test_starting_octave_is_not_the_formulas_time(matlab, monkeypatch):
    found = process.find_octave()
    monkeypatch.setattr(process, "find_octave", lambda: time.sleep(0.8) or found)
    function = matlab("function y = f(x)\ny = x;")
    with time_limit(0.4):
        assert limited(lambda: function(2)) == {"y": 2}


@needs_octave
@pytest.mark.parametrize(("own", "of_run"), [(0.3, {}), (None, {"timeout": 0.3}), (60, {"timeout": 0.3})])
def test_a_timeout_given_to_verify_replaces_the_files_own(matlab, own, of_run):
    claim = water_filling.claim(matlab("function p = f(gain)\nwhile true, end", timeout=own))
    assert "no answer in 0.3 s" in spt.verify(claim, examples=1, **of_run).counterexample.message


@needs_octave
def test_a_run_without_a_timeout_lifts_the_files_own(matlab):
    with time_limit(None):
        assert matlab("function x = f(x)\nbuiltin('pause', 0.3);", timeout=0.05)(1) == {"x": 1}
