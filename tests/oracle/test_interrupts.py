"""Ctrl-C during a solver that handles the signal itself."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from spt_cvx._oracle.interrupts import solve_interruptibly
from spt_cvx._oracle.trading.solvers import installed
from tests.cases import CONIC_ACCURACY, close
from tests.signals import repeat_for

pytestmark = pytest.mark.usefixtures("ctrl_c_as_in_a_terminal")
each_solver_that_takes_ctrl_c = pytest.mark.parametrize("solver", [s for s in ("ECOS", "SCS", "OSQP") if installed(s)])
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere only a solve that was stopped is noticed")
# Another process presses, since a thread of this one could do so only while the solver has let go of the interpreter.
PRESSER = "import os, sys, time\nfor delay in sys.stdin: time.sleep(float(delay)); os.kill(os.getppid(), 2)"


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
