"""MATLAB's structs and cells as plain variables, whichever format they were saved in.

A struct's fields become variables of their own. The elements of a cell or struct array are stacked on a first axis.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.variables import Variable, damage_reported


class Leaf(NamedTuple):
    """Numbers or text, with the attributes of a ``Variable``."""

    load: Callable[[], np.ndarray]
    shape: tuple[int, ...] | None = None
    stored_bytes: int = 0


class Elements(NamedTuple):
    """A cell array, or an array of structs. ``each()`` gives its elements in MATLAB's order, column by column."""

    shape: tuple[int, ...]
    each: Callable[[], Iterable["Node"]]
    stored_bytes: int = 0
    of_structs: bool = False


# A dict is one struct, and text says why a value cannot be used.
Node: TypeAlias = "Leaf | Elements | dict[str, Node] | str"

UNSUPPORTED = "is not a plain MATLAB array; save numeric arrays, and text in single quotes, as in '30 dBm'"


def flattened(name: str, node: Node, depth: int = 1) -> Iterator[Variable]:
    """Yield the variables in a value. Only the first element of an array is looked at before it is used."""
    if isinstance(node, Elements) and isinstance(first := next(iter(node.each()), None), dict):
        structs = cache(partial(_listed, node))
        node = {key: Elements(node.shape, partial(_of_each, first, structs, key), 0, True) for key in first}
    if isinstance(node, dict):
        if depth >= limits.MAX_NESTING:
            raise limits.too_deep()
        for field, value in node.items():
            yield from flattened(f"{name}.{field}", value, depth + 1)
    else:
        shape = node.shape if isinstance(node, Leaf) else None
        yield Variable(name, partial(_value, name, node, depth), shape, getattr(node, "stored_bytes", 0))


def _listed(node: Elements) -> list[Node]:
    limits.check_item_count(math.prod(max(length, 1) for length in node.shape))
    return [element for _, element in zip(range(math.prod(node.shape)), node.each(), strict=True)]


def _of_each(first: dict[str, Node], structs: Callable[[], list[Node]], field: str) -> Iterator[Node]:
    yield first[field]  # Listing a nested struct asks for no more than this.
    for struct in structs()[1:]:
        yield struct[field] if isinstance(struct, dict) and field in struct else "is missing"


def _value(name: str, node: Node, depth: int) -> np.ndarray:
    if depth > limits.MAX_NESTING:
        raise limits.too_deep()
    if isinstance(node, str | dict):
        raise ValueError(f"{name} {node if isinstance(node, str) else UNSUPPORTED}")
    if isinstance(node, Leaf):
        limits.check_size(name, max(node.stored_bytes, 8 * math.prod(node.shape or ())), limits.MAX_UNPACKED_BYTES)
        with damage_reported(name):
            return node.load()
    with damage_reported(name):
        elements = _listed(node)
    items, size = [], 0
    for number, element in enumerate(elements, 1):
        items.append(_value(f"element {number} of {name}", element, depth + 1))
        size += 8 * items[-1].size
        limits.check_size(name, size, limits.MAX_UNPACKED_BYTES)
    return _stacked(name, node, items)


def _stacked(name: str, node: Elements, items: list[np.ndarray]) -> np.ndarray:
    if len(items) == 1:
        return items[0]
    if not items or (not node.of_structs and all(item.size == 1 for item in items)):
        return np.array([item.item() for item in items], object).reshape(node.shape, order="F")
    if max(node.shape) < len(items) and items[0].size > 1:
        raise ValueError(f"{name} is in an array of shape {node.shape}; make that one list of scenarios, with (:)")
    for number, item in enumerate(items, 1):
        if item.squeeze().shape != items[0].squeeze().shape and item.size + items[0].size:
            raise ValueError(
                f"element {number} of {name} has shape {item.shape}, but element 1 has shape {items[0].shape}; "
                "fill in every element, for the same numbers of users"
            )
    # MATLAB stores a complex array as real if no entry has an imaginary part, but it could also be a power gain.
    kinds = {item.dtype.kind for item in items if item.dtype.kind not in "fiu" or item.any()}
    kind = None if kinds <= set("fiu") or kinds == {"c"} else object
    shape = items[0].shape if items[0].ndim > 1 else (1, 1)
    stack = np.stack([np.asarray(item, kind).reshape(shape) for item in items])
    order = np.arange(len(items)).reshape(node.shape, order="F").squeeze()
    return stack[order]


def dense(shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a sparse matrix in full. Its rows and columns are counted from 0."""
    matrix = np.zeros(shape, np.result_type(values, float))
    matrix.flat[np.ravel_multi_index((rows.astype(np.int64), columns.astype(np.int64)), shape)] = values
    return matrix


def dense_from_columns(shape: tuple[int, ...], rows: np.ndarray, starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return MATLAB's sparse matrix in full. Column j has the entries from ``starts[j]`` to ``starts[j + 1]``."""
    count = int(starts[-1])
    if count > min(len(rows), len(values)) or len(starts) != shape[1] + 1:
        raise ValueError("its entries do not match its size")
    return dense(shape, rows[:count], np.searchsorted(starts, np.arange(count), "right") - 1, values[:count])
