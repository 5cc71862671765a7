"""Guesses at a slip: one input replaced, for the formula alone, by a simple expression in the inputs."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.engine.problem import Problem

# Nats for bits, a lost 2 from a derivative, and milli for one.
_FACTORS = {"ln 2": math.log(2), "2": 2.0, "ln 10": math.log(10), "1000": 1e3}
_FORMS: dict[str, Callable[[Any], Any]] = {
    "conj({})": np.conj,
    "transpose({})": np.transpose,
    "{}^2": np.square,
    "sqrt({})": np.sqrt,
    "1/{}": np.reciprocal,
    "{} - 1": lambda value: value - 1,
    "{} + 1": lambda value: value + 1,
}
_OPERATIONS = {"*": np.multiply, "/": np.divide}


class Replacement(NamedTuple):
    """``value`` takes all the inputs by name, and gives what stands in for the input ``name``."""

    name: str
    text: str
    value: Callable[[dict[str, Any]], Any]

    def keeps_sense(self, inputs: dict[str, Any]) -> bool:
        """Whether it stays finite and keeps its shape, and a real input its signs, as a gain or a bandwidth must."""
        new, old = self.value(inputs), inputs[self.name]
        if np.shape(new) != np.shape(old) or not np.isfinite(new).all():
            return False
        return np.iscomplexobj(old) or np.array_equal(np.sort(np.sign(new), None), np.sort(np.sign(old), None))


def replacements(inputs: dict[str, Any]) -> Iterator[Replacement]:
    """Yield the guesses for these numeric inputs, the simplest first."""

    def scaled(name: str, sign: str, factor: str) -> Replacement:
        def value(given: dict[str, Any]) -> Any:
            return _OPERATIONS[sign](given[name], _FACTORS.get(factor) or given[factor])

        return Replacement(name, f"{name} {sign} {factor}", value)

    def reformed(name: str, form: str) -> Replacement:
        return Replacement(name, form.format(name), lambda given: _FORMS[form](1.0 * np.asarray(given[name])))

    yield from (scaled(name, sign, factor) for factor in _FACTORS for name in inputs for sign in _OPERATIONS)
    yield from (reformed(name, form) for form in _FORMS for name in inputs)
    for name, other in ((name, other) for name in inputs for other in inputs if other != name):
        if np.shape(inputs[other]) in ((), np.shape(inputs[name])):
            yield from (scaled(name, sign, other) for sign in _OPERATIONS)


class WithReplacement:
    """A problem whose formula gets one input replaced, while its model does not."""

    def __init__(self, problem: Problem, replacement: Replacement) -> None:
        self._problem, self._replacement = problem, replacement

    def __getattr__(self, name: str) -> Any:
        return getattr(self._problem, name)

    def call(self, example: Any) -> object:
        problem, (name, _, value) = self._problem, self._replacement
        return problem.call(problem.with_input(example, name, value(problem.inputs(example))))
