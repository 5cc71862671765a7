"""Hints that treat the formula as a black box: a factor in its answer, and the inputs that mend it."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, cast

import numpy as np

from spt_cvx.engine.checking import JudgedSample, Judgement
from spt_cvx.engine.hints.evidence import NEW_FAILURES, SAME_RATIO, Evidence, agree
from spt_cvx.engine.hints.replacements import Replacement, WithReplacement, replacements
from spt_cvx.engine.problem import Problem
from spt_cvx.engine.survey import Hint, advice_on_pairs

_NEAR_ONE = {"f": 0.8, "i": 2}  # For floats and for whole numbers.
_MOST_REPLACEMENTS = 3  # Several may be one and the same slip, as 2 g is for noise / 2.

_LN2 = math.log(2)
_FACTORS = {"ln 2": _LN2, "1/ln 2": 1 / _LN2, "ln 10": math.log(10), "1/ln 10": 1 / math.log(10), "1/2": 0.5}
_FACTORS |= {"sqrt(2)": 2**0.5, "1/sqrt(2)": 0.5**0.5, "pi": math.pi, "1/pi": 1 / math.pi, "e": math.e}
_FACTORS |= {"1/e": 1 / math.e, "2 pi": math.tau, "1/(2 pi)": 1 / math.tau}
_POWERS = {"{}": 1, "1/{}": -1, "sqrt({})": 0.5, "1/sqrt({})": -0.5, "{}^2": 2, "1/{}^2": -2}


def ranges_as_pairs(evidence: Evidence) -> Iterator[Hint]:
    """Yield the pairs that are the same in every failure, if the formula gives an answer only without them."""
    problem, first = evidence.problem, evidence.failures[0]
    inputs = [problem.inputs(one.sample.example) for one in evidence.failures]
    advice = advice_on_pairs(inputs[0])
    advice = {name: text for name, text in advice.items() if all(one.get(name) == inputs[0][name] for one in inputs)}
    ends = {name: 1.0 if isinstance(inputs[0][name][0], str) else inputs[0][name][0] for name in advice}
    judgement = _judged_with(evidence, first, ends) if advice else None
    if judgement and judgement.answer and (judgement.outcome == "passed" or not first.judgement.answer):
        yield Hint(". ".join(advice.values()))


def factors(evidence: Evidence) -> Iterator[Hint]:
    """Yield each variable that is the optimum times a constant, or times a power of an input."""

    def ratio(one: JudgedSample, variable: str, name: str | None, power: float) -> float:
        answer, inputs = one.judgement.answer or {}, evidence.numeric_inputs(one)
        if variable not in answer or variable not in evidence.optimum(one) or (name and name not in inputs):
            return math.nan
        factor = np.asarray(inputs[name], dtype=float) ** power if name else np.ones(())
        if factor.shape not in ((), answer[variable].shape):
            return math.nan
        return _common_ratio(answer[variable], evidence.optimum(one)[variable] * factor)

    first = evidence.failures[0]
    forms = [(name, form, power) for name in evidence.numeric_inputs(first) for form, power in _POWERS.items()]
    for variable in first.judgement.answer or ():
        for name, form, power in [(None, "", 0), *forms]:
            constant = ratio(first, variable, name, power)
            if not abs(constant) > 0 or (name is None and math.isclose(constant, 1, rel_tol=10 * SAME_RATIO)):
                continue

            def fits(one: JudgedSample, key: Any = (variable, name, power), constant: float = constant) -> bool:
                return math.isclose(ratio(one, *key), constant, rel_tol=SAME_RATIO)

            if evidence.confirms(fits):
                answered = [one for one in evidence.passes if np.any((one.judgement.answer or {}).get(variable, 0))]
                when = ("is always", "") if all(map(fits, answered)) else ("is", ", wherever the formula fails")
                factor = f"{named_factor(constant)} {form.format(f'`{name}`')}".strip()
                factor = factor.removeprefix("1 ") if name else factor
                yield Hint(f"`{variable}` {when[0]} {factor} times the optimum{when[1]}", name, fits)


def special_inputs(evidence: Evidence) -> Iterator[Hint]:
    """Yield the inputs that mend every failure when they are 1, or the same for all users."""
    inputs, mended = evidence.numeric_inputs(evidence.failures[0]), f"that mended each of {NEW_FAILURES} new failures"
    for name, value in inputs.items():
        if evidence.confirms(fits := _ends_with(evidence, name, np.ones_like, "passed")):
            # Otherwise 1 is only a value at which another branch takes over.
            other = _NEAR_ONE[np.asarray(value).dtype.kind]
            near_one = _ends_with(evidence, name, partial(np.full_like, fill_value=other), "failed")
            if sum(map(near_one, evidence.new_failures)) > NEW_FAILURES / 2:
                scope = "in the cases that fail, it is " if evidence.passes else ""
                yield Hint(f"{scope}right only where `{name}` = 1: {mended}, and {other} did not", name, fits)
    for name in (name for name, value in inputs.items() if np.ndim(value) == 1):
        fits = _ends_with(evidence, name, lambda value: np.full_like(value, value.flat[0]), "passed")
        if evidence.confirms(fits):
            yield Hint(f"right where all entries of `{name}` are equal: {mended}", name, fits)


def replaced_inputs(evidence: Evidence) -> Iterator[Hint]:
    """Yield the replacements of one input that mend the formula everywhere. They point to the wrong term."""
    first = evidence.failures[0]
    inputs = evidence.numeric_inputs(first, "fic")

    def replaced(replacement: Replacement) -> Problem:
        return cast(Problem, WithReplacement(evidence.problem, replacement))

    def is_right_there(replacement: Replacement, one: JudgedSample) -> bool:
        """Then the replacement changes no optimum, and only helps rounding or an iteration's tolerance."""
        value = replacement.value(evidence.problem.inputs(one.sample.example))
        judgement = _judged_with(evidence, one, {replacement.name: value})
        return judgement is not None and judgement.outcome == "passed"

    def mends(replacement: Replacement) -> bool:
        evidence.check_time()
        guess = replaced(replacement)
        answer = evidence.answer_of(guess, first)
        if not answer or not all(agree(value, evidence.optimum(first)[name]) for name, value in answer.items()):
            return False
        if not evidence.confirms(partial(evidence.is_mended, guess)) or not evidence.spoils_nothing(guess):
            return False
        return not all(is_right_there(replacement, one) for one in evidence.new_failures)

    guesses = (one for one in replacements(inputs) if one.keeps_sense(inputs)) if evidence.optimum(first) else ()
    if found := list(islice(filter(mends, guesses), _MOST_REPLACEMENTS)):
        ways = ", or ".join(f"`{one.name}` by `{one.text}`" for one in found)
        passed = f"it then passed {len(evidence.new_failures) + len(evidence.new_examples)} new examples"
        fits = partial(evidence.is_mended, replaced(found[0]))
        yield Hint(f"the formula is right if you replace {ways}: {passed}", found[0].name, fits)


def _judged_with(evidence: Evidence, one: JudgedSample, values: dict[str, Any]) -> Judgement | None:
    example = one.sample.example
    try:
        for name, value in values.items():
            example = evidence.problem.with_input(example, name, value)
        return evidence.judged(evidence.problem, one, example)
    except ValueError:  # A value may lie outside what the problem allows.
        return None


def _ends_with(
    evidence: Evidence, name: str, change: Callable[[Any], Any], outcome: str
) -> Callable[[JudgedSample], bool]:
    """Return the test that an example has an answer and this outcome, once one input is changed."""

    def holds(one: JudgedSample) -> bool:
        if (old := evidence.numeric_inputs(one).get(name)) is None:
            return False
        value = change(np.asarray(old))
        judgement = _judged_with(evidence, one, {name: value if value.ndim else value.item()})
        return judgement is not None and judgement.outcome == outcome and judgement.answer is not None

    return holds


def _common_ratio(answer: Any, optimum: Any) -> float:
    """Return the real number that takes the optimum to the answer in every entry, or NaN."""
    ratio = float(np.real(np.vdot(optimum, answer) / np.vdot(optimum, optimum)))
    return ratio if agree(answer, ratio * optimum) else math.nan


def named_factor(factor: float) -> str:
    """Return a factor as a paper would write it, such as "1/ln 2", or else to four digits."""
    names = (name for name, value in _FACTORS.items() if math.isclose(abs(factor), value, rel_tol=SAME_RATIO))
    sign = "-" if factor < 0 else ""
    return sign + next(names, f"{abs(factor):.4g}")
