"""Excel workbooks, each sheet as the rows of text that a table has."""

import io
import re
import warnings
import zipfile
from typing import Any

from spt_cvx.files import limits
from spt_cvx.files.keys import listed
from spt_cvx.files.tables.cells import Cells, Row
from spt_cvx.files.tables.remarks import check_remarks
from spt_cvx.files.tables.table import HeaderTest, Table, find_header
from spt_cvx.files.variables import damage_reported

_SAVE_AGAIN = "save it from Excel as .xlsx without a password, or as CSV"


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """Return the rows that are not empty, by the name of their sheet."""
    from openpyxl import load_workbook

    with damage_reported("the workbook", _SAVE_AGAIN):
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    limits.check_size("the decompressed size", size, limits.MAX_TEXT_BYTES, "save the sheet as CSV")
    with damage_reported("the workbook", _SAVE_AGAIN), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # They are about styles and charts.
        # Libraries store 0 or nothing as a formula's value, and set this flag. The formula itself is then refused.
        is_calculated = not re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        sheets = load_workbook(io.BytesIO(data), data_only=is_calculated, keep_links=False).worksheets
    return {sheet.title: rows for sheet in sheets if (rows := _rows(sheet))}


def _rows(sheet: Any) -> list[Row]:
    # iter_rows would make every cell up to the last that has a colour or a border, which may be in row 1,048,576.
    texts = {place: text for place, cell in sheet._cells.items() if (text := _text(cell))}
    for merged in sheet.merged_cells.ranges:  # A label that spans several rows belongs to each.
        if label := texts.get((merged.min_row, merged.min_col)):
            texts |= dict.fromkeys(merged.left, label)
    lines, columns = sorted({line for line, _ in texts}), sorted({column for _, column in texts})
    if len(lines) * len(columns) > limits.MAX_SHEET_CELLS:
        raise ValueError(
            f"sheet {sheet.title!r} is above the limit of {limits.MAX_SHEET_CELLS:,} cells; save it as CSV"
        )
    return [Row(line, [texts.get((line, column), "") for column in columns]) for line in lines]


def _text(cell: Any) -> str:
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value).strip().replace("\r", "")
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):  # It shows 38%, but holds 0.38.
        return f"{100 * cell.value:.14e}%"
    return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell.value))  # As text, 1.234 might be 1234.


def sheet_table(sheets: dict[str, list[Row]], likeness: HeaderTest, notes: list[str]) -> Table | None:
    """Return the table on the one sheet that has a header, or None if none has."""
    tops = {name: rows[: limits.MAX_TITLE_LINES + 1] for name, rows in sheets.items()}
    found = {name: find_header(((row, "") for row in top), likeness) for name, top in tops.items()}
    headers = {name: header[0] for name, header in found.items() if header}
    headers = {name: row for name, row in headers.items() if not likeness(row.cells).missing} or headers
    if not headers:
        return None
    if len(headers) > 1:
        raise ValueError(f"the sheets {listed(list(headers))} each hold a table; skip all but one with --ignore SHEET")
    name, header = headers.popitem()
    if others := [other for other in sheets if other != name]:
        notes.append(f"sheets not used: {listed(others)}")
    for other in others:
        try:
            check_remarks(tops[other], f"on sheet {other!r}")
        except ValueError as error:
            raise ValueError(f"{error}. Or skip the sheet with --ignore SHEET") from None
    place = sheets[name].index(header)
    return Table(sheets[name][:place], header.cells, Cells.from_rows(sheets[name][place + 1 :]), "")
