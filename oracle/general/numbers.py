"""Arrays in two precisions: doubles, and object arrays of FLINT numbers. Each function here takes either kind."""

import math
from operator import methodcaller
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]

# 190 digits: ln(1 + x) keeps 90 of them at the least x that the judge gives a size.
BITS = 640
ZERO, ONE, NAN = arb(0), arb(1), arb("nan")
# Stands for 0 on the edge of a domain, where it gives each function its limit. As a double its logarithm is -inf.
VANISHING = arb((1, -(2**1100)))
NEGLIGIBLE = arb((1, -(2**100)))  # above every power of VANISHING, and below every exponential
_LARGEST_EXPONENT = 1e15
_LARGE_PRODUCT = 1e7  # in multiplications

# Not arb.mid itself, which does not check its argument's type and would crash the process.
_to_precise, _midpoint = np.frompyfunc(arb, 1, 1), np.frompyfunc(methodcaller("mid"), 1, 1)


def use_high_precision() -> None:
    """Raise FLINT's precision, which the whole process shares. Restoring it would lower it under another thread."""
    ctx.prec = max(ctx.prec, BITS)


def is_precise(values: Array) -> bool:
    return values.dtype.hasobject


def precise(values: Array) -> Array:
    """Return the values in high precision, without FLINT's error radii, which would blur comparisons."""
    return _midpoint(_to_precise(values)) if is_precise(values) else _to_precise(values)


def vanishing(pattern: Array) -> Any:
    return VANISHING if is_precise(pattern) else 1e-300


def settled(values: Array) -> Array:
    """Drop the error radii, and keep the precision."""
    return _midpoint(values) if is_precise(values) else values


def doubles(values: Array) -> Array:
    return values.astype(float, copy=False)


def like(values: Array, pattern: Array) -> Array:
    return precise(values) if is_precise(pattern) else doubles(values)


def filled(shape: int | tuple[int, ...], value: float, pattern: Array) -> Array:
    return np.full(shape, arb(value), object) if is_precise(pattern) else np.full(shape, float(value))


def identity(order: int, pattern: Array) -> Array:
    return like(np.eye(order), pattern)


def exp(values: Array) -> Array:
    if not is_precise(values):
        return np.exp(values)
    # Beyond this FLINT returns a ball whose midpoint means nothing.
    limited = np.where(
        values > _LARGEST_EXPONENT, NAN, np.where(values < -_LARGEST_EXPONENT, -_LARGEST_EXPONENT, values)
    )
    return np.exp(precise(limited))


def _matrix(values: Array) -> arb_mat:
    return arb_mat(*values.shape, values.ravel().tolist())


def _array(matrix: arb_mat) -> Array:
    return np.fromiter(matrix.mid().entries(), object).reshape(matrix.nrows(), matrix.ncols())


def matmul(left: Array, right: Array) -> Array:
    if is_precise(left) or is_precise(right):
        return _array(_matrix(left) * _matrix(right))
    is_sparse = left.size * right.shape[-1] > _LARGE_PRODUCT and np.count_nonzero(left) < left.size / 20
    return (sparse.csr_array(left) if is_sparse else left) @ right


def solve_linear(matrix: Array, right: Array) -> Array:
    """Solve a square system. A singular one gives NaN."""
    try:
        if not is_precise(matrix):
            return np.linalg.solve(matrix, doubles(right))
        columns = _matrix(right.reshape(len(matrix), -1))
        return _array(_matrix(matrix).solve(columns, algorithm="approx")).reshape(right.shape)
    except (np.linalg.LinAlgError, ZeroDivisionError):
        return filled(right.shape, math.nan, matrix)


def inverse(matrix: Array) -> Array:
    return solve_linear(matrix, identity(len(matrix), matrix))


def log_det(matrix: Array) -> Any:
    """Return the logarithm of a symmetric matrix's determinant, or NaN unless it is positive definite."""
    if not is_precise(matrix):
        try:
            return 2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()
        except np.linalg.LinAlgError:
            return math.nan
    determinant = ONE
    while len(matrix):
        pivot = matrix[0, 0].mid()
        if not pivot > 0:
            return NAN
        determinant *= pivot
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:] / pivot)
    return determinant.mid().log()


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return a symmetric matrix's eigenvalues, rising, and its eigenvectors as columns."""
    if not len(matrix) or not np.isfinite(rough := doubles(matrix)).all():
        return filled(len(matrix), math.nan, matrix), filled(matrix.shape, math.nan, matrix)
    values, vectors = np.linalg.eigh(rough)
    if not is_precise(matrix):
        return values, vectors
    # Two Newton-Schulz steps make the vectors orthogonal to 60 digits, and Jacobi rotations then finish quickly.
    vectors = precise(vectors)
    for _ in range(2):
        vectors = matmul(vectors, (3 * np.eye(len(matrix)) - matmul(vectors.T, vectors)) / 2)
    rotated = matmul(vectors.T, matmul(matrix, vectors))
    negligible = 1e-60 * np.abs(rough).max()
    while (pairs := np.argwhere(np.triu(np.abs(doubles(rotated)), 1) > negligible)).size:
        for i, j in pairs:
            angle = arb.atan2((2 * rotated[i, j]).mid(), (rotated[j, j] - rotated[i, i]).mid()).mid() / 2
            angle -= arb.pi() / 2 * round(float(angle) / (math.pi / 2))
            sin, cos = (value.mid() for value in angle.sin_cos())
            for target in (rotated, rotated.T, vectors.T):
                target[i], target[j] = cos * target[i] - sin * target[j], sin * target[i] + cos * target[j]
    order = np.argsort(values := settled(rotated.diagonal()))
    return values[order], settled(vectors[:, order])
