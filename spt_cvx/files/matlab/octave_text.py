"""The text that Octave's plain ``save`` writes: for each value a name, a type, sizes on lines with a #, and numbers."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.matlab.containers import UNSUPPORTED, Elements, Leaf, Node, dense, flattened
from spt_cvx.files.variables import Variable

_START = re.compile(rb"^# name: (.*)\n# type: (?:global )?(.*)\n", re.MULTILINE)
_NUMBERS = re.compile(r"(null_|sparse |float |u?int\d+ )?(complex )?(diagonal )?(scalar|matrix)")
_AXES = re.compile(rb"# ndims: \d+\n([ \d]+)\n|(?:# nnz: \d+\n)?# rows: (\d+)\n# columns: (\d+)\n")
_LENGTH = re.compile(rb"^# length: (\d+)\n", re.MULTILINE)
_RANGE_ROUNDING = 1e-12  # 0:0.1:0.3 has four entries, although 0.3 / 0.1 is just below 3.


class _Record(NamedTuple):
    name: str
    kind: str
    text: memoryview


def is_octave_text(start: bytes) -> bool:
    """Return whether a file that starts with these bytes is in this format."""
    return start.startswith((b"#", b"\xef\xbb\xbf#")) and bool(_START.search(start[:4096].replace(b"\r\n", b"\n")))


def octave_variables(data: bytes) -> Iterator[Variable]:
    """Yield each variable, and each field of a struct."""
    data = data.replace(b"\r\n", b"\n")
    if not data.endswith(b"\n"):
        raise ValueError("it ends in the middle of a variable")
    records = _records(data)
    for record in records:
        yield from flattened(record.name, _node(record, records, depth=1))


def _records(data: bytes) -> Iterator[_Record]:
    for number, (start, following) in enumerate(pairwise(chain(_START.finditer(data), [None]))):
        limits.check_item_count(number)
        assert start is not None
        text = memoryview(data)[start.end() : following.start() if following else None]
        yield _Record(start[1].decode("utf-8", "replace"), start[2].decode("utf-8", "replace"), text)


def _node(record: _Record, later: Iterator[_Record], depth: int) -> Node:
    """Return a record's value. What a cell, struct or function holds is taken from the ``later`` records."""
    if depth > 2 * limits.MAX_NESTING:  # An array of structs keeps each field in a cell.
        raise limits.too_deep()

    def inside(count: int) -> list[tuple[str, Node]]:
        nodes = [(inner.name, _node(inner, later, depth + 1)) for inner in islice(later, count)]
        if len(nodes) < count:
            raise ValueError("it ends in the middle of a variable")
        return nodes

    _, kind, text = record
    axes = _AXES.match(text)
    shape = tuple(map(int, b" ".join(filter(None, axes.groups())).split())) if axes else (1, 1)
    if _NUMBERS.fullmatch(kind):
        return Leaf(partial(_array, kind, shape, text[axes.end() if axes else 0 :], bool(axes and axes[1])), shape)
    if kind.endswith("string"):
        return UNSUPPORTED if axes else Leaf(partial(_text, text))
    if kind in ("range", "double_range"):
        return _range(text)
    if kind == "lazy_index":  # what find() returns
        return inside(1)[0][1]
    if kind == "cell":
        return Elements(shape, [node for _, node in inside(math.prod(shape))].copy)
    length = _LENGTH.search(text)
    fields = dict(inside(int(length[1]) if length else 0))
    if kind == "struct":
        return {name: _as_field(cell) for name, cell in fields.items()}
    return fields if kind == "scalar struct" else UNSUPPORTED


def _as_field(cell: Node) -> Node:
    return cell._replace(of_structs=True) if isinstance(cell, Elements) else cell


def _array(kind: str, shape: tuple[int, ...], text: memoryview, by_column: bool) -> np.ndarray:
    words = bytes(text).replace(b"NA", b"NaN").translate(bytes.maketrans(b"(,)", b"   ")).strip()
    numbers = np.fromstring(words, sep=" ") if words else np.empty(0)
    indices, parts = (2 if "sparse" in kind else 0), (2 if "complex" in kind else 1)
    entries = numbers.reshape(-1, indices + parts)
    values = np.ascontiguousarray(entries[:, -2:]).view(complex)[:, 0] if "complex" in kind else entries[:, -1]
    if "sparse" in kind:
        return dense(shape, entries[:, 0] - 1, entries[:, 1] - 1, values)
    if "diagonal" in kind:
        return dense(shape, np.arange(min(shape)), np.arange(min(shape)), values.reshape(min(shape)))
    return values.reshape(shape, order="F" if by_column else "C")


def _text(text: memoryview) -> np.ndarray:
    rows = [str(text[row.end() : row.end() + int(row[1])], "utf-8") for row in _LENGTH.finditer(text)]
    return np.array(rows or "")


def _range(text: memoryview) -> Node:
    legend, _, numbers = bytes(text).partition(b"\n")
    base, limit, step = map(float, numbers.split()[:3])
    count = limit if b"length" in legend else (limit - base) / step * (1 + _RANGE_ROUNDING) + 1 if step else 0
    if not math.isfinite(count):
        return UNSUPPORTED
    shape = (1, max(math.floor(count), 0))
    return Leaf(lambda: base + step * np.arange(shape[1]).reshape(shape), shape)
