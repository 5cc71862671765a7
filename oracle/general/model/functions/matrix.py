"""Functions of matrices. Their arguments are each matrix's real parts, row by row, and then its imaginary parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .. import arithmetic as ar
from ..arithmetic import Numbers
from ..intervals import Array, Interval
from ..matrices import embedded, inverse, log_det, multiply, plus_minus, spectrum
from ..tolerances import ROUNDING
from .base import CONCAVE, CONVEX, Function, Range


@dataclass(frozen=True)
class MatrixFunction(Function):
    """A function that is worked out one node at a time, on the real matrices that stand for its complex ones."""

    shapes: tuple[tuple[int, int], ...]
    is_complex: bool

    def at(self, *matrices: Array) -> Numbers:
        raise NotImplementedError

    def gradients(self, *matrices: Array) -> Sequence[Array]:
        raise NotImplementedError

    @property
    def repeats(self) -> int:
        return 2 if self.is_complex else 1

    def parts(self, flat: Array) -> list[Array]:
        """Part one node's arguments into matrices, each of shape (repeats, rows, columns)."""
        ends = np.cumsum([self.repeats * rows * columns for rows, columns in self.shapes])[:-1]
        return [part.reshape(-1, *shape) for part, shape in zip(np.split(flat, ends), self.shapes, strict=True)]

    def _matrices(self, flat: Array) -> list[Array]:
        return [embedded(part[0], part[1] if self.is_complex else None) for part in self.parts(flat)]

    @property
    def units(self) -> list[Array]:
        """For each matrix, how it changes with each argument. Shape (arguments, rows, columns)."""
        return _units(self)

    def _flat(self, gradients: Sequence[Array]) -> Array:
        if not self.is_complex:
            return np.concatenate([gradient.ravel() for gradient in gradients])
        found = []
        for gradient, (m, n) in zip(gradients, self.shapes, strict=True):
            found += [gradient[:m, :n] + gradient[m:, n:], gradient[m:, :n] - gradient[:m, n:]]
        return np.concatenate([part.ravel() for part in found])

    def value(self, a: Numbers) -> Numbers:
        if isinstance(a, Interval):
            return ar.intervals(self.value(ar.balls(a))) if (a.width == 0).all() else Interval.anything(a.shape[1:])
        found = [self.at(*self._matrices(flat)) / self.repeats for flat in a.reshape(len(a), -1).T]
        return np.array(found, a.dtype).reshape(a.shape[1:])

    def slopes(self, a: Numbers, value: Numbers) -> Numbers:
        if isinstance(a, Interval):
            return ar.intervals(self.slopes(ar.balls(a), value)) if (a.width == 0).all() else Interval.anything(a.shape)
        found = [self._flat(self.gradients(*self._matrices(flat))) / self.repeats for flat in a.reshape(len(a), -1).T]
        return np.array(found, a.dtype).T.reshape(a.shape)

    def enclose(self, a: Interval) -> Interval:
        return Interval.anything(a.shape[1:])


@lru_cache(maxsize=16)
def _units(function: MatrixFunction) -> list[Array]:
    count = function.repeats * sum(rows * columns for rows, columns in function.shapes)
    return [np.array(part) for part in zip(*map(function._matrices, np.eye(count)), strict=True)]


class LogDet(MatrixFunction):
    curvature, is_open = CONCAVE, True

    def at(self, *matrices: Array) -> Numbers:
        return log_det(matrices[0])

    def gradients(self, *matrices: Array) -> Sequence[Array]:
        return [inverse(matrices[0])]

    def hessian(self, a: Array, value: Array) -> Array:
        roots = self.roots(a)
        return -np.einsum("kan,kbn->abn", roots, roots)

    def roots(self, a: Array) -> Array:
        """Return R, of shape (any, arguments, nodes), such that the Hessian is −R'R. For the search only."""
        found = []
        for flat in a.T:
            values, vectors, _ = spectrum(self._matrices(flat)[0])
            whitening = vectors / np.sqrt(values)
            found.append((whitening.T @ self.units[0] @ whitening).reshape(len(flat), -1) / np.sqrt(self.repeats))
        return np.array(found).T

    def limit(self, a: Interval) -> Interval:
        """A singular matrix has the limit −∞. Rounding hides that, so bound the determinant from above."""
        most = []
        for flat in ar.balls(a).reshape(len(a), -1).T:
            values, _, error = spectrum(self._matrices(flat)[0])
            most.append(ar.log(ar.intervals(values + error)).sum().high / self.repeats)
        return Interval.between(-np.inf, np.reshape(most, a.shape[1:]))


class MatrixFraction(MatrixFunction):
    """trace(B'X⁻¹B) of (X, B), for a positive definite X."""

    curvature, is_homogeneous, is_open = CONVEX, True, True

    def at(self, *matrices: Array) -> Numbers:
        return (matrices[1] * multiply(inverse(matrices[0]), matrices[1])).sum()

    def gradients(self, *matrices: Array) -> Sequence[Array]:
        solved = multiply(inverse(matrices[0]), matrices[1])
        return [-multiply(solved, solved.T), 2 * solved]

    def hessian(self, a: Array, value: Array) -> Array:
        found = []
        for flat in a.T:
            matrix, right = self._matrices(flat)
            solver = inverse(matrix)
            changes = self.units[1] - self.units[0] @ solver @ right
            found.append(2 * np.einsum("aij,bij->ab", changes, solver @ changes) / self.repeats)
        return np.moveaxis(np.array(found), 0, -1)

    def enclose(self, a: Interval) -> Interval:
        return Interval.between(np.zeros(a.shape[1:]), np.inf)

    def limit(self, a: Interval) -> Interval:
        """X ⪯ X + εI, so the fraction of the latter is a lower bound."""
        least = []
        for flat in ar.balls(a).reshape(len(a), -1).T:
            matrix, right = self._matrices(flat)
            shift = ROUNDING * np.abs(ar.doubles(matrix)).max() or ROUNDING**2
            least.append(self.at(matrix + shift * np.eye(len(matrix)), right) / self.repeats)
        return Interval.between(np.reshape(ar.intervals(np.array(least)).low, a.shape[1:]), np.inf)


def _logarithm(matrix: Array) -> tuple[Array, Array, Array, Numbers]:
    """Return ln X, the spectrum of X, and the share of its least eigenvalue by which that spectrum may be off."""
    values, vectors, error = spectrum(matrix)
    share = error / (values[0] - error) if values[0] - error > 0 else error * np.nan
    return multiply(vectors * ar.log(values), vectors.T) + plus_minus(share), values, vectors, share


class QuantumRelativeEntropy(MatrixFunction):
    """trace(X ln X − X ln Y) of (X, Y), for positive semidefinite matrices."""

    curvature, is_homogeneous = CONVEX, True

    def at(self, *matrices: Array) -> Numbers:
        values, _, error = spectrum(matrices[0])
        if ar.is_ball(values):  # x ln x has a limit at 0, where intervals know it: it is above −2√x.
            spans = ar.intervals(values + plus_minus(error)).clip(0)
            near_zero = Interval.between((-2 * spans.power(0.5)).low, np.inf)
            own = ar.balls(spans * ar.log(spans) & near_zero).sum()
        else:
            own = values @ np.log(values)
        return own - (matrices[0] * _logarithm(matrices[1])[0]).sum()

    def gradients(self, *matrices: Array) -> Sequence[Array]:
        first, second = matrices
        logarithm, values, vectors, share = _logarithm(second)
        is_apart = ar.doubles(values)[:, None] != ar.doubles(values)
        gaps = ar.where(is_apart, values[:, None] - values, np.ones(()))
        logs = ar.log1p(gaps / values) / gaps
        divided = np.where(is_apart, logs, 1 / values)  # the divided differences of ln
        slope = multiply(vectors, divided * multiply(vectors.T, first, vectors), vectors.T)
        doubt = plus_minus(2 * share * (1 + share) * abs(first).sum() / values[0])
        return [_logarithm(first)[0] - logarithm + np.eye(len(first)), doubt - slope]


@dataclass(frozen=True)
class SpectralSum(MatrixFunction):
    """The sum of the largest ``count`` eigenvalues of a Hermitian matrix, or singular values of any matrix."""

    count: float
    is_singular: bool
    curvature, is_homogeneous, has_kink = CONVEX, True, True

    def __post_init__(self) -> None:
        self.__dict__.update(has_own_zero=self.is_singular)

    def _weighted_spectrum(self, matrix: Array) -> tuple[Array, Array, Array, Numbers]:
        if self.is_singular:
            above, below = (ar.like(np.zeros((length, length)), matrix) for length in matrix.shape)
            matrix = np.block([[above, matrix], [matrix.T, below]])
        weights = np.clip(self.count * self.repeats - np.arange(len(matrix))[::-1], 0.0, 1.0)
        return weights, *spectrum(matrix)

    def at(self, *matrices: Array) -> Numbers:
        weights, values, _, error = self._weighted_spectrum(matrices[0])
        return values @ weights + plus_minus(error) * float(weights.sum())

    def gradients(self, *matrices: Array) -> Sequence[Array]:
        """Any orthogonal basis gives a lower bound, by Ky Fan's principle."""
        weights, _, vectors, _ = self._weighted_spectrum(matrices[0])
        found, rows = multiply(vectors * weights, vectors.T), len(matrices[0])
        return [2 * found[:rows, rows:] if self.is_singular else found]

    def enclose(self, a: Interval) -> Interval:
        most = (abs(a).sum(axis=0) * self.count).high
        return Interval.between(0.0 if self.is_singular else -most, most)

    def narrow(self, a: Interval, result: Interval) -> Interval | None:
        return Interval.between(-result.high, np.broadcast_to(result.high, a.shape)) if self.is_singular else None

    def trends(self, ranges: Sequence[Range]) -> Sequence[int]:
        return [0] * len(ranges)
