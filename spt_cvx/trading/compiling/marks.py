"""The functions that compiled code may call. Marking one does not load Numba."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class Mark(NamedTuple):
    """A function that compiled code may call: the name that it is called by, its source, and whether to inline it."""

    public: Callable[..., Any]
    source: Callable[..., Any]
    is_inlined: bool


MARKS: list[Mark] = []


def inlined(function: Function) -> Function:
    """Compile a small function into each compiled caller, so that loops around it can use vector instructions."""
    MARKS.append(Mark(function, function, True))
    return function


def internal(function: Function) -> Function:
    """Let compiled functions call this one."""
    MARKS.append(Mark(function, function, False))
    return function


def interleave_loops() -> None:
    """Have each later loop of the calling function work on several vectors at a time. It changes no result."""


def wide_product(x: np.uint64, y: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the upper and the lower 64 bits of a product. Compiled, this is one instruction."""
    high, low = divmod(int(x) * int(y), 2**64)
    return np.uint64(high), np.uint64(low)
