"""Turn a point in doubles into a witness, by Gauss-Newton steps whose residuals are worked out in balls."""

import numpy as np

from ..certificates.evidence import Evidence
from ..certificates.witness import Witness
from ..model import arithmetic as ar
from ..model.intervals import Array
from ..model.sums import Sums
from ..model.tolerances import NEGLIGIBLE
from . import linear
from .newton import Scales
from .smooth import Point, Smooth

_MOST_STEPS = 16
_ON_ITS_BOUND = 1e-13  # of a variable's size
_ON_A_FACE = 1e-12  # of a cone's size
_CONE_MARGIN = (
    1e-24  # A cone's face is known only in doubles, so aim inside it by more than the square of their rounding.
)


def _on_bounds(smooth: Smooth, unknowns: Array, sizes: Array) -> tuple[Array, Array]:
    """Put what is next to a bound on it, and what is next to 0 on 0. Also return a mask of the former."""
    low, high = smooth.limits[:, smooth.columns]
    near = _ON_ITS_BOUND * sizes
    found = np.where(np.abs(unknowns) <= near, 0.0, unknowns)
    found = np.where(found <= low + near, low, np.where(found >= high - near, high, found))
    return found, (found == low) | (found == high)


def _faces(smooth: Smooth, values: Array, sizes: Array) -> tuple[Sums, Array]:
    """Return linear functions of g that are 0 on the faces of the cones on which it lies.

    Also return how far each rises for a step into the cone of the size of its rows.
    """
    rows, columns, coefficients, margins = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)], []

    def add(places: Array, functionals: Array, rises: Array) -> None:
        rows.append((len(margins) + np.arange(len(functionals))).repeat(len(places)))
        columns.append(np.tile(places, len(functionals)))
        coefficients.append(functionals.ravel())
        margins.extend(rises)

    for cones, all_places in smooth.cones:
        largest = sizes[all_places].max(axis=0)
        is_near = cones.least(values[all_places]) <= _ON_A_FACE * largest
        for places, size in zip(all_places.T[is_near], largest[is_near], strict=True):
            x = values[places]
            if cones.is_matrix:
                eigenvalues, vectors = np.linalg.eigh(cones.matrices(x[:, None])[0])
                null = vectors[:, eigenvalues <= _ON_A_FACE * size]
                blocks = null.conj().T @ cones.matrices(np.eye(len(x))) @ null
                upper, above = np.triu_indices(null.shape[1]), np.triu_indices(null.shape[1], 1)
                add(places, blocks[:, *upper].real.T, size * (upper[0] == upper[1]))
                if cones.is_complex:
                    add(places, blocks[:, *above].imag.T, np.zeros(len(above[0])))
            elif (length := np.linalg.norm(x[1:])) > _ON_A_FACE * size:
                add(places, np.append(1, -x[1:] / length)[None], np.array([size]))
            else:
                add(places, np.eye(len(x)), size * cones.identity)
    terms = map(np.concatenate, (rows, columns, coefficients))
    return Sums.of_terms(*terms, (len(margins), len(values))), np.array(margins)


def _refine(smooth: Smooth, point: Point, start: Array, is_held: Array, sizes: Array, binds: Array) -> Array | None:
    """Return entries, in balls, that meet each equality and each inequality that was found broken."""
    program, rows = smooth.program, np.arange(len(smooth.sources))
    jacobian = smooth.slopes(point).rows[1:]
    if not linear.is_finite(jacobian):
        return None
    scales = Scales.of(smooth, smooth.slopes(point), sizes).constraints
    entries = ar.balls(smooth.at(start).entries)
    is_equality = (rows < smooth.equalities.stop) | binds
    is_met, functionals, solve = is_equality.copy(), None, None
    wanted = NEGLIGIBLE * 1e-3 * np.minimum(scales, abs(jacobian) @ np.minimum(sizes, 1))
    for _ in range(_MOST_STEPS):
        entries = ar.midpoints(program.evaluate(entries, smooth.kept)[0])
        sources = np.append(program.rows.times(entries), entries)[smooth.sources]
        values = smooth.factors * (sources - smooth.ends)
        lack = np.nan_to_num(ar.doubles(values), nan=0.0)
        is_scalar = rows < smooth.inequalities.stop
        is_broken = is_scalar & np.where(is_equality, np.abs(lack) > wanted, lack < -wanted)
        if functionals is None:
            functionals, margins = _faces(smooth, lack, scales)
        on_faces = ar.doubles(functionals.times(values) - _CONE_MARGIN * margins) if len(margins) else margins
        if not is_broken.any() and (np.abs(on_faces) <= 1e-3 * _CONE_MARGIN * np.max(margins, initial=0)).all():
            return entries
        if solve is None or (is_broken & ~is_met).any():
            is_met |= is_broken
            parts = [[jacobian[is_met]], *([[functionals.matrix @ jacobian]] if len(margins) else [])]
            columns = sizes * ~is_held
            if (solve := linear.least_norm(linear.scaled_columns(linear.blocks(parts), columns))) is None:
                return entries
        entries[smooth.columns] -= columns * solve(np.append(lack[is_met], on_faces))
    return entries


def offer(
    evidence: Evidence, smooth: Smooth, point: Point, sizes: Array | None = None, binds: Array | None = None
) -> Witness | None:
    """Offer a point of a smooth problem without θ, as exactly feasible as it can be made.

    ``binds`` masks inequalities to be met with equality, so that the objective too is right far beyond rounding.
    """
    natural = smooth.natural_sizes(point)
    rounded, is_held = _on_bounds(smooth, point.unknowns, natural if sizes is None else np.fmax(natural, sizes))
    nothing = np.zeros(len(is_held), bool)
    ways = [(rounded, is_held)] + ([(point.unknowns, nothing)] if is_held.any() else [])
    tried = [smooth.at(rounded).entries]
    none = np.zeros(len(smooth.sources), bool)
    if (
        binds is not None
        and (
            entries := _refine(smooth, point, rounded, is_held, np.where(rounded != 0, np.abs(rounded), natural), binds)
        )
        is not None
    ):
        if found := evidence.offer(entries, strict=True):
            return found
    if found := evidence.offer(tried[0], strict=True):
        return found
    for start, held in ways:
        moves = np.where(start != 0, np.abs(start), natural)
        if (entries := _refine(smooth, point, start, held, moves, none)) is not None:
            if found := evidence.offer(entries, strict=True):
                return found
            tried.append(entries)
    return next(filter(None, map(evidence.offer, [*tried, point.entries])), None)
