"""A claim as bytes that another process can load, even on a machine that lacks the user's files."""

import io
import marshal
import pickle
import site
import sys
import sysconfig
import threading
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

_GUARDS = (threading.local, type(threading.RLock()))
_CACHED: Any = type(lru_cache(len))


class Packed(NamedTuple):
    """A value that names the user's own modules, and where that can be done, the same with their code inside."""

    by_name: bytes
    with_code: bytes | None
    cvxpy_ids: int

    def unpack(self) -> Any:
        from cvxpy.lin_ops.lin_utils import ID_COUNTER

        # CVXPY tells variables apart by a counter, so those made here must not repeat any that arrive.
        ID_COUNTER.count = max(ID_COUNTER.count, self.cvxpy_ids)
        try:
            return pickle.loads(self.by_name)
        except ImportError:
            if self.with_code is None:
                raise
            return pickle.loads(self.with_code)


def pack(value: Any) -> Packed:
    """Raise ``pickle.PicklingError`` or ``TypeError`` if the value holds something like a lock or an open file."""
    from cvxpy.lin_ops.lin_utils import ID_COUNTER

    by_name, registered = _dumps(value), cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _users_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        with_code = _dumps(value)
    except Exception:  # Workers that can import the modules still serve.
        with_code = None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return Packed(by_name, None if with_code == by_name else with_code, ID_COUNTER.count)


def _users_modules() -> list[ModuleType]:
    """Return the loaded modules that were not installed."""
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    files = {name: vars(module).get("__file__") for name, module in sys.modules.items() if type(module) is ModuleType}
    return [
        sys.modules[name]
        for name, file in files.items()
        if file and sys.modules[name].__name__ == name and name.partition(".")[0] != "spt_cvx"
        if not file.startswith(installed) and Path(file).suffix == ".py"
    ]


class _Pickler(cloudpickle.Pickler):
    """Also sends what cloudpickle cannot: Hypothesis's strategies, a solved problem, and a script's cached function."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.guards: set[int] = set()  # The locks and thread-local caches that strategies hold.
        self.in_hypothesis = {
            id(value): (module, name)
            for module in list(sys.modules)
            if module.partition(".")[0] == "hypothesis"
            for name, value in getattr(sys.modules[module], "__dict__", {}).items()
            if not isinstance(value, type | FunctionType | ModuleType)
        }

    def reducer_override(self, value: Any) -> Any:
        from cvxpy import Problem

        if isinstance(value, CodeType):  # cloudpickle would drop its file's name, which tracebacks show.
            return marshal.loads, (marshal.dumps(value),)
        if id(value) in self.in_hypothesis:  # Its own state and compiled functions, of which the worker has a copy.
            return _imported, self.in_hypothesis[id(value)]
        if id(value) in self.guards:
            return _new_guard, (isinstance(value, threading.local),)
        if type(value).__module__.partition(".")[0] == "hypothesis":
            self.guards |= {id(one) for one in getattr(value, "__dict__", {}).values() if isinstance(one, _GUARDS)}
        elif type(value) is Problem:  # Once solved, it holds the solver.
            return Problem, (value.objective, value.constraints)
        elif type(value) is _CACHED and (value.__module__ == "__main__" or value.__module__ not in sys.modules):
            return _cached, (value.__wrapped__, value.cache_parameters())
        elif isinstance(value, ModuleType) and type(value) is not ModuleType:  # As mpmath is.
            return import_module, (value.__name__,)
        return super().reducer_override(value)


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


def _new_guard(is_local: bool) -> Any:
    return threading.local() if is_local else threading.RLock()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _dumps(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()
