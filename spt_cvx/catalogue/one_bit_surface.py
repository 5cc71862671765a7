"""A reflecting surface whose elements can only keep or flip a path's sign.

    maximise    |direct + sum((1 - 2 flip) paths)|^2
    subject to  each flip is 0 or 1

    flip = 1 where a path points away from the angle t, for the best t

direct and paths are the complex amplitude gains of the direct path and of the path through each element. flip changes
only where t passes a right angle to a path, so one t from each of those 2n arcs is enough.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(direct=Range(1e-7, 1e-5, complex=True), paths=Range(1e-6, 1e-5, "n", complex=True), sizes={"n": (1, 4)})


def model(direct: complex, paths: Array) -> cp.Problem:
    flip = cp.Variable(len(paths), boolean=True, name="flip")
    return cp.Problem(cp.Maximize(cp.abs(direct + paths @ (1 - 2 * flip)) ** 2))


@checked(INPUTS)
def one_bit_surface(direct: complex, paths: Array) -> Array:
    """Return 1 for each element that flips its path and 0 for the others, shape (n,)."""
    ends = np.sort(np.angle([*(1j * paths), *(-1j * paths)]))
    middles = (ends + np.append(ends[1:], ends[0] + 2 * np.pi)) / 2
    return max((_facing(t, paths) for t in middles), key=lambda flip: abs(direct + paths @ (1 - 2 * flip)))


def _facing(angle: float, paths: Array) -> Array:
    return np.where(np.cos(np.angle(paths) - angle) < 0, 1.0, 0.0)


def rounded_phases(direct: complex, paths: Array) -> Array:
    """Rounds each of the best continuous phases, which align the paths with the direct one, to 0 or a half turn."""
    return _facing(float(np.angle(direct)), paths)


ENTRY = Entry("Beamforming", Claim(INPUTS, model, one_bit_surface), rounded_phases)
