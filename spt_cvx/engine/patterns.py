"""Which constraints bind at the optimum. Each pattern is one branch of a closed form."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

Extent = Literal["none", "some", "all"]


class Pattern(NamedTuple):
    """For each inequality, how many of its entries bind."""

    extents: tuple[tuple[str, Extent], ...]
    solvable: bool = True

    def __str__(self) -> str:
        parts = [name if extent == "all" else f"part of {name}" for name, extent in self.extents if extent != "none"]
        return "; ".join(parts) or "nothing" if self.solvable else "(there is no solution)"


class Binding(NamedTuple):
    """For each inequality, which of its entries bind."""

    entries: tuple[tuple[str, tuple[bool, ...]], ...]
    solvable: bool = True

    @classmethod
    def of(cls, masks: Mapping[str, ArrayLike]) -> "Binding":
        return cls(tuple((name, tuple(np.ravel(mask).tolist())) for name, mask in masks.items() if np.size(mask)))

    @property
    def pattern(self) -> Pattern:
        return Pattern(tuple((name, _extent(mask)) for name, mask in self.entries), self.solvable)


NO_SOLUTION = Binding((), solvable=False)


def _extent(mask: tuple[bool, ...]) -> Extent:
    return "all" if all(mask) else "some" if any(mask) else "none"


def untested_branches(patterns: Sequence[Pattern]) -> Iterator[str]:
    """Yield a warning for the constraints that never bound, and one for those that always did."""
    if patterns and not any(pattern.solvable for pattern in patterns):
        yield "no example had a solution, so the formula is untested where there is one; check the model and the ranges"
    seen: dict[str, set[Extent]] = {}
    for pattern in patterns:
        for name, extent in pattern.extents:
            seen.setdefault(name, set()).add(extent)
    for extent, how, branch in (("none", "never", "binds"), ("all", "always", "is slack")):
        if names := [f"`{name}`" for name, extents in seen.items() if extents == {extent}]:
            subject = "one of them" if len(names) > 1 else "it"
            yield f"{', '.join(names)} {how} bound, so the formula is untested where {subject} {branch}"
