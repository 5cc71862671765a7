"""Compare the judge's reading of the model with CVXPY's own value. A mismatch is the judge's fault."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np

from ..certificates.evidence import JudgeFault
from ..model import arithmetic as ar
from ..model.algebra import dense
from ..model.intervals import Array
from ..model.printing import describe
from ..model.program import Enclosure
from ..model.sizes import Sizes
from ..model.tolerances import EDGE, ROUNDING, SMALLEST, TOLERANCE
from .breaches import told_apart
from .model import Model


class _Evaluation:
    """Evaluates as CVXPY's ``value`` does, but leaves the variables alone. ``noise`` imitates rounding, magnified."""

    def __init__(self, model: Model, entries: Array, noise: np.random.Generator | None = None) -> None:
        self._known = {id(layout.variable): layout.read(entries) for layout in model.layouts}
        self._noise = noise

    def __call__(self, expression: Any) -> Array:
        if id(expression) not in self._known:
            if isinstance(expression, cp.Constant | cp.Parameter):
                found = expression.value
            else:
                found = np.reshape(
                    dense(expression.numeric([self(part) for part in expression.args])), expression.shape
                )
                if getattr(expression, "approx_error", 0) > ROUNDING:  # CVXPY rounds such an exponent, and we do not.
                    found = found * np.nan
            self._known[id(expression)] = found * (1 + EDGE * self._noise.normal()) if self._noise else found
        return self._known[id(expression)]


def _pairs(model: Model, value: _Evaluation) -> Iterator[tuple[Any, Array, Array]]:
    """Yield each part of the problem, its rows, and CVXPY's values of them."""
    problem, program = model.problem, model.program
    yield problem.objective.expr, np.zeros(1, int), model.sign * np.real(dense(value(problem.objective.expr))).ravel()
    for span, block in zip(program.spans, model.graph.blocks, strict=True):
        if block.origin == "constraint" and type(block.constraint).__name__ in ("Inequality", "Equality"):
            left, right = (dense(value(side)) for side in block.constraint.args)
            entries, gaps = np.array(block.entries, int), (right - left).ravel()
            found = np.where(entries < 0, gaps.imag[np.maximum(~entries, 0)], gaps.real[np.maximum(entries, 0)])
            yield block.constraint, np.arange(span.start, span.stop), found


def compare_with_cvxpy(model: Model, point: Enclosure, sizes: Sizes) -> None:
    """Raise ``JudgeFault`` if the two differ by more than CVXPY's own rounding, inside the functions' domains."""
    program, entries = model.program, sizes.entries
    ours = ar.doubles(point.rows) - np.append(-model.graph.objective.constant, program.low[1:])
    if model.has_hidden_parts:
        return
    try:
        pairs = list(_pairs(model, _Evaluation(model, entries)))
    except (ArithmeticError, ValueError, TypeError, NotImplementedError, RecursionError):  # CVXPY has no value here.
        return
    for number, (written, rows, theirs) in enumerate(pairs):
        gaps = np.abs(theirs - ours[rows]) - TOLERANCE * sizes.terms[rows] - SMALLEST
        if not (is_off := (gaps > 0) & np.isfinite(gaps)).any():
            continue
        if not (ours[program.rows_from("domain", "implied", "bound") & ~program.in_cone] >= 0).all():
            return
        random = np.random.default_rng(0)
        noise = [list(_pairs(model, _Evaluation(model, entries, random)))[number][2] - theirs for _ in range(4)]
        if (is_off := is_off & (gaps > np.abs(noise).max(axis=0) + TOLERANCE * sizes.rows[rows])).any():
            first, second = told_apart(ours[rows][is_off][0], theirs[is_off][0])
            raise JudgeFault(f"the judge reads {describe(written)} as {first}, but CVXPY gives {second}")
