"""Functions that Octave can run, for what it cannot: part of a script, an ``arguments`` block, and joined text.

They go in a temporary folder. The user's file is never changed.
"""

import re
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import takewhile
from typing import NamedTuple

from spt_cvx.claims.octave.statements import TOKEN, Statement, lines_of, opens_arguments

JOINS_TEXT = re.compile(r'"\s*\+|\+\s*"')

_DECLARATION = re.compile(r"(\w+)(?:\.(\w+))?\s*(\([^)]*\))?[^={]*(?:\{[^}]*\})?\s*(?:=(.*))?", re.DOTALL)
_CLEARS_ALL = re.compile(r"clear(vars)?(\s+-?(all|variables)|\s*\(\s*('all')?\s*\))?")

# The inputs become variables. The loop lets the body of a loop keep its `continue`, and the cleanup its `return`.
_BEFORE = """\
function spt_cvx_out = part(spt_cvx_in)
for [spt_cvx_value, spt_cvx_name] = spt_cvx_in, eval([spt_cvx_name ' = spt_cvx_value;']); end
unwind_protect, for spt_cvx_once = 1"""
_AFTER = """\
end, unwind_protect_cleanup, spt_cvx_out = struct();
{}
end_unwind_protect, end"""
_KEEP = "if exist('{0}', 'var'), spt_cvx_out.{0} = {0}; end"


class Program(NamedTuple):
    """The text of a function file, and for each of its lines the line of the user's file, or 0."""

    name: str
    text: str
    origins: tuple[int, ...]


class Declaration(NamedTuple):
    """A line of an ``arguments`` block, such as ``g (1,:) double = 1`` or ``options.tolerance = 1e-9``."""

    name: str
    field: str
    size: str
    default: str

    @classmethod
    def of(cls, statement: Statement) -> "Declaration":
        parts = _DECLARATION.match(statement.text)
        name, field, size, default = parts.groups("") if parts else ("", "", "", "")
        return cls(name, field, size.replace(" ", ""), " ".join(default.replace("\n", ";").split()))

    @property
    def code(self) -> str:
        """What MATLAB does for it, bar checking the value: it gives the default, and turns a vector to fit."""
        name, field, size, default = self
        target, absent, steps = name, f"~exist('{name}', 'var')", []
        if field:
            target, absent = f"{name}.{field}", f"~isfield({name}, '{field}')"
            steps.append(f"if ~exist('{name}', 'var'), {name} = struct(); end")
        if default:
            steps.append(f"if {absent}, {target} = {default}; end")
        if re.fullmatch(r"\(1,[^,]+\)|\([^,]+,1\)", size):
            turned = f"{target}(:).'" if size.startswith("(1,") else f"{target}(:)"
            steps.append(f"if ~({absent}) && isvector({target}), {target} = {turned}; end")
        return "; ".join(steps)


def declarations_of(statements: list[Statement]) -> list[Declaration]:
    """Return the declarations of the first function's arguments."""
    later = (one.first for one in statements[1:] if one.keyword == "function")
    end = next(later, statements[-1].last + 1)
    blocks = (block for block in _blocks(statements) if block[0].first < end)
    return [Declaration.of(one) for block in blocks for one in _inputs_of(block)]


def translated(content: bytes, statements: list[Statement]) -> Program | None:
    """Return a function file in a form that Octave runs as MATLAB would, or None if it is in that form already."""
    if not (replaced := _replacements(statements)):
        return None
    return _program(_numbered(content, statements, replaced))


def lines_as_function(content: bytes, chosen: list[Statement], functions: list[list[Statement]]) -> Program:
    """Return a function from a struct of variables to a struct of those that the chosen statements set."""
    replaced = _replacements([*chosen, *(one for function in functions for one in function)])
    # A script starts by clearing what earlier ones have left, which here would be its inputs.
    replaced |= {one: "" for one in takewhile(lambda one: not one.sets, chosen) if _CLEARS_ALL.fullmatch(one.text)}
    keep = ", ".join(map(_KEEP.format, dict.fromkeys(name for one in chosen for name in one.sets)))
    lines = [*_ours(_BEFORE), *_numbered(content, chosen, replaced), *_ours(_AFTER.format(keep))]
    for function in functions:
        lines += _numbered(content, function, replaced)
        if function[-1].depth > function[0].depth or len(function) == 1:
            lines += _ours("end")
    return _program(lines)


def _replacements(statements: list[Statement]) -> dict[Statement, str]:
    """Return other code for each statement that Octave would ignore or misread."""
    joining = (one for one in statements if JOINS_TEXT.search(one.code))
    replaced = {one: _with_joins(TOKEN.finditer(one.text)) for one in joining}
    for block in _blocks(statements):
        replaced |= dict.fromkeys(block, "") | {one: Declaration.of(one).code for one in _inputs_of(block)}
    return replaced


def _with_joins(tokens: Iterator[re.Match[str]]) -> str:
    """Return the code up to the bracket that closes it, with a call in place of each sum that holds a "string"."""
    code, terms = "", [""]
    for token in tokens:
        if token[0] == "+":
            terms.append("")
        elif token.lastgroup == "opens":
            terms[-1] += token[0] + _with_joins(tokens)
        elif token.lastgroup in ("closes", "ends") or token[0] == "=":
            code, terms = code + _sum_of(terms) + token[0], [""]
            if token.lastgroup == "closes":
                return code
        else:
            terms[-1] += token[0]
    return code + _sum_of(terms)


def _sum_of(terms: list[str]) -> str:
    joins = len(terms) > 1 and any(term.lstrip().startswith('"') for term in terms)
    return f"spt_cvx_join({','.join(terms)})" if joins else "+".join(terms)


def _blocks(statements: list[Statement]) -> list[list[Statement]]:
    """Return each ``arguments`` block, from that word to its ``end``."""
    blocks = []
    for start in (place for place, one in enumerate(statements) if opens_arguments(one)):
        ends = (place for place in range(start, len(statements)) if statements[place].code in ("end", "endarguments"))
        blocks.append(statements[start : next(ends, start) + 1])
    return blocks


def _inputs_of(block: list[Statement]) -> list[Statement]:
    return [] if re.search("Output|Repeating", block[0].code) else block[1:-1]


def _ours(text: str) -> list[tuple[int, str]]:
    return [(0, line) for line in text.splitlines()]


def _numbered(content: bytes, statements: list[Statement], replaced: dict[Statement, str]) -> list[tuple[int, str]]:
    """Return the lines of these statements, each with its number. Only those with a replacement are written anew."""
    lines = lines_of(content)
    touched = {line for one in replaced for line in range(one.first, one.last + 1)}
    for one in (*statements, *reversed(statements)):  # A statement over several lines may share them with others.
        if one.first in touched or one.last in touched:
            touched.update(range(one.first, one.last + 1))
    numbered: dict[int, str] = {}
    for one in statements:
        if one.first in touched:
            numbered[one.first] = numbered.get(one.first, "") + f"{replaced.get(one, one.text) or '[]'}; "
        else:
            numbered |= {line: lines[line - 1] for line in range(one.first, one.last + 1)}
    return [(number, line) for number, text in numbered.items() for line in text.split("\n")]


def _program(lines: Iterable[tuple[int, str]]) -> Program:
    origins, texts = zip(*lines, strict=True)
    text = "\n".join(texts) + "\n"
    return Program(f"spt_cvx_{sha256(text.encode()).hexdigest()[:16]}", text, origins)
