"""Which scenario, MU and SU each row of a table belongs to."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.tables.body import SUMMARY
from spt_cvx.files.tables.cells import Column, Indices, Mask
from spt_cvx.files.tables.spreadsheet import label_of_cell
from spt_cvx.support.numerals import MAX_VALUE_LENGTH, plain_text

LABEL_COLUMNS = ("scenario", "mu", "su")
# What MATLAB, R, pandas, Excel and typists put in a cell that does not apply to its row.
NOT_APPLICABLE = ("", "-", "nan", "na", "n/a", "#n/a", "none", "null")
NOBODY = -1
# A matrix has no empty cells, so a number that is no user's may stand in: 0 in MATLAB, and -1 in NumPy.
_STAND_INS = ("0", "-1")
# pandas writes user 1 as 1.0, and np.savetxt as 1.000000000000000000e+00.
_FLOAT = re.compile(r"-?[0-9]{1,15}(\.0+|\.[0-9]+e[+-][0-9]{2,3})", re.IGNORECASE)


class Labels(NamedTuple):
    """What a table calls its scenarios and users. Each is empty where the file gives none."""

    scenario: tuple[str, ...] = ()
    mu: tuple[str, ...] = ()
    su: tuple[str, ...] = ()


class Owners:
    """For each row, its line, and the numbers of its scenario, MU and SU, or ``NOBODY``.

    Users are numbered in the order of their own rows, and scenarios in the order of their first rows.
    """

    def __init__(self, columns: Mapping[str, Column], lines: Indices, notes: list[str]) -> None:
        self.lines = lines
        mu, su = (self._identified(columns[name], NOT_APPLICABLE) for name in ("mu", "su"))
        for mark in _STAND_INS:
            if _stands_for_nobody(mark, mu, su):
                notes.append(f"no row leaves mu or su empty, so {mark} is taken for no user")
                mu, su = (self._identified(columns[name], (mark,)) for name in ("mu", "su"))
        self.refuse(
            (mu.codes == NOBODY) & (su.codes == NOBODY),
            "names neither an MU nor an SU; every row is a link, and a remark needs a # before it",
        )
        (mus, self.mu), (sus, self.su) = _own_rows_first(mu, su), _own_rows_first(su, mu)
        limits.check_links(len(mus), len(sus))
        if not np.any((self.mu == NOBODY) | (self.su == NOBODY)):
            raise ValueError(
                "every row names both an MU and an SU, but each user needs a row for its own band, "
                "where the other is empty or NaN. 0 stands for no user only in both columns, and never in one row"
            )
        scenarios: list[str] = []
        self.scenario: Indices = np.zeros(len(lines), np.int32)
        if "scenario" in columns:
            scenarios, self.scenario = self._identified(columns["scenario"], ("",))
            self.refuse(self.scenario == NOBODY, "names no scenario")
        self.labels = Labels(tuple(scenarios), tuple(mus), tuple(sus))

    def refuse(self, rows: Mask, cause: str) -> None:
        """Raise ``ValueError`` at the first of the rows in this mask, if there is one."""
        if rows.any():
            raise ValueError(f"line {self.lines[rows.argmax()]} {cause}")

    def lone_row(self) -> str:
        """Return a hint for a message, if a user has only one row, where each needs two or more."""
        for labels, codes in ((self.labels.mu, self.mu), (self.labels.su, self.su)):
            lone = np.flatnonzero(np.bincount(codes + 1)[1:] == 1)
            if lone.size and self.labels.mu and self.labels.su:
                line = self.lines[np.argmax(codes == lone[0])]
                return f". Only line {line} names {labels[lone[0]]!r:.60}; if that line is a remark, start it with '# '"
        return ""

    def _identified(self, column: Column, nobody: tuple[str, ...]) -> Column:
        """Return the column with one text for all spellings of a label."""
        known: dict[str, tuple[int, str]] = {}
        codes = np.full(len(column.texts), NOBODY, np.int32)
        for code, text in enumerate(column.texts):
            label = identity = text
            if not (text.isascii() and text.isdigit()):  # A long batch has a number for each scenario.
                label = unicodedata.normalize("NFC", label_of_cell(text))
                identity = plain_text(label).casefold()
                if _FLOAT.fullmatch(identity) and float(identity).is_integer():
                    label = identity = str(int(float(identity)))
                if SUMMARY.fullmatch(identity):
                    self.refuse(column.codes == code, f"is a summary, {label!r}, and not a link; remove it")
            if len(label) > MAX_VALUE_LENGTH:
                self.refuse(column.codes == code, f"has a label above the limit of {MAX_VALUE_LENGTH} characters")
            if identity not in nobody:
                codes[code] = known.setdefault(identity, (len(known), label))[0]
        return Column([label for _, label in known.values()], codes[column.codes])


def _stands_for_nobody(mark: str, mu: Column, su: Column) -> bool:
    """Whether the table has users' own rows only if ``mark`` is no user, and has no link from it to itself."""
    if not all(mark in column.texts and column.codes.min() != NOBODY for column in (mu, su)):
        return False
    return not np.any((mu.codes == mu.texts.index(mark)) & (su.codes == su.texts.index(mark)))


def _own_rows_first(users: Column, others: Column) -> Column:
    own = users.codes[others.codes == NOBODY]
    order = list(dict.fromkeys([*own.tolist(), *range(len(users.texts))]))
    numbers = np.append(np.argsort(order), NOBODY).astype(np.int32)  # NOBODY, as an index, is this last entry.
    return Column([users.texts[code] for code in order], numbers[users.codes])
