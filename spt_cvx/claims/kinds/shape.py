"""A claim on the ``Shape`` of a function.

An example is a chord. Each input of the shape has a second value, under its name with a prime, and a third point lies
a share of the way between. So a counterexample holds all that it takes to see the fault.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from random import Random
from typing import Any

import numpy as np

from spt_cvx.claims.inputs import Inputs
from spt_cvx.claims.kinds.box import Box, Point, entries_of
from spt_cvx.claims.kinds.chords import Chord, ChordSearch, between, excess, whole_steps
from spt_cvx.claims.kinds.sampled import Comparison, SampledProblem, worst_entry
from spt_cvx.claims.problem import name_of
from spt_cvx.claims.steps import Shape
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Regimes, Variables, checks_of_call
from spt_cvx.engine.views.display import place_text, told_apart
from spt_cvx.engine.views.sketch import POINTS, Curve, Sketch
from spt_cvx.support.numerals import rounded

SHARE = "share of the way"

_MEANINGS = {
    "convex": "no chord lies under the curve",
    "concave": "no chord lies above the curve",
    "quasiconvex": "it is never higher than at both ends of a chord",
    "quasiconcave": "it is never lower than at both ends of a chord",
    "increasing": "it never falls as an input rises",
    "decreasing": "it never rises as an input rises",
}
_OPPOSITES = (("convex", "concave"), ("quasiconvex", "quasiconcave"), ("increasing", "decreasing"))
_CLIMBING_STEPS = 8


class ShapePresentation(Presentation):
    checks, subject, compares_sides = checks_of_call("gives numbers", finite=True) | _MEANINGS, "its Shape", False


PRESENTATIONS["shape"] = ShapePresentation()


class ShapeProblem(SampledProblem[Shape]):
    kind = "shape"

    @cached_property
    def _function(self) -> str:
        return name_of(self.claim.function, "the function")

    @cached_property
    def _is_monotonic(self) -> bool:
        return self.claim.shape in ("increasing", "decreasing")

    @property
    def description(self) -> str:
        return f"{self._function} is {self.claim.shape} in {', '.join(self.claim.names)}"

    @property
    def checks(self) -> Mapping[str, str]:
        return {
            name: text for name, text in super().checks.items() if name == self.claim.shape or name not in _MEANINGS
        }

    def regimes(self) -> Regimes:
        return self._regimes

    @cached_property
    def _regimes(self) -> Regimes:
        regimes: dict[str, Any] = dict(self.claim.regimes)
        share = {} if self._is_monotonic else {SHARE: 0.5}
        return {
            regime: [Inputs(one.named | {f"{name}'": one.named[name] for name in self.claim.names} | share, one.sizes)]
            for regime, one in regimes.items()
        }

    def given(self, example: Any) -> Any:
        if not isinstance(example, dict) or any(f"{name}'" not in example for name in self.claim.names):
            primed = ", ".join(f'"{name}\'"' for name in self.claim.names)
            raise ValueError(
                f"an example of a Shape is a chord; give the inputs as a dict, and its other end as {primed}"
            )
        return example

    def _chord(self, example: Point) -> Chord:
        names = self.claim.names
        start = {name: value for name, value in example.items() if name != SHARE and not name.endswith("'")}
        end = start | {name: example[f"{name}'"] for name in names}
        if self._is_monotonic:
            low, high = (
                {name: _plain(side(start[name], end[name])) for name in names} for side in (np.minimum, np.maximum)
            )
            return start | low, start | high, 1.0
        share, steps = example.get(SHARE, 0.5), whole_steps(start, end, names)
        return start, end, round(share * steps) / steps if steps else share

    def _example(self, start: Point, end: Point, share: float) -> Point:
        primed = {f"{name}'": end[name] for name in self.claim.names}
        return start | primed | ({} if self._is_monotonic else {SHARE: share})

    def _example_at(self, point: Point) -> Point:
        return self._example(point, point, 0.5)

    def _needs(self, example: Point) -> dict[str, tuple[str, Point]]:
        start, end, share = self._chord(example)
        points = {"at one end": start, "between": between(start, end, self.claim.names, share), "at the other end": end}
        return {f"{self._function} {where}": ("function", point) for where, point in points.items()}

    def _comparisons(self, example: Point, values: Variables) -> list[Comparison]:
        if len(values) < 3:
            return []
        if len({value.shape for value in values.values()}) > 1 or any(map(np.iscomplexobj, values.values())):
            raise ValueError(f"{self._function} must give real numbers, in one shape all along a chord")
        start, end, share = self._chord(example)
        table: Any = np.array(list(values.values()))
        excesses, magnitudes = np.asarray(excess(self.claim.shape, table, share)), np.abs(table).max(axis=0)
        entry = worst_entry(excesses, magnitudes)
        three = table[:, *entry].tolist()
        points = [start, end] if self._is_monotonic else [start, between(start, end, self.claim.names, share), end]
        words = partial(self._remark, points, three, share, entry)
        numbers = float(excesses[entry]), float(magnitudes[entry]), max(three) - min(three)
        return [Comparison(self.claim.shape, *numbers, entry, [("function", point) for point in points], words)]

    def _remark(self, points: list[Point], values: list[float], share: float, entry: tuple[int, ...]) -> str:
        names, shape, function = self.claim.names, self.claim.shape, f"{self._function}{list(entry) or ''}"
        places = place_text(points, names)
        lead = f"{function} is not {shape} in {', '.join(names)}"
        if self._is_monotonic:
            first, last = told_apart(values[0], values[2])
            way = "falls" if shape == "increasing" else "rises"
            return f"{lead}: it {way} from {first} at {places[0]} to {last} at {places[1]}"
        first, middle, last, chord = told_apart(*values, (1 - share) * values[0] + share * values[2])
        side = "above" if shape.endswith("convex") else "under"
        rival = "both" if shape.startswith("quasi") else f"the chord's {chord}"
        ends = f"it is {first} at {places[0]} and {last} at {places[2]}"
        return f"{lead}: {ends}, but between them, at {places[1]}, it is {middle}, which is {side} {rival}"

    def _candidates(self, example: Point, box: Box, random: Random) -> Iterator[Point]:
        names = self.claim.names
        search = ChordSearch(self.claim.shape, names, partial(self._evaluations.value, "function"), box, random)
        others = entries_of(example, [name for name in box.ranges if name not in names])
        start, end, _ = self._chord(example)
        inside, everything = entries_of(start, names), entries_of(start, box.ranges)
        yield self._example(start, box.nudged(start, inside, random), 0.5)  # A slow function may get no further.
        while True:
            ways = [search.along_one_entry(start)]
            if len(inside) > 1 and not self._is_monotonic:
                ways += [search.along_least_curvature(start), search.scan(start, end)]
            candidates = []
            for chord in random.choice(ways):
                candidates.append(self._example(*chord))
                yield candidates[-1]
            if candidates:
                yield from self._climb(max(candidates, key=self._closeness), box, others, random, _CLIMBING_STEPS)
            start = box.nudged(start, everything, random)
            end = box.nudged(start | {name: end[name] for name in names}, inside, random)
            yield self._example(start, end, 0.5)

    def _plainer(self, example: Point) -> Iterable[Point]:
        share = example.get(SHARE, 0.5)
        shares = [] if share == 0.5 else [0.5, *(rounded(share, digits) for digits in (1, 2, 3))]
        return [example | {SHARE: one} for one in shares if 0 < one < 1]

    def _alternatives(self, failure: Point) -> Iterator[tuple[str, Shape]]:
        claim, of = self.claim, ", ".join(f"`{name}`" for name in self.claim.names)
        opposite = next(other for pair in _OPPOSITES if claim.shape in pair for other in pair if other != claim.shape)
        yield f"it is {opposite} in {of}", replace(claim, shape=opposite)
        if claim.shape in ("convex", "concave"):
            yield f"it is quasi{claim.shape} in {of}", replace(claim, shape=f"quasi{claim.shape}")
        for name in claim.names if len(claim.names) > 1 else ():
            yield f"it is {claim.shape} in `{name}` alone", replace(claim, of=name)
        for where, inputs in self._narrowed(claim.inputs):
            yield f"it is {claim.shape} where {where}", replace(claim, inputs=inputs)

    def sketch(self, example: Point, along: str | None) -> Sketch:
        """Draw the function along the example's chord."""
        if along is not None:
            raise ValueError("a Shape is drawn along its chord, so leave out along=")
        (start, end, share), names, shape = self._chord(example), self.claim.names, self.claim.shape
        if not (comparisons := self._compared(example)):
            raise ValueError("there is nothing to plot: the example lies outside the domain")
        moving = [entry for entry in entries_of(start, names) if entry.of(start) != entry.of(end)]
        is_single = len(moving) == 1 and not isinstance(moving[0].of(start), complex)
        near_the_ends = np.geomspace(1e-4, 0.02, POINTS // 4)  # A range of many decades has its detail there.
        shares = np.concatenate([np.linspace(0, 1, POINTS), near_the_ends, 1 - near_the_ends, [share]])
        steps = whole_steps(start, end, names)
        shares = np.unique(np.rint(shares * steps) / steps if steps else shares)
        points = [between(start, end, names, one) for one in shares.tolist()]
        values = np.array([self._evaluations.entry("function", comparisons[0].entry, point) for point in points], float)
        across = np.array([moving[0].of(point) for point in points]) if is_single else shares
        marked, function = np.isin(shares, (0, share, 1)), f"{self._function}{list(comparisons[0].entry) or ''}"
        curves = [Curve(function, across, values), Curve("the example", across[marked], values[marked], "o", 1)]
        if shape in ("convex", "concave"):
            curves.append(Curve("chord", across, (1 - shares) * values[0] + shares * values[-1], "--", 1))
        label = str(moving[0]) if is_single else "share of the way from one end to the other"
        excesses = excess(shape, (values[0], values, values if self._is_monotonic else values[-1]), shares)
        fails = (excesses > 0) & (self._finding(comparisons[0], example).outcome == "failed")
        return Sketch(
            f"The claim: {self.description}",
            label,
            function,
            curves,
            across,
            fails,
            scales=shape not in ("convex", "concave"),
        )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
