"""MATLAB's -v6 and -v7 files: numbers, text, sparse matrices, cells and structs, after MathWorks' "MAT-File Format".

``scipy.io.loadmat`` is not used for these, since one damaged byte can crash the interpreter inside it,
and since it puts no bound on what a compressed cell or struct unpacks to.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.matlab.containers import UNSUPPORTED, Elements, Leaf, Node, dense_from_columns, flattened
from spt_cvx.files.variables import Variable, damage_reported, unreadable

HEADER_BYTES = 128
_PEEK_BYTES = 1024  # enough for a variable's class, shape and name
MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
CELL, STRUCT, CHAR, _SPARSE, _OPAQUE = 1, 2, 4, 5, 17
DOUBLE, UINT8 = 6, 9
_NUMBER_CLASSES = range(DOUBLE, 16)
_COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200

Element = tuple[int, memoryview]


class _Matrix(NamedTuple):
    kind: int
    flags: int
    shape: tuple[int, ...]
    name: str
    content: Iterator[Element]


class Mat5File:
    """Lists a file's variables, and unpacks each when it is asked for."""

    def __init__(self, data: bytes) -> None:
        self._data = memoryview(data)[HEADER_BYTES:]
        self._order = "<" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
        self._opened_bytes = 0

    def variables(self) -> Iterator[Variable]:
        """Yield each variable, and each field of a struct."""
        for kind, body in self._elements(self._data, padded=False):
            start, size = body, len(body)
            unpack: Callable[[], memoryview] = body.toreadonly
            if kind == _COMPRESSED:
                start = memoryview(zlib.decompressobj().decompress(body[: 64 * _PEEK_BYTES], _PEEK_BYTES))
                kind, size = struct.unpack_from(self._order + "II", start)
                start, unpack = start[8:], partial(_inflate, body, size)
            if kind != MATRIX:
                raise ValueError(f"an element of type {kind} stands where a variable should")
            if name := self._matrix(start).name:  # The nameless one holds the insides of objects.
                yield from self._listed(name, self._matrix(start), size, unpack)

    def _listed(self, name: str, matrix: _Matrix, size: int, unpack: Callable[[], memoryview]) -> list[Variable]:
        """Structs and cells are unpacked to list what they hold. An array of them that cannot be may be unrelated."""
        if matrix.kind not in (STRUCT, CELL):
            return list(flattened(name, self._leaf(matrix, size, unpack)))
        try:
            with damage_reported(name):
                total = self._opened_bytes + size
                limits.check_size("the decompressed size of the structs and cells", total, limits.MAX_UNPACKED_BYTES)
                self._opened_bytes = total
                return list(islice(flattened(name, self._node(unpack(), depth=1)), limits.MAX_VARIABLES + 1))
        except ValueError as error:
            if matrix.kind == STRUCT and math.prod(matrix.shape) == 1:
                raise error.__cause__ or error from None
            return [unreadable(name, str(error).removeprefix(f"{name} "))]

    def _node(self, body: memoryview, depth: int) -> Node:
        matrix = self._matrix(body)
        if matrix.kind not in (STRUCT, CELL):
            return self._leaf(matrix, len(body), body.toreadonly)
        if depth > limits.MAX_NESTING:
            raise limits.too_deep()
        if matrix.kind == STRUCT and math.prod(matrix.shape) == 1:
            return next(self._inside(body, depth + 1))
        return Elements(matrix.shape, partial(self._inside, body, depth + 1), len(body))

    def _inside(self, body: memoryview, depth: int) -> Iterator[Node]:
        kind, _, shape, _, content = self._matrix(body)
        if kind == CELL:
            yield from (self._node(cell, depth) for _, cell in content)
            return
        (_, width), (_, names) = islice(content, 2)
        (length,) = struct.unpack(self._order + "i", width)
        limits.check_variable_count(len(starts := range(0, len(names), length or 1)))
        fields = [bytes(names[start : start + length]).partition(b"\0")[0].decode("latin-1") for start in starts]
        for _ in range(math.prod(shape)):
            values = (self._node(value, depth) for _, value in islice(content, len(fields)))
            yield dict(zip(fields, values, strict=True))

    def _leaf(self, matrix: _Matrix, size: int, unpack: Callable[[], memoryview]) -> Node:
        if matrix.kind == CHAR and len(matrix.shape) == 2:
            return Leaf(lambda: self._rows_of_text(unpack()), None, size)
        if matrix.kind in (*_NUMBER_CLASSES, _SPARSE) and not matrix.flags & LOGICAL_FLAG:
            return Leaf(lambda: self._array(unpack()), matrix.shape, size)
        return UNSUPPORTED

    def _array(self, body: memoryview) -> np.ndarray:
        kind, flags, shape, _, content = self._matrix(body)
        if not body:
            return np.empty(shape)
        places = [self._numbers(*part) for part in islice(content, 2 if kind == _SPARSE else 0)]
        parts = [self._numbers(*part) for part in islice(content, 3)]
        if len(parts) != (2 if flags & _COMPLEX_FLAG else 1) or len(parts[0]) != len(parts[-1]):
            raise ValueError("its real and imaginary parts do not match its flags")
        with np.errstate(invalid="ignore"):
            values = parts[0] if len(parts) == 1 else parts[0].astype(complex) + 1j * parts[1].astype(float)
        return dense_from_columns(shape, places[0], places[1], values) if places else values.reshape(shape, order="F")

    def _rows_of_text(self, body: memoryview) -> np.ndarray:
        matrix = self._matrix(body)
        limits.check_item_count(math.prod(max(length, 1) for length in matrix.shape))
        text, rows = self._text(*next(matrix.content)), matrix.shape[0]
        return np.array([text[row::rows] for row in range(rows)] or "")

    def _numbers(self, kind: int, body: memoryview) -> np.ndarray:
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"an element of type {kind} stands where numbers should")
        return np.frombuffer(body, self._order + _NUMBER_TYPES[kind])

    def _text(self, kind: int, body: memoryview) -> str:
        encoding = _TEXT_TYPES[kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        return str(body, encoding)

    def _matrix(self, body: memoryview) -> _Matrix:
        content = self._elements(body, padded=True)
        if not body:  # How [] is stored in a cell or a struct.
            return _Matrix(DOUBLE, 0, (0, 0), "", content)
        (flags,) = struct.unpack_from(self._order + "I", next(content)[1])
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else tuple(np.frombuffer(next(content)[1], self._order + "u4")[:64].tolist())
        return _Matrix(kind, flags, shape, str(next(content)[1], "latin-1"), content)

    def _elements(self, data: memoryview, padded: bool) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(self._order + "II", data, position)
            if kind >> 16:  # Up to four bytes share eight with their tag.
                kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            else:
                start, step = position + 8, 8 + size + (-size % 8 if padded else 0)
            if start + size > min(len(data), position + step):
                raise ValueError("it ends in the middle of a variable")
            yield kind, data[start : start + size]
            position += step


def _inflate(packed: memoryview, size: int) -> memoryview:
    # One byte more than is due takes zlib to the end of the stream, where it compares the checksum.
    body = memoryview(zlib.decompressobj().decompress(packed, 8 + size + 1))[8:]
    if len(body) != size:
        raise ValueError("it does not unpack to the size that it declares")
    return body
