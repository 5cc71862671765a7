"""Rows of results, as CSV and as text."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from spt_cvx.files.tables.spreadsheet import csv_cell
from spt_cvx.support.storage import PathLike, atomic_writer
from spt_cvx.support.text_table import table

Record = dict[str, Any]

_LEAST_IN_DECIMALS = 1e-6


def write_csv(rows: Sequence[Record], path: PathLike) -> None:
    """Write numbers with every digit, and NaN as an empty cell. The same rows give the same bytes on any system."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    with atomic_writer(path) as file:
        file.write(text.getvalue().encode())


def _cell(value: Any) -> Any:
    return str(list(value)) if isinstance(value, tuple) else csv_cell(value)


def text_table(rows: Sequence[dict[str, str]]) -> str:
    """Return aligned columns under their names."""
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(table(lines, ">" * len(lines[0]), indent=""))


def with_interval(value: float, ci95: float) -> str:
    """Return a mean and the half-width of its confidence interval, as far as they exist."""
    if math.isnan(value):
        return "no data"
    if math.isnan(ci95):
        return f"{value:.4g}"
    if ci95 < _LEAST_IN_DECIMALS:
        return f"{value:.6g} ± {ci95:.2g}"
    decimals = max(0, 1 - math.floor(math.log10(ci95)))  # Two digits of the interval, and the mean to match.
    return f"{value:.{decimals}f} ± {ci95:.{decimals}f}"
