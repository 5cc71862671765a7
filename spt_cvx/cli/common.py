"""What the subcommands share: exit codes, and code named on the command line."""

import sys
from enum import IntEnum
from importlib import import_module
from pathlib import Path
from runpy import run_path
from typing import Any

from spt_cvx.support.errors import last_line


class ExitCode(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_SOLUTION = 3
    JUDGE_FAULT = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def load_object(reference: str) -> object:
    """Return what ``module:name`` or ``file.py:name`` refers to, or raise ``ValueError``."""
    source, _, name = reference.rpartition(":")
    if reference.endswith(".py"):
        raise ValueError(f"backend is {reference!r}, but must also name the function or Claim, as in {reference}:solve")
    if not source or not name.isidentifier():
        raise ValueError(f"backend is {reference!r}, but must be module:function or file.py:function")
    names = load_names(source)
    if name not in names:
        usable = (key for key, value in names.items() if callable(value) or hasattr(value, "functions"))
        functions = [key for key in usable if not key.startswith("_")]
        raise ValueError(f"{source} has no {name!r}; it has {', '.join(functions) or 'no functions'}")
    return names[name]


def load_names(source: str) -> dict[str, Any]:
    """Return the global names of a module or of a ``file.py``, or raise ``ValueError``."""
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise ValueError(f"{source}: no such file")
    # As under `python file.py` and `python -m module`, the user's code can import its neighbours.
    folder = str(Path(source).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        return run_path(source, run_name=Path(source).stem) if is_file else vars(import_module(source))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{last_line(error, source)}"
        raise ValueError(f"{source} could not be imported: {cause}") from error
