"""Turn a point in doubles into a witness, by Gauss-Newton steps whose residuals are worked out in balls."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..certificates.evidence import Evidence
from ..certificates.witness import Witness
from ..model import arithmetic as ar
from ..model.cones import Cones
from ..model.intervals import Array
from ..model.matrices import embedded, multiply
from ..model.sizes import Sizes, finite
from ..model.tolerances import BRANCHING_ACCURACY, NEGLIGIBLE, ROUNDING, SMALLEST
from ..model.typical import typical
from . import linear
from .newton import Local, Scales
from .smooth import Point, Smooth

_MOST_STEPS = 20
_ON_ITS_BOUND = 1e-13  # of a variable's expected size
_ON_A_FACE = 1e-12  # of a cone's size
_CONE_MARGIN = 1e-24  # A face is known only in doubles, so aim inside it by more than the square of their rounding.
_MARGIN = 1e-3  # Aim at this share of what the checker allows.
_FEW_EQUALITIES = 20
_CUT = 1e-9  # Newton's method leaves an equality broken by more than this share only where it has put a 0.
_DIGITS = (12, 6, 3)  # Where constraints only touch, round data mostly meet at a round point.


class _Face(NamedTuple):
    """The face of one cone on which a point lies. ``measure`` gives numbers that are 0 on it, from the cone's rows."""

    places: Array
    measure: Callable[[Array], Array]
    slopes: Array
    margins: Array  # how far each number rises for a step into the cone of the size of its rows


def _matrix_face(cones: Cones, places: Array, x: Array, size: float) -> _Face:
    values, vectors = np.linalg.eigh(cones.matrices(x[:, None])[0])
    null = vectors[:, values <= _ON_A_FACE * size]
    count, basis = null.shape[1], embedded(null.real, null.imag if cones.is_complex else None)
    (i, j), (k, m) = np.triu_indices(count), np.triu_indices(count * cones.is_complex, 1)

    def measure(rows: Array) -> Array:
        return multiply(basis.T, cones.real_matrix(rows), basis)[np.append(i, k + count), np.append(j, m)]

    slopes = np.array([measure(unit) for unit in np.eye(len(x))]).T
    return _Face(places, measure, slopes, size * np.append(i == j, np.zeros(len(k))))


def _faces(smooth: Smooth, values: Array, sizes: Array) -> Iterator[_Face]:
    for cones, all_places in smooth.cones:
        largest = sizes[all_places].max(axis=0)
        is_near = cones.least(values[all_places]) <= _ON_A_FACE * largest
        for places, size in zip(all_places.T[is_near], largest[is_near], strict=True):
            x = values[places]
            if cones.is_matrix:
                yield _matrix_face(cones, places, x, size)
            elif (length := np.linalg.norm(x[1:])) > _ON_A_FACE * size:
                slopes = np.append(1, -x[1:] / length)[None]
                yield _Face(places, lambda rows: rows[:1] - np.sqrt(rows[1:] @ rows[1:]), slopes, np.array([size]))
            else:
                yield _Face(places, lambda rows: rows, np.eye(len(x)), size * cones.identity)


def _on_faces(faces: list[_Face], jacobian: linear.Matrix) -> linear.Matrix:
    slopes = sparse.block_diag([face.slopes for face in faces], format="csr")
    return slopes @ jacobian[np.concatenate([face.places for face in faces])]


class _Repair:
    """Works on the program with its epigraphs, in which all but the integers may move."""

    def __init__(self, evidence: Evidence, entries: Array) -> None:
        self.lifted, self.program, self.entries = evidence.lifted, evidence.lifted.program, entries

    @cached_property
    def smooth(self) -> Smooth:
        return Smooth(self.lifted, np.where(self.program.is_whole, np.round(self.entries), np.nan))

    @cached_property
    def ends(self) -> Array:
        """Each constraint's limit in balls. That of 3x ≥ 1 is no double."""
        smooth, sums = self.smooth, self.program.rows
        found, rows = ar.balls(smooth.ends), smooth.rows_of_constraints()
        factors = sums.coefficients[sums.starts[rows]]
        for limits in (self.program.low[rows], self.program.high[rows]):
            is_rounded = smooth.is_bound & (np.abs(factors) != 1) & (limits / factors == smooth.ends)
            found[is_rounded] = ar.midpoints(ar.balls(limits[is_rounded]) / factors[is_rounded])
        return found

    def _cut_off(self, point: Point, jacobian: linear.Matrix) -> Array:
        """Return for each unknown the size at which a decay was cut off to 0, which breaks an equality. Else 0."""
        smooth, own = self.smooth, np.abs(point.unknowns)
        magnitudes = abs(jacobian[smooth.equalities])
        is_cut = np.abs(point.values[1:][smooth.equalities]) > _CUT * (
            magnitudes @ own + np.abs(smooth.ends[smooth.equalities])
        )
        largest = Sizes(self.program, point.entries).largest[smooth.columns]
        return largest * np.max(finite(own / largest)[is_cut @ magnitudes > 0], initial=0)

    def refined(self, start: Array, is_held: Array, tight_rows: Array, may_decay: bool = False) -> Array:
        """Return entries, in balls, that meet the equalities, the ``tight_rows``, and each inequality found broken.

        Each entry moves in proportion to its size. The zeros after a decay take the size at which it was cut off.
        """
        smooth, program = self.smooth, self.program
        point = smooth.at(start[smooth.columns])
        slopes, natural = smooth.slopes(point, is_lenient=True), smooth.natural_sizes(point, least_share=0)
        jacobian, scales = slopes.rows[1:], Scales.of(smooth, slopes, natural).constraints
        unknowns, cut = point.unknowns, self._cut_off(point, jacobian) if may_decay else np.zeros(len(natural))
        moves = np.maximum(np.abs(unknowns), cut)
        moves = np.where(moves > 0, moves, natural) * ~is_held[smooth.columns]
        sizes, places = np.minimum(natural, 1), np.arange(len(smooth.sources))
        is_scalar = places < smooth.inequalities.stop
        is_equality = (places < smooth.equalities.stop) | (is_scalar & tight_rows[smooth.rows_of_constraints()])
        faces = list(_faces(smooth, finite(point.values[1:]), scales))
        margins = np.concatenate([np.zeros(0), *(face.margins for face in faces)])
        is_met, solve, last = is_equality.copy(), None, np.inf
        entries, factors, ends = ar.balls(finite(point.entries)), ar.balls(smooth.factors), self.ends
        is_on_bound = smooth.is_bound & (point.values[1:] == 0)
        entries[smooth.sources[is_on_bound] - len(program.low)] = ends[is_on_bound]
        kept = smooth.kept | ~program.entries_in(np.arange(len(program.low)) > 0)
        for _ in range(_MOST_STEPS):
            found = program.enclose(entries, kept)
            values = factors * (np.append(found.rows, found.entries)[smooth.sources] - ends)
            lack = finite(ar.doubles(values))
            own = np.where(np.logical_and(cut, unknowns), np.clip(np.abs(unknowns), SMALLEST, sizes), sizes)
            wanted = _MARGIN * NEGLIGIBLE * (abs(jacobian) @ own)
            is_broken = is_scalar & np.where(is_equality, np.abs(lack) > wanted, lack < -wanted)
            measured = np.concatenate([np.zeros(0), *(face.measure(values[face.places]) for face in faces)])
            on_faces = finite(ar.doubles(measured - _CONE_MARGIN * margins))
            is_inside = (np.abs(on_faces) <= _MARGIN * _CONE_MARGIN * np.max(margins, initial=0)).all()
            if not is_broken.any() and is_inside:
                break
            if solve is None or (is_broken & ~is_met).any():
                is_met, last = is_met | is_broken, np.inf
                parts = [[jacobian[is_met]], *([[_on_faces(faces, jacobian)]] if faces else [])]
                solve = linear.least_norm(linear.scaled_columns(linear.blocks(parts), moves))
            error = np.max(np.abs(lack / scales)[is_broken], initial=0) + np.abs(on_faces).sum() / (margins.sum() or 1)
            if solve is None or error > last / 2:
                break
            change, last = moves * solve(np.append(lack[is_met], on_faces)), error
            entries[smooth.columns], unknowns = entries[smooth.columns] - change, unknowns - change
        return entries


def _rounded(entries: Array, digits: int) -> Array:
    unit = 10 ** (np.floor(np.log10(np.abs(entries))) - digits + 1)
    return finite(np.where(unit < 1, np.round(entries / unit) / np.round(1 / unit), np.round(entries / unit) * unit))


def _on_bounds(local: Local, sizes: Array) -> Array:
    """Put on its bound, or on 0, each unknown that was heading there."""
    smooth, entries = local.smooth, local.point.entries.copy()
    if not local.is_converged:
        entries[smooth.is_unknown & (np.abs(entries) <= _ON_ITS_BOUND * sizes)] = 0
    columns = smooth.sources[smooth.is_bound] - len(smooth.program.low)
    is_near = local.point.values[1:][smooth.is_bound] <= _ON_ITS_BOUND * sizes[columns]
    is_held = local.multipliers[smooth.is_bound] != 0 if local.is_converged else is_near
    entries[columns[is_held]] = smooth.ends[smooth.is_bound][is_held]
    return np.where(smooth.is_unknown, np.clip(entries, *smooth.limits), entries)


def _is_ill_posed(local: Local) -> bool:
    """Return whether a breach as small as rounding could gain much, as it does where constraints only touch."""
    smooth = local.smooth
    scales = Scales.of(smooth, smooth.slopes(local.point, is_lenient=True), np.abs(local.point.unknowns))
    gain = ROUNDING * np.abs(local.multipliers) @ scales.constraints
    return bool(gain > BRANCHING_ACCURACY * max(scales.objective, abs(local.point.values[0])))


def offer(evidence: Evidence, local: Local, sizes: Array | None, is_tight: bool = False) -> Witness | None:
    """Offer a point of the program with its epigraphs, as exactly feasible as it can be made.

    Args:
        sizes: each entry's expected size, unless the point has converged.
        is_tight: meet the inequalities that bind with equality, so that the objective is right far beyond rounding.
    """
    start = _on_bounds(local, np.zeros(local.smooth.program.width) if sizes is None else sizes)
    repair, is_held = _Repair(evidence, start), (start == local.smooth.limits).any(axis=0)
    no_rows, refined = np.zeros(len(repair.program.low), bool), []

    def candidates() -> Iterator[Array]:
        # Many equalities never hold in doubles, and the steps that meet them would break each binding row in turn.
        is_chain = local.is_converged and local.smooth.equalities.stop > _FEW_EQUALITIES
        if is_tight or is_chain:
            yield repair.refined(start, is_held, local.smooth.row_weights(local.multipliers) != 0, is_chain)
        yield start
        refined.append(repair.refined(start, is_held, no_rows))
        yield refined[-1]
        if is_held.any():
            refined.append(repair.refined(local.point.entries, np.zeros(len(start), bool), no_rows))
            yield refined[-1]
        if local.is_converged:  # At a degenerate vertex, what is left of a 0 may break the rows that meet there.
            is_noise = np.abs(start) <= _ON_ITS_BOUND * np.maximum(
                Sizes(repair.program, start).largest, typical(repair.program)
            )
            yield repair.refined(np.where(is_noise, 0, start), is_held, no_rows)
        yield from (_rounded(start, digits) for digits in _DIGITS)

    strict = next(filter(None, (evidence.offer(entries, strict=True) for entries in candidates())), None)
    # Where a descent could not finish, constraints may only touch, and a breach then gains as much as its root.
    noise = (_ON_A_FACE if local.is_converged else _ON_A_FACE**0.5) * strict.sizes.rows[0] if strict else 0
    if strict and not strict.value > local.smooth.program.rows.times(local.point.entries)[0] + noise:
        return strict
    if _is_ill_posed(local):
        return strict
    return next(filter(None, map(evidence.offer, [start, *refined, local.point.entries])), strict)


def offer_entries(evidence: Evidence, smooth: Smooth, entries: Array, sizes: Array) -> Witness | None:
    """The same for any point, such as one on the way to an optimum."""
    local = Local(smooth, smooth.at(smooth.unknowns_of(entries)), np.zeros(len(smooth.sources)), False)
    return offer(evidence, local, sizes)
