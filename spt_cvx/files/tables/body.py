"""Which rows below a table's header are links, and which are comments, units or a footer."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spt_cvx.files.limits import MAX_TITLE_LINES
from spt_cvx.files.quantities import is_unit
from spt_cvx.files.tables.cells import Row
from spt_cvx.files.tables.table import SPACE, Table
from spt_cvx.support.numerals import is_number_like, plain_text

SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)
# These may also be people's names, so they mark a footer only where no user could have so few rows.
_STATISTIC = re.compile(r"(count|min(imum)?|max(imum)?|median|avg|std(ev)?|summe|gesamt|mittelwert):?", re.IGNORECASE)
_ROWS_COMPARED = 500  # above a last row, to see whether it is labelled like them


class Places(NamedTuple):
    """Where the header has the gain, the labels with the SU's last, and all columns of numbers."""

    gain: int
    labels: Sequence[int]
    values: Sequence[int]


class Extras(NamedTuple):
    """The rows below the header that are neither links nor empty."""

    units: Row | None
    comments: list[Row]
    footer: list[Row]


def keep_links(table: Table, places: Places) -> Extras:
    """Leave only links in ``table.cells``, and return the rest. Refuse a link that does not fit the header."""
    cells = table.cells
    units, comments = None, list(table.remarks)
    is_link = cells.has_any(places.gain, b"0123456789") & ~cells.has_any(0, b"#%")
    for index in np.flatnonzero(~is_link):
        row = cells.row(index)
        # A row of dashes is a ruled line, and joined files repeat their header.
        if not any(cell.strip("-=_:") for cell in row.cells) or row.cells == table.header:
            continue
        # A label may start with #, as "#1" does.
        is_comment = re.match("%|#+( |$)", row.cells[0]) or (row.cells[0][:1] == "#" and not _has_gain(row, places))
        is_first = not units and index <= MAX_TITLE_LINES and not is_link[:index].any()
        if is_first and (units := _as_units(row, bool(is_comment), table, places)):
            _check_fit(units, table)
        elif is_comment:
            comments.append(row)
        else:
            is_link[index] = True
    cells.keep(is_link)
    footer: list[Row] = []
    while len(cells.lines) and len(footer) < MAX_TITLE_LINES and _ends_in_footer(table, places):
        footer.insert(0, cells.row(-1))
        cells.keep(slice(-1))
    if not len(cells.lines):
        start = f"; line {footer[0].line} has no number for its gain" if footer else ""
        raise ValueError(f"the table has a header, but no rows of links{start}")
    _check_lengths(table, is_closed=table.is_closed or bool(footer))
    return Extras(units, comments, footer)


def _has_gain(row: Row, places: Places) -> bool:
    return places.gain < len(row.cells) and is_number_like(row.cells[places.gain])


def _as_units(row: Row, is_comment: bool, table: Table, places: Places) -> Row | None:
    """A comment is the row of units if it has nothing else under the values, as a second line of np.savetxt's."""
    if is_comment:
        cells = [row.cells[0].lstrip("#% "), *row.cells[1:]]
        row = Row(row.line, list(filter(None, cells)) if table.separator == SPACE else cells)
        if table.separator == SPACE and len(row.cells) != len(table.header):
            return None
    stated = [is_unit(cell) for place, cell in enumerate(row.cells) if place in places.values and cell.strip("-")]
    return row if any(stated) and (all(stated) or not is_comment) and not _has_gain(row, places) else None


def _ends_in_footer(table: Table, places: Places) -> bool:
    """The last row is a footer if it is a summary, or has no gain and is not labelled like the rows above it."""
    row = table.cells.row(-1)
    labels = {place: cell for place, cell in enumerate(row.cells) if cell and place in places.labels}
    if any(SUMMARY.fullmatch(plain_text(cell)) for cell in labels.values() or row.cells[:1]):
        return True
    above = [table.cells.row(index).cells for index in range(len(table.cells.lines) - 1)[-_ROWS_COMPARED:]]
    if len(labels) == 1 and _STATISTIC.fullmatch(label := next(iter(labels.values()))):
        users = [[cells[place] for place in places.labels[-2:] if any(cells[place:][:1])] for cells in above]
        if 2 in map(len, users) and not any(label in pair for pair in users):
            return True
    is_whole = len(row.cells) == len(table.header)
    if _has_gain(row, places) and (is_whole or table.separator != SPACE):
        return False
    # In a cell with no MUs, one row is all that an SU has, and nothing else would show that it was lost.
    su = places.labels[-1]
    if list(labels) == [su] and (su > 0 or (is_whole and " " not in labels[su])):
        return False
    return not labels or not all(
        _stem(label) in {_stem(cells[place]) for cells in above if place < len(cells)}
        for place, label in labels.items()
    )


def _stem(label: str) -> str:
    """MU3 and MU4 have one stem."""
    return re.sub(r"\d[\d.e+-]*", "0", plain_text(label).casefold())


def _check_lengths(table: Table, is_closed: bool) -> None:
    cells, width = table.cells, len(table.header)
    doubtful = cells.lengths != width if table.separator == SPACE else cells.is_longer(width)
    for place in _unnamed(table):
        doubtful |= cells.is_filled(place)
    for index in np.flatnonzero(doubtful):
        _check_fit(cells.row(index), table)
    lengths = cells.lengths
    # A file that was cut off may end in -8 where it had -89.3.
    if not is_closed and len(lengths) > 1 and lengths[-1] < lengths[:-1].min():
        raise ValueError(
            f"line {cells.lines[-1]} is shorter than all others and has no line end, so the file may be cut off; "
            "if it is whole, end the line"
        )
    # A comma inside a number pushes the later cells to the right, where the last may be empty.
    if table.separator == "," and lengths.max() > max(width, lengths.min()):
        raise ValueError(
            f"line {cells.lines[lengths.argmax()]} has {lengths.max()} cells, but the header has {width}; "
            "is a comma in a number?"
        )


def _unnamed(table: Table) -> list[int]:
    """Return the places with no name. Under a first such place, pandas writes its index."""
    return [place for place, name in enumerate(table.header) if place and not name]


def _check_fit(row: Row, table: Table) -> None:
    (line, cells), width = row, len(table.header)
    if table.separator == SPACE and len(cells) != width:
        raise ValueError(
            f"line {line} has {len(cells)} cells between spaces, but the header has {width}; "
            "write NaN in an empty cell, name every column, and quote a cell that has a space in it"
        )
    if stray := [cell for cell in (*(cells[p] for p in _unnamed(table) if p < len(cells)), *cells[width:]) if cell]:
        commas = "; a decimal comma or thousands comma needs quotes, or semicolons between cells"
        cause = commas if table.separator == "," else ""
        raise ValueError(f"line {line} has {stray[0]!r:.80} in a column with no name{cause}")
