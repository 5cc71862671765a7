"""Marks for the functions that Numba compiles, and the rule for when it does.

Importing Numba takes half a second and compiling takes ten, so a ``compiled`` function runs as plain Python until the
process has shown that it has real work to do. Both ways round alike, so no result depends on which one ran.
For that, divide only NumPy's floats, which give infinity where Python's would raise.
"""

import functools
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from spt_cvx.trading.compiling.marks import MARKS, Function, Mark, inlined, interleave_loops, internal, wide_product

__all__ = ["compiled", "inlined", "interleave_loops", "internal", "record_type", "vectorised", "wide_product"]

# Python runs the functions for this long in all, which is what loading them takes, and two dozen small solves.
PATIENCE_SECONDS = 0.5
# It starts no call that would take much longer: these limits on the arrays admit a cell of 100 MUs and 100 SUs.
_SMALL_BYTES, _SHORT_AXIS = 2**18, 200


_seconds_in_python = 0.0
_is_in_python = ContextVar("is_in_python", default=False)


def compiled(function: Function) -> Function:
    """Let Python call a function that is compiled, or loaded from the cache on disk, once that is worth the wait."""
    run: Callable[..., Any]

    def start(*arguments: Any) -> Any:
        nonlocal run
        if _is_in_python.get():
            return function(*arguments)
        if _seconds_in_python < PATIENCE_SECONDS and _is_small(arguments):
            return _in_python(function, *arguments)
        run = _machine_code(function, is_vectorised=False)
        return run(*arguments)

    @functools.wraps(function)
    def public(*arguments: Any) -> Any:
        return run(*arguments)

    run = start
    MARKS.append(Mark(public, function, False))
    return cast(Function, public)


def vectorised(function: Function) -> Function:
    """Compile a function on its first call, with fused multiply-add, which rounds unlike Python. It cannot allocate."""

    @functools.wraps(function)
    def public(*arguments: Any) -> Any:
        return _machine_code(function, is_vectorised=True)(*arguments)

    return cast(Function, public)


def record_type(*groups: tuple[Any, ...]) -> np.dtype:
    """Return a type whose fields are attributes, in Python as in compiled code. A group is (names, type[, length])."""
    fields = [(name, *kind) for names, *kind in groups for name in names.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def can_compile() -> bool:
    """Return False if NUMBA_DISABLE_JIT asks for plain Python. This imports Numba."""
    from numba import config

    return not config.DISABLE_JIT


def _machine_code(function: Callable[..., Any], is_vectorised: bool) -> Callable[..., Any]:
    from spt_cvx.trading.compiling import jit

    return jit.machine_code(function, is_vectorised) if can_compile() else functools.partial(_in_python, function)


def _in_python(function: Callable[..., Any], *arguments: Any) -> Any:
    global _seconds_in_python
    start, token = time.thread_time(), _is_in_python.set(True)
    try:
        with np.errstate(all="ignore"):
            return _with_floats(float, function(*_with_floats(np.float64, arguments)))
    finally:
        _is_in_python.reset(token)
        _seconds_in_python += time.thread_time() - start


def _with_floats(kind: type, value: Any) -> Any:
    if type(value) is tuple:
        return tuple(_with_floats(kind, item) for item in value)
    return kind(value) if isinstance(value, float) else value


def _is_small(arguments: tuple[Any, ...]) -> bool:
    items = [item for argument in arguments for item in (argument if isinstance(argument, tuple) else (argument,))]
    arrays = [item for item in items if isinstance(item, np.ndarray)]
    return sum(array.nbytes for array in arrays) <= _SMALL_BYTES and all(max(a.shape) <= _SHORT_AXIS for a in arrays)
