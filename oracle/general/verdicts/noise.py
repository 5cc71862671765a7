"""Noise in an answer may take an entry of 0 over its bound, and so out of a function's domain."""

import numpy as np

from ..model.intervals import Array
from ..model.sizes import Sizes
from ..model.tolerances import NEARBY
from ..model.typical import typical

_NOISE = 1e-4  # of the tolerance, times the size of the variable


def without_noise(sizes: Sizes, tolerance: float, is_sure: bool) -> Array | None:
    """Return the entries to judge in place of an answer that is outside, or None. ``is_sure`` is that of its breach."""
    program, entries = sizes.program, sizes.entries
    inside, reach = np.clip(entries, *program.bounds()[0]), NEARBY * typical(program)
    size = np.minimum(np.where(inside == 0, sizes.largest, np.abs(inside)), reach)
    is_noise = np.abs(entries - inside) <= _NOISE * tolerance * size
    if (is_off := inside != entries).any() and (not is_sure or is_noise[is_off].all()):
        return inside
    # A variable that is all noise has no size of its own. It takes the least at which the model, at 0, would notice it.
    is_tiny = np.zeros(program.width, bool)
    is_tiny[program.variables] = ((sizes.own > 0) & (sizes.largest <= _NOISE * tolerance * reach))[program.variables]
    if not is_tiny.any() or np.clip(0, *program.bounds()[0])[is_tiny].any():
        return None
    zeroed = Sizes(program, program.evaluate(np.where(is_tiny, 0, entries))[0])
    least = np.full(program.width, np.inf)
    np.minimum.at(least, program.owners, np.where(zeroed.noticed > 0, zeroed.noticed, np.inf))
    least = least[program.owners][is_tiny]
    is_unnoticed = np.isfinite(least) & (sizes.own[is_tiny] <= _NOISE * tolerance * least)
    return zeroed.entries if is_unnoticed.all() else None
