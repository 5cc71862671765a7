"""The two ways in: ``verify`` draws examples, and ``replay`` takes one."""

import logging
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import cloudpickle

from spt_cvx.claims.claim import Statement
from spt_cvx.claims.kinds import problem_type
from spt_cvx.claims.kinds.instance import judge
from spt_cvx.claims.kinds.models import ModelProblem
from spt_cvx.claims.octave.orientation import orientation_hints
from spt_cvx.claims.problem import StatementProblem
from spt_cvx.engine import survey as engine
from spt_cvx.engine.checking import judge_sample, quietly
from spt_cvx.engine.counterexample import Counterexample, load_counterexample
from spt_cvx.engine.evidence import with_evidence
from spt_cvx.engine.hints.diagnosis import Hint, diagnose
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import Finding, Problem, Sample, checked_tolerance
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.support.arguments import check_choice, check_count
from spt_cvx.support.parallel import check_workers
from spt_cvx.support.progress import progress_bar
from spt_cvx.support.time_limit import time_limit
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE

Subject = str | Callable[..., Any] | Statement

DEFAULT_EXAMPLES = 200
DEFAULT_TIMEOUT = 30.0
# Below this many examples, starting workers costs more than they save.
PARALLEL_FROM = 1000
# Unless a solver is named, this one gives a second opinion on the first few examples.
_DEFAULT_SOLVER = "CLARABEL"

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
    solver: str | None = None,
    effort: int | None = None,
) -> Report:
    """Check a claim on examples from every regime, and shrink the first kind of failure. It writes no file.

    Args:
        backend: a claim of any kind: a ``Claim``, ``Property``, ``Equivalent``, ``Convex``, ``Shape`` or ``Bound``.
            Or a trading solver: a backend's name, or any function ``(scenario, served, q) -> Allocation``.
        examples: how many to draw. A pass needs one for each regime, which is 20 for the trading problem.
        seed: fixes the examples, and so the report, wherever they run.
        tolerance: relative, on the objective and on every constraint. By default the function's own ``tolerance``
            attribute, or else 1e-6.
        timeout: seconds after which one call of your function or model has hung, or None. Waiting for a busy
            processor does not count.
        workers: local processes. By default one for each core from 1,000 examples up, and this process below that.
        client: a ``dask.distributed.Client`` to run on instead.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show progress on standard error, or in a notebook as a bar.
        exact: for a ``Claim``, also fail an answer whose variables are off by more than the tolerance, though its
            objective is not.
        solver: "CLARABEL", "ECOS" or "SCS", in any letter case. It too solves each example that CVXPY accepts, and the
            report says how often it agreed. By default Clarabel does so for the first few. No verdict rests on it.
        effort: the most boxes or nodes that the judge may search for one question about a model that is not convex.
            Past it, the example is inconclusive. None is the judge's own limit.

    Raises:
        ValueError: an argument is wrong. A wrong closed form raises nothing: see ``Report.passed``.
    """
    options = (tolerance, timeout, workers, client, scheduler, progress, exact, solver, effort)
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
    solver: str | None = None
    effort: int | None = None
    title: str = ""

    def __post_init__(self) -> None:
        check_count("examples", self.examples)
        check_count("seed", self.seed, least=0)
        check_workers(self.workers, self.client, self.scheduler)
        self.timeout = _timeout_for(self.backend, self.timeout)
        self.examples, self.seed = int(self.examples), int(self.seed)
        options = {name: getattr(self, name) for name in ("exact", "solver", "effort")}
        self.problem = _problem(self.backend, self.tolerance, options, self.progress, self.title)
        self._failures: dict[str, tuple[str, Sample, Finding]] = {}

    @cached_property
    def tally(self) -> Tally:
        where = {"workers": self.workers, "client": self.client, "scheduler": self.scheduler}
        if all(value is None for value in where.values()):
            where["workers"] = None if self.examples >= PARALLEL_FROM and _can_travel(self.problem) else 1
        things = f"examples of {self.title}" if self.title else "examples"
        with progress_bar(self.examples, 0, self.progress, things) as advance:
            tally = engine.survey(self.problem, self.examples, self.seed, self.timeout, advance, **where)
        if isinstance(self.problem, ModelProblem) and self.solver is None and not tally.hung:
            consulting = replace(self.problem, solver=_DEFAULT_SOLVER)
            for one in tally.first.get("passed") or tally.first.get("failed", []):
                with quietly(), time_limit(self.timeout):
                    if consulting.is_for_the_solver(one.sample.example):
                        tally.add_opinions(Tally.of(judge_sample(consulting, one.sample, self.timeout)))
        return tally

    @cached_property
    def hints(self) -> list[Hint]:
        problem, tally = self.problem, self.tally
        if not tally.failures:
            return []
        if not isinstance(problem, StatementProblem):
            return diagnose(problem, tally, self.seed, self.timeout)
        return orientation_hints(problem.claim, problem, tally, self.timeout) or problem.hints(
            tally, self.seed, self.timeout
        )

    def counts(self) -> Report:
        """Return the report without a counterexample or hints, which take most of the time of a failing run."""
        return _report(self.problem, self.tally, self.seed, self.timeout, None)

    def report(self, check: str | None = None, with_hints: bool = True) -> Report:
        """Return the report, with a counterexample to this check, or by default to the first that failed."""
        check = check or engine.first_failed_check(self.problem, self.tally)
        if check and check not in self._failures:
            self._failures[check] = (check, *engine.shrink(self.problem, self.tally, check, self.timeout))
        failure = self._failures[check] if check else None
        return _report(self.problem, self.tally, self.seed, self.timeout, failure, self.hints if with_hints else ())


def replay(
    backend: Subject,
    example: Any,
    *,
    tolerance: float | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    exact: bool = False,
    solver: str | None = None,
    effort: int | None = None,
) -> Report:
    """Run every check on one example, such as a counterexample after the formula has been mended.

    Args:
        backend: as for ``verify``.
        example: a ``Counterexample``, the path of a saved one, or the input itself: ``(scenario, served, q)``,
            or for a claim what its strategy draws. For a ``Shape`` that is a chord, as its test to paste shows.
        tolerance: by default the one that the counterexample was found with, or else as for ``verify``.
        timeout: as for ``verify``.
        exact: as for ``verify``. A counterexample to the check "exact" is always replayed with it.
        solver: as for ``verify``, but by default none is asked.
        effort: as for ``verify``.
    """
    timeout = _timeout_for(backend, timeout)
    if isinstance(example, str | os.PathLike):
        example = load_counterexample(example)
    saved = example if isinstance(example, Counterexample) else None
    needs_exact = saved is not None and saved.check == "exact"
    tolerance = saved.tolerance if saved and tolerance is None else tolerance
    exact = exact or (isinstance(backend, Statement) and needs_exact)
    problem = _problem(backend, tolerance, {"exact": exact, "solver": solver, "effort": effort})
    if saved and saved.problem != problem.kind:
        needed = presentation_of(saved.problem).subject
        raise ValueError(f"this counterexample to {saved.name} must be replayed on {needed}")
    if saved and isinstance(problem, StatementProblem) and (mismatch := problem.mismatch(saved.example)):
        remedy = "replay it on the claim that it came from, or run this claim afresh"
        raise ValueError(f"this counterexample is another claim's, {saved.name}: {mismatch}; {remedy}")
    regime, example = (saved.regime, saved.example) if saved else ("given", problem.given(example))

    tally = Tally.of(judge_sample(problem, Sample(0, 0, regime, example), timeout))
    check = saved.check if saved and saved.check in tally.failures else engine.first_failed_check(problem, tally)
    return _report(problem, tally, None, timeout, (check, *tally.failures[check]) if check else None)


def _report(
    problem: Problem,
    tally: Tally,
    seed: int | None,
    timeout: float | None,
    failure: tuple[str, Sample, Finding] | None,
    hints: Iterable[Hint] = (),
) -> Report:
    with time_limit(timeout):
        report = engine.report(problem, tally, seed, timeout, failure, hints)
    if not isinstance(problem, StatementProblem):
        return report
    report = with_evidence(report, tally, problem.checks, problem.solver or _DEFAULT_SOLVER, failure and failure[2])
    return problem.explained(report, tally)


def _problem(
    backend: Subject, tolerance: float | None, options: dict[str, Any], progress: bool = False, title: str = ""
) -> Problem:
    """``options`` holds those that only a claim takes."""
    if isinstance(backend, Statement):
        if options["effort"] is not None:
            check_count("effort", options["effort"])
        formula = next((one for one in backend.functions.values() if hasattr(one, "tolerance")), None)
        options = options | {"exact": bool(options["exact"]), "solver": _solver(options["solver"])}
        return problem_type(backend)(backend, _tolerance(formula, tolerance), **options, progress=progress, title=title)
    if given := [name for name, value in options.items() if value]:
        raise ValueError(f"{given[0]} is for a Claim; a solver of the trading problem is judged by its objective")
    from spt_cvx.trading.backends import BACKEND_NAMES, backend_name, get_backend  # A Claim needs none of these.
    from spt_cvx.trading.checks.problem import Trading

    name, function = backend_name(backend), get_backend(backend)
    if name in BACKEND_NAMES and not hasattr(function, "name"):  # A user's function is never taken for ours.
        name += "()"
    return Trading(backend, name, _tolerance(function, tolerance))


def _solver(name: str | None) -> str | None:
    if name is None:
        return None
    from cvxpy import installed_solvers

    check_choice("solver", name.upper() if isinstance(name, str) else name, judge().SOLVERS)
    if name.upper() not in installed_solvers():
        raise ValueError(
            f"the solver {name.upper()} is not installed; run `pip install {name.lower()}`, or name another"
        )
    return name.upper()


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
