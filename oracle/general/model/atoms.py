"""A rule for each CVXPY atom, by class name. A rule takes the algebra, the atom and its arguments as arrays."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from . import matrix_atoms
from .algebra import Algebra, Scalar, add, along, conjugate, dense, each, imag, negative, objects, parts, real
from .functions import unary as f
from .functions import vector as v
from .functions.base import Function
from .graph import Form, total
from .intervals import Array
from .printing import describe
from .tolerances import MOST_TERMS

Rule = Callable[..., Any]


def _entrywise(rule: Callable[..., Scalar]) -> Rule:
    return lambda r, atom, *arrays: each(lambda *entries: rule(r, atom, *entries), *arrays)


def _unary(function: Function) -> Rule:
    return _entrywise(lambda r, _, x: r.apply(function, x))


def _reduction(rule: Callable[[Algebra, Any, list[Scalar]], Scalar]) -> Rule:
    return lambda r, atom, x: along(lambda row: rule(r, atom, row), x, getattr(atom, "axis", None), atom.shape)


def _running(rule: Callable[[Algebra, Scalar, Scalar], Scalar]) -> Rule:
    def running(r: Algebra, atom: Any, x: Array) -> Array:
        lines = np.moveaxis(x.ravel() if atom.axis is None or not x.ndim else x, atom.axis or 0, -1)
        if lines.size * lines.shape[-1] > 2 * MOST_TERMS:
            raise ValueError(
                f"{describe(atom)} has over {MOST_TERMS:,} terms, which is more than the judge takes; "
                "give the running total a variable, with s[1:] == s[:-1] + x"
            )
        rows = lines.reshape(-1, lines.shape[-1]).tolist()
        entries = [entry for row in rows for entry in accumulate(row, lambda a, b: rule(r, a, b))]
        return np.moveaxis(objects(entries, lines.shape), -1, atom.axis or 0)

    return running


def _rearrange(r: Algebra, atom: Any, *arrays: Array) -> Array:
    """Let CVXPY move numbered tickets about, and put each entry where its ticket went. Ticket 0 is a zero."""
    starts = np.cumsum([1, *(array.size for array in arrays)])
    tickets = [
        np.arange(start, start + a.size, dtype=float).reshape(a.shape) for start, a in zip(starts, arrays, strict=False)
    ]
    entries = [0.0, *(entry for array in arrays for entry in array.ravel().tolist())]
    return objects(entries, (len(entries),))[dense(atom.numeric(tickets)).astype(int)]


def _greatest(r: Algebra, entries: Any) -> Form:
    return real(entries[0]) if len(entries) == 1 else r.apply(v.MAXIMUM, *entries)


def _least(r: Algebra, entries: Any) -> Form:
    return -_greatest(r, [negative(entry) for entry in entries])


def _magnitudes(r: Algebra, entries: list[Scalar]) -> list[Scalar]:
    return [r.norm([entry]) for entry in entries]


def _power(r: Algebra, atom: Any, x: Array) -> Array:
    exponent = float(atom.p.value)
    if exponent in (0, 1):
        return x if exponent else np.ones(x.shape)
    # CVXPY lets only the powers 2, 4, 8, ... take a negative number.
    is_even = exponent > 1 and math.log2(exponent).is_integer()
    function = f.EvenPower(int(exponent)) if is_even else f.Power(exponent)
    return each(lambda entry: r.power(entry, function), x)


def _tan(r: Algebra, atom: Any, x: Scalar) -> Scalar:
    for side in (1, -1):
        r.require(math.pi / 2 + real(x) * side)
    return r.over(r.apply(f.SIN, x), r.apply(f.COS, x))


def _huber(r: Algebra, atom: Any, x: Scalar) -> Form:
    knee = float(atom.M.value)
    return r.apply(f.HUBER, (r.norm([x]) if imag(x).terms else real(x)) / knee) * knee**2 if knee else Form({})


def relative_entropy(r: Algebra, x: Form, y: Form) -> Form:
    """x ln(x/y). With data of 0 it has no slope, but is 0 wherever it is finite."""
    if not (x.terms and y.terms):
        for form in (x, -x, y):
            r.require(form)
        return Form({})
    if x.is_constant and x.constant > 0:
        return r.apply(f.LOG, y / x.constant) * -x.constant
    return -r.log_perspective(y, x)


def _pnorm(r: Algebra, atom: Any, entries: list[Scalar]) -> Form:
    exponent = float(atom.original_p)
    if exponent < 1:
        return r.apply(v.PowerMean(exponent), *entries)
    if exponent == 2 or len(entries) == 1:
        return r.norm(entries)
    return r.apply(v.Norm(exponent), *(entries if len(parts(entries)) == len(entries) else _magnitudes(r, entries)))


def geometric_mean(r: Algebra, entries: Any, weights: Any) -> Form:
    kept = [(real(entry), v.exact(float(weight))) for entry, weight in zip(entries, weights, strict=True) if weight]
    whole = sum((weight for _, weight in kept), Fraction(0))
    if len(kept) == 1:
        r.require(kept[0][0])
        return kept[0][0]
    return r.apply(v.Monomial(tuple(weight / whole for _, weight in kept)), *(entry for entry, _ in kept))


def _geo_mean(r: Algebra, atom: Any, row: list[Scalar]) -> Form:
    # CVXPY drops the weights of 0, and only this private attribute says which they were.
    return geometric_mean(r, objects(row, (-1,))[getattr(atom, "_keep", slice(None))], atom.p)


def _quad_over_lin(r: Algebra, atom: Any, x: Array, y: Array) -> Array:
    bottom = real(y.item())

    def ratio(row: list[Scalar]) -> Scalar:
        if bottom.is_constant and bottom.constant > 0:
            return r.sum_squares(row) / bottom.constant
        return total([r.apply(v.Perspective(f.SQUARE), part, bottom) for part in parts(row)])

    return along(ratio, x, atom.axis, atom.shape)


def _sum_largest(r: Algebra, entries: list[Scalar], count: float) -> Form:
    return real(add(*entries)) if count >= len(entries) else r.apply(v.SumLargest(count), *entries)


def _xor(r: Algebra, atom: Any, *entries: Scalar) -> Form:
    return reduce(lambda a, b: r.norm([real(a) - real(b)]), entries[1:], real(entries[0]))


def _dotsort(r: Algebra, atom: Any, x: Array, weights: Array) -> Form:
    entries = x.ravel().tolist()
    falling = np.sort(np.pad(weights.ravel(), (0, len(entries) - weights.size)))[::-1]
    steps = [(k, float(step)) for k, step in enumerate(-np.diff(falling), 1) if step]
    return total(_sum_largest(r, entries, k) * step for k, step in steps) + real(add(*entries)) * float(falling[-1])


def _convolve(r: Algebra, atom: Any, left: Array, right: Array) -> Array:
    products = np.fliplr(each(r.times, left.reshape(-1, 1), right.reshape(1, -1)))
    offsets = range(right.size - 1, -left.size, -1)
    return objects([add(*products.diagonal(offset)) for offset in offsets], atom.shape)


def _kron(r: Algebra, atom: Any, left: Array, right: Array) -> Array:
    return each(r.times, left[:, None, :, None], right[None, :, None, :])


def _gmatmul(r: Algebra, atom: Any, x: Array) -> Array:
    logs = r.matmul(dense(atom.A.value), each(lambda entry: r.apply(f.LOG, entry), x))
    return each(lambda entry: r.apply(f.EXP, entry), logs)


def _one_minus_pos(r: Algebra, atom: Any, x: Scalar) -> Form:
    r.require(rest := 1 - real(x))
    return rest


def numeric(r: Algebra, atom: Any, *arrays: Array) -> Array:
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
    "AddExpression": lambda r, _, *arrays: each(add, *arrays),
    "NegExpression": lambda r, _, x: each(negative, x),
    "multiply": lambda r, _, x, y: each(r.times, x, y),
    "MulExpression": lambda r, _, x, y: r.matmul(x, y),
    "DivExpression": lambda r, _, x, y: each(r.over, x, y),
    "Promote": lambda r, atom, x: x.repeat(atom.size),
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
    "log": _unary(f.LOG),
    "log1p": _entrywise(lambda r, _, x: r.apply(f.LOG, real(x) + 1)),
    "exp": _unary(f.EXP),
    "logistic": _unary(f.SOFTPLUS),
    "xexp": _unary(f.XEXP),
    "sin": _unary(f.SIN),
    "cos": _unary(f.COS),
    "tan": _entrywise(_tan),
    "sinh": _unary(f.SINH),
    "tanh": _unary(f.TANH),
    "asinh": _unary(f.ASINH),
    "atanh": _entrywise(lambda r, _, x: (r.apply(f.LOG, 1 + real(x)) - r.apply(f.LOG, 1 - real(x))) * 0.5),
    "normcdf": _unary(f.NORMAL_CDF),
    "Power": _power,
    "huber": _entrywise(_huber),
    "entr": _entrywise(lambda r, _, x: -relative_entropy(r, real(x), Form.of(1.0))),
    "rel_entr": _entrywise(lambda r, _, x, y: relative_entropy(r, real(x), real(y))),
    "kl_div": _entrywise(lambda r, _, x, y: relative_entropy(r, real(x), real(y)) + (real(y) - real(x))),
    "abs": _entrywise(lambda r, _, x: r.norm([x])),
    "maximum": _entrywise(lambda r, _, *entries: _greatest(r, entries)),
    "minimum": _entrywise(lambda r, _, *entries: _least(r, entries)),
    "max": _reduction(lambda r, _, row: _greatest(r, row)),
    "min": _reduction(lambda r, _, row: _least(r, row)),
    "norm1": _reduction(lambda r, _, row: add(*_magnitudes(r, row))),
    "norm_inf": _reduction(lambda r, _, row: _greatest(r, _magnitudes(r, row))),
    "Pnorm": _reduction(_pnorm),
    "log_sum_exp": _reduction(lambda r, _, row: r.apply(v.LOG_SUM_EXP, *row)),
    "GeoMean": _reduction(_geo_mean),
    "sum_largest": _reduction(lambda r, atom, row: _sum_largest(r, row, float(atom.k))),
    "dotsort": _dotsort,
    "quad_over_lin": _quad_over_lin,
    "gmatmul": _gmatmul,
    "one_minus_pos": _entrywise(_one_minus_pos),
    "dist_ratio": lambda r, atom, x, *_: r.over(
        *(r.norm(each(add, x, -dense(one)).ravel().tolist()) for one in (atom.a, atom.b))
    ),
    "Not": _entrywise(lambda r, _, x: 1 - real(x)),
    "And": _entrywise(lambda r, _, *entries: _least(r, entries)),
    "Or": _entrywise(lambda r, _, *entries: _greatest(r, entries)),
    "Xor": _entrywise(_xor),
    **matrix_atoms.RULES,
}
