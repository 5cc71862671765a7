"""Saved results load back whole, and tables keep labels as text."""

import csv
import dataclasses
import json
import math

import numpy as np
import pytest
import scipy.io

import spt_cvx as spt
from spt_cvx.files import spreadsheet_text
from spt_cvx.files.tables.spreadsheet import label_of_cell
from spt_cvx.trading.result import TOTALS, Residuals
from tests.cases import DATA, close
from tests.files.cases import CELL, GAINS, strict_loads, written

BATCH = spt.ScenarioBatch(
    **{name: [gain] * 2 for name, gain in GAINS.items()}, mu_rate=CELL.mu_rate, min_rate=[1e6, 1e9]
)


def reloaded(result, folder):
    spt.save_result(result, folder / "result.json")
    strict_loads((folder / "result.json").read_text())
    return spt.load_result(folder / "result.json")


def assert_whole(loaded, result):
    np.testing.assert_equal(loaded.to_dict(), result.to_dict())
    assert repr(loaded) == repr(result)


@pytest.mark.parametrize("scenario", [CELL, BATCH[1], spt.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[])])
@pytest.mark.parametrize("objective", ["energy_efficiency", "throughput"])
def test_a_result_loads_back_whole(tmp_path, scenario, objective):
    result = spt.solve(scenario, objective=objective)
    assert_whole(reloaded(result, tmp_path), result)


def test_nan_and_both_infinities_are_null_and_come_back(tmp_path):
    result = spt.solve(CELL)
    odd = dataclasses.replace(
        result,
        upper_bound=math.inf,
        history=(math.nan, -math.inf, 1.0),
        residuals=Residuals(0.0, math.nan, 1.0, -math.inf, math.inf),
        allocation=result.allocation.replace(su_power=[math.nan, math.inf, 0]),
    )
    assert_whole(reloaded(odd, tmp_path), odd)
    assert json.loads((tmp_path / "result.json").read_text())["history"] == [None, None, 1.0]


def test_a_batch_result_loads_back_whole(tmp_path):
    result = spt.solve_batch(BATCH)
    loaded = reloaded(result, tmp_path)
    for name in ("status", "served", *TOTALS):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name), strict=True)
    for row in range(2):
        totals = {name: getattr(result, name)[row].item() for name in TOTALS}
        assert_whole(loaded[row], dataclasses.replace(result[row], **totals))


def test_version_1_still_loads():
    result, batch = (spt.load_result(DATA / f"{kind}-v1.json") for kind in ("result", "result-batch"))
    assert spt.certify(CELL, result.served, result.allocation).optimal
    assert batch.status.tolist() == ["optimal", "infeasible"]
    assert batch.energy_efficiency == close([result.energy_efficiency, math.nan])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"format": None}, "format is None"),
        ({"status": "fine"}, "status is 'fine'"),
        ({"rate": "1"}, "rate is damaged"),
        ({"served": [9]}, "no such MU"),
        ({"allocation": {}}, "allocation is damaged"),
        ({"infinities": [["rate", "inf"]]}, "does not hold null"),
    ],
)
def test_a_damaged_result_is_refused_by_name(tmp_path, changes, cause):
    text = json.dumps(json.loads((DATA / "result-v1.json").read_text()) | changes)
    with pytest.raises(ValueError, match=f"mine.json: .*{cause}"):
        spt.load_result(written(tmp_path, "mine.json", text))


def table_of(result, folder):
    spt.save_result(result, folder / "result.csv")
    with (folder / "result.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_of_links_accounts_for_all_power_and_bandwidth(tmp_path):
    result = spt.solve(CELL)
    rows = table_of(result, tmp_path)
    assert sum(float(row["link_power"]) for row in rows) == close(result.transmit_power)
    assert sum(float(row["link_bandwidth"]) for row in rows if row["mu"]) == close(240e3 * len(result.served))
    assert [row["status"] for row in table_of(spt.solve(BATCH[1]), tmp_path)] == ["infeasible"]


def test_the_table_of_a_batch_keeps_the_infeasible_row(tmp_path):
    solved, infeasible = table_of(spt.solve_batch(BATCH), tmp_path)
    assert [solved[f"serves_{mu}"] for mu in range(4)] == ["1", "1", "0", "1"]
    assert (infeasible["status"], infeasible["energy_efficiency"]) == ("infeasible", "")
    assert "short of min_rate" in infeasible["reason"]


@pytest.mark.parametrize(
    "label",
    ["=A1", "+1", "-x", "@SUM(A1)", "\t=A1", " =A1", "007", "1.10", "-1+A1", "1" * 16, "1e5", "Mar-1", "TRUE", "'a"],
)
def test_labels_that_a_spreadsheet_would_convert_stay_text(label):
    assert spreadsheet_text(label) == f"'{label}"
    assert label_of_cell(spreadsheet_text(label)) == label


@pytest.mark.parametrize("label", ["0", "1", "42", "-3", "0.5", "10.25"])
def test_labels_that_are_plain_numbers_stay_plain(label):
    assert spreadsheet_text(label) == label == label_of_cell(f"'{label}")


def test_a_mat_file_holds_the_fields_of_a_result(tmp_path):
    result = spt.solve(CELL)
    spt.save_result(result, tmp_path / "a.mat")
    saved = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert {field.name for field in dataclasses.fields(result)} <= set(saved)
    assert (saved["status"], saved["energy_efficiency"]) == ("optimal", result.energy_efficiency)
    assert (saved["served"].tolist(), saved["is_served"].tolist()) == ([0, 1, 3], [1, 1, 0, 1])
    assert spt.Allocation(**saved["allocation"]) == result.allocation
    with pytest.raises(ValueError, match=r"save a result as \.json"):
        spt.load_result(tmp_path / "a.mat")


def test_a_mat_file_of_a_batch_has_nan_for_a_scenario_without_a_solution(tmp_path):
    result = spt.solve_batch(BATCH)
    spt.save_result(result, tmp_path / "a.mat")
    saved = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert saved["status"].tolist() == ["optimal", "infeasible"]
    np.testing.assert_array_equal(saved["energy_efficiency"], result.energy_efficiency)
    np.testing.assert_array_equal(saved["served"], result.served)
    traded = saved["allocation"]["traded_power"]
    np.testing.assert_array_equal(traded, [result[0].allocation.traded_power, np.full((4, 3), np.nan)])
