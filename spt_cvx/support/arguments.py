"""Checks of single arguments."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]


def real_array(name: str, value: ArrayLike) -> FloatArray:
    """Return ``value`` as float64, without a copy where it is that already."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(item is None or isinstance(item, str) for item in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers in rows of equal length, got {value!r:.80}") from error
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; for a channel coefficient h, give the power gain abs(h)**2")
    if array.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be real numbers in SI units, got {value!r:.80}")
    return array.astype(np.float64, copy=False)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} is {value!r}, but must be a whole number, {least} or more")
