"""Group thresholding: the proximal map of the Euclidean norm.

    minimise    tau norm(y) + norm(y - x)^2 / 2

    y = x (1 - tau / max(norm(x), tau))

The point x, its image y and the step tau share any one unit.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(x=Range(-100, 100, "n"), tau=Range(1e-3, 100), sizes={"n": (1, 6)})


def model(x: Array, tau: float) -> cp.Problem:
    y = cp.Variable(len(x), name="y")
    return cp.Problem(cp.Minimize(tau * cp.norm(y) + cp.sum_squares(y - x) / 2))


@checked(INPUTS)
def group_threshold(x: Array, tau: float) -> Array:
    """Return y, shape (n,)."""
    return x * (1 - tau / np.maximum(np.linalg.norm(x), tau))


def entry_by_entry(x: Array, tau: float) -> Array:
    """Shrinks each entry by itself, as for the 1-norm."""
    return x * (1 - tau / np.maximum(abs(x), tau))


ENTRY = Entry(
    "Proximal maps",
    Claim(INPUTS, model, group_threshold),
    entry_by_entry,
    source="PyProximal 0.13.0, https://github.com/PyLops/pyproximal, proximal/Euclidean.py.",
)
