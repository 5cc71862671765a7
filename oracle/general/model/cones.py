"""The second-order and the semidefinite cone, as spans of a program's rows.

Each has a Jordan product x∘y: (x·y, x₀ȳ + y₀x̄) for vectors, and (XY + YX)/2 for matrices. The cone is the set of all
squares x∘x, and is its own dual under the inner product Σ weightᵢ·xᵢ·yᵢ.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .arithmetic import Numbers
from .graph import Block
from .intervals import Array
from .matrices import embedded, pivots
from .sums import Sums


class Jordan(NamedTuple):
    """(x∘y)[rows[t]] is the sum over terms t of coefficients[t]·x[left[t]]·y[right[t]]."""

    rows: Array
    left: Array
    right: Array
    coefficients: Array


@cache
def _layout(order: int, is_complex: bool) -> tuple[Array, Array, Array]:
    """Return, for each entry of a matrix, the places of its real and imaginary part, and the sign of the latter."""
    real, imag = np.zeros((2, order, order), int)
    upper, above = np.triu_indices(order), np.triu_indices(order, 1)
    real[upper] = real.T[upper] = np.arange(len(upper[0]))
    imag[above] = imag.T[above] = (len(upper[0]) + np.arange(len(above[0]))) * is_complex
    return real, imag, np.sign(np.arange(order) - np.arange(order)[:, None]) * is_complex


@cache
def _matrix_product(order: int, is_complex: bool) -> Jordan:
    real, imag, signs = _layout(order, is_complex)
    i, j = (index.repeat(order) for index in np.triu_indices(order))
    k = np.tile(np.arange(order), len(i) // order)
    terms = [
        (real[i, j], real[i, k], real[k, j], np.ones(len(k))),
        (real[i, j], imag[i, k], imag[k, j], -signs[i, k] * signs[k, j]),
        (imag[i, j], real[i, k], imag[k, j], signs[i, j] * signs[k, j]),
        (imag[i, j], imag[i, k], real[k, j], signs[i, j] * signs[i, k]),
    ]
    rows, left, right, coefficients = (np.concatenate(part) for part in zip(*terms, strict=True))
    rows, left, right, coefficients = (part[coefficients != 0] for part in (rows, left, right, coefficients))
    return Jordan(np.tile(rows, 2), np.append(left, right), np.append(right, left), np.tile(coefficients / 2, 2))


@cache
def _vector_product(size: int) -> Jordan:
    every, rest, first = np.arange(size), np.arange(1, size), np.zeros(size - 1, int)
    parts = ([0, *first, *rest, *rest], [*every, *first, *rest], [*every, *rest, *first])
    rows, left, right = (np.array(part, int) for part in parts)
    return Jordan(rows, left, right, np.ones(len(rows)))


class Cones:
    """Cones of one kind and size. ``rows`` has shape (size, cones), and holds the program's row for each coordinate."""

    def __init__(self, block: Block, starts: list[int]) -> None:
        size = len(block.forms)
        self.rows = np.arange(size)[:, None] + np.array(starts)
        self.is_matrix = block.kind == "psd"
        self.order = block.shape[0] if self.is_matrix else 1
        self.is_complex = self.is_matrix and size > self.order * (self.order + 1) // 2
        self.diagonal = _layout(self.order, False)[0].diagonal()
        self.identity = np.zeros(size)
        self.identity[self.diagonal] = 1
        self.weights = 2 - self.identity if self.is_matrix else np.ones(size)
        self.jordan = _matrix_product(self.order, self.is_complex) if self.is_matrix else _vector_product(size)
        # For each coordinate, the two diagonal ones whose geometric mean bounds its magnitude.
        self.bounded_by = np.zeros((2, size), int)
        if self.is_matrix:
            real, imag, signs = _layout(self.order, self.is_complex)
            pairs = self.diagonal[np.indices(real.shape)]
            self.bounded_by[:, imag[signs > 0]] = pairs[:, signs > 0]
            self.bounded_by[:, real] = pairs

    def product(self, x: Numbers, y: Numbers) -> Numbers:
        """Return x∘y, for coordinates of shape (size, cones)."""
        rows, left, right, coefficients = self.jordan
        terms = Sums.of_terms(rows, np.arange(len(rows)), coefficients, (len(self.rows), len(rows)))
        return terms.times(x[left] * y[right])

    def matrices(self, x: Array) -> Array:
        """Return the matrices, of shape (cones, order, order), for coordinates in doubles."""
        real, imag, signs = _layout(self.order, self.is_complex)
        return x.T[:, real] + 1j * signs * x.T[:, imag] if self.is_complex else x.T[:, real]

    def coordinates(self, matrices: Array) -> Array:
        """Undo ``matrices``."""
        (i, j), (k, m) = np.triu_indices(self.order), np.triu_indices(self.order, 1)
        parts = [matrices[:, i, j].real, matrices[:, k, m].imag]
        return np.concatenate(parts if self.is_complex else parts[:1], axis=1).T

    def real_matrix(self, x: Array) -> Array:
        """Return a real symmetric matrix with the eigenvalues of one cone's coordinates, in any arithmetic."""
        real, imag, signs = _layout(self.order, self.is_complex)
        return embedded(x[real], x[imag] * signs if self.is_complex else None)

    def hold(self, x: Array) -> Array:
        """Return, for each cone, whether these balls are sure to lie in it."""
        if not self.is_matrix:
            return (x[0] >= 0) & (x[0] * x[0] >= (x[1:] * x[1:]).sum(axis=0))
        found = []
        for one in x.T:
            matrix = self.real_matrix(one)
            used = np.flatnonzero(~(matrix == 0).all(axis=0))
            found.append(pivots(matrix[np.ix_(used, used)]) is not None)
        return np.array(found)

    def least(self, x: Array) -> Array:
        """Return each cone's least eigenvalue, in doubles."""
        if not self.is_matrix:
            return x[0] - np.sqrt((x[1:] ** 2).sum(axis=0))
        is_finite = np.isfinite(x).all(axis=0)
        return np.where(is_finite, np.linalg.eigvalsh(self.matrices(np.where(is_finite, x, 0)))[:, 0], np.nan)

    def scales(self, sizes: Array) -> Array:
        """Return a size for each coordinate, from one for each row, such that dividing by it keeps the cone."""
        if not self.is_matrix:
            return np.broadcast_to(sizes.max(axis=0), sizes.shape)
        roots = np.sqrt(np.maximum(sizes, np.finfo(float).eps * sizes.max(axis=0)))
        return roots[self.bounded_by[0]] * roots[self.bounded_by[1]]
