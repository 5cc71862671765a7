"""What MATLAB has and Octave lacks either works, or is bad input with a remedy."""

import mpmath
import numpy as np
import pytest
from scipy import linalg, stats

import spt_cvx as spt
from tests import water_filling
from tests.processes import needs_octave

pytestmark = needs_octave


@pytest.mark.parametrize(
    "body",
    [
        "h = figure; set(h, 'Color', 'w'); area(x); hold on; legend('a'); set(gca, 'XTick', 1); pause; keyboard",
        "b = bar(x); b(2).CData = 1; ax = gca; ax.XAxis.Color = ax.YAxis.Color; legend([b(1) b(2)]); delete(b);",
        "h = gobjects(1, 2); for k = 1:2, h(k) = plot(x); g(k) = xline(x); end; r = ylim; text(0, 0.9 * r(2), 'a');",
        "area = 3; line = area(1); clear line; clc; format long",
        "input('Press Enter');",
        "cd ..",
        "cd(tempdir); clear functions",
        "cd(fileparts(mfilename('fullpath')));",
    ],
)
def test_what_needs_a_person_or_a_screen_does_no_harm(matlab, capsys, body):
    matlab("function y = twice(x)\ny = 2 * x;", "twice")
    function = matlab(f"function y = f(x)\nassert(isfile('f.m')); {body}\ny = twice(x);")
    assert function(7) == function(7) == {"y": 14}
    assert capsys.readouterr().out == ""


def test_a_folder_of_another_machine_is_warned_of(matlab, capsys):
    assert matlab("function y = f(x)\ncd('C:\\paper'); y = x;")(7) == {"y": 7}
    assert "there is no folder C:\\paper" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ('"x = " + num2str(x + 0.25) + " W"', "x = 3.25 W"),
        ('x + 1e+1 + " + " + 2 * x', "13 + 6"),
        ('upper("a" + ...  more\n (x + 1))', "A4"),
        ("sprintf('%s+%d', \"a\" + 'b', x + 1)", "ab+4"),
    ],
)
@pytest.mark.parametrize("lines", [None, (2, 4)])
def test_text_is_joined_with_plus(matlab, expression, text, lines):
    body = f'y = x + 1; if y > 0, why = {expression}; end\nerror("infeasible: " + why);\n\n'
    with pytest.raises(spt.InfeasibleError) as caught:
        matlab(f"function y = f(x)\n{body}", lines=lines)(x=3)
    assert str(caught.value) == f"infeasible: {text}"


def test_an_arguments_block_gives_its_defaults_and_turns_its_vectors(matlab, capsys):
    function = matlab(
        "function y = f(row, column, scale, options)\n"
        "arguments\n"
        "  row (1,:) double {mustBeVector, mustBePositive}\n"
        "  column (:,1) = [1 ...  a comment\n 2]\n"
        "  scale (1,1) double = numel(row) % of 'row'\n"
        '  options.sign string = "plus"\n'
        "end\n"
        "y = scale * row * column * strcmp(options.sign, 'plus') + offset();\n"
        "assert(scale > 0);\n"
        "end\n"
        "function z = offset(z)\narguments, z = 0.5; end\nend"
    )
    assert function.required == ("row",)
    assert [function(row=[3, 4]), function(row=[3, 4], column=[1, 0], scale=1)] == [{"y": 22.5}, {"y": 3.5}]
    assert capsys.readouterr().out == ""
    with pytest.raises(RuntimeError, match=r"at f\.m, line 10: assert"):
        function(row=[3, 4], column=[1, 0], scale=-1)


@pytest.mark.parametrize(
    ("body", "remedy"),
    [
        ("cvx_begin quiet\nvariable p(3)\nminimize(sum(p))\nsubject to\np >= 0\ncvx_end", "'cvx_begin'.*CVX does not"),
        ("cvx_begin\nvariable p(3)\np <In> {1, 2} <In>\ncvx_end", "cvx_begin.*CVX does not"),
        ("p = fmincon(@sum, gain);", r"'fmincon' undefined, at f\.m, line 2.* put fmincon\.m in the same folder"),
        ("p = cellfun(@marcumq, {gain});", r"put marcumq\.m"),
        ("p = infeasible(gain);", r"put infeasible\.m"),
        ("p = input('Power: ');", "give the value as an input"),
        ("p = scaled(gain, pi);", r"at scaled\.m, line 6.* write \['text' num2str\(x\)\]"),
        ("p = sum(gain, 'all');", r"write sum\(x\(:\)\)"),
        ("p = max(gain, [], 'all');", "lacks the option 'all'"),
        ("p = round(gain, 3);", "takes no digits"),
        ("h = zeros(1, 2); h(1) = plot(gain);", "leave out the lines that work on a plot"),
        ("pkg load no_such_package", "install that Octave package"),
        ("load channels.mat", "put the file in the folder"),
        ("p = (gain;", r"cannot read the code: parse error near line 2 of file .*f\.m"),
        ("if nargin > 5, end; p = Ptot;", "--name Ptot=INPUT"),
        ("p = scaled(gain);", r"at scaled\.m, line 5.* give the value in the call"),
    ],
)
def test_what_octave_cannot_run_is_bad_input(matlab, body, remedy):
    matlab(
        'function y = scaled(x, by)\narguments\nx\nby = 2; end\ny = by * x;\ndisp("by " + num2str(by));\nend', "scaled"
    )
    formula = matlab(f"function p = f(gain{', Ptot' if 'Ptot' in body else ''})\n{body}")
    with pytest.raises(ValueError, match=remedy):
        spt.verify(water_filling.claim(formula), examples=3)


@pytest.mark.parametrize("body", ["if false, p = gain; end", "if false, mu = 1; end; p = mu;", "p = [1 2] + [1 2 3];"])
def test_a_fault_of_the_codes_own_still_fails(matlab, body):
    report = spt.verify(water_filling.claim(matlab(f"function p = f(gain)\n{body}")), examples=1)
    assert report.counterexample.check == "no_crash"


X, TAILS = np.linspace(-30, 30, 41), np.concatenate([np.logspace(-300, -1, 40), [0, 0.3, 0.5, 0.9, 1]])


@pytest.mark.parametrize(
    ("call", "x", "expected"),
    [
        ("db2pow(x)", 100, 1e10),
        ("pow2db(x)", 100, 20),
        ("db2mag(x)", 100, 1e5),
        ("mag2db(x)", 100, 40),
        ("qfunc(x)", X, stats.norm.sf(X)),
        ("qfuncinv(x)", TAILS, stats.norm.isf(TAILS)),
        ("normcdf(x)", X, stats.norm.cdf(X)),
        ("normcdf(x, 1, 2)", X, stats.norm.cdf(X, 1, 2)),
        ("norminv(x, 1, 2)", TAILS, stats.norm.ppf(TAILS, 1, 2)),
        ("normpdf(x, 1, 2)", X, stats.norm.pdf(X, 1, 2)),
        ("dftmtx(x)", 5, linalg.dft(5)),
        ("wrapToPi(x)", X, np.angle(np.exp(1j * X))),
        ("wrapTo2Pi(x)", [-1, 0, 2 * np.pi, 7], [2 * np.pi - 1, 0, 2 * np.pi, 7 - 2 * np.pi]),
        ("x * physconst('LightSpeed')", 1, 299_792_458),
    ],
)
def test_a_supplied_function_is_right(matlab, call, x, expected):
    np.testing.assert_allclose(matlab(f"function y = f(x)\ny = {call};")(x)["y"], expected, rtol=1e-12)


def test_a_users_own_file_comes_before_a_supplied_one(matlab):
    matlab("function y = qfunc(x)\ny = 7;", "qfunc")
    matlab("function y = area(x)\ny = 2;", "area")
    assert matlab("function y = f(x)\ny = qfunc(x) * area(x);")(0) == {"y": 14}


@pytest.mark.parametrize("branch", [0, -1, 1])
def test_lambertw_agrees_with_mpmath(matlab, branch):
    real = np.concatenate([np.logspace(-300, 300, 25), -np.logspace(-300, 5, 25), np.linspace(-3, 4, 90)])
    grid = np.linspace(-2.05, 3, 14)[:, None] + 1j * np.linspace(-2, 2.1, 14)
    z = np.concatenate([real, grid.ravel(), np.logspace(-6, -1, 6) - 1 / np.e])
    found = matlab("function w = f(k, z)\nw = lambertw(k, z);")(branch, z)["w"]
    np.testing.assert_allclose(found, [complex(mpmath.lambertw(one, branch)) for one in z], rtol=1e-11)
