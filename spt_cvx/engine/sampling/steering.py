"""Lead examples to where formulas break: rare patterns, ties between users, and the boundaries between patterns."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby, islice
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.checking import JudgedSample, judge_sample, unjudged
from spt_cvx.engine.choices import Choices, Domain, edited, float_places, places_by_domain
from spt_cvx.engine.coverage import unwatched
from spt_cvx.engine.problem import Problem, Sample
from spt_cvx.engine.sampling.branches import around_change_of_branch
from spt_cvx.engine.sampling.draws import rebuilt
from spt_cvx.engine.sampling.jumps import arrays_in
from spt_cvx.engine.tally import Tally

BOUNDARY, TIE, RARE, EXTREME = "on a boundary", "at a tie", "near a rare pattern", "near the ends of the ranges"
# A search by the judge takes a dozen verdicts, so three of four ask only the formula.
_BY_FORMULA = "on a boundary that the formula shows"
_TURNS = (BOUNDARY, TIE, RARE, _BY_FORMULA, TIE, EXTREME, _BY_FORMULA, TIE, RARE, _BY_FORMULA, TIE, EXTREME)
# Where each verdict costs a solve, the searches come early, so that a short run has enough and a long one is not slow.
_SPARING_TURNS: tuple[str, ...] = 2 * (BOUNDARY, TIE, _BY_FORMULA, RARE, _BY_FORMULA, TIE, _BY_FORMULA, EXTREME)
_SPARING_TURNS += 2 * (_BY_FORMULA, *3 * (TIE, RARE, EXTREME, TIE, RARE), BOUNDARY)

_ATTEMPTS = 5  # At finding a start that suits a move.
_STARTS_OF_ONE_SIZE = 4
_NUMBERS_TO_MOVE = 8
_END_SHARE = 0.05  # Of a range, that counts as near its end.
# Halvings by the judge: before the formula's own change of branch is sought, and if it shows none.
_FIRST_HALVINGS, _FURTHER_HALVINGS = 4, 9


class _Stop(Exception):
    """The last example tried is the one to report."""


class Steering:
    """Makes the example at one position from those judged before. It may try several, and stops at a failure."""

    def __init__(self, problem: Problem, earlier: Tally, drawn: Sample, timeout: float | None) -> None:
        self.problem, self.regimes, self.drawn, self.timeout = problem, problem.regimes(), drawn, timeout
        self.random = Random(f"steering {drawn.seed} {drawn.position}")
        self.parents = {pattern: kept for (regime, pattern), kept in earlier.parents.items() if regime == drawn.regime}
        self.counts = Counter({pattern: earlier.patterns[pattern, "passed"] for pattern in self.parents})
        turns = _SPARING_TURNS if earlier.costly else _TURNS
        self.move = turns[(drawn.position - earlier.regimes.total()) // len(self.regimes) % len(turns)]
        self.is_quick = getattr(problem, "quick", True)
        if self.move == _BY_FORMULA and not (self.is_quick or earlier.costly):
            self.move = BOUNDARY
        self.numbers_left = 2 * _NUMBERS_TO_MOVE  # Or a formula with no branch would be run hundreds of times.
        self.last: JudgedSample | None = None

    def run(self) -> JudgedSample:
        moves = {BOUNDARY: self._boundary, TIE: self._tie, RARE: self._rare, EXTREME: self._extreme}
        moves[_BY_FORMULA] = self._change_of_branch
        try:
            for _ in range(_ATTEMPTS if self.parents else 0):
                moves[self.move]()
        except _Stop:
            if self.last:
                origin = BOUNDARY if self.move == _BY_FORMULA else self.move
                return self.last._replace(sample=self.last.sample._replace(origin=origin))
        return judge_sample(self.problem, self.drawn, self.timeout)

    def _try(self, choices: Choices) -> JudgedSample | None:
        if not (sample := rebuilt(self.regimes, self.drawn, choices)):
            return None
        self.last = judge_sample(self.problem, sample, self.timeout)
        if self.last.judgement.outcome != "passed":
            raise _Stop
        return self.last

    def _finish_with(self, choices: Choices) -> None:
        if self._try(choices):
            raise _Stop

    def _parent(self, by_rarity: bool = False) -> JudgedSample:
        weights = [1 / count if by_rarity else 1 for count in self.counts.values()]
        return self.random.choice(self.parents[self.random.choices(list(self.counts), weights)[0]])

    def _rare(self) -> None:
        self._finish_with(varied(self._parent(by_rarity=True).sample.choices, self.random))

    def _extreme(self) -> None:
        values = {}
        for domain, places in places_by_domain(self.drawn.choices).items():
            end = self.random.choice([0, 1, None])  # None lets each user go its own way.
            for place in places if domain.is_interval else ():
                share = abs((self.random.randrange(2) if end is None else end) - _END_SHARE * self.random.random())
                values[place] = domain.rounded(domain.at(share))
        if values:
            self._finish_with(edited(self.drawn.choices, values))

    def _tie(self) -> None:
        """Make two users alike, in one input or in all. Often it is the two with its highest or lowest values."""
        choices = varied(self._parent().sample.choices, self.random)
        if not (groups := [places for places in places_by_domain(choices).values() if len(places) > 1]):
            return
        group = self.random.choice(groups)
        ranked = sorted(range(len(group)), key=lambda user: choices[group[user]].value)
        source, target = self.random.choice([ranked[:2], ranked[:-3:-1], self.random.sample(ranked, 2)])
        tied = [places for places in groups if len(places) == len(group)] if self.random.randrange(2) else [group]
        self._finish_with(edited(choices, {places[target]: choices[places[source]].value for places in tied}))

    def _start_of_search(self) -> Choices:
        parent = self._parent().sample.choices
        places = float_places(parent) if self.random.randrange(2) else []
        # Among round numbers, a formula's comparisons meet exact equality more often.
        return edited(parent, {place: parent[place].domain.rounded(parent[place].value, 1) for place in places})

    def _change_of_branch(self) -> None:
        """Move one number at a time, until the formula's answer starts or stops moving with it."""
        parent = self._start_of_search()
        places = float_places(parent)
        for place in self.random.sample(places, min(len(places), _NUMBERS_TO_MOVE, self.numbers_left)):
            self.numbers_left -= 1

            def at(value: float, place: int = place) -> Choices:
                return edited(parent, {place: parent[place].domain.clipped(value)})

            domain = parent[place].domain
            if self._try_change_of_branch(at, domain, parent[place].value, domain.draw(self.random)):
                raise _Stop

    def _try_change_of_branch(self, at: Callable[[float], Choices], domain: Domain, one: float, other: float) -> bool:
        """Judge the examples around a change of branch between two values. Return whether there were any."""
        suspects = around_change_of_branch(lambda value: self._outputs(at(value)), domain, one, other)
        if suspects:  # Where the branch compares two inputs as they are, no rounding excuses it on the edge.
            others = [
                choice.value for choice in at(one) if choice.domain.kind is float and choice.value not in suspects
            ]
            suspects += sorted({value for value in others if min(suspects) < value < max(suspects)})
        return bool([self._try(at(value)) for value in suspects])

    def _boundary(self) -> None:
        """Find two examples that bind differently and differ in one number, and bisect between them."""
        parent = self._start_of_search()
        if not float_places(parent) or not (start := self._try(parent)):
            return
        parent, goal = start.sample.choices, self._floats_of_another(start)
        places = list(goal)
        self.random.shuffle(places)

        def is_like_start(choices: Choices) -> bool | None:
            tried = self._try(choices)
            return tried and tried.judgement.binding == start.judgement.binding

        def after(steps: int) -> Choices:
            return edited(parent, {place: goal[place] for place in places[:steps]})

        like, unlike = 0, len(places)
        if is_like_start(after(unlike)) is not False:
            return
        while unlike - like > 1:
            middle = (like + unlike) // 2
            like, unlike = (middle, unlike) if is_like_start(after(middle)) else (like, middle)

        place = places[like]
        domain, near, far = parent[place].domain, parent[place].value, goal[place]

        def at(value: float) -> Choices:
            return edited(after(like), {place: domain.clipped(value)})

        for halving in range(_FIRST_HALVINGS + _FURTHER_HALVINGS):
            if halving == _FIRST_HALVINGS and self._try_change_of_branch(at, domain, near, far):
                break
            if (halfway := domain.between(near, far)) is None:
                break
            near, far = (halfway, far) if is_like_start(at(halfway)) else (near, halfway)
        raise _Stop

    def _floats_of_another(self, start: JudgedSample) -> dict[int, float]:
        """Return floats for the places of this example: from one that binds differently, or drawn anew."""
        ours, other = start.sample.choices, self._parent()
        values = {place: ours[place].domain.draw(self.random) for place in float_places(ours)}
        if other.judgement.binding != start.judgement.binding and self.random.randrange(2):
            theirs = places_by_domain(other.sample.choices)
            for domain, places in places_by_domain(ours).items():
                pairs = zip(places, theirs.get(domain, ()), strict=False)
                values |= {place: other.sample.choices[their].value for place, their in pairs if place in values}
        return values

    def _outputs(self, choices: Choices) -> NDArray[Any] | None:
        """Return the numbers that the formula gives, or None unless it gives some and all are finite."""
        if not self.is_quick or not (sample := rebuilt(self.regimes, self.drawn, choices)):
            return None
        numbers = np.concatenate([[], *arrays_in(unjudged(unwatched(self.problem), sample.example, self.timeout))])
        return numbers if numbers.size and np.isfinite(numbers).all() else None


def on_boundaries_of_small_examples(problem: Problem, tally: Tally, timeout: float | None) -> Iterator[JudgedSample]:
    """Search for boundaries again, from the smallest passes. Shrinking would move an example off its boundary."""
    passes = sorted(
        ((key, one) for key, kept in tally.parents.items() for one in kept), key=lambda row: len(row[1].sample.choices)
    )
    for _, alike in groupby(passes, key=lambda row: len(row[1].sample.choices)):
        for key, parent in islice(alike, _STARTS_OF_ONE_SIZE):
            steering = Steering(
                problem, Tally(patterns=tally.patterns, parents={key: [parent]}), parent.sample, timeout
            )
            steering.move = BOUNDARY
            with suppress(ValueError):  # The model cannot be built here.
                yield steering.run()


def varied(choices: Choices, random: Random) -> Choices:
    """Return choices near these: one or two floats are drawn again, and the others move a little."""
    places = float_places(choices)
    values = {place: choices[place].value * random.uniform(0.8, 1.25) for place in places}
    values |= {place: choices[place].domain.draw(random) for place in random.choices(places, k=2 * bool(places))}
    return edited(choices, {place: choices[place].domain.rounded(value) for place, value in values.items()})
