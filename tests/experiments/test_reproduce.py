"""The paper's figures, against direct solves; and its claims, on runs made to break each."""

import copy
import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.experiments import paper, plots
from spt_cvx.experiments.macro import macro_power
from spt_cvx.experiments.paper_figures import paper_figure
from spt_cvx.experiments.statements import Condition, judge, paper_claims
from spt_cvx.experiments.statistics import Moments
from tests.cases import close

FIGURES = ("convergence", "max_power", "circuit_power", "macro_saving")
DRAWS, SEED = 20, 4
MODEL = spt.ChannelModel()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    assert main(["reproduce", "--out", str(out), "--draws", str(DRAWS), "--seed", str(SEED)]) == 0
    return out


@pytest.fixture
def _no_pictures(monkeypatch):
    monkeypatch.setattr(plots, "save_figure", lambda *_: None)


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_has_its_files_units_and_bands_and_needs_no_colour(folder, name):
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in (folder / f"{name}.pdf").read_bytes()
    table = pd.read_csv(folder / f"{name}.csv")
    assert table.notna().all(axis=None)
    assert (table.solved + table.infeasible + table.unknown + table.errors == DRAWS).all()
    (axes,) = paper_figure(name, table.to_dict("records")).axes
    assert axes.get_ylabel().endswith(("(Mbit/J)", "(W)"))
    assert len({line.get_marker() for line in axes.lines}) == len(axes.lines) == len(axes.collections) >= 4


@pytest.mark.usefixtures("_no_pictures")
def test_the_same_seed_gives_the_same_bytes(folder, tmp_path):
    for seed, same in ((SEED, True), (SEED + 1, False)):
        spt.reproduce(tmp_path / str(seed), draws=DRAWS, seed=seed, progress=False)
        for name in (*FIGURES, "claims"):
            assert ((tmp_path / f"{seed}/{name}.csv").read_bytes() == (folder / f"{name}.csv").read_bytes()) is same


@pytest.mark.parametrize("parameter", ["max_power", "circuit_power"])
def test_curves_are_means_of_direct_solves(folder, parameter):
    table = pd.read_csv(folder / f"{parameter}.csv")
    assert set(table.averaged_draws) == {DRAWS}
    for row in table.iloc[::4].to_dict("records"):
        options = {"selection": row["scheme"]}
        if row["scheme"] == "throughput":
            options = {"selection": "none", "objective": "throughput"}
        batch = MODEL.draw_batch(DRAWS, SEED, **{parameter: row[parameter]})
        mean = np.mean([spt.solve(scenario, **options).energy_efficiency for scenario in batch])
        assert row["energy_efficiency"] == close(mean)
        assert row["ratio_to_no_trading"] == close(mean / spt.solve_batch(batch, selection="none").value.mean())


def test_the_macro_cell_saves_what_the_served_mus_would_have_cost_it(folder):
    (row,) = pd.read_csv(folder / "macro_saving.csv").query("max_power_dbm == 30 and scheme == 'exact'").itertuples()
    batch = MODEL.draw_batch(DRAWS, SEED)
    cost = macro_power(batch, MODEL.macro_gain(DRAWS, SEED), 40)
    trading, alone = spt.solve_batch(batch), spt.solve_batch(batch, selection="none")
    assert row.macro_power_saved == close(cost[trading.served].sum() / DRAWS)
    assert row.macro_power_without_trading == close(cost.sum() / DRAWS)
    assert row.extra_transmit_power == close(np.mean(trading.transmit_power - alone.transmit_power))


def test_convergence_follows_dinkelbachs_loop_written_out(folder):
    table = pd.read_csv(folder / "convergence.csv").query("mu_rate == 700e3")
    histories = []
    for scenario in MODEL.draw_batch(DRAWS, SEED):
        if not spt.allocate(scenario, range(5)).allocation:
            continue
        history = [1.0]
        for _ in range(20):
            allocation = spt.subproblem(scenario, range(5), history[-1])
            history.append(spt.certify(scenario, range(5), allocation).value)
        histories.append(history[1:])
    histories = np.array(histories)
    assert set(table.solved) == {len(histories)}
    assert table.energy_efficiency.to_numpy() == close(histories.mean(axis=0)[: len(table)])
    rounds = 1 + (histories < (1 - 1e-6) * histories[:, -1:]).sum(axis=1)
    assert table.rounds_to_optimum.iloc[0] == close(rounds.mean())


@pytest.mark.usefixtures("_no_pictures")
def test_one_draw_or_none_that_is_feasible_settles_nothing(tmp_path):
    one = spt.reproduce(tmp_path / "one", draws=1, progress=False)
    assert not any(claim.conclusive for claim in one.claims)
    none = spt.reproduce(tmp_path / "none", draws=3, channel=MODEL.replace(penetration_loss_db=150), progress=False)
    assert {claim.verdict for claim in none.claims} == {"no data"}
    assert "max_power: 0 of 3 (at one point, up to 3 infeasible)" in str(none)
    assert all(math.isnan(row["energy_efficiency"]) for row in none.tables["max_power"])


def test_the_command_refuses_a_sweeps_parameters_and_another_run(folder, capsys):
    assert main(["reproduce", "--out", str(folder), "--set", "max_power=1"]) == 2
    assert "use spt-cvx sweep" in capsys.readouterr().err
    assert main(["reproduce", "--out", str(folder), "--draws", "21", "--seed", str(SEED)]) == 2
    assert "draws was 20, and is now 21" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sample", "verdict"),
    [
        ([5, 6, 7], "holds"),
        ([-5, 6, 7], "holds (within noise)"),
        ([5, -6, -7], "does not hold (within noise)"),
        ([-5, -6, -7], "does not hold"),
        ([0, 0, 0], "does not hold"),
    ],
)
def test_a_verdict_says_whether_noise_could_change_it(sample, verdict):
    mean = Moments.of(np.array([sample], dtype=float), np.array(True)).estimate(0)
    assert judge("", "", "", [Condition(mean, above=0)], "").verdict == verdict


def invented(study, curves):
    """Return a study whose means are these curves, by (variable, scheme)."""
    summary = copy.deepcopy(study(range(4)))
    means = summary.moments["values"].mean.reshape(len(study.values), -1)
    for variable, curve in curves.items():
        means[
            :, paper._VARIABLES.index(variable if isinstance(variable, tuple) else ("energy_efficiency", variable))
        ] = curve
    return dataclasses.replace(study, summary=summary)


DBM, WATTS = np.array(paper.MAX_POWERS_DBM), np.array(paper.CIRCUIT_POWERS)
LEVEL, LEAD = 10 + np.minimum(DBM, 25), 1 + np.minimum(DBM, 25) / 5
FALLING = 100 - 10 * WATTS
SAVED, ADDED = ("macro_power_saved", "greedy"), ("extra_transmit_power", "greedy")


def trading(curve):
    return dict.fromkeys(("exact", "exhaustive", "greedy"), curve)


@pytest.mark.parametrize(
    ("broken", "rounds", "power", "circuit"),
    [
        (None, 6, {}, {}),
        ("rounds", 6.01, {}, {}),
        ("greedy_near_optimum", 6, {"exhaustive": (LEVEL + LEAD) * np.where(DBM == 5, 1.02, 1)}, {}),
        ("saturation", 6, {"none": 10 + DBM} | trading(10 + DBM + LEAD), {}),
        ("saturation", 6, {"none": 10 + 0 * DBM} | trading(10 + LEAD), {}),
        ("throughput_peak", 6, {"throughput": LEVEL}, {}),
        ("throughput_peak", 6, {"throughput": 50 - DBM}, {}),
        ("lead_with_power", 6, trading(LEVEL + 3), {}),
        ("lead_with_power", 6, trading(LEVEL + LEAD + 0.2 * (DBM == 40)), {}),
        ("lead_with_power", 6, trading(LEVEL + LEAD + 3 * (DBM == 20)), {}),
        ("lead_difference_with_circuit_power", 6, {}, trading(FALLING + 10 - WATTS / 10)),
        ("lead_difference_with_circuit_power lead_ratio_with_circuit_power", 6, {}, trading(FALLING + 9 - 2 * WATTS)),
        ("falls_with_circuit_power", 6, {}, {"throughput": 5 + WATTS}),
        ("throughput_catches_up", 6, {}, {"throughput": FALLING - WATTS}),
        ("macro_saving", 6, {ADDED: 3}, {}),
    ],
)
def test_each_claim_fails_on_a_run_that_contradicts_it(broken, rounds, power, circuit):
    convergence = paper.Convergence(MODEL, 0)
    convergence = dataclasses.replace(convergence, summary=convergence(range(4)))
    convergence.summary.moments["values"].mean[:, -1] = [1, 1, rounds, 1]
    as_claimed_with_power = {"none": LEVEL, "throughput": 30 - abs(DBM - 20), SAVED: 2, ADDED: 1} | trading(
        LEVEL + LEAD
    )
    as_claimed_with_circuit = {"none": FALLING, "throughput": FALLING - 9 + WATTS} | trading(FALLING + 1 + WATTS)
    claims = paper_claims(
        convergence,
        invented(paper.Comparison(MODEL, 0, "max_power", tuple(10 ** (DBM / 10 - 3))), as_claimed_with_power | power),
        invented(paper.Comparison(MODEL, 0, "circuit_power", paper.CIRCUIT_POWERS), as_claimed_with_circuit | circuit),
    )
    assert [claim.name for claim in claims if not claim.holds] == (broken or "").split()
