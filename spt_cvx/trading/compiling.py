"""How functions are compiled with Numba, cached, and announced."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core import event
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives infinity, as in NumPy. Of fastmath only fused multiply-add is on: the rest would hide NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_is_cached: dict[Any, bool] = {}


def inlined(function: Function) -> Function:
    """Compile a small function into each compiled caller, so that loops around it can use vector instructions."""
    return internal(function, forceinline=True)


def internal(function: Function, **options: bool) -> Function:
    """Compile a function for compiled callers only, which takes a third less time. Python callers run it uncompiled."""
    dispatcher = njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
    if isinstance(dispatcher, CPUDispatcher):  # It is not, under NUMBA_DISABLE_JIT.
        dispatcher.__class__ = _Internal
    return dispatcher


class _Internal(CPUDispatcher):
    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk wherever Numba finds a writable folder."""
    # Numba's cache misses edits to a callee in another file, so the name under which it is stored covers the folder.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        dispatcher, is_cached = njit(cache=True, nogil=True, **_OPTIONS)(function), True
    except RuntimeError:  # No folder is writable. The announcement says so.
        dispatcher, is_cached = njit(nogil=True, **_OPTIONS)(function), False
    _is_cached[dispatcher] = is_cached
    return dispatcher


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    return hashlib.sha256(sources).hexdigest()[:8]


class _Announcer(event.Listener):
    """Says once why the first call is slow."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if dispatcher in _is_cached and not self.has_spoken:
            self.has_spoken = True
            later = (
                "later runs load it from a cache"
                if _is_cached[dispatcher]
                else "no cache folder is writable, so set NUMBA_CACHE_DIR to keep it for later runs"
            )
            print(f"spt-cvx: compiling the solver, which takes some seconds; {later}", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        """Numba requires this method."""


event.register("numba:compile", _Announcer())
