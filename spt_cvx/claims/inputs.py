"""A formula's inputs, given by their ranges, as a Hypothesis strategy.

Each number is one float choice in its own interval, so the engine can move from one example to another in steps of
the last digit. Switches round an input's numbers and leave a user out. Only shrinking turns them.
"""

import copy
import re
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from hypothesis.strategies import SearchStrategy

from spt_cvx.claims.inputs_matrices import STRUCTURES
from spt_cvx.claims.inputs_range import PHASES, Range, phase
from spt_cvx.engine.sampling.backend import Chooser, ChoosingStrategy
from spt_cvx.support.arguments import check_count
from spt_cvx.support.numerals import plain_text
from spt_cvx.support.units import find_unit, quantity

__all__ = ["Range", "inputs"]

_NEVER = 2.0**-40  # A choice of probability 0 or 1 could not be replayed the other way.


def inputs(*, sizes: Mapping[str, int | tuple[int, int]] | None = None, **named: Any) -> "Inputs":
    """Describe a formula's inputs. The result is a Hypothesis strategy of dicts, with the keys in this order.

    Args:
        sizes: for each name in a shape, its least and greatest length, or its one length. Arrays that use a name
            share its length in each example.
        named: each input: a ``Range``, a Hypothesis strategy, or a constant. Text that starts with a number, such as
            "-174 dBm/Hz", arrives in SI units.
    """
    if not isinstance(sizes, Mapping | None):
        raise ValueError(f'sizes is {sizes!r:.80}, but must be a dict such as {{"n": (1, 8)}}')
    limits = {name: _limits(name, size) for name, size in (sizes or {}).items()}
    shapes = {name: value.shape for name, value in named.items() if isinstance(value, Range)}
    for name, shape in shapes.items():
        for length in shape:
            if isinstance(length, str) and length not in limits:
                raise ValueError(f"{name} has the length {length!r}, which sizes lacks; add {length!r}: (1, 8) there")
    for name, (least, most) in limits.items():
        if not any(name in shape for shape in shapes.values()):
            remedy = f"to draw a count by itself, give {name}=Range({least}, {most}, integer=True)"
            raise ValueError(f"sizes has {name!r}, but no Range has it in its shape; {remedy}")
    return Inputs({name: _in_si(name, value) for name, value in named.items()}, limits)


def _limits(name: str, size: Any) -> tuple[int, int]:
    least, most = size if isinstance(size, tuple | list) and len(size) == 2 else (size, size)
    check_count(f"the least length of {name}", least)
    check_count(f"the greatest length of {name}", most, least)
    return int(least), int(most)


def _in_si(name: str, value: Any) -> Any:
    if isinstance(value, str) and re.match(r"[+-]? ?\.?[0-9]", plain_text(value)):
        return quantity(name, value, find_unit(name, value)[0])
    return value


class Inputs(ChoosingStrategy[dict[str, Any]]):
    """What ``inputs`` returns. ``named`` holds each input in SI units, and ``sizes`` the limits of each length."""

    def __init__(self, named: dict[str, Any], sizes: dict[str, tuple[int, int]]) -> None:
        super().__init__()
        self.named, self.sizes = named, sizes
        self.stands_alone = not any(isinstance(value, SearchStrategy) for value in named.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return Inputs, (self.named, self.sizes)  # Without what Hypothesis caches on a strategy.

    def __repr__(self) -> str:
        arguments = self.named | ({"sizes": self.sizes} if self.sizes else {})
        return f"inputs({', '.join(f'{name}={value!r}' for name, value in arguments.items())})"

    def build(self, chooser: Chooser) -> dict[str, Any]:
        ranges = {name: value for name, value in self.named.items() if isinstance(value, Range)}
        entries = _Entries(chooser, ranges, {name: most for name, (_, most) in self.sizes.items()})
        others = {
            name: chooser.example_of(value) if isinstance(value, SearchStrategy) else copy.deepcopy(value)
            for name, value in self.named.items()
            if name not in ranges
        }
        lengths = dict.fromkeys(self.sizes, 0)
        entries.fill(lengths)
        kept = {size: self._draw_along(size, chooser, entries, lengths) for size in self.sizes}
        return {name: entries.value(name, kept) if name in ranges else others[name] for name in self.named}

    def _draw_along(self, size: str, chooser: Chooser, entries: "_Entries", lengths: dict[str, int]) -> list[int]:
        """Draw one user after another, and return the positions of those that are kept."""
        least, most = self.sizes[size]
        wanted, more = [], True
        while more:
            left = most - lengths[size]
            forced = True if lengths[size] < least else None if left else False
            with chooser.together("one more along a size"):
                if more := chooser.boolean(left / (left + 1) or 0.5, forced):  # Each length is as likely.
                    # Deleting a user's choices would not do: in a square matrix, it shifts those of later users.
                    wanted.append(chooser.boolean(1 - _NEVER))
                    lengths[size] += 1
                    entries.fill(lengths, size)
        wanted_first = sorted(range(len(wanted)), key=lambda user: not wanted[user])
        return sorted(wanted_first[: max(least, sum(wanted))])


class _Entries:
    """The numbers of one example, while they are drawn."""

    def __init__(self, chooser: Chooser, ranges: dict[str, Range], longest: dict[str, int]) -> None:
        self.chooser, self.ranges = chooser, ranges
        self.arrays: dict[str, np.ndarray] = {
            name: np.zeros(_shape(one, longest), one.dtype) for name, one in ranges.items()
        }
        chooser.make_room(sum(array.size for array in self.arrays.values()))
        # Hypothesis's own floats are spread evenly over an interval. The engine's are spread over its decades already.
        self.drawn_evenly = chooser.boolean(_NEVER if chooser.is_the_engine else 1 - _NEVER)
        self.all_digits = {name: chooser.boolean(1 - _NEVER) for name in ranges}
        self.structures = {
            name: [structure for structure, chance in STRUCTURES.items() if chooser.boolean(chance)]
            for name, one in ranges.items()
            if len(one.shape) > 1
        }

    def fill(self, lengths: dict[str, int], grown: str | None = None) -> None:
        """Draw the entries that came to exist when this size grew by one, or at first those that depend on no size."""
        for name, one in self.ranges.items():
            axes = [axis for axis, length in enumerate(one.shape) if length == grown]
            if not one.shape and grown is None:
                self.arrays[name][()] = self._number(name, one)
            elif grown is None or axes:
                for index in product(*map(range, _shape(one, lengths))):
                    if grown is None or any(index[axis] == lengths[grown] - 1 for axis in axes):
                        self.arrays[name][index] = self._number(name, one)

    def _number(self, name: str, one: Range) -> float | complex:
        number = self.chooser.number(name, one.low, one.high, one.integer) + 0.0  # Never -0.0.
        number = one.by_decades(number) if self.drawn_evenly else number
        number = number if self.all_digits[name] else one.rounded(number)
        if one.complex:
            return number * phase(self.chooser.number(name, *PHASES)) + 0.0
        return round(number) if one.integer else number

    def value(self, name: str, kept: dict[str, list[int]]) -> Any:
        one, array = self.ranges[name], self.arrays[name]
        if not one.shape:
            return array.item()
        along = (kept[length] if isinstance(length, str) else range(length) for length in one.shape)
        array = array[np.ix_(*along)]
        if array.size and min(array.shape[-2:]) > 1:
            for structure in self.structures.get(name, ()):
                for index in np.ndindex(array.shape[:-2]):
                    array[index] = structure(array[index], one) + 0
        return array


def _shape(one: Range, lengths: dict[str, int]) -> tuple[int, ...]:
    return tuple(lengths[length] if isinstance(length, str) else length for length in one.shape)
