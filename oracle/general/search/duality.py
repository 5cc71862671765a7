"""Close a refutation's one box with the multipliers of a local optimum."""

import numpy as np

from ..certificates.lagrangian import Multipliers
from ..certificates.refutation import Refutation
from ..model import arithmetic as ar
from ..model.tolerances import FAR_PRECISION, LARGEST, PRECISION
from . import linear
from .local import has_shrunk
from .newton import Local, Scales, jordan_matrix

_MOST_ROUNDS = 30  # of propagation
_MOST_REFINEMENTS = 40
_NEARLY_STATIONARY = 1e-4  # A slope above this share of its terms is no rounding, so refining will not remove it.


def as_balls(multipliers: Multipliers) -> Multipliers:
    return Multipliers(ar.midpoints(multipliers.weights), ar.midpoints(multipliers.point), multipliers.kept)


def propagate_fully(refutation: Refutation) -> None:
    for _ in range(_MOST_ROUNDS):
        if refutation.is_complete:
            return
        before = refutation.boxes
        if not refutation.propagate().all() or not has_shrunk(before, refutation.boxes):
            return


def _cancel_slopes(refutation: Refutation, local: Local, proposed: Multipliers) -> Multipliers | None:
    """Refine the point and the multipliers in balls, until the slopes on far-reaching variables gain nothing.

    Each step is the least change that cancels those slopes to first order, and so gains a dozen digits.
    """
    smooth, program, y = local.smooth, refutation.program, local.multipliers
    slopes, natural = smooth.slopes(local.point), smooth.natural_sizes(local.point)
    scales, columns = Scales.of(smooth, slopes, natural), smooth.columns
    steps = np.where(np.arange(len(y)) < smooth.equalities.stop, np.abs(y) + scales.objective / scales.constraints, y)
    steps *= ~smooth.is_bound
    roots = np.zeros(len(y))
    for _, places in smooth.cones:
        roots[places] = 2 * proposed.weights[smooth.sources[places], 0]
        steps[places] = np.abs(roots[places]).max(axis=0)
    roots[: smooth.inequalities.stop] = smooth.factors[: smooth.inequalities.stop]
    # A scalar's weight is −factor·y, and a cone's is the root of y.
    pulls = linear.scaled_rows(smooth.weights, slopes.rows[1:]).T @ jordan_matrix(smooth, roots)
    steps_signed = np.where(np.arange(len(y)) < smooth.inequalities.stop, steps, -steps)
    hessian = smooth.hessian(local.point, slopes, y)[0]
    changes = linear.blocks([[linear.scaled_columns(hessian, natural), linear.scaled_columns(pulls, steps_signed)]])
    is_cancelled, solve, best, last = np.zeros(len(columns), bool), None, None, np.inf
    weights, point, box = proposed.weights.copy(), proposed.point.copy(), refutation.boxes
    for _ in range(_MOST_REFINEMENTS):
        current = Multipliers(weights.copy(), point.copy(), proposed.kept)
        bound = refutation.bound(current)
        residual, terms = bound.slopes[columns, 0], bound.least_terms(box)[:, 0]
        rough = ar.doubles(residual)
        nearest = np.clip(local.point.entries, box.low[:, 0], box.high[:, 0])[columns]
        losses = rough * nearest - terms[columns]
        margin = float(bound.constant[0] + (residual * nearest).sum()) + np.delete(terms, columns).sum()
        if losses.sum() < margin:
            return current
        is_costly = losses > margin / (2 * len(columns))
        if (
            best is None
            and (not margin > 0 or (np.abs(rough) > _NEARLY_STATIONARY * bound.terms[columns, 0])[is_costly].any())
            and not local.is_converged
        ):
            return None
        if not margin > 0:
            return best
        if (is_costly & ~is_cancelled).any():
            is_cancelled |= is_costly
            solve, last = linear.least_norm(changes[np.flatnonzero(is_cancelled)]), np.inf
        size = np.max(np.abs(rough * natural[: len(columns)])[is_cancelled], initial=0)
        if solve is None or not 0 < size < last / 4:
            return best or current
        best, last = current, size
        change = -solve(rough[is_cancelled] / size)
        point[columns, 0] += ar.balls((natural * change[: smooth.count])[: len(columns)]) * size
        point[:, 0] = ar.midpoints(program.evaluate(point[:, 0], proposed.kept)[0])
        is_row = ~smooth.is_bound
        np.add.at(weights[:, 0], smooth.sources[is_row], ar.balls((steps * change[smooth.count :])[is_row]) * size)
    return best


def close_by_tangent(refutation: Refutation, multipliers: Multipliers) -> bool:
    """Try the cheap ways first. Return whether the refutation is complete."""
    for tighten in (Refutation.propagate, propagate_fully):
        tighten(refutation)
        if refutation.program.width > linear.LARGEST_DENSE:  # On fewer numbers, balls are the quicker arithmetic too.
            refutation.combine(multipliers)
        if refutation.is_complete or not refutation.combine(as_balls(multipliers)).any():
            break
    return refutation.is_complete


def close_far_out(refutation: Refutation, local: Local) -> bool:
    """Go on where variables have no bounds, or very wide ones."""
    refutation.restrict()
    propagate_fully(refutation)
    if refutation.is_complete:
        return True
    proposed = as_balls(local.certificate)
    with ar.precision(FAR_PRECISION if refutation.radius == LARGEST else PRECISION):
        if refined := _cancel_slopes(refutation, local, proposed):
            refutation.combine(refined)
            if not refutation.is_complete:
                refutation.combine_up_to_rounding(refined)
    return refutation.is_complete
