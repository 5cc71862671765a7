"""What the subcommands share: exit codes, and backends named on the command line."""

import sys
import traceback
from collections.abc import Sequence
from enum import IntEnum
from importlib import import_module
from pathlib import Path
from runpy import run_path
from typing import Any

from spt_cvx.support.errors import InfeasibleError, SolverError, interrupts_restored
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends import BACKEND_NAMES, Backend, backend_name
from spt_cvx.trading.scenario import Scenario

BACKEND_HELP = f"{', '.join(BACKEND_NAMES)}, module:function or file.py:function"


class ExitCode(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SOLUTION = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def load_object(reference: str) -> object:
    """Return what ``module:name`` or ``file.py:name`` refers to, or raise ``ValueError``."""
    source, _, name = reference.rpartition(":")
    if reference.endswith(".py"):
        raise ValueError(f"backend is {reference!r}, but must also name the function, as in {reference}:solve")
    if not source or not name.isidentifier():
        raise ValueError(f"backend is {reference!r}, but must be one of {BACKEND_HELP}")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise ValueError(f"{source}: no such file")
    # As under `python file.py` and `python -m module`, the user's code can import its neighbours.
    folder = str(Path(source).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        names = run_path(source, run_name=Path(source).stem) if is_file else vars(import_module(source))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{source} could not be imported: {type(error).__name__}: {error}") from error
    if name not in names:
        functions = [key for key, value in names.items() if callable(value) and not key.startswith("_")]
        raise ValueError(f"{source} has no {name!r}; it has {', '.join(functions) or 'no functions'}")
    return names[name]


def load_backend(reference: str) -> str | Backend:
    """Return a built-in backend's name as it is, or the user's function."""
    if reference in BACKEND_NAMES:
        return reference
    function = load_object(reference)
    if not callable(function):
        raise ValueError(f"backend {reference} is not a function (scenario, served, q) -> Allocation")
    return _UsersBackend(function)


class _UsersBackend:
    """Reports a crash in the user's function as its failure, with the line, and not as bad input or a traceback."""

    def __init__(self, function: Backend) -> None:
        self.__wrapped__, self.name = function, backend_name(function)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Unpickling asks for these before there is a function.
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __call__(self, scenario: Scenario, served: Sequence[int], q: float) -> Allocation:
        try:
            with interrupts_restored():
                return self.__wrapped__(scenario, served, q)
        except (InfeasibleError, SolverError):
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            where = f" at {own[-1].filename}, line {own[-1].lineno}" if own else " when called as (scenario, served, q)"
            raise SolverError(f"backend {self.name} raised {type(error).__name__}{where}: {error}") from error
