"""What a MATLAB function, or some lines of a script, take and give."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from pathlib import Path

from spt_cvx.claims.octave.statements import NAME, Statement, functions_of, lines_of, statements_of
from spt_cvx.claims.octave.translation import Program, declarations_of, lines_as_function, translated

Lines = tuple[int, int]

_FUNCTION_LINE = re.compile(
    r"function\b\s*(?:(?:\[(?P<several>[^\]]*)\]|(?P<one>\w+))\s*=\s*)?\w+\s*(?:\((?P<arguments>[^)]*)\))?"
)
_RANDOM = ("rand", "randn", "randi", "randperm")
_PLAIN = re.compile(r"((par)?for\s+)?\w+\s*=[^=]")


@dataclass(frozen=True)
class Source:
    """A file, or some of its lines. It carries its content, so that a worker on another machine can run it.

    Attributes:
        lines: the first and the last line to run, from 1; or None to call the file's function.
        arguments: a function's, in order, with "~" for one that it ignores; or every name that the lines use.
        required: those that every call must give.
        outputs: a function's, in order; or the variables that the lines set.
        program: what Octave runs in place of the file, if it cannot run the file itself.
    """

    path: Path
    content: bytes
    lines: Lines | None
    arguments: tuple[str, ...]
    required: tuple[str, ...]
    outputs: tuple[str, ...]
    program: Program | None

    @cached_property
    def statements(self) -> list[Statement]:
        """Those of the file, or of the chosen lines."""
        statements = statements_of(self.content)
        return _within(_outside_functions(statements, self.lines[0])[0], self.lines) if self.lines else statements

    @property
    def answers(self) -> tuple[str, ...]:
        """The names in what a call returns: the outputs, or the fields of the only one if it is a struct."""
        if self.lines or len(self.outputs) > 1:
            return self.outputs
        code = "\n".join(one.text for one in self.statements)
        fields = re.findall(rf"\b{self.outputs[0]}\.(\w+)", code)
        for pairs in re.findall(rf"\b{self.outputs[0]}\s*=\s*struct\s*\((.*)", code):
            fields += re.findall(r"""['"](\w+)['"]\s*,""", pairs)
        return tuple(dict.fromkeys(fields)) or self.outputs

    def lines_that_set(self, names: Collection[str]) -> dict[str, int]:
        """Return, for each of these variables, the last line before the chosen ones that sets it."""
        earlier = (one for one in statements_of(self.content) if self.lines and one.last < self.lines[0])
        return {name: one.first for one in earlier for name in one.sets if name in names}

    def inputs_replaced(self, inputs: Collection[str]) -> dict[str, int]:
        """Return the inputs that are set, before they are read, at random or from no input. Each has its line."""
        replaced: dict[str, int] = {}
        unread, dependent = set(inputs), set(inputs)
        for line, reads, sets, is_plain in self._flow:
            unread -= reads
            if not dependent.isdisjoint(reads) and reads.isdisjoint(_RANDOM):
                dependent |= sets
            elif is_plain:
                replaced |= dict.fromkeys(unread & sets, line)
                dependent -= sets
            unread -= sets
        return replaced

    @cached_property
    def _flow(self) -> list[tuple[int, set[str], set[str], bool]]:
        """Each statement's line, the names that it reads and sets, and whether it always sets a whole variable."""
        outermost = min(one.depth for one in self.statements)
        return [
            (one.first, set(one.reads), set(one.sets), one.depth == outermost and bool(_PLAIN.match(one.code)))
            for one in self.statements
        ]

    def place(self, line: int) -> str:
        """Return a line of the file, as a message shows it."""
        return place_in(self.path.name, self.content, line)


def place_in(name: str, content: bytes, line: int) -> str:
    """Return a line of any file, as a message shows it."""
    return f"at {name}, line {line}: {''.join(lines_of(content)[line - 1 : line]).strip():.100}"


def read_source(path: Path, lines: Lines | None = None) -> Source:
    """Read a function file, or these lines of any file. Raise ``ValueError`` with the cause."""
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    if path.suffix != ".m" or not (lines or NAME.fullmatch(path.stem)):
        raise ValueError(f"{path.name}: a MATLAB function's file is its name and .m, in letters, digits and _ only")
    content = path.read_bytes()
    return _function(path.resolve(), content) if lines is None else _part(path.resolve(), content, lines)


def _function(path: Path, content: bytes) -> Source:
    statements = statements_of(content)
    if not statements or not (line := _FUNCTION_LINE.match(statements[0].code)):
        raise ValueError(
            f"{path.name} is not a function but a script; name the lines that compute the answer from the inputs, "
            "as in --lines 40:62 or lines=(40, 62)"
        )
    named = NAME.findall(line["several"] or line["one"] or "")
    outputs = tuple(name for name in named if name != "varargout" or len(named) == 1)  # By itself, it is one output.
    if not outputs:
        raise ValueError(f"{path.name} names no output; name the lines to run, as in --lines 40:62 or lines=(40, 62)")
    arguments = tuple(name for name in re.findall(r"\w+|~", line["arguments"] or "") if name != "varargin")
    optional = {"~", *(one.name for one in declarations_of(statements) if one.default or one.field)}
    if any(re.search(r"\bnargin\b|\bexist\s*\(", one.code) for one in statements):
        optional.update(arguments[1:])
    required = tuple(name for name in arguments if name not in optional)
    return Source(path, content, None, arguments, required, outputs, translated(content, statements))


def _part(path: Path, content: bytes, lines: Lines) -> Source:
    first, last = _checked(lines, path.name, len(lines_of(content)))
    own, functions = _outside_functions(statements_of(content), first)
    chosen = _within(own, (first, last))
    outputs = tuple(dict.fromkeys(name for one in chosen for name in one.sets))
    if not outputs:
        raise ValueError(
            f"lines {first} to {last} of {path.name} set no variable; choose those that compute the answer"
        )
    _check_whole(chosen, own, path.name, (first, last))

    # A name that is read here before it is set is a variable, and not a function, if an earlier line has set it.
    earlier = {name for one in own if one.last < first for name in one.sets}
    for header in (_FUNCTION_LINE.match(one.code) for one in own if one.last < first):
        earlier.update(NAME.findall(header["arguments"] or "") if header else ())
    required: list[str] = []
    for one in chosen:
        required += [name for name in one.reads if name in earlier]
        earlier -= {*one.reads, *one.sets}
    used = tuple(dict.fromkeys(name for one in chosen for name in NAME.findall(one.code)))
    program = lines_as_function(content, chosen, functions)
    return Source(path, content, (first, last), used, tuple(dict.fromkeys(required)), outputs, program)


def _outside_functions(statements: list[Statement], line: int) -> tuple[list[Statement], list[list[Statement]]]:
    """Return the script or the function that holds a line, and the file's other functions."""
    functions = [one for one in functions_of(statements) if not one[0].first < line <= one[-1].last]
    defined = {statement for function in functions for statement in function}
    return [one for one in statements if one not in defined], functions


def _within(statements: list[Statement], lines: Lines) -> list[Statement]:
    return [one for one in statements if one.last >= lines[0] and one.first <= lines[1]]


def _checked(lines: Lines, name: str, count: int) -> Lines:
    is_pair = isinstance(lines, tuple | list) and len(lines) == 2 and all(isinstance(one, Integral) for one in lines)
    if not is_pair or not 1 <= lines[0] <= lines[1] <= count:
        raise ValueError(f"lines is {lines!r:.80}, but must be a first and a last line of {name}, from 1 to {count}")
    return int(lines[0]), int(lines[1])


def _check_whole(chosen: list[Statement], statements: list[Statement], name: str, lines: Lines) -> None:
    """Refuse lines that cut through a statement or a block, and name the nearest that do not."""
    start, stop = statements.index(chosen[0]), statements.index(chosen[-1])
    depth = min(one.depth for one in chosen)
    if any(one.keyword in ("else", "elseif", "case", "otherwise", "catch") and one.depth == depth for one in chosen):
        depth -= 1
    while start > 0 and max(statements[start].depth, statements[start - 1].depth) > depth:
        start -= 1
    while stop + 1 < len(statements) and max(statements[stop].depth, statements[stop + 1].depth) > depth:
        stop += 1
    first, last = min(statements[start].first, lines[0]), max(statements[stop].last, lines[1])
    if (first, last) != lines:
        raise ValueError(
            f"lines {lines[0]} to {lines[1]} of {name} hold only part of a block or of a statement; "
            f"lines {first} to {last} hold all of it"
        )
