"""The semidefinite and the second-order cone: each one's barrier, and its face at a point on its edge."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import numbers
from .numbers import Array
from .tolerances import EDGE, SMALLEST


def diagonal_scale(sizes: Array) -> Array:
    """From the sizes of a matrix's entries, return d such that entry (i, j) is measured against d[i] × d[j]."""
    diagonal = sizes[:: math.isqrt(len(sizes)) + 1]
    return np.sqrt(np.maximum(np.where(diagonal > 0, diagonal, sizes.max()), SMALLEST))


def _sandwich(left: Array, columns: Array, right: Array) -> Array:
    """Return the symmetric part of left · M · right, for each symmetric matrix M that is given as a column."""
    order = len(left)
    half = numbers.matmul(left, columns.reshape(order, -1)).reshape(order, order, -1).swapaxes(0, 1)
    whole = numbers.matmul(right.T, half.reshape(order, -1)).reshape(order, order, -1)
    return (whole + whole.swapaxes(0, 1)).reshape(order * order, -1) / 2


class Face:
    """Where a point meets a cone's edge. Arrays are over the cone's rows, in doubles.

    Attributes:
        values: the point's eigenvalues, rising, as shares of the rows' sizes.
        nullity: how many of them are held at 0.
    """

    span: slice
    values: Array
    nullity: int

    def hold(self, nullity: int) -> "Face":
        self.nullity = nullity
        return self

    def combinations(self) -> Array:
        """Return, as columns, the weighted sums of the rows that are 0 on this face."""
        raise NotImplementedError

    def generators(self) -> Array:
        """Return columns whose nonnegative sums include every admissible multiplier."""
        columns = self.combinations()
        return np.hstack([columns, -columns])

    def distances(self, values: Array) -> Array:
        """Return those weighted sums, from precise values of the rows."""
        return numbers.doubles(values @ self.combinations())

    def admissible(self, multipliers: Array) -> Array:
        """Return a nearby multiplier that lies in the cone and is orthogonal to the face."""
        raise NotImplementedError

    def magnitudes(self, multipliers: Array) -> Array:
        """Return the size of a multiplier's entries, of which rounding leaves a trace in all."""
        return np.full(len(multipliers), np.abs(multipliers).max())

    def curvature(self, jacobian: Array, multipliers: Array) -> Array:
        """Return the Hessian that the cone's curved edge adds."""
        raise NotImplementedError


class _SemidefiniteFace(Face):
    def __init__(self, span: slice, values: Array, sizes: Array, is_hermitian: bool) -> None:
        self.span, self._scale, self._is_hermitian = span, diagonal_scale(sizes), is_hermitian
        self._scales = np.outer(self._scale, self._scale)
        self.values, self._vectors = numbers.eigh(values.reshape(self._scales.shape) / self._scales)

    @property
    def _null(self) -> Array:
        return self._vectors[:, : self.nullity] / self._scale[:, None]

    def combinations(self) -> Array:
        null, (first, second) = self._null, np.triu_indices(self.nullity)
        products = null[:, None, first] * null[None, :, second]
        return (products + products.swapaxes(0, 1)).reshape(len(null) ** 2, -1) / 2

    def distances(self, values: Array) -> Array:
        # Multiplied out in high precision, an error in the null vectors counts only by its square.
        null = numbers.precise(self._null)
        return numbers.doubles(null.T @ values.reshape(len(null), -1) @ null)[np.triu_indices(self.nullity)]

    def admissible(self, multipliers: Array) -> Array:
        back = self._vectors[:, : self.nullity] * self._scale[:, None]
        matrix = multipliers.reshape(len(back), -1)
        if (
            self._is_hermitian
        ):  # Each entry stands twice, and only an even split between the two is sure to be definite.
            turn = np.kron([[0, -1], [1, 0]], np.eye(len(back) // 2))
            matrix = (matrix + turn @ matrix @ turn.T) / 2
        values, vectors = numbers.eigh(back.T @ matrix @ back)
        root = self._null @ vectors * np.sqrt(np.maximum(values, 0))
        return (root @ root.T).ravel()

    def magnitudes(self, multipliers: Array) -> Array:
        return np.abs(multipliers * self._scales.ravel()).max() / self._scales.ravel()

    def curvature(self, jacobian: Array, multipliers: Array) -> Array:
        rest = self._vectors[:, self.nullity :] / self._scale[:, None] / np.sqrt(self.values[self.nullity :])
        return 2 * jacobian.T @ _sandwich(rest @ rest.T, jacobian, multipliers.reshape(len(rest), -1))


class _SecondOrderFace(Face):
    """With a nullity of 1 the point is on the cone's side, and with 2 at its tip."""

    def __init__(self, span: slice, values: Array, sizes: Array) -> None:
        self.span, self._length = span, math.hypot(*values[1:])
        self._direction = values[1:] / (self._length or 1)
        self.values = (values[0] + np.array([-1, 1]) * self._length) / max(sizes.max(), SMALLEST)

    def combinations(self) -> Array:
        count = len(self._direction) + 1
        return np.eye(count) if self.nullity == 2 else np.append(1, -self._direction)[:, None][:, : self.nullity]

    def generators(self) -> Array:
        if self.nullity < 2:
            return self.combinations()
        sides = math.sqrt(len(self._direction)) * np.eye(len(self._direction))
        return np.vstack([np.ones(2 * len(sides)), np.hstack([sides, -sides])])

    def distances(self, values: Array) -> Array:
        if self.nullity == 1:
            return np.array([float(values[0] - np.dot(values[1:], values[1:]).mid().sqrt())])
        return super().distances(values)

    def admissible(self, multipliers: Array) -> Array:
        if self.nullity < 2:
            return self.combinations().sum(axis=1) * max(multipliers[0], 0)
        length, found = math.hypot(*multipliers[1:]), multipliers.copy()
        # If the first entry is free to rise, Newton's shortest step takes back only a part of this.
        found[0] = max(found[0], length) if found[0] >= (1 - EDGE) * length else 4 * length
        return found

    def curvature(self, jacobian: Array, multipliers: Array) -> Array:
        if self.nullity != 1:
            return np.zeros((jacobian.shape[1],) * 2)
        across = jacobian[1:] - np.outer(self._direction, self._direction @ jacobian[1:])
        return multipliers[0] / self._length * across.T @ across


@dataclass(frozen=True)
class Cone:
    """Rows that must lie in a cone. Methods take and return arrays over these rows, in either precision."""

    span: slice
    is_hermitian: bool = False

    @property
    def degree(self) -> int:
        raise NotImplementedError

    def barrier(self, values: Array) -> Any:
        """Return the logarithm of the product of the eigenvalues, or NaN unless all are positive."""
        raise NotImplementedError

    def central(self, values: Array) -> Array:
        """Return the barrier's gradient."""
        raise NotImplementedError

    def response(self, values: Array, multipliers: Array, moves: Array) -> Array:
        """Return how far the multipliers fall for each column of moves, if their product with the values stays."""
        raise NotImplementedError

    def unit(self, sizes: Array) -> Array:
        """Return what adds 1 to each eigenvalue, as a share of these sizes."""
        raise NotImplementedError

    def face(self, values: Array, sizes: Array) -> Face:
        """Return the face at a point, from doubles for all rows of the program."""
        raise NotImplementedError


class Semidefinite(Cone):
    @property
    def degree(self) -> int:
        return math.isqrt(self.span.stop - self.span.start)

    def barrier(self, values: Array) -> Any:
        return numbers.log_det(values.reshape(self.degree, -1))

    def central(self, values: Array) -> Array:
        return numbers.inverse(values.reshape(self.degree, -1)).ravel()

    def response(self, values: Array, multipliers: Array, moves: Array) -> Array:
        inverse = numbers.inverse(values.reshape(self.degree, -1))
        return _sandwich(inverse, moves, multipliers.reshape(self.degree, -1))

    def unit(self, sizes: Array) -> Array:
        return np.diag(diagonal_scale(sizes) ** 2).ravel()

    def face(self, values: Array, sizes: Array) -> Face:
        return _SemidefiniteFace(self.span, values[self.span], sizes[self.span], self.is_hermitian)


def _mirrored(values: Array) -> Array:
    return np.concatenate([values[:1], -values[1:]])


class SecondOrder(Cone):
    """The first row is at least the Euclidean norm of the others."""

    degree = 2

    def barrier(self, values: Array) -> Any:
        determinant = numbers.settled(values[None] @ _mirrored(values))
        return np.log(determinant)[0] if values[0] > 0 and determinant[0] > 0 else math.nan

    def central(self, values: Array) -> Array:
        return _mirrored(values) * (2 / (values @ _mirrored(values)))

    def response(self, values: Array, multipliers: Array, moves: Array) -> Array:
        # The scaling of Nesterov and Todd.
        ours, theirs = ((one @ _mirrored(one)) ** 0.5 for one in (values, multipliers))
        middle = multipliers / theirs + _mirrored(values) / ours
        outer = np.outer(middle / (1 + values @ multipliers / ours / theirs), middle @ moves)
        return (outer - _mirrored(moves)) * (theirs / ours)

    def unit(self, sizes: Array) -> Array:
        return np.eye(1, len(sizes))[0] * max(sizes.max(), SMALLEST)

    def face(self, values: Array, sizes: Array) -> Face:
        return _SecondOrderFace(self.span, values[self.span], sizes[self.span])
