"""MATLAB's -v7.3 files, which are HDF5 with the axes in reverse order."""

import io
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.matlab.containers import UNSUPPORTED, Elements, Leaf, Node, dense_from_columns, flattened
from spt_cvx.files.variables import Variable

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_PLAIN_CLASSES = {"double", "single", "char", "canonical empty", *_INTEGERS}


def mat73_variables(data: bytes) -> Iterator[Variable]:
    """Yield each variable, and each field of a struct."""
    for name, node in _members(h5py.File(io.BytesIO(data), "r"), depth=1).items():
        yield from flattened(name, node)


def _members(group: Any, depth: int) -> dict[str, Node]:
    limits.check_variable_count(len(group))
    keys = [key for key in group if not key.startswith("#")]  # MATLAB's own bookkeeping
    return {key: _node(_linked(group, key), depth) for key in keys}


def _linked(group: Any, key: str) -> Any:
    return group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None


def _node(item: Any, depth: int) -> Node:
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    if isinstance(item, h5py.Group) and _matlab_class(item, "struct") == "struct" and len(item):
        return _members(item, depth + 1)
    if isinstance(item, h5py.Group) and _matlab_class(item, "") == "double" and "MATLAB_sparse" in item.attrs:
        parts = _members(item, depth + 1)
        leaves = {key: part for key, part in parts.items() if isinstance(part, Leaf)}
        shape = (int(item.attrs["MATLAB_sparse"]), math.prod(leaves["jc"].shape or ()) - 1)
        return Leaf(partial(_sparse, shape, leaves), shape, sum(leaf.stored_bytes for leaf in leaves.values()))
    if not isinstance(item, h5py.Dataset):
        return UNSUPPORTED
    if item.external or item.is_virtual:
        return "is stored in another file, which is never opened"
    size = max(item.nbytes, math.prod(item.chunks or ()) * item.dtype.itemsize)
    if h5py.check_ref_dtype(item.dtype) is h5py.Reference and size <= 8 * limits.MAX_ITEMS:
        # An array of structs keeps each field as references, like a cell but with no class.
        return Elements(item.shape[::-1], partial(_referred, item, depth + 1), size, not _matlab_class(item, ""))
    if _matlab_class(item, "double") not in _PLAIN_CLASSES:
        return UNSUPPORTED
    is_numbers = _matlab_class(item, "double") != "char" and not item.attrs.get("MATLAB_empty")
    return Leaf(partial(_load, item), item.shape[::-1] if is_numbers else None, size)


def _referred(references: Any, depth: int) -> Iterator[Node]:
    return (_node(references.file[reference], depth) for reference in references[()].flat)


def _sparse(shape: tuple[int, int], parts: dict[str, Leaf]) -> np.ndarray:
    rows, starts, values = (parts[key].load() if key in parts else np.empty(0) for key in ("ir", "jc", "data"))
    return dense_from_columns(shape, rows, starts, values)


def _matlab_class(item: Any, default: str) -> str:
    name = item.attrs.get("MATLAB_class", default)
    return name.decode() if isinstance(name, bytes) else str(name)


def _load(dataset: Any) -> np.ndarray:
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
