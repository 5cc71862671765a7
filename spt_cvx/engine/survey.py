"""Draw examples, judge each, count, and shrink a failure. It knows nothing of any one problem."""

import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.drawing import draw_samples
from spt_cvx.engine.judge import Judgement, judge
from spt_cvx.engine.problem import Finding, Problem, Sample
from spt_cvx.engine.report import Counts, Report
from spt_cvx.support.parallel import run_tasks

# Shrinking stops at whichever comes first. Only a slow closed form meets the clock, so most reports repeat exactly.
_SHRINK_CALLS = 600
_SHRINK_SECONDS = 25.0

# A failure this large is plain to see. Shrinking keeps it so, or else keeps a share of what was found.
_PLAIN_FAILURE = 0.01
_KEPT_SHARE = 0.5

_MOST_DOUBTS = 3
_SMALL_TASK, _LARGE_TASK = 10, 100  # Examples. Small tasks move the progress bar, and large ones travel better.


@dataclass
class Tally:
    """Counts so far, and each check's plainest failure. Its size does not grow with the number of examples."""

    checks: Counter[tuple[str, str]] = field(default_factory=Counter)
    regimes: Counter[tuple[str, str]] = field(default_factory=Counter)
    failures: dict[str, tuple[Sample, Finding]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    worst_gap: float | None = None
    hung: bool = False

    @classmethod
    def of(cls, sample: Sample, judgement: Judgement) -> "Tally":
        findings = judgement.findings
        optimal = findings.get("optimal")
        return cls(
            Counter((check, finding.outcome) for check, finding in findings.items()),
            Counter([(sample.regime, judgement.outcome)]),
            {check: (sample, finding) for check, finding in findings.items() if finding.outcome == "failed"},
            [f"{check}: {finding.message}" for check, finding in findings.items() if finding.outcome == "inconclusive"],
            max(float(optimal.amount), 0.0) if optimal and optimal.outcome != "inconclusive" else None,
            judgement.hung,
        )

    def add(self, later: "Tally") -> None:
        self.checks += later.checks
        self.regimes += later.regimes
        for check, (sample, finding) in later.failures.items():
            known = self.failures.get(check)
            if known is None or known[1].amount < min(finding.amount, _PLAIN_FAILURE):
                self.failures[check] = sample, finding
        self.doubts = list(dict.fromkeys(self.doubts + later.doubts))[:_MOST_DOUBTS]
        self.worst_gap = max((gap for gap in (self.worst_gap, later.worst_gap) if gap is not None), default=None)
        self.hung |= later.hung


def survey(
    problem: Problem, examples: int, seed: int, timeout: float | None, advance: Callable[[int], None], **where: Any
) -> Tally:
    """Judge the first ``examples`` examples of this seed. A closed form that hangs ends the run there."""
    size = _LARGE_TASK if examples >= 10 * _LARGE_TASK else _SMALL_TASK
    tasks = (range(start, min(start + size, examples)) for start in range(0, examples, size))
    total = Tally()
    with closing(run_tasks(partial(_survey_part, problem, seed, timeout), tasks, **where)) as finished:
        for part in _in_task_order(finished):
            total.add(part)
            advance(part.regimes.total())
            if total.hung:
                break
    return total


def _survey_part(problem: Problem, seed: int, timeout: float | None, positions: range) -> Tally:
    tally = Tally()
    for sample in draw_samples(problem.regimes(), seed, positions):
        tally.add(Tally.of(sample, judge(problem, sample.example, timeout)))
        if tally.hung:
            break
    return tally


def _in_task_order(finished: Iterator[tuple[int, Tally]]) -> Iterator[Tally]:
    """The report is then the same whichever worker finishes first."""
    waiting, turn = {}, 0
    for index, part in finished:
        waiting[index] = part
        while turn in waiting:
            yield waiting.pop(turn)
            turn += 1


class _BudgetSpent(BaseException):
    """Not an ``Exception``, which Hypothesis would take for a second bug."""


def shrink(problem: Problem, tally: Tally, check: str, timeout: float | None) -> Counterexample:
    """Return the simplest example found on which this check still plainly fails."""
    sample, finding = tally.failures[check]
    example, least = sample.example, min(_KEPT_SHARE * finding.amount, _PLAIN_FAILURE)
    calls, deadline = 0, time.monotonic() + _SHRINK_SECONDS
    variants = any(variant.check == check for variant in problem.variants(example))

    def still_fails(candidate: Any) -> bool:
        nonlocal example, finding, calls
        calls += 1
        if calls > _SHRINK_CALLS or time.monotonic() > deadline:
            raise _BudgetSpent
        judgement = judge(problem, candidate, timeout, variants)
        found = judgement.findings.get(check)
        if judgement.hung:
            raise _BudgetSpent
        if found is None or found.outcome != "failed" or found.amount < least:
            return False
        example, finding = candidate, found
        return True

    if not tally.hung:
        with suppress(_BudgetSpent):
            problem.shrink(sample, still_fails)
    return counterexample(problem, check, sample.regime, example, finding)


def counterexample(problem: Problem, check: str, regime: str, example: Any, finding: Finding) -> Counterexample:
    """Put a failure together with the judge's own point."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        reference = finding.better or problem.reference(example)
    amount = math.inf if math.isnan(finding.amount) else float(finding.amount)
    evidence = (example, finding.answer, reference, finding.traceback)
    return Counterexample(
        problem.kind, problem.name, check, finding.message, amount, regime, problem.tolerance, *evidence
    )


def first_failed_check(problem: Problem, tally: Tally) -> str | None:
    """Return the check that gives the counterexample."""
    return next((check for check in problem.checks if check in tally.failures), None)


def report(problem: Problem, tally: Tally, seed: int | None, failure: Counterexample | None) -> Report:
    """Return the report of a run, or with no seed, of a replay."""

    def counts(counter: Counter[tuple[str, str]], names: Any) -> dict[str, Counts]:
        return {name: Counts(*(counter[name, outcome] for outcome in Counts._fields)) for name in names}

    regimes = [name for name, _ in tally.regimes] if seed is None else problem.regimes()
    return Report(
        name=problem.name,
        seed=seed,
        tolerance=problem.tolerance,
        checks=counts(tally.checks, problem.checks),
        regimes=counts(tally.regimes, regimes),
        worst_gap=tally.worst_gap,
        doubts=tuple(tally.doubts),
        counterexample=failure,
        test=failure.test_source(*problem.reached_by()) if failure else "",
        problem=problem.kind,
    )
