"""Hints at what is wrong with a formula. The run's examples suggest each, and new ones must confirm it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count, islice
from numbers import Number
from random import Random
from typing import Any, NamedTuple, cast

import numpy as np

from spt_cvx.engine.checking import JudgedSample, Judgement, judge, judge_sample, quietly, unjudged
from spt_cvx.engine.hints.replacements import Replacement, WithReplacement, replacements
from spt_cvx.engine.patterns import Pattern
from spt_cvx.engine.problem import Malformed, Problem, Sample, Variables
from spt_cvx.engine.sampling.draws import draw_samples, rebuilt
from spt_cvx.engine.sampling.steering import varied
from spt_cvx.engine.tally import Tally

_NEW_FAILURES, _NEW_PASSES = 6, 15  # That must bear a hint out.
_MOST_TRIES = 50  # At finding them.
_SECONDS = 20.0  # Only a slow closed form meets the clock.
_SECONDS_ON_A_GUESS = 2.0  # A changed input may lie outside its range, where a search need not end.
_CHANCE = 1e-3  # That so many passes outside a pattern would be seen if the pattern did not matter.
_NEAR_ONE = 0.8
_MOST_REPLACEMENTS = 3  # Several may be one and the same slip, as 2 g is for noise / 2.
_SAME_RATIO = 1e-4
_NEGLIGIBLE = 1e-7  # An entry below this share of its variable's largest has no ratio.

_LN2 = math.log(2)
_FACTORS = {"ln 2": _LN2, "1/ln 2": 1 / _LN2, "ln 10": math.log(10), "1/ln 10": 1 / math.log(10), "1/2": 0.5}
_FACTORS |= {"sqrt(2)": 2**0.5, "1/sqrt(2)": 0.5**0.5, "pi": math.pi, "1/pi": 1 / math.pi, "e": math.e}
_FACTORS |= {"1/e": 1 / math.e, "2 pi": math.tau, "1/(2 pi)": 1 / math.tau}
_POWERS = {"{}": 1, "1/{}": -1, "sqrt({})": 0.5, "1/sqrt({})": -0.5, "{}^2": 2, "1/{}^2": -2}
_EXTENTS = {
    "is slack": {"none"},
    "binds": {"some", "all"},
    "binds in every entry": {"all"},
    "is slack in some entry": {"none", "some"},
    "binds in some entries but not all": {"some"},
}


class Hint(NamedTuple):
    text: str
    input: str | None = None  # The input that it points to.


class _OutOfTime(Exception):
    pass


def diagnose(problem: Problem, tally: Tally, seed: int, timeout: float | None) -> list[Hint]:
    """Return what can be said about the failures of a run, beyond one counterexample."""
    diagnosis = _Diagnosis(problem, tally, seed, timeout)
    hints: list[Hint] = []
    kinds = (diagnosis.patterns, diagnosis.factors, diagnosis.special_inputs, diagnosis.replaced_inputs)
    with quietly(), suppress(_OutOfTime):
        for kind in () if tally.hung else kinds:
            hints += islice(kind(), 1)
    return hints


class _Diagnosis:
    def __init__(self, problem: Problem, tally: Tally, seed: int, timeout: float | None) -> None:
        self.problem, self.tally, self.seed, self.timeout = problem, tally, seed, timeout
        self.failures, self.passes = tally.first["failed"], tally.first.get("passed", [])
        self.positions, self.random = count(tally.regimes.total()), Random(f"diagnosis {seed}")
        self.deadline = time.monotonic() + _SECONDS
        self.guess_timeout = min(timeout or math.inf, _SECONDS_ON_A_GUESS)
        self.optima: dict[int, Variables] = {}

    def _check_time(self, judgement: Judgement | None = None) -> None:
        if time.monotonic() > self.deadline or (judgement and judgement.hung):
            raise _OutOfTime

    def _new(self, near: list[JudgedSample], drawn_too: bool) -> Iterator[JudgedSample]:
        """Yield examples that the run did not have: near these, and if asked, every other one from anywhere."""
        regimes, seen = self.problem.regimes(), {one.sample.choices for one in near}
        for turn in range(_MOST_TRIES):
            sample: Sample | None
            if (drawn_too and turn % 2 == 0) or not self.problem.steerable:
                sample = draw_samples(regimes, self.seed, range(position := next(self.positions), position + 1))[0]
            else:
                parent = self.random.choice(near).sample
                sample = rebuilt(regimes, parent, varied(parent.choices, self.random))
            if sample and sample.choices not in seen:
                seen.add(sample.choices)
                with suppress(ValueError):  # The model cannot be built here.
                    new = judge_sample(self.problem, sample, self.timeout)
                    self._check_time(new.judgement)
                    yield new

    @cached_property
    def new_failures(self) -> list[JudgedSample]:
        """Enough to confirm a hint, or none."""
        failing = (one for one in self._new(self.failures, drawn_too=True) if one.judgement.outcome == "failed")
        found = list(islice(failing, _NEW_FAILURES))
        return found if len(found) == _NEW_FAILURES else []

    def _confirmed(self, holds: Callable[[JudgedSample], bool]) -> bool:
        return all(map(holds, self.failures[:2])) and bool(self.new_failures) and all(map(holds, self.new_failures))

    def _optimum(self, one: JudgedSample) -> Variables:
        if id(one) not in self.optima:
            self._check_time()
            self.optima[id(one)] = self.problem.optimum(one.sample.example, one.judgement.answer) or {}
        return self.optima[id(one)]

    def patterns(self) -> Iterator[Hint]:
        """Yield conditions on the binding constraints that every failure meets, the narrowest first."""
        counts = self.tally.patterns
        failing = [pattern for pattern, outcome in counts if outcome == "failed"]
        conditions = {words: holds for words, holds in _conditions(failing) if all(map(holds, failing))}
        outside = {
            words: sum(n for (pattern, outcome), n in counts.items() if outcome == "passed" and not holds(pattern))
            for words, holds in conditions.items()
        }
        for words in sorted(filter(outside.get, conditions), key=lambda words: -outside[words])[:2]:
            holds, failed = conditions[words], sum(counts[pattern, "failed"] for pattern in failing)
            if (1 - failed / (counts.total() - outside[words])) ** (outside[words] + _NEW_PASSES) > _CHANCE:
                continue
            near = [one for (_, pattern), kept in self.tally.parents.items() if not holds(pattern) for one in kept]
            judged = (one.judgement for one in (self._new(near, drawn_too=False) if near else ()))
            elsewhere = (one.outcome for one in judged if one.binding and not holds(one.binding.pattern))
            if list(islice(elsewhere, _NEW_PASSES)) != ["passed"] * _NEW_PASSES or not self.new_failures:
                continue
            if all(holds(one.judgement.binding.pattern) for one in self.new_failures if one.judgement.binding):
                yield Hint(f"fails only where {words}: {_NEW_PASSES} new examples elsewhere all passed")

    def factors(self) -> Iterator[Hint]:
        """Yield each variable that is the optimum times a constant, or times a power of an input."""

        def ratio(one: JudgedSample, variable: str, name: str | None, power: float) -> float:
            answer, inputs = one.judgement.answer or {}, self._numeric_inputs(one)
            if variable not in answer or variable not in self._optimum(one) or (name and name not in inputs):
                return math.nan
            factor = np.asarray(inputs[name], dtype=float) ** power if name else np.ones(())
            if factor.shape not in ((), answer[variable].shape):
                return math.nan
            return _common_ratio(answer[variable], self._optimum(one)[variable] * factor)

        first = self.failures[0]
        forms = [(name, form, power) for name in self._numeric_inputs(first) for form, power in _POWERS.items()]
        for variable in first.judgement.answer or ():
            for name, form, power in [(None, "", 0), *forms]:
                constant = ratio(first, variable, name, power)
                if not abs(constant) > 0 or (name is None and math.isclose(constant, 1, rel_tol=10 * _SAME_RATIO)):
                    continue

                def holds(one: JudgedSample, key: Any = (variable, name, power), constant: float = constant) -> bool:
                    return math.isclose(ratio(one, *key), constant, rel_tol=_SAME_RATIO)

                if self._confirmed(holds):
                    answered = [one for one in self.passes if np.any((one.judgement.answer or {}).get(variable, 0))]
                    when = ("is always", "") if all(map(holds, answered)) else ("is", ", wherever the formula fails")
                    factor = f"{_named(constant)} {form.format(f'`{name}`')}".strip()
                    factor = factor.removeprefix("1 ") if name else factor
                    yield Hint(f"`{variable}` {when[0]} {factor} times the optimum{when[1]}", name)

    def special_inputs(self) -> Iterator[Hint]:
        """Yield the inputs that mend every failure when they are 1, or the same for all users."""
        inputs, evidence = self._numeric_inputs(self.failures[0]), f"that mended each of {_NEW_FAILURES} new failures"
        for name in inputs:
            if self._confirmed(self._passes_with(name, np.ones_like)):
                # Otherwise 1 is only a value at which another branch takes over.
                near_one = self._passes_with(name, lambda value: np.full(np.shape(value), _NEAR_ONE), "failed")
                if sum(map(near_one, self.new_failures)) > _NEW_FAILURES / 2:
                    scope = "in the cases that fail, it is " * bool(self.passes)
                    yield Hint(f"{scope}right only where `{name}` = 1: {evidence}, and {_NEAR_ONE} did not", name)
        for name in (name for name, value in inputs.items() if np.ndim(value) == 1):
            if self._confirmed(self._passes_with(name, lambda value: np.full_like(value, value.flat[0]))):
                yield Hint(f"right where all entries of `{name}` are equal: {evidence}", name)

    def replaced_inputs(self) -> Iterator[Hint]:
        """Yield the replacements of one input that mend the formula everywhere. They point to the wrong term."""
        first = self.failures[0]
        inputs = self._numeric_inputs(first, "fic")
        guesses = (one for one in replacements(inputs) if one.keeps_sense(inputs)) if self._optimum(first) else ()
        found = list(islice(filter(self._mends, guesses), _MOST_REPLACEMENTS))
        if found:
            ways = ", or ".join(f"`{one.name}` by `{one.text}`" for one in found)
            evidence = f"it then passed {len(self.new_failures) + len(self.new_examples)} new examples"
            yield Hint(f"the formula is right if you replace {ways}: {evidence}", found[0].name)

    @cached_property
    def new_examples(self) -> list[JudgedSample]:
        near = [one for kept in self.tally.parents.values() for one in kept] or self.failures
        return list(islice(self._new(near, drawn_too=True), _NEW_PASSES))

    def _mends(self, replacement: Replacement) -> bool:
        replaced, first = cast(Problem, WithReplacement(self.problem, replacement)), self.failures[0]
        example = first.sample.example
        self._check_time()
        try:  # Most guesses end here, for one call of the formula.
            answer = self.problem.read(example, unjudged(replaced, example, self.guess_timeout))
        except Malformed:
            return False
        if not all(_agree(value, self._optimum(first)[name]) for name, value in answer.items()):
            return False

        def passes(one: JudgedSample) -> bool:
            judgement = judge(replaced, one.sample.example, self.guess_timeout, variants=False)
            self._check_time(judgement)
            return judgement.outcome == "passed"

        return self._confirmed(passes) and all(map(passes, self.new_examples))

    def _numeric_inputs(self, one: JudgedSample, kinds: str = "fi") -> dict[str, Any]:
        inputs = self.problem.inputs(one.sample.example).items()
        arrays: dict[str, Any] = {name: value for name, value in inputs if isinstance(value, Number | np.ndarray)}
        return {
            name: value for name, value in arrays.items() if np.asarray(value).dtype.kind in kinds and np.size(value)
        }

    def _passes_with(
        self, name: str, change: Callable[[Any], Any], outcome: str = "passed"
    ) -> Callable[[JudgedSample], bool]:
        def holds(one: JudgedSample) -> bool:
            try:
                value = change(np.asarray(self._numeric_inputs(one)[name]))
                example = self.problem.with_input(one.sample.example, name, value if value.ndim else value.item())
                judgement = judge(self.problem, example, self.guess_timeout, variants=False)
            except (KeyError, ValueError):  # The value may lie outside what the problem allows.
                return False
            self._check_time(judgement)
            return judgement.outcome == outcome and judgement.answer is not None

        return holds


def _conditions(patterns: list[Pattern]) -> Iterator[tuple[str, Callable[[Pattern], bool]]]:
    if patterns:
        yield "there is no solution", lambda pattern: not pattern.solvable
        yield "there is a solution", lambda pattern: pattern.solvable
    for name in dict.fromkeys(name for pattern in patterns for name, _ in pattern.extents):
        for words, extents in _EXTENTS.items():

            def holds(pattern: Pattern, name: str = name, extents: set[str] = extents) -> bool:
                return dict(pattern.extents).get(name) in extents

            yield f"`{name}` {words}", holds


def _common_ratio(answer: Any, optimum: Any) -> float:
    """Return the real number that takes the optimum to the answer in every entry, or NaN."""
    ratio = float(np.real(np.vdot(optimum, answer) / np.vdot(optimum, optimum)))
    return ratio if _agree(answer, ratio * optimum) else math.nan


def _agree(one: Any, other: Any) -> bool:
    return bool(np.all(abs(one - other) <= _SAME_RATIO * abs(one) + _NEGLIGIBLE * np.max(abs(one), initial=0)))


def _named(factor: float) -> str:
    names = (name for name, value in _FACTORS.items() if math.isclose(abs(factor), value, rel_tol=_SAME_RATIO))
    return "-" * (factor < 0) + next(names, f"{abs(factor):.4g}")
