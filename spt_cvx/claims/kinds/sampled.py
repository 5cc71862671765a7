"""What the claims about numeric functions share. No solver is needed, so each example starts a search."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from random import Random
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.claims.claim import Strategy
from spt_cvx.claims.inputs import Inputs, Range
from spt_cvx.claims.kinds.box import Box, Entry, Point, at, entries_of
from spt_cvx.claims.kinds.evaluations import Broken, Evaluations, Spent, numbers_inside
from spt_cvx.claims.kinds.rounding import Rounding
from spt_cvx.claims.problem import Stated, StatementProblem, check_keywords
from spt_cvx.engine.checking import judge_sample
from spt_cvx.engine.encoding import source
from spt_cvx.engine.hints.diagnosis import Hint
from spt_cvx.engine.problem import PASSED, Finding, Sample, Variables, checks_of_call
from spt_cvx.engine.report import Report
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.engine.tally import PLAIN_FAILURE, Tally
from spt_cvx.support.numerals import rounded
from spt_cvx.support.time_limit import Hung

SEARCHED = "by a search"
_ULPS = 8 * float(np.finfo(float).eps)  # No comparison of computed values is finer than this share of them.
# A solver's error drifts smoothly, so no measure of rounding sees it. It may be this share of the tolerance.
_DRIFT = 1e-3

# The search from one example ends at whichever comes first. Only a slow function meets the clock.
_EVALUATIONS, _SECONDS = 200, 0.05
_MOST_CANDIDATES = 400  # Where there are few points to try, most cost no new evaluation.
_EXAMPLES_FOR_A_HINT, _SECONDS_FOR_HINTS, _MOST_HINTS = 30, 10.0, 2
_OFTEN = 1 / 3  # With this share of failures, so many new examples do not all pass by chance.
_ROUNDS_OF_SHRINKING = 2
_DRAWN_AT_ONCE = 30
_UNTESTED = "the example lies outside the domain"
_OF_THE_CALL = checks_of_call("", finite=True)


class Comparison(NamedTuple):
    """An inequality between values of the user's functions, at the entry where it comes closest to failing.

    Attributes:
        excess: by how much it fails. Negative where it holds.
        magnitude: the largest of the values compared.
        change: how much the function changes between the points compared, or None at a single point.
        values: the field of the claim that holds each function compared, with its point.
        words: makes the message.
    """

    check: str
    excess: float
    magnitude: float
    change: float | None
    entry: tuple[int, ...]
    values: list[tuple[str, Point]]
    words: Callable[[], str]

    @property
    def closeness(self) -> float:
        return self.excess / self.magnitude if self.magnitude else 0.0


def worst_entry(excesses: Any, magnitudes: Any) -> tuple[int, ...]:
    """Return the place of the largest excess, each taken as a share of its magnitude."""
    if not np.ndim(excesses):
        return ()
    place = np.argmax(excesses / np.where(magnitudes, magnitudes, 1))
    return tuple(map(int, np.unravel_index(place, excesses.shape)))


class SampledProblem(StatementProblem[Stated]):
    """A subclass says where an example evaluates the functions, what it compares, and which examples to try next."""

    steerable = False
    _reported = 0  # The evaluations that earlier findings have counted.

    def _needs(self, example: Point) -> dict[str, tuple[str, Point]]:
        """Return by a title each value that judging needs: the field that holds its function, and its point."""
        raise NotImplementedError

    def _comparisons(self, example: Point, values: Variables) -> list[Comparison]:
        """Return what can be compared. ``values`` lacks those outside the domain."""
        raise NotImplementedError

    def _candidates(self, example: Point, box: Box, random: Random) -> Iterator[Point]:
        """Yield examples that may fail, without end."""
        raise NotImplementedError

    def _example_at(self, point: Point) -> Point:
        """Return an example that evaluates the functions at this point."""
        return point

    def _alternatives(self, failure: Point) -> Iterator[tuple[str, Stated]]:
        """Yield claims that may have been meant, each with the words for it."""
        raise NotImplementedError

    @cached_property
    def _boxes(self) -> dict[str, Box]:
        return {name: Box(strategy) for name, strategy in self.claim.regimes.items()}

    @cached_property
    def _evaluations(self) -> Evaluations:
        return Evaluations(self.claim)

    def _box_around(self, example: Point) -> Box:
        return next((box for box in self._boxes.values() if box.holds(example)), None) or Box()

    def prepare(self, example: Any) -> None:
        if not isinstance(example, dict):
            kind = type(self.claim).__name__
            raise ValueError(f"a {kind} gives its functions keywords, so each example must be a dict; use spt.inputs")
        for field, point in self._needs(example).values():
            if function := self._evaluations.functions.get(field):
                check_keywords(field, function, point)

    def call(self, example: Point) -> dict[str, object]:
        return {title: self._evaluations.returned(*need) for title, need in self._needs(example).items()}

    def read(self, example: Point, returned: Any) -> Variables:
        values = {title: numbers_inside(title, one) for title, one in returned.items()}
        return {title: one for title, one in values.items() if one is not None}

    def judge_answer(self, example: Point, answer: Variables) -> dict[str, Finding]:
        findings = {one.check: self._finding(one, example) for one in self._comparisons(example, answer)}
        check, first = next(iter(findings.items()), (list(self.checks)[-1], PASSED._replace(untested=_UNTESTED)))
        evaluations, self._reported = self._evaluations.count - self._reported, self._evaluations.count
        return findings | {check: first._replace(evaluations=evaluations)}

    def _finding(self, one: Comparison, example: Point) -> Finding:
        """An excess counts if it is beyond the tolerance, and beyond the functions' own rounding."""
        excess = one.excess - self.tolerance * (one.change or 0)
        if excess <= _ULPS * one.magnitude:
            return PASSED
        box = self._box_around(example)
        functions = [(partial(self._evaluations.entry, field, one.entry), point) for field, point in one.values]
        roundings = [Rounding(function, point, box) for function, point in functions]
        reach = max(rounding.reach for rounding in roundings)
        size = min(one.magnitude, reach or math.inf)  # So an added constant hides nothing.
        if excess <= self.tolerance * size * (1 if one.change is None else _DRIFT):
            return PASSED
        if any(rounding.explains(one.excess) for rounding in roundings):
            return PASSED
        return Finding("failed", one.words(), one.excess / size)

    def _compared(self, example: Point) -> list[Comparison]:
        values = {title: self._evaluations.value(*need) for title, need in self._needs(example).items()}
        return self._comparisons(example, {title: value for title, value in values.items() if value is not None})

    def _closeness(self, example: Point) -> float:
        return max((one.closeness for one in self._compared(example)), default=-math.inf)

    def search(self, sample: Sample) -> Sample:
        """Return the worst example that a search from this one finds, or this one if none fails."""
        if not sample.choices:  # It was given, and not drawn.
            return sample
        self.prepare(sample.example)
        self._evaluations.remembered.clear()
        self._reported, worst = self._evaluations.count, sample.example
        try:
            for worse in self._ever_worse(sample):
                worst = worse
        except Spent:
            pass
        except (Broken, Hung):
            worst = self._example_at(self._evaluations.last_point)
        if worst is sample.example or source(worst) == source(sample.example):
            return sample
        return sample._replace(example=worst, choices=(), origin=SEARCHED)

    def _ever_worse(self, sample: Sample) -> Iterator[Point]:
        """Any example that can be judged counts as worse than one outside the domain."""
        random, box = Random(f"search {sample.seed} {sample.position}"), self._boxes[sample.regime]
        limits = self._evaluations.limits_after(_EVALUATIONS, _SECONDS)
        candidates = self._candidates(sample.example, box, random) if box.ranges else self._drawn(sample, random)
        worst, example, comparisons = -1.0, sample.example, self._compared(sample.example)
        for _ in range(_MOST_CANDIDATES):
            # A suspicion is always followed up, whatever that costs.
            amount = max((self._finding(one, example).amount for one in comparisons), default=-1.0)
            if amount > worst:
                worst = amount
                yield example
            if worst >= PLAIN_FAILURE:
                return
            with self._evaluations.within(limits):
                example = next(candidates)
                comparisons = self._compared(example)

    def _drawn(self, sample: Sample, random: Random) -> Iterator[Point]:
        """Where no range is known, only the strategy can say which points there are."""
        regimes = {sample.regime: self.regimes()[sample.regime]}
        while True:
            for one in draw_samples(regimes, random.randrange(1 << 32), range(_DRAWN_AT_ONCE)):
                yield from self._variations(one.example, random)

    def _variations(self, example: Point, random: Random) -> Iterable[Point]:
        """Return the examples to try for one that was drawn, where no range is known."""
        return [example]

    def _climb(self, example: Point, box: Box, entries: list[Entry], random: Random, steps: int) -> Iterator[Point]:
        """Yield random steps in these entries, and go on from each that comes closer to failing."""
        closest = self._closeness(example)
        for _ in range(steps if entries else 0):
            yield (candidate := box.nudged(example, entries, random))
            if (closeness := self._closeness(candidate)) >= closest:
                example, closest = candidate, closeness

    def shrink(self, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        """Leave out users, and then round numbers. A search has moved the example, so it has no choices to edit."""
        if sample.choices:
            return super().shrink(sample, still_fails)
        box, best = Box(self.regimes()[sample.regime][0]), sample.example

        def accepts(example: Point) -> bool:
            nonlocal best
            if is_accepted := still_fails(sample._replace(example=example)):
                best = example
            return is_accepted

        for _ in range(_ROUNDS_OF_SHRINKING):
            while any(map(accepts, box.with_fewer_users(best))):
                pass
            for entry in entries_of(best, box.ranges):
                any(map(accepts, box.with_rounder(best, entry)))
            any(map(accepts, self._plainer(best)))
        return None

    def _plainer(self, example: Point) -> Iterable[Point]:
        """Return examples that are simpler in what no range covers."""
        return ()

    def hints(self, tally: Tally, seed: int, timeout: float | None) -> list[Hint]:
        """Say which claims like this one hold on new examples."""
        failures = [sample for check, (sample, _) in tally.failures.items() if check not in _OF_THE_CALL]
        failed = sum(count for (_, outcome), count in tally.regimes.items() if outcome == "failed")
        if not failures or tally.hung or failed < _OFTEN * tally.regimes.total():
            return []
        deadline, hints = time.monotonic() + _SECONDS_FOR_HINTS, list[Hint]()
        with suppress(Broken):
            for words, claim in self._alternatives(failures[0].example):
                other = replace(self, claim=claim)  # type: ignore[arg-type]
                for sample in draw_samples(other.regimes(), seed + 1, range(_EXAMPLES_FOR_A_HINT)):
                    if time.monotonic() > deadline or len(hints) == _MOST_HINTS:
                        return hints
                    judgement = judge_sample(other, sample, timeout).judgement
                    if judgement.outcome != "passed" or any(one.untested for one in judgement.findings.values()):
                        break
                else:
                    hints.append(Hint(f"{words}: a search from {_EXAMPLES_FOR_A_HINT} new examples found no failure"))
        return hints

    def _narrowed(self, strategy: Strategy) -> Iterator[tuple[str, Inputs]]:
        """Yield the inputs with one of them kept to half of its range."""
        if not isinstance(strategy, Inputs):
            return
        for name, one in Box(strategy).ranges.items():
            if one.low < (middle := rounded(at(one, 0.5), 1)) < one.high:
                shown = f"|{name}|" if one.complex else name
                for relation, ends in (("<=", (one.low, middle)), (">=", (middle, one.high))):
                    half = Range(*ends, one.shape, complex=one.complex, integer=one.integer)
                    yield f"`{shown}` {relation} {middle:g}", Inputs(strategy.named | {name: half}, strategy.sizes)

    def explained(self, report: Report, tally: Tally) -> Report:
        sampled = (
            f"This is sampling, not a proof: {tally.evaluations:,} evaluations were made in a search for the worst "
            f"violation. One counts if it is above a relative {self.tolerance:g}, and above their rounding."
        )
        return replace(report, proved=sampled, sampled=True)
