"""A sweep's numbers, against one ``solve`` for each draw; its oracle check; its table and plot."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.experiments.macro import macro_power
from spt_cvx.experiments.schemes import SCHEMES
from tests.cases import CONIC_ACCURACY, close

SMALL = spt.ChannelModel(su_count=2, mu_count=2)
HERE = {"workers": 1, "progress": False}


def test_every_row_is_what_solve_gives_on_the_same_draws():
    options = {
        "exact": {},
        "greedy": {"selection": "greedy"},
        "exhaustive": {"selection": "exhaustive"},
        "none": {"selection": "none"},
        "throughput": {"selection": "none", "objective": "throughput"},
        "throughput-trading": {"objective": "throughput"},
    }
    grid = {"min_rate": "1,14 Mbit/s", "mu_count": [1, 3]}
    result = spt.sweep(grid, schemes=options, draws=23, seed=5, chunk_size=7, circuit_power="500 mW", **HERE)
    assert len(result.rows) == 24
    assert 0 < min(row["solved"] for row in result.rows) < 23
    for row in result.rows:
        model = spt.ChannelModel(mu_count=row["mu_count"])
        batch = model.draw_batch(23, 5, min_rate=row["min_rate"], circuit_power=0.5)
        each = [spt.solve(scenario, **options[row["scheme"]]) for scenario in batch]
        solved = {draw: one for draw, one in enumerate(each) if one.allocation}
        assert (row["draws"], row["solved"], row["errors"]) == (23, len(solved), 0)
        assert row["proved_optimal"] == sum(one.status == "optimal" for one in each)
        for status in ("infeasible", "unknown"):
            assert row[status] == sum(one.status == status for one in each)
        for name in ("energy_efficiency", "rate", "power", "transmit_power"):
            assert row[name] == close(np.mean([getattr(one, name) for one in solved.values()]))
        spread = stats.sem([one.energy_efficiency for one in solved.values()])
        assert row["energy_efficiency_ci95"] == close(stats.t.ppf(0.975, len(solved) - 1) * spread)
        assert row["mus_served"] == close(np.mean([len(one.served) for one in solved.values()]))
        macro = macro_power(batch, model.macro_gain(23, 5), 40)
        assert row["macro_power_saved"] == close(
            np.mean([macro[i, list(one.served)].sum() for i, one in solved.items()])
        )


def test_schemes_are_compared_on_the_draws_that_all_solved():
    result = spt.sweep({}, schemes=["none", "exact"], draws=60, min_rate=15e6, **HERE)
    alone, trading = result.rows
    batch = spt.ChannelModel().draw_batch(60, min_rate=15e6)
    without, best = (spt.solve_batch(batch, selection=name).energy_efficiency for name in ("none", "exact"))
    both = ~np.isnan(without)
    assert trading["solved"] > alone["solved"] == trading["common_draws"] == both.sum()
    assert trading["common_energy_efficiency"] == close(best[both].mean())
    assert trading["ratio_to_first"] == close(best[both].mean() / without[both].mean())
    assert "Rows may cover different draws" in str(result)


def test_pandas_reads_the_results_and_a_point_without_solutions_is_empty(tmp_path, capsys):
    command = ["sweep", "--vary", "min_rate=1,900Mbps", "--scheme", "exact", "--draws", "20", "--seed", "3"]
    assert main([*command, "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines()[2].split() == ["900", "Mbit/s", "exact", "analytic", "no", "data", "0", "20"]
    assert "20 of 20 draws" in printed.err
    table = pd.read_csv(tmp_path / "results.csv")
    expected = spt.sweep({"min_rate": [1e6, 9e8]}, schemes="exact", draws=20, seed=3, **HERE)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected.rows), rtol=1e-12, atol=0)
    assert table.infeasible.tolist() == [0, 20]
    assert math.isnan(table.energy_efficiency[1])
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["settings"]["seed"], record["settings"]["parameters"]["shadowing_db"]) == (3, 8)
    assert record["versions"]["numpy"] == np.__version__
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


def test_the_plot_shows_the_means_and_the_share_without_a_solution():
    result = spt.sweep({"max_power": "30,0,10 dBm", "fading": ["rayleigh", "none"]}, draws=20, min_rate=9e6, **HERE)
    means, shares, other, _ = result.plot().axes
    rows = [row for row in result.rows if (row["fading"], row["scheme"]) == ("rayleigh", "exact")]
    rows.sort(key=lambda row: row["max_power"])
    assert means.lines[0].get_xdata().tolist() == [0, 10, 30]
    assert means.lines[0].get_ydata() == close([row["energy_efficiency"] / 1e6 for row in rows])
    assert rows[0]["infeasible"] > 0
    assert shares.lines[0].get_ydata() == close([100 * row["infeasible"] / 20 for row in rows])
    assert (means.get_ylabel(), shares.get_xlabel()) == ("Energy efficiency (Mbit/J)", "max_power (dBm)")
    assert other.get_title() == "fading = none"


def test_labels_stay_text_and_per_user_values_work(tmp_path):
    result = spt.sweep({"mu_rate": [[0, 1e6], 5e5]}, backends={"=1+1": "analytic"}, channel=SMALL, draws=2, **HERE)
    result.to_csv(tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text().splitlines()[1].startswith('"[0.0, 1000000.0]",exact,\'=1+1,')
    assert [label.get_text() for label in result.plot().axes[0].get_xticklabels()] == ["0 1 Mbit/s", "0.5 Mbit/s"]


def test_backends_get_the_same_draws():
    analytic, conic = spt.sweep(
        {}, schemes="exact", backends=["analytic", "conic"], channel=SMALL, draws=3, **HERE
    ).rows
    assert conic["energy_efficiency"] == close(analytic["energy_efficiency"], CONIC_ACCURACY)


def test_a_backends_failure_is_counted_apart_and_names_its_draw():
    unlucky = SMALL.draw(index=4)

    def fragile(scenario, served, q):
        if np.array_equal(scenario.su_gain, unlucky.su_gain):
            raise spt.SolverError("no convergence")
        return spt.subproblem(scenario, served, q)

    result = spt.sweep({}, schemes="exact", backends=[fragile, "analytic"], channel=SMALL, draws=6, **HERE)
    row, sound = result.rows
    assert (row["solved"], row["infeasible"], row["errors"], sound["errors"]) == (5, 0, 1, 0)
    assert row["energy_efficiency"] == close(sound["common_energy_efficiency"])
    assert not result.passed
    assert "draw 4: solver error" in str(result)


def test_the_check_takes_its_share_and_passes_right_answers():
    grid = {"min_rate": [1e6, 7e6]}
    result = spt.sweep(grid, schemes=list(SCHEMES), channel=SMALL, draws=40, check=0.1, **HERE)
    table = pd.DataFrame(result.rows)
    assert result.passed
    assert table.infeasible.sum() > 0
    assert table.checks_inconclusive.sum() == 0
    assert stats.binomtest(table.checks_passed.sum(), 12 * 40, 0.1).pvalue > 0.01


def test_the_check_catches_the_theorem_as_printed(capsys):
    words = "sweep --backend as-printed --scheme exact --draws 3 --check 100% --set su_count=2 --set mu_count=2"
    assert main([*words.split(), "--workers", "1"]) == 1
    printed = capsys.readouterr().out
    assert "short of the oracle" in printed
    assert "not proved best" in printed


def test_the_check_catches_a_backend_that_gives_up():
    def gives_up(*_):
        raise spt.InfeasibleError("no")

    result = spt.sweep({}, schemes=["exact", "none"], backends=gives_up, channel=SMALL, draws=2, check=1, **HERE)
    assert [row["checks_failed"] for row in result.rows] == [2, 2]
    assert "it has no solution, but the oracle finds one that serves MUs [" in str(result)


@pytest.mark.parametrize("command", ["sweep", "reproduce", "draw"])
def test_help_has_examples(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"examples:\n  spt-cvx {command} " in capsys.readouterr().out
