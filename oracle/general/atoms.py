"""A rule for each CVXPY atom, by class name. A rule takes the reader, the atom and its arguments as arrays."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from . import functions as f
from . import vector_functions as v
from .algebra import (
    Scalar,
    add,
    along,
    conjugate,
    each,
    imag,
    negative,
    objects,
    parts,
    real,
    real_matrix,
    symmetric_part,
)
from .graph import Form, total
from .kinks import MAXIMUM, EigenvalueSum, Norm, SumLargest
from .numbers import Array

if TYPE_CHECKING:
    from .reading import Reader

Rule = Callable[..., Any]


def _entrywise(rule: Callable[..., Scalar]) -> Rule:
    return lambda r, atom, *arrays: each(lambda *entries: rule(r, atom, *entries), *arrays)


def _unary(function: f.Function) -> Rule:
    return _entrywise(lambda r, _, x: r.apply(function, x))


def _reduction(rule: Callable[["Reader", Any, list[Scalar]], Scalar]) -> Rule:
    return lambda r, atom, x: along(lambda row: rule(r, atom, row), x, getattr(atom, "axis", None), atom.shape)


def _running(rule: Callable[["Reader", Scalar, Scalar], Scalar]) -> Rule:
    def running(r: "Reader", atom: Any, x: Array) -> Array:
        lines = np.moveaxis(x.ravel() if atom.axis is None or not x.ndim else x, atom.axis or 0, -1)
        rows = lines.reshape(-1, lines.shape[-1]).tolist()
        entries = [entry for row in rows for entry in accumulate(row, lambda a, b: rule(r, a, b))]
        return np.moveaxis(objects(entries, lines.shape), -1, atom.axis or 0)

    return running


def _rearrange(r: "Reader", atom: Any, *arrays: Array) -> Array:
    """Let CVXPY move numbered tickets about, and put each entry where its ticket went. Ticket 0 is a zero."""
    starts = np.cumsum([1, *(array.size for array in arrays)])
    tickets = [
        np.arange(start, start + a.size, dtype=float).reshape(a.shape) for start, a in zip(starts, arrays, strict=False)
    ]
    entries = [0.0, *(entry for array in arrays for entry in array.ravel().tolist())]
    return objects(entries, (len(entries),))[dense(atom.numeric(tickets)).astype(int)]


def dense(value: Any) -> Array:
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _greatest(r: "Reader", entries: Any) -> Form:
    return real(entries[0]) if len(entries) == 1 else r.apply(MAXIMUM, *entries)


def _least(r: "Reader", entries: Any) -> Form:
    return -_greatest(r, [negative(entry) for entry in entries])


def _magnitudes(r: "Reader", entries: list[Scalar]) -> list[Scalar]:
    return [r.norm([entry]) for entry in entries]


def _power(r: "Reader", atom: Any, x: Array) -> Array:
    exponent = float(atom.p.value)
    if exponent in (0, 1):
        return x if exponent else np.ones(x.shape)
    # CVXPY lets only the powers 2, 4, 8, ... take a negative number.
    function = f.Power(exponent, signed=exponent > 1 and math.log2(exponent).is_integer())
    return each(lambda entry: r.power(entry, function), x)


def _log(r: "Reader", x: Form) -> Form:
    """ln(k/u) is ln k − ln u, whose curvature shows. The rate of a NOMA user comes to this."""
    if (sole := r.graph.sole_node(x)) and sole[0] > 0 and sole[1].function == f.RECIPROCAL:
        return Form.of(sole[0].log()) - r.apply(f.LOG, *sole[1].arguments)
    return r.apply(f.LOG, x)


def _entropy(r: "Reader", function: f.Function, x: Form, y: Form) -> Form:
    """With data of 0 the function has no slope, but is linear where it is finite."""
    if x.terms and y.terms:
        return r.apply(function, x, y)
    for form in (x, -x, y):
        r.require_domain(form)
    return y if function is f.DIVERGENCE else Form({})


def _pnorm(r: "Reader", atom: Any, entries: list[Scalar]) -> Form:
    exponent = float(atom.original_p)
    if exponent < 1:
        return r.apply(v.PowerMean(exponent, (1.0,) * len(entries)), *entries)
    if exponent == 2:
        return r.norm(entries)
    return r.apply(Norm(exponent), *(entries if len(parts(entries)) == len(entries) else _magnitudes(r, entries)))


def geometric_mean(r: "Reader", entries: Any, weights: Any) -> Form:
    kept = [(entry, float(weight)) for entry, weight in zip(entries, weights, strict=True) if weight]
    return r.apply(v.PowerMean(0, tuple(weight for _, weight in kept)), *(entry for entry, _ in kept))


def _quad_over_lin(r: "Reader", atom: Any, x: Array, y: Array) -> Array:
    bottom, function = real(y.item()), f.PowerOverLinear(2)

    def ratio(row: list[Scalar]) -> Scalar:
        if bottom.is_constant and bottom.constant > 0:
            return r.over(r.sum_squares(row), bottom)
        return total(r.apply(function, part, bottom) for part in parts(row))

    return along(ratio, x, atom.axis, atom.shape)


def _quad_form(r: "Reader", atom: Any, x: Array, matrix: Array) -> Scalar:
    entries = x.ravel().tolist()
    if matrix.dtype == object or x.dtype != object:
        return real(r.dot([conjugate(entry) for entry in entries], r.matmul(matrix, x.ravel()).ravel().tolist()))
    hermitian = np.atleast_2d((matrix + matrix.conj().T) / 2)
    if len(parts(entries)) == len(entries):
        return r.apply(v.Quadratic(hermitian.real), *entries)
    embedded = np.block([[hermitian.real, -hermitian.imag], [hermitian.imag, hermitian.real]])
    return r.apply(v.Quadratic(embedded), *map(real, entries), *map(imag, entries))


def _of_definite(r: "Reader", function: type[v.OfDefinite], matrix: Array) -> Form:
    entries, repeats = symmetric_part(matrix)
    return r.apply(function(math.isqrt(len(entries))), *entries) * (1 / repeats)


def _matrix_frac(r: "Reader", atom: Any, x: Array, matrix: Array) -> Form:
    entries, repeats = symmetric_part(matrix)
    columns = x.reshape(len(matrix), -1)
    sides = (each(real, columns), each(imag, columns))
    stacked = (
        np.vstack(sides) if repeats == 2 else np.hstack(sides) if len(parts(x.ravel().tolist())) > x.size else sides[0]
    )
    return r.apply(v.MatrixFraction(math.isqrt(len(entries))), *entries, *stacked.ravel())


def _eigenvalue_sum(r: "Reader", matrix: Array, k: float) -> Form:
    entries, repeats = symmetric_part(matrix)
    return (
        r.apply(EigenvalueSum(1), *entries) if k == 1 else r.apply(EigenvalueSum(k * repeats), *entries) * (1 / repeats)
    )


def _singular_value_sum(r: "Reader", matrix: Array, of_all: bool) -> Form:
    matrix, repeats = real_matrix(np.atleast_2d(matrix))
    rows, columns = matrix.shape
    dilated = np.block([[np.zeros((rows, rows)), matrix], [matrix.T, np.zeros((columns, columns))]])
    found = r.apply(EigenvalueSum(min(rows, columns) if of_all else 1, rows), *dilated.ravel())
    return found * (1 / repeats) if of_all else found


def _quantum_relative_entropy(r: "Reader", first: Array, second: Array) -> Form:
    both = np.zeros((2 * len(first),) * 2, object) + 0.0
    both[: len(first), : len(first)], both[len(first) :, len(first) :] = first, second
    embedded, repeats = real_matrix(both)
    # The real and imaginary rows of each matrix must lie together.
    order = np.arange(len(embedded)).reshape(repeats, 2, -1).swapaxes(0, 1).ravel()
    return _of_definite(r, v.QuantumRelativeEntropy, embedded[np.ix_(order, order)]) * (1 / repeats)


def _dotsort(r: "Reader", atom: Any, x: Array, weights: Array) -> Form:
    entries = x.ravel().tolist()
    falling = np.sort(np.pad(weights.ravel(), (0, len(entries) - weights.size)))[::-1]
    steps = [(k, float(step)) for k, step in enumerate(-np.diff(falling), 1) if step]
    return total(r.apply(SumLargest(k), *entries) * step for k, step in steps) + real(add(*entries)) * falling[-1]


def _convolve(r: "Reader", atom: Any, left: Array, right: Array) -> Array:
    products = np.fliplr(each(r.times, left.reshape(-1, 1), right.reshape(1, -1)))
    offsets = range(right.size - 1, -left.size, -1)
    return objects([add(*products.diagonal(offset)) for offset in offsets], atom.shape)


def _kron(r: "Reader", atom: Any, left: Array, right: Array) -> Array:
    return each(r.times, left[:, None, :, None], right[None, :, None, :])


def _gmatmul(r: "Reader", atom: Any, x: Array) -> Array:
    logs = r.matmul(dense(atom.A.value), each(lambda entry: r.apply(f.LOG, entry), x))
    return each(lambda entry: r.apply(f.EXP, entry), logs)


def _one_minus_pos(r: "Reader", atom: Any, x: Scalar) -> Form:
    r.require_domain(rest := 1 - real(x))
    return rest


def _eye_minus_inv(r: "Reader", atom: Any, x: Array) -> Array:
    r.require_domain(1 - r.apply(v.PERRON_ROOT, *x.ravel()))
    return objects([r.apply(v.GeometricSeries(i, j), *x.ravel()) for i, j in np.ndindex(x.shape)], x.shape)


def numeric(r: "Reader", atom: Any, *arrays: Array) -> Array:
    """The rule for an atom that has none."""
    ends = np.cumsum([array.size for array in arrays])[:-1]

    def entry(index: int) -> Form:
        def evaluate(x: Array) -> float:
            values = [part.reshape(array.shape) for part, array in zip(np.split(x, ends), arrays, strict=True)]
            try:
                return float(dense(atom.numeric(values)).ravel()[index].real)
            except (ArithmeticError, ValueError):
                return math.nan

        return r.apply(v.Numeric(evaluate), *(entry for array in arrays for entry in array.ravel().tolist()))

    return objects([entry(index) for index in range(atom.size)], atom.shape)


_REARRANGING = "Concatenate Hstack Vstack diag_mat diag_vec index reshape special_index transpose upper_tri"

RULES: dict[str, Rule] = dict.fromkeys(_REARRANGING.split(), _rearrange) | {
    "AddExpression": lambda r, _, *arrays: each(add, *arrays) if len(arrays) < 30 else _long_sum(arrays),
    "NegExpression": lambda r, _, x: each(negative, x),
    "multiply": lambda r, _, x, y: each(r.times, x, y),
    "MulExpression": lambda r, _, x, y: r.matmul(x, y),
    "DivExpression": lambda r, _, x, y: each(r.over, x, y),
    "Promote": lambda r, atom, x: np.broadcast_to(x.reshape(()), atom.shape),
    "broadcast_to": lambda r, atom, x: np.broadcast_to(x, atom.shape),
    "Wrap": lambda r, _, x: x,
    "real": lambda r, _, x: each(real, x),
    "imag": lambda r, _, x: each(imag, x),
    "conj": lambda r, _, x: each(conjugate, x),
    "Sum": _reduction(lambda r, _, row: add(*row)),
    "Trace": lambda r, atom, x: along(lambda row: add(*row), x.diagonal(0, -2, -1), -1, atom.shape),
    "cumsum": _running(lambda r, a, b: add(a, b)),
    "cumprod": _running(lambda r, a, b: r.times(a, b)),
    "cummax": _running(lambda r, a, b: _greatest(r, (a, b))),
    "conv": _convolve,
    "convolve": _convolve,
    "kron": _kron,
    "Prod": _reduction(lambda r, _, row: reduce(r.times, row)),
    "log": _entrywise(lambda r, _, x: _log(r, real(x))),
    "log1p": _entrywise(lambda r, _, x: _log(r, real(x) + 1)),
    "exp": _unary(f.EXP),
    "logistic": _unary(f.LOGISTIC),
    "xexp": _unary(f.XEXP),
    "sin": _unary(f.SIN),
    "cos": _unary(f.COS),
    "tan": _unary(f.TAN),
    "sinh": _unary(f.SINH),
    "tanh": _unary(f.TANH),
    "asinh": _unary(f.ASINH),
    "atanh": _entrywise(lambda r, _, x: (r.apply(f.LOG, 1 + real(x)) - r.apply(f.LOG, 1 - real(x))) * 0.5),
    "normcdf": _unary(f.NORMAL_CDF),
    "Power": _power,
    "huber": _entrywise(lambda r, atom, x: r.apply(f.Huber(float(atom.M.value)), r.norm([x]) if imag(x).terms else x)),
    "entr": _entrywise(lambda r, _, x: -r.apply(f.RELATIVE_ENTROPY, x, 1.0)),
    "rel_entr": _entrywise(lambda r, _, x, y: _entropy(r, f.RELATIVE_ENTROPY, real(x), real(y))),
    "kl_div": _entrywise(lambda r, _, x, y: _entropy(r, f.DIVERGENCE, real(x), real(y))),
    "abs": _entrywise(lambda r, _, x: r.norm([x])),
    "maximum": _entrywise(lambda r, _, *entries: _greatest(r, entries)),
    "minimum": _entrywise(lambda r, _, *entries: _least(r, entries)),
    "max": _reduction(lambda r, _, row: _greatest(r, row)),
    "min": _reduction(lambda r, _, row: _least(r, row)),
    "norm1": _reduction(lambda r, _, row: add(*_magnitudes(r, row))),
    "norm_inf": _reduction(lambda r, _, row: _greatest(r, _magnitudes(r, row))),
    "Pnorm": _reduction(_pnorm),
    "log_sum_exp": _reduction(lambda r, _, row: r.apply(v.LOG_SUM_EXP, *row)),
    "GeoMean": _reduction(lambda r, atom, row: geometric_mean(r, objects(row, (-1,))[atom._keep], atom.p)),
    "sum_largest": _reduction(lambda r, atom, row: r.apply(SumLargest(float(atom.k)), *row)),
    "dotsort": _dotsort,
    "quad_over_lin": _quad_over_lin,
    "QuadForm": _quad_form,
    "MatrixFrac": _matrix_frac,
    "tr_inv": lambda r, atom, x: _matrix_frac(r, atom, np.eye(len(x)), x),
    "log_det": lambda r, _, x: _of_definite(r, v.LogDet, x),
    "lambda_max": lambda r, _, x: _eigenvalue_sum(r, x, 1),
    "lambda_sum_largest": lambda r, atom, x: _eigenvalue_sum(r, x, float(atom.k)),
    "sigma_max": lambda r, _, x: _singular_value_sum(r, x, of_all=False),
    "normNuc": lambda r, _, x: _singular_value_sum(r, x, of_all=True),
    "von_neumann_entr": lambda r, _, x: -_quantum_relative_entropy(r, x, np.eye(len(x))),
    "quantum_rel_entr": lambda r, _, x, y: _quantum_relative_entropy(r, x, y),
    "gmatmul": _gmatmul,
    "one_minus_pos": _entrywise(_one_minus_pos),
    "pf_eigenvalue": lambda r, _, x: r.apply(v.PERRON_ROOT, *x.ravel()),
    "eye_minus_inv": _eye_minus_inv,
    "perspective": lambda r, atom, scale, *variables: r.perspective(atom.f, real(scale.item()), variables),
}


def _long_sum(arrays: tuple[Array, ...]) -> Array:
    """Add more arrays than a NumPy function takes."""
    stacked = np.array(np.broadcast_arrays(*(array.astype(object) for array in arrays)))
    return along(lambda row: add(*row), stacked, 0, stacked.shape[1:])
