"""The square-root rule for sharing a server.

    minimise    sum(weight cycles / f)
    subject to  sum(f) <= F

    f = F sqrt(weight cycles) / sum(sqrt(weight cycles))

Each task has a weight, needs cycles of a processor, and gets f Hz of the server's F Hz.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    cycles=Range(1e6, 1e10, "n"), weight=Range(0.1, 1, "n"), F=Range("1 GHz", "100 GHz"), sizes={"n": (1, 8)}
)


def model(cycles: Array, weight: Array, F: float) -> cp.Problem:
    f = cp.Variable(len(cycles), nonneg=True, name="f")
    return cp.Problem(cp.Minimize(weight @ (cycles / f)), [(cp.sum(f) <= F).set_label("server")])


@checked(INPUTS)
def server_sharing(cycles: Array, weight: Array, F: float) -> Array:
    """Return each task's speed in Hz, shape (n,)."""
    return F * np.sqrt(weight * cycles) / np.sqrt(weight * cycles).sum()


def no_square_root(cycles: Array, weight: Array, F: float) -> Array:
    """Shares the server in proportion to the weighted cycles."""
    return F * weight * cycles / (weight @ cycles)


ENTRY = Entry("Offloading", Claim(INPUTS, model, server_sharing), no_square_root)
