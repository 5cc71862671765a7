"""A ``Bound`` on a function. An example is one point, and with it the point where the bound is to touch."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from random import Random
from typing import Any

import numpy as np

from spt_cvx.claims.answers import read_numbers
from spt_cvx.claims.calls import call_formula
from spt_cvx.claims.inputs import Range
from spt_cvx.claims.kinds.box import Box, Entry, Point, at, entries_of
from spt_cvx.claims.kinds.evaluations import Broken
from spt_cvx.claims.kinds.sampled import Comparison, SampledProblem, worst_entry
from spt_cvx.claims.problem import name_of
from spt_cvx.claims.steps import Bound
from spt_cvx.engine.hints.inputs import named_factor
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Variables, checks_of_call
from spt_cvx.engine.views.display import told_apart
from spt_cvx.engine.views.sketch import POINTS, Curve, Sketch

_SIGNS = {"at_least": ">=", "at_most": "<=", "equals": "=="}
_TOUCHING = " where they are to touch"
_CLIMBING_STEPS = 30
_POINTS_ON_A_LINE, _ZOOMS = 8, 3
_NEAREST = 1e-6  # The search comes this close to the touching point, as a share of its distance from the example.
_SLOPE_STEP = 1e-5  # Likewise, for the finite difference in a hint.


class BoundPresentation(Presentation):
    checks = checks_of_call("gives numbers", finite=True) | {
        "touches": "the two sides are equal where they are to touch",
        "bound": "the inequality or identity holds",
    }
    subject, compares_sides = "its Bound", False


PRESENTATIONS["bound"] = BoundPresentation()


class BoundProblem(SampledProblem[Bound]):
    kind = "bound"

    @cached_property
    def _sides(self) -> dict[str, str]:
        """By the field of the claim that holds it, the name of each side."""
        claim = self.claim
        ours, theirs = name_of(claim.function, "the function"), name_of(claim.other, "the bound")
        return {"function": ours, claim.relation: theirs if callable(claim.other) and theirs != ours else "the bound"}

    @property
    def description(self) -> str:
        claim = self.claim
        other = self._sides[claim.relation] if callable(claim.other) else f"{claim.other:g}"
        return f"{self._sides['function']} {_SIGNS[claim.relation]} {other}"

    @property
    def checks(self) -> Mapping[str, str]:
        return {name: text for name, text in super().checks.items() if name != "touches" or self.claim.touches}

    def _needs(self, example: Point) -> dict[str, tuple[str, Point]]:
        points = {"": example} | ({_TOUCHING: _touching(example, self.claim.touches)} if self.claim.touches else {})
        return {name + where: (field, point) for where, point in points.items() for field, name in self._sides.items()}

    def _comparisons(self, example: Point, values: Variables) -> list[Comparison]:
        here, touching = (self._pair(values, where) for where in ("", _TOUCHING))
        relation, found = self.claim.relation, []
        if touching is not None:
            point = _touching(example, self.claim.touches or {})
            found.append(self._comparison("touches", "equals", point, touching, None))
        if here is not None:
            is_tangent = touching is not None and relation != "equals" and touching.shape == here.shape
            found.append(self._comparison("bound", relation, example, here, touching if is_tangent else None))
        return found

    def _pair(self, values: Variables, where: str) -> Any:
        """Return the values of both sides as one array, or None if the point is outside the domain of either."""
        pair: list[Any] = [values.get(name + where) for name in self._sides.values()]
        if pair[0] is None or pair[1] is None:
            return None
        if pair[0].ndim and pair[1].ndim and pair[0].shape != pair[1].shape:
            raise ValueError(f"the two sides have the shapes {pair[0].shape} and {pair[1].shape}; give them one shape")
        if self.claim.relation != "equals" and any(map(np.iscomplexobj, pair)):
            raise ValueError("a side of the inequality is complex; take its real part or its magnitude")
        return np.array(pair if pair[0].shape == pair[1].shape else np.broadcast_arrays(*pair))

    def _comparison(self, check: str, relation: str, point: Point, pair: Any, touching: Any) -> Comparison:
        """Near a touching point both sides barely change, so a wrong slope is measured against that change."""
        difference, magnitudes = pair[0] - pair[1], np.abs(pair).max(axis=0)
        excesses = abs(difference) if relation == "equals" else difference if relation == "at_most" else -difference
        if touching is not None:  # The other check is for a gap there.
            excesses = excesses - abs(touching[0] - touching[1])
        entry = worst_entry(excesses, magnitudes)
        change = None if touching is None else float(np.abs(pair - touching)[:, *entry].max())
        values = [(field, point) for field in self._sides]
        words = partial(self._remark, check, pair[:, *entry].tolist(), entry)
        return Comparison(check, float(excesses[entry]), float(magnitudes[entry]), change, entry, values, words)

    def _remark(self, check: str, pair: list[Any], entry: tuple[int, ...]) -> str:
        (function, bound), (ours, theirs) = self._sides.values(), told_apart(*pair)
        gap, place = f"{abs(pair[0] - pair[1]):.3g}", f"in entry {list(entry)}, " if entry else ""
        values = f"{place}{function} is {ours} and {bound} is {theirs}"
        if check == "touches":
            where = " and ".join(f"{name} = {partner}" for name, partner in (self.claim.touches or {}).items())
            return f"the bound is not tight at {where}: there, {values}, which leaves a gap of {gap}"
        if self.claim.relation == "equals":
            return f"the two sides differ by {gap}: {values}"
        kind, side = ("a lower", "above") if self.claim.relation == "at_least" else ("an upper", "under")
        return f"{bound} is not {kind} bound: {values}, which is {side} it by {gap}"

    def _closeness(self, example: Point) -> float:
        """A true tangent's gap shrinks with the square of the distance, which must not draw the search to it."""
        found = [one for one in self._compared(example) if one.check == "bound"]
        if not found or not self.claim.touches:
            return found[0].closeness if found else -math.inf
        touching = _touching(example, self.claim.touches)
        pairs = [(entry.of(example), entry.of(touching)) for entry in entries_of(example, self.claim.touches)]
        distance = sum((abs(one - other) / (abs(one) + abs(other))) ** 2 for one, other in pairs if one != other)
        return found[0].closeness / distance if distance else -math.inf

    def _candidates(self, example: Point, box: Box, random: Random) -> Iterator[Point]:
        entries = entries_of(example, box.ranges)
        while True:
            yield from filter(box.holds, self._approach(example, random))
            tried = [example]
            for part in (self._scan(example, box, random.choice(entries), random), None):
                for candidate in part or self._climb(
                    max(tried, key=self._closeness), box, entries, random, _CLIMBING_STEPS
                ):
                    tried.append(candidate)
                    yield candidate
            example = box.nudged(max(tried, key=self._closeness), entries, random)

    def _variations(self, example: Point, random: Random) -> list[Point]:
        return [example, *self._approach(example, random, sides=(1,))]

    def _approach(self, example: Point, random: Random, sides: tuple[int, ...] = (1, -1)) -> Iterator[Point]:
        """Yield points ever nearer to the touching point, from the example's side and from the other."""
        touches, share = self.claim.touches or {}, 1.0
        while touches and (share := share * random.uniform(0.02, 0.3)) > _NEAREST:
            yield from (_part_way(example, touches, side * share) for side in sides)

    def _scan(self, example: Point, box: Box, entry: Entry, random: Random) -> Iterator[Point]:
        """Yield points across one entry's range, and then around the one that comes closest to failing."""
        low, high, by_decades = 0.0, 1.0, bool(random.randrange(3))
        for _ in range(_ZOOMS):
            step = (high - low) / _POINTS_ON_A_LINE
            shares = [low + step * (place + random.random()) for place in range(_POINTS_ON_A_LINE)]
            points = [box.placed(example, entry, share, by_decades) for share in shares]
            yield from points
            closest = shares[int(np.argmax(list(map(self._closeness, points))))]
            low, high = closest - step, closest + step

    def _alternatives(self, failure: Point) -> Iterator[tuple[str, Bound]]:
        claim, (function, bound) = (
            self.claim,
            (f"`{name}`" if " " not in name else name for name in self._sides.values()),
        )
        if claim.relation != "equals":
            other_way: dict[str, Any] = {"at_least": claim.at_most, "at_most": claim.at_least}
            yield "the inequality holds the other way round", replace(claim, **other_way)
        for words, offset, factor, slope in self._corrections(failure) if callable(claim.other) else ():
            corrected: dict[str, Any] = {
                claim.relation: _Corrected(claim.other, claim.touches or {}, offset, factor, slope)
            }
            yield f"it holds if {words.format(function=function, bound=bound)}", replace(claim, **corrected)
        for where, inputs in self._narrowed(claim.inputs):
            yield f"it holds where {where}", replace(claim, inputs=inputs)

    def _corrections(self, failure: Point) -> Iterator[tuple[str, float, float, float]]:
        """Yield what would make the two sides agree: an offset, a factor, or a factor on the slope alone."""
        touches = self.claim.touches or {}
        if not touches and self.claim.relation != "equals":
            return
        points = [_part_way(failure, touches, share) for share in (0, _SLOPE_STEP, -_SLOPE_STEP)]
        values: list[Any] = [self._evaluations.value(field, point) for field in self._sides for point in points]
        if any(value is None or np.iscomplexobj(value) for value in values):
            return
        ours, ahead, behind, theirs, their_ahead, their_behind = (float(value.flat[0]) for value in values)
        if not math.isclose(ours, theirs, rel_tol=self.tolerance):
            yield f"{ours - theirs:.4g} is added to {{bound}}", ours - theirs, 1, 1
            if ours and theirs:
                yield f"{{bound}} is multiplied by {named_factor(ours / theirs)}", 0, ours / theirs, 1
        elif ahead != behind and their_ahead != their_behind:
            slope = (ahead - behind) / (their_ahead - their_behind)
            yield f"the slope of {{bound}} at the touching point is multiplied by {named_factor(slope)}", 0, 1, slope

    def sketch(self, example: Point, along: str | None) -> Sketch:
        """Draw both sides while one input varies: by default one that is to touch, or the one that matters most."""
        box, comparisons = self._box_around(example), self._compared(example)
        real = [name for name, value in example.items() if np.asarray(value).dtype.kind == "f"]
        entries = entries_of(example, [name for name in box.ranges if not box.ranges[name].complex] or real)
        named = [entry for entry in entries if along in (str(entry), entry.name)]
        if not entries or (along and not named):
            wanted = f"input {along!r}" if along else "input"
            raise ValueError(
                f"there is no {wanted} to plot along; those that vary: {', '.join(map(str, entries)) or 'none'}"
            )
        shown = comparisons[-1].entry if comparisons else ()

        def places(entry: Entry, count: int, limits: Range | None = None) -> Any:
            number = entry.of(example)
            limits = limits or box.ranges.get(entry.name) or Range(*sorted((number / 10, number * 10 or 1)))
            return np.unique([number, *(at(limits, share) for share in np.linspace(0, 1, count).tolist())])

        def sides(entry: Entry, across: Any) -> Any:
            points = [entry.set_in(example, number) for number in across.tolist()]
            return np.array(
                [[self._evaluations.entry(field, shown, one) for one in points] for field in self._sides], complex
            )

        def interest(entry: Entry) -> float:
            ours, theirs = sides(entry, places(entry, _POINTS_ON_A_LINE))
            return float(np.ptp(np.nan_to_num(np.abs(ours - theirs) / (abs(ours) + abs(theirs)))))

        to_touch = [entry for entry in entries if entry.name in (self.claim.touches or {})]
        entry = max(named or to_touch or entries, key=interest)
        across = places(entry, POINTS)
        fails = np.array([self._fails(entry.set_in(example, number)) for number in across.tolist()])
        if fails.any():  # Close in on the failures, with as much room again on each side.
            first, last = np.flatnonzero(fails)[[0, -1]]
            low, high = across[np.clip([2 * first - last - 1, 2 * last - first + 1], 0, len(across) - 1)]
            across = places(entry, POINTS, Range(low, high, integer=across.dtype.kind == "i"))
            fails = np.array([self._fails(entry.set_in(example, number)) for number in across.tolist()])
        (function, bound), (ours, theirs) = self._sides.values(), sides(entry, across)
        curves = [Curve(function, across, ours), Curve(bound, across, theirs, "--", 1)]
        title, label = f"The claim: {self.description}", f"value{list(shown) or ''}"
        return Sketch(title, str(entry), label, curves, across, fails, entry.of(example))

    def _fails(self, point: Point) -> bool:
        with suppress(Broken):  # A plot may go beyond where the functions work.
            bounds = [one for one in self._compared(point) if one.check == "bound"]
            return any(self._finding(one, point).outcome == "failed" for one in bounds)
        return False


def _touching(example: Point, touches: Mapping[str, Any]) -> Point:
    point = dict(example)
    for name, partner in touches.items():
        if missing := [one for one in (name, partner) if isinstance(one, str) and one not in example]:
            raise ValueError(f"touches names {missing[0]!r}, which is no input; choose among {', '.join(example)}")
        value, shape = example[partner] if isinstance(partner, str) else partner, np.shape(example[name])
        if np.shape(value) not in ((), shape):
            raise ValueError(f"touches pairs {name} with {partner}, whose shapes differ; give both one shape")
        point[name] = np.full(shape, value, np.result_type(example[name], value)) if shape else value
    return point


def _part_way(example: Point, touches: Mapping[str, Any], share: float) -> Point:
    """Return the point this share of the way from the touching point to the example. Whole numbers stay whole."""
    point = _touching(example, touches)
    for name in touches:
        value = point[name] + share * (example[name] - point[name])
        if np.asarray(example[name]).dtype.kind == "i":
            value = np.rint(value).astype(np.int64) if np.ndim(value) else round(value)
        point[name] = value
    return point


@dataclass(frozen=True, eq=False)
class _Corrected:
    """A bound with an offset, a factor, and a factor on its change from the touching point."""

    bound: Callable[..., Any]
    touches: Mapping[str, Any]
    offset: float
    factor: float
    slope: float

    def __call__(self, **point: Any) -> Any:
        here = read_numbers("the bound", call_formula(self.bound, point))
        if self.slope != 1:
            touching = read_numbers("the bound", call_formula(self.bound, _touching(point, self.touches)))
            here = touching + self.slope * (here - touching)
        return self.offset + self.factor * here
