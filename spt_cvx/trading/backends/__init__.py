"""Backends solve Dinkelbach's subproblem. This module finds one by name."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from spt_cvx.support.tolerances import FEASIBILITY_TOLERANCE
from spt_cvx.trading.allocation import Allocation
from spt_cvx.trading.bounds import Bounds
from spt_cvx.trading.scenario import Scenario

Backend = Callable[[Scenario, Sequence[int], float], Allocation]

# name: (module, class, its first arguments). Modules load on first use, since CVXPY takes a second to import.
_BUILT_IN: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "analytic": ("analytic", "AnalyticBackend", ()),
    **{name: ("conic", "ConicBackend", (name,)) for name in ("conic", "ecos", "clarabel", "scs")},
    "ellipsoid": ("ellipsoid", "EllipsoidBackend", ()),
    "as-printed": ("as_printed", "AsPrintedBackend", ()),
}
BACKEND_NAMES = tuple(_BUILT_IN)
_with_defaults: dict[str, Backend] = {}


def get_backend(backend: str | Backend, /, **options: Any) -> Backend:
    """Return the function ``(scenario, served, q) -> Allocation`` behind a name. A function is returned as it is.

    Options go to the solver, as in ``get_backend("ecos", max_iters=200)``.
    """
    if callable(backend):
        if options:
            raise ValueError(f"options {', '.join(options)} need a backend's name; bind them to your function instead")
        return backend
    if not isinstance(backend, str) or backend not in _BUILT_IN:
        raise ValueError(
            f"backend is {backend!r}, but must be one of {', '.join(map(repr, _BUILT_IN))}, "
            "or a function (scenario, served, q) -> Allocation"
        )
    if not options and backend in _with_defaults:
        return _with_defaults[backend]
    module, class_name, arguments = _BUILT_IN[backend]
    built = getattr(import_module(f"{__name__}.{module}"), class_name)(*arguments, **options)
    return built if options else _with_defaults.setdefault(backend, built)


def backend_name(backend: str | Backend) -> str:
    """Return a name to print: a built-in backend's ``name``, or a function's own."""
    if isinstance(backend, str):
        return backend
    return str(getattr(backend, "name", None) or getattr(backend, "__name__", type(backend).__name__))


def stated_tolerance(backend: Backend) -> float:
    """Return the relative error that a backend is allowed: the usual one, or its own ``tolerance`` if that is wider."""
    stated = getattr(backend, "tolerance", None)
    return max(stated, FEASIBILITY_TOLERANCE) if isinstance(stated, float) and stated < 1 else FEASIBILITY_TOLERANCE


def whole_loops(backend: Backend) -> Any:
    """Return the backend if its class offers whole loops, else None. A subclass or a mock is only ever called."""
    return backend if vars(type(backend)).get("_offers_whole_loops") else None


def bounds_for(scenario: Scenario, objective: str, backend: Backend) -> Bounds:
    """Return the analytic backend's own bounds or, for any other, the oracle's, which load no analytic code."""
    if loops := whole_loops(backend):
        return loops.bounds(scenario, objective)
    from spt_cvx.trading.oracle_bounds import OracleBounds

    return OracleBounds(scenario, objective)
