"""A MATLAB function file as a closed form."""

import os
import re
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from keyword import iskeyword
from pathlib import Path
from typing import Any

import numpy as np

from spt_cvx.claims.octave_process import OctaveError, Process, find_octave
from spt_cvx.claims.octave_source import Source, read_source
from spt_cvx.support.errors import InfeasibleError

__all__ = ["OctaveError", "octave"]

_SECONDS_TO_TRACE = 2.0


def octave(path: str | os.PathLike[str], *, rows: bool = False, timeout: float | None = 30.0) -> "OctaveFunction":
    """Return a MATLAB function as a Python one, which runs the unchanged file in GNU Octave.

    It takes the arguments by the names in the file's function line, ignores other inputs, and returns a dict of the
    outputs by their names, or of the fields of its only output if that is a struct. An ``error`` whose message or
    identifier holds "infeasible" becomes ``InfeasibleError``.

    Args:
        path: the .m file, from the working folder or else from that of your script. It can call the files beside it.
        rows: give it vectors as rows, 1 × n. By default they are columns, n × 1.
        timeout: seconds after which a call has hung and raises ``TimeoutError``, or None.

    Raises:
        ValueError: the file is not a function, or Octave is not installed.
    """
    beside_caller = Path(sys._getframe(1).f_globals.get("__file__") or "").parent / path
    source = read_source(beside_caller if beside_caller.is_file() and not Path(path).is_file() else Path(path))
    find_octave()
    return OctaveFunction(source, rows, timeout)


class Outputs(dict[str, Any]):
    """A MATLAB function's outputs by name. A row or a column is a vector here, and a 1 × 1 matrix is a number."""

    from_matlab = True


class OctaveFunction:
    """What ``octave`` returns. It pickles, and each Python process starts one Octave when it first needs it."""

    def __init__(self, source: Source, rows: bool, timeout: float | None) -> None:
        self.source, self.rows, self.timeout = source, rows, timeout
        self.name = source.path.name

    def __repr__(self) -> str:
        return f"octave({str(self.source.path)!r}{', rows=True' * self.rows})"

    @property
    def arguments(self) -> tuple[str, ...]:
        """The inputs that it can take, in order. A word that Python reserves gets an underscore, as in ``lambda_``."""
        return tuple(name + "_" * iskeyword(name) for name in self.source.arguments)

    @property
    def required(self) -> tuple[str, ...]:
        """The inputs that every call must give."""
        return tuple(name for name in self.arguments[: self.source.required] if name != "~")

    def __call__(self, /, *positional: Any, **named: Any) -> Outputs:
        with _lock:
            process = _process_for(self)
            arguments = self._in_order(positional, named)
            unset: list[str] = []
            while True:
                reply = self._run(process, arguments, unset)
                if "message" not in reply:
                    break
                # MATLAB code often leaves a second output unset on some branch, since its callers ask for one.
                name = re.match(r"'(\w+)' undefined", _text(reply["message"]))
                if not name or name[1] not in set(self.source.outputs) - set(unset) or len(self.source.outputs) == 1:
                    raise self._error(reply)
                unset.append(name[1])
        values = zip(self.source.outputs, reply["outputs"].ravel(), strict=True)
        outputs = Outputs({name: "never set" if name in unset else _from_matlab(value) for name, value in values})
        only, *others = outputs.values()
        return Outputs(only) if isinstance(only, dict) and not others else outputs

    def _in_order(self, positional: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        names = self.arguments
        given = {name + "_" * iskeyword(name): value for name, value in named.items()}
        given |= dict(zip(names, positional, strict=False))
        count = max([self.source.required, *(place + 1 for place, name in enumerate(names) if name in given)])
        if missing := [name for name in names[:count] if name not in given and name != "~"]:
            raise TypeError(f"{self.name} takes {', '.join(missing)}, but the inputs are {', '.join(given) or 'none'}")
        if len(positional) > len(names):
            raise TypeError(f"{self.name} takes {len(names)} arguments, but was given {len(positional)}")
        return [_to_matlab(name, given.get(name, []), self.rows) for name in names[:count]]

    def _run(self, process: Process, arguments: list[Any], unset: list[str]) -> dict[str, Any]:
        outputs = self.source.outputs
        wanted = ", ".join("~" if name in unset else f"outputs{{{place}}}" for place, name in enumerate(outputs, 1))
        cell = np.empty(len(arguments), dtype=object)
        for place, value in enumerate(arguments):
            cell[place] = value
        request = {
            "name": self.source.path.stem,
            "statement": f"outputs = cell(1, {len(outputs)}); [{wanted}] = feval(request.name, request.inputs{{:}});",
            "inputs": cell,
            "traced_lines": 0.0,
        }
        try:
            return process.call(request, self.timeout)
        except TimeoutError as error:
            raise TimeoutError(f"{self.name} gave {error}{self._where_it_hangs(request)}") from None

    def _where_it_hangs(self, request: dict[str, Any]) -> str:
        """Octave forgets its place when it is interrupted, so the call is repeated with every line reported."""
        process = _process_for(self)
        with suppress(TimeoutError, OctaveError):
            lines = float(len(self.source.content.splitlines()))
            process.call(request | {"traced_lines": lines}, min(_SECONDS_TO_TRACE, self.timeout or _SECONDS_TO_TRACE))
        process.stop()
        return f"; run again, it was {_place(self.name, process.line, self.source.content)}" if process.line else ""

    def _error(self, reply: dict[str, Any]) -> Exception:
        message, identifier = " ".join(_text(reply["message"]).split()), _text(reply["identifier"])
        if "infeasible" in f"{identifier} {message}".lower() and not identifier.startswith("Octave:"):
            return InfeasibleError(message)
        message = re.sub(r" near line \d+, column \d+$", "", message)
        for file, line in zip(reply["files"].ravel(), reply["lines"].ravel(), strict=True):
            path = Path(_text(file))
            is_users = path.name == self.name or path.parent == self.source.path.parent
            if is_users and line > 0:
                return OctaveError(f"{message}, {_place(path.name, int(line), path.read_bytes())}")
        return OctaveError(message)


def _place(name: str, line: int, content: bytes) -> str:
    return f"at {name}, line {line}: {content.splitlines()[line - 1].decode(errors='replace').strip():.100}"


def _text(characters: np.ndarray) -> str:
    return "".join(characters.ravel())


def _to_matlab(name: str, value: Any, rows: bool) -> Any:
    if isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {key: _to_matlab(f"{name}.{key}", field, rows) for key, field in value.items()}
    array = np.asarray([] if value is None else value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} is {value!r:.80}, but Octave can be given only numbers, arrays, text and dicts")
    if array.dtype.kind in "iu":  # MATLAB's integers round every quotient.
        array = array.astype(np.float64)
    return array.reshape((1, array.size) if rows else (array.size, 1)) if array.ndim < 2 else array


def _from_matlab(array: np.ndarray) -> Any:
    if array.dtype.names:
        return {name: _from_matlab(array[name].item()) for name in array.dtype.names}
    if array.dtype.kind == "U":
        return _text(array)
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
    if array.size == 1:
        return array.item()
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


_lock = threading.Lock()
_current: tuple[object, Process] | None = None


def _process_for(function: OctaveFunction) -> Process:
    """Return this Python process's Octave. It starts anew for another folder, or after an edit, which it might miss."""
    global _current
    path = function.source.path
    state: object = function.source.content, path
    if path.is_file():
        function.source = read_source(path) if path.read_bytes() != function.source.content else function.source
        files = (file for file in os.scandir(path.parent) if file.name.endswith(".m") and file.is_file())
        state = sorted((file.path, file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    key = os.getpid(), state
    if _current is None or _current[0] != key or not _current[1].running:
        if _current is not None:
            _current[1].stop()
        _current = key, Process(function.source)
    return _current[1]
