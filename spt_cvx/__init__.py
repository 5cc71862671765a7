"""Closed forms and the steps that lead to them, checked against a CVXPY model; and spectrum-power trading, solved."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spt_cvx.support import __version__ as __version__
from spt_cvx.support.errors import InfeasibleError, SolverError

if TYPE_CHECKING:
    from spt_cvx import catalogue as catalogue
    from spt_cvx.claims.inputs import Range, inputs
    from spt_cvx.claims.octave import octave
    from spt_cvx.claims.one_problem import check_point, solve_model
    from spt_cvx.claims.steps import Bound, Convex, Equivalent, Property, Shape
    from spt_cvx.experiments import ChannelModel, reproduce, sweep
    from spt_cvx.files import load_result, load_scenario, save_result, save_scenario
    from spt_cvx.trading.allocation import Allocation
    from spt_cvx.trading.audit import Audit, audit
    from spt_cvx.trading.backends import get_backend
    from spt_cvx.trading.backends.analytic import multipliers
    from spt_cvx.trading.batch import BatchResult, solve_batch
    from spt_cvx.trading.certificate import Certificate, certify
    from spt_cvx.trading.dinkelbach import allocate, subproblem
    from spt_cvx.trading.result import Result
    from spt_cvx.trading.scenario import Scenario
    from spt_cvx.trading.scenario_batch import ScenarioBatch
    from spt_cvx.trading.selection import solve, trading_efficiency
    from spt_cvx.verification import Claim, Report, verify

__all__ = [
    "Allocation",
    "Audit",
    "BatchResult",
    "Bound",
    "Certificate",
    "ChannelModel",
    "Claim",
    "Convex",
    "Equivalent",
    "InfeasibleError",
    "Property",
    "Range",
    "Report",
    "Result",
    "Scenario",
    "ScenarioBatch",
    "Shape",
    "SolverError",
    "allocate",
    "audit",
    "certify",
    "check_point",
    "get_backend",
    "inputs",
    "load_result",
    "load_scenario",
    "multipliers",
    "octave",
    "reproduce",
    "save_result",
    "save_scenario",
    "solve",
    "solve_batch",
    "solve_model",
    "subproblem",
    "sweep",
    "trading_efficiency",
    "verify",
]

# Each part loads when first used: its libraries are slow to import, and the command must be ready for Ctrl-C by then.
_LAZY_PARTS = {
    "catalogue": (),
    "claims.inputs": ("Range", "inputs"),
    "claims.octave": ("octave",),
    "claims.one_problem": ("check_point", "solve_model"),
    "claims.steps": ("Bound", "Convex", "Equivalent", "Property", "Shape"),
    "trading.allocation": ("Allocation",),
    "trading.audit": ("Audit", "audit"),
    "trading.result": ("Result",),
    "trading.scenario": ("Scenario",),
    "trading.scenario_batch": ("ScenarioBatch",),
    "trading.backends": ("get_backend",),
    "trading.backends.analytic": ("multipliers",),
    "trading.batch": ("BatchResult", "solve_batch"),
    "trading.certificate": ("Certificate", "certify"),
    "trading.dinkelbach": ("allocate", "subproblem"),
    "experiments": ("ChannelModel", "reproduce", "sweep"),
    "files": ("load_result", "load_scenario", "save_result", "save_scenario"),
    "trading.selection": ("solve", "trading_efficiency"),
    "verification": ("Claim", "Report", "verify"),
}

if not TYPE_CHECKING:  # Hidden from type checkers, which would otherwise accept any misspelt name.

    def __getattr__(name: str) -> Any:
        for part, names in _LAZY_PARTS.items():
            if name == part:
                return import_module(f"{__name__}.{part}")
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"{__name__}.{part}"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
