"""Whose fault a failure in Octave is: the formula's, or that of Octave's limits or of how the file was given."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from spt_cvx.claims.octave.source import Source, place_in
from spt_cvx.claims.octave.statements import NAME, Statement, statements_of
from spt_cvx.claims.octave.translation import JOINS_TEXT, declarations_of
from spt_cvx.claims.octave.values import from_matlab
from spt_cvx.engine.checking import CannotRun
from spt_cvx.support.errors import InfeasibleError

_UNDEFINED = re.compile(r"'(\w+)' undefined|feval: function '(\w+)' not found|.*unable to find function for @(\w+)")
_NO_CVX = "CVX does not run in Octave. State that problem as the model, and check only the closed form here"
# MATLAB that Octave lacks: words in the error, what the statement then holds, and the remedy.
_LIMITS = (
    (r"operator \+: nonconformant", JOINS_TEXT.pattern, "Octave cannot join text with +; write ['text' num2str(x)]"),
    (r"'all'|sq_string|dq_string|DIM|dimension", r"""['"]all['"]""", "Octave lacks the option 'all'; write sum(x(:))"),
    (r"'omitnan'|sq_string|dq_string", r"omitnan", "Octave lacks the option 'omitnan'; write x(~isnan(x))"),
    (r"call to round", r"round", "Octave's round takes no digits; write round(x * 10^n) / 10^n"),
    (r"'object'|spt_cvx_handle", "", "nothing is drawn here, so leave out the lines that work on a plot"),
    (r"package \w+ is not installed", r"pkg", "install that Octave package"),
    (r"unable to find file", r"load", "put the file in the folder of the code, or give its variables as inputs"),
)


class OctaveError(RuntimeError):
    """The MATLAB function failed. The message gives its file and line."""


class OctaveCannotRun(OctaveError, CannotRun):
    """Octave cannot run the code as it was given, though the formula may be right."""


class InputsDoNotFit(TypeError, CannotRun):
    """The inputs are not those that the code takes."""


class _Place(NamedTuple):
    """The innermost line of the user's at which an error arose, and the statements of its file."""

    text: str
    line: int
    statements: list[Statement]
    is_main: bool


def undefined_name(reply: dict[str, Any]) -> str | None:
    """Return the variable or function that Octave did not find, if that is why the call failed."""
    found = _UNDEFINED.match(from_matlab(reply["message"]))
    return found[found.lastindex or 0] if found else None


def error_in(reply: dict[str, Any], source: Source, given: set[str]) -> Exception:
    """Return what to raise for a failed call. ``given`` holds the file's names for the inputs that it got."""
    message, identifier = " ".join(from_matlab(reply["message"]).split()), from_matlab(reply["identifier"])
    if message.startswith("parse error"):
        if any(one.keyword == "cvx_begin" for one in source.statements):
            return OctaveCannotRun(f"Octave cannot read {source.path.name}, which calls cvx_begin. Remedy: {_NO_CVX}")
        return OctaveCannotRun(f"Octave cannot read the code: {_in_users_lines(message, source)}")
    if "infeasible" in f"{identifier} {message}".lower() and not identifier.startswith("Octave:"):
        return InfeasibleError(message)
    place, name = _place(reply, source), undefined_name(reply)
    if name:
        message, remedy = f"'{name}' undefined", _for_undefined(name, place, source, given)
    elif identifier == "spt_cvx:input":
        remedy = "leave out that line, and give the value as an input"
    else:
        here = " ".join(one.text for one in place.statements if one.first <= place.line <= one.last)
        remedies = (remedy for words, code, remedy in _LIMITS if re.search(words, message) and re.search(code, here))
        remedy = next(remedies, "")
    message = re.sub(r" near line \d+, column \d+$", "", message) + place.text
    return OctaveCannotRun(f"{message.rstrip(';')}. Remedy: {remedy}") if remedy else OctaveError(message)


def _for_undefined(name: str, place: _Place, source: Source, given: set[str]) -> str:
    """Return a remedy, or "" for a variable that the code itself has left unset, which is the formula's fault."""
    if name.startswith("cvx_"):
        return _NO_CVX
    if place.is_main and source.lines and name in given:
        return "choose lines that come after the `clear`, which removes the inputs"
    if place.is_main and not source.lines and name in source.arguments and name not in given:
        return f"no input is called {name}; give the right one that name, with --name {name}=INPUT or names="
    if not place.is_main and any(one.name == name and one.default for one in declarations_of(place.statements)):
        return "Octave ignores the defaults in an arguments block of a called file; give the value in the call"
    statements = source.statements if place.is_main else place.statements
    if any(name in (NAME.findall(one.code) if one.keyword == "function" else one.sets) for one in statements):
        return ""
    if_variable = f"give it an input with --name {name}=INPUT or names=" if source.lines else "check its spelling"
    return (
        f"if {name} is a function, Octave lacks it, so put {name}.m in the same folder or `pkg load` its package; "
        f"if it is a variable, {if_variable}"
    )


def _place(reply: dict[str, Any], source: Source) -> _Place:
    for file, line in zip(reply["files"].ravel(), map(int, reply["lines"].ravel()), strict=True):
        path = Path(from_matlab(file))
        is_translated = source.program is not None and path.stem == source.program.name
        if source.program and is_translated and line > 0:
            line = source.program.origins[line - 1]
        if line > 0 and (is_translated or path.name == source.path.name):
            return _Place(f", {source.place(line)}", line, statements_of(source.content), is_main=True)
        if line > 0 and path.is_file() and not _is_library(path, reply):
            content = path.read_bytes()
            return _Place(f", {place_in(path.name, content, line)}", line, statements_of(content), is_main=False)
    return _Place("", 0, source.statements, is_main=True)


def _is_library(path: Path, reply: dict[str, Any]) -> bool:
    return any(path.is_relative_to(from_matlab(folder)) for folder in reply["libraries"].ravel())


def _in_users_lines(message: str, source: Source) -> str:
    if source.program and (found := re.search(rf"near line (\d+) of file .*?{source.program.name}\.m", message)):
        line = max(source.program.origins[: int(found[1])])
        return message.replace(found[0], f"near line {line} of file {source.path}")
    return message
