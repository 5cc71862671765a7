"""Simplify a failing example within its strategy: first fewer users, then rounder numbers.

Hypothesis's own shrinker takes hundreds of tries, each of which may cost a solve, and it ends on binary fractions.
"""

from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_UP, Decimal

from spt_cvx.engine.choices import Choices, Domain, edited, places_by_domain
from spt_cvx.engine.encoding import numbers_in, source
from spt_cvx.engine.problem import Regimes, Sample
from spt_cvx.engine.sampling.draws import rebuilt
from spt_cvx.support.numerals import rounded

_ROUNDS = 3
_DIGITS_TRIED = (1, 2, 3, 6)
_SWITCH = 0.999  # A boolean this certain is a strategy's own switch, and is turned off only to drop something.


def shrink_within_strategy(regimes: Regimes, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
    """Offer ever simpler samples to ``still_fails``, each of which the strategy could have drawn."""
    shrinker = _Shrinker(regimes, sample, still_fails)
    for _ in range(_ROUNDS):
        before = shrinker.best
        while any(map(shrinker.accepts, shrinker.with_fewer_parts())):
            pass
        shrinker.round_numbers()
        if shrinker.best is before:
            return


class _Shrinker:
    def __init__(self, regimes: Regimes, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        self.regimes, self.best, self.still_fails = regimes, sample, still_fails
        self.known = {source(sample.example): True}

    def build(self, choices: Choices) -> Sample | None:
        return rebuilt(self.regimes, self.best, choices)

    def accepts(self, candidate: Sample | None) -> bool:
        if candidate is None or candidate.choices == self.best.choices or _size(candidate) > _size(self.best):
            return False
        if (text := source(candidate.example)) not in self.known:
            self.known[text] = self.still_fails(candidate)
        elif text != source(self.best.example):
            return False
        if self.known[text]:
            self.best = candidate
        return self.known[text]

    def with_fewer_parts(self) -> Iterator[Sample | None]:
        """Yield samples in which a count is lower or a list ends sooner, with each user in turn as the one to go."""
        choices, size = self.best.choices, _size(self.best)
        for place, (domain, value) in enumerate(choices):
            edits = []
            if domain.kind is int and value > domain.low:
                edits = [edited(choices, {place: lower}) for lower in dict.fromkeys([domain.low, value - 1])]
            elif value is True:
                edits = [edited(choices, {place: False}), choices[:place] + choices[place + 1 :]]
            for edit in edits:
                if (shorter := self.build(edit)) and _size(shorter) < size:
                    yield shorter
                    yield from map(self.build, _dropping_earlier_entries(edit, shorter.choices))

    def round_numbers(self) -> None:
        for domain, places in places_by_domain(self.best.choices).items():
            if len(places) > 1:
                self.set(dict.fromkeys(places, _plainest(domain)[0]), domain)
        for place, (domain, value) in enumerate(self.best.choices):
            if value is True and domain.low < _SWITCH:
                self.set({place: False}, domain)
            elif domain.kind in (int, float):
                any(self.set({place: simpler}, domain) for simpler in simpler_numbers(*domain[:3], value))

    def set(self, values: dict[int, object], domain: Domain) -> bool:
        choices = self.best.choices
        in_place = all(place < len(choices) and choices[place].domain == domain for place in values)
        return in_place and self.accepts(self.build(edited(choices, values)))


def _size(sample: Sample) -> tuple[int, int]:
    return len(numbers_in(sample.example)), len(sample.choices)


def _dropping_earlier_entries(script: Choices, used: Choices) -> Iterator[Choices]:
    """The script's last numbers went unused. Yield scripts that lack as many from further forward."""
    groups, kept = places_by_domain(script), places_by_domain(used)
    spare = {domain: len(places) - len(kept.get(domain, ())) for domain, places in groups.items()}
    spare = {domain: count for domain, count in spare.items() if 0 < count < len(groups[domain])}
    for user in range(max((len(groups[domain]) // count for domain, count in spare.items()), default=0)):
        gone = {place for domain, count in spare.items() for place in groups[domain][user * count :][:count]}
        yield tuple(choice for place, choice in enumerate(script) if place not in gone)


def _plainest(domain: Domain) -> list[float]:
    """Return 0, 1 and -1 where they are in range, or else the roundest number near the end that is closest to 1."""
    plain = [domain.kind(number) for number in (0, 1, -1) if domain.low <= number <= domain.high]
    end = domain.clipped(1 if domain.high > 0 else -1)
    return plain or [next(_roundings(domain, end), end)]


def simpler_numbers(kind: type, low: float, high: float, value: float) -> Iterator[float]:
    """Yield numbers of a range that are simpler than this one, the simplest first."""
    domain, exact = Domain(kind, kind(low), kind(high)), Decimal(repr(value))
    powers = (domain.kind(Decimal(1).scaleb(exact.adjusted() + step).copy_sign(exact)) for step in (0, 1))
    in_range = [power for power in powers if domain.low <= power <= domain.high]
    for number in dict.fromkeys([*_plainest(domain), *in_range, *_roundings(domain, value)]):
        if number == value:
            return
        yield number


def _roundings(domain: Domain, value: float) -> Iterator[float]:
    for digits in _DIGITS_TRIED:
        for way in (ROUND_HALF_EVEN, ROUND_UP, ROUND_DOWN):
            if domain.low <= (number := domain.kind(rounded(value, digits, way))) <= domain.high:
                yield number
