"""The linear systems of Newton's method. Most models are sparse, and large ones are then factored as such."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, lstsq
from scipy.sparse.linalg import splu

from . import numbers
from .numbers import Array
from .tolerances import ROUNDING

Solve = Callable[[Array], Array]

_LARGE = 200  # From this order on, a sparse factorisation is worth a try.
_WELL_CONDITIONED = 1e9
_DAMPING = 1e-8


def _is_sparse(matrix: Array) -> bool:
    return len(matrix) > _LARGE and int(np.count_nonzero(matrix)) < matrix.size / 20


def _factored(matrix: Array) -> Solve | None:
    """Return what solves a system with this matrix, unless it is singular."""
    if _is_sparse(matrix):
        try:
            return splu(sparse.csc_array(matrix)).solve
        except RuntimeError:
            return None
    factors, pivots, failure = lapack.dgetrf(matrix)
    return None if failure else lambda right: lapack.dgetrs(factors, pivots, right)[0]


def _damped_solution(matrix: sparse.csc_array, right: Array) -> Array:
    """Approach the shortest solution by rounds of Tikhonov's regularisation, which keeps the matrix sparse."""
    damping, found = _DAMPING * sparse.eye_array(len(right)), np.zeros(len(right))
    solve = splu(sparse.block_array([[damping, matrix], [matrix.T, -damping]], format="csc")).solve
    for _ in range(4):
        found += solve(np.append(right - matrix @ found, 0 * found))[len(right) :]
    return found


def shortest_solution(matrix: Array, right: Array) -> Array:
    """Solve a square system of doubles whose entries are at most about 1, by least squares if it is singular."""
    if len(matrix) > _LARGE / 4 and (solve := _factored(matrix)):
        probe = solve(np.random.default_rng(0).normal(size=len(matrix)))
        if np.abs(probe).max() < _WELL_CONDITIONED:
            return solve(right)
    if _is_sparse(matrix):
        return _damped_solution(sparse.csc_array(matrix), right)
    return lstsq(matrix, right, cond=ROUNDING, lapack_driver="gelsy", check_finite=False)[0]


def _definite(matrix: Array) -> Solve | None:
    """Return what solves a system with this symmetric matrix, if it is positive definite."""
    if not _is_sparse(matrix):
        root, failure = lapack.dpotrf(matrix.T)
        return None if failure else lambda right: lapack.dpotrs(root, right)[0]
    try:
        factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    return factors.solve if (factors.perm_r == factors.perm_c).all() and factors.U.diagonal().min() > 0 else None


def solver(matrix: Array, count: int) -> Solve | None:
    """Return what solves a KKT system in ``count`` unknowns, or None if in doubles its step would not go downhill."""
    if numbers.is_precise(matrix):
        return partial(numbers.solve_linear, matrix)
    if count == len(matrix):
        return _definite(matrix)
    rows = matrix[count:, :count]
    return _definite(matrix[:count, :count] + 100 * numbers.matmul(rows.T, rows)) and _factored(matrix)
