"""A digest of a user's function that changes when the function does, and is the same in every process."""

import dis
import functools
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), int, float, complex, str, bytes, range, PurePath, np.generic)
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def fingerprint(function: object) -> str:
    """Return a digest of the code, and of the defaults, variables, functions and modules of the user's that it names.

    Comments, line numbers and paths do not count. Installed libraries count by name only. Files that the function
    reads while it runs are not seen.
    """
    digest = hashlib.sha256()
    for token in _tokens(function, {}):
        digest.update(token if isinstance(token, bytes) else token.encode(errors="backslashreplace"))
        digest.update(b"\0")
    return digest.hexdigest()[:16]


def _tokens(value: Any, parents: dict[int, Any]) -> Iterator[str | bytes]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif id(value) not in parents:
        yield type(value).__name__
        is_code = isinstance(value, FunctionType | ModuleType | type)
        parents[id(value)] = value
        for part in _parts(value):
            yield from _tokens(part, parents)
        if not is_code:  # Code is read once. Data is read wherever it occurs, so sharing it changes nothing.
            del parents[id(value)]


def _parts(value: Any) -> list[Any]:
    """What ``value`` is made of."""
    if isinstance(value, list | tuple | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, BuiltinFunctionType | np.ufunc):
        return [value.__name__]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, ModuleType):
        return [value.__name__] if _is_library(value.__name__) else _members(value)
    if isinstance(value, type):
        return [value.__qualname__] if _is_library(value.__module__) else [value.__bases__, _members(value)]
    state = getattr(value, "__dict__", {})
    if hasattr(value, "__wrapped__"):  # Such as Numba's and functools' wrappers.
        return [value.__wrapped__]
    if _is_library(type(value).__module__):  # Its private state is caches and counters. Its options are public.
        return [{name: item for name, item in state.items() if not name.startswith("_") and _is_data(item)}]
    slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
    return [type(value), state, slots]


def _function_parts(function: FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_library(function.__globals__.get("__name__", "")):
        return [function.__qualname__, closure]
    parts: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__, closure]
    for step in _instructions(function.__code__):
        if step.opname == "LOAD_GLOBAL":
            parts.append(function.__globals__.get(step.argval))
        elif step.opname == "IMPORT_NAME":
            parts.append(_source_of(step.argval))
    return parts


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _members(owner: ModuleType | type) -> list[Any]:
    return [(name, item) for name, item in vars(owner).items() if callable(item) or not name.startswith("__")]


def _is_data(value: Any) -> bool:
    return isinstance(value, (*_PLAIN, np.ndarray, list, tuple, Mapping))


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    if package == "__main__":
        return False
    return package in ("spt_cvx", *sys.builtin_module_names) or path.startswith(_INSTALLED)


def _source_of(module: str) -> bytes:
    """The text of a module of the user's that a function imports only when it is called."""
    try:
        path = getattr(find_spec(module), "origin", None) or ""
    except (ImportError, ValueError):
        return b""
    is_users = path.endswith(".py") and not path.startswith(_INSTALLED) and not _is_library(module)
    return Path(path).read_bytes() if is_users else b""
