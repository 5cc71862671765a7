"""Compiling with Numba, saying so, and a cache on disk that survives edits and damage.

This file and ``intrinsics`` alone use private parts of Numba, which is why pyproject.toml bounds its version.
"""

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.runtime import rtsys
from numba.extending import overload

from spt_cvx.support import tolerances
from spt_cvx.trading import bounds
from spt_cvx.trading.compiling import intrinsics, marks

# Division by zero gives infinity, as in NumPy. Callees inherit their caller's options.
_PLAIN: dict[str, Any] = {"error_model": "numpy"}
# Of fastmath only fused multiply-add is on: the rest would hide NaN. Without _nrt, no references are counted.
VECTORISED = _PLAIN | {"fastmath": {"contract"}, "_nrt": False}

_lock = threading.Lock()
_dispatchers: dict[Callable[..., Any], Any] = {}
_registered: set[marks.Mark] = set()


def machine_code(function: Callable[..., Any], is_vectorised: bool) -> Callable[..., Any]:
    """Return the function as Numba runs it. Its first call compiles it, or loads it from the cache."""
    if function not in _dispatchers:
        with _lock:
            register_marks()
            dispatcher = njit(nogil=True, no_cfunc_wrapper=True, **VECTORISED if is_vectorised else _PLAIN)(function)
            dispatcher._cache = _cache_for(function)
            _dispatchers.setdefault(function, dispatcher)
    return _dispatchers[function]


def register_marks() -> None:
    """Let compiled code call the functions marked so far."""
    for mark in set(marks.MARKS) - _registered:
        options = {"forceinline": mark.is_inlined, "no_cfunc_wrapper": True}
        overload(mark.public, jit_options=options, strict=False)(_returning(mark.source))
        _registered.add(mark)


def _returning(source: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: source


def _cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except RuntimeError:  # Numba found no writable folder.
        return _NoCache()


class _Cache(FunctionCache):
    """Numba's cache, except that no fault of the disk stops a solve."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba's own stamp misses edits to a callee in another file, so this one covers the whole folder.
        stamp = _digest(Path(function.__code__.co_filename).parent)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports the whole compiler, which takes as long as solving two million rows.
            rtsys.initialize(context)
            loaded = self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _say_once(f"{_COMPILING}; later runs load it from a cache")
        return loaded

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:  # A full disk, or a damaged index that could not be replaced.
            cause = getattr(error, "strerror", None) or "it is damaged"
            _say_once(f"could not write to the cache in {self.cache_path} ({cause}), so {_REMEDY}")


class _CheckedFiles(IndexDataCacheFile):
    """Stores machine code with its key and a checksum, since running a damaged copy could crash or give any answer."""

    def save(self, key: Any, data: Any) -> None:
        payload = self._dump((key, data))
        super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        checksum, payload = super().load(key) or (None, b"")
        if checksum != hashlib.sha256(payload).digest():
            return None
        stored_key, data = pickle.loads(payload)
        return data if stored_key == key else None


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _say_once(f"{_COMPILING}; no cache folder is writable, so {_REMEDY}")


_COMPILING = "compiling the solver, which takes some seconds"
_REMEDY = "set NUMBA_CACHE_DIR to keep the compiled code for later runs"


@cache
def _say_once(message: str) -> None:
    print(f"spt-cvx: {message}", file=sys.stderr, flush=True)


@cache
def _digest(folder: Path) -> str:
    # Compiled code also holds the constants and the marks of these.
    shared = [Path(str(module.__file__)) for module in (bounds, tolerances)]
    paths = [*sorted(Path(intrinsics.__file__).parent.glob("*.py")), *shared, *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
