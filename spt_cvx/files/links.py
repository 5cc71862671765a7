"""A table of links, with one row for each gain.

A row that names only an SU or only an MU is that user on its own band. One that names both is the SU on the MU's band.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.keys import LABEL, Key, Names, listed, match_names, parse_key
from spt_cvx.files.quantities import DIMENSIONS, is_unit
from spt_cvx.files.spreadsheet import label_of_cell
from spt_cvx.files.table import Row, Table, parse_table
from spt_cvx.files.values import Conversions, Converter
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.numerals import MAX_VALUE_LENGTH, decimal_marks_in, plain_text
from spt_cvx.trading.fields import GAINS, PER_USER, SCALARS, checked_field

_LABEL_COLUMNS = ("scenario", "mu", "su")
_COLUMNS = {
    **dict.fromkeys(_LABEL_COLUMNS, LABEL),
    **{"gain": "gain", "bandwidth": "frequency", "rate": "rate"},
    **{name: DIMENSIONS[name] for name in PER_USER + SCALARS},
}
_BY_MU = ("mu_gain", "cross_gain", "mu_bandwidth", "mu_rate")
_BY_SU = ("su_gain", "cross_gain", "su_bandwidth")
_REQUIRED = ("mu", "su", "gain")
_PARAMETER_LINE = re.compile(
    rf"\W*({'|'.join(name.replace('_', '[ _-]?') for name in PER_USER + SCALARS)})\S*( \S+)?[ :=]+-?\.?\d", re.I
)
_SUMMARY_LABELS = ("total", "totals", "sum", "average", "mean")
# What MATLAB, R, pandas, Excel and typists put in a cell that does not apply to its row.
_NOT_APPLICABLE = ("", "-", "nan", "na", "n/a", "#n/a", "none", "null")

Place = tuple[str, str, str]  # The scenario, MU and SU that a value belongs to, each "" where it does not apply.


class Labels(NamedTuple):
    """What a table calls its scenarios and users. Each is empty where the file gives none."""

    scenario: tuple[str, ...] = ()
    mu: tuple[str, ...] = ()
    su: tuple[str, ...] = ()


def read_links(
    text: str, names: Names, given: Sequence[str], conversions: Conversions, notes: list[str]
) -> tuple[dict[str, FloatArray], Labels]:
    """Return the table's fields in SI units, except those ``given`` elsewhere, and its labels."""
    # A title may name two of the columns, so a row that names only two is the header only if none names all.
    table = parse_table(text, lambda cells: _required_in(cells, names) == len(_REQUIRED))
    table = table or parse_table(text, lambda cells: _required_in(cells, names) == len(_REQUIRED) - 1)
    if table is None:
        raise ValueError(
            f"no header names the columns mu, su and gain (or gain_db); the file starts with {text.lstrip()[:60]!r}. "
            "A table has one row for each link: see spt-cvx solve --example csv, or map columns with --name"
        )
    places = [place for place, name in enumerate(table.header) if name]
    header = [table.header[place] for place in places]
    found, skipped = match_names(header, _COLUMNS, names, skip_unrelated=True, given=given)
    if missing := [column for column in _REQUIRED if column not in found]:
        raise ValueError(f"the header has no column {missing[0]}; it has {listed(header)}")
    if not table.body:
        raise ValueError("the table has a header, but no rows of links")
    for title in table.titles:
        _check_title(title)
    for where, rows in (("above the header", table.titles), ("as comments", table.comments)):
        if rows:
            notes.append(f"skipped {where}: {listed([' '.join(row.cells).strip() for row in rows], 3)}")
    if skipped:
        notes.append(f"columns not used: {listed(skipped)}")
    links = _Links(table, {column: (key, places[place]) for column, (key, place) in found.items()}, conversions)
    for row in table.body:
        links.add(row, skip=given)
    return links.fields(), links.labels()


def _required_in(cells: list[str], names: Names) -> int:
    renamed = {theirs.casefold(): ours or "" for theirs, ours in names.items()}
    columns = set()
    for cell in cells:
        try:
            key = parse_key(renamed.get(cell.casefold(), cell), _COLUMNS)
        except ValueError:  # A wrong unit is reported once the header is known.
            key = Key("gain") if cell.lower().startswith("gain") else None
        columns.add(key and key.field)
    return len(columns.intersection(_REQUIRED))


def _check_title(title: Row) -> None:
    """Refuse a line above the header that would change the answer if it were read."""
    text = plain_text(" ".join(title.cells)[:MAX_VALUE_LENGTH])
    if _PARAMETER_LINE.match(text):
        raise ValueError(f"line {title.line}, {text!r:.80}, sets a parameter above the header; give it a column")
    if any(is_unit(cell.strip("()[]")) for cell in title.cells):
        raise ValueError(f"line {title.line} has units above the header; put them in it, as in bandwidth_khz")


class _Links:
    """Collects rows, in any order, into arrays. Users are numbered in the order of their own rows."""

    def __init__(self, table: Table, columns: dict[str, tuple[Key, int]], conversions: Conversions) -> None:
        self._header = table.header
        self._label_places = [columns[name][1] if name in columns else None for name in _LABEL_COLUMNS]
        self._columns = {name: column for name, column in columns.items() if name not in _LABEL_COLUMNS}
        marks = decimal_marks_in(row.cells[place] for row in table.body for _, place in self._columns.values())
        marks = marks or ({"."} if table.separator == "," else marks)
        # A column of nothing but NaN is read, and so refused, since the paper's value must not stand in for it.
        self._gaps = {
            place: _NOT_APPLICABLE if any(_plain(row.cells[place]) not in _NOT_APPLICABLE for row in table.body) else ()
            for _, place in self._columns.values()
        }
        self._decimal_mark = marks.pop() if len(marks) == 1 else ""
        self._conversions = conversions
        self._converters: dict[tuple[str, str], Converter] = {}
        self._values: dict[str, dict[Place, tuple[float, int]]] = {name: {} for name in GAINS}
        self._spellings: tuple[dict[str, str], ...] = ({}, {}, {})

    def add(self, row: Row, skip: Sequence[str]) -> None:
        scenario, mu, su = (self._identity(row, axis) for axis in range(len(_LABEL_COLUMNS)))
        if not (mu or su):
            raise ValueError(
                f"line {row.line}, {listed([cell for cell in row.cells if cell], 4)}, names neither an MU nor an SU; "
                "every row is a link, and units go in the header, as in gain_db"
            )
        if self._label_places[0] is not None and not scenario:
            raise ValueError(f"line {row.line} names no scenario")
        for column, (key, place) in self._columns.items():
            if column == "gain" or (row.cells[place] and _plain(row.cells[place]) not in self._gaps[place]):
                field = _field_of(column, mu, su)
                if field is None:
                    raise ValueError(f"line {row.line} has {self._header[place]} but names no user that it belongs to")
                if field in GAINS or field not in skip:
                    owner = (scenario, mu if field in _BY_MU else "", su if field in _BY_SU else "")
                    self._store(field, owner, self._convert(column, Key(field, key.unit), row, place), row.line)

    def _identity(self, row: Row, axis: int) -> str:
        place = self._label_places[axis]
        label = "" if place is None else label_of_cell(row.cells[place])
        if len(label) > MAX_VALUE_LENGTH:
            raise ValueError(f"line {row.line} has a label above the limit of {MAX_VALUE_LENGTH} characters")
        identity = _plain(label)
        if identity in _NOT_APPLICABLE and axis:
            return ""
        if identity in _SUMMARY_LABELS:
            raise ValueError(f"line {row.line} is a summary, {label!r}, and not a link; remove it")
        # pandas writes 1.0 for user 1 in a column that has empty cells.
        identity = identity.removesuffix(".0") if identity[:-2].isdigit() else identity
        if identity and identity not in self._spellings[axis]:
            self._spellings[axis][identity] = unicodedata.normalize("NFC", label)
        return identity

    def _convert(self, column: str, key: Key, row: Row, place: int) -> float:
        if (column, key.field) not in self._converters:
            self._converters[column, key.field] = Converter(key, self._conversions, self._decimal_mark)
        cell = row.cells[place]
        try:
            value = self._converters[column, key.field].item(cell)
        except ValueError as error:
            empty = f"is empty in the row {listed(list(filter(None, row.cells)), 2)}; no signal is -inf dB or linear 0"
            what = f"is {cell!r:.80}, but {error}" if cell else empty
            raise ValueError(f"line {row.line}: {self._header[place]} {what}") from None
        try:
            return value if 0 < value < np.inf else float(checked_field(key.field, value))
        except ValueError as error:
            rename = ", or name the column gain_db" if column == "gain" and value < 0 else ""
            raise ValueError(f"line {row.line}: {error}{rename}") from None

    def _store(self, field: str, owner: Place, value: float, line: int) -> None:
        earlier, earlier_line = self._values.setdefault(field, {}).setdefault(owner, (value, line))
        if earlier != value or (field in GAINS and earlier_line != line):
            raise ValueError(f"{field}{self._of(owner)} is given twice, on lines {earlier_line} and {line}; keep one")

    def _axes(self) -> list[list[str]]:
        def in_order(axis: int, own_rows: Iterable[Place]) -> list[str]:
            return list(dict.fromkeys([*(owner[axis] for owner in own_rows), *self._spellings[axis]]))

        return [in_order(0, ()), in_order(1, self._values["mu_gain"]), in_order(2, self._values["su_gain"])]

    def labels(self) -> Labels:
        return Labels(
            *(tuple(map(names.get, axis, axis)) for names, axis in zip(self._spellings, self._axes(), strict=True))
        )

    def fields(self) -> dict[str, FloatArray]:
        scenarios, mus, sus = self._axes()
        limits.check_links(len(mus), len(sus))
        fields = {}
        for field, values in self._values.items():
            used = (bool(scenarios), field in _BY_MU, field in _BY_SU)
            owners = product(scenarios or [""], mus if used[1] else [""], sus if used[2] else [""])
            try:
                flat = [values[owner][0] for owner in owners]
            except KeyError as missing:
                rule = "every link needs a row" if field in GAINS else "give it for all or for none"
                raise ValueError(f"{field}{self._of(missing.args[0])} is missing; {rule}") from None
            fields[field] = np.reshape(flat, list(compress(map(len, (scenarios, mus, sus)), used)))
        return fields

    def _of(self, owner: Place) -> str:
        scenario, mu, su = (f"{names.get(name)!r:.60}" for names, name in zip(self._spellings, owner, strict=True))
        users = [f"SU {su}"] * bool(owner[2]) + [f"MU {mu}"] * bool(owner[1])
        return (" of " if users else "") + " on the band of ".join(users) + f" in scenario {scenario}" * bool(owner[0])


def _plain(cell: str) -> str:
    return plain_text(cell).casefold()


def _field_of(column: str, mu: str, su: str) -> str | None:
    """Return the field that a cell gives, or None if its row names no such user. A link's band is the MU's if any."""
    if column == "gain" and mu and su:
        return "cross_gain"
    field = {"gain": "su_gain", "bandwidth": "su_bandwidth", "rate": "mu_rate"}.get(column, column)
    if mu and column in ("gain", "bandwidth"):
        return f"mu_{column}"
    return field if field in SCALARS or (mu if field in _BY_MU else su) else None
