"""Draw examples, judge each, count, and shrink a failure. It knows nothing of any one problem."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, cast

from spt_cvx.engine.checking import JudgedSample, judge, judge_sample, quietly
from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.coverage import Coverage, Watched
from spt_cvx.engine.encoding import fingerprint, source
from spt_cvx.engine.patterns import NO_SOLUTION, untested_branches
from spt_cvx.engine.problem import Finding, Problem, Sample
from spt_cvx.engine.report import Counts, Report, Undecided
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.engine.sampling.steering import BOUNDARY, Steering, on_boundaries_of_small_examples
from spt_cvx.engine.sampling.sweeps import EXAMPLES_PER_SWEEP, Sweep
from spt_cvx.engine.tally import PLAIN_FAILURE, Tally
from spt_cvx.engine.views.picture import Picture
from spt_cvx.support.parallel import run_tasks

# Shrinking stops at whichever comes first. Only a slow closed form meets the clock, so most reports repeat exactly.
_SHRINK_CALLS = 600
_SHRINK_SECONDS = 25.0
_KEPT_SHARE = 0.5  # Shrinking keeps a failure plain to see, or else keeps this share of what was found.

_SHOULD_REFUSE = "The model has no solution here, so the formula should raise InfeasibleError"

_STEERED_SHARE = 0.25
_SMALL_TASK, _LARGE_TASK = 10, 100  # Examples. Small tasks move the progress bar, and large ones travel better.


class Hint(NamedTuple):
    """What the failures have in common. It is left out beside a counterexample that it does not fit."""

    text: str
    input: str | None = None  # The input that it points to.
    fits: Callable[[JudgedSample], bool] | None = None


def survey(
    problem: Problem, examples: int, seed: int, timeout: float | None, advance: Callable[[int], None], **where: Any
) -> Tally:
    """Judge ``examples`` examples. Unless one fails, the last are steered or swept. A hang ends the run there."""
    size = _LARGE_TASK if examples >= 10 * _LARGE_TASK else _SMALL_TASK
    drawn = max(examples - int(_STEERED_SHARE * examples), len(problem.regimes())) if problem.steerable else examples
    total = Tally()
    swept_from = examples - examples // EXAMPLES_PER_SWEEP if getattr(problem, "quick", True) else examples
    for first, last in ((0, min(drawn, examples)), (drawn, examples)):
        if first >= last or total.hung:
            break
        guide = Tally(
            regimes=total.regimes.copy(),
            patterns=total.patterns.copy(),
            parents=total.parents.copy(),
            coverage=Coverage(arcs=total.coverage.arcs.copy()),
            costly=total.costly,
        )
        is_guided = first > 0 and not total.failures
        work = partial(_survey_part, problem, seed, timeout, guide if is_guided else None, swept_from)
        tasks = (range(start, min(start + size, last)) for start in range(first, last, size))
        with closing(run_tasks(work, tasks, **where)) as finished:
            for part in _in_task_order(finished):
                total.add(part)
                advance(part.regimes.total())
                if total.hung:
                    break
    return total


def _survey_part(
    problem: Problem, seed: int, timeout: float | None, guide: Tally | None, swept_from: int, positions: range
) -> Tally:
    tally, watched = Tally(), Watched(problem)
    judging = problem if hasattr(problem, "search") else cast(Problem, watched)  # A search's calls pass it by.
    for sample in draw_samples(problem.regimes(), seed, positions):
        if guide is None:
            judged = _judged_or_explained(judging, sample, timeout)
        elif sample.position < swept_from:
            judged = Steering(judging, guide, sample, timeout).run()
        else:
            judged = Sweep(judging, guide.coverage.arcs, sample, timeout).run()
        tally.add(Tally.of(judged))
        if len(tally.coverage.examples) < 2:
            tally.coverage.add(Coverage(examples=[repr((sample.example, fingerprint(sample.example)))]))
        if tally.hung:
            break
    tally.coverage.add(watched.coverage())
    return tally


def _judged_or_explained(problem: Problem, sample: Sample, timeout: float | None) -> JudgedSample:
    try:
        return judge_sample(problem, sample, timeout)
    except ValueError as error:  # The model cannot be built.
        if advice := advice_on_pairs(problem.inputs(sample.example)):
            error.args = (". ".join([str(error).rstrip("."), *advice.values()]),)
        raise


def advice_on_pairs(inputs: dict[str, Any]) -> dict[str, str]:
    """Return a sentence for each input that looks like a range, but is a constant pair."""
    return {
        name: f"{name} = {value!r} is one constant; for a range, write {name}=spt.Range({value[0]!r}, {value[1]!r})"
        for name, value in inputs.items()
        if type(value) in (tuple, list) and len(value) == 2 and all(isinstance(end, Real | str) for end in value)
    }


def _in_task_order(finished: Iterator[tuple[int, Tally]]) -> Iterator[Tally]:
    """The report is then the same whichever worker finishes first."""
    waiting, turn = {}, 0
    for index, part in finished:
        waiting[index] = part
        while turn in waiting:
            yield waiting.pop(turn)
            turn += 1


class _BudgetSpent(Exception):
    pass


def shrink(problem: Problem, tally: Tally, check: str, timeout: float | None) -> tuple[Sample, Finding]:
    """Return the simplest example found on which this check still plainly fails."""
    sample, finding = tally.failures[check]
    least = min(_KEPT_SHARE * finding.amount, PLAIN_FAILURE)
    calls, deadline = 0, time.monotonic() + _SHRINK_SECONDS
    variants = any(variant.check == check for variant in problem.variants(sample.example))

    def still_fails(candidate: Sample) -> bool:
        nonlocal sample, finding, calls
        calls += 1
        if calls > _SHRINK_CALLS or time.monotonic() > deadline:
            raise _BudgetSpent
        try:
            judgement = judge(problem, candidate.example, timeout, variants)
        except ValueError:  # The model cannot be built here, which must not cost the failure in hand.
            return False
        again = judgement.findings.get(check)
        if judgement.hung:
            raise _BudgetSpent
        if again is None or again.outcome != "failed" or again.amount < least:
            return False
        sample, finding = candidate, again
        return True

    if not tally.hung:
        with suppress(_BudgetSpent):
            for found in on_boundaries_of_small_examples(problem, tally, timeout) if sample.origin == BOUNDARY else ():
                if len(found.sample.choices) > len(sample.choices) or time.monotonic() > deadline:
                    break
                if found.judgement.hung:
                    raise _BudgetSpent
                if found.judgement.outcome == "failed" and len(source(found.sample.example)) < len(
                    source(sample.example)
                ):
                    still_fails(found.sample)
            problem.shrink(sample, still_fails)
    return sample, finding


def counterexample(problem: Problem, check: str, sample: Sample, finding: Finding) -> Counterexample:
    """Put a failure together with the optimum, or where that is not known, with a point that does better."""
    with quietly():
        optimum = problem.optimum(sample.example, finding.answer)
        if not optimum and check != "inputs_unchanged" and problem.binding(sample.example) == NO_SOLUTION:
            finding = finding._replace(message=f"{finding.message.rstrip('.')}. {_SHOULD_REFUSE}")
    amount = math.inf if math.isnan(finding.amount) else float(finding.amount)
    verdict = (check, finding.message, amount, sample.regime, problem.tolerance)
    evidence = (sample.example, finding.answer, optimum or finding.better, finding.traceback)
    return Counterexample(problem.kind, problem.name, *verdict, *evidence, finding.condition, optimum is not None)


def first_failed_check(problem: Problem, tally: Tally) -> str | None:
    """Return the check that gives the counterexample."""
    return next((check for check in problem.checks if check in tally.failures), None)


def report(
    problem: Problem,
    tally: Tally,
    seed: int | None,
    timeout: float | None,
    failure: tuple[str, Sample, Finding] | None,
    hints: Iterable[Hint] = (),
) -> Report:
    """Return the report of a run, or with no seed, of a replay. ``failure`` starts with the name of its check."""

    def counts(counter: Counter[tuple[Any, str]], keys: Iterable[Any] | None = None) -> dict[str, Counts]:
        found: dict[str, Counter[str]] = {key: Counter() for key in keys or ()}
        for (key, outcome), count in counter.items():
            found.setdefault(str(key), Counter())[outcome] += count
        return {key: Counts(**outcomes) for key, outcomes in found.items()}

    shown, hints = failure and counterexample(problem, *failure), list(hints)
    if failure and any(hint.fits for hint in hints):
        with quietly():
            judged = judge_sample(problem, failure[1], timeout)
            hints = [hint for hint in hints if hint.fits is None or hint.fits(judged)]
    samples = [one.sample for kept in (*tally.first.values(), *tally.parents.values()) for one in kept]
    suspect = next((hint.input for hint in hints if hint.input), None)
    undecided = next((Undecided.of(one) for one in tally.first.get("inconclusive", ())), None)
    has_coverage = seed is not None and "passed" in tally.first  # With no pass, there is nothing to warn against.
    warnings = list(untested_branches([pattern for pattern, _ in tally.patterns])) if has_coverage else []
    if has_coverage and not tally.failures and tally.regimes.total() > 1:
        warnings += tally.coverage.warnings()
    return Report(
        name=problem.name,
        seed=seed,
        tolerance=problem.tolerance,
        checks=counts(tally.checks, problem.checks),
        regimes=counts(tally.regimes, None if seed is None else problem.regimes()),
        worst_gap=tally.worst_gap,
        doubts=tuple(tally.doubts),
        counterexample=shown,
        test=shown.test_source(*problem.reached_by()) if shown else "",
        problem=problem.kind,
        patterns=dict(sorted(counts(tally.patterns).items(), key=lambda row: -sum(row[1]))),
        origins=counts(tally.origins),
        warnings=tuple(warnings),
        hints=tuple(hint.text for hint in hints),
        digits=tally.digits,
        completed=tuple(tally.completed),
        undecided=undecided,
        barred=tally.barred,
        _picture=Picture(problem, [failure[1]] if failure else samples, timeout, suspect),
    )
