"""Real symmetric matrices of balls: definiteness, and enclosures of eigenvalues and logarithms."""

import numpy as np
from flint import arb, arb_mat

from . import arithmetic as ar
from .intervals import Array


def embedded(real: Array, imag: Array | None) -> Array:
    """Return [[A, −B], [B, A]] for A + jB. It has the same eigenvalues, or singular values, each twice."""
    return (
        real if imag is None else np.concatenate([np.concatenate(row, axis=1) for row in ((real, -imag), (imag, real))])
    )


def pivots(matrix: Array) -> list[arb] | None:
    """Return the pivots of Cholesky's method if all are sure to be positive, which proves the matrix definite."""
    found = []
    while len(matrix):
        if not (pivot := matrix[0, 0]) > 0:
            return None
        found.append(pivot)
        if len(coupled := np.flatnonzero(~(matrix[0, 1:] == 0))):
            column, matrix = matrix[0, 1:][coupled], matrix[1:, 1:].copy()
            matrix[np.ix_(coupled, coupled)] -= np.outer(column, column / pivot)
        else:
            matrix = matrix[1:, 1:]
    return found


def multiply(*factors: Array) -> Array:
    if not any(map(ar.is_ball, factors)):
        return np.linalg.multi_dot(factors)
    found = arb_mat(factors[0].tolist())
    for factor in factors[1:]:
        found *= arb_mat(factor.tolist())
    return np.array(found.tolist(), object)


def log_det(matrix: Array) -> arb | float:
    """Return NaN unless the matrix is positive definite."""
    if ar.is_ball(matrix):
        found = pivots(matrix)
        return arb("nan") if found is None else sum(pivot.log() for pivot in found)
    try:
        return 2 * float(np.log(np.linalg.cholesky(matrix).diagonal()).sum())
    except np.linalg.LinAlgError:
        return np.nan


def inverse(matrix: Array) -> Array:
    """Return NaNs unless the matrix is positive definite."""
    if not np.isfinite(float(log_det(matrix))):
        return ar.like(np.full(matrix.shape, np.nan), matrix)
    if ar.is_ball(matrix):
        return np.array(arb_mat(matrix.tolist()).inv(nonstop=True).tolist(), object)
    root = np.linalg.inv(np.linalg.cholesky(matrix))
    return root.T @ root


def spectrum(matrix: Array) -> tuple[Array, Array, arb | float]:
    """Return rising values d, an orthogonal Q, and a bound on ‖matrix − Q diag(d) Q'‖.

    By Weyl's inequality each eigenvalue is within that bound of its d.
    """
    rough = ar.doubles(matrix)
    if not np.isfinite(rough).all():
        return ar.like(np.full(len(rough), np.nan), matrix), ar.like(np.eye(len(rough)), matrix), np.nan
    values, vectors = np.linalg.eigh(rough)
    if not ar.is_ball(matrix):
        return values, vectors, 0.0
    columns: list[Array] = []
    for column in ar.balls(vectors.T):  # Gram and Schmidt's method in balls holds a matrix that is exactly orthogonal.
        for earlier in columns:
            column = column - earlier * (earlier @ column)
        columns.append(column / (column @ column).sqrt())
    basis = np.array(columns).T
    rest = (matrix - multiply(basis * values, basis.T)).ravel()
    return ar.balls(values), basis, (rest @ rest).abs_upper().sqrt().upper()


def plus_minus(radius: arb | float) -> arb | float:
    """Return the ball about 0 with this radius. In doubles it is just 0."""
    return arb(0, 1) * radius if isinstance(radius, arb) else 0.0 * radius
