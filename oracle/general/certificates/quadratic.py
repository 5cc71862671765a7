"""A Lagrangian that is quadratic is positive everywhere if its matrix in (x, 1) has a Cholesky factor.

This needs no convex row and no box, and so proves the optimum wherever the semidefinite relaxation is tight.
"""

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.graph import CONSTANT
from ..model.intervals import Array, Interval
from ..model.matrices import multiply, pivots
from ..model.program import Layer, Program
from ..rules.curvature import is_quadratic
from .lagrangian import Multipliers, linear_bound


def quadratic_layers(program: Program) -> list[Layer]:
    """Return the layers of squares and of products of affine forms."""
    pairs = ((layer, program.graph.nodes[layer.indices[0]]) for layer in program.layers)
    return [layer for layer, node in pairs if node and is_quadratic(node)]


def quadratic_variables(program: Program) -> Array:
    """Return the number 1, and then the variables in those layers."""
    return np.unique(np.concatenate([[CONSTANT], *(layer.sums.columns for layer in quadratic_layers(program))]))


def is_positive(program: Program, box: Interval, multipliers: Multipliers, level: arb, shifts: Array) -> bool:
    """Return whether the Lagrangian is positive on one box. Other nodes are replaced by planes.

    On the box (x − low)(x − high) ≤ 0, so that may be added too, times the variable's entry of ``shifts``.
    """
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
    for place, column in enumerate(columns[1:], 1):
        low, high, shift = float(box.low[column, 0]), float(box.high[column, 0]), float(shifts[column])
        if shift > 0 and np.isfinite(high - low):
            matrix[place, place] += shift
            matrix[0, place] -= shift * (arb(low) + high)
            matrix[0, 0] += shift * arb(low) * high
    matrix = matrix + matrix.T
    used = np.flatnonzero(~(matrix == 0).all(axis=0) | (columns == CONSTANT))[::-1]
    return pivots(matrix[np.ix_(used, used)]) is not None
