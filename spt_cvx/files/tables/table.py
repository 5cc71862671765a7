"""The rows of a text table: its separator, its header, and what stands above that."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from spt_cvx.files.limits import MAX_TITLE_LINES, check_variable_count
from spt_cvx.files.tables.cells import Cells, Row

SPACE = " "
_SEPARATORS = ",;\t|"
# After a row's last number, and with a word in it, since "38 %" and "#1" are cells.
_END_COMMENT = re.compile(rb"(?<=[0-9,;])[ \t]++(?:%++ *+|#++ ++)(?=[A-Za-z])[^\n]*+")
_COMMENT_LINE = re.compile(rb"^ *+(?:%|#++ )[^\n]*+", re.MULTILINE)


class Table(NamedTuple):
    """A header, with the rows above it and the cells below it.

    Attributes:
        separator: what stood between the cells, or "" in a workbook.
        is_closed: whether the last line has its line end.
        remarks: the comments that were cut from the ends of rows.
    """

    titles: list[Row]
    header: list[str]
    cells: Cells
    separator: str
    is_closed: bool = True
    remarks: tuple[Row, ...] = ()


class Likeness(NamedTuple):
    """How like a header a row is: the number of required columns that it lacks, and of cells that name no column."""

    missing: int
    unknown: int


HeaderTest = Callable[[list[str]], Likeness]


def find_header(candidates: Iterable[tuple[Row, str]], likeness: HeaderTest) -> tuple[Row, str] | None:
    """Return the row, with its separator, that is most like a header. It may lack one column, to be reported."""
    ranked = []
    for row, separator in candidates:
        missing, unknown = likeness(row.cells)
        if not missing and separator != SPACE:
            return row, separator
        # A title, split into its words, may name the columns as well.
        if missing <= 1 and (separator != SPACE or unknown <= len(row.cells) / 2 or not missing):
            ranked.append(((missing, unknown, row.line), row, separator))
    return min(ranked)[1:] if ranked else None


def parse_table(text: str, likeness: HeaderTest) -> Table | None:
    """Return the table in ``text``, or None if no line near the top is a header."""
    data = text.replace("\xa0", " ").encode()  # A no-break space would hide a quote after it.
    top = list(islice(_lines(data), MAX_TITLE_LINES + 1))
    found = find_header(_each_way_to_split(top), likeness)
    if found is None:
        return None
    (number, header), separator = found
    if _is_comment(top[number - 1]):  # It may only describe the header that follows it.
        below = next((line for line, text in enumerate(top, 1) if line > number and not _is_comment(text)), 0)
        again = find_header((way for way in _each_way_to_split(top[:below]) if way[0].line == below), likeness)
        (number, header), separator = again if again and not likeness(again[0].cells).missing else found
    titles = [
        Row(place, [cell.strip(' "\n') for cell in re.split(f"[{_SEPARATORS}]", line)])
        for place, line in enumerate(top[: number - 1], 1)
        if line.strip(f"{_SEPARATORS} \n") and not line.lower().startswith("sep=")  # Excel's way to name a separator
    ]
    separator = _separator_below(top[number:], len(header), separator)
    body = data[len("".join(top[:number]).encode()) :]
    if not text.endswith("\n"):
        body += b"\n"
    body, remarks = _without_end_comments(body, number + 1, separator, len(header))
    cells = _split(body, separator, number + 1, 0 if "  " in top[number - 1] else len(header))
    return Table(titles, header, cells, separator, text.endswith("\n"), remarks)


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in "#%"  # An empty line is one too.


def _without_end_comments(body: bytes, line: int, separator: str, width: int) -> tuple[bytes, tuple[Row, ...]]:
    if b"%" not in body and b"# " not in body:
        return body, ()
    body = _COMMENT_LINE.sub(lambda comment: comment[0].replace(b'"', b"'"), body)  # A quote there need not close.
    remarks, counted, mark = [], 0, separator.encode()

    def cut(comment: re.Match[bytes]) -> bytes:
        nonlocal line, counted
        before = body[body.rfind(b"\n", 0, comment.start()) + 1 : comment.start()]
        is_unfinished = separator != SPACE and mark in comment[0] and before.count(mark) < width - 1
        if is_unfinished or before.count(b'"') % 2:  # It is part of a label, as "50 % load".
            return comment[0]
        line, counted = line + body.count(b"\n", counted, comment.start()), comment.start()
        remarks.append(Row(line, [comment[0].decode().strip()]))
        return b""

    return _END_COMMENT.sub(cut, body), tuple(remarks)


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")


def _split(body: bytes, separator: str, first_line: int, width: int) -> Cells:
    """Only text with quotes, or with columns aligned by spaces, has to be read row by row."""
    is_aligned = separator == SPACE and any(gap in b"\n" + body for gap in (b"  ", b"\t", b" \n", b"\n "))
    if is_aligned or b'"' in body:
        return Cells.from_rows(_rows(_lines(body), separator, first_line, width))
    return Cells(body, separator, "\n", first_line)


def _each_way_to_split(lines: list[str]) -> Iterator[tuple[Row, str]]:
    for number, line in enumerate(lines, 1):
        line = re.sub(r"^ *[#%]+ *", "", line)  # np.savetxt writes its header as a comment.
        check_variable_count(max(map(line.count, _SEPARATORS)))
        separators = _SEPARATORS if "," in line or ";" in line else _SEPARATORS + SPACE
        for separator in (mark for mark in separators if mark in line):
            # "Gain (dB)" is one name, even where spaces separate the names.
            cells = _cells(re.sub(r" +(?=[(\[])", "", line) if separator == SPACE else line, separator)
            check_variable_count(len(cells))
            if cells:
                yield Row(number, [cells[0].lstrip("#% "), *cells[1:]]), separator


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_rows([line], separator, 1, 0))[1]]
    except ValueError:  # A title may hold a stray quote, and a header may be quoted for another separator.
        return []


def _separator_below(lines: list[str], width: int, in_header: str) -> str:
    """The header of ``np.savetxt`` is typed by hand, and so may be separated otherwise than its rows."""
    first = next((line for line in lines if not _is_comment(line)), in_header)
    if in_header != SPACE and in_header in first:
        return in_header
    return next((mark for mark in _SEPARATORS + SPACE if len(_cells(first, mark)) == width), in_header)


def _single_spaced(lines: Iterable[str], width: int) -> Iterator[str]:
    """Any run of spaces is one separator, unless single spaces make exactly ``width`` cells, as pandas writes them."""
    for line in lines:
        cells = line.split()
        if len(cells) < width == line.count(SPACE) + 1:
            cells = [cell or '""' for cell in line.rstrip("\n").split(SPACE)]
        yield SPACE.join(cells)


def _rows(lines: Iterable[str], separator: str, first_line: int, width: int) -> Iterator[tuple[int, list[str]]]:
    if separator == SPACE:
        lines = _single_spaced(lines, width)
    else:  # The csv module's strict mode finds an unclosed quote, but also refuses a space after a closed one.
        padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for cells in reader:
            yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} has a misplaced quote, or a cell that is too long ({error})") from None
