"""Guess the curve along which a descent ran off."""

from collections.abc import Iterator

import numpy as np

from ..certificates.unbounded import Curve
from ..model.intervals import Array
from ..model.sizes import finite
from ..model.typical import typical
from . import linear
from .newton import Local

_SHARES = (1e-6, 1e-12, 1e-2)  # A ray is tried without the entries that grew less than each share of the most.
_RAN_OFF = 1e4  # A variable that has grown or shrunk by this factor is on its way out.
_FLAT = 1e-5  # A row that moves by less than this share of its terms is meant to stay where it is.


def _straightened(local: Local, direction: Array) -> Array:
    """Change a direction as little as possible, so that the sums that it hardly moves do not move at all."""
    program = local.smooth.program
    for _ in range(2):
        found = []
        for sums in (program.rows, *(layer.sums for layer in program.layers)):
            sizes = sums.absolute_times(np.abs(direction))
            is_flat = (np.abs(sums.times(direction)) <= _FLAT * sizes) & (sizes > 0)
            found.append([(sums.dense if local.smooth.is_dense else sums.matrix)[is_flat]])
        flat = linear.blocks(found)
        if (solve := linear.least_norm(linear.scaled_columns(flat, np.abs(direction)))) is None:
            break
        direction = direction - np.abs(direction) * solve(flat @ direction)
    return direction


def curves(local: Local, base: Array) -> Iterator[Curve]:
    """Yield rays from a witness's entries, and then curves on which each variable is a power of one parameter."""
    program, trail = local.smooth.program, local.trail
    if len(trail) < 3:
        return
    is_variable = np.isin(np.arange(program.width), program.variables[program.variables < len(base)])
    first, last = (finite(one) * is_variable for one in (trail[0], local.point.entries))
    sizes = np.where(first != 0, np.abs(first), typical(program))
    growths = np.abs(last - first) / sizes
    for share in _SHARES:
        if growths.max() > _RAN_OFF:
            direction = _straightened(local, np.where(growths > share * growths.max(), last - first, 0) / growths.max())
            yield Curve(base, [(direction[: len(base)], 1)])
    rates = finite(np.log(np.abs(last) / sizes))
    is_moving = np.abs(rates) > np.log(_RAN_OFF)
    if not is_moving.any():
        return
    for unit in (1, 2):
        powers = np.where(is_moving, np.round(unit * rates / np.abs(rates[is_moving]).min()), 0)[: len(base)]
        for start in (np.sign(last) * sizes, last):
            directions = [
                (np.where(powers == power, start[: len(base)], 0), int(power)) for power in np.unique(powers) if power
            ]
            yield Curve(np.where(powers == 0, base, 0.0), directions)
