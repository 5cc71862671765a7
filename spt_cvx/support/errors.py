"""The two ways in which a solve ends without an allocation. Bad input is a plain ``ValueError``."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager


class InfeasibleError(Exception):
    """No allocation meets the constraints. The message says which one fails, and by how much."""


class SolverError(RuntimeError):
    """A backend failed, or gave an answer that cannot be used. This says nothing about feasibility."""


@contextmanager
def interrupts_restored() -> Iterator[None]:
    """Raise Ctrl-C as itself. If it arrives as a compiled function returns, Numba wraps it in ``SystemError``."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


def last_line(error: BaseException, file: str) -> str:
    """Return ", at line 12" for the last line of a user's file that the error passed through, or else nothing."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f", at line {lines[-1]}" if lines else ""
