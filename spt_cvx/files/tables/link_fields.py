"""The columns of a table of links, whose rows may come in any order, as a scenario's arrays."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spt_cvx.files.keys import Key
from spt_cvx.files.tables.cells import Column, Indices, Mask
from spt_cvx.files.tables.labels import NOBODY, NOT_APPLICABLE, Owners
from spt_cvx.files.values import Conversions, Converter
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.numerals import Marks, plain_numbers, plain_text
from spt_cvx.trading.fields import GAINS, SCALARS, checked_field

_FEW_TEXTS = 100  # Each takes some 50 microseconds on its own.


class ValueColumn(NamedTuple):
    """A column of numbers: its name in the header, what that means, and its cells."""

    name: str
    key: Key
    cells: Column


def link_fields(
    columns: Sequence[ValueColumn],
    owners: Owners,
    marks: Marks,
    skip: Sequence[str],
    conversions: Conversions,
    if_repeated: str,
) -> dict[str, FloatArray]:
    """Return the fields in SI units, but no parameter in ``skip``. ``if_repeated`` is the remedy for a second value."""
    parts: dict[str, list[tuple[Indices, FloatArray]]] = defaultdict(list)
    for column in columns:
        numbers = plain_numbers(column.cells.texts, marks)
        unread = _filled(column, numbers)
        for field, belongs in _rows_by_field(column.key.field, owners).items():
            rows = np.flatnonzero(unread & belongs)
            unread &= ~belongs
            if field in GAINS or (rows.size and field not in skip):
                converter = Converter(column.key._replace(field=field), conversions, marks)
                parts[field].append((rows, _converted(column, numbers, rows, field, converter, owners)))
        owners.refuse(unread, f"has {column.name} but names no user that it belongs to")
    fields = {}
    for field, pieces in parts.items():  # Two columns may give one field, as bandwidth and su_bandwidth do.
        rows, values = map(np.concatenate, zip(*pieces, strict=True))
        fields[field] = _placed(field, rows, values, owners, if_repeated)
    return fields


def _filled(column: ValueColumn, numbers: FloatArray) -> Mask:
    texts, codes = column.cells
    is_filled = np.ones(len(texts), np.bool_)
    if column.key.field != "gain":
        for code in np.flatnonzero(np.isnan(numbers)):
            is_filled[code] = plain_text(texts[code]).casefold() not in NOT_APPLICABLE
        # A column of nothing but NaN is read, and so refused, since the paper's value must not stand in for it.
        if not is_filled.any():
            is_filled[:] = list(map(bool, texts))
    return is_filled[codes]


def _rows_by_field(column: str, owners: Owners) -> dict[str, Mask]:
    """Return the rows in which a column gives each field. A link's band is the MU's, if it names one."""
    mu, su = owners.mu != NOBODY, owners.su != NOBODY
    if column == "gain":
        return {"su_gain": ~mu, "mu_gain": ~su, "cross_gain": mu & su}
    if column == "bandwidth":
        return {"su_bandwidth": ~mu, "mu_bandwidth": mu}
    field = "mu_rate" if column == "rate" else column
    return {field: mu | su if field in SCALARS else mu if field.startswith("mu_") else su}


def _converted(
    column: ValueColumn, numbers: FloatArray, rows: Indices, field: str, converter: Converter, owners: Owners
) -> FloatArray:
    """Convert plain numbers all at once, and each other text, or value that may be out of range, on its own."""
    texts, codes = column.cells.texts, column.cells.codes[rows]
    used = np.flatnonzero(np.bincount(codes))
    plain = used[~np.isnan(numbers[used])]
    values = np.full(len(texts), np.nan)
    if plain.size:
        values[plain] = converter.plain(column.name, numbers[plain])
    if len(others := used[np.isnan(numbers[used])]) > _FEW_TEXTS:
        values[others] = converter.alike([texts[code] for code in others.tolist()])
    for code in used[~((values[used] > 0) & (values[used] < np.inf))].tolist():
        try:
            values[code] = _checked(column, texts[code], field, converter)
        except ValueError as error:
            raise ValueError(f"line {owners.lines[rows[np.argmax(codes == code)]]}: {error}") from None
    return values[codes]


def _checked(column: ValueColumn, text: str, field: str, converter: Converter) -> float:
    try:
        value = converter.item(text)
    except ValueError as error:
        if text.startswith("="):
            raise ValueError(f"{column.name} is the formula {text!r:.80}; have a spreadsheet save its value") from None
        cause = f"is {text!r:.80}, but {error}" if text else "is empty; no signal is -inf dB or linear 0"
        raise ValueError(f"{column.name} {cause}") from None
    try:
        return value if 0 < value < np.inf else float(checked_field(field, value))
    except ValueError as error:
        remedy = ", or name the column gain_db" if field in GAINS and value < 0 else ""
        raise ValueError(f"{error}{remedy}") from None


def _placed(field: str, rows: Indices, values: FloatArray, owners: Owners, if_repeated: str) -> FloatArray:
    """Return a field's array, if the rows give each entry one value. A parameter's may be repeated."""
    axes = ["scenario"] if owners.labels.scenario else []
    axes += [user for user in ("mu", "su") if field.startswith((f"{user}_", "cross_"))]
    shape = [len(getattr(owners.labels, axis)) for axis in axes]

    def entry(place: int) -> str:
        indices = zip(axes, np.unravel_index(place, shape), strict=True) if axes else ()
        label = {axis: f"{getattr(owners.labels, axis)[index]!r:.60}" for axis, index in indices}
        users = " on the band of ".join(f"{user.upper()} {label[user]}" for user in ("su", "mu") if user in label)
        name = f"{field} of {users}" if users else field
        return f"{name} in scenario {label['scenario']}" if "scenario" in label else name

    places = np.zeros(len(rows), np.int64)
    for axis, length in zip(axes, shape, strict=True):
        places = places * length + getattr(owners, axis)[rows]
    order = np.argsort(places, kind="stable")
    places, values = places[order], values[order]
    is_first = np.diff(places, prepend=-1) != 0
    clashes = np.flatnonzero(~is_first[1:] & ((values[1:] != values[:-1]) | (field in GAINS)))
    if clashes.size:
        first, second = sorted(owners.lines[rows[order[clashes[0] :][:2]]])
        raise ValueError(f"{entry(places[clashes[0]])} is given twice, on lines {first} and {second}; {if_repeated}")
    places = places[is_first]
    if len(places) < math.prod(shape):
        rule = "every link needs a row, and every user one label" if field in GAINS else "give it for all or for none"
        raise ValueError(
            f"{entry(int(np.sum(places == np.arange(len(places)))))} is missing; {rule}{owners.lone_row()}"
        )
    return values[is_first].reshape(shape)
