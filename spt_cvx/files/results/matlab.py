"""A result as the variables of a .mat file, in SI units, after MathWorks' "MAT-File Format".

``scipy.io.savemat`` is not used, since Octave cuts its text short by a letter for each one that is not ASCII.
"""

import struct
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from spt_cvx.files.matlab.mat5 import CELL, CHAR, DOUBLE, HEADER_BYTES, LOGICAL_FLAG, MATRIX, STRUCT, UINT8
from spt_cvx.trading.allocation import VARIABLES
from spt_cvx.trading.result import Residuals

_HEADER = b"MATLAB 5.0 MAT-file, a result of spt-cvx".ljust(HEADER_BYTES - 4) + b"\0\1IM"
_AS_INT8, _AS_UINT8, _AS_INT32, _AS_UINT32, _AS_DOUBLE, _AS_UTF16 = 1, 2, 5, 6, 9, 17
_NAME_BYTES = 64
_LISTS_OF_TEXT = ("binding", "paper_values", "scenario", "mu", "su")  # These are cells, even when empty.


def result_mat(document: dict[str, Any]) -> bytes:
    """Return a .mat file with a variable for each key of a result's document, and the mask ``is_served``."""
    is_batch = "mu_count" in document
    variables = document | (_batch_arrays(document) if is_batch else _single_arrays(document))
    return b"".join([_HEADER, *(_matrix(value, name, is_batch, name) for name, value in variables.items())])


def _single_arrays(document: dict[str, Any]) -> dict[str, Any]:
    allocation, residuals = document["allocation"], document["residuals"]
    return {
        "allocation": allocation and allocation.to_dict(),
        "residuals": residuals and residuals._asdict(),
        "is_served": _masks([document["served"]], len(allocation.mu_power) if allocation else 0),
    }


def _batch_arrays(document: dict[str, Any]) -> dict[str, Any]:
    is_served = _masks(document["served"], document["mu_count"])
    longest = max(map(len, document["history"]), default=0)
    return {
        "served": is_served,
        "allocation": _by_field(document["allocation"], VARIABLES),
        "residuals": _by_field(document["residuals"], Residuals._fields),
        "history": np.array([row + (np.nan,) * (longest - len(row)) for row in document["history"]]),
        "is_served": is_served,
    }


def _masks(served: Sequence[Sequence[int]], mu_count: int) -> np.ndarray:
    masks = np.zeros((len(served), mu_count), np.bool_)
    for mask, mus in zip(masks, served, strict=True):
        mask.put(mus, True)
    return masks


def _by_field(rows: list[Any], names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Return an array for each field, with the scenarios on its first axis, and NaN for one without a solution."""
    is_solved, arrays = np.array([row is not None for row in rows], np.bool_), {}
    for name in names:
        solved = np.array([getattr(row, name) for row in rows if row is not None], float)
        arrays[name] = np.full((len(rows), *solved.shape[1:]), np.nan)
        arrays[name][is_solved] = solved
    return arrays


def _matrix(value: Any, key: str, as_column: bool, name: str = "") -> bytes:
    """Return a dict as a struct, text as characters, a list that holds either as a cell, and None as []."""
    shape: Sequence[int]
    if isinstance(value, dict):
        names = b"".join(field.encode().ljust(_NAME_BYTES, b"\0") for field in value)
        fields = [_matrix(item, field, as_column) for field, item in value.items()]
        width = struct.pack("<HHi", _AS_INT32, 4, _NAME_BYTES)
        flags, shape, content = STRUCT, (1, 1), [width, _element(_AS_INT8, names), *fields]
    elif isinstance(value, str):
        text = value.encode("utf-16-le")
        flags, shape, content = CHAR, (int(bool(text)), len(text) // 2), [_element(_AS_UTF16, text)]
    elif isinstance(value, list | tuple) and (
        key in _LISTS_OF_TEXT or any(type(item) in (str, dict) for item in value)
    ):
        flags, shape, content = CELL, (len(value),), _cells(value, key)
    else:
        array = np.asarray([] if value is None else value)
        flags, kind, dtype = (
            (UINT8 | LOGICAL_FLAG, _AS_UINT8, "u1") if array.dtype == bool else (DOUBLE, _AS_DOUBLE, "<f8")
        )
        shape, content = array.shape or (1,), [_element(kind, array.astype(dtype).tobytes("F"))]
    if len(shape) == 1:
        shape = (shape[0], 1) if as_column else (1, shape[0])
    start = [
        _element(_AS_UINT32, struct.pack("<II", flags, 0)),
        _element(_AS_INT32, struct.pack(f"<{len(shape)}i", *shape)),
        _element(_AS_INT8, name.encode()),
    ]
    return _element(MATRIX, b"".join(start + content))


def _cells(items: Sequence[Any], key: str) -> list[bytes]:
    """Encode each text once, since a batch repeats a few in every row."""
    once = cache(lambda item: _matrix(item, key, False))
    return [once(item) if isinstance(item, str | tuple) else _matrix(item, key, False) for item in items]


def _element(kind: int, body: bytes) -> bytes:
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)
