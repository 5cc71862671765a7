"""The examples that a hint must fit: those of the run, which suggest it, and new ones, which confirm it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count, islice
from numbers import Number
from random import Random
from typing import Any, cast

import numpy as np

from spt_cvx.engine.checking import JudgedSample, Judgement, judge, judge_sample, unjudged
from spt_cvx.engine.choices import Choices, edited, float_places
from spt_cvx.engine.coverage import Trace, Traced
from spt_cvx.engine.deadline import Deadline
from spt_cvx.engine.problem import Malformed, Problem, Sample, Variables
from spt_cvx.engine.sampling.draws import draw_samples, rebuilt
from spt_cvx.engine.sampling.steering import BOUNDARY, on_boundaries_of_small_examples, varied
from spt_cvx.engine.tally import Tally

NEW_FAILURES, NEW_PASSES = 6, 15  # That must bear a hint out.
SAME_RATIO = 1e-4
_MOST_TRIES = 50  # At finding them.
_NEGLIGIBLE = 1e-7  # An entry below this share of its variable's largest has no ratio.
_NUDGE = 1e-5  # Relative: a move that keeps an example inside a narrow fault.
# A guess may start a search that never ends. It may take this many times the formula's own steps, and some more.
_TIMES_THE_STEPS, _SPARE_STEPS = 20, 5000
# Every search here is bounded by counts. These are for a formula or a model that is slow, and for compiled code.
_CPU_SECONDS, _SECONDS_ON_A_GUESS = 20.0, 5.0


class OutOfTime(Exception):
    pass


class Evidence:
    """New examples are judged when a hint first asks for them."""

    def __init__(self, problem: Problem, tally: Tally, seed: int, timeout: float | None) -> None:
        self.problem, self.tally, self.seed, self.timeout = problem, tally, seed, timeout
        self.failures, self.passes = tally.first["failed"], tally.first.get("passed", [])
        self.positions, self.random = count(tally.regimes.total()), Random(f"diagnosis {seed}")
        self.deadline = Deadline(_CPU_SECONDS)
        self.guess_timeout = min(timeout or math.inf, _SECONDS_ON_A_GUESS)
        self._optima: dict[int, tuple[JudgedSample, Variables]] = {}
        self._steps: dict[int, tuple[Any, int]] = {}
        self.steps = 0  # That guesses have taken.

    def check_time(self) -> None:
        if self.deadline.has_passed:
            raise OutOfTime

    def new(self, near: list[JudgedSample], drawn_too: bool) -> Iterator[JudgedSample]:
        """Yield examples that the run did not have: near these, and if asked, every other one from anywhere."""
        regimes = self.problem.regimes()

        def sample(turn: int) -> Sample | None:
            if (drawn_too and turn % 2 == 0) or not self.problem.steerable:
                return draw_samples(regimes, self.seed, range(position := next(self.positions), position + 1))[0]
            parent = self.random.choice(near).sample
            return rebuilt(regimes, parent, varied(parent.choices, self.random))

        return self._judged(map(sample, range(_MOST_TRIES)), near)

    def _judged(self, samples: Iterator[Sample | None], old: list[JudgedSample]) -> Iterator[JudgedSample]:
        seen = {one.sample.choices for one in old}
        for sample in samples:
            if sample and sample.choices not in seen:
                seen.add(sample.choices)
                self.check_time()
                with suppress(ValueError):  # The model cannot be built here.
                    new = judge_sample(self.problem, sample, self.timeout)
                    if new.judgement.hung:
                        raise OutOfTime
                    yield new

    @cached_property
    def new_failures(self) -> list[JudgedSample]:
        """Enough to confirm a hint, or none."""
        found = _first_failures(self.new(self.failures, drawn_too=True))
        return found if len(found) == NEW_FAILURES else []

    @cached_property
    def close_failures(self) -> list[JudgedSample]:
        """New failures of a fault that few inputs show. They are too alike to confirm a hint about the inputs."""
        if self.new_failures or not self.problem.steerable:
            return self.new_failures
        if self.failures[0].sample.origin == BOUNDARY:
            searches = on_boundaries_of_small_examples(self.problem, self.tally, self.timeout)
            return _first_failures(islice(searches, _MOST_TRIES // 2))
        parents = (self.random.choice(self.failures).sample for _ in range(_MOST_TRIES))
        regimes = self.problem.regimes()
        samples = (rebuilt(regimes, one, self._nudged(one.choices, turn % 2)) for turn, one in enumerate(parents))
        return _first_failures(self._judged(samples, self.failures))

    def _nudged(self, choices: Choices, redraws: int) -> Choices:
        """Move every float a little and by one factor, which keeps ties, and draw some anew."""
        places, factor = float_places(choices), 1 + _NUDGE * self.random.uniform(-1, 1)
        values = {place: choices[place].domain.clipped(choices[place].value * factor) for place in places}
        for place in self.random.sample(places, min(redraws, len(places))):
            values[place] = choices[place].domain.draw(self.random)
        return edited(choices, values)

    @cached_property
    def new_examples(self) -> list[JudgedSample]:
        near = [one for kept in self.tally.parents.values() for one in kept] or self.failures
        return list(islice(self.new(near, drawn_too=True), NEW_PASSES))

    def confirms(self, holds: Callable[[JudgedSample], bool]) -> bool:
        """Return whether something holds of the run's failures and of new ones."""
        self.check_time()
        return all(map(holds, self.failures)) and bool(self.new_failures) and all(map(holds, self.new_failures))

    def optimum(self, one: JudgedSample) -> Variables:
        if id(one) not in self._optima:
            self._optima[id(one)] = one, self.problem.optimum(one.sample.example, one.judgement.answer) or {}
        return self._optima[id(one)][1]

    def numeric_inputs(self, one: JudgedSample, kinds: str = "fi") -> dict[str, Any]:
        inputs = self.problem.inputs(one.sample.example).items()
        arrays: dict[str, Any] = {name: value for name, value in inputs if isinstance(value, Number | np.ndarray)}
        return {
            name: value for name, value in arrays.items() if np.asarray(value).dtype.kind in kinds and np.size(value)
        }

    def traced(self, one: JudgedSample, trace: Trace) -> Trace:
        """Return the trace, after it has followed the formula on this example."""
        unjudged(cast(Problem, Traced(self.problem, trace)), one.sample.example, self.timeout)
        return trace

    def _limited(self, guess: Problem, example: Any) -> Traced:
        """The limit is set by the formula's own steps on the same example."""
        if id(example) not in self._steps:
            own = Trace()
            unjudged(cast(Problem, Traced(self.problem, own)), example, self.timeout)
            self._steps[id(example)] = example, own.steps
        return Traced(guess, Trace(_TIMES_THE_STEPS * self._steps[id(example)][1] + _SPARE_STEPS))

    def answer_of(self, guess: Problem, one: JudgedSample) -> Variables | None:
        """Return what a guess at the formula gives, without judging it. Most guesses end here."""
        limited, example = self._limited(guess, one.sample.example), one.sample.example
        returned = unjudged(cast(Problem, limited), example, self.guess_timeout)
        self.steps += limited.trace.steps
        with suppress(Malformed):
            return None if returned is None else self.problem.read(example, returned)
        return None

    def judged(self, guess: Problem, one: JudgedSample, example: Any = None) -> Judgement:
        """Judge a guess at the formula on a sample, or on a changed copy of its example."""
        limited = cast(Problem, self._limited(guess, one.sample.example))
        return judge(limited, one.sample.example if example is None else example, self.guess_timeout, variants=False)

    def is_mended(self, guess: Problem, one: JudgedSample) -> bool:
        return self.judged(guess, one).outcome == "passed"

    def spoils_nothing(self, guess: Problem) -> bool:
        """Return whether a guess passes every new example, bar any on which neither it nor the formula is decided."""
        return all(
            self.judged(guess, one).outcome in {"passed", one.judgement.outcome} - {"failed"}
            for one in self.new_examples
        )


def _first_failures(judged: Iterator[JudgedSample]) -> list[JudgedSample]:
    return list(islice((one for one in judged if one.judgement.outcome == "failed"), NEW_FAILURES))


def agree(one: Any, other: Any) -> bool:
    return bool(np.all(abs(one - other) <= SAME_RATIO * abs(one) + _NEGLIGIBLE * np.max(abs(one), initial=0)))
