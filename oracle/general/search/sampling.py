"""Many points that look feasible: local optima, and random walks from them to the edge of the feasible set."""

import numpy as np
from scipy.linalg import null_space

from ..certificates.evidence import Evidence
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import finite
from ..model.tolerances import ROUNDING
from . import repair
from .local import Descent, padded

_STARTS = 4
_WALKS, _HALVINGS = 4, 24
_ON_AN_EQUALITY = ROUNDING / 4  # of a row's terms, so that the checker accepts the point


def violations(program: Program, points: Array) -> tuple[Array, Array]:
    """Return the objective, and the worst breach as a share of its row, at points of shape (entries, points)."""
    entries = program.evaluate(points)[0]
    rows = program.rows.times(entries)
    sizes = program.rows.absolute_times(np.abs(finite(entries))) + finite(np.abs(program.low))[:, None] + 1e-300
    lack = np.maximum(program.low[:, None] - rows, rows - program.high[:, None]) / sizes
    lack[0] = np.where(np.isfinite(rows[0]), -np.inf, np.inf)
    for cones in program.cones:
        shifted = (rows - program.low[:, None])[cones.rows]
        least = cones.least(shifted.reshape(len(shifted), -1)).reshape(shifted.shape[1:])
        lack[cones.rows] = -least / sizes[cones.rows].max(axis=0)
    return rows[0], np.nan_to_num(lack, nan=np.inf, posinf=np.inf).max(axis=0)


def seeds(evidence: Evidence, random: np.random.Generator) -> None:
    """Offer local optima from random starts, and points on the way to them."""
    descent, program = Descent(evidence.lifted), evidence.program
    is_constraint = evidence.lifted.program.rows_from("constraint")
    # A walk cannot follow a curved equality, so such a model needs more points from descents.
    is_curved = any(
        block.kind == "==" and not all(map(program.graph.is_affine, block.forms)) for block in program.graph.blocks
    )
    for _ in range(_STARTS):
        start = descent.random_start(random)
        if is_curved and (inside := Descent(evidence.lifted, eased=is_constraint).from_afar(start)):
            repair.offer_entries(evidence, descent.smooth_at(inside.point.entries), inside.point.entries, descent.sizes)
        if local := descent.from_afar(start, start if program.graph.whole else None):
            for entries in (local.point.entries, *local.trail[len(local.trail) // 3 :][:1]):
                repair.offer_entries(evidence, local.smooth, entries, descent.sizes)


def walk(evidence: Evidence, count: int, random: np.random.Generator) -> Array:
    """Hit and run from the witnesses. Return entries of shape (entries, points), half of them on the edge."""
    program, variables = evidence.program, evidence.program.variables
    known = np.array([witness.sizes.entries for witness in evidence.witnesses]).T
    sizes = np.maximum(Descent(evidence.lifted).sizes[: program.width], np.abs(known).max(axis=1))[variables]
    equalities = program.rows.matrix[program.low == program.high][:, variables].toarray() * sizes
    free = np.flatnonzero(~program.is_whole[variables])
    scales = np.abs(equalities).max(axis=1, initial=1e-300)[:, None]
    basis = null_space(equalities[:, free] / scales) if len(equalities) and len(free) else None
    inside = edge = known[:, random.integers(known.shape[1], size=count)]

    def holds(points: Array) -> Array:
        return violations(program, points)[1] <= (_ON_AN_EQUALITY if len(equalities) else 0)

    for round_ in range(_WALKS):
        steps = np.zeros((len(variables), count))
        steps[free] = random.normal(size=(len(free), count)) * (random.random((len(free), count)) < 0.7)
        if basis is not None:
            steps[free] = basis @ (basis.T @ steps[free])
        directions = np.zeros(inside.shape)
        directions[variables] = 2 * sizes[:, None] * steps
        if round_ == 0:  # From a corner, hardly any random direction leads inside.
            directions = np.roll(inside, 1, axis=1) - inside + 0.01 * directions * (random.random(count) < 0.5)
            directions[program.is_whole] = 0
        low, high = holds(inside + directions).astype(float), np.ones(count)
        for _ in range(_HALVINGS):
            is_inside = holds(inside + (middle := (low + high) / 2) * directions)
            low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
        edge, moved = inside + low * directions, inside + low * random.random(count) * directions
        inside = np.where(holds(moved), moved, inside)
    return np.array([padded(program, one) for one in np.hstack([known, inside[:, ::2], edge[:, 1::2]]).T]).T
