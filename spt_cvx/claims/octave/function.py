"""A MATLAB function, or some lines of a script, as a Python function."""

import os
import sys
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from keyword import iskeyword
from pathlib import Path
from typing import Any

import numpy as np

from spt_cvx.claims.names import check_known, checked_names, renamed_answers, suggestion
from spt_cvx.claims.octave.errors import InputsDoNotFit, OctaveError, error_in, undefined_name
from spt_cvx.claims.octave.process import Process, find_octave, process_for
from spt_cvx.claims.octave.source import Source, read_source
from spt_cvx.claims.octave.values import Outputs, from_matlab, to_matlab
from spt_cvx.support.time_limit import Allowance, current_limit, uncounted

_DEFAULT_TIMEOUT = 30.0
_SECONDS_TO_TRACE = 2.0


def octave(
    path: str | os.PathLike[str],
    *,
    rows: bool | Collection[str] = False,
    timeout: float | None = _DEFAULT_TIMEOUT,
    lines: tuple[int, int] | None = None,
    names: Mapping[str, str] | None = None,
) -> "OctaveFunction":
    """Return a MATLAB function, or part of a script, as a Python function that runs the unchanged file in GNU Octave.

    It takes the arguments by the names in the file's function line, ignores other inputs, and returns a dict of the
    outputs by their names, or of the fields of its only output if that is a struct. An ``error`` whose message or
    identifier holds "infeasible" becomes ``InfeasibleError``.

    Args:
        path: the .m file, from the working folder or else from that of your script. It can call the files beside it.
        rows: give it vectors as rows, 1 × n: all of them, or those in a list of names. The others are columns, n × 1.
        timeout: seconds after which a call has hung and raises ``TimeoutError``, or None. A timeout that you give
            to ``verify`` takes its place.
        lines: run only these lines, the first and the last included, counted from 1. The inputs are then set as
            variables, and the variables that the lines set are returned.
        names: for each name in the file, the input or the model's variable that it stands for, as in
            ``{"Ptot": "budget"}``. Names that agree need no entry.

    Raises:
        ValueError: the file is a script but has no ``lines``, it lacks a line or a name, or Octave is not installed.
    """
    beside_caller = Path(sys._getframe(1).f_globals.get("__file__") or "").parent / path
    source = read_source(beside_caller if beside_caller.is_file() and not Path(path).is_file() else Path(path), lines)
    find_octave()
    if isinstance(rows, Collection):
        rows = (rows,) if isinstance(rows, str) else tuple(rows)
    return OctaveFunction(source, rows if isinstance(rows, tuple) else bool(rows), timeout, checked_names(names))


@dataclass(eq=False, repr=False)
class OctaveFunction:
    """What ``octave`` returns. It pickles, and each Python process starts an Octave when it first needs one."""

    source: Source
    rows: bool | tuple[str, ...]
    timeout: float | None
    names: dict[str, str]

    def __post_init__(self) -> None:
        self.name = self.source.path.name
        known = {*self.source.arguments, *self.source.outputs, *self.source.answers}
        check_known(self.names, known, self.title)
        if isinstance(self.rows, tuple) and (unknown := set(self.rows) - known - set(self.arguments)):
            raise ValueError(f"{min(unknown)} cannot be given as a row, since {self.title} takes no such input")

    def __repr__(self) -> str:
        options = {"rows": self.rows, "lines": self.source.lines, "names": self.names}
        keywords = "".join(f", {name}={value!r}" for name, value in options.items() if value)
        return f"octave({str(self.source.path)!r}{keywords})"

    @property
    def title(self) -> str:
        """The file, and which of its lines are run."""
        return "{} (lines {} to {})".format(self.name, *self.source.lines) if self.source.lines else self.name

    @property
    def arguments(self) -> tuple[str, ...]:
        """The inputs that it can take, in order. A word that Python reserves gets an underscore, as in ``lambda_``."""
        return tuple(map(self._input_for, self.source.arguments))

    @property
    def required(self) -> tuple[str, ...]:
        """The inputs that every call must give."""
        return tuple(map(self._input_for, self.source.required))

    def __call__(self, /, *positional: Any, **named: Any) -> Outputs:
        with uncounted() as allowance:  # Octave has a clock of its own.
            with suppress(OSError):  # A worker on another machine lacks the file.
                if self.source.path.read_bytes() != self.source.content:
                    self.source = read_source(self.source.path, self.source.lines)
            given = self._given(positional, named)
            with process_for(self.source) as process:
                run = self._run_lines if self.source.lines else self._run_function
                return Outputs(renamed_answers(run(process, given, allowance), self.names))

    def _input_for(self, name: str) -> str:
        return _as_keyword(self.names.get(name, name))

    def _given(self, positional: tuple[Any, ...], named: dict[str, Any]) -> dict[str, Any]:
        """Return the inputs that it takes, by the file's names and as Octave's values."""
        order = self.source.required if self.source.lines else self.source.arguments
        if len(positional) > len(order):
            raise InputsDoNotFit(f"{self.title} takes {len(order)} arguments, but was given {len(positional)}")
        inputs = {_as_keyword(name): value for name, value in named.items()}
        inputs |= dict(zip(map(self._input_for, order), positional, strict=False))
        given = {own: name for own, name in zip(self.source.arguments, self.arguments, strict=True) if name in inputs}
        places = [place for place, own in enumerate(order) if own in given or own in self.source.required]
        if missing := [own for own in order[: max(places, default=-1) + 1] if own not in given and own != "~"]:
            spare = [name for name in inputs if name not in given.values()]
            raise InputsDoNotFit(
                f"{self.title} takes {', '.join(map(self._input_for, missing))}, but the inputs are "
                f"{', '.join(inputs) or 'none'}{suggestion((missing, spare))}{self.where_set(missing)}"
            )
        return {own: to_matlab(name, inputs[name], self.is_row(name)) for own, name in given.items()}

    def is_row(self, name: str) -> bool:
        """Whether this input arrives as a row. ``rows`` may call it by the file's name too."""
        return name in (*self.rows, *map(self._input_for, self.rows)) if isinstance(self.rows, tuple) else self.rows

    def where_set(self, missing: Collection[str]) -> str:
        """Return a sentence on the lines before the chosen ones that set these variables, or ""."""
        earlier = self.source.lines_that_set(missing)
        places = ", ".join(f"{name} at line {line}" for name, line in earlier.items())
        return f". Before the chosen lines, the script sets {places}" if earlier else ""

    def _run_lines(self, process: Process, given: dict[str, Any], allowance: Allowance | None) -> dict[str, Any]:
        variables = given or {"ans": 0.0}  # SciPy cannot write a struct without fields.
        reply = self._ask(process, "outputs = {feval(name, inputs{:})};", [variables], allowance)
        if "message" in reply:
            raise error_in(reply, self.source, set(given))
        found = from_matlab(reply["outputs"].item())
        variables = found if isinstance(found, dict) else {}
        for name, line in self.source.inputs_replaced(given).items():
            if name in variables and not np.array_equal(np.ravel(variables[name]), np.ravel(given[name])):
                raise InputsDoNotFit(
                    f"{self.title} replaces the input {self._input_for(name)} with a value of its own, "
                    f"{self.source.place(line).rstrip(';')}. Choose lines that come after it"
                )
        # A variable that is set only on another branch must not count as one that is left to the judge.
        return {name: variables.get(name, "never set") for name in self.source.outputs}

    def _run_function(self, process: Process, given: dict[str, Any], allowance: Allowance | None) -> dict[str, Any]:
        arguments, outputs = self.source.arguments, self.source.outputs
        count = max((place for place, own in enumerate(arguments, 1) if own in given), default=0)
        inputs = [given.get(own, np.empty((0, 0))) for own in arguments[:count]]
        unset: list[str] = []
        while True:
            wanted = ", ".join("~" if own in unset else f"outputs{{{place}}}" for place, own in enumerate(outputs, 1))
            statement = f"outputs = cell(1, {len(outputs)}); [{wanted}] = feval(name, inputs{{:}});"
            reply = self._ask(process, statement, inputs, allowance)
            if "message" not in reply:
                break
            # MATLAB code often leaves a second output unset on some branch, since its callers ask for one.
            name = undefined_name(reply)
            if name is None or name not in outputs or name in unset or len(outputs) == 1:
                raise error_in(reply, self.source, set(given))
            unset.append(name)
        values = zip(outputs, reply["outputs"].ravel(), strict=True)
        answers = {own: "never set" if own in unset else from_matlab(value) for own, value in values}
        only, *others = answers.values()
        return only if isinstance(only, dict) and not others else answers

    def _ask(self, process: Process, statement: str, inputs: list[Any], allowance: Allowance | None) -> dict[str, Any]:
        of_run = current_limit(_DEFAULT_TIMEOUT)
        timeout = self.timeout if of_run == _DEFAULT_TIMEOUT else of_run
        try:
            reply = process.call(self.source, statement, inputs, timeout)
        except TimeoutError as error:
            where = self._where_it_hangs(process, statement, inputs, min(timeout or np.inf, _SECONDS_TO_TRACE))
            raise TimeoutError(f"{self.name} gave {error}{where}") from None
        if allowance and timeout == of_run:  # A Python loop may call it for ever.
            allowance.spent += reply["seconds"].item()
        return reply

    def _where_it_hangs(self, stopped: Process, statement: str, inputs: list[Any], seconds: float) -> str:
        """Octave forgets its place when it is interrupted, so the call is repeated with every line reported."""
        process = Process(stopped.home)
        with suppress(TimeoutError, OctaveError):
            process.call(self.source, statement, inputs, seconds, traced=True)
        process.stop()
        line = self.source.program.origins[process.line - 1] if self.source.program and process.line else process.line
        return f"; run again, it was {self.source.place(line)}" if line else ""


def _as_keyword(name: str) -> str:
    return f"{name}_" if iskeyword(name) else name
