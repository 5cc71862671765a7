"""Convex functions with kinks. Where the model gains by a smaller value, each is lifted: its node becomes a variable,
held above the function by smooth constraints. Newton's method and the KKT conditions then need no subgradients."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import numbers
from .functions import NONNEGATIVE, Power, PowerOverLinear, Range, Shape, sign
from .graph import Block, Form, Graph, total
from .numbers import Array
from .vector_functions import VectorFunction, as_matrix


class Kink(VectorFunction):
    homogeneous = True

    def lift(self, graph: Graph, top: Form, arguments: Sequence[Form]) -> None:
        """Add constraints that hold exactly where ``top`` is at least the function's value."""
        raise NotImplementedError

    def hessian(self, x: Array, value: Any) -> Array:
        return numbers.filled((len(x), len(x)), 0, x)


def _require(graph: Graph, forms: Sequence[Form], kind: Any = ">=") -> None:
    graph.blocks.append(Block(kind, list(forms), "lift"))


def _slack_variable(graph: Graph, function: VectorFunction, arguments: Sequence[Form]) -> Form:
    return graph.apply(Slack(function), arguments)


@dataclass(frozen=True)
class Slack(VectorFunction):
    """A further variable that a lift needs. The function gives, in doubles, the value that makes the lift tight."""

    function: VectorFunction
    homogeneous = True

    def at(self, x: Array) -> Any:
        return self.function.at(numbers.doubles(x))

    def gradient(self, x: Array, value: Any) -> Array:
        return numbers.filled(len(x), 1 / len(x), x)


class Maximum(Kink):
    def value(self, arguments: Array) -> Array:
        # A comparison with NaN is false, which would let the other arguments hide it.
        return np.where(np.isnan(numbers.doubles(arguments)).any(axis=1), arguments.sum(axis=1), arguments.max(axis=1))

    def at(self, x: Array) -> Any:
        return self.value(x[None])[0]

    def slopes(self, arguments: Array, value: Array) -> Array:
        tied = (arguments == value[:, None]).astype(float)
        return numbers.like(tied / tied.sum(axis=1, keepdims=True), arguments)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [1] * len(ranges), (max(low for low, _ in ranges), max(high for _, high in ranges)))

    def lift(self, graph: Graph, top: Form, arguments: Sequence[Form]) -> None:
        _require(graph, [top - argument for argument in arguments])


@dataclass(frozen=True)
class Norm(Kink):
    """The p-norm, for p > 1. Of one number it is the absolute value."""

    exponent: float = 2

    def value(self, arguments: Array) -> Array:
        if arguments.shape[1] == 1:
            return abs(arguments[:, 0])
        if self.exponent == 2:
            return np.sqrt(numbers.settled((arguments * arguments).sum(axis=1)))
        inner = Power(self.exponent).value(abs(arguments).reshape(-1, 1)).reshape(arguments.shape).sum(axis=1)
        return Power(1 / self.exponent).value(numbers.settled(inner)[:, None])

    def slopes(self, arguments: Array, value: Array) -> Array:
        # At 0 any short enough vector is a subgradient. This one also gives the node a size.
        shares = np.where(value[:, None] == 0, 1 / arguments.shape[1], arguments / value[:, None])
        shares = numbers.like(shares, arguments)
        return shares if self.exponent == 2 else abs(shares) ** (self.exponent - 1) * np.where(shares < 0, -1, 1)

    def hessian(self, x: Array, value: Any) -> Array:
        if self.exponent != 2 or value == 0:
            return super().hessian(x, value)
        return (numbers.identity(len(x), x) - np.outer(x / value, x / value)) / value

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [sign(span) for span in ranges], NONNEGATIVE)

    def lift(self, graph: Graph, top: Form, arguments: Sequence[Form]) -> None:
        if len(arguments) == 1:
            _require(graph, [top - arguments[0], top + arguments[0]])
        elif self.exponent == 2:
            _require(graph, [top, *arguments], "soc")
        else:
            parts = (graph.apply(PowerOverLinear(self.exponent), (argument, top)) for argument in arguments)
            _require(graph, [top - total(parts), top])


def _weights(length: int, k: float) -> Array:
    """Return the weights that sum the k largest of ``length`` rising numbers."""
    return np.clip(k - np.arange(length)[::-1], 0, 1)


@dataclass(frozen=True)
class _Threshold(VectorFunction):
    """The least of the k largest entries, or of the k largest eigenvalues."""

    k: float
    of_matrix: bool = False

    def at(self, x: Array) -> Any:
        rising = numbers.eigh(as_matrix(x))[0] if self.of_matrix else np.sort(x)
        return rising[-min(math.ceil(self.k), len(rising))]


@dataclass(frozen=True)
class SumLargest(Kink):
    k: float

    def at(self, x: Array) -> Any:
        return x @ self.gradient(x, None)

    def gradient(self, x: Array, value: Any) -> Array:
        return numbers.like(_weights(len(x), self.k)[np.argsort(np.argsort(x))], x)

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [1] * len(ranges), NONNEGATIVE if all(low >= 0 for low, _ in ranges) else (-math.inf, math.inf))

    def lift(self, graph: Graph, top: Form, arguments: Sequence[Form]) -> None:
        level = _slack_variable(graph, _Threshold(self.k), arguments)
        excesses = [_slack_variable(graph, MAXIMUM, (argument - level, Form({}))) for argument in arguments]
        _require(graph, [excess + level - argument for excess, argument in zip(excesses, arguments, strict=True)])
        _require(graph, [*excesses, top - level * min(self.k, len(arguments)) - total(excesses)])


@dataclass(frozen=True)
class _Spectral(VectorFunction):
    """One entry of the matrix in which each negative eigenvalue is multiplied by ``factor``."""

    row: int
    column: int
    factor: int

    def at(self, x: Array) -> Any:
        values, vectors = numbers.eigh(as_matrix(x))
        return (vectors[self.row] * vectors[self.column]) @ np.maximum(values, self.factor * values)


@dataclass(frozen=True)
class EigenvalueSum(Kink):
    """The sum of a symmetric matrix's k largest eigenvalues.

    If the matrix is [[0, A], [A', 0]], these are singular values of A, and ``rows`` is the height of A.
    """

    k: float
    rows: int = 0

    def at(self, x: Array) -> Any:
        values = numbers.eigh(as_matrix(x))[0]
        return values @ _weights(len(values), self.k)

    def gradient(self, x: Array, value: Any) -> Array:
        vectors = numbers.eigh(as_matrix(x))[1]
        return ((vectors * _weights(len(vectors), self.k)) @ vectors.T).ravel()

    def shape(self, ranges: Sequence[Range]) -> Shape:
        return Shape(1, [0] * len(ranges), (0.0 if self.rows else -math.inf, math.inf))

    def lift(self, graph: Graph, top: Form, arguments: Sequence[Form]) -> None:
        matrix = as_matrix(np.array(arguments))
        order, eye = len(matrix), np.eye(len(matrix))

        def slacks(of: Array, factor: int, wanted: Array) -> Array:
            found = np.full((order, order), Form({}))
            for i, j in np.argwhere(np.triu(wanted)).tolist():
                found[i, j] = found[j, i] = _slack_variable(graph, _Spectral(i, j, factor), of.ravel().tolist())
            return found

        if self.k == 1:
            _require(graph, (eye * np.array(top) - matrix).ravel().tolist(), "psd")
        elif self.rows and self.k >= min(self.rows, order - self.rows):  # the nuclear norm
            upper = np.arange(order) < self.rows
            diagonal = slacks(matrix, -1, upper == upper[:, None])
            _require(graph, (diagonal + matrix).ravel().tolist(), "psd")
            _require(graph, [top - total(diagonal.diagonal()) * 0.5])
        else:
            level = _slack_variable(graph, _Threshold(self.k, of_matrix=True), arguments)
            lowered = matrix - eye * np.array(level)
            excess = slacks(lowered, 0, np.ones_like(eye))
            _require(graph, excess.ravel().tolist(), "psd")
            _require(graph, (excess - lowered).ravel().tolist(), "psd")
            _require(graph, [top - level * min(self.k, order) - total(excess.diagonal())])


MAXIMUM, NORM = Maximum(), Norm()
