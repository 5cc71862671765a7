"""A file's values as SI arrays."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.keys import Key
from spt_cvx.files.quantities import DIMENSIONS
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.numerals import Marks, plain_numbers, split_number, without_thousands
from spt_cvx.support.units import Unit, parse_value
from spt_cvx.trading.fields import GAINS

_MAX_AXES = 3
_LARGEST_LOSS_DB = 1000  # No path comes near this, and every linear path loss is above it.


@dataclass
class Conversions:
    """The fields to which something was done that their owner should hear of."""

    squared: dict[str, None] = field(default_factory=dict)
    from_decibels: set[str] = field(default_factory=set)
    from_losses: set[str] = field(default_factory=set)
    with_unit: set[str] = field(default_factory=set)
    partly_bare: dict[str, None] = field(default_factory=dict)

    def forget(self, name: str) -> None:
        """Drop what was recorded of a field whose values are replaced."""
        for fields in (self.from_decibels, self.from_losses, self.with_unit):
            fields.discard(name)

    def notes(self) -> list[str]:
        """Return a sentence for each."""
        return [
            *(f"{name} is complex, so its squared magnitude |h|^2 is taken as the power gain" for name in self.squared),
            *(f"only some values of {name} have a unit; the others are taken in SI units" for name in self.partly_bare),
        ]


class Converter:
    """Converts the values of one field, and records what it did in ``conversions``."""

    def __init__(self, key: Key, conversions: Conversions, marks: Marks | None = None) -> None:
        self._field, self._stated, self._is_loss = key
        self._conversions = conversions
        self._marks = marks or Marks()
        self._forms: set[str] = set()
        if key.unit is not None:
            conversions.with_unit.add(key.field)

    def array(self, name: str, value: Any) -> FloatArray:
        """Convert a number, text, an array or nested lists. Messages call it ``name``."""
        if np.ma.is_masked(value):
            raise ValueError(f"{name} has masked entries; fill or remove them")
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiuc":
            return self._numbers(name, value)
        items = _items(name, value)
        if set(map(type, items.flat)) <= {float, int}:
            with suppress(OverflowError):  # The loop below names the entry.
                return self._numbers(name, items.astype(np.float64))
        converted = np.empty(items.shape)
        for index, item in np.ndenumerate(items):
            try:
                converted[index] = self.item(item)
            except ValueError as error:
                raise ValueError(f"{name}{list(index) or ''} is {_shown(item)}, but {error}") from None
        return converted

    def plain(self, name: str, numbers: FloatArray) -> FloatArray:
        """Convert numbers that were written without a unit, among other values that may have one."""
        self._record(np.abs(numbers).max(), self._stated or Unit(), bare=self._stated in (None, Unit()))
        return self._numbers(name, numbers)

    def alike(self, texts: list[str]) -> FloatArray:
        """Convert at once the texts that are a plain number and the first one's unit. Any other gives NaN."""
        try:
            first = without_thousands(texts[0], self._marks.thousands)
            unit = parse_value(first, DIMENSIONS[self._field], self._stated, self._marks.decimal)[1]
            ending = split_number(first, self._marks.decimal)[1]
            bare = [text[: -len(ending)].rstrip() if text.endswith(ending) else "" for text in texts]
            numbers = plain_numbers(bare, self._marks)
            if not np.isnan(numbers).all():
                self._record(1, unit, bare=False)
                return self._to_si(numbers, unit)
        except ValueError:  # ``item`` names the cause.
            pass
        return np.full(len(texts), np.nan)

    def item(self, item: Any) -> float:
        """Convert one value, or raise ``ValueError`` with the cause alone."""
        if isinstance(item, bytes):
            item = item.decode()
        if isinstance(item, str):
            text = without_thousands(item, self._marks.thousands)
            number, unit = parse_value(text, DIMENSIONS[self._field], self._stated, self._marks.decimal)
        elif isinstance(item, list | tuple | np.ndarray):
            raise ValueError("a number belongs there; give every row the same length")
        elif isinstance(item, bool | np.timedelta64) or not isinstance(item, int | float | complex | np.number):
            raise ValueError("it must be a number, with or without a unit")
        elif isinstance(item, int) and item.bit_length() > 1023:
            raise ValueError("that is too large")
        else:
            number, unit = item, self._stated or Unit()  # type: ignore[assignment]
        self._record(number, unit, bare=unit == Unit() and str(item).rstrip()[-1] in "0123456789.")
        return float(self._to_si(np.asarray(number + 0.0), unit))

    def _record(self, number: complex, unit: Unit, bare: bool) -> None:
        """Notice ["180 kHz", 240], in which 240 is hertz, and a real entry among complex ones, which is no power."""
        if not bare:
            self._conversions.with_unit.add(self._field)
        if number != 0 or unit.decibels:
            self._forms.add(
                "complex" if isinstance(number, complex | np.complexfloating) else "bare" if bare else "unit"
            )
        if self._forms >= {"bare", "complex"}:
            raise ValueError("real and complex gains are mixed; write a real channel coefficient as 1e-5+0j")
        if self._forms >= {"bare", "unit"}:
            self._conversions.partly_bare[self._field] = None

    def _numbers(self, name: str, numbers: np.ndarray) -> FloatArray:
        try:
            return self._to_si(numbers, self._stated or Unit())
        except ValueError as error:
            raise ValueError(f"{name} is {'complex' if numbers.dtype.kind == 'c' else 'a loss'}, but {error}") from None

    def _to_si(self, numbers: np.ndarray, unit: Unit) -> FloatArray:
        if unit.decibels:
            self._conversions.from_decibels.add(self._field)
        if self._is_loss and numbers.dtype.kind != "c":
            if not unit.decibels and numbers.size:
                raise ValueError("a loss must be in dB; end its name in loss_db")
            if _LARGEST_LOSS_DB < np.min(numbers.astype(np.float64), initial=np.inf) < np.inf:
                raise ValueError(
                    f"a loss above {_LARGEST_LOSS_DB} dB looks linear; give it in dB, or inf for no signal"
                )
            self._conversions.from_losses.add(self._field)
            numbers = -numbers.astype(np.float64)
        if numbers.dtype.kind != "c":
            return np.asarray(unit.to_si(numbers))  # Through float64, since negating or scaling a uint8 wraps.
        if self._field not in GAINS or unit.decibels or self._is_loss:
            raise ValueError("only a linear gain may be complex")
        self._conversions.squared[self._field] = None
        with np.errstate(all="ignore"):
            return np.asarray(np.abs(numbers.astype(np.complex128)) ** 2)


def _items(name: str, value: Any) -> np.ndarray:
    try:
        if isinstance(value, np.ndarray):
            limits.check_item_count(value.size)
            if value.dtype.kind not in "USO":
                raise ValueError(f"it holds {value.dtype.name}, not numbers or text")
        items = np.array(value, dtype=object)
    except ValueError as error:
        raise ValueError(f"{name} cannot be read: {error}") from None
    if items.ndim > _MAX_AXES:
        raise ValueError(f"{name} has shape {items.shape}, but no field has more than {_MAX_AXES} axes")
    return items


def _shown(item: Any) -> str:
    return "null" if item is None else f"{item!r:.80}"
