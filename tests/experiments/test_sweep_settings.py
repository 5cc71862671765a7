"""How a sweep's settings are read, and how a user's function is recognised when a run is resumed."""

import functools

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.experiments.fingerprint import fingerprint
from spt_cvx.experiments.parameters import checked_axis, scale_of
from tests.cases import close


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("max_power", "0,10,...,30dBm", [1e-3, 1e-2, 0.1, 1]),
        ("max_power", "−10 dBm, 50 mW, 2W", [1e-4, 0.05, 2]),
        ("max_power", ["20 dBm", 0.5], [0.1, 0.5]),
        ("circuit_power", "0.3, 0.2, ..., 0", [0.3, 0.2, 0.1, 0]),
        ("mu_rate", "100,700 kbit/s", [1e5, 7e5]),
        ("pa_efficiency", "20,38%", [0.2, 0.38]),
        ("mu_max_distance", "0.1,0.2km", [100, 200]),
        ("shadowing_db", "0,8 dB", [0, 8]),
        ("mu_count", np.arange(3), [0, 1, 2]),
    ],
)
def test_values_are_read_with_their_units(name, values, expected):
    assert checked_axis(name, values) == close(expected, 1e-15)


def test_values_are_shown_in_units_that_people_read():
    assert scale_of("max_power", (0.001, 0.1, 1)).text(0.1) == "20 dBm"
    assert scale_of("max_power", (1, 2, 3)).text(2) == "2 W"
    assert scale_of("mu_rate", ((1e5, 7e5),)).text((1e5, 7e5)) == "0.1 0.7 Mbit/s"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary max_pwr=1,2", "did you mean max_power?"),
        ("--vary max_power_dBm=10,20", "Its unit goes after the values"),
        ("--vary mu_count=1e12", "K x N"),
        ("--vary max_power=1e400", "finite"),
        ("--vary max_power", "NAME=VALUE"),
        ("--vary max_power=0:5:40", "first,second,...,last"),
        ("--vary max_power=0,7,...,40dBm", "do not arrive at 40"),
        ("--vary max_power=1mW,2,3W", "a unit must stand on every value"),
        ("--vary max_power=0,10,20", "is this in dBm?"),
        ("--vary max_power=1,2MW", "megawatts"),
        ("--vary max_power=1,1", "each once"),
        ("--vary min_rate=1,000kbps", "commas separate the values"),
        ("--vary max_power=1,2 --set max_power=1", "both varied and fixed"),
        ("--vary max_power=1 --vary max_power=2", "twice"),
        ("--vary su_gain=1,2", "drawn from the channel model"),
        ("--vary mu_count=1.5", "whole number"),
        ("--vary mu_max_distance=10,200", "at most mu_max_distance"),
        ("--vary max_power=1,2,...,200 --vary min_rate=1,2,...,200", "40,000 points"),
        ("--set mu_rate=1,2", "must be one value"),
        ("--set draws=5", "not a parameter"),
        ("--scheme best", "'exact', 'exhaustive'"),
        ("--scheme none,none", "each scheme once"),
        ("--backend gurobi", "must be one of analytic"),
        ("--scheme exhaustive --set mu_count=40 --workers 1", "exact"),
        ("--check 5", "share from 0 to 1"),
        ("--metric speed", "'energy_efficiency'"),
        ("--draws 0", "draws is 0"),
        ("--seed -1", "seed is -1"),
        ("--chunk-size 0", "chunk_size is 0"),
    ],
)
def test_a_bad_command_names_its_cause_and_writes_nothing(tmp_path, capsys, words, message):
    assert main(["sweep", "--out", str(tmp_path / "run"), *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"grid": [1, 2]}, "must be a dict"),
        ({"grid": {"max_power": 1}}, "list of values"),
        ({"grid": {}, "max_power": [1, 2]}, "put it in the grid"),
        ({"grid": {}, "schemes": {"exact", "none"}}, "no order"),
        ({"grid": {}, "backends": []}, "empty"),
        ({"grid": {}, "backends": [lambda *_: 1, lambda *_: 2]}, "dict of labels"),
        ({"grid": {}, "channel": {"mu_count": 2}}, "ChannelModel"),
        ({"grid": {}, "out": ""}, "path of a folder"),
    ],
)
def test_a_bad_call_names_its_cause(keywords, message):
    with pytest.raises(ValueError, match=message):
        spt.sweep(**keywords)


SOURCE = """
import numpy as np
SCALE = 2.0
WEIGHTS = np.array([1.0, 3.0])
def helper(x):
    return np.log(x) + 1
class Solver:
    def __init__(self, step):
        self.step = step
    def run(self):
        return self.step * 5
SOLVER = Solver(0.25)
def solve(scenario, served, q, rounds=7):
    return [helper(SCALE * weight) for weight in WEIGHTS], SOLVER.run()
"""


def defined(source):
    names = {"__name__": "mine"}
    exec(source, names)
    return names["solve"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("2.0", "2.5"), ("3.0", "4.0"), ("log", "exp"), ("+ 1", "- 1"), ("=7", "=8"), ("0.25", "1"), ("* 5", "* 6")],
)
def test_any_change_that_reaches_a_function_changes_its_fingerprint(old, new):
    assert fingerprint(defined(SOURCE.replace(old, new))) != fingerprint(defined(SOURCE))


def test_comments_and_unused_code_do_not():
    assert fingerprint(defined(f"# A note.\nOTHER = 1\n{SOURCE}")) == fingerprint(defined(SOURCE))


def test_bound_arguments_and_solver_options_count():
    solve = defined(SOURCE)
    assert fingerprint(functools.partial(solve, rounds=1)) != fingerprint(functools.partial(solve, rounds=2))
    loose, tight = (spt.get_backend("clarabel", max_iter=rounds) for rounds in (50, 200))
    before = fingerprint(loose)
    spt.allocate(spt.ChannelModel(su_count=1, mu_count=0).draw(), [], loose)
    assert before == fingerprint(loose) != fingerprint(tight)
