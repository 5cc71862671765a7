"""Calls of a claim's numeric functions: counted, remembered, and within the budget of a search."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.claims.answers import read_numbers
from spt_cvx.claims.calls import call_formula
from spt_cvx.claims.claim import Statement
from spt_cvx.claims.kinds.box import Point
from spt_cvx.engine.checking import CannotRun
from spt_cvx.support.errors import InfeasibleError, SolverError

_MOST_REMEMBERED = 5000
_OUTSIDE = object()
_UNLIMITED = (math.inf, math.inf)


class Spent(BaseException):
    """A search has used its evaluations, or its time."""


class Broken(Exception):
    """A function raised, or gave NaN or no number, at ``last_point``. Judging that point will say which."""


def numbers_inside(name: str, returned: object) -> NDArray[Any] | None:
    """Read a function's value, or return None outside its domain, which is also where it is infinite."""
    value = None if returned is _OUTSIDE else read_numbers(name, returned)
    return None if value is None or np.isinf(value).any() else value


class Evaluations:
    """Each function is named by the field of the claim that holds it. That field may also hold a number."""

    def __init__(self, claim: Statement) -> None:
        self.claim, self.functions = claim, claim.functions
        self.count = 0
        self.last_point: Point = {}
        self.remembered: dict[Any, object] = {}
        self._limits, self._seconds, self._longest = _UNLIMITED, 0.0, 0.0
        # A function in another process, as in Octave, uses none of this one's time.
        is_remote = any(hasattr(function, "timeout") for function in self.functions.values())
        self._clock = time.monotonic if is_remote else time.process_time

    def limits_after(self, evaluations: int, seconds: float) -> tuple[float, float]:
        """Only the time in the functions counts, less the longest call, which may hold a pause of Python's own."""
        self._seconds = self._longest = 0.0
        return self.count + evaluations, seconds

    @contextmanager
    def within(self, limits: tuple[float, float]) -> Iterator[None]:
        """In this block, a call beyond the limits raises ``Spent``."""
        self._limits = limits
        try:
            yield
        finally:
            self._limits = _UNLIMITED

    def returned(self, field: str, point: Point) -> object:
        """Call a function, or recall what it gave. Overflow puts a point outside its domain."""
        if field not in self.functions:
            return getattr(self.claim, field)
        self.last_point = point
        key = (field, *((x.shape, x.tobytes()) if isinstance(x, np.ndarray) else repr(x) for x in point.values()))
        if key not in self.remembered:
            if self.count >= self._limits[0] or self._seconds - self._longest > self._limits[1]:
                raise Spent
            if len(self.remembered) > _MOST_REMEMBERED:
                self.remembered.clear()
            self.count, started = self.count + 1, self._clock()
            try:
                returned = call_formula(self.functions[field], {name: _copy(x) for name, x in point.items()})
            except (InfeasibleError, OverflowError):
                returned = _OUTSIDE
            finally:
                taken = self._clock() - started
                self._seconds, self._longest = self._seconds + taken, max(self._longest, taken)
            self.remembered[key] = _copy(returned)
        return self.remembered[key]

    def value(self, field: str, point: Point) -> NDArray[Any] | None:
        """Return a function's value, or None outside its domain. Raise ``Broken`` if it fails there."""
        try:
            value = numbers_inside(field, self.returned(field, point))
        except SolverError:
            return None
        except CannotRun:
            raise
        except (Exception, SystemExit) as error:
            raise Broken from error
        if value is not None and np.isnan(value).any():
            raise Broken
        return value

    def entry(self, field: str, place: tuple[int, ...], point: Point) -> complex | None:
        """Return one entry of a value, or None. The point may lie outside the ranges, where nothing need work."""
        with suppress(Broken, IndexError):
            value = self.value(field, point)
            return None if value is None else (value[place] if value.ndim else value).item()
        return None


def _copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray | list) else value
