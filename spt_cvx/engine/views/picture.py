"""The formula beside the optimum, along one input."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spt_cvx.engine.checking import judge, quietly
from spt_cvx.engine.choices import edited, places_by_domain
from spt_cvx.engine.encoding import numbers_in
from spt_cvx.engine.presentation import Presentation, presentation_of
from spt_cvx.engine.problem import Problem, Sample
from spt_cvx.engine.sampling.draws import rebuilt
from spt_cvx.engine.views.sketch import POINTS, Curve, Sketch
from spt_cvx.support.time_limit import time_limit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCOUTED = (0.0, 0.3, 0.7, 1.0)  # Shares of each input's range, at which it is tried before one is chosen.
_MOST_LINES = 10
_MOST_ENTRIES = 3
_DECADES = 2  # Around the example, for an input whose range is not known.
_USUAL_SIZE = 8  # Numbers in an example that shows several users and is quick to solve.


class Step(NamedTuple):
    """One example along an input: that input, and each side's entries by name, such as ``p[0]``."""

    value: float
    answer: dict[str, complex]
    optimum: dict[str, complex]
    failed: bool


class _Line(NamedTuple):
    label: str
    at: Callable[[float], Any]  # The example at a share of the input's range, or None.


@dataclass(frozen=True)
class Picture:
    """What it takes to draw a run. ``samples`` holds its counterexample, or else examples to choose from."""

    problem: Problem
    samples: list[Sample]
    timeout: float | None
    suspect: str | None

    def draw(self, along: str | None) -> "Figure":
        from spt_cvx.engine.views.figure import draw  # Matplotlib is slow to import.

        sample = min(self.samples, key=lambda one: abs(len(numbers_in(one.example)) - _USUAL_SIZE))
        with quietly(), time_limit(self.timeout):
            if hasattr(self.problem, "sketch"):
                return draw(self.problem.sketch(sample.example, along))
            return draw(self._beside_the_optimum(sample, along))

    def _beside_the_optimum(self, sample: Sample, along: str | None) -> Sketch:
        in_strategy = self.problem.steerable and sample.choices
        lines = list(self._within_strategy(sample) if in_strategy else self._around(sample))
        named = [line for line in lines if (along or self.suspect) in (line.label, line.label.partition("[")[0])]
        if not lines or (along and not named):
            labels = ", ".join(dict.fromkeys(line.label for line in lines)) or "none"
            raise ValueError(
                f"there is no {f'input {along!r}' if along else 'input'} to plot along; those that vary: {labels}"
            )
        choice = (named or lines)[:_MOST_LINES]
        line = max(choice, key=lambda one: _interest(self._steps(one.label, map(one.at, _SCOUTED))))
        # The example itself is drawn too, since a formula may fail on that single float.
        steps = self._steps(line.label, [sample.example, *map(line.at, np.linspace(0, 1, POINTS).tolist())])
        if not (entries := _entries_to_show(steps)):
            raise ValueError(f"there is nothing to plot: along {line.label} there is no answer and no optimum")

        across, (ours, theirs), curves = np.array([step.value for step in steps]), self._sides, []
        for colour, entry in enumerate(entries):
            answer, optimum = np.array([[side.get(entry, np.nan) for side in step[1:3]] for step in steps]).T
            curves.append(Curve(f"{entry}, {theirs}", across, optimum, "-", colour))
            curves.append(Curve(f"{entry}, {ours}", across, answer, "o", colour))
        name = "The formula" if self.problem.name == "<lambda>" else self.problem.name
        title = f"{name} beside the {theirs}" if ours == "formula" else name
        x_label, y_label = self._with_unit(line.label), self._with_unit(entries[0].partition("[")[0])
        marked = self._numbers(sample.example)[line.label].real if len(self.samples) == 1 else None
        return Sketch(title, x_label, y_label, curves, across, np.array([step.failed for step in steps]), marked)

    def _with_unit(self, label: str) -> str:
        unit = presentation_of(self.problem.kind).units.get(label.partition("[")[0])
        return f"{label} ({unit})" if unit else label

    @property
    def _sides(self) -> tuple[str, str]:
        ours, theirs = presentation_of(self.problem.kind).sides
        return "formula" if ours == Presentation.sides[0] else ours, theirs

    def _numbers(self, example: Any) -> dict[str, complex]:
        """A complex input counts by its magnitude."""
        numbers = numbers_in(self.problem.inputs(example))
        return {label: abs(number) if isinstance(number, complex) else number for label, number in numbers.items()}

    def _within_strategy(self, sample: Sample) -> Iterator[_Line]:
        """Yield a line for each float that the strategy draws, under the name of the input that it moves most."""
        regimes, before = self.problem.regimes(), self._numbers(sample.example)
        groups = [places for domain, places in places_by_domain(sample.choices).items() if domain.is_interval]
        for place in (place for places in zip_longest(*groups) for place in places if place is not None):

            def at(share: float, place: int = place) -> Any:
                value = sample.choices[place].domain.at(float(share))
                moved = rebuilt(regimes, sample, edited(sample.choices, {place: value}))
                return moved and moved.example

            ends = [self._numbers(example) for example in (at(0.1), at(0.9)) if example is not None]
            change = {label: sum(_apart(end.get(label, old), old) for end in ends) for label, old in before.items()}
            if max(change.values(), default=0) > 1e-9:
                yield _Line(max(change, key=change.__getitem__), at)

    def _around(self, sample: Sample) -> Iterator[_Line]:
        inputs = self.problem.inputs(sample.example)
        for name, value in sorted(inputs.items(), key=lambda item: len(numbers_in(item[1]))):
            if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
                for index in np.argwhere(value) if np.ndim(value) else ([()] if value else []):

                    def at(share: float, name: str = name, index: tuple[int, ...] = tuple(index)) -> Any:
                        moved = np.array(inputs[name])
                        moved[index] *= 10 ** (_DECADES * (share - 0.5))
                        with suppress(ValueError):
                            return self.problem.with_input(sample.example, name, moved if index else moved.item())

                    yield _Line(f"{name}{list(map(int, index)) or ''}", at)

    def _steps(self, label: str, examples: Iterable[Any]) -> list[Step]:
        steps = []
        for example in (example for example in examples if example is not None):
            with suppress(ValueError, KeyError):  # The model cannot be built here, or the example lost this entry.
                judgement = judge(self.problem, example, self.timeout, variants=False)
                shown = [
                    finding.points.get(self._sides[0]) for finding in judgement.findings.values() if finding.points
                ]
                sides = (
                    judgement.answer or next(filter(None, shown), {}),
                    self.problem.optimum(example, judgement.answer) or {},
                )
                value = self._numbers(example)[label].real
                steps.append(Step(value, numbers_in(sides[0]), numbers_in(sides[1]), judgement.outcome == "failed"))
                if judgement.hung:
                    break
        return sorted({step.value: step for step in reversed(steps)}.values(), key=lambda step: step.value)


def _apart(one: complex, other: complex) -> float:
    share = abs(one - other) / (abs(one) + abs(other) or 1)
    return share if math.isfinite(share) else 1.0


def _errors(step: Step) -> dict[str, float]:
    """Return each entry's distance from the optimum, as a share of the largest entry of its variable."""
    sizes: dict[str, float] = {}
    for label, number in (*step.answer.items(), *step.optimum.items()):
        sizes[label.partition("[")[0]] = np.fmax(sizes.get(label.partition("[")[0], 0), abs(number))
    shared = [label for label in step.answer if label in step.optimum] if step.failed else []
    errors = {label: abs(step.answer[label] - step.optimum[label]) / sizes[label.partition("[")[0]] for label in shared}
    return {label: float(np.nan_to_num(error)) for label, error in errors.items()}


def _movement(steps: list[Step], label: str) -> float:
    values = [step.optimum[label] for step in steps if label in step.optimum]
    return sum(map(_apart, values, values[1:]))


def _interest(steps: list[Step]) -> tuple[float, float]:
    """An input matters by how far it changes the formula's error, and then by how far it moves the optimum."""
    errors = [max(_errors(step).values(), default=float(step.failed)) for step in steps] or [0]
    labels = {label for step in steps for label in step.optimum}
    return round(max(errors) - min(errors), 2), round(sum(_movement(steps, label) for label in sorted(labels)), 6)


def _entries_to_show(steps: list[Step]) -> list[str]:
    """Return the entries that are most wrong, or else move most, all of one variable so that they share a unit."""
    labels = dict.fromkeys(label for step in steps for label in step.answer)
    labels = labels or dict.fromkeys(label for step in steps for label in step.optimum)
    errors = list(map(_errors, steps))
    ranked = sorted(labels, key=lambda one: (-sum(error.get(one, 0) for error in errors), -_movement(steps, one)))
    return sorted([label for label in ranked if label.partition("[")[0] == ranked[0].partition("[")[0]][:_MOST_ENTRIES])
