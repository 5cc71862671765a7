"""Numbers as people and spreadsheets type them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

import numpy as np

from spt_cvx.support.arguments import FloatArray

MAX_VALUE_LENGTH = 200  # characters in one number with its unit, or in one label
MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"
INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_TYPOGRAPHY = str.maketrans({**dict.fromkeys(MINUS_SIGNS, "-"), **dict.fromkeys(INVISIBLE), "\u2019": "'"})
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")

_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?(?:(?P<word>inf(?:inity)?|nan)|(?P<digits>[.,]?[0-9](?:[0-9.,'_]| (?=[0-9]))*)"
    r"(?:(?:e| ?[x×*·] ?10\^)(?P<exponent>[+-]?[0-9]+))?) ?(?P<unit>.*)",
    re.IGNORECASE | re.ASCII,
)
_REAL = r"(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]+)(?:e[+-]?[0-9]+)?"
_COMPLEX = re.compile(rf"(?:[+-]?{_REAL} ?(?=[+-]))?[+-]? ?{_REAL} ?[ij]", re.IGNORECASE | re.ASCII)
_UNGROUPED = re.compile(r"[0-9]*[.,]?[0-9]*")
_GROUPED = re.compile(r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>[ .,'_])[0-9]{3}(?:(?P=mark)[0-9]{3})*)(?P<rest>[.,][0-9]*)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class Marks(NamedTuple):
    """The marks for decimals and for thousands in a table. Each is empty where it is not known."""

    decimal: str = "."
    thousands: str = ""


def rounded(number: float, digits: int, way: str = ROUND_HALF_EVEN) -> float:
    """Return a number with at most this many significant digits. ``way`` is one of ``decimal``'s ROUND_ constants."""
    return float(Context(digits, way).plus(Decimal(repr(float(number)))))


def plain_text(text: str) -> str:
    """Return text with ASCII minus signs and digits, single spaces, and nothing invisible."""
    if not text.isascii():
        # Normalising alone would turn 10⁶ into 106.
        text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).translate(_TYPOGRAPHY)
    return " ".join(text.split())


def split_number(text: str, decimal_mark: str = ".") -> tuple[float | complex, str]:
    """Return the number that opens ``text`` and the unit that follows it, or raise ``ValueError``.

    "1.234" and "1,234" are read only if their mark is ``decimal_mark``, which is empty where that is not known.
    """
    if len(text) > MAX_VALUE_LENGTH:
        raise ValueError(f"a value has at most {MAX_VALUE_LENGTH} characters")
    text = plain_text(text)
    bare = text[1:-1] if text.startswith("(") and text.endswith(")") else text
    if _COMPLEX.fullmatch(bare):
        return complex(bare.lower().replace(" ", "").replace(",", ".").replace("i", "j")), ""
    match = _NUMBER.fullmatch(text)
    if not match or match["unit"] == "-":
        signed = match or _NUMBER.fullmatch(bare)
        raise ValueError("a negative number needs its minus sign in front" if signed else "that is not a number")
    if match["word"]:
        return float(match["sign"] + match["word"]), match["unit"]
    digits = match["digits"]
    if _may_be_thousands(match) and (mark := digits[-4]) != decimal_mark:
        raise ValueError(
            f"that is ambiguous, since {mark!r} may be a thousands separator or a decimal mark; "
            f"write {digits.replace(mark, '')} or {digits}0"
        )
    return float(f"{match['sign']}{_ungrouped(digits)}e{match['exponent'] or 0}"), match["unit"]


def _may_be_thousands(number: re.Match[str]) -> bool:
    # Only decibels are negative, and they never reach a thousand.
    return number["sign"] != "-" and not number["exponent"] and bool(_EITHER.fullmatch(number["digits"]))


def _ungrouped(digits: str) -> str:
    if _UNGROUPED.fullmatch(digits):
        return digits.replace(",", ".")
    grouped = _GROUPED.fullmatch(digits)
    if not grouped or (grouped["rest"] or "").startswith(grouped["mark"]):
        raise ValueError("that is not one number")
    return grouped["whole"].replace(grouped["mark"], "") + (grouped["rest"] or "").replace(",", ".")


def is_number_like(text: str) -> bool:
    """Return whether ``text`` is a number, well formed or not, with at most one word after it."""
    text = plain_text(text[:MAX_VALUE_LENGTH]).strip("()")
    match = _NUMBER.fullmatch(text)
    return bool(_COMPLEX.fullmatch(text) or (match and (match["unit"].isalpha() or not match["unit"])))


def marks_in(texts: Sequence[str], default: str) -> Marks:
    """Return the marks that these numbers settle, as "83,5" does but "1,234" does not.

    Where none does, the decimal mark is ``default``. Where they contradict each other, nothing is known.
    """
    found: list[str] = []
    for mark in ".,":
        for shown in (_decimal_mark(text) for text in texts if mark in text):
            found += [shown] if shown and shown not in found else []
            if shown == mark:
                break
    if len(found) == 1:
        return Marks(found[0], ".,".replace(found[0], ""))
    return Marks("" if found else default)


def _decimal_mark(text: str) -> str:
    """Return the decimal mark that one number shows beyond doubt, or ""."""
    match = _NUMBER.fullmatch(plain_text(text[:MAX_VALUE_LENGTH]))
    if not match or not match["digits"] or _may_be_thousands(match):
        return ""
    if _UNGROUPED.fullmatch(match["digits"]):
        return match["digits"].strip("0123456789")
    grouped = _GROUPED.fullmatch(match["digits"])
    return {".": ",", ",": "."}.get(grouped["mark"], (grouped["rest"] or "")[:1]) if grouped else ""


def without_thousands(text: str, mark: str) -> str:
    """Return "1200 kbps" for "1,200 kbps", if the comma is known to be the ``mark`` for thousands."""
    match = _NUMBER.fullmatch(plain_text(text)) if mark and mark in text and len(text) <= MAX_VALUE_LENGTH else None
    return text.replace(mark, "", 1) if match and match["digits"] and _may_be_thousands(match) else text


def plain_numbers(texts: Sequence[str], marks: Marks) -> FloatArray:
    """Read bare numbers quickly, as ``split_number`` would. Any other text gives NaN, and is left to it."""
    mark = marks.decimal or "."
    if marks.decimal and re.fullmatch(f"[0-9eE{mark}+-]*+", "".join(texts)):
        with suppress(ValueError):
            return np.array(texts if mark == "." else [text.replace(mark, ".") for text in texts], np.float64)
    doubt = "" if marks.decimal else rf"(?!\+?{_EITHER.pattern}$)"
    is_plain = re.compile(
        rf"{doubt}[+-]?[0-9]{{1,40}}+(?:[{mark}][0-9]{{0,40}}+)?+(?:[eE][+-]?[0-9]{{1,3}})?"
    ).fullmatch
    numbers = (float(text.replace(mark, ".")) if is_plain(text) else np.nan for text in texts)
    return np.fromiter(numbers, np.float64, len(texts))
