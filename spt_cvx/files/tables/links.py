"""A table of links, with one row for each gain: from a file to its columns, and their units.

A row that names only an SU or only an MU is that user on its own band. One that names both is the SU on the MU's band.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from spt_cvx.files import limits
from spt_cvx.files.keys import LABEL, Key, Names, listed, match_names, name_flag, parse_key, unit_in_name
from spt_cvx.files.quantities import DIMENSIONS, bare_unit
from spt_cvx.files.tables.body import Places, keep_links
from spt_cvx.files.tables.cells import Row
from spt_cvx.files.tables.labels import LABEL_COLUMNS, NOT_APPLICABLE, Labels, Owners
from spt_cvx.files.tables.link_fields import ValueColumn, link_fields
from spt_cvx.files.tables.remarks import check_remarks, check_titles, sets_parameter
from spt_cvx.files.tables.table import Likeness, Table, parse_table
from spt_cvx.files.tables.workbook import read_sheets, sheet_table
from spt_cvx.files.text import read_bytes, read_text
from spt_cvx.files.values import Conversions
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.numerals import Marks, marks_in
from spt_cvx.support.progress import progress_bar
from spt_cvx.trading.fields import PER_USER, SCALARS

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *_WORKBOOK_SUFFIXES)
_COLUMNS = {
    **dict.fromkeys(LABEL_COLUMNS, LABEL),
    **{"gain": "gain", "bandwidth": "frequency", "rate": "rate"},
    **{name: DIMENSIONS[name] for name in PER_USER + SCALARS},
}
_REQUIRED = ("mu", "su", "gain")
_ROWS_WORTH_A_BAR = 200_000


class Links(NamedTuple):
    """A table's fields in SI units, its labels, and what it calls its column of gains."""

    fields: dict[str, FloatArray]
    labels: Labels
    gain_name: str


def read_links(
    path: Path, names: Names, given: Sequence[str], conversions: Conversions, notes: list[str], progress: bool
) -> Links:
    """Read a table, except the fields ``given`` elsewhere. With ``progress``, a long one shows a bar."""
    table, names = _table(path, names, notes)
    places = [place for place, name in enumerate(table.header) if name]
    header = [table.header[place] for place in places]
    found, skipped = match_names(header, _COLUMNS, names, skip_unrelated=True, given=given, required=_REQUIRED)
    check_titles(table.titles)
    if setting := next(filter(sets_parameter, skipped), None):
        raise ValueError(f"{setting!r:.80} in the header sets a parameter; put the value in the rows below its name")
    place_of = {column: places[index] for column, (_, index) in found.items()}
    labels = {column: place_of.pop(column) for column in LABEL_COLUMNS if column in found}
    units, comments, footer = keep_links(table, Places(place_of["gain"], [*labels.values()], [*place_of.values()]))
    check_remarks(comments, "in a comment")
    check_remarks(footer, "below the table")
    for where, rows in (("above the header", table.titles), ("as comments", comments), ("at the end", footer)):
        if rows:
            notes.append(f"skipped {where}: {listed([' '.join(row.cells).strip() for row in rows], 3)}")
    if skipped:
        notes.append(f"columns not used: {listed(skipped)}")
    flags = " or ".join(name_flag(name, "scenario") for name in skipped[:5] if "scenario" not in labels)
    if_repeated = f"keep one, or if a column tells scenarios apart, add {flags}" if flags else "keep one"

    is_long = len(table.cells.lines) > _ROWS_WORTH_A_BAR
    with progress_bar(len(found) + 2, 0, progress and is_long, "steps of reading") as advance:
        cells = {}
        for column, place in (labels | place_of).items():
            cells[column] = table.cells.column(place)
            advance(1)
        owners = Owners({column: cells[column] for column in labels}, table.cells.lines, notes)
        advance(1)
        columns = [
            ValueColumn(table.header[place], _with_unit(found[column][0], units, place), cells[column])
            for column, place in place_of.items()
        ]
        fields = link_fields(columns, owners, _marks(table.separator, columns), given, conversions, if_repeated)
        advance(1)
    return Links(fields, owners.labels, table.header[place_of["gain"]])


def _table(path: Path, names: Names, notes: list[str]) -> tuple[Table, Names]:
    """Return the table, and the names that are left once those of ignored sheets are taken out."""
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        sheets = read_sheets(read_bytes(path, limits.MAX_TEXT_BYTES))
        kept = {name: rows for name, rows in sheets.items() if names.get(name, name) is not None}
        names = {theirs: ours for theirs, ours in names.items() if theirs in kept or theirs not in sheets}
        table = sheet_table(kept, partial(_likeness, names), notes)
        start = next((" ".join(rows[0].cells) for rows in kept.values()), "")
    else:
        start = read_text(path, notes)
        table = parse_table(start, partial(_likeness, names))
    if table is None:
        raise ValueError(
            f"no header in the first {limits.MAX_TITLE_LINES} lines names the columns mu, su and gain (or gain_db); "
            f"the file starts with {start.lstrip()[:60]!r}. "
            "A table has one row for each link: see spt-cvx solve --example csv, or map columns with --name"
        )
    return table, names


def _likeness(names: Names, cells: list[str]) -> Likeness:
    renamed = {theirs.casefold(): ours or "" for theirs, ours in names.items()}
    columns = []
    for cell in cells:
        try:
            key = parse_key(renamed.get(cell.casefold(), cell), _COLUMNS)
        except ValueError:  # A wrong unit is reported once the header is known.
            key = Key("gain") if cell.lower().startswith("gain") else None
        columns.append(key and key.field)
    return Likeness(len(set(_REQUIRED).difference(columns)), columns.count(None))


def _with_unit(key: Key, units: Row | None, place: int) -> Key:
    """Return a column's key, with the unit that a row below the header gives it."""
    text = bare_unit(units.cells[place]) if units and place < len(units.cells) else ""
    if units is None or text.lower() in NOT_APPLICABLE:
        return key
    try:
        stated = unit_in_name(text, _COLUMNS[key.field])
    except ValueError as error:
        raise ValueError(f"line {units.line} gives the unit of {key.field}, but {error}") from None
    if key.unit not in (None, stated):
        raise ValueError(f"line {units.line} gives {key.field} in {text}, but its name gives another unit; keep one")
    return key._replace(unit=stated)


def _marks(separator: str, columns: list[ValueColumn]) -> Marks:
    if not separator:  # A workbook's own numbers say nothing about those that were typed into it as text.
        return Marks("")
    texts = [text for column in columns for text in column.cells.texts]
    return marks_in(texts, default="." if separator == "," else "")
