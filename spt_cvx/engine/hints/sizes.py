"""Hints for failures that are small: the tolerance at which they pass, and any larger failure that they hide."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from spt_cvx.engine.encoding import source
from spt_cvx.engine.problem import Problem, percent
from spt_cvx.engine.survey import Hint, first_failed_check, report, survey
from spt_cvx.engine.tally import PLAIN_FAILURE, Tally

_MOST_EXAMPLES = 200  # In each run at a looser tolerance.
_FAR_LARGER = 10


class Sizes(NamedTuple):
    hints: list[Hint]
    all_small: bool


def sizes_of_failures(problem: Problem, tally: Tally, seed: int, timeout: float | None) -> Sizes:
    """A breach ends the judging of its example. So the run is repeated at tolerances that let the breach pass."""
    shown = tally.failures[first_failed_check(problem, tally) or ""][1].amount
    if not shown < PLAIN_FAILURE:
        return Sizes([], all_small=False)
    examples, looser, run, amount = min(tally.regimes.total(), _MOST_EXAMPLES), problem, tally, shown
    everything = Tally(largest=tally.largest)
    while run.failures and max(amount, looser.tolerance) < PLAIN_FAILURE:
        looser = _with_tolerance(problem, 10.0 ** (math.floor(math.log10(max(amount, looser.tolerance))) + 1))
        run = survey(looser, examples, seed, timeout, lambda _: None, workers=1)
        everything.add(Tally(largest=run.largest))
        amount = everything.largest[1].amount if everything.largest else math.inf
    hints = list(_larger(problem, everything, shown))
    all_small = amount < looser.tolerance and report(looser, run, None, timeout, None).passed
    if all_small:
        passing = f"with --tolerance {looser.tolerance:g}, a run of {examples} examples passes"
        hints.append(Hint(f"every failure is small, {percent(amount)} at most: {passing}"))
    return Sizes(hints, all_small)


def _with_tolerance(problem: Any, tolerance: float) -> Problem:
    return replace(problem, tolerance=tolerance)


def _larger(problem: Problem, tally: Tally, shown: float) -> Iterator[Hint]:
    if tally.largest and not tally.largest[1].amount < _FAR_LARGER * shown:
        sample, finding = tally.largest
        inputs = ", ".join(f"{name} = {source(value)}" for name, value in problem.inputs(sample.example).items())
        size = f", of {percent(finding.amount)}," if math.isfinite(finding.amount) else ""
        largest = f"The largest{size} is at {inputs}: {finding.message.rstrip('.')}"
        yield Hint(f"the failure shown is small, but hides larger ones. {largest}")
