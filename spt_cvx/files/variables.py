"""What every format is reduced to: named values that are read only if they are used."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.files import limits


class Variable(NamedTuple):
    """One named value in a file.

    Attributes:
        name: as the file spells it, after the names of any structs or tables around it, joined by dots.
        load: returns a number, text, an array or nested lists, or raises ``ValueError``.
        shape: if it is known beforehand, so that the value can be refused before it is unpacked or converted.
        stored_bytes: the size that a binary file declares, unpacked.
    """

    name: str
    load: Callable[[], Any]
    shape: tuple[int, ...] | None = None
    stored_bytes: int = 0

    @property
    def unpacked_bytes(self) -> int:
        """The memory that loading takes, where each number becomes a float64."""
        return max(self.stored_bytes, 8 * math.prod(self.shape or (0,)))

    def small_value(self) -> np.ndarray:
        """Return a value that should be short, or raise ``ValueError`` without unpacking it."""
        limits.check_size(self.name, self.unpacked_bytes, limits.MIB, "it cannot be what its name says")
        return np.array(self.load(), object)


def in_memory(name: str, value: Any) -> Variable:
    """Return a variable whose value is at hand."""
    return Variable(name, lambda: value, _shape_of_lists(value))


def _shape_of_lists(value: Any) -> tuple[int, ...] | None:
    """Return None unless these are nested lists of equal lengths. No number is looked at."""
    if not isinstance(value, list):
        return None
    if not value or not isinstance(value[0], list):
        return (len(value),)
    inner, *others = set(map(_shape_of_lists, value))
    return None if others or inner is None else (len(value), *inner)


def unreadable(name: str, cause: str) -> Variable:
    """Return a variable that is refused if it is used, and otherwise harms nothing."""

    def refuse() -> None:
        raise ValueError(f"{name} {cause}")

    return Variable(name, refuse)


@contextmanager
def damage_reported(what: str, remedy: str = "save it again") -> Iterator[None]:
    """Turn whatever a binary reader raises on a damaged file, which may be nearly anything, into ``ValueError``."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{what} cannot be read ({error!s:.200}); {remedy}") from error
