"""Arithmetic on arrays of forms, real or complex. Data stay in NumPy's own arrays until they meet a variable."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .functions.base import Function
from .functions.unary import RECIPROCAL, SQUARE
from .functions.vector import LOG_PERSPECTIVE, NORM, PRODUCT, RATE, RATIO
from .graph import CONSTANT, Block, Form, Graph, Origin, combination, total
from .intervals import Array
from .printing import describe
from .tolerances import LARGEST_MATRIX


class ComplexForm:
    __slots__ = ("imag", "real")

    def __init__(self, real: Form, imag: Form) -> None:
        self.real, self.imag = real, imag


Scalar = Form | ComplexForm | float | complex
_REAL, _COMPLEX = {Form, float}, (ComplexForm, complex)


def real(entry: Scalar) -> Form:
    return entry if isinstance(entry, Form) else Form.of(entry.real)


def imag(entry: Scalar) -> Form:
    return Form({}) if isinstance(entry, Form) else Form.of(entry.imag)


def is_complex(entry: Scalar) -> bool:
    return isinstance(entry, _COMPLEX)


def conjugate(entry: Scalar) -> Scalar:
    return ComplexForm(real(entry), -imag(entry)) if is_complex(entry) else entry


def negative(entry: Scalar) -> Scalar:
    return ComplexForm(-real(entry), -imag(entry)) if is_complex(entry) else -real(entry)


def parts(entries: Sequence[Scalar]) -> list[Form]:
    """Return the real parts, and then the imaginary parts of the complex entries."""
    return [real(entry) for entry in entries] + [imag(entry) for entry in entries if is_complex(entry)]


def add(*entries: Scalar) -> Scalar:
    if _REAL.issuperset(map(type, entries)) or not any(map(is_complex, entries)):
        return total(map(real, entries))
    return ComplexForm(total(map(real, entries)), total(map(imag, entries)))


def dense(value: Any) -> Array:
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def objects(entries: Sequence[Any], shape: tuple[int, ...]) -> Array:
    return np.fromiter(entries, object, len(entries)).reshape(shape)


def each(function: Callable[..., Scalar], *arrays: Array) -> Array:
    """Apply a function to each entry, with broadcasting."""
    if len({array.shape for array in arrays}) > 1:
        arrays = np.broadcast_arrays(*arrays)
    return objects(list(map(function, *[array.ravel().tolist() for array in arrays])), arrays[0].shape)


def along(function: Callable[[list[Scalar]], Scalar], array: Array, axis: Any, shape: tuple[int, ...]) -> Array:
    """Reduce an array by a function of a list, along CVXPY's ``axis``, to the given shape."""
    if axis is None:
        return objects([function(array.ravel("F").tolist())], shape)
    axes = (axis,) if isinstance(axis, int) else tuple(axis)
    # Reversed, so that entries come in CVXPY's column-major order.
    moved = np.moveaxis(array, axes[::-1], range(array.ndim - len(axes), array.ndim))
    return objects([function(row) for row in moved.reshape(int(np.prod(shape)), -1).tolist()], shape)


def hermitian_part(matrix: Array) -> tuple[Array, Array | None]:
    """Return the real and the imaginary part of (M + M*)/2. The latter is None if the matrix is real."""
    first, second = each(real, np.atleast_2d(matrix)), each(imag, np.atleast_2d(matrix))
    for i, j in zip(*np.triu_indices(len(first)), strict=True):
        first[i, j] = first[j, i] = (first[i, j] + first[j, i]) * 0.5
        second[i, j] = (second[i, j] - second[j, i]) * 0.5
        second[j, i] = -second[i, j]
    return first, second if any(form.terms for form in second.flat) else None


def semidefinite(matrix: Array) -> list[Form]:
    """Return the forms of a block that holds the matrix's Hermitian part to be positive semidefinite."""
    if len(matrix) > LARGEST_MATRIX:
        raise ValueError(
            f"the model has a semidefinite matrix of order {len(matrix)}, but the judge takes up to {LARGEST_MATRIX}"
        )
    first, second = hermitian_part(matrix)
    above = [] if second is None else second[np.triu_indices(len(first), 1)].tolist()
    return [*first[np.triu_indices(len(first))].tolist(), *above]


class Algebra:
    """The operations that add nodes to a graph. ``written`` is the CVXPY expression that they come from."""

    domain_origin: Origin = "domain"

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.written: Any = None
        self._domains: dict[tuple[int, bool], Block] = {}
        self._required: set[Any] = set()

    def require(self, form: Form, is_open: bool = False) -> None:
        """Keep a function's domain as a constraint, whatever becomes of the function."""
        if self.graph.is_declared_nonnegative(form) and (not is_open or CONSTANT in form.terms):
            return
        if (key := (frozenset(form.terms.items()), is_open)) in self._required:
            return
        self._required.add(key)
        if (block := self._domains.get((id(self.written), is_open))) is None:
            block = Block(">=", [], self.domain_origin, constraint=self.written, is_open=is_open)
            self._domains[id(self.written), is_open] = block
            self.graph.blocks.append(block)
        block.forms.append(form)

    def apply(self, function: Function, *arguments: Scalar) -> Form:
        forms = list(map(real, arguments))
        for place in function.domain(len(forms)):
            self.require(forms[place], function.is_open)
        if forms[0].is_constant and all(form.is_constant for form in forms):
            value = function.value(np.array([[form.constant] for form in forms]))[0]
            if np.isfinite(value):
                return Form.of(value)
        return self.graph.node(function, forms, self.written)

    def times(self, left: Scalar, right: Scalar) -> Scalar:
        if isinstance(left, float) and isinstance(right, Form):
            return right * left
        if is_complex(left) or is_complex(right):
            a, b, c, d = real(left), imag(left), real(right), imag(right)
            return ComplexForm(self.product(a, c) - self.product(b, d), self.product(a, d) + self.product(b, c))
        if not isinstance(left, Form):
            return real(right) * real(left).constant
        return self.product(left, right) if isinstance(right, Form) else left * real(right).constant

    def product(self, left: Form, right: Form) -> Form:
        if left.is_constant:
            return right * left.constant
        if right.is_constant:
            return left * right.constant
        if (ratio := left.ratio_to(right)) is not None:
            return self.power(right, SQUARE) * ratio
        if (
            self.graph.is_affine(left) and (ratio := left.varying().ratio_to(right.varying())) is not None
        ):  # As in a price times its demand.
            return self.power(right, SQUARE) * ratio + right * (left.constant - ratio * right.constant)
        # In one order and with one sign, so that ab − ba cancels.
        (a, first), (b, second) = sorted(
            (_signed(left), _signed(right)), key=lambda pair: sorted(pair[1].terms.items())
        )
        return self.apply(PRODUCT, first, second) * (a * b)

    def over(self, top: Scalar, bottom: Scalar) -> Scalar:
        if is_complex(bottom):
            return self.over(self.times(top, conjugate(bottom)), self.sum_squares([bottom]))
        if is_complex(top):
            return ComplexForm(real(self.over(real(top), bottom)), real(self.over(imag(top), bottom)))
        if not isinstance(bottom, Form):
            if bottom == 0:
                raise ValueError(f"the model divides by 0 in {describe(self.written)}")
            return real(top) / real(bottom).constant
        return self.quotient(real(top), bottom)

    def quotient(self, top: Form, bottom: Form) -> Form:
        if bottom.is_constant and bottom.constant:
            return top / bottom.constant
        return self.apply(RECIPROCAL, bottom) * top.constant if top.is_constant else self.apply(RATIO, top, bottom)

    def power(self, base: Scalar, function: Function) -> Form:
        inner = self.graph.sole_node(form := real(base))
        if inner and function == SQUARE and inner[1].function == NORM:  # A squared norm has no kink.
            return self.sum_squares(inner[1].arguments) * inner[0] ** 2
        return self.apply(function, form)

    def log_perspective(self, y: Form, scale: Form) -> Form:
        """Return s·ln(y/s). Where y is ks + z, as in a rate, it is s·ln k + s·ln(1 + z/(ks))."""
        varying = scale.varying()
        shared = Form({index: y.terms[index] for index in varying.terms if index in y.terms})
        if (ratio := shared.ratio_to(varying)) is None or ratio < 0:
            return self.apply(LOG_PERSPECTIVE, y, scale)
        self.require(y)
        rest = Form({k: x / ratio for k, x in y.terms.items() if k not in shared.terms}) - scale.constant
        if not rest.terms:
            self.require(scale)
            return scale * math.log(ratio)
        rate = self.apply(RATE, rest, scale)
        return rate if ratio == 1 else rate + scale * math.log(ratio)

    def sum_squares(self, entries: Sequence[Scalar]) -> Form:
        return total([self.power(part, SQUARE) for part in parts(entries)])

    def norm(self, entries: Sequence[Scalar]) -> Form:
        return self.apply(NORM, *([part for part in parts(entries) if part.terms] or [Form({})]))

    def dot(self, left: Sequence[Scalar], right: Sequence[Scalar]) -> Scalar:
        return add(*[self.times(a, b) for a, b in zip(left, right, strict=True) if a != 0 and b != 0])

    def _dot_for(self, left: Array, right: Array) -> Callable[[Any, Any], Scalar]:
        """Most products are of real data and real forms, which need no look at each entry."""
        if left.dtype == float and set(map(type, right.flat)) == {Form}:
            return combination
        if right.dtype == float and set(map(type, left.flat)) == {Form}:
            return lambda forms, weights: combination(weights, forms)
        return self.dot

    def matmul(self, left: Any, right: Any) -> Array:
        if sparse.issparse(right):
            return self.matmul(right.T, left.T).T
        if sparse.issparse(left):
            left, columns = sparse.csr_array(left), right.reshape(len(right), -1).T
            spans = [slice(start, stop) for start, stop in pairwise(left.indptr)]
            dot = self._dot_for(left.data, right)
            found = [dot(left.data[k].tolist(), column[left.indices[k]]) for k in spans for column in columns]
            return objects(found, (left.shape[0], *right.shape[1:]))
        if not left.ndim or not right.ndim:
            return each(self.times, left, right)
        rows = left[None] if left.ndim == 1 else left
        columns = right[None] if right.ndim == 1 else np.swapaxes(right, -1, -2)
        rows, columns = np.broadcast_arrays(rows[..., :, None, :], columns[..., None, :, :])
        sides = (side.reshape(-1, side.shape[-1]).tolist() for side in (rows, columns))
        return objects(list(map(self._dot_for(left, right), *sides)), rows.shape[:-1])


def _signed(form: Form) -> tuple[float, Form]:
    """Return ±1, and the form times that, such that its constant, or else its first coefficient, is positive."""
    return (1.0, form) if form.terms[min(form.terms)] > 0 else (-1.0, -form)
