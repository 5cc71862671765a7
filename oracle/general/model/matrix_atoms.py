"""The rules for CVXPY's atoms of matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .algebra import Algebra, Scalar, conjugate, each, hermitian_part, imag, parts, real, semidefinite
from .functions.matrix import LogDet, MatrixFraction, QuantumRelativeEntropy, SpectralSum
from .functions.unary import SQUARE
from .graph import Block, Form, total
from .intervals import Array
from .matrices import embedded
from .tolerances import ROUNDING

Parts = tuple[Array, Array | None]


def squares_of(matrix: Array) -> tuple[Array, Array] | None:
    """Return d and L with matrix = L diag(d) L' and all d of one sign, or None if the matrix is indefinite.

    As for CVXPY, what is semidefinite but for rounding is semidefinite. Long doubles keep small pivots accurate.
    """
    sign = -1 if matrix.trace() < 0 else 1
    rest, roots = sign * matrix.astype(np.longdouble), np.sqrt(np.abs(matrix.diagonal()))
    weights, columns = [], []
    for _ in range(len(rest)):
        shares = np.nan_to_num(rest.diagonal() / roots**2, nan=0, posinf=0, neginf=0)
        if shares[k := shares.argmax()] <= ROUNDING:
            break
        weights.append(sign * rest[k, k])
        columns.append(rest[k] / rest[k, k])
        used = np.ix_(*[np.flatnonzero(rest[k])] * 2)
        rest[used] -= rest[k, k] * columns[-1][used[0]] * columns[-1][used[1]]
        rest[k] = rest[:, k] = 0
    if (np.abs(rest) > len(rest) * ROUNDING * np.outer(roots, roots)).any():
        return None
    return np.array(weights, float), np.array(columns, float).reshape(-1, len(matrix)).T


def _quad_form(r: Algebra, atom: Any, x: Array, matrix: Array) -> Scalar:
    entries = x.ravel().tolist()
    if matrix.dtype == object or x.dtype != object:
        return real(r.dot([conjugate(entry) for entry in entries], r.matmul(matrix, x.ravel()).ravel().tolist()))
    hermitian = np.atleast_2d((matrix + matrix.conj().T) / 2)
    if len(parts(entries)) == len(entries):
        symmetric, forms = hermitian.real, [real(entry) for entry in entries]
    else:
        symmetric, forms = embedded(hermitian.real, hermitian.imag), [*map(real, entries), *map(imag, entries)]
    if (factors := squares_of(symmetric)) is None:
        return r.dot(forms, [r.dot(row, forms) for row in symmetric.tolist()])
    pairs = zip(factors[0].tolist(), factors[1].T.tolist(), strict=True)
    return total([r.power(r.dot(column, forms), SQUARE) * weight for weight, column in pairs])


def _general(matrix: Array) -> Parts:
    second = each(imag, matrix)
    return each(real, matrix), second if any(form.terms for form in second.flat) else None


def _hermitian(r: Algebra, matrix: Array) -> Parts:
    """CVXPY holds the argument of these atoms to be Hermitian."""
    first, second = each(real, matrix), each(imag, matrix)
    pairs = [(first[i, j], first[j, i]) for i, j in zip(*np.triu_indices(len(first), 1), strict=True)]
    pairs += [(second[i, j], -second[j, i]) for i, j in zip(*np.triu_indices(len(first)), strict=True)]
    # Multiplying out H·Q·H' rounds the two halves differently.
    sizes: dict[int, float] = {}
    for form in (*first.flat, *second.flat):
        sizes |= {k: abs(x) for k, x in form.terms.items() if abs(x) > sizes.get(k, 0)}
    gaps = [
        Form({k: x for k, x in (a - b).terms.items() if abs(x) > len(first) * ROUNDING * sizes[k]}) for a, b in pairs
    ]
    if forms := [gap for gap in gaps if gap.terms]:
        r.graph.blocks.append(Block("==", forms, "domain", constraint=r.written))
    return hermitian_part(matrix)


def _definite(r: Algebra, matrix: Array, is_open: bool = True) -> Parts:
    r.graph.blocks.append(
        Block("psd", semidefinite(matrix), "domain", shape=matrix.shape, constraint=r.written, is_open=is_open)
    )
    return hermitian_part(matrix)


def _apply(r: Algebra, kind: Any, matrices: list[Parts], *options: Any) -> Form:
    is_complex = any(second is not None for _, second in matrices)
    forms: list[Form] = []
    for first, second in matrices:
        forms += first.ravel().tolist()
        if is_complex:
            forms += [Form({})] * first.size if second is None else second.ravel().tolist()
    return r.apply(kind(tuple(first.shape for first, _ in matrices), is_complex, *options), *forms)


def _matrix_frac(r: Algebra, atom: Any, x: Array, matrix: Array) -> Form:
    _hermitian(r, matrix)
    return _apply(r, MatrixFraction, [_definite(r, matrix), _general(x.reshape(len(matrix), -1))])


def _eigenvalue_sums(r: Algebra, x: Array, count: float) -> Array:
    matrices = x.reshape(-1, *x.shape[-2:])
    return np.array([_apply(r, SpectralSum, [_hermitian(r, one)], min(count, len(one)), False) for one in matrices])


def _singular_value_sum(r: Algebra, x: Array, count: int) -> Form:
    matrix = np.atleast_2d(x)
    if min(matrix.shape) == 1:
        return r.norm(matrix.ravel().tolist())
    return _apply(r, SpectralSum, [_general(matrix)], min(count, *matrix.shape), True)


def _quantum_relative_entropy(r: Algebra, first: Array, second: Array) -> Form:
    return _apply(r, QuantumRelativeEntropy, [_definite(r, one, is_open=False) for one in (first, second)])


RULES: dict[str, Callable[..., Any]] = {
    "QuadForm": _quad_form,
    "MatrixFrac": _matrix_frac,
    "tr_inv": lambda r, atom, x: _matrix_frac(r, atom, np.eye(len(x)), x),
    "log_det": lambda r, _, x: _apply(r, LogDet, [_definite(r, np.atleast_2d(x))]),
    "lambda_max": lambda r, _, x: _eigenvalue_sums(r, x, 1),
    "lambda_sum_largest": lambda r, atom, x: _eigenvalue_sums(r, x, float(atom.k)),
    "sigma_max": lambda r, _, x: _singular_value_sum(r, x, 1),
    "normNuc": lambda r, _, x: _singular_value_sum(r, x, x.size),
    "von_neumann_entr": lambda r, _, x: -_quantum_relative_entropy(r, x, np.eye(len(x))),
    "quantum_rel_entr": lambda r, _, x, y: _quantum_relative_entropy(r, x, y),
}
