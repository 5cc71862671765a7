"""Titles, comments and footers are skipped, unless reading them could change the answer."""

import re
from collections.abc import Sequence

from spt_cvx.files.keys import resembled_field
from spt_cvx.files.quantities import DIMENSIONS, is_unit
from spt_cvx.files.tables.cells import Row
from spt_cvx.support.numerals import plain_text
from spt_cvx.support.units import quantity
from spt_cvx.trading.fields import GAINS

_PARAMETERS = {field: dimension for field, dimension in DIMENSIONS.items() if field not in GAINS}
_PARAMETER_WORDS = {"power", "budget", "noise", "psd", "rate", "bandwidth", "efficiency", "amplifier"}
_PARAMETER_WORDS |= {"pa", "eta", "η", "ptx", "ptot", "nf"}
_LINKING_WORDS = {"is", "was", "of", "in", "at", "to", "set", "per", "limit", "max", "min", "hz", "s"}
_LONGEST_NAME = 3  # words
# No user's band is this wide, so a higher frequency is the carrier's, on which nothing here depends.
_LOWEST_CARRIER = 400e6
# A number with the word after it. No part of a date or a time is one.
_VALUE = re.compile(
    r"(?<![\d.])(?<!\d[-/:])(\d*\.?\d+(?:e[+-]?\d+)?|\binf\b)(?![-/:.]?\d)[ (\[]*([^\W\d][\w/]*)?", re.I
)
# Too short to count in prose, or in a workspace, but not before an equals sign.
_SHORT_SYMBOL = re.compile(r"\b(p_?(t|tx|tot|total|s?bs|sc|0)?|[rbw]_?[kn]?|sigma\S*|σ\S*) ?[=:][ \[-]*$", re.I)


def check_remarks(rows: Sequence[Row], where: str) -> None:
    """Refuse rows that give a parameter. ``where`` says where they stand, as "above the header"."""
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        below = following.cells if following and following.line == row.line + 1 else []
        # A parameter's value may also stand in the cell below its name.
        pairs = [" ".join(pair) for pair in zip(row.cells, below, strict=False) if re.fullmatch(r"[-\d.e]+", pair[1])]
        text = plain_text(" ".join(row.cells))
        if any(map(sets_parameter, [text, *pairs])):
            raise ValueError(
                f"line {row.line}, {text!r:.80}, sets a parameter {where}, where it would be skipped; "
                "remove it there, and give it as a column, such as max_power_dbm, or as a flag"
            )


def check_titles(titles: Sequence[Row]) -> None:
    """Refuse rows above the header that give a parameter or units."""
    check_remarks(titles, "above the header")
    for line, cells in titles:
        words = " ".join(cells).lstrip("#% ").replace("-", " ").split()
        if any(is_unit(cell) for cell in cells if cell != "%") or (words and all(map(is_unit, words))):
            raise ValueError(f"line {line} has units above the header; put them in it or below it")


def sets_parameter(text: str) -> bool:
    """Return whether a number in ``text`` has a parameter's unit, or follows what may be a parameter's name."""
    if any(_ends_in_name(side[-80:]) for side in text.split("=")[:-1]):  # The value may be a formula, as 1/10.
        return True
    for value in _VALUE.finditer(text):
        before, number, unit = text[max(value.start() - 80, 0) : value.start()], value[1], value[2] or ""
        is_in_a_name = before[-1:].isalpha()  # as the 0 in N0
        if _has_parameter_unit(number, unit) or (not is_in_a_name and _ends_in_name(before)):
            return True
        if _SHORT_SYMBOL.search(before) and unit not in ("m", "km"):  # R may also be a radius.
            return True
    return False


def _has_parameter_unit(number: str, unit: str) -> bool:
    for dimension in ("power", "density", "rate", "frequency") if unit else ():
        try:
            value = quantity("", f"{number} {unit.lower()}", dimension)
        except ValueError:
            continue
        return dimension != "frequency" or value < _LOWEST_CARRIER
    return False


def _ends_in_name(text: str) -> bool:
    words = re.findall(r"[^\W_]+", text.casefold())
    while words and not _is_name(words) and (words[-1] in _LINKING_WORDS or is_unit(words[-1])):
        if words.pop() in ("dbm", "dbw", "mw"):  # as in "P (dBm): 20"
            return True
    # One more word may stand between, as in "max power used: 20", but not after a mere "power" or "efficiency".
    return _is_name(words) or _is_name(words[:-1], common_words=False)


def _is_name(words: list[str], common_words: bool = True) -> bool:
    """Whether the last few words name a parameter. A resemblance must reach the last of them."""
    names = {"_".join(words[-length:]) for length in range(1, _LONGEST_NAME + 1)}
    return bool(common_words and names & _PARAMETER_WORDS) or any(
        resembled_field(name, _PARAMETERS)[0] and not resembled_field(name.rpartition("_")[0], _PARAMETERS)[0]
        for name in names - _PARAMETER_WORDS
    )
