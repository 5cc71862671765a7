"""The nearest point of a simplex.

    minimise    sum((y - x)^2)
    subject to  sum(y) = total,  y >= 0

    y = max(x - shift, 0), with the shift that makes the sum right

The point x, its image y and total share any one unit.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array, pour
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(x=Range(-100, 100, "n"), total=Range(1e-3, 100), sizes={"n": (1, 8)})


def model(x: Array, total: float) -> cp.Problem:
    y = cp.Variable(len(x), nonneg=True, name="y")
    return cp.Problem(cp.Minimize(cp.sum_squares(y - x)), [(cp.sum(y) == total).set_label("total")])


@checked(INPUTS)
def simplex_projection(x: Array, total: float) -> Array:
    """Return y, shape (n,)."""
    return pour(-x, total)


def clipped_first(x: Array, total: float) -> Array:
    """Sets the negative entries to 0 before it projects."""
    return simplex_projection(np.maximum(x, 0), total)


ENTRY = Entry(
    "Proximal maps",
    Claim(INPUTS, model, simplex_projection),
    clipped_first,
    source="PyProximal 0.13.0, https://github.com/PyLops/pyproximal, projection/Simplex.py, which states the problem "
    "and finds the shift by bisection.",
)
