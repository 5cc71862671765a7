"""A model's optimum, its infeasibility or its unboundedness, each with its evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from . import numbers
from .breaches import binding, title
from .interior import WayIn
from .model import Model, Variables, quietly
from .newton import Optimum, polish
from .numbers import Array
from .scales import objective_scale
from .search import Found, descend, other_starts, search, steadied
from .sizes import Sizes
from .tolerances import ACCURACY

UNBOUNDED = "the model is unbounded: its objective improves without limit"
NO_OPTIMUM = "the judge found no point that meets the KKT conditions"


@dataclass(frozen=True)
class Solution:
    """A model's optimum, in the model's own units.

    Attributes:
        status: "optimal", "infeasible", "unbounded" or "unknown".
        value: the optimal value. As in CVXPY it is infinite if there is none, and it is None if unknown.
        variables: by name, each in its variable's shape. Empty unless optimal.
        multipliers: one array for each of the problem's constraints, with CVXPY's signs. A second-order, exponential
            or power cone has one number, that of the inequality which defines it. NaN where no multipliers exist.
        binding: for each inequality, by name, which entries bind.
        message: the status in words, with its cause.
    """

    status: Literal["optimal", "infeasible", "unbounded", "unknown"]
    value: float | None = None
    variables: Variables = field(default_factory=dict)
    multipliers: list[Array] = field(default_factory=list)
    binding: dict[str, Array] | None = None
    message: str = ""


def not_convex(obstacle: str) -> str:
    return f"the model is not shown to be convex, because of {obstacle}; if you know that it is, set assume_convex=True"


def false_constant(model: Model) -> str | None:
    """Name a constraint that has no variable in it and is false."""
    for block in model.graph.blocks:
        for form in block.forms if block.kind in (">=", "==") else ():
            if form.is_constant and form.terms and (form.constant < 0 or block.kind == "=="):
                return title(block)
    return None


def conflict(way_in: WayIn) -> str:
    """Name the constraints that the proof of infeasibility combines."""
    assert way_in.least
    program, weights = way_in.least.point.program, np.abs(way_in.least.multipliers) * Sizes.of(way_in.least.point).rows
    pairs = zip(program.spans, program.graph.blocks, strict=True)
    names = [
        title(block) for span, block in pairs if block.origin != "lift" and weights[span].sum() > 1e-6 * weights[0]
    ]
    names = list(dict.fromkeys(names))
    return f"no point meets {' and '.join(names[:4]) or 'the constraints'}{' and others' * (len(names) > 4)}"


def rivals(model: Model, near: Array) -> list[Found]:
    """Search from other starts, for a model that may have several local optima."""
    starts = other_starts(model.program, near, 0 if model.assume_convex else 4)
    return [descend(model.program, start, False, push=1e-3) for start in starts]


def best_found(model: Model, near: Mapping[str, Array] | None = None) -> tuple[Found, str | None]:
    """Return the best that a search finds, and what keeps it from being proved, if anything."""
    program, start = model.program, None
    if near is not None:
        point = model.place(near)
        start = numbers.doubles(point.unknowns)
    optimum = polish(Sizes.of(point)) if start is not None else None
    optimum = optimum and steadied(optimum, model.proof.is_geometric)
    found = Found("optimal", optimum) if optimum else search(program, model.proof.is_geometric, start)
    if found.status == "infeasible" and found.way_in:
        obstacle = found.way_in.obstacle()
    else:
        obstacle = model.obstacle(found.optimum) if found.optimum else model.proof.obstacle
    if not obstacle or found.status == "unbounded":
        return found, None
    centre = found.optimum.point.rough_entries[program.unknowns] if found.optimum else np.zeros(len(program.unknowns))
    others = rivals(model, centre)
    optima = [(one.optimum.point.values[0], k, one) for k, one in enumerate([found, *others]) if one.optimum]
    best = next((one for one in others if one.status == "unbounded"), None) or (min(optima)[2] if optima else found)
    if model.assume_convex or best.status == "unbounded":
        return best, None
    return best, model.obstacle(best.optimum) if best.optimum else obstacle


def _multipliers(model: Model, optimum: Optimum) -> list[Array]:
    found: dict[int, list[Array]] = {}
    for span, block in zip(model.program.spans, model.graph.blocks, strict=True):
        if block.origin != "constraint":
            continue
        weights = optimum.multipliers[span]
        if block.kind == "psd":
            value, half = weights.reshape(block.order, -1), block.order // 2
            if block.is_hermitian:
                value = value[:half, :half] + value[half:, half:] + 1j * (value[half:, :half] - value[:half, half:])
        else:
            entries = np.array(block.entries, int)
            value = np.zeros(block.shape, complex if (entries < 0).any() else float)
            np.add.at(
                value.reshape(-1),
                np.where(entries < 0, ~entries, entries),
                np.where(entries < 0, 1j, 1) * weights if value.dtype == complex else weights,
            )
        found.setdefault(id(block.constraint), []).append(value)
    parts = [found[id(constraint)] for constraint in model.problem.constraints]
    return [part[0] if len(part) == 1 else np.array(part) for part in parts]


@quietly
def solve(model: Model, near: Mapping[str, Array] | None = None) -> Solution:
    """Find the optimum and prove it, or say "unknown". ``near`` gives values, by name, to start from."""
    if false := false_constant(model):
        return Solution("infeasible", model.sign * np.inf, message=f"no point meets {false}")
    found, obstacle = best_found(model, near)
    if found.status == "unbounded":
        return Solution("unbounded", -model.sign * np.inf, message=UNBOUNDED)
    if obstacle:
        return Solution("unknown", message=not_convex(obstacle))
    if found.status == "infeasible" and found.way_in:
        return Solution("infeasible", model.sign * np.inf, message=conflict(found.way_in))
    if not found.optimum:
        return Solution("unknown", message=NO_OPTIMUM)
    point = model.program.at(found.optimum.point.unknowns, tight=True, limits=True)
    if not found.optimum.is_attained:
        return Solution("unknown", message="the objective improves without end, towards a limit that it never reaches")
    if found.optimum.gap > ACCURACY * (objective_scale(point) or np.inf) and np.isnan(found.optimum.multipliers).all():
        return Solution("unknown", message="the constraints only touch, so rounding the data moves the optimum")
    value, multipliers = float(model.objective(point)), _multipliers(model, found.optimum)
    return Solution(
        "optimal", value, model.values(point), multipliers, binding(model, point), "it meets the KKT conditions"
    )
