"""Arithmetic on arrays of forms, real or complex. Data stay in NumPy's own arrays until they meet a variable."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import arb

from .functions import PRODUCT, RECIPROCAL, SQUARE, Function, Power
from .graph import Form, Graph, total
from .kinks import NORM
from .numbers import Array
from .printing import describe


class ComplexForm:
    __slots__ = ("imag", "real")

    def __init__(self, real: Form, imag: Form) -> None:
        self.real, self.imag = real, imag


Scalar = Form | ComplexForm | float | complex


def real(entry: Scalar) -> Form:
    return entry if isinstance(entry, Form) else Form.of(entry.real)


def imag(entry: Scalar) -> Form:
    return Form({}) if isinstance(entry, Form) else Form.of(entry.imag)


def is_complex(entry: Scalar) -> bool:
    return isinstance(entry, ComplexForm | complex)


def conjugate(entry: Scalar) -> Scalar:
    return ComplexForm(real(entry), -imag(entry)) if is_complex(entry) else entry


def negative(entry: Scalar) -> Scalar:
    return ComplexForm(-real(entry), -imag(entry)) if is_complex(entry) else -real(entry)


def parts(entries: Sequence[Scalar]) -> list[Form]:
    """Return the real parts, and then the imaginary parts of the complex entries."""
    return [real(entry) for entry in entries] + [imag(entry) for entry in entries if is_complex(entry)]


def add(*entries: Scalar) -> Scalar:
    if any(map(is_complex, entries)):
        return ComplexForm(total(map(real, entries)), total(map(imag, entries)))
    return total(map(real, entries))


def objects(entries: Sequence[Any], shape: tuple[int, ...]) -> Array:
    return np.fromiter(entries, object, len(entries)).reshape(shape)


def each(function: Callable[..., Scalar], *arrays: Array) -> Array:
    """Apply a function to each entry, with broadcasting."""
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def along(function: Callable[[list[Scalar]], Scalar], array: Array, axis: Any, shape: tuple[int, ...]) -> Array:
    """Reduce an array by a function of a list, along CVXPY's ``axis``, to the given shape."""
    axes = tuple(range(array.ndim)) if axis is None else (axis,) if isinstance(axis, int) else tuple(axis)
    # Reversed, so that entries come in CVXPY's column-major order.
    moved = np.moveaxis(array, axes[::-1], range(array.ndim - len(axes), array.ndim))
    return objects([function(row) for row in moved.reshape(int(np.prod(shape)), -1).tolist()], shape)


def real_matrix(matrix: Array) -> tuple[Array, int]:
    """Return a real matrix with the same singular values, and how many times it has each."""
    first = each(real, matrix)
    if not any(map(is_complex, matrix.ravel().tolist())):
        return first, 1
    second = each(imag, matrix)
    return np.block([[first, -second], [second, first]]), 2


def symmetric_part(matrix: Array) -> tuple[list[Form], int]:
    """Return the entries of a real symmetric matrix with the eigenvalues of the Hermitian part, and their repeats."""
    embedded, repeats = real_matrix(np.atleast_2d(matrix))
    for i, j in zip(*np.triu_indices(len(embedded), 1), strict=True):
        embedded[i, j] = embedded[j, i] = (embedded[i, j] + embedded[j, i]) * 0.5
    return embedded.ravel().tolist(), repeats


class Algebra:
    """The operations that add nodes to a graph. ``written`` is the CVXPY expression being read."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.written: Any = None

    def apply(self, function: Function, *arguments: Scalar) -> Form:
        return self.graph.apply(function, [real(argument) for argument in arguments], self.written)

    def times(self, left: Scalar, right: Scalar) -> Scalar:
        if is_complex(left) or is_complex(right):
            a, b, c, d = real(left), imag(left), real(right), imag(right)
            product = self._real_product
            return ComplexForm(product(a, c) - product(b, d), self._imaginary_product(a, b, c, d))
        return self._real_product(left, right)

    def _imaginary_product(self, a: Form, b: Form, c: Form, d: Form) -> Form:
        if not (a - c).terms and not (b + d).terms:  # A number times its conjugate.
            return Form({})
        return self._real_product(a, d) + self._real_product(b, c)

    def _real_product(self, left: Any, right: Any) -> Form:
        if not isinstance(left, Form):
            return Form.of(right) * left
        if not isinstance(right, Form):
            return left * right
        if left.is_constant:
            return right * left.constant
        if right.is_constant:
            return left * right.constant
        if (ratio := left.ratio_to(right)) is not None:
            return self.power(right, SQUARE) * ratio
        return self.apply(PRODUCT, left, right)

    def over(self, top: Scalar, bottom: Scalar) -> Scalar:
        if is_complex(bottom):
            return self.over(self.times(top, conjugate(bottom)), self.sum_squares([bottom]))
        if not isinstance(bottom, Form):
            if bottom == 0:
                raise ValueError(f"the model divides by 0 in {describe(self.written)}")
            return self.times(top, Form.of(1 / arb(bottom)))
        reciprocal = self.apply(RECIPROCAL, bottom)
        # x/(x + c) is 1 − c/(x + c), whose curvature shows.
        if isinstance(top, Form) and (ratio := Form(top.varying()).ratio_to(Form(bottom.varying()))) is not None:
            return reciprocal * (top.constant - ratio * bottom.constant) + ratio
        return self.times(top, reciprocal)

    def power(self, base: Scalar, function: Power) -> Form:
        inner = self.graph.sole_node(form := real(base))
        if inner and inner[1].function == NORM and function.exponent == 2:  # A squared norm has no kink.
            return self.sum_squares(inner[1].arguments) * inner[0] ** 2
        return self.apply(function, form)

    def sum_squares(self, entries: Sequence[Scalar]) -> Form:
        return total(self.power(part, SQUARE) for part in parts(entries))

    def norm(self, entries: Sequence[Scalar]) -> Form:
        return self.apply(NORM, *([part for part in parts(entries) if part.terms] or [Form({})]))

    def dot(self, left: Sequence[Scalar], right: Sequence[Scalar]) -> Scalar:
        return add(*(self.times(a, b) for a, b in zip(left, right, strict=True) if a != 0 and b != 0))

    def matmul(self, left: Array, right: Array) -> Array:
        if not left.ndim or not right.ndim:
            return each(self.times, left, right)
        rows = left[None] if left.ndim == 1 else left
        columns = right[None] if right.ndim == 1 else np.swapaxes(right, -1, -2)
        rows, columns = np.broadcast_arrays(rows[..., :, None, :], columns[..., None, :, :])
        pairs = zip(*(side.reshape(-1, side.shape[-1]).tolist() for side in (rows, columns)), strict=True)
        return objects([self.dot(*pair) for pair in pairs], rows.shape[:-1])
