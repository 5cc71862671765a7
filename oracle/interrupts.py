"""A CVXPY solve that does not lose Ctrl-C.

While they run, ECOS, SCS and OSQP put their own handler of SIGINT in place of Python's. They report a Ctrl-C as a
failed solve, which a caller would retry, and drop one that comes during their setup or their last iterations.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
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
_POLL_SECONDS = 1.0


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
    can_listen = hasattr(signal, "sigtimedwait") and threading.current_thread() is threading.main_thread()
    while True:
        raw, was_heard = _listening(call) if can_listen else (call(), False)
        if was_heard or was_stopped(raw):
            _interrupt_main_thread()
        if not was_stopped(raw):  # Otherwise Python's handler chose to go on, so the answer is still wanted.
            return raw


def _listening(call: Callable[[], Any]) -> tuple[Any, bool]:
    """Make the call on another thread, and say whether Ctrl-C came meanwhile.

    A signal goes to the main thread by preference, and one that it waits for reaches no handler. Merely blocking it
    would send it to the solver's handler on any other thread, such as those of NumPy's BLAS.
    """
    outcome: Future[Any] = Future()
    listener, gate, finished = threading.get_ident(), threading.Lock(), signal.SIGURG  # A stray SIGURG does nothing.

    def work() -> None:
        try:
            with gate:  # The solver starts only once the main thread is about to listen.
                outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)
        signal.pthread_kill(listener, finished)

    worker, signals, was_heard = threading.Thread(target=work), {signal.SIGINT, finished}, False
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, signals)
        with gate:
            worker.start()
        while not (was_heard or outcome.done()):
            heard = signal.sigtimedwait(signals, _POLL_SECONDS)
            was_heard = heard is not None and heard.si_signo == signal.SIGINT
        worker.join(_GRACE_SECONDS)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if worker.is_alive():
            if was_heard and not outcome.done():
                _interrupt_main_thread()  # The solver's handler takes this one, and stops it.
            worker.join()
    return outcome.result(), was_heard


def _interrupt_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
