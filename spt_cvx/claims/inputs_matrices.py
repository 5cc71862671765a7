"""Matrices with a structure that chance never gives: equal rows or columns, rank one, and repeated eigenvalues.

Each is made from the entries that were drawn, so that it moves and shrinks with them. A loss of rank is exact in
floating point. A matrix that is singular only to rounding would pose another problem, with a huge optimum.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.claims.inputs_range import Range

Matrix = NDArray[Any]


def with_equal_rows(matrix: Matrix, allowed: Range) -> Matrix:
    """The row whose first entry is largest becomes a copy of the next largest, so that any two may be alike."""
    order = np.argsort(abs(matrix[:, 0]), kind="stable")
    equal = matrix.copy()
    equal[order[-1]] = matrix[order[-2]]
    return equal


def with_equal_columns(matrix: Matrix, allowed: Range) -> Matrix:
    return np.ascontiguousarray(with_equal_rows(matrix.T, allowed).T)


def of_rank_one(matrix: Matrix, allowed: Range) -> Matrix:
    """Each row becomes the first times a sign and a power of 2, as near to its own first entry as the range allows."""
    first = matrix[0]

    def multiple(entry: complex) -> Matrix:
        if not entry or not first[0]:
            return first
        power = round(math.log2(abs(entry)) - math.log2(abs(first[0])))
        powers = range(power, 0, -1 if power > 0 else 1)
        signs = (_nearest_sign(entry / first[0]), 1)
        rows = (first * sign * 2.0**nearer for nearer in (*powers, 0) for sign in signs)
        return next((row for row in rows if allowed.holds(row)), first)

    return np.array([multiple(entry) for entry in matrix[:, 0].tolist()]).astype(matrix.dtype)


def with_repeated_eigenvalues(matrix: Matrix, allowed: Range) -> Matrix:
    """Return a I + b u u', which has the eigenvalue a for every vector orthogonal to u.

    One that is not square has a repeated singular value. In a 2 × 2 matrix, it repeats only if b may be 0.
    """
    rows, columns = matrix.shape
    on, off = (abs(entry) if allowed.complex else entry for entry in matrix[0, :2])
    diagonal, entries = np.eye(rows, columns), matrix[-1] if columns > rows else matrix[:, -1]
    signs = np.array([_nearest_sign(entry) for entry in entries.tolist()])
    uneven = signs * np.where(abs(entries) < np.median(abs(entries)), 0.5, 1)
    candidates = [on * diagonal] if min(rows, columns) == 2 else []
    if rows == columns:
        candidates.append(on * diagonal + off * np.outer(uneven, uneven.conj()))
    candidates.append(np.where(diagonal, on, off * np.outer(signs[:rows], signs[:columns].conj())))
    return next(filter(allowed.holds, candidates), np.where(diagonal, on, off)).astype(matrix.dtype)


def _nearest_sign(number: complex) -> complex:
    """Return 1, -1, j or -j, by which a product is exact."""
    if abs(number.imag) > abs(number.real):
        return math.copysign(1, number.imag) * 1j
    return math.copysign(1, number.real)


# Each with its chance, and in the order in which they apply.
STRUCTURES: dict[Callable[[Matrix, Range], Matrix], float] = {
    with_repeated_eigenvalues: 0.12,
    of_rank_one: 0.05,
    with_equal_rows: 0.05,
    with_equal_columns: 0.05,
}
