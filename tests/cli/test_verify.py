"""``spt-cvx verify`` as a user runs it, here and on workers."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis.configuration import storage_directory

import spt_cvx as spt
from spt_cvx.cli import main
from tests.cases import DATA
from tests.cluster import dask_cluster
from tests.small_claims import CLAIM

MINE = """
import os
import spt_cvx as spt

print("loading")


def right(scenario, served, q):
    print("solving")
    os.write(1, b"from compiled code")
    return spt.subproblem(scenario, served, q)


def wrong(scenario, served, q):
    return right(scenario, served, 2 * q)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(MINE)
    return tmp_path


def files(folder):
    return sorted(path.name for path in folder.iterdir())


def run(capfd, *words):
    code = main(["verify", *words])
    return code, *capfd.readouterr()


def test_a_pass_prints_pure_json_and_leaves_nothing(folder, capfd):
    code, out, err = run(capfd, "mine.py:right", "--examples", "20", "--json")
    report = json.loads(out)
    assert (code, report["passed"], report["examples"], report["counterexample_file"]) == (0, True, 20, None)
    assert (report["format"], report["format_version"], report["tolerance"]) == ("spt-cvx/report", 1, 1e-6)
    assert all(text in err for text in ("loading", "solving", "from compiled code", "20 of 20 examples"))
    assert files(folder) == ["mine.py"]


def test_a_failure_is_saved_without_overwriting_and_replays_until_it_is_mended(folder, capfd):
    Path("counterexample.json").write_text("my notes")
    for _ in range(2):
        code, out, _ = run(capfd, "mine.py:wrong", "--examples", "3")
    assert code == 1
    assert out.endswith("spt-cvx verify mine.py:wrong --replay counterexample-2.json\n")
    assert Path("counterexample.json").read_text() == "my notes"
    assert run(capfd, "mine.py:wrong", "--replay", "counterexample-2.json")[0] == 1
    assert run(capfd, "mine.py:right", "--replay", "counterexample-2.json")[0] == 0
    assert "name it" in run(capfd, "--replay", "counterexample-2.json")[2]
    assert files(folder) == ["counterexample-2.json", "counterexample.json", "mine.py"]

    names = {}
    exec(out[out.index("import spt_cvx") : out.index("FAILED")], names)
    with pytest.raises(AssertionError, match="optimal"):
        names["test_optimal"]()


def test_a_built_in_backend_replays_without_being_named(folder, capfd):
    code, out, _ = run(capfd, "--replay", str(DATA / "counterexample_v1.json"))
    assert (code, out.split(":")[0], files(folder)) == (1, "as-printed", ["mine.py"])


def test_an_inconclusive_run_exits_1(folder, capfd):
    code, out, _ = run(capfd, "--examples", "2")
    assert (code, "INCONCLUSIVE" in out, files(folder)) == (1, True, ["mine.py"])


def test_a_fresh_process_leaves_no_cache_folder(folder):
    Path("mine.py").write_text(CLAIM)
    words = ["verify", "mine:claim", "--examples", "10", "--no-save", "--json"]
    done = subprocess.run([sys.executable, "-m", "spt_cvx", *words], capture_output=True, text=True)
    assert (done.returncode, json.loads(done.stdout)["counterexample"]["example"]) == (1, -1.0)
    assert files(folder) == ["mine.py"]


def test_the_callers_hypothesis_folder_is_restored():
    before = vars(storage_directory(intent_to_write=False))
    spt.verify("analytic", examples=1)
    assert vars(storage_directory(intent_to_write=False)) == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analytc"], "must be one of"),
        (["absent.py:f"], "no such file"),
        (["mine.py:os"], "neither a function"),
        (["--examples", "0"], "examples is 0"),
        (["--tolerance", "1"], "tolerance is 1.0"),
        (["--replay", "absent.json"], "absent.json"),
        (["--replay", "mine.py"], "is a JSON file"),
        (["--replay", "mine.py", "--seed", "1"], "takes no --seed"),
        (["--save", "mine.py"], "is not a counterexample"),
        (["--save", "absent/saved.json"], "no folder"),
    ],
)
def test_bad_input_exits_2(folder, capfd, words, message):
    code, out, err = run(capfd, *words)
    assert (code, out) == (2, "")
    assert message in err
    assert Path("mine.py").read_text() == MINE


def test_the_report_is_the_same_in_this_process_on_two_cores_and_on_dask(folder, capfd):
    # The ellipsoid backend, so that four fresh processes need not each load Numba.
    solver = "wrong = lambda s, served, q: spt.get_backend('ellipsoid')(s, served, 2 * q)"
    Path("mine.py").write_text(f"import spt_cvx as spt\n{solver}")
    words = ("mine.py:wrong", "--examples", "30", "--seed", "5", "--json", "--no-save")
    here = run(capfd, *words)[:2]
    assert json.loads(here[1])["verdict"] == "failed"
    assert run(capfd, *words, "--workers", "2")[:2] == here
    with dask_cluster() as cluster:
        assert run(capfd, *words, "--scheduler", cluster.address)[:2] == here


def test_workers_leave_no_folder_beside_a_module(folder, capfd, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (folder / "on_workers.py").write_text(MINE)
    assert run(capfd, "on_workers:right", "--examples", "20", "--workers", "2")[0] == 0
    assert not [path for path in folder.iterdir() if path.is_dir()]


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (CLAIM, "model", "name a Claim or add --against ENTRY"),
        (CLAIM, "clam", "model, claim"),
        ("x = 1\ny = x / 0", "claim", "ZeroDivisionError: division by zero, at line 2"),
    ],
)
def test_a_newcomers_mistake_is_refused_with_its_remedy(source, name, message, tmp_path, monkeypatch, capfd):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "first.py").write_text(source)
    assert main(["verify", f"{tmp_path}/first.py:{name}"]) == 2
    assert message in capfd.readouterr().err


def test_a_python_function_is_checked_against_an_entry_and_its_failure_replays(folder, capfd):
    Path("even.py").write_text("def f(gain, noise, budget):\n    return 0 * gain + budget / len(gain)")
    against = ("--against", "water-filling")
    assert run(capfd, "even.py:f", *against, "--examples", "4")[0] == 1
    assert run(capfd, "even.py:f", *against, "--replay", "counterexample.json")[0] == 1
    assert run(capfd, "tests.water_filling:right", *against, "--replay", "counterexample.json")[0] == 0
