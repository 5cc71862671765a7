"""Which lines of a Python formula run, and how much work a call does, counted in steps and not by the clock."""

import ctypes
import inspect
import linecache
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple

_MOST_NAMED = 5  # Runs of lines in one warning.
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
_NOT_THE_USERS = (*_LIBRARIES, f"{_PACKAGE}/", str(_PACKAGE.parent / "oracle" / "general"), "<frozen ")


class Line(NamedTuple):
    file: str
    number: int


Arc = tuple[str, int, int]  # A file, and two of its lines that ran one after the other. A call starts from line 0.


class TooManySteps(BaseException):
    """Not an ``Exception``, which the formula might catch."""


@cache
def _is_users(file: str) -> bool:
    return not file.startswith(_NOT_THE_USERS)


def _take_pending_flag() -> None:
    """CPython 3.11 spins in any traced call while an exception waits for a sleeping thread, as after a timeout.

    Its flag for such exceptions is shared, and falls when any thread takes one. So this thread sends itself one.
    """
    with suppress(TooManySteps):
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(threading.get_ident()), ctypes.py_object(TooManySteps)
        )


class Trace:
    """Follows calls. A step is one line of the user's code, or one call of any Python function."""

    def __init__(self, most_steps: float = float("inf")) -> None:
        self.most_steps, self.steps = most_steps, 0
        self.arcs: set[Arc] = set()
        self.codes: dict[CodeType, None] = {}

    def run(self, function: Callable[[Any], object], argument: Any) -> object:
        if threading.active_count() > 1:
            _take_pending_flag()
        previous = sys.gettrace()
        sys.settrace(self._on_call)
        try:
            return function(argument)
        finally:
            sys.settrace(previous)

    def lines(self) -> set[Line]:
        return _ends_of(self.arcs)

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        self.steps += 1
        if self.steps > self.most_steps:
            raise TooManySteps
        code = frame.f_code
        if not _is_users(file := code.co_filename) or not code.co_flags & inspect.CO_NEWLOCALS:
            return None
        self.codes[code], last = None, 0

        def on_line(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal last
            if event == "line":
                self.arcs.add((file, last, last := frame.f_lineno))
                self.steps += 1
                if self.steps > self.most_steps:
                    raise TooManySteps
            elif event == "return":
                self.returning(frame)
            return frame.f_trace

        return on_line

    def returning(self, frame: FrameType) -> None:
        """Called as each of the user's functions ends."""


@dataclass
class Coverage:
    """What the judged examples of a run reached.

    Attributes:
        lines: every line of the user's functions that were called.
        arcs: the ways from one line to the next that were taken.
        examples: two that differ, as text, or the only one.
    """

    lines: set[Line] = field(default_factory=set)
    arcs: set[Arc] = field(default_factory=set)
    examples: list[str] = field(default_factory=list)

    def add(self, later: "Coverage") -> None:
        self.lines |= later.lines
        self.arcs |= later.arcs
        self.examples = list(dict.fromkeys(self.examples + later.examples))[:2]

    def warnings(self) -> Iterator[str]:
        """Yield what a pass of several examples leaves untested."""
        if len(self.examples) == 1:
            yield "no input varied, so every example was the same one; give an input as spt.Range(low, high)"
        missed = self.lines - _ends_of(self.arcs)
        for file in sorted({line.file for line in missed}):
            lines = sorted(line for line in self.lines if line.file == file)
            runs = [list(run) for is_missed, run in groupby(lines, missed.__contains__) if is_missed]
            named = [_described(run) for run in runs[:_MOST_NAMED]]
            if others := runs[_MOST_NAMED:]:
                named.append(f"lines {', '.join(str(line.number) for run in others for line in run)}")
            yield f"these lines of {Path(file).name} never ran, so they are untested: {'; '.join(named)}"


def _ends_of(arcs: set[Arc]) -> set[Line]:
    return {Line(file, number) for file, _, number in arcs}


def _described(run: list[Line]) -> str:
    first, last = run[0], run[-1]
    place = f"line {first.number}" if first == last else f"line {first.number} to line {last.number}"
    text = linecache.getline(*first).strip()
    return f"{place}, `{text:.60}`" if text and first == last else place


def _lines_of(code: CodeType) -> set[Line]:
    """Return the lines of a function and of those inside it, but for its own first, which starts no statement."""
    lines = {Line(code.co_filename, line) for _, _, line in code.co_lines() if line and line != code.co_firstlineno}
    return lines.union(*(_lines_of(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


class Traced:
    """A problem whose formula a trace follows."""

    def __init__(self, problem: Any, trace: Trace) -> None:
        self.problem, self.trace = problem, trace

    def __getattr__(self, name: str) -> Any:
        return getattr(self.problem, name)

    def call(self, example: Any) -> object:
        try:
            return self.trace.run(self.problem.call, example)
        except TooManySteps:
            raise RuntimeError("it does not end") from None


class Watched(Traced):
    """A problem that notes which lines its judged examples reach."""

    def __init__(self, problem: Any) -> None:
        super().__init__(problem, Trace())

    def call(self, example: Any) -> object:
        if sys.gettrace():  # A debugger's breakpoints matter more.
            return self.problem.call(example)
        return self.trace.run(self.problem.call, example)

    def coverage(self) -> Coverage:
        return Coverage(set().union(*map(_lines_of, self.trace.codes)), self.trace.arcs)


def unwatched(problem: Any) -> Any:
    """Return the problem for calls that nobody judges, which test no line."""
    return problem.problem if isinstance(problem, Watched) else problem
