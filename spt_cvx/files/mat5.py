"""MATLAB's -v6 and -v7 files: numbers, text, cells and structs, after MathWorks' "MAT-File Format".

``scipy.io.loadmat`` is not used for these, since one damaged byte can crash the interpreter inside it,
and since it puts no bound on what a compressed cell or struct unpacks to.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.variables import Variable, damage_reported, unreadable

HEADER_BYTES = 128
_PEEK_BYTES = 1024  # enough for a variable's class, shape and name
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

UNSUPPORTED = "is not a plain MATLAB array; save full numeric arrays, and text in single quotes, as in '30 dBm'"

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
        self._struct_bytes = 0

    def variables(self) -> Iterator[Variable]:
        """Yield each variable, and each field of a struct."""
        for kind, body in self._elements(self._data, padded=False):
            start, size = body, len(body)
            unpack: Callable[[], memoryview] = body.toreadonly
            if kind == _COMPRESSED:
                start = memoryview(zlib.decompressobj().decompress(body[: 64 * _PEEK_BYTES], _PEEK_BYTES))
                kind, size = struct.unpack_from(self._order + "II", start)
                start, unpack = start[8:], partial(_inflate, body, size)
            if kind != _MATRIX:
                raise ValueError(f"an element of type {kind} stands where a variable should")
            if name := self._matrix(start).name:  # The nameless one holds the insides of objects.
                yield from self._variables(name, start, size, unpack, depth=1)

    def _variables(
        self, name: str, start: memoryview, size: int, unpack: Callable[[], memoryview], depth: int
    ) -> Iterator[Variable]:
        matrix = self._matrix(start)
        if matrix.kind != _STRUCT:
            shape = matrix.shape if matrix.kind in _NUMBER_CLASSES else None
            yield Variable(name, partial(self._load, name, unpack, depth), shape, size)
        elif math.prod(matrix.shape) != 1:
            yield unreadable(name, "is an array of structs; for a batch, give the gains a leading axis")
        else:
            if depth >= limits.MAX_NESTING:
                raise limits.too_deep()
            self._struct_bytes += size if depth == 1 else 0
            limits.check_size("the decompressed size of its structs", self._struct_bytes, limits.MAX_UNPACKED_BYTES)
            content = self._matrix(unpack()).content
            (_, width), (_, names) = islice(content, 2)
            (length,) = struct.unpack(self._order + "i", width)
            for offset, (_, body) in zip(range(0, len(names), length or 1), content, strict=True):
                field = bytes(names[offset : offset + length]).partition(b"\0")[0].decode("latin-1")
                yield from self._variables(f"{name}.{field}", body, len(body), body.toreadonly, depth + 1)

    def _load(self, name: str, unpack: Callable[[], memoryview], depth: int) -> Any:
        with damage_reported(name):
            value = self._value(unpack(), depth)
        if value is None:
            raise ValueError(f"{name} {UNSUPPORTED}")
        return value

    def _value(self, body: memoryview, depth: int) -> np.ndarray | None:
        kind, flags, shape, _, content = self._matrix(body)
        if depth > limits.MAX_NESTING:
            raise limits.too_deep()
        if kind in _NUMBER_CLASSES and not flags & _LOGICAL_FLAG:
            parts = [self._numbers(*part).reshape(shape, order="F") for part in islice(content, 3)]
            if not body:
                return np.empty(shape)
            if len(parts) != (2 if flags & _COMPLEX_FLAG else 1):
                raise ValueError("its real and imaginary parts do not match its flags")
            with np.errstate(invalid="ignore"):
                return parts[0] if len(parts) == 1 else parts[0].astype(complex) + 1j * parts[1].astype(float)
        if kind in (_CHAR, _CELL):
            limits.check_item_count(math.prod(max(length, 1) for length in shape))
        if kind == _CHAR and len(shape) == 2:
            text = self._text(*next(content))
            return np.array([text[row :: shape[0]] for row in range(shape[0])] or "")
        if kind == _CELL:
            cells = [self._value(cell, depth + 1) for _, cell in islice(content, math.prod(shape))]
            items = [cell.item() for cell in cells if cell is not None and cell.size == 1]
            return np.array(items, object).reshape(shape, order="F") if len(items) == len(cells) else None
        return None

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
            return _Matrix(_NUMBER_CLASSES[0], 0, (0, 0), "", content)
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
