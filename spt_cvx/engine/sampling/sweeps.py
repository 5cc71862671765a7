"""Run a formula on about a thousand inputs, and judge the few on which it does something new.

A formula is far cheaper to run than to judge. Work is counted in steps, so the seed still fixes the report.
"""

import copy
import dis
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from random import Random
from statistics import median_low
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.engine.checking import JudgedSample, judge_sample, quietly
from spt_cvx.engine.choices import Choices, float_places
from spt_cvx.engine.coverage import Arc, TooManySteps, Trace, Traced, unwatched
from spt_cvx.engine.deadline import Deadline
from spt_cvx.engine.problem import Problem, Sample
from spt_cvx.engine.sampling.backend import own_folder
from spt_cvx.engine.sampling.conditions import Conditions, Distances, Goal, meeting_new_goals
from spt_cvx.engine.sampling.draws import rebuilt, redrawn
from spt_cvx.engine.sampling.jumps import Numbers, arrays_in, pieces
from spt_cvx.engine.sampling.paths import PATHS, POINTS, Crossing
from spt_cvx.engine.source import sources_of, standing_in
from spt_cvx.support.errors import InfeasibleError
from spt_cvx.support.time_limit import Hung, limited, time_limit

SWEEP = "in a sweep"
EXAMPLES_PER_SWEEP = 50

# One sweep ends after this many steps, of about a microsecond each, or when it has crossed the ranges.
_STEPS = 90_000
_STEPS_TO_BUILD, _STEPS_PER_CHOICE = 60, 10  # What a strategy's work on one example counts as.
# Steps miss the time spent in compiled code, in another process or asleep. Only such a formula meets these limits.
_CPU_SECONDS, _VERDICTS = 0.6, 15
_GUIDED_LINES, _GUIDED_CALLS = 2, 80  # Of the search that follows the formula's conditions.
_ALWAYS_TRACED = 3  # Calls on each path, to count their steps. Tracing the rest is of use only if the code branches.
_SLOW, _ENDLESS = 10, 100  # Times the usual steps.
_MOST_JUDGED, _MOST_OF_ONE_PATH = 8, 3
_CERTAIN = 10.0  # The score of a crash, a new branch or a slow call. That of a jump is about 1 at most.


class _Suspect(NamedTuple):
    score: float
    build: Callable[[], Sample | None]


class _Spent(Exception):
    pass


class _Run(NamedTuple):
    """One call. ``events`` holds the arcs that it took, and the name of what went wrong."""

    numbers: Numbers
    events: set[Arc | str]
    steps: int


class Sweep:
    """Makes the example at one position: the first suspect that fails, or else the one that was drawn."""

    def __init__(self, problem: Problem, known: set[Arc], drawn: Sample, timeout: float | None) -> None:
        self.problem, self.formula, self.drawn, self.timeout = problem, unwatched(problem), drawn, timeout
        self.regimes, self.random = problem.regimes(), Random(f"sweep {drawn.seed} {drawn.position}")
        self.known: set[Arc | str] = set(known)
        self.usual_steps, self.spent, self.turns = _STEPS, 0, count()
        self.codes: dict[CodeType, None] = {}
        self.can_branch, self.deadline = False, Deadline(_CPU_SECONDS)

    def run(self) -> JudgedSample:
        started = time.process_time()
        outcome = judge_sample(self.problem, self.drawn, self.timeout)
        if outcome.judgement.outcome != "passed":
            return outcome
        self.deadline = Deadline(max(_CPU_SECONDS, _VERDICTS * (time.process_time() - started)))
        with quietly(), own_folder():
            suspects = sorted([*self._on_paths(), *self._at_new_goals()], key=lambda suspect: -suspect.score)
        for suspect in suspects[:_MOST_JUDGED]:
            if sample := suspect.build():
                judged = judge_sample(self.problem, sample, self.timeout)
                outcome = outcome if judged.judgement.outcome == "passed" else judged
                if judged.judgement.outcome == "failed":
                    break
        return outcome._replace(sample=outcome.sample._replace(origin=SWEEP))

    def _on_paths(self) -> Iterator[_Suspect]:
        crossing = Crossing(self.random, by_decades=self.drawn.position // len(self.regimes) % 2 == 0)
        for _ in range(PATHS):
            if self.spent > _STEPS or self.deadline.has_passed:
                return
            start = self._another() or self.drawn
            yield from self._along(crossing, start) if float_places(start.choices) else self._at_random()

    def _another(self) -> Sample | None:
        self.spent += _cost_to_build(self.drawn)
        return redrawn(self.regimes, self.drawn, next(self.turns))

    def _along(self, crossing: Crossing, start: Sample) -> Iterator[_Suspect]:
        path = crossing.path_from(self.regimes, start)
        runs = self._runs(path.examples())
        self.spent += len(path.built) * _cost_to_build(start)
        yield from (_Suspect(_CERTAIN, partial(path.sample, point)) for point in self._novel(runs))
        found = sorted(pieces([run.numbers for run in runs], self.problem.tolerance), reverse=True)
        yield from (_Suspect(piece.score, partial(path.sample, piece.point)) for piece in found[:_MOST_OF_ONE_PATH])

    def _at_random(self) -> Iterator[_Suspect]:
        """With no float to move there are no paths, but there may still be rare branches."""
        turns = [next(self.turns) for _ in range(POINTS)]
        drawn = {turn: sample.example for turn in turns if (sample := redrawn(self.regimes, self.drawn, turn))}
        self.spent += POINTS * _cost_to_build(self.drawn)
        for point in self._novel(self._runs(list(drawn.values()))):
            yield _Suspect(_CERTAIN, partial(redrawn, self.regimes, self.drawn, list(drawn)[point]))

    def _at_new_goals(self) -> Iterator[_Suspect]:
        """A jump shows a narrow branch only if a step lands in it. A condition's own numbers lead straight there."""
        conditions, calls = Conditions(sources_of(self.codes)), count()

        def measure(choices: Choices) -> Distances:
            if next(calls) >= _GUIDED_CALLS or self.deadline.has_passed:
                raise _Spent
            if sample := rebuilt(self.regimes, self.drawn, choices):
                with standing_in(conditions.codes), suppress(Exception, SystemExit, Hung), time_limit(self.timeout):
                    Traced(self.formula, Trace(_ENDLESS * self.usual_steps)).call(copy.deepcopy(sample.example))
            return conditions.distances()

        met: set[Goal] = set()
        with suppress(_Spent):
            for _ in range(_GUIDED_LINES if conditions.codes else 0):
                start = (self._another() or self.drawn).choices
                for choices in meeting_new_goals(measure, start, met, self.random):
                    yield _Suspect(_CERTAIN, partial(rebuilt, self.regimes, self.drawn, choices))

    def _runs(self, examples: list[Any]) -> list[_Run]:
        runs: list[_Run] = []

        def run_all() -> None:
            for example in examples:
                runs.append(self._call(example, is_traced=self.can_branch or len(runs) < _ALWAYS_TRACED))
                if self.deadline.has_passed:
                    break

        try:
            with time_limit(self.timeout):
                limited(run_all)
        except Hung:
            runs.append(_Run([], {"no answer in time"}, self.usual_steps))
        if runs:  # The median leaves out what happens once, such as an import.
            self.usual_steps = median_low(run.steps for run in runs if run.steps)
            self.spent += len(runs) * self.usual_steps
        return runs[: len(examples)]

    def _call(self, example: Any, is_traced: bool) -> _Run:
        trace, numbers, events = Trace(max(_STEPS, _ENDLESS * self.usual_steps)), [], set()
        try:
            numbers = arrays_in(trace.run(self.formula.call, example) if is_traced else self.formula.call(example))
        except InfeasibleError:
            pass
        except (Exception, SystemExit, TooManySteps) as error:
            events.add(type(error).__name__)
        if not trace.codes.keys() <= self.codes.keys():
            self.codes |= trace.codes
            self.can_branch = any(map(_can_branch, self.codes))
        return _Run(numbers, events | trace.arcs, trace.steps)

    def _novel(self, runs: list[_Run]) -> Iterator[int]:
        """Yield each point that is the first to take a branch, to raise an error, to be slow, or to give NaN."""
        arrays = [array for run in runs for array in run.numbers]
        all_finite = not arrays or np.isfinite(np.concatenate(arrays)).all()
        for point, run in enumerate(runs):
            if run.steps > _SLOW * self.usual_steps:
                run.events.add("slow")
            if not all_finite and not all(np.isfinite(array).all() for array in run.numbers):
                run.events.add("not finite")
            if not run.events <= self.known:
                self.known |= run.events
                yield point


def _cost_to_build(sample: Sample) -> int:
    return _STEPS_TO_BUILD + _STEPS_PER_CHOICE * len(sample.choices)


def _can_branch(code: CodeType) -> bool:
    return bool(code.co_exceptiontable) or any(one.opcode in dis.hasjrel for one in dis.get_instructions(code))
