"""Ctrl-C, a full disk, too little memory, and a sweep inside another pool."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import spt_cvx as spt
from spt_cvx._oracle.interrupts import solve_interruptibly
from spt_cvx._oracle.trading.solvers import installed
from spt_cvx.cli import main
from spt_cvx.cli.interrupts import interrupts_kept
from spt_cvx.support.storage import atomic_writer
from tests.cases import CONIC_ACCURACY, close
from tests.processes import python

resource = pytest.importorskip("resource")

SWEEP = {"grid": {"max_power": [0.1, 1.0]}, "draws": 8, "chunk_size": 4, "progress": False}
each_solver_that_takes_ctrl_c = pytest.mark.parametrize("solver", [s for s in ("ECOS", "SCS", "OSQP") if installed(s)])
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere only a solve that was stopped is noticed")
# Another process presses, since a thread of this one could do so only while the solver has let go of the interpreter.
PRESSER = "import os, sys, time\nfor delay in sys.stdin: time.sleep(float(delay)); os.kill(os.getppid(), 2)"


@pytest.fixture(autouse=True)
def _ctrl_c_as_in_a_terminal():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def press_after():
    """Send this process Ctrl-C after some seconds. An idle thread stands in for BLAS's, which can take a signal too."""
    over = threading.Event()
    threading.Thread(target=over.wait).start()
    with subprocess.Popen([sys.executable, "-c", PRESSER], stdin=subprocess.PIPE, text=True) as presser:
        yield lambda seconds: print(seconds, file=presser.stdin, flush=True)
        presser.kill()
    over.set()


def regression(size):
    random, x = np.random.default_rng(0), cp.Variable(size)
    error = random.normal(size=(2 * size, size)) @ x - random.normal(size=2 * size)
    return cp.Problem(cp.Minimize(cp.sum_squares(error) + cp.norm1(x)), [x >= -0.1])


def repeat_for(seconds, step):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        step()


@needs_linux
@each_solver_that_takes_ctrl_c
def test_a_solver_starts_only_once_ctrl_c_is_listened_for(solver, monkeypatch):
    """On a busy machine the main thread can be held up just before it listens."""
    problem, events = regression(3), []
    listen, solve = signal.sigwaitinfo, SolvingChain.solve_via_data

    def listen_late(signals):
        time.sleep(0.05)
        events.append("listening")
        return listen(signals)

    monkeypatch.setattr(signal, "sigwaitinfo", listen_late)
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *given: events.append("solving") or solve(*given))
    solve_interruptibly(problem, solver)
    assert events[:2] == ["listening", "solving"]


@needs_linux
@each_solver_that_takes_ctrl_c
def test_no_ctrl_c_is_lost_in_a_solver(solver, press_after):
    problem = regression(60)
    solve_interruptibly(problem, solver)

    def keep_solving(delay):
        press_after(delay)
        repeat_for(20, lambda: solve_interruptibly(problem, solver))

    for delay in np.linspace(0.01, 0.04, 8):
        with pytest.raises(KeyboardInterrupt):
            keep_solving(delay)


ENDLESS = {"eps_abs": 1e-300, "eps_rel": 1e-300, "max_iters": 10**8, "time_limit_secs": 30, "acceleration_lookback": 0}


@pytest.mark.parametrize("can_listen", [True, False])
def test_ctrl_c_stops_a_long_solve(can_listen, press_after, monkeypatch):
    if not can_listen:
        monkeypatch.delattr(signal, "sigwaitinfo", raising=False)
    problem = regression(10)
    solve_interruptibly(problem, "SCS")
    threads, start = threading.active_count(), time.monotonic()
    press_after(0.3)
    with pytest.raises(KeyboardInterrupt):
        solve_interruptibly(problem, "SCS", **ENDLESS)
    assert time.monotonic() - start < ENDLESS["time_limit_secs"]
    assert threading.active_count() == threads


@each_solver_that_takes_ctrl_c
def test_a_handler_that_goes_on_still_gets_its_answers(solver, press_after):
    problem, presses = regression(60), []
    best = problem.solve("CLARABEL")
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    press_after(0.02)
    deadline = time.monotonic() + 5
    while not presses and time.monotonic() < deadline:
        solve_interruptibly(problem, solver)
        assert problem.value == close(best, 1e-3)  # The default accuracy of SCS and OSQP.
    assert presses or not hasattr(signal, "sigwaitinfo")


def test_a_guarded_solve_passes_on_errors_and_works_on_any_thread():
    problem = regression(3)
    with pytest.raises(TypeError, match="misspelt"):
        solve_interruptibly(problem, "SCS", misspelt=1)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solve_interruptibly, problem, "SCS", eps_abs=1e-9, eps_rel=1e-9).result()
    assert problem.value == close(regression(3).solve("CLARABEL"), CONIC_ACCURACY)


def test_the_command_loads_no_library_before_it_is_ready_for_ctrl_c():
    assert "numpy" not in python("import sys, spt_cvx.cli; print(*sys.modules)").stdout.split()


def turns_it_into_another_error():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def takes_it_in_a_finaliser():
    type("Doomed", (), {"__del__": lambda _: signal.raise_signal(signal.SIGINT)})()
    repeat_for(20, lambda: time.sleep(0.01))
    pytest.fail("Ctrl-C was lost")


def drops_it():
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)
    repeat_for(20, lambda: time.sleep(0.01))
    pytest.fail("Ctrl-C was lost")


def test_cleaning_up_after_ctrl_c_is_cut_short_only_by_a_second_press():
    steps = []

    def command():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            repeat_for(0.3, lambda: time.sleep(0.01))
            steps.append("cleaned up")
            signal.raise_signal(signal.SIGINT)
            steps.append("ignored the second press")

    with pytest.raises(KeyboardInterrupt), interrupts_kept():
        command()
    assert steps == ["cleaned up"]


@pytest.mark.parametrize("library", [turns_it_into_another_error, takes_it_in_a_finaliser, drops_it])
def test_ctrl_c_during_an_import_is_one_line(library, monkeypatch, capsys):
    monkeypatch.setattr("spt_cvx.cli.import_module", lambda _: library())
    assert main(["solve"]) == 130
    assert capsys.readouterr().err == "spt-cvx solve: interrupted\n"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("detail", ["", "Unable to allocate 7 TiB"])
def test_running_out_of_memory_is_one_line_and_exit_2(detail, monkeypatch, capsys):
    monkeypatch.setattr(spt, "solve", Mock(side_effect=MemoryError(detail)))
    assert main(["solve"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line
    assert detail in line


def rows_of_a_sweep(workers):
    return spt.sweep(**SWEEP, workers=workers).rows


def test_a_sweep_runs_inside_a_pool():
    expected = rows_of_a_sweep(1)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(rows_of_a_sweep, [None, 2]) == [expected, expected]


@pytest.mark.parametrize(
    ("most_bytes", "name", "advice"),
    [(100, "run.json", "Make room"), (3000, "000000000000.npz", "command resumes"), (20_000, "plot.png", "resumes")],
)
def test_a_full_disk_names_the_file_and_the_run_resumes(most_bytes, name, advice, tmp_path, caplog):
    expected, limits = rows_of_a_sweep(1), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(OSError, match=name) as failure:
            spt.sweep(**SWEEP, workers=1, out=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert Path(failure.value.filename).name == name
    assert advice in caplog.text
    assert not list(tmp_path.rglob("*.part"))
    assert spt.sweep(**SWEEP, workers=1, out=tmp_path).rows == expected


def test_a_read_only_disk_names_the_file_and_not_its_hidden_draft(tmp_path, monkeypatch):
    def refuse(path, *_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), str(path))

    with monkeypatch.context() as read_only:
        read_only.setattr(Path, "open", refuse)
        read_only.setattr(Path, "unlink", refuse)
        with pytest.raises(OSError, match=r"Read-only.*/results\.csv'$"), atomic_writer(tmp_path / "results.csv"):
            pass


def test_even_the_first_worker_starts_deaf_to_ctrl_c():
    masks = "run_tasks(lambda _: signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, ()), [0, 1], workers=2)"
    code = f"import signal; from spt_cvx.support.parallel import run_tasks; print(*dict({masks}).values())"
    assert python(code).stdout == "True True\n"
