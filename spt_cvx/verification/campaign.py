"""The two ways in: ``verify`` draws examples, and ``replay`` takes one."""

import copy
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import cloudpickle

from spt_cvx.claims.claim import Claim
from spt_cvx.claims.problem import ClaimProblem
from spt_cvx.engine import survey as engine
from spt_cvx.engine.checking import judge_sample
from spt_cvx.engine.counterexample import Counterexample, load_counterexample
from spt_cvx.engine.hints.diagnosis import Hint, diagnose
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import Problem, Sample, checked_tolerance
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.support.arguments import check_count
from spt_cvx.support.parallel import check_workers
from spt_cvx.support.progress import progress_bar
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE

Subject = str | Callable[..., Any] | Claim

DEFAULT_EXAMPLES = 200
DEFAULT_TIMEOUT = 30.0
# Below this many examples, starting workers costs more than they save.
PARALLEL_FROM = 1000

_log = logging.getLogger(__name__)


def verify(
    backend: Subject,
    examples: int = DEFAULT_EXAMPLES,
    seed: int = 0,
    *,
    tolerance: float | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    progress: bool = False,
    exact: bool = False,
) -> Report:
    """Check a closed form on examples from every regime, and shrink the first kind of failure. It writes no file.

    Args:
        backend: a backend's name, any function ``(scenario, served, q) -> Allocation``, or a ``Claim``.
        examples: how many to draw. A pass needs one for each regime, which is 20 for the trading problem.
        seed: fixes the examples, and so the report, wherever they run.
        tolerance: relative, on the objective and on every constraint. By default the function's own ``tolerance``
            attribute, or else 1e-6.
        timeout: seconds of CPU after which a call of your function has hung, or None. It holds on a POSIX main thread.
        workers: local processes. By default one for each core from 1,000 examples up, and this process below that.
        client: a ``dask.distributed.Client`` to run on instead.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show progress on standard error, or in a notebook as a bar.
        exact: for a ``Claim``, also fail an answer whose variables are off by more than the tolerance, though its
            objective is not.

    Raises:
        ValueError: an argument is wrong. A wrong closed form raises nothing: see ``Report.passed``.
    """
    options = (tolerance, timeout, workers, client, scheduler, progress, exact)
    return Campaign(backend, examples, seed, *options).report()


@dataclass
class Campaign:
    """One run of ``verify``: checked when built, and run once, when a report is first asked for."""

    backend: Subject
    examples: int = DEFAULT_EXAMPLES
    seed: int = 0
    tolerance: float | None = None
    timeout: float | None = DEFAULT_TIMEOUT
    workers: int | None = None
    client: Any = None
    scheduler: str | None = None
    progress: bool = False
    exact: bool = False

    def __post_init__(self) -> None:
        check_count("examples", self.examples)
        check_count("seed", self.seed, least=0)
        check_workers(self.workers, self.client, self.scheduler)
        self.timeout = _timeout_for(self.backend, self.timeout)
        self.examples, self.seed = int(self.examples), int(self.seed)
        self.problem = _problem(self.backend, self.tolerance, self.timeout, self.exact)

    @cached_property
    def tally(self) -> Tally:
        where = {"workers": self.workers, "client": self.client, "scheduler": self.scheduler}
        if all(value is None for value in where.values()):
            where["workers"] = None if self.examples >= PARALLEL_FROM and _can_travel(self.problem) else 1
        with progress_bar(self.examples, 0, self.progress, "examples") as advance:
            return engine.survey(self.problem, self.examples, self.seed, self.timeout, advance, **where)

    @cached_property
    def hints(self) -> list[Hint]:
        return diagnose(self.problem, self.tally, self.seed, self.timeout) if self.tally.failures else []

    def counts(self) -> Report:
        """Return the report without a counterexample or hints, which take most of the time of a failing run."""
        return engine.report(self.problem, self.tally, self.seed, self.timeout, None)

    def report(self, check: str | None = None) -> Report:
        """Return the report, with a counterexample to this check, or by default to the first that failed."""
        check = check or engine.first_failed_check(self.problem, self.tally)
        failure = (check, *engine.shrink(self.problem, self.tally, check, self.timeout)) if check else None
        return engine.report(self.problem, self.tally, self.seed, self.timeout, failure, self.hints)


def replay(
    backend: Subject,
    example: Any,
    *,
    tolerance: float | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    exact: bool = False,
) -> Report:
    """Run every check on one example, such as a counterexample after the formula has been mended.

    Args:
        backend: as for ``verify``.
        example: a ``Counterexample``, the path of a saved one, or the input itself: ``(scenario, served, q)``,
            or for a ``Claim`` what its strategy draws.
        tolerance: by default the one that the counterexample was found with, or else as for ``verify``.
        timeout: as for ``verify``.
        exact: as for ``verify``. A counterexample to the check "exact" is always replayed with it.
    """
    timeout = _timeout_for(backend, timeout)
    if isinstance(example, str | os.PathLike):
        example = load_counterexample(example)
    saved = example if isinstance(example, Counterexample) else None
    needs_exact = saved is not None and saved.check == "exact"
    tolerance = saved.tolerance if saved and tolerance is None else tolerance
    problem = _problem(backend, tolerance, timeout, exact or (isinstance(backend, Claim) and needs_exact))
    if saved and saved.problem != problem.kind:
        needed = presentation_of(saved.problem).subject
        raise ValueError(f"this counterexample to {saved.name} must be replayed on {needed}")
    regime, example = (saved.regime, saved.example) if saved else ("given", problem.given(example))

    tally = Tally.of(judge_sample(problem, Sample(0, 0, regime, example), timeout))
    check = saved.check if saved and saved.check in tally.failures else engine.first_failed_check(problem, tally)
    return engine.report(problem, tally, None, timeout, (check, *tally.failures[check]) if check else None)


def _problem(backend: Subject, tolerance: float | None, timeout: float | None, exact: bool) -> Problem:
    if isinstance(backend, Claim):
        # A closed form that runs in another process, as in Octave, uses no CPU here and so keeps its own clock.
        if timeout != DEFAULT_TIMEOUT and hasattr(backend.closed_form, "timeout"):
            timed: Any = copy.copy(backend.closed_form)
            timed.timeout = timeout
            backend = replace(backend, closed_form=timed)
        return ClaimProblem(backend, _tolerance(backend.closed_form, tolerance), bool(exact))
    if exact:
        raise ValueError("exact is for a Claim; a solver of the trading problem is judged by its objective")
    from spt_cvx.trading.backends import BACKEND_NAMES, backend_name, get_backend  # A Claim needs none of these.
    from spt_cvx.trading.checks.problem import Trading

    name, function = backend_name(backend), get_backend(backend)
    if name in BACKEND_NAMES and not hasattr(function, "name"):  # A user's function is never taken for ours.
        name += "()"
    return Trading(backend, name, _tolerance(function, tolerance))


def _tolerance(function: object, tolerance: float | None) -> float:
    tolerance = getattr(function, "tolerance", None) if tolerance is None else tolerance
    return checked_tolerance(OPTIMALITY_TOLERANCE if tolerance is None else tolerance)


def _timeout_for(backend: Subject, timeout: float | None) -> float | None:
    if timeout is not None and not (isinstance(timeout, Real) and 0 < float(timeout) <= 1e6):
        raise ValueError(f"timeout is {timeout!r}, but must be a number of seconds above 0 and up to 1e6, or None")
    # A built-in backend caps its own iterations, and its first call may compile for long on a slow machine.
    return None if isinstance(backend, str) else timeout


def _can_travel(problem: Problem) -> bool:
    """A function that holds a lock or an open file cannot, and nobody asked for workers, so it stays here."""
    try:
        cloudpickle.dumps(problem)
    except Exception as error:  # Each library refuses in its own way.
        _log.warning("This run uses one core: the function cannot be sent to another process (%s).", error)
        return False
    return True
