"""MATLAB code as statements: just enough of its grammar to tell which names each one reads and sets."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*", re.ASCII)

TOKEN = re.compile(
    r"""
    (?P<skipped> ^[ \t]*[%\#]\{[ \t]*$ (?s:.*?) ^[ \t]*[%\#]\}[ \t]*$ | [%\#].* | \.\.\..*\n? )
    | (?P<text> (?<![\w)\]}.'])'(?:[^'\n]|'')*' | "(?:[^"\n]|"")*" )
    | (?P<opens> [(\[{] ) | (?P<closes> [)\]}] ) | (?P<ends> [;,\n] )
    | \d+[eE][+-] | \w+ | .
    """,
    re.VERBOSE | re.MULTILINE,
)
_OPENING = {"function", "if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "spmd"}
_CLOSING = {"end", "until", "end_try_catch", "end_unwind_protect", *(f"end{word}" for word in (*_OPENING, "arguments"))}
# These need no comma before the next statement on their line.
_BY_THEMSELVES = {"else", "try", "otherwise", "do"}
_BRACKETS = re.compile(r"\([^(){}]*\)|\{[^(){}]*\}")
_ASSIGNMENT = re.compile(r"(?:(?:par)?for\b\s*\(?)?(?P<targets>[^=]*[^=<>~!])=(?!=)")


class Statement(NamedTuple):
    """One statement.

    Attributes:
        first, last: its lines, from 1.
        text: as written, without comments.
        code: the same, with quoted text emptied.
        depth: how many blocks lie around it. The ``if`` and the ``end`` of a block count as outside it.
    """

    first: int
    last: int
    text: str
    code: str
    depth: int

    @property
    def keyword(self) -> str:
        """Its first word."""
        return word[0] if (word := NAME.match(self.code)) else ""

    @property
    def sets(self) -> list[str]:
        """The variables that it assigns to, in whole or in part."""
        if self.keyword in ("global", "persistent", "catch"):
            return NAME.findall(self.code.partition("=")[0])[1:]
        code = self.code
        while _BRACKETS.search(code) and self.keyword not in ("for", "parfor"):
            code = _BRACKETS.sub("", code)
        if not (assignment := _ASSIGNMENT.match(code)) or self.keyword == "function":
            return []
        names = NAME.findall(assignment["targets"])
        return names if self.keyword == "" else names[-1:]  # As in `if (x < 0) x = 0`.

    @property
    def reads(self) -> list[str]:
        """The other names in it, which may be those of variables, functions or keywords."""
        names = NAME.findall(self.code)
        for name in self.sets:
            names.remove(name)
        parameters = NAME.findall(" ".join(re.findall(r"@\s*\(([^)]*)\)", self.code)))
        return [name for name in names if name not in parameters]


def lines_of(content: bytes) -> list[str]:
    """Return a file's lines. Many files name their authors in Latin-1."""
    return [line.decode("utf-8-sig", errors="replace") for line in content.splitlines()]


def statements_of(content: bytes) -> list[Statement]:
    """Return the statements of a file, in order."""
    statements, depth = [], 0
    for statement in _split("\n".join(lines_of(content))):
        if statement.code in _CLOSING or statement.keyword == "until":
            depth -= 1
        statements.append(statement._replace(depth=depth))
        if statement.keyword in _OPENING or opens_arguments(statement):
            depth += 1
    return statements


def opens_arguments(statement: Statement) -> bool:
    """Whether it starts an ``arguments`` block. The word may also name a variable."""
    return re.fullmatch(r"arguments\s*(\([\w ,]*\))?", statement.code) is not None


def functions_of(statements: list[Statement]) -> list[list[Statement]]:
    """Return the statements of each function that is not inside another, with its ``end`` if it has one."""
    starts = [place for place, one in enumerate(statements) if one.keyword == "function"]
    if not starts or not _has_ends(statements):
        return [statements[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=False)]
    outside = [place for place, one in enumerate(statements) if one.depth == 0]
    return [statements[start : stop + 1] for start, stop in pairwise(outside) if start in starts]


def _has_ends(statements: list[Statement]) -> bool:
    """Whether a file closes its functions with ``end``. It must do so for all of them or for none."""
    return statements[-1].depth == 0 and statements[-1].keyword != "function"


def _split(source: str) -> Iterator[Statement]:
    text, code, brackets, first, line = "", "", 0, 1, 1
    for token in TOKEN.finditer(source + "\n"):
        kind, word = token.lastgroup, token[0]
        if not code.strip():
            first = line
        brackets = max(brackets + {"opens": 1, "closes": -1}.get(kind or "", 0), 0)
        if kind == "skipped":
            text, code = text + " ", code + " "
        elif kind != "ends" or brackets:
            text, code = text + word, code + (2 * word[0] if kind == "text" else word)
        if (kind == "ends" and not brackets) or code.strip() in _BY_THEMSELVES:
            if code.strip():
                yield Statement(first, line, text.strip(), code.strip(), 0)
            text, code = "", ""
        line += word.count("\n")
