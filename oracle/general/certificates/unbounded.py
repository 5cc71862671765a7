"""A model is unbounded if feasible points improve its objective, undiminished, far beyond what a double holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.graph import CONSTANT
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import Sizes
from ..model.sums import Sums
from ..model.tolerances import NEGLIGIBLE, ROUNDING
from .witness import cone_margins

_OCTAVES = 2200  # Times 2 to this power, the least double is beyond the greatest.
_MOST_POWER = 8


class Curve(NamedTuple):
    """The points base + Σ direction·tᵏ, for whole powers k other than 0. A ray has the one power 1."""

    base: Array
    directions: Sequence[tuple[Array, int]]


def _rows_at(program: Program, curve: Curve, t: arb) -> Array:
    """Evaluate far out. A direction in doubles can follow an equality only to rounding, so rounding counts as 0."""
    entries = ar.midpoints(curve.base)
    entries[CONSTANT] = arb(1)

    def evaluate(sums: Sums) -> Array:
        found = sums.times(entries)
        for direction, power in curve.directions:
            rates = sums.times(ar.balls(direction))
            is_rounding = abs(rates) <= ROUNDING * sums.absolute_times(ar.balls(np.abs(direction)))
            found = found + np.where(is_rounding, 0.0, rates) * t**power
        return found

    for layer in program.layers:
        entries[layer.indices] = layer.function.value(evaluate(layer.sums).reshape(-1, len(layer.indices)))
    return evaluate(program.rows)


def check_curve(program: Program, curve: Curve, sizes: Sizes) -> bool:
    """Return whether three ever farther points of the curve are feasible, and each step gains as much as the last."""
    is_variable = np.isin(np.arange(program.width), program.variables)
    powers = [int(power) for _, power in curve.directions]
    directions = [np.where(is_variable, ar.doubles(one), 0.0) for one, _ in curve.directions]
    # Directions of one power could cancel, and a base beyond the doubles could be farther out than the steps.
    if len(set(powers)) < len(powers) or not np.isfinite(ar.doubles(curve.base)[program.variables]).all():
        return False
    if not np.isfinite(directions).all():
        return False
    curve = Curve(curve.base, list(zip(directions, powers, strict=True)))
    if not all(0 < abs(power) <= _MOST_POWER for _, power in curve.directions):
        return False
    is_whole = all(entry.is_integer() for entry in ar.midpoints(curve.base)[program.is_whole])
    if not is_whole or any(power < 0 and one[program.is_whole].any() for one, power in curve.directions):
        return False
    room = NEGLIGIBLE * sizes.spread(np.minimum(sizes.natural, 1))
    margins, values = cone_margins(program, room), []
    is_lower, is_upper = np.isfinite(program.low) & ~program.in_cone, np.isfinite(program.high)
    with ar.precision(8 * _OCTAVES * max((abs(power) for _, power in curve.directions), default=1)):
        for step in (1, 2, 3):
            rows = _rows_at(program, curve, arb(2) ** (step * _OCTAVES))
            holds = [
                (rows + room)[is_lower] >= program.low[is_lower],
                (rows - room)[is_upper] <= program.high[is_upper],
            ]
            holds += [cones.hold((rows + margins)[cones.rows] - program.low[cones.rows]) for cones in program.cones]
            if not all(part.all() for part in holds):
                return False
            values.append(rows[0])
        first, second = values[0] - values[1], values[1] - values[2]
        return bool(first > 0 and 2 * second > first)
