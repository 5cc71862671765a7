"""Ordinary mistakes that would give a plausible wrong answer, and the files that only look like them."""

import json
import re

import numpy as np
import pytest
import scipy.sparse

import spt_cvx as spt
from spt_cvx.files import examples
from tests.files.cases import CELL, DECIBELS, GAINS, PLAIN, assert_same, load, pasted, read, refusal

LOSSES = {name: -values for name, values in DECIBELS.items()}
TABLE = examples.path("csv").read_text()
MAP = dict(zip("GHX", GAINS, strict=True))
WORKSPACE = dict(zip("GHX", LOSSES.values(), strict=True))


@pytest.mark.parametrize(
    ("name", "content", "names", "expected"),
    [
        ("a.mat", WORKSPACE, MAP, PLAIN),
        ("a.npz", GAINS | {"cross_gain": LOSSES["cross_gain"]}, {}, PLAIN),
        ("a.json", json.dumps({name: loss.tolist() for name, loss in LOSSES.items()}), {}, PLAIN),
        ("a.csv", TABLE.replace("-", "").replace("gain_db", "Gain"), {}, CELL),
    ],
    ids=["mat", "npz", "json", "csv"],
)
def test_losses_are_refused_as_gains_with_flags_to_map_them_or_to_insist(tmp_path, name, content, names, expected):
    message = refusal(tmp_path, name, content, names)
    as_losses, insisting = re.search(r"path losses in dB.*?use (.*)\. If .*use (.*)", message).groups()
    assert_same(load(tmp_path, name, content, names | pasted(as_losses)), expected)
    assert load(tmp_path, name, content, names | pasted(insisting)).cross_gain.tolist() == LOSSES["cross_gain"].tolist()


@pytest.mark.parametrize("column", ["loss_db", "Path loss (dB)", "PathLoss_dB_"])
def test_a_column_of_losses(tmp_path, column):
    assert_same(load(tmp_path, "a.csv", TABLE.replace("-", "").replace("gain_db", column)), CELL)


def test_losses_by_name_and_in_whole_numbers(tmp_path):
    variables = {"PL_dB": np.uint8([80, 200]), "mu_loss_db": [np.inf], "crossPathLoss_dB": [[90, 100]]}
    expected = spt.Scenario(su_gain=[1e-8, 1e-20], mu_gain=[0], cross_gain=[[1e-9, 1e-10]])
    assert_same(load(tmp_path, "a.mat", variables, {"PL_dB": "su_loss"}), expected)


def test_a_loss_beside_the_gain_worked_out_from_it_is_not_used(tmp_path):
    loaded = read(tmp_path, "a.mat", {"su_loss_db": [70, 70, 70]} | GAINS)
    assert (loaded.scenario, loaded.notes) == (PLAIN, ["variables not used: 'su_loss_db'"])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"su_loss": [80, 90]}, "a loss must be in dB"),
        ({"su_loss_db": [-80, -90]}, "a loss is positive.*--name su_loss_db=su_gain_db"),
        ({"su_loss_db": [1e-9, 1e-8]}, "as linear gains do"),
        ({"su_loss_db": [1e9, 1e8]}, "linear"),
        ({"su_gain_db": [80, 90]}, "--name su_gain_db=su_loss_db"),
        ({"su_gain_db": scipy.sparse.csc_array([[-80.0, 0]])}, "0 dB.*no link"),
    ],
)
def test_decibels_of_the_wrong_kind(tmp_path, variables, cause):
    assert re.search(cause, refusal(tmp_path, "a.mat", variables | {"mu_gain": []}))


def test_normalised_units_load_without_a_note(tmp_path):
    loaded = read(tmp_path, "a.mat", LOSSES | {"noise_psd": 1})
    assert (loaded.scenario, loaded.notes) == (spt.Scenario(**LOSSES, noise_psd=1), [])


@pytest.mark.parametrize("suffix", ["json", "toml", "npz", "mat"])
def test_our_own_files_load_whatever_their_values(tmp_path, suffix):
    odd = spt.Scenario(**LOSSES, max_power=40, su_bandwidth=15)
    spt.save_scenario(odd, tmp_path / f"a.{suffix}")
    loaded = read(tmp_path, f"a.{suffix}", (tmp_path / f"a.{suffix}").read_bytes())
    assert loaded.scenario == odd
    assert not any("no unit" in note for note in loaded.notes)


def test_losses_are_refused_beside_the_noise_of_a_whole_band(tmp_path):
    assert "look like path losses" in refusal(tmp_path, "a.mat", LOSSES | {"noise_psd": 1e-13})


def test_gains_and_noise_that_are_scaled_alike_load(tmp_path):
    scaled = {name: 1e11 * getattr(PLAIN, name) for name in (*LOSSES, "noise_psd")}
    assert_same(load(tmp_path, "a.mat", scaled), spt.Scenario(**scaled))


def test_losses_pasted_into_a_file_of_ours_are_refused_unless_it_is_too_old_to_tell(tmp_path):
    spt.save_scenario(PLAIN, tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as saved:
        edited = dict(saved) | LOSSES
    assert "look like path losses" in refusal(tmp_path, "b.npz", edited)
    del edited["comment"]
    assert load(tmp_path, "b.npz", edited) == spt.Scenario(**LOSSES)


def test_a_file_of_ours_that_was_edited_gets_the_notes_on_units(tmp_path):
    spt.save_scenario(PLAIN.replace(max_power=40), tmp_path / "a.toml")
    text = (tmp_path / "a.toml").read_text().replace("= 40.0", "= 30.0").replace("min_rate = 1000000.0", "min_rate = 2")
    notes = read(tmp_path, "a.toml", text).notes
    assert [note.partition(" has no unit")[0] for note in notes] == ["min_rate", "max_power"]


SETTINGS = [
    "Pmax = 20 dBm",
    "# Pmax=0.1",
    "% P_max: 20",
    "P_{max} = 20",
    "max power (dBm),20",
    "P [dBm];20",
    "Transmit power was 0.1",
    "Sendeleistung 20dBm",
    "Cell 7, N0 = -170",
    "Run 3: K=4, xi=0.5",
    "PA efficiency 50%",
    "B = 1.4 MHz",
    "R = 2 Mbit/s",
    "seed,Pc\n7,1.5",
    "p_budget = 0.1",
    "P=0.1",
    "sigma2: 1e-20",
    "Pmax = Inf",
    "Pmax = 1/10",
    "Pmax = db2pow(-10)",
    "Ptx 20",
    "NF = 9 dB",
    "sim_Pmax20dBm",
    "max power used: 20",
]


@pytest.mark.parametrize("line", SETTINGS)
def test_a_parameter_above_the_header_is_refused(tmp_path, line):
    assert "line 1" in (message := refusal(tmp_path, "a.csv", f"{line}\n{TABLE}"))
    assert "sets a parameter above the header" in message


@pytest.mark.parametrize(
    "text", [f"{TABLE}Pmax = 20 dBm\n", TABLE.replace("\n", "\n% Pc = 1\n", 1), TABLE.replace("\n", ",Pc = 1 W\n", 1)]
)
def test_a_parameter_in_a_footer_a_comment_or_the_header_is_refused(tmp_path, text):
    assert "sets a parameter" in refusal(tmp_path, "a.csv", text)


@pytest.mark.parametrize(
    "title",
    [
        "Energy efficiency study 2024",
        "Max power study, run 3",
        "Measured at 3.5 GHz on 2024-01-05, 12:30",
        "K = 4, N = 3, R = 50 m, seed = 7",
        "Energy efficiency\n05/01/2024",
        "Gains in dB, 5G cell, room 2.14, 50 m",
    ],
)
def test_other_numbers_in_a_title_are_no_parameters(tmp_path, title):
    assert_same(load(tmp_path, "a.csv", f"{title}\n{TABLE}"), CELL)
