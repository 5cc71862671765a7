"""A Lagrangian that is quadratic is positive everywhere if its matrix in (x, 1) has a Cholesky factor.

This needs no convex row and no box, and so proves the optimum wherever the semidefinite relaxation is tight.
"""

from typing import NamedTuple

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.graph import CONSTANT
from ..model.intervals import Array, Interval
from ..model.matrices import multiply, pivots
from ..model.program import Layer, Program
from ..rules.curvature import is_quadratic
from .lagrangian import Multipliers, linear_bound


class Shifts(NamedTuple):
    """Where low ≤ x ≤ high, (x − low)(x − high) ≤ 0. These are its multiples to add, for entries and for rows."""

    of_variables: Array
    of_rows: Array


def quadratic_layers(program: Program) -> list[Layer]:
    """Return the layers of squares and of products of affine forms."""
    pairs = ((layer, program.graph.nodes[layer.indices[0]]) for layer in program.layers)
    return [layer for layer, node in pairs if node and is_quadratic(node)]


def quadratic_variables(program: Program) -> Array:
    """Return the number 1, and then the variables in those layers."""
    return np.unique(np.concatenate([[CONSTANT], *(layer.sums.columns for layer in quadratic_layers(program))]))


def is_positive(program: Program, box: Interval, multipliers: Multipliers, level: arb, shifts: Shifts) -> bool:
    """Return whether the Lagrangian is positive on one box. Other nodes are replaced by planes."""
    layers, columns, kept = quadratic_layers(program), quadratic_variables(program), multipliers.kept.copy()
    for layer in layers:
        kept[layer.indices] = True
    weights = ar.balls(multipliers.weights)
    bound = linear_bound(program, box, Multipliers(weights, multipliers.point, kept), level)
    slopes, least = bound.slopes[:, 0], bound.least_terms(box)[:, 0]
    matrix = ar.balls(np.zeros((len(columns), len(columns))))
    for layer in layers:
        factors = ar.balls(layer.sums.dense[:, columns]).reshape(-1, len(layer.indices), len(columns))
        matrix += multiply(factors[0].T * slopes[layer.indices], factors[-1])
        least[layer.indices] = 0
    least[columns] = 0
    matrix[0] += slopes[columns]
    matrix[0, 0] += bound.constant[0] + Interval.of(least).sum().low
    # Each variable, and each row that is linear in them, is a form that lies between two limits.
    is_linear = np.logical_and.reduceat(np.isin(program.rows.columns, columns), program.rows.starts) & ~program.in_cone
    rows = np.flatnonzero(is_linear & (shifts.of_rows > 0))
    forms = np.vstack([np.eye(len(columns))[1:], program.rows.matrix[rows][:, columns].toarray()])
    lows, highs = (
        np.append(box.low[columns[1:]], program.low[rows]),
        np.append(box.high[columns[1:]], program.high[rows]),
    )
    for form, low, high, shift in zip(
        forms, lows, highs, np.append(shifts.of_variables[columns[1:]], shifts.of_rows[rows]), strict=True
    ):
        if 0 < shift < np.inf and np.isfinite(high - low):
            used = np.union1d(np.flatnonzero(form), [0])
            first, second = ar.balls(form[used]), ar.balls(form[used])
            first[0], second[0] = first[0] - float(low), second[0] - float(high)
            matrix[np.ix_(used, used)] += np.outer(first * float(shift), second)
    matrix = matrix + matrix.T
    used = np.flatnonzero(~(matrix == 0).all(axis=0) | (columns == CONSTANT))[::-1]
    return pivots(matrix[np.ix_(used, used)]) is not None
