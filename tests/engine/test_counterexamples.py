"""Counterexamples are saved whole, and version 1 keeps loading."""

import json
from dataclasses import replace

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.engine.encoding import decode, encode, source
from spt_cvx.support.storage import strict_json
from spt_cvx.verification import load_counterexample, replay
from tests.cases import DATA
from tests.small_claims import lasso_claim, soft_threshold
from tests.trading.wrong_solvers import WRONG

TRADING_V1, CLAIM_V1 = DATA / "counterexample_v1.json", DATA / "counterexample_claim_v1.json"
NO_MUS = (spt.Scenario(su_gain=[1e-10, 0], mu_gain=[], cross_gain=[]), [], 1e7)


def test_version_1_loads_and_replays():
    saved = load_counterexample(TRADING_V1)
    assert (saved.name, saved.check, saved.example.served, saved.example.q) == ("as-printed", "optimal", [0], 1e7)
    assert saved.answer["traded_power"].shape == (1, 1)
    assert replay("as-printed", saved).counterexample.amount == pytest.approx(saved.amount, rel=1e-6)
    assert replay("analytic", TRADING_V1).passed


def test_version_1_of_a_claim_loads_and_replays():
    assert replay(lasso_claim(soft_threshold), CLAIM_V1).passed
    assert not replay(lasso_claim(lambda v, weight: v), CLAIM_V1).passed


def test_a_counterexample_to_a_third_kind_of_problem_loads(tmp_path):
    failure = replace(load_counterexample(CLAIM_V1), problem="routing", check="no_loops")
    failure.save(tmp_path / "saved.json")
    assert load_counterexample(tmp_path / "saved.json") == failure
    assert "def test_no_loops" in failure.test_source("", "router")


def test_a_counterexample_replays_only_on_its_kind_of_problem():
    with pytest.raises(ValueError, match="must be replayed on its Claim"):
        replay("analytic", CLAIM_V1)
    with pytest.raises(ValueError, match="must be replayed on a backend"):
        replay(lasso_claim(soft_threshold), TRADING_V1)
    with pytest.raises(ValueError, match=r"must be \(scenario, served, q\)"):
        replay("analytic", NO_MUS[0])


@pytest.mark.parametrize("name", ["is_nan_at_zero_gain", "needs_an_mu", "ForgetsAmplifier"])
def test_nan_crashes_and_empty_arrays_load_back_whole_from_strict_json(name, tmp_path):
    report, path = replay(WRONG[name][0], NO_MUS), tmp_path / "saved.json"
    report.counterexample.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = load_counterexample(path)
    np.testing.assert_equal(vars(loaded), vars(report.counterexample))
    assert loaded.reference["traded_power"].shape == (0, 2)
    assert json.loads(strict_json(report.to_dict()))["counterexample"] == json.loads(path.read_text())
    assert report.counterexample.message in " ".join(str(report).split())


def test_the_printed_test_fails_as_it_stands():
    names = {}
    exec(replay(WRONG["needs_an_mu"][0], NO_MUS).test, names)
    with pytest.raises(AssertionError, match="zero-size array"):
        names["test_no_crash"]()


def test_values_survive_both_json_and_python_source():
    value = {"a": (1, [0.1 + 0.2, None, "x"], (2.5e7,)), "b": np.array([[np.nan, -np.inf]]), "c": np.zeros((0, 2))}
    value |= {"d": np.array([1 + 2j]), "e": np.float32(0.1), "f": np.array([1, 2], dtype="uint8"), "g": True}
    for copy in (decode(json.loads(strict_json(encode(value)))), eval(source(value))):
        np.testing.assert_equal(copy, value)
        assert repr(copy) == repr(value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"format": "spt-cvx/result"}, "a saved counterexample has"),
        ({"served": [4]}, "served names MU 4"),
        ({"scenario": {"su_gain": [1]}}, "damaged"),
        ({"check": "C9"}, "check is 'C9'"),
        ({"tolerance": "tight"}, "tolerance is 'tight'"),
        ({"answer": {"x": {"$type": "array", "dtype": "O", "shape": [], "items": 1}}}, "not a known type"),
        ({"answer": {"x": {"$type": "array", "dtype": "f8"}}}, "has no 'items'"),
    ],
)
def test_a_damaged_file_is_refused_by_name(change, message, tmp_path):
    path = tmp_path / "saved.json"
    path.write_text(json.dumps(json.loads(TRADING_V1.read_text()) | change))
    with pytest.raises(ValueError, match=f"saved.json.*{message}"):
        load_counterexample(path)


@pytest.mark.parametrize("content", [b"", b"\xff\x00\x80", b"[" * 100_000], ids=["empty", "binary", "deep"])
def test_a_file_that_is_not_json_is_refused(content, tmp_path):
    (tmp_path / "saved.json").write_bytes(content)
    with pytest.raises(ValueError, match="is a JSON file, but this is not"):
        load_counterexample(tmp_path / "saved.json")
