"""Python's values as Octave's, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class Outputs(dict[str, Any]):
    """What MATLAB code gave, by name. A row or a column is a vector here, and a 1 × 1 matrix is a number."""

    from_matlab = True


def to_matlab(name: str, value: Any, as_row: bool) -> Any:
    """Return an input in the form for ``savemat``, or raise ``TypeError``."""
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {key: to_matlab(f"{name}.{key}", field, as_row) for key, field in value.items()}
    array = np.asarray([] if value is None else value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} is {value!r:.80}, but Octave can be given only numbers, arrays, text and dicts")
    if array.dtype.kind in "iu":  # MATLAB's integers round every quotient.
        array = array.astype(np.float64)
    return array.reshape((1, array.size) if as_row else (array.size, 1)) if array.ndim < 2 else array


def from_matlab(array: np.ndarray) -> Any:
    """Return what ``loadmat`` read as a number, an array, text or a dict."""
    if array.dtype.names:
        return {name: from_matlab(array[name].item()) for name in array.dtype.names}
    if array.dtype.kind == "U":
        return "".join(array.ravel())
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
    if array.size == 1:
        return array.item()
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array
