"""The cells of a table, left in the bytes that they came in, so that millions of rows cost no Python object each."""

from array import array
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]

_LONGEST_COMPARED = 32  # bytes. Each longer cell counts as a text of its own.
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, as in Fibonacci hashing


class Row(NamedTuple):
    line: int
    cells: list[str]


class Column(NamedTuple):
    """Row i holds ``texts[codes[i]]``. Texts are trimmed, seldom repeated, and in the order in which they appear."""

    texts: list[str]
    codes: Indices


class Cells:
    """Rows of cells in UTF-8, with no quotes. ``lines`` has each row's line, and ``lengths`` its number of cells."""

    def __init__(self, data: bytes, separator: str, row_end: str, first_line: int) -> None:
        self._data = data + bytes(_LONGEST_COMPARED)  # so that as many can be read from any cell
        self._bytes = np.frombuffer(self._data, np.uint8)
        used = self._bytes[: len(data)]
        ends = np.flatnonzero((used == ord(separator)) | (used == ord(row_end))).astype(np.int32)
        self._starts = np.concatenate([[0], ends + 1], dtype=np.int32)
        firsts = np.concatenate([[0], np.flatnonzero(used[ends] == ord(row_end)) + 1], dtype=np.int32)
        self._firsts, self.lengths = firsts[:-1], np.diff(firsts)
        self.lines: Indices = np.arange(first_line, first_line + len(self.lengths), dtype=np.int32)

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, list[str]]]) -> "Cells":
        """Gather rows, each with its line. No cell may hold a NUL or a carriage return."""
        lines, data = array("i"), bytearray()
        for line, row in rows:
            lines.append(line)
            data += ("\0".join(row) + "\r").encode()
        cells = cls(bytes(data), "\0", "\r", 0)
        cells.lines = np.asarray(lines)
        return cells

    def keep(self, rows: Mask | slice) -> None:
        """Drop all other rows."""
        self._firsts, self.lengths, self.lines = self._firsts[rows], self.lengths[rows], self.lines[rows]

    def row(self, index: int | np.integer) -> Row:
        """Return one row, with its cells trimmed."""
        starts = self._starts[self._firsts[index] :][: self.lengths[index] + 1].tolist()
        cells = [self._data[start : end - 1].decode().strip() for start, end in pairwise(starts)]
        return Row(int(self.lines[index]), cells)

    def _spans(self, place: int) -> tuple[Indices, Indices]:
        """Return where each row's cell starts, and its size, which is 0 in a row that is too short."""
        cells = np.add(self._firsts, place, dtype=np.intp)
        starts = self._starts.take(cells, mode="clip")
        return starts, (self._starts[1:].take(cells, mode="clip") - starts - 1) * (place < self.lengths)

    def is_filled(self, place: int) -> Mask:
        """Return the rows that have anything in this place, if only a space."""
        return self._spans(place)[1] > 0

    def is_longer(self, width: int) -> Mask:
        """Return the rows that have anything after their first ``width`` cells."""
        if self.lengths.max() <= width:
            return np.zeros(len(self.lengths), np.bool_)
        extra = np.maximum(self.lengths - width, 0)
        ends = self._firsts + self.lengths
        return self._starts[ends] - self._starts[ends - extra] > extra

    def has_any(self, place: int, letters: bytes) -> Mask:
        """Return the rows whose cell in this place holds any of these ASCII letters."""
        if not any(letter in self._data for letter in letters):
            return np.zeros(len(self.lengths), np.bool_)
        is_one = self._data.translate(bytes(byte in letters for byte in range(256)))
        in_cell = np.logical_or.reduceat(np.frombuffer(is_one, np.bool_), self._starts)
        return in_cell.take(self._firsts + place, mode="clip") & (place < self.lengths)

    def column(self, place: int) -> Column:
        """Return the cells in one place of every row."""
        starts, sizes = self._spans(place)
        width = min(-(-int(sizes.max(initial=1)) // 8) * 8, _LONGEST_COMPARED)
        from_each_byte = np.ndarray(len(self._data) - 7, np.uint64, self._data, strides=(1,))
        words = np.stack([from_each_byte[offset:][starts] for offset in range(0, width, 8)], axis=1)
        # Row n of this table clears every byte after the first n.
        masks = (255 * np.tri(width + 1, width, -1, np.uint8)).view(np.uint64)
        words &= masks.take(sizes * (sizes <= width), axis=0)
        firsts, codes = _alike(words, sizes > width)
        texts = b"\0".join(words[firsts].view(f"S{width}").ravel().tolist()).decode().split("\0")
        for code in np.flatnonzero(sizes[firsts] > width):
            start = starts[firsts[code]]
            texts[code] = self._data[start : start + sizes[firsts[code]]].decode()
        return Column(list(map(str.strip, texts)), codes)


def _alike(words: NDArray[np.uint64], is_apart: Mask) -> tuple[Indices, Indices]:
    """Group equal rows of a matrix. Return each group's first row, rising, and each row's group.

    Hashing takes a third of the time of sorting. A row that finds another in its slot tries again in the next round.
    """
    first_like = np.arange(len(words), dtype=np.int32)
    rows, left = first_like.copy(), words
    keys, is_settled = np.zeros(len(words), np.uint64), is_apart
    while True:
        if is_settled.any():
            rows, left, keys = rows[~is_settled], left[~is_settled], keys[~is_settled]
        if not rows.size:
            break
        for word in left.T:
            keys ^= (keys >> np.uint64(32)) ^ word
            keys *= _MIXER
        bits = rows.size.bit_length()
        slots = (keys >> np.uint64(64 - bits)).view(np.int64)
        firsts = np.full(2**bits, len(words), np.int32)
        np.minimum.at(firsts, slots, rows)
        first_like[rows] = found = firsts.take(slots)
        is_settled = (left == words.take(found, axis=0)).all(axis=1)
    starts = np.flatnonzero(first_like == np.arange(len(words), dtype=np.int32))
    groups = np.empty(len(words), np.int32)
    groups[starts] = np.arange(len(starts))
    return starts, groups.take(first_like)
