"""What MATLAB users save: draws on the last axis, arrays of structs, cells, sparse gains and whole workspaces."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

import spt_cvx as spt
from spt_cvx.cli import main
from tests.cases import DATA, close
from tests.files.cases import CELL, GAINS, PLAIN, assert_same, batch_gains, load, packed, pasted, read, refusal, written

needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="GNU Octave is not installed")
DRAWS = batch_gains(5, 4, 3)
BATCH = spt.ScenarioBatch(**DRAWS)
HOLED = np.array(GAINS["cross_gain"]) * (np.arange(12).reshape(4, 3) % 5 > 0)

# Each script runs with G, H and X for one cell and Gs, Hs and Xs for five draws. Its other variables are saved.
EACH = "for m = 1:5, g = Gs(m, :); h = Hs(m, :); x = squeeze(Xs(m, :, :)); {} end, clear g h x"
ONE = "su_gain = G; mu_gain = H; cross_gain = X; "
HABITS = {
    "draws_last": ("su_gain = Gs'; mu_gain = Hs'; cross_gain = permute(Xs, [2 3 1]);", BATCH),
    "pages_of_rows": (EACH.format("su_gain(:, :, m) = g; mu_gain(:, :, m) = h; cross_gain(:, :, m) = x;"), BATCH),
    "rows_and_pages": (EACH.format("su_gain(m, :) = g; mu_gain(m, :) = h; cross_gain(:, :, m) = x;"), BATCH),
    "array_of_structs": (
        EACH.format("ch(m).su_gain = g'; ch(m).mu.gain = h; ch(m).cross_gain = x; ch(m).max_power = m;"),
        BATCH.replace(max_power=[1, 2, 3, 4, 5]),
    ),
    "cell_of_structs": (EACH.format("ch{m} = struct('su_gain', g, 'mu_gain', h, 'cross_gain', sparse(x));"), BATCH),
    "cells_of_draws": (EACH.format("su_gain{m} = g; mu_gain{m, 1} = h'; cross_gain{m} = x;"), BATCH),
    "cell_of_rows": (ONE + "cross_gain = num2cell(X, 2);", PLAIN),
    "struct_for_each_user": (
        "su = struct('gain', num2cell(G)); "
        "mu = struct('gain', num2cell(H), 'cross_gain', num2cell(X, 2)', 'rate', {7e5, '700 kbps', 1.2e6, 5e5});",
        CELL,
    ),
    "sparse": (ONE + "cross_gain([1 5 8]) = [0 X(5) X(8)]; cross_gain(2, 3) = 0; cross_gain(4, 2) = 0; "
               "cross_gain = sparse(cross_gain); su_gain = sparse(G);", PLAIN.replace(cross_gain=HOLED)),
    "complex": ("su_gain = sqrt(G) * 1i; mu_gain = sqrt(H) * (0.6 - 0.8i); cross_gain = sparse(sqrt(X) * 1i);", PLAIN),
    "range_and_integers": (
        ONE + "mu_rate_mbps = 0:0.1:0.3; max_power_dbm = int8(-3); min_rate = \"2 kbps\"; circuit_power = single(3);",
        PLAIN.replace(mu_rate=[0, 1e5, 2e5, 3e5], max_power=10**-3.3, min_rate=2e3, circuit_power=3),
    ),
    "diagonal": (ONE + "cross_gain = 1e-9 * eye(4, 3);", PLAIN.replace(cross_gain=1e-9 * np.eye(4, 3))),
    "no_mus": ("su_gain = G; mu_gain = [];", spt.Scenario(su_gain=GAINS["su_gain"], mu_gain=[], cross_gain=[])),
    "clutter": (
        ONE + "format = 'png'; global verbose; verbose = true; at = find(G); text = sprintf('a\\n# name: b\\n'); "
        "none = struct('a', {}); mixed = {1, 'a'; {}, struct()}; names = ['abc'; 'def']; gap = [NA Inf];",
        PLAIN,
    ),
}  # fmt: skip
FORMATS = ("-text", "-v6", "-v7")


def octave(script, folder):
    (folder / "script_of_test.m").write_text(script)
    done = subprocess.run(["octave", "-qf", "script_of_test.m"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("octave")
    written(
        folder, "in.mat", dict(zip(["G", "H", "X", "Gs", "Hs", "Xs"], [*GAINS.values(), *DRAWS.values()], strict=True))
    )
    lines = []
    for name, (script, _) in HABITS.items():
        lines += ["clear all; load in.mat", script, "clear G H X Gs Hs Xs"]
        lines += [f"save {option} {name}{option}.mat" for option in FORMATS]
    lines += [f"clear all; load in.mat; {ONE} a = 2; s.f = @(x) a * x; s.max_power = 3; f = @sin; save cell.txt"]
    octave("\n".join(lines), folder)
    return folder


@needs_octave
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("option", FORMATS)
@pytest.mark.parametrize("habit", HABITS)
def test_what_octave_saves(saved, habit, option):
    assert_same(spt.load_scenario(saved / f"{habit}{option}.mat"), HABITS[habit][1])


@needs_octave
def test_octaves_text_under_another_name_and_with_functions(saved):
    with pytest.warns(UserWarning, match="not used: .*'a', 'f', 's.f'$"):
        assert_same(spt.load_scenario(saved / "cell.txt"), PLAIN.replace(max_power=3))


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_octaves_text_is_read_without_octave(tmp_path, line_end):
    data = (DATA / "octave-text.mat").read_bytes().replace(b"\n", line_end)
    assert_same(load(tmp_path, "a.mat", data), CELL)
    assert "middle of a variable" in refusal(tmp_path, "a.mat", data[: data.index(b"-90.7") + 2])


@needs_octave
def test_results_load_in_octave(tmp_path):
    table = "scenario,mu,su,gain_db,min_rate\n" + "".join(
        f"{name},{link},{rate}\n" for name, rate in (("Büro", 1), (7, 1e9)) for link in (",1,-80", "2,,-90", "2,1,-80")
    )
    for name in ("batch.mat", "batch.csv"):
        assert main(["solve", str(written(tmp_path, "in.csv", table)), "-o", str(tmp_path / name)]) == 3
    assert main(["solve", "--check", "-o", str(tmp_path / "one.mat")]) == 0
    assert main(["solve", "--min-rate", "1Gbps", "-o", str(tmp_path / "none.mat")]) == 3
    script = """
        r = load('one.mat'); b = load('batch.mat'); n = load('none.mat'); t = dlmread('batch.csv', ',', 1, 0);
        printf('%.17g|', r.energy_efficiency, find(r.is_served), size(r.allocation.traded_power), t(2, 1));
        printf('%s|', r.check.verdict, n.status, b.status{:}, b.labels.scenario{:}, class(b.served));
    """
    efficiency, *rest = octave(script, tmp_path).split("|")
    assert float(efficiency) == close(spt.solve(CELL).energy_efficiency)
    assert " ".join(rest) == "1 2 4 4 3 7 confirmed infeasible optimal infeasible Büro 7 logical "


def last(gains):
    return {name: np.moveaxis(gain, 0, -1) for name, gain in gains.items()}


def structs(gains):
    return {"ch": np.array([dict(zip(gains, draw, strict=True)) for draw in zip(*gains.values(), strict=True)])}


def test_every_small_batch_reads_right_in_each_order_or_gets_a_word(tmp_path):
    for shape in np.ndindex(3, 4, 4):
        rows, mus, sus = np.add(shape, (2, 1, 1)).tolist()
        gains = batch_gains(rows, mus, sus)
        assert_same(load(tmp_path, "a.mat", structs(gains)), spt.ScenarioBatch(**gains))
        if rows == mus == sus:
            assert "taken from the first axis" in read(tmp_path, "a.mat", last(gains)).notes[0]
            continue
        assert_same(load(tmp_path, "a.mat", last(gains)), spt.ScenarioBatch(**gains))
        mixed = gains | {"cross_gain": last(gains)["cross_gain"]}
        if rows != mus:
            assert_same(load(tmp_path, "a.mat", mixed), spt.ScenarioBatch(**gains))
        elif 1 not in (mus, sus):
            assert "cross_gain has shape" in refusal(tmp_path, "a.mat", mixed)


def test_parameters_follow_the_gains_to_the_last_axis(tmp_path):
    gains, rates = batch_gains(4, 4, 3), 1e5 + np.arange(16).reshape(4, 4)
    variables = last(gains | {"mu_rate": rates}) | {"su_bandwidth": [1e5, 2e5, 3e5], "max_power": [1, 2, 3, 4]}
    expected = spt.ScenarioBatch(**gains, mu_rate=rates, su_bandwidth=[1e5, 2e5, 3e5], max_power=[1, 2, 3, 4])
    assert_same(load(tmp_path, "a.mat", variables), expected)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"su_gain": [1e-9]}, r"element 2 of ch.su_gain has shape \(1, 1\), but element 1 has shape \(1, 3\)"),
        ({"su_gain": np.ones(3, bool)}, "element 2 of ch.su_gain is not a plain"),
        ({"su_gain": [1e-5j] * 3}, "real and complex gains are mixed"),
    ],
)
def test_draws_that_differ_are_refused_by_number(tmp_path, second, cause):
    assert re.search(cause, refusal(tmp_path, "a.mat", {"ch": np.array([GAINS, GAINS | second])}))


def test_the_fields_of_a_struct_are_mapped_by_their_own_names(tmp_path):
    variables = structs(dict(zip("GHX", DRAWS.values(), strict=True)))
    assert_same(load(tmp_path, "a.mat", variables, {"G": "su_gain", "H": "mu_gain", "ch.X": "cross_gain"}), BATCH)


def test_a_workspace_gets_one_message_whose_flags_settle_it(tmp_path):
    doubtful = {"Pmax": 0.1, "Pmax_dBm": 20, "Pc": 3, "xi": 0.5, "N0": 1e-20, "Rmin_kbps": 5, "mu rat": 1e5}
    variables = GAINS | doubtful | {"old": {"su_gain": [1]}, "t": 1}
    message = refusal(tmp_path, "a.mat", variables)
    assert all(f"'{name}'" in message for name in [*doubtful, "old.su_gain"])
    expected = PLAIN.replace(max_power=0.1, circuit_power=3, pa_efficiency=0.5, noise_psd=1e-20, min_rate=5e3)
    assert_same(
        load(tmp_path, "a.mat", variables, pasted(message.rpartition("add: ")[2])), expected.replace(mu_rate=1e5)
    )


LEFT_OVER = [
    {"format": "png"},
    {"format": np.ones((3, 3)), "format_version": 7},
    {"format": "spt-cvx/scenario-batch"},
    *({"format": f"spt-cvx/{kind}", "format_version": 1.0} for kind in ("scenario", "scenario-batch", "result")),
]


@pytest.mark.parametrize("stray", LEFT_OVER)
def test_a_stray_format_does_no_harm(tmp_path, stray):
    columns = {name: np.transpose([GAINS[name]]) for name in ("su_gain", "mu_gain")}
    assert_same(load(tmp_path, "a.mat", GAINS | stray), PLAIN)
    assert_same(load(tmp_path, "a.mat", GAINS | columns | stray, {"format": None}), PLAIN)
    assert_same(load(tmp_path, "a.mat", GAINS | columns | stray), PLAIN)
    assert_same(load(tmp_path, "a.mat", last(DRAWS) | stray), BATCH)
    assert "path losses" in refusal(tmp_path, "a.mat", GAINS | {"su_gain": [80, 90, 95]} | stray)


def test_one_draw_taken_from_a_saved_batch(tmp_path):
    spt.save_scenario(BATCH, tmp_path / "batch.mat")
    workspace = {name: value for name, value in loadmat(tmp_path / "batch.mat").items() if name[0] != "_"}
    assert_same(load(tmp_path, "a.mat", packed("mat", workspace | {name: DRAWS[name][2] for name in DRAWS})), BATCH[2])
