"""A CVXPY solve that does not lose Ctrl-C.

While they run, ECOS, SCS and OSQP put their own handler of SIGINT in place of Python's. They report a Ctrl-C as a
failed solve, which a caller would retry, and drop one that comes during their setup or their last iterations.
"""

import re
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cvxpy as cp

# For each solver that takes Ctrl-C, whether its raw answer says that it was stopped.
_WAS_STOPPED: dict[str, Callable[[Any], bool]] = {
    cp.ECOS: lambda raw: raw["info"]["exitFlag"] == -4,
    cp.SCS: lambda raw: raw["info"]["status"] == "interrupted",
    cp.OSQP: lambda raw: raw.info.status == "interrupted",
}
_COMPILER_OPTIONS = ("gp", "enforce_dpp", "ignore_dpp", "canon_backend")
# After Ctrl-C a solver has this long to finish by itself, since SCS prints an error when it is stopped.
_GRACE_SECONDS = 0.1
# The solver waits this long at most for the main thread to listen, and looks this often.
_LONGEST_WAIT_SECONDS, _POLL_SECONDS = 1.0, 1e-5


def solve_interruptibly(problem: cp.Problem, solver: str | None = None, **options: Any) -> None:
    """Do as ``problem.solve``, but pass any Ctrl-C on to Python's handler, which raises ``KeyboardInterrupt``.

    The problem must be DCP or, with ``gp``, DGP. ``warm_start`` is off unless given.
    """
    problem.solve(method=__name__, solver=solver, **options)


def _solve(
    problem: cp.Problem, solver: str | None, warm_start: bool = False, verbose: bool = False, **options: Any
) -> None:
    compiling = {name: options.pop(name) for name in _COMPILER_OPTIONS if name in options}
    data, chain, inverse = problem.get_problem_data(solver, verbose=verbose, solver_opts=options, **compiling)
    call = partial(chain.solve_via_data, problem, data, warm_start, verbose, options)
    was_stopped = _WAS_STOPPED.get(chain.solver.name())
    problem.unpack_results(_guarded(call, was_stopped) if was_stopped else call(), chain, inverse)


cp.Problem.register_solve(__name__, _solve)


def _guarded(call: Callable[[], Any], was_stopped: Callable[[Any], bool]) -> Any:
    can_listen = hasattr(signal, "sigwaitinfo") and threading.current_thread() is threading.main_thread()
    while True:
        raw, was_heard = _listening(call) if can_listen else (call(), False)
        is_answer = raw is not None and not was_stopped(raw)
        if was_heard or not is_answer:
            _interrupt_main_thread()
        if is_answer:  # Otherwise Python's handler chose to go on, so the answer is still wanted.
            return raw


def _listening(call: Callable[[], Any]) -> tuple[Any, bool]:
    """Make the call on another thread. Return its answer, None if it never began, and whether Ctrl-C came meanwhile.

    A signal goes to the main thread by preference, and one that it waits for reaches no handler. Merely blocking it
    would send it to the solver's handler on any other thread, such as those of NumPy's BLAS.
    """
    outcome: Future[Any] = Future()
    is_over, finished = threading.Event(), signal.SIGURG  # A stray SIGURG does nothing.
    listener = threading.current_thread()

    def work() -> None:
        try:
            _await_listener(listener, is_over)
            outcome.set_result(None if is_over.is_set() else call())
        except BaseException as error:
            outcome.set_exception(error)
        signal.pthread_kill(listener.ident or 0, finished)

    worker, signals, was_heard = threading.Thread(target=work), {signal.SIGINT, finished}, False
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, signals)
        worker.start()
        while not (was_heard or outcome.done()):
            was_heard = signal.sigwaitinfo(signals).si_signo == signal.SIGINT
        is_over.set()
        worker.join(_GRACE_SECONDS)
    finally:
        is_over.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if worker.is_alive():
            if was_heard and not outcome.done():
                _interrupt_main_thread()  # The solver's handler takes this one, and stops it.
            worker.join()
    return outcome.result(), was_heard


def _await_listener(listener: threading.Thread, is_over: threading.Event) -> None:
    """Return once a thread is inside its wait for SIGINT, where Linux shows that signal as no longer blocked.

    The thread cannot say so itself: on a busy machine it may lose the processor between saying and waiting.
    """
    status = Path(f"/proc/self/task/{listener.native_id}/status")
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    with suppress(OSError):  # Another system, which does not tell.
        while not is_over.is_set() and time.monotonic() < deadline:
            blocked = re.search(rb"SigBlk:\s*(\w+)", status.read_bytes())
            if not blocked or not int(blocked[1], 16) & 1 << (signal.SIGINT - 1):
                return
            time.sleep(_POLL_SECONDS)


def _interrupt_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
