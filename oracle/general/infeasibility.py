"""The verdict on a claim that no point meets the constraints."""

import math

import numpy as np

from . import numbers
from .breaches import binding
from .interior import WayIn, from_data
from .model import Model, quietly
from .numbers import Array
from .search import Found
from .sizes import Sizes
from .solving import best_found, conflict, false_constant, not_convex
from .tolerances import EDGE, GAP
from .verdict import Verdict


def _settled_search(model: Model, tightening: Array | None = None, start: Array | None = None) -> WayIn:
    for first in ([] if start is None else [start]) + [from_data(model.program) * factor for factor in (1, 10, 0.1)]:
        way_in = WayIn(model.program, first, model.proof.is_geometric, tightening)
        if way_in.search(precise=False) in ("inside", "infeasible") or way_in.search(precise=True) != "unknown":
            break
    return way_in


def _is_on_the_edge(model: Model, inside: Array) -> bool:
    """Return whether there is room between the constraints, but less than rounding.

    With no room at all, as for a budget of 0, the data are exact, and so is the one point that meets them.
    """
    sizes, rows = Sizes.of(model.program.at(numbers.precise(inside))), model.program.inequalities
    if not (sizes.point.rough[rows] < 100 * EDGE * sizes.rows[rows]).any():
        return False
    terms = np.zeros(len(sizes.rows))
    terms[rows] = sizes.terms[rows]
    if _settled_search(model, EDGE * terms, numbers.doubles(inside)).state != "infeasible":
        return False
    way_in = WayIn(model.program, numbers.doubles(inside), model.proof.is_geometric, GAP * terms)
    return way_in.search(precise=True) == "inside"


@quietly
def check_infeasible(model: Model) -> Verdict:
    """Judge the claim that no point meets the constraints."""
    if false := false_constant(model):
        return Verdict("passed", "infeasibility", f"no point meets {false}")
    way_in = _settled_search(model)
    obstacle = way_in.obstacle() if way_in.state == "infeasible" else model.proof.obstacle
    if way_in.state == "infeasible" and not obstacle:
        return Verdict("passed", "infeasibility", conflict(way_in))
    if way_in.state == "inside" and _is_on_the_edge(model, way_in.inside):
        return Verdict("passed", "infeasibility", "the model is feasible only by less than rounding")
    found, doubt = best_found(model)
    if found.status == "infeasible" and found.way_in and not doubt:
        return Verdict("passed", "infeasibility", conflict(found.way_in))
    if found.optimum and not found.optimum.is_attained and np.isnan(found.optimum.multipliers).all():
        return Verdict("passed", "infeasibility", "the constraints are met only where something is infinite")
    trail = Found(trail=[model.program.at(way_in.inside)] * (way_in.state == "inside") + found.trail)
    if points := [found.optimum.point] if found.optimum else trail.feasible_points(model.program):
        message = f"a point meets every constraint, with the objective {float(model.objective(points[0])):.6g}"
        bound = binding(model, points[0]) if found.optimum else None
        return Verdict("failed", "infeasibility", message, math.inf, better=model.values(points[0]), binding=bound)
    if way_in.state == "infeasible" and model.assume_convex:
        return Verdict("passed", "infeasibility", conflict(way_in))
    cause = not_convex(obstacle) if obstacle else "there is no proof that none exists"
    return Verdict("inconclusive", "infeasibility", f"no feasible point was found, but {cause}")
