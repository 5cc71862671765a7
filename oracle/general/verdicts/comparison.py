"""Compare the judge's reading of the model with CVXPY's own value. A mismatch is the judge's fault."""

from typing import Any

import numpy as np

from ..certificates.evidence import JudgeFault
from ..model import arithmetic as ar
from ..model.algebra import dense
from ..model.intervals import Array
from ..model.printing import describe
from ..model.program import Enclosure
from ..model.sizes import Sizes, finite
from ..model.tolerances import EDGE, ROUNDING, SMALLEST, TOLERANCE
from .breaches import told_apart
from .model import Model


class _Evaluation:
    """Evaluates as CVXPY's ``value`` does, but leaves the variables alone. ``noise`` imitates rounding, magnified."""

    def __init__(self, model: Model, entries: Array, noise: np.random.Generator | None = None) -> None:
        self._known = {id(layout.variable): layout.read(entries) for layout in model.layouts}
        self._noise = noise

    def __call__(self, expression: Any) -> Array:
        if (found := self._known.get(id(expression))) is None:
            if arguments := [self(part) for part in expression.args]:
                found = dense(expression.numeric(arguments)).reshape(expression.shape)
                if getattr(expression, "approx_error", 0) > ROUNDING:  # CVXPY rounds such an exponent, and we do not.
                    found = found * np.nan
            else:
                found = expression.value
            found = self._known[id(expression)] = found * (1 + EDGE * self._noise.normal()) if self._noise else found
        return found


def _rows(model: Model, value: _Evaluation) -> Array:
    """Return CVXPY's value of each row, with its constant. It is NaN for the rows that CVXPY does not have."""
    found = np.full(len(model.program.low), np.nan)
    found[0] = model.sign * dense(value(model.problem.objective.expr)).real.item()
    for span, block in zip(model.program.spans, model.graph.blocks, strict=True):
        if block.origin == "constraint" and type(block.constraint).__name__ in ("Inequality", "Equality"):
            left, right = block.constraint.args
            gaps = (dense(value(right)) - dense(value(left))).ravel()
            # The complemented index of an imaginary part counts from the end.
            found[span] = np.concatenate([gaps.real, gaps.imag[::-1]]).take(block.entries)
    return found


def compare_with_cvxpy(model: Model, point: Enclosure, sizes: Sizes) -> None:
    """Raise ``JudgeFault`` if the two differ by more than CVXPY's own rounding, inside the functions' domains."""
    program, entries = model.program, sizes.entries
    if model.has_hidden_parts:
        return
    try:
        theirs = _rows(model, _Evaluation(model, entries))
    except (ArithmeticError, ValueError, TypeError, NotImplementedError, RecursionError):  # CVXPY has no value here.
        return
    ours = ar.doubles(point.rows) - program.low
    ours[0] = float(point.rows[0]) + model.graph.objective.constant
    gaps = finite(np.abs(theirs - ours)) - TOLERANCE * sizes.terms
    if not (gaps > SMALLEST).any():
        return
    if not (ours[program.rows_from("domain", "implied", "bound") & ~program.in_cone] >= 0).all():
        return
    random = np.random.default_rng(0)
    noise = np.abs([_rows(model, _Evaluation(model, entries, random)) - theirs for _ in range(4)]).max(axis=0)
    for row in np.flatnonzero(gaps > SMALLEST + noise + TOLERANCE * sizes.rows).tolist():
        written = model.graph.blocks[program.block_of(row)[0]].constraint if row else model.problem.objective.expr
        first, second = told_apart(ours[row], theirs[row])
        raise JudgeFault(f"the judge reads {describe(written)} as {first}, but CVXPY gives {second}")
