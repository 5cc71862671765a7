"""The flags of ``verify`` that fit code to a catalogue entry as it is: --lines, --name, --rows and --row."""

import argparse
import re
from dataclasses import dataclass

from spt_cvx.claims.octave import OctaveFunction, octave


def add_matching_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--lines", metavar="FIRST:LAST", help="run only these lines of a .m file; inputs and answers are its variables")
    add("--name", action="append", metavar="YOURS=ENTRY'S", help="your name for an input or variable; may be repeated")
    add("--rows", action="store_true", help="give a .m file its vectors as rows, not as columns")
    add("--row", action="append", metavar="INPUT", help="give it only this vector as a row; may be repeated")


@dataclass(frozen=True)
class Matching:
    """What those flags ask for."""

    is_matlab: bool
    lines: tuple[int, int] | None
    names: dict[str, str]
    rows: bool | list[str]

    @classmethod
    def of(cls, arguments: argparse.Namespace, reference: str) -> "Matching":
        """Read the flags for this file or function, or raise ``ValueError``."""
        is_matlab = reference.endswith(".m")
        for flag, keyword in (("lines", "lines=(40, 62)"), ("rows", "rows=True"), ("row", "rows=['gain']")):
            if getattr(arguments, flag) and not is_matlab:
                raise ValueError(f"--{flag} is for a .m file; in a Claim, write spt.octave(path, {keyword})")
        if arguments.name and arguments.against is None:
            raise ValueError("--name needs --against ENTRY; in a Claim, write spt.octave(path, names={...})")
        if arguments.rows and arguments.row:
            raise ValueError("--rows makes every vector a row, so it takes no --row")
        return cls(is_matlab, _lines(arguments.lines), _names(arguments.name or []), arguments.row or arguments.rows)

    def octave(self, path: str) -> OctaveFunction:
        return octave(path, rows=self.rows, lines=self.lines, names=self.names)

    @property
    def python_names(self) -> dict[str, str]:
        """The names that are left for ``claim_against`` to match."""
        return {} if self.is_matlab else self.names

    @property
    def flags(self) -> list[str]:
        """The words of a command line that asks for the same."""
        words = ["--lines", "{}:{}".format(*self.lines)] if self.lines else []
        for own, theirs in self.names.items():
            words += ["--name", f"{own}={theirs}"]
        for name in self.rows if isinstance(self.rows, list) else ():
            words += ["--row", name]
        return [*words, "--rows"] if self.rows is True else words

    @property
    def octave_keywords(self) -> str:
        """Source code to follow the path in a call of ``octave``."""
        options = {"rows": self.rows, "lines": self.lines, "names": self.names}
        return "".join(f", {name}={value!r}" for name, value in options.items() if value)

    @property
    def python_keywords(self) -> str:
        """Source code to follow the function in a call of ``claim_against``."""
        return f", names={self.python_names!r}" if self.python_names else ""


def _lines(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"(\d+)(?:[:-](\d+))?", text)):
        raise ValueError(f"--lines is {text!r}, but must be the first and the last line, as in 40:62")
    return int(found[1]), int(found[2] or found[1])


def _names(pairs: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for pair in pairs:
        if not (found := re.fullmatch(r"(\w+)=(\w+)", pair)):
            raise ValueError(f"--name is {pair!r}, but must be your name and the entry's, as in Ptot=budget")
        if names.setdefault(found[1], found[2]) != found[2]:
            raise ValueError(f"--name matches {found[1]} to both {names[found[1]]} and {found[2]}")
    return names
