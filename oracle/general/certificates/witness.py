"""A witness: a point at which the objective is finite and the constraints hold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import arb

from ..model.intervals import Array
from ..model.program import Enclosure, Program
from ..model.sizes import Sizes
from ..model.tolerances import EDGE, NEGLIGIBLE, ROUNDING


@dataclass(frozen=True)
class Witness:
    """A checked point.

    Attributes:
        value: an upper bound on row 0, the objective without its constant.
        is_strict: whether it meets the constraints exactly, or to ``NEGLIGIBLE``. If not, it does to ``ROUNDING``,
            which is all there is where rounding has made redundant equalities conflict, or constraints miss each other.
        program: the program, with its limits widened just enough to let this point in.
    """

    point: Enclosure
    sizes: Sizes
    value: arb
    is_strict: bool
    program: Program


def cone_margins(program: Program, room: Array) -> Array:
    """Return what to add to each cone's diagonal, given the room that each row may take."""
    found = np.zeros(len(room))
    for cones in program.cones:
        found[cones.rows] = cones.identity[:, None] * cones.scales(room[cones.rows])
    return found


def _cones_hold(program: Program, point: Enclosure, margins: Array) -> bool:
    return all(
        cones.hold(point.rows[cones.rows] - program.low[cones.rows] + margins[cones.rows]).all()
        for cones in program.cones
    )


def check_witness(
    program: Program, point: Enclosure, sizes: Sizes, reach: Callable[[], Array] | None
) -> Witness | None:
    """Accept a point, or return None.

    A breach is measured against what moving the variables does to its row. Far out that would excuse anything, so no
    variable counts for more than 1 in a strict witness, or for more than ``reach`` in another. None asks for strict.
    """
    if not point.rows[0].is_finite() or not all(entry.is_integer() for entry in point.entries[program.is_whole]):
        return None
    below, above = point.shortfalls(program)
    lack, value = np.maximum(below.high, above.high), point.rows[0].upper()
    if (lack <= 0).all() and not program.cones:
        return Witness(point, sizes, value, True, program)
    room = NEGLIGIBLE * sizes.spread(np.minimum(sizes.natural, 1))
    if (lack <= room).all() and _cones_hold(program, point, cone_margins(program, room)):
        return Witness(point, sizes, value, True, program)
    # Next to a pole, rounding decides between any finite value and none.
    if reach is None or (program.is_open & (below.high > -EDGE * sizes.limits)).any():
        return None
    room = ROUNDING * sizes.spread(np.minimum(sizes.natural, reach()))
    margins = cone_margins(program, room)
    if not ((lack <= room).all() and _cones_hold(program, point, margins)):
        return None
    down = np.maximum(below.high, margins)
    low = np.where(down > 0.0, np.nextafter(program.low - down, -np.inf), program.low)
    high = np.where(above.high > 0.0, np.nextafter(program.high + above.high, np.inf), program.high)
    return Witness(point, sizes, value, False, program.within(low, high))
