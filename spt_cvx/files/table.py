"""The rows of a CSV or TSV file: its separator, its header, and what stands above that."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from spt_cvx.files.limits import MAX_TITLE_LINES, check_variable_count

_SEPARATORS = ",;\t|"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    """Cells are trimmed, empty rows are gone, and every row of ``body`` is as long as ``header``.

    ``comments`` holds the rows below the header that are commented out.
    """

    separator: str
    titles: list[Row]
    header: list[str]
    body: list[Row]
    comments: list[Row]


def parse_table(text: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """Return the table under the first row that ``is_header``, or None if there is no such row near the top."""
    lines = io.StringIO(text.replace("\xa0", " "))  # A no-break space would hide a quote after it.
    titles: list[Row] = []
    for number, line in enumerate(islice(lines, MAX_TITLE_LINES + 1), 1):
        if not line.strip(f"{_SEPARATORS} \n"):
            continue
        check_variable_count(max(map(line.count, _SEPARATORS)))
        for separator in filter(line.__contains__, _SEPARATORS):
            try:
                header = next(_rows(iter([line]), separator, number - 1)).cells
            except ValueError:  # A title may hold a stray quote, and a header may be quoted for another separator.
                continue
            if is_header(header):
                header[0] = header[0].lstrip("#% ")  # np.savetxt writes its header as a comment.
                rows = [row for row in _rows(lines, separator, number) if any(row.cells)]
                body = [row for row in rows if not _is_comment(row)]
                if not text.endswith("\n"):
                    _check_last_row(body)
                return Table(separator, titles, header, _body(body, header, separator), list(filter(_is_comment, rows)))
        if not line.lower().startswith("sep="):  # Excel's way of naming the separator
            titles.append(Row(number, [cell.strip(' "\n') for cell in re.split(f"[{_SEPARATORS}]", line)]))
    return None


def _rows(lines: Iterator[str], separator: str, lines_before: int) -> Iterator[Row]:
    # The csv module's strict mode finds an unclosed quote, but also refuses a space after a closed one.
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    trimmed = (padding.sub('"', line) for line in lines)
    reader = csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True)
    line = lines_before + 1
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = lines_before + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} has a misplaced quote, or a cell that is too long ({error})") from None


def _is_comment(row: Row) -> bool:
    """A label may start with #, as "#1" does."""
    return row.cells[0].startswith("# ") or (row.cells[0].startswith("#") and not any(row.cells[1:]))


def _check_last_row(body: list[Row]) -> None:
    """A file that was cut off may end in -8 where it had -89.3."""
    if len(body) > 1 and len(body[-1].cells) < min(len(row.cells) for row in body[:-1]):
        raise ValueError(
            f"line {body[-1].line} is shorter than all others and has no line end, so the file may be cut off; "
            "if it is whole, end the line"
        )


def _body(body: list[Row], header: list[str], separator: str) -> list[Row]:
    # pandas writes its index under a first header cell that is empty.
    named = [place == 0 or bool(name) for place, name in enumerate(header)]
    for line, cells in body:
        stray = [cell for place, cell in enumerate(cells) if cell and not (place < len(named) and named[place])]
        if stray:
            cause = "; a decimal comma or thousands comma needs quotes, or semicolons between cells"
            raise ValueError(f"line {line} has {stray[0]!r:.80} in a column with no name{cause * (separator == ',')}")
    # A comma inside a number pushes the later cells to the right, where the last may be empty.
    longer = [row for row in body if len(row.cells) > len(header)]
    if separator == "," and longer and len({len(row.cells) for row in body}) > 1:
        line, cells = max(longer, key=lambda row: len(row.cells))
        raise ValueError(
            f"line {line} has {len(cells)} cells, but the header has {len(header)}; is a comma in a number?"
        )
    return [Row(line, cells + [""] * (len(header) - len(cells))) for line, cells in body]
