"""One sweep gives the same bits wherever it runs, and whatever happens to it on the way."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client

import spt_cvx as spt
from spt_cvx.cli import main
from tests.cluster import dask_cluster, wait_for


def run(marker, **where):
    """A sweep with infeasible draws. If ``marker`` exists, the worker that removes it is killed in mid-chunk."""
    unlucky, parent = spt.ChannelModel(mu_count=2).draw(index=13).su_gain[0], os.getpid()

    def mortal(scenario, served, q):
        if scenario.su_gain[0] == unlucky and marker.exists() and os.getpid() != parent:
            marker.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return spt.subproblem(scenario, served, q)

    options = {"backends": ["analytic", mortal], "draws": 30, "chunk_size": 4, "mu_count": 2, "progress": False}
    return spt.sweep({"min_rate": [1e6, 14e6]}, **options, **where).rows


@pytest.fixture(scope="module")
def on_one_core(tmp_path_factory):
    rows = run(tmp_path_factory.mktemp("calm") / "absent", workers=1)
    assert 1 < rows[-1]["solved"] < 30
    return rows


def test_two_cores_agree_even_when_a_worker_is_killed(tmp_path, on_one_core, caplog):
    marker = tmp_path / "kill"
    marker.touch()
    assert run(marker, workers=2) == on_one_core
    assert not marker.exists()
    assert "A worker died" in caplog.text


def test_dask_agrees_even_when_a_worker_is_killed(tmp_path, on_one_core):
    marker = tmp_path / "kill"
    with dask_cluster(workers=2) as cluster:
        assert run(marker, scheduler=cluster.address) == on_one_core
        marker.touch()
        with Client(cluster.address, set_as_default=False) as client:
            assert run(marker, client=client) == on_one_core
            assert client.status == "running"
        assert {worker.poll() for worker in cluster.workers} == {None, -signal.SIGKILL}


SLOW_BACKEND = """
import os, time
import spt_cvx as spt

def solve(scenario, served, q):
    time.sleep(float(os.environ.get("NAP", 0)))
    return spt.subproblem(scenario, served, q)
"""


def test_the_same_command_resumes_after_ctrl_c_and_after_a_kill(tmp_path, capsys):
    (tmp_path / "slow.py").write_text(SLOW_BACKEND)
    words = ["sweep", "--backend", f"{tmp_path / 'slow.py'}:solve", "--scheme", "none", "--draws", "60"]
    words += ["--chunk-size", "1", "--out"]

    def chunks():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("stopped/chunks/*.npz")}

    def stop_with(signal_number, workers):
        command = [sys.executable, "-m", "spt_cvx", *words, str(tmp_path / "stopped"), "--workers", workers]
        before = len(chunks())
        with subprocess.Popen(command, env=os.environ | {"NAP": "0.03"}, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: len(chunks()) > before or process.poll() is not None)
            children = psutil.Process(process.pid).children()
            process.send_signal(signal_number)
            errors = process.communicate(timeout=90)[1]  # The pipe closes once the workers have gone too.
        assert workers == "1" or len(children) >= 2
        return process.returncode, errors

    code, errors = stop_with(signal.SIGINT, workers="1")
    assert code == 130
    assert "the same command resumes" in errors
    assert "Traceback" not in errors
    assert stop_with(signal.SIGKILL, workers="2")[0] == -signal.SIGKILL
    kept = chunks()
    assert 2 <= len(kept) < 60

    for folder in ("stopped", "fresh"):
        assert main([*words, str(tmp_path / folder), "--workers", "1"]) == 0
    assert f"Resuming: {len(kept)} of 60" in capsys.readouterr().err
    assert kept.items() <= chunks().items()
    assert (tmp_path / "stopped/results.csv").read_bytes() == (tmp_path / "fresh/results.csv").read_bytes()
