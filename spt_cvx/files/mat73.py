"""MATLAB's -v7.3 files, which are HDF5 with the axes in reverse order."""

import io
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.mat5 import UNSUPPORTED
from spt_cvx.files.variables import Variable, damage_reported, unreadable

_PLAIN_CLASSES = {"double", "single", "char", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def mat73_variables(data: bytes) -> Iterator[Variable]:
    """Yield each variable, and each field of a struct."""
    return _variables(h5py.File(io.BytesIO(data), "r"), "", depth=1)


def _variables(group: Any, prefix: str, depth: int) -> Iterator[Variable]:
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    for key in group:
        name = prefix + key
        if key.startswith("#"):  # MATLAB's own bookkeeping
            continue
        item = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
        if isinstance(item, h5py.Group) and _matlab_class(item, "struct") == "struct" and len(item):
            yield from _variables(item, f"{name}.", depth + 1)
        elif not isinstance(item, h5py.Dataset) or _matlab_class(item, "double") not in _PLAIN_CLASSES:
            yield unreadable(name, UNSUPPORTED)
        elif item.external or item.is_virtual:
            yield unreadable(name, "is stored in another file, which is never opened")
        else:
            is_numbers = _matlab_class(item, "double") != "char" and not item.attrs.get("MATLAB_empty")
            size = max(item.nbytes, math.prod(item.chunks or ()) * item.dtype.itemsize)
            yield Variable(name, partial(_load, name, item), item.shape[::-1] if is_numbers else None, size)


def _matlab_class(item: Any, default: str) -> str:
    name = item.attrs.get("MATLAB_class", default)
    return name.decode() if isinstance(name, bytes) else str(name)


def _load(name: str, dataset: Any) -> np.ndarray:
    with damage_reported(name):
        array = np.asarray(dataset[()]).T
        if dataset.attrs.get("MATLAB_empty"):  # An empty array is stored as its shape.
            shape = array.ravel()[:3].tolist()
            return np.empty(shape if 0 in shape else 0)
        if _matlab_class(dataset, "double") == "char":
            limits.check_item_count(array.size)
            return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(array)])
        if array.dtype.names == ("real", "imag"):
            with np.errstate(invalid="ignore"):
                return array["real"] + 1j * array["imag"].astype(float)
        return array
