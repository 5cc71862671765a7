"""Multipliers that make a quadratic Lagrangian positive: a local optimum's, or the semidefinite relaxation's."""

import warnings

import cvxpy as cp
import numpy as np

from ..certificates.lagrangian import Multipliers
from ..certificates.quadratic import Shifts, quadratic_layers, quadratic_variables
from ..certificates.refutation import Refutation
from ..model.intervals import Array
from ..model.sizes import Sizes, finite
from ..model.tolerances import EDGE
from ..model.typical import typical
from .duality import as_balls
from .newton import Local

_LARGEST_ORDER = 150  # of the matrix, whose Cholesky factor in balls takes the cube of this many steps
_HEAVY = 1e22
_NOISE = 1e-6  # of the largest eigenvalue
_LARGEST_RELAXATION = 70


def is_candidate(refutation: Refutation) -> bool:
    return 1 < len(quadratic_variables(refutation.program)) <= _LARGEST_ORDER


def close_by_square(refutation: Refutation, local: Local, gap: float) -> bool:
    """Where the relaxation is tight, the optimum's own multipliers solve it, but leave the matrix singular.

    ``gap`` is the Lagrangian's value at the optimum. A share of it buys a margin, from the box or from the multipliers.
    """
    proposed = local.smooth.certificate(local.point, local.multipliers)
    program, width = refutation.program, refutation.boxes.width[:, 0]
    shifts = finite(0.25 * gap / (len(quadratic_variables(program)) * width**2))
    sizes = Sizes(program, local.point.entries)
    # Off a linear equality the matrix need not be positive, so a heavy multiple of its square is added.
    of_rows = finite(_HEAVY * gap / sizes.rows**2) * (program.high - program.low <= EDGE * sizes.rows)
    is_goal = program.rows_from("level") | (np.arange(len(program.low)) == 0)
    share = 0.1 * gap / (np.abs(proposed.weights[:, 0]) @ sizes.terms or 1)
    is_bounded = np.isfinite(width[quadratic_variables(program)]).all()
    for factor in (1,) if is_bounded else (1, 1 + share, 1 - share):
        weights = proposed.weights * np.where(is_goal, factor, 1)[:, None]
        refutation.complete_square(as_balls(proposed._replace(weights=weights)), Shifts(shifts, of_rows))
        if refutation.is_complete:
            return True
    return False


def _row_matrices(refutation: Refutation, columns: Array) -> tuple[Array, Array]:
    """Return the rows that are quadratic in these columns, and the symmetric matrix of each, without its limit."""
    program = refutation.program
    is_known = np.isin(np.arange(program.width), columns)
    for layer in quadratic_layers(program):
        is_known[layer.indices] = True
    is_limited = np.isfinite(program.low) | np.isfinite(program.high)
    is_quadratic = np.logical_and.reduceat(is_known[program.rows.columns], program.rows.starts)
    rows = np.flatnonzero(is_quadratic & is_limited & ~program.in_cone)
    coefficients = program.rows.matrix[rows].toarray()
    matrices = np.zeros((len(rows), len(columns), len(columns)))
    matrices[:, 0] = coefficients[:, columns]
    for layer in quadratic_layers(program):
        factors = layer.sums.dense[:, columns].reshape(-1, len(layer.indices), len(columns))
        matrices += (factors[0].T * coefficients[:, None, layer.indices]) @ factors[-1]
    return rows, (matrices + matrices.swapaxes(1, 2)) / 2


def close_by_relaxation(refutation: Refutation, entries: Array | None) -> Array | None:
    """Have Clarabel make the Lagrangian's least eigenvalue as large as it can. Return the point that it suggests."""
    program, box, columns = refutation.program, refutation.boxes[:, 0], quadratic_variables(refutation.program)
    rows, matrices = _row_matrices(refutation, columns)
    is_goal = program.rows_from("level") | (np.arange(len(program.low)) == 0)
    if len(columns) > _LARGEST_RELAXATION or not len(rows) or (is_goal[1:].any() and not is_goal[rows].any()):
        return None
    sizes = np.where(box.magnitude < 1e3 * typical(program), box.magnitude, typical(program))[columns]
    if entries is not None:  # The entries of one variable share a size.
        owners = program.owners[columns]
        largest = np.array([np.abs(entries[columns[owners == owner]]).max() for owner in owners])
        sizes = np.where(largest > 0, largest, sizes)
    sizes = np.where(sizes > 0, sizes, 1.0)
    corner, forms, origins = np.diag(np.eye(len(columns))[0]), [], []
    for row, matrix in zip(rows, matrices, strict=True):
        for sign, limit in ((1, program.high[row]), (-1, program.low[row])):
            if np.isfinite(limit):
                forms.append(sign * (matrix - limit * corner))
                origins.append((row, sign))
    boxed = [place for place in range(1, len(columns)) if box.magnitude[columns[place]] < 1e3 * sizes[place]]
    for place in boxed:
        low, high, unit = box.low[columns[place]], box.high[columns[place]], np.eye(len(columns))
        product = np.outer(unit[place] - low * unit[0], unit[place] - high * unit[0])
        forms.append((product + product.T) / 2)
    scaled = np.array(forms) * np.outer(sizes, sizes)
    norms = np.maximum(np.abs(scaled).max(axis=(1, 2)), 1e-300)
    weights, margin = cp.Variable(len(forms), nonneg=True), cp.Variable()
    total = cp.reshape((scaled / norms[:, None, None]).reshape(len(forms), -1).T @ weights, corner.shape, order="C")
    definite = total >> margin * np.eye(len(columns))
    with warnings.catch_warnings(action="ignore"):
        try:
            problem = cp.Problem(cp.Maximize(margin), [definite, cp.sum(weights) == 1])
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
        except cp.SolverError:
            return None
    if weights.value is None:
        return None
    found, proposed, shifts = np.maximum(weights.value, 0) / norms, np.zeros(len(program.low)), np.zeros(program.width)
    for (row, sign), weight in zip(origins, found, strict=False):
        proposed[row] += sign * weight
    shifts[columns[boxed]] = found[len(origins) :]
    point = np.zeros(program.width)
    refutation.complete_square(
        as_balls(Multipliers(proposed[:, None], point[:, None], refutation.kept)),
        Shifts(shifts, np.zeros(len(proposed))),
    )
    # The dual holds the optimum's second moments. Each free phase adds directions, so take a part of each.
    moments = definite.dual_value
    values, vectors = np.linalg.eigh(moments[1:, 1:] / max(moments[0, 0], 1e-12))
    direction = vectors @ np.sqrt(np.where(values > _NOISE * values[-1], values, 0))
    point[columns[1:]] = sizes[1:] * direction * (1 if direction @ moments[0, 1:] >= 0 else -1)
    return point
