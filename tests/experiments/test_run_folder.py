"""A run's folder: what is resumed, what is refused, and what it costs in memory."""

import json
import shutil
import tracemalloc

import pandas as pd
import pytest

import spt_cvx as spt
from spt_cvx.experiments import SweepResult, runs
from spt_cvx.experiments.grid import GridStudy
from tests.cases import ANALYTIC_ACCURACY, DATA

SETTINGS = {"grid": {"max_power": [0.1, 1.0]}, "draws": 12, "chunk_size": 4, "workers": 1, "progress": False}


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    """Drawing takes a hundred times as long as these runs, and is tested in test_sweep.py."""
    monkeypatch.setattr(SweepResult, "plot", lambda *_: None)


def run(out, **changes):
    return spt.sweep(out=out, **SETTINGS | changes)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "seed was 0, and is now 1"),
        ({"draws": 16}, "draws was 12"),
        ({"grid": {"max_power": [1.0, 0.1]}}, "max_power was"),
        ({"schemes": ["none", "exact"]}, "schemes was"),
        ({"backends": "ellipsoid"}, "backends"),
        ({"channel": spt.ChannelModel(shadowing_db=6)}, "shadowing_db was 8.0"),
        ({"min_rate": 0}, "min_rate was"),
        ({"check": 0.5}, "check was"),
    ],
)
def test_other_settings_are_refused_and_nothing_is_touched(tmp_path, changes, message):
    run(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"holds a run with other settings.*{message}"):
        run(tmp_path, **changes)
    assert contents(tmp_path) == before


def test_an_edited_function_is_another_setting(tmp_path):
    def backend(scale):
        return {"mine": lambda scenario, served, q: spt.subproblem(scenario, served, scale * q)}

    assert run(tmp_path, backends=backend(1.0), draws=2).rows == run(tmp_path, backends=backend(1.0), draws=2).rows
    with pytest.raises(ValueError, match="mine was code"):
        run(tmp_path, backends=backend(1.001), draws=2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "mine", "holds thesis.tex, but no run.json"),
        ("results.csv", "mine", "holds results.csv, but no run.json"),
        ("run.json", "mine", "not a run's record"),
        ("run.json", "[1]", "format is None"),
        ("run.json", '{"format": "spt-cvx/run", "format_version": 2}', "reads up to 1"),
        ("run.json", '{"format": "spt-cvx/run", "format_version": 1}', "no valid settings"),
    ],
)
def test_foreign_files_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        run(tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        run(tmp_path / name)
    assert contents(tmp_path) == {tmp_path / name: text.encode()}


def test_missing_damaged_and_half_written_chunks_are_redone(tmp_path, caplog):
    expected = run(tmp_path).rows
    missing, cut, flipped = sorted((tmp_path / "chunks").iterdir())
    missing.rename(missing.with_name(f".{missing.name}.abc.part"))
    cut.write_bytes(cut.read_bytes()[:100])
    flipped.write_bytes(flipped.read_bytes().replace(b"<f8", b">f8", 1))
    assert run(tmp_path).rows == expected
    assert caplog.text.count("is damaged") == 2
    assert sorted((tmp_path / "chunks").iterdir()) == [missing, cut, flipped]


def test_a_chunk_of_another_run_is_refused(tmp_path):
    run(tmp_path / "mine")
    run(tmp_path / "other", seed=1)
    shutil.copy(next((tmp_path / "other/chunks").iterdir()), tmp_path / "mine/chunks")
    with pytest.raises(ValueError, match="belongs to another run"):
        run(tmp_path / "mine")


def test_other_versions_are_recorded_on_resuming_and_refused_on_a_worker(tmp_path, monkeypatch, caplog):
    run(tmp_path)
    next((tmp_path / "chunks").iterdir()).unlink()
    monkeypatch.setattr(runs, "__version__", "99")
    run(tmp_path)
    assert "Resuming with other versions" in caplog.text
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["versions"]["spt-cvx"], record["resumed_with"][0]["spt-cvx"]) == (spt.__version__, "99")
    with pytest.raises(ValueError, match="a worker has spt-cvx 99"):
        runs._work("1", {}, range(1))


def test_a_stopped_run_of_format_version_1_is_resumed(tmp_path, monkeypatch):
    expected = pd.DataFrame(run(None).rows)
    folder = shutil.copytree(DATA / "run_v1", tmp_path / "run")
    computed, summarise = [], GridStudy.__call__
    monkeypatch.setattr(GridStudy, "__call__", lambda study, draws: computed.append(draws) or summarise(study, draws))
    resumed = pd.DataFrame(run(folder).rows)
    # Where every draw spends the whole budget, the interval's width is only rounding. Its end is not.
    for table in (resumed, expected):
        for width in table.filter(like="_ci95"):
            table[width] += table[width.removesuffix("_ci95")]
    pd.testing.assert_frame_equal(resumed, expected, rtol=ANALYTIC_ACCURACY, atol=0)
    assert computed == [range(4, 8)]


def test_memory_does_not_grow_with_the_draws():
    def peak(draws):
        tracemalloc.start()
        try:
            run(None, draws=draws, chunk_size=2000, grid={})
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Growth shows in every run. Loading code on first use, or Python resizing a table of its own, does not.
    few, many = (min(peak(draws) for _ in range(3)) for draws in (8_000, 80_000))
    assert many - few < 72_000 * 4  # Half of what one number for each further draw would take.


def test_ctrl_c_inside_compiled_code_is_still_ctrl_c(tmp_path):
    def as_numba_reports_it(scenario, served, q):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, backends=as_numba_reports_it)
