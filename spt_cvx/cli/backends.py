"""Backends named on the command line."""

import traceback
from collections.abc import Sequence
from typing import Any

from spt_cvx.cli.common import load_object
from spt_cvx.support.errors import InfeasibleError, SolverError, interrupts_restored
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.backends import BACKEND_NAMES, Backend, backend_name
from spt_cvx.trading.scenario import Scenario

BACKEND_HELP = f"{', '.join(BACKEND_NAMES)}, module:function or file.py:function"


def load_backend(reference: str) -> str | Backend:
    """Return a built-in backend's name as it is, or the user's function."""
    if reference in BACKEND_NAMES:
        return reference
    if ":" not in reference and not reference.endswith(".py"):
        raise ValueError(f"backend is {reference!r}, but must be one of {BACKEND_HELP}")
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
