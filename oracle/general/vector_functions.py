"""Smooth functions of a whole vector or matrix. A matrix arrives as its entries, row by row."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import numbers
from .functions import ANY, NONNEGATIVE, Function, Power, Range, Shape
from .numbers import Array
from .tolerances import EDGE, ROUNDING, SMALLEST


def as_matrix(entries: Array) -> Array:
    order = math.isqrt(len(entries))
    return entries.reshape(order, order)


class VectorFunction(Function):
    """A function that is given for one node at a time."""

    def at(self, x: Array) -> Any:
        raise NotImplementedError

    def gradient(self, x: Array, value: Any) -> Array:
        return self._differences(self.at, x)

    def hessian(self, x: Array, value: Any) -> Array:
        rows = self._differences(lambda moved: self.gradient(moved, self.at(moved)), x)
        return (rows + rows.T) / 2

    def _differences(self, function: Callable[[Array], Any], x: Array) -> Array:
        """Differentiate by central differences, which in high precision lose nothing that counts."""
        share, start = (1e-5, numbers.doubles(x)) if self.in_doubles else (1e-25, numbers.precise(x))
        sizes = np.abs(numbers.doubles(x))
        steps = share * np.where(sizes > 0, sizes, sizes.max() or 1)
        rows = [
            (function(numbers.settled(start + move)) - function(numbers.settled(start - move))) / (2 * step)
            for move, step in zip(np.diag(steps), steps, strict=True)
        ]
        return numbers.like(np.array(rows), x)

    def value(self, arguments: Array) -> Array:
        return numbers.like(np.array([self.at(x) for x in arguments]), arguments)

    def slopes(self, arguments: Array, value: Array) -> Array:
        return np.array([self.gradient(x, y) for x, y in zip(arguments, value, strict=True)])

    def curvatures(self, arguments: Array, value: Array) -> Array:
        return np.array([self.hessian(x, y) for x, y in zip(arguments, value, strict=True)])


class LogSumExp(VectorFunction):
    def at(self, x: Array) -> Any:
        return x.max() + np.log(numbers.exp(x - x.max()).sum(keepdims=True))[0]

    def gradient(self, x: Array, value: Any) -> Array:
        return numbers.exp(x - value)

    def hessian(self, x: Array, value: Any) -> Array:
        shares = self.gradient(x, value)
        return np.diag(shares) - np.outer(shares, shares)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [1] * len(ranges), (max(low for low, _ in ranges), math.inf))


@dataclass(frozen=True)
class PowerMean(VectorFunction):
    """(Σ w x ** p) ** (1/p) for p < 1. At p = 0 it is the geometric mean, and the weights then sum to 1."""

    exponent: float
    weights: tuple[float, ...]
    homogeneous = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "positive", range(len(self.weights)))

    def _shares(self, x: Array) -> Array:
        terms = numbers.like(np.array(self.weights), x)
        terms = terms * Power(self.exponent).value(x[:, None]) if self.exponent else terms
        return terms / terms.sum()

    def at(self, x: Array) -> Any:
        if not self.exponent:
            return numbers.exp((self._shares(x) * np.log(x)).sum(keepdims=True))[0]
        inner = (Power(self.exponent).value(x[:, None]) * self.weights).sum(keepdims=True)
        return numbers.exp(np.log(inner) / self.exponent)[0]

    def gradient(self, x: Array, value: Any) -> Array:
        return self._shares(x) / x * value

    def hessian(self, x: Array, value: Any) -> Array:
        rates = self._shares(x) / x
        return (np.outer(rates, rates) - np.diag(rates / x)) * (value * (1 - self.exponent))

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(-1, [1] * len(ranges), NONNEGATIVE)


@dataclass(frozen=True, eq=False)
class Quadratic(VectorFunction):
    """x'Px for a symmetric P of doubles."""

    matrix: Array
    has_own_zero = True

    @cached_property
    def _precise(self) -> Array:
        return numbers.precise(self.matrix)

    def _like(self, x: Array) -> Array:
        return self._precise if numbers.is_precise(x) else self.matrix

    def at(self, x: Array) -> Any:
        return x @ (self._like(x) @ x)

    def gradient(self, x: Array, value: Any) -> Array:
        return 2 * (self._like(x) @ x)

    def hessian(self, x: Array, value: Any) -> Array:
        return 2 * self._like(x)

    def terms(self, arguments: Array) -> Array:
        """Return how large the value would be if nothing in it cancelled."""
        return (np.abs(arguments) @ np.abs(self.matrix) * np.abs(arguments)).sum(axis=1)

    def slope_terms(self, arguments: Array, slopes: Array) -> Array:
        return 2 * np.abs(arguments) @ np.abs(self.matrix)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        curvature = definiteness(self.matrix)
        return Shape(curvature, [0] * len(ranges), {1: NONNEGATIVE, -1: (-math.inf, 0.0), 0: ANY}[curvature])


def definiteness(matrix: Array) -> int:
    """Return 1 for a positive semidefinite matrix of doubles and -1 for a negative one, up to rounding, or else 0."""
    roots = np.sqrt(np.maximum(np.abs(matrix.diagonal()), SMALLEST**2))
    values = np.linalg.eigvalsh(matrix / np.outer(roots, roots))
    allowance = ROUNDING * len(matrix)
    return 1 if values[0] >= -allowance else -1 if values[-1] <= allowance else 0


@dataclass(frozen=True)
class OfDefinite(VectorFunction):
    """A function whose arguments start with a positive definite matrix of this order."""

    definite: int

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return the matrix, and the other arguments as columns of its height."""
        order = self.definite
        matrix = x[: order**2].reshape(order, order)
        return (matrix + matrix.T) / 2, x[order**2 :].reshape(order, -1)

    def onto_domain(self, arguments: Array) -> Array:
        moved = arguments.copy()
        for x in moved:
            if math.isnan(numbers.log_det(matrix := self.split(x)[0])):
                values = numbers.eigh(matrix)[0]
                shift = EDGE**4 * max(float(values[-1]), SMALLEST) - values[0]
                x[: matrix.size] = numbers.settled(matrix + numbers.identity(len(matrix), x) * shift).ravel()
        return moved


class LogDet(OfDefinite):
    def at(self, x: Array) -> Any:
        return numbers.log_det(self.split(x)[0])

    def gradient(self, x: Array, value: Any) -> Array:
        return numbers.inverse(self.split(x)[0]).ravel()

    def hessian(self, x: Array, value: Any) -> Array:
        inverse = numbers.inverse(self.split(x)[0])
        return np.kron(-inverse, inverse)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(-1, [0] * len(ranges))


class MatrixFraction(OfDefinite):
    """tr(X'P⁻¹X), of P and then X."""

    def at(self, x: Array) -> Any:
        matrix, columns = self.split(x)
        return (columns * numbers.solve_linear(matrix, columns)).sum() + 0 * numbers.log_det(matrix)

    def gradient(self, x: Array, value: Any) -> Array:
        solved = numbers.solve_linear(*self.split(x))
        return np.concatenate([-(solved @ solved.T).ravel(), 2 * solved.ravel()])

    def hessian(self, x: Array, value: Any) -> Array:
        matrix, columns = self.split(x)
        inverse = numbers.inverse(matrix)
        solved = inverse @ columns
        mixed = -np.kron(inverse, solved)
        rest = np.kron(inverse, numbers.identity(columns.shape[1], x))
        return 2 * np.block([[np.kron(inverse, solved @ solved.T), mixed], [mixed.T, rest]])

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [0] * len(ranges), NONNEGATIVE)


def _logarithm(matrix: Array) -> tuple[Array, Array, Array]:
    """Return a matrix's logarithm, its eigenvectors, and the divided differences of ln over its eigenvalues."""
    values, vectors = numbers.eigh((matrix + matrix.T) / 2)
    logs, gaps = np.log(values), values[:, None] - values
    tied = np.abs(numbers.doubles(gaps / values)) < (1e-30 if numbers.is_precise(matrix) else 1e-8)
    differences = np.where(tied, 1 / values, (logs[:, None] - logs) / np.where(tied, 1, gaps))
    return (vectors * logs) @ vectors.T, vectors, differences


class QuantumRelativeEntropy(OfDefinite):
    """tr X(ln X − ln Y), of the one matrix that has X and Y on its diagonal."""

    def _halves(self, x: Array) -> tuple[Array, Array]:
        matrix, half = self.split(x)[0], self.definite // 2
        return matrix[:half, :half], matrix[half:, half:]

    def at(self, x: Array) -> Any:
        first, second = self._halves(x)
        return (first * (_logarithm(first)[0] - _logarithm(second)[0])).sum()

    def gradient(self, x: Array, value: Any) -> Array:
        first, second = self._halves(x)
        logarithm, vectors, differences = _logarithm(second)
        in_first = _logarithm(first)[0] - logarithm + numbers.identity(len(first), x)
        in_second = -vectors @ (vectors.T @ first @ vectors * differences) @ vectors.T
        return np.block([[in_first, 0 * first], [0 * first, in_second]]).ravel()

    def hessian(self, x: Array, value: Any) -> Array:
        # Differences in doubles serve Newton's method, and cost a hundredth as much.
        rough, roots = numbers.doubles(x), np.sqrt(numbers.doubles(self.split(x)[0].diagonal()))
        steps = 1e-6 * np.outer(roots, roots).ravel()
        rows = np.array([self.gradient(rough + move, 0) - self.gradient(rough - move, 0) for move in np.diag(steps)])
        rows /= 2 * steps[:, None]
        return numbers.like((rows + rows.T) / 2, x)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [0] * len(ranges))


class PerronRoot(VectorFunction):
    """The largest eigenvalue of a matrix with positive entries."""

    homogeneous = True

    @staticmethod
    def _vector(matrix: Array) -> Array:
        if not np.isfinite(rough := numbers.doubles(matrix)).all():
            return numbers.filled(len(matrix), math.nan, matrix)
        values, vectors = np.linalg.eig(rough)
        vector = numbers.like(np.abs(vectors[:, values.real.argmax()]), matrix)
        shifted = matrix - numbers.identity(len(matrix), matrix) * (values.real.max() * (1 + ROUNDING))
        for _ in range(4 if numbers.is_precise(matrix) else 0):
            vector = numbers.solve_linear(shifted, vector)
        return vector / vector.sum()

    def at(self, x: Array) -> Any:
        return (as_matrix(x) @ self._vector(as_matrix(x))).sum()

    def gradient(self, x: Array, value: Any) -> Array:
        left, right = self._vector(as_matrix(x).T), self._vector(as_matrix(x))
        return np.outer(left, right).ravel() / (left @ right)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        nonnegative = all(low >= 0 for low, _ in ranges)
        return Shape(0, [int(nonnegative)] * len(ranges), NONNEGATIVE if nonnegative else ANY)


@dataclass(frozen=True)
class GeometricSeries(VectorFunction):
    """One entry of (I − X)⁻¹, for an X with positive entries and a Perron root below 1."""

    row: int
    column: int

    def _inverse(self, x: Array) -> Array:
        return numbers.inverse(numbers.identity(math.isqrt(len(x)), x) - as_matrix(x))

    def at(self, x: Array) -> Any:
        return self._inverse(x)[self.row, self.column]

    def gradient(self, x: Array, value: Any) -> Array:
        inverse = self._inverse(x)
        return np.outer(inverse[self.row], inverse[:, self.column]).ravel()

    shape = PerronRoot.shape


@dataclass(frozen=True, eq=False)
class Numeric(VectorFunction):
    """One entry of an atom that has no rule here, by CVXPY's own evaluation. It can refute, but not prove."""

    evaluate: Callable[[Array], float]
    in_doubles = True

    def at(self, x: Array) -> Any:
        value = self.evaluate(numbers.doubles(x))
        return value if math.isfinite(value) else math.nan


LOG_SUM_EXP, PERRON_ROOT = LogSumExp(), PerronRoot()
