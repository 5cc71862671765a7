"""Linear algebra in doubles: dense for small systems, where that is quicker, and sparse for large ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..model.intervals import Array

Matrix = Any  # a NumPy array, or a SciPy one in compressed rows
Solver = Callable[[Array], Array]

LARGEST_DENSE = 200  # unknowns and constraints together
_RANK = 1e-13  # A singular value below this share of the largest is rounding.


def from_terms(rows: Array, columns: Array, values: Array, shape: tuple[int, int], is_dense: bool) -> Matrix:
    """Add up values at places."""
    if is_dense:
        return np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1]).reshape(shape)
    return sparse.csr_array((values, (rows, columns)), shape)


def diagonal(values: Array, is_dense: bool) -> Matrix:
    if is_dense:
        return np.diag(values)
    places = np.arange(len(values) + 1, dtype=np.int32)
    return sparse.csr_array((values, places[:-1], places), (len(values), len(values)), copy=True)


def scaled_rows(scales: Array, matrix: Matrix) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return scales[:, None] * matrix
    found = sparse.csr_array(matrix, copy=True)
    found.data *= scales.repeat(np.diff(found.indptr))
    return found


def scaled_columns(matrix: Matrix, scales: Array) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * scales
    found = sparse.csr_array(matrix, copy=True)
    found.data *= scales[found.indices]
    return found


def blocks(rows: list[list[Matrix]]) -> Matrix:
    if isinstance(rows[0][0], np.ndarray):
        return np.concatenate([np.concatenate(row, axis=1) for row in rows])
    return sparse.block_array([[sparse.csr_array(part) for part in row] for row in rows], format="csr")


def is_finite(matrix: Matrix) -> bool:
    return bool(np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all())


def _normalised(matrix: Matrix) -> tuple[Array, Matrix]:
    """Scale each row to a sum of 1. A long row then has small entries, and so is the last to be a pivot."""
    sizes = abs(matrix).sum(axis=1)
    scales = 1 / np.where(sizes > 1e-300, sizes, 1)
    return scales, scaled_rows(scales, matrix)


def factorised(matrix: Matrix, sizes: Array) -> Solver | None:
    """Return what solves a square system whose unknowns have about these sizes, or None if it is singular."""
    scales, scaled = _normalised(scaled_columns(matrix, sizes))
    if not is_finite(scaled) or not len(sizes):
        return None
    if isinstance(scaled, np.ndarray):
        factors, order, is_singular = lapack.dgetrf(scaled)
        if is_singular:
            return None

        def solve(right: Array) -> Array:
            return lapack.dgetrs(factors, order, right)[0]
    else:
        try:
            # The factors are so sparse that SuperLU's dense blocks cost more than they save.
            solve = splu(sparse.csc_array(scaled), diag_pivot_thresh=0.1, relax=1, panel_size=1).solve
        except RuntimeError:
            return None

    def refined(right: Array) -> Array:
        found = solve(right := scales * right)
        return sizes * (found + solve(right - scaled @ found))

    return refined


def least_norm(matrix: Matrix) -> Solver | None:
    """Return what gives the shortest x that best meets matrix·x = right."""
    scales, scaled = _normalised(matrix)
    if not is_finite(scaled) or 0 in scaled.shape:
        return None
    if isinstance(scaled, np.ndarray):
        inverse = np.linalg.pinv(scaled, _RANK)
        return lambda right: inverse @ (scales * right)
    rows, columns = scaled.shape
    system = blocks(
        [[diagonal(np.ones(columns), False), scaled.T], [scaled, diagonal(np.full(rows, -(_RANK**1.5)), False)]]
    )
    if (solve := factorised(system, np.ones(rows + columns))) is None:
        return None
    return lambda right: solve(np.append(np.zeros(columns), scales * right))[:columns]
