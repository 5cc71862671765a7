"""Text that a spreadsheet will not take for a formula or a date, or change as a number."""

import math
import re
from typing import Any

__all__ = ["spreadsheet_text"]

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_CONVERTED = re.compile(
    rf"[\t\r\n']|\s*(?:[-=+@#$€£(.,\d\uff1d\uff0b\uff0d\uff20]|(?:true|false)\s*$|{_MONTH}\W*\d)", re.I
)
# A number that a spreadsheet shows and saves as it was written.
_PLAIN_NUMBER = re.compile(r"0|-?(?=.{1,11}$)(?:[1-9][0-9]*|0(?=\.(?!0000)))(?:\.[0-9]*[1-9])?")


def spreadsheet_text(label: str) -> str:
    """Return a CSV cell for a user's label: with an apostrophe first if it looks like "=A1", "007" or "Mar-1".

    A plain number, as "7", stays as it is.
    """
    return f"'{label}" if _CONVERTED.match(label) and not _PLAIN_NUMBER.fullmatch(label) else label


def csv_cell(value: Any) -> Any:
    """Return what to write for a value: text that stays text, and an empty cell for NaN."""
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if isinstance(value, float) and math.isnan(value) else value


def label_of_cell(cell: str) -> str:
    """Undo ``spreadsheet_text``."""
    return cell[1:] if cell.startswith("'") and _CONVERTED.match(cell[1:]) else cell
