"""``spt-cvx solve``, from its flags to its exit code."""

import dataclasses
import json
import os
import pickle
import re
import subprocess
import sys
from unittest.mock import Mock

import cloudpickle
import pytest

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.cli.backends import load_backend
from spt_cvx.cli.solve_check import Request, check_result
from spt_cvx.experiments.fingerprint import fingerprint
from spt_cvx.files import examples
from tests.cases import DATA, close
from tests.files.cases import CELL, GAINS, strict_loads, written

EXACT = Request("analytic", "exact", "energy_efficiency", {})
# The budget fits only some MUs, so the bound of the relaxation is loose.
KNAPSACK = CELL.replace(max_power=1e-4)


@pytest.fixture
def run(capsys):
    def run(*words, code=0):
        assert main(["solve", *map(str, words)]) == code
        return capsys.readouterr()

    return run


def row_of(text, first):
    return re.split(r"  +", next(line.strip() for line in text.splitlines() if line.strip().startswith(first)))


def test_the_tables_show_the_answer_in_readable_units(run):
    text = run().out
    best, alone = spt.solve(CELL), spt.solve(CELL, selection="none")
    trading, kept = spt.trading_efficiency(CELL)[1], best.allocation.kept_bandwidth[1]
    assert row_of(text, "1 ")[:4] == ["1", "yes", f"{trading / 1e6:.3f}", f"{kept / 1e3:.2f}"]
    assert row_of(text, "2 ")[1] == "no"
    assert row_of(text, "Energy efficiency")[1] == f"{best.energy_efficiency / 1e6:.5f} Mbit/J"
    assert row_of(text, "Gain over")[1].startswith(f"+{100 * (best.value / alone.value - 1):.1f}%")
    assert row_of(text, "noise_psd")[1:] == ["-174.00 dBm/Hz", "paper (default)"]
    assert text.isascii()


def test_flags_override_the_file_and_the_binding_constraint_is_named(run):
    text = run("--max-power", "-10dBm").out
    assert row_of(text, "max_power")[1:] == ["-10.00 dBm (0.1 mW)", "flag"]
    assert row_of(text, "Binding")[1] == "max_power (C1)"
    text = run("--min-rate", "17 Mbps").out
    assert row_of(text, "Binding")[1] == "min_rate (C4)"
    assert row_of(text, "Gain over")[1] == "there is no solution without trading"


def test_json_has_the_fields_of_result_and_loads_back(run, tmp_path):
    flags = "--noise-psd", "-170dBm/Hz", "--pa-efficiency", "50%", "--mu-rate", "1 Mbps, 0, 2e5, 3kbps"
    text = run(*flags, "--json", "--objective", "throughput", "-o", tmp_path / "a.json").out
    changed = CELL.replace(noise_psd=1e-20, pa_efficiency=0.5, mu_rate=[1e6, 0, 2e5, 3e3])
    document = strict_loads(text)
    assert {field.name for field in dataclasses.fields(spt.Result)} <= set(document)
    assert document["energy_efficiency"] == close(spt.solve(changed, objective="throughput").energy_efficiency)
    assert document["paper_values"] == ["circuit_power", "min_rate"]
    assert spt.load_result(tmp_path / "a.json").rate == document["rate"]


def test_infeasible_says_why_and_by_how_much(run):
    most = spt.solve(CELL, objective="throughput").rate
    text = run("--min-rate", 2 * most, "--check", code=3).out
    assert re.search(rf"infeasible: .*{most / 1e6:.4f} Mbit/s, 50% short of min_rate", text)
    assert row_of(text, "Check")[1].startswith("confirmed")
    assert strict_loads(run("--min-rate", "1Gbps", "--json", code=3).out)["energy_efficiency"] is None


def test_a_batch_is_answered_row_by_row(run):
    path = DATA / "scenario-batch-v1.mat"
    output = run(path, "--check", code=3)
    assert row_of(output.out, "0 ")[1::4] == ["optimal", "confirmed"]
    assert row_of(output.out, "1 ")[1::4] == ["infeasible", "confirmed"]
    assert "1 of 2 scenarios have no solution" in output.err
    document = strict_loads(run(path, "--min-rate", "1Mbps", "--json").out)
    assert document["energy_efficiency"] == close([spt.solve(CELL).energy_efficiency] * 2)


def test_a_unit_at_the_end_of_a_list_holds_for_every_value(run):
    output = run("--mu-rate", "700, 700, 1200, 500 kbps", "--su-gain", "-83.5, -90.7, -98.2 dB", "--json")
    assert strict_loads(output.out)["energy_efficiency"] == close(spt.solve(CELL).energy_efficiency)
    assert "note" not in output.err


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def solve(*_):\n    return 1 / 0", r"raised ZeroDivisionError at .*mine\.py, line 2"),
        ("import numpy\ndef solve(*_):\n    numpy.stack([])", r"raised ValueError at .*mine\.py, line 3"),
        ("def solve(scenario, q): ...", r"raised TypeError when called as \(scenario, served, q\)"),
    ],
)
def test_a_crash_in_the_users_function_is_its_failure_and_names_the_line(run, tmp_path, capsys, source, cause):
    backend = f"{written(tmp_path, 'mine.py', source)}:solve"
    assert re.search(cause, run("--backend", backend, code=1).err)
    assert main(["sweep", "--backend", backend, "--draws", "2", "--workers", "1"]) == 1
    assert re.search(f"draw 1: .*{cause}", capsys.readouterr().out)


def test_a_users_backend_keeps_its_tolerance_and_can_be_sent_to_a_worker(tmp_path):
    path = written(tmp_path, "mine.py", "def solve(scenario, served, q):\n    return q\nsolve.tolerance = 0.01")
    backend = pickle.loads(cloudpickle.dumps(load_backend(f"{path}:solve")))
    assert (backend.tolerance, backend.name, backend(CELL, [], 3.0)) == (0.01, "solve", 3.0)
    before = fingerprint(load_backend(f"{path}:solve"))
    path.write_text(path.read_text().replace("return q", "return 2 * q"))
    assert fingerprint(load_backend(f"{path}:solve")) != before


@pytest.mark.parametrize("detail", ["", "Unable to allocate 7 TiB"])
def test_running_out_of_memory_is_one_line_and_exit_2(detail, monkeypatch, capsys):
    monkeypatch.setattr(spt, "solve", Mock(side_effect=MemoryError(detail)))
    assert main(["solve"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line
    assert detail in line


def test_a_library_that_finds_no_room_is_out_of_memory(run, monkeypatch):
    monkeypatch.setattr(spt, "solve", Mock(side_effect=OSError("no libllvmlite.so")))
    assert "libllvmlite" in run(code=2).err
    monkeypatch.setattr("spt_cvx.cli.solve._COMPILER_BYTES", 2**60)
    assert run(code=2).err == "spt-cvx solve: error: out of memory; try a smaller input\n"


def test_a_limit_is_not_called_optimal(run):
    assert strict_loads(run("--max-power", "0.1mW", "--node-limit", 1, "--json").out)["status"] == "feasible"


def test_own_names_and_notes_on_standard_error(run, tmp_path):
    path = written(tmp_path, "a.mat", {"h": [3e-5 + 4e-5j], "Pc": 5})
    output = run(path, "--name", "h=su_gain", "--ignore", "Pc", "--mu-gain", "", "--json")
    alone = spt.Scenario(su_gain=[25e-10], mu_gain=[], cross_gain=[])
    assert strict_loads(output.out)["energy_efficiency"] == close(spt.solve(alone).energy_efficiency)
    assert "su_gain is complex" in output.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--max-power", "1 MW"], "max_power.*megawatts"),
        (["--mu-bandwidth", "180000,200000"], "comma"),
        (["--selection", "best"], "selection is 'best'"),
        (["--backend", "mine"], "backend is 'mine'"),
        (["--backend", "mine.py"], "as in mine.py:solve"),
        (["--noise-psd", "-174"], "write dBm/Hz after it"),
        (["--node-limit", "0"], "node_limit"),
        (["--name", "H"], "THEIRS=OURS"),
        (["--output", "a.txt"], r"\.json or \.csv"),
        (["--output", "nowhere/a.json"], "no folder"),
        (["a.json", "--output", "a.json"], "would overwrite"),
        (["a.json"], r"a\.json: unknown key 'max_pwr'; did you mean max_power"),
        (["missing.json"], "missing.json"),
    ],
)
def test_bad_input_is_exit_2_with_its_cause(run, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "a.json", json.dumps(GAINS | {"max_pwr": 1}))
    output = run(*words, code=2)
    assert re.search(cause, output.err)
    assert not output.out


def test_an_ascii_terminal_greek_labels_and_no_heavy_imports(run, tmp_path):
    table = run("--example", "csv").out.replace("MU0", "μ0").replace("SU1", "=A1")
    code = (
        "import sys; from spt_cvx.cli import main; code = main(sys.argv[1:]); "
        "assert not {'cvxpy', 'hypothesis', 'matplotlib'} & set(sys.modules); sys.exit(code)"
    )
    words = [sys.executable, "-c", code, "solve", written(tmp_path, "a.csv", table), "-o", tmp_path / "out.csv"]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr
    assert row_of(done.stdout, "MUs served")[1] == "\\u03bc0, MU1, MU3"
    assert "\nμ0,'=A1," in (tmp_path / "out.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize(
    "flags", [["--check"], ["--interval", "--max-power", "0.1mW"], ["--check", "--selection", "none"]]
)
def test_check_confirms_the_analytic_answer(run, flags):
    document = strict_loads(run(examples.path("toml"), *flags, "--json").out)
    check = document["check"]
    assert check["verdict"] == "confirmed"
    assert check["certificate"]["interval"] == ("--interval" in flags)
    assert check["oracle"]["solver"] in ("ecos", "clarabel")
    assert check["oracle"]["energy_efficiency"] == close(document["energy_efficiency"], 1e-6)
    assert check["selection_bound"] == close(document["energy_efficiency"])


def test_check_refutes_the_theorem_as_printed(run):
    assert row_of(run("--backend", "as-printed", "--check", code=1).out, "Check")[1].startswith("refuted: it is 1.27%")


def test_check_refutes_a_backend_that_gives_up_and_its_prints_spoil_nothing(run, tmp_path):
    source = "import spt_cvx\ndef solve(*_):\n    print('debug')\n    raise spt_cvx.InfeasibleError('no')\n"
    output = run("--backend", f"{written(tmp_path, 'mine.py', source)}:solve", "--check", "--json", code=1)
    assert "the backend calls that infeasible" in strict_loads(output.out)["check"]["reason"]


@pytest.mark.parametrize("fault", ["fails", "overshoots"])
def test_the_conic_solver_is_never_believed_over_the_certificate(monkeypatch, fault):
    result = spt.solve(KNAPSACK)

    def conic(*_):
        if fault == "fails":
            raise spt.SolverError("numerical trouble")
        return dataclasses.replace(result, served=(0, 1), energy_efficiency=1.001 * result.energy_efficiency)

    monkeypatch.setattr(spt, "solve", conic)
    assert check_result(KNAPSACK, result, EXACT).verdict == "confirmed"
