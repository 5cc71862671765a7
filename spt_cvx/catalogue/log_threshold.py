"""The proximal map of a logarithmic penalty.

    minimise    weight ln(delta + |x|) + (x - v)^2 / 2

    x = whichever of 0 and root costs less
    root = max((v - delta + sqrt((v + delta)^2 - 4 weight)) / 2, 0), or 0 if that is not real

v >= 0 is the point to shrink. weight scales the penalty, and delta is the size below which it is nearly linear. The
problem is not convex, and both candidates can be local minima.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(v=Range(0.5, 5), weight=Range(0.1, 4), delta=Range(1e-3, 1))


def model(v: float, weight: float, delta: float) -> cp.Problem:
    x = cp.Variable(name="x")
    return cp.Problem(cp.Minimize(weight * cp.log(delta + cp.abs(x)) + (x - v) ** 2 / 2))


@checked(INPUTS)
def log_threshold(v: float, weight: float, delta: float) -> float:
    """Return x, in the unit of v."""
    return min(0.0, always_the_root(v, weight, delta), key=lambda x: weight * np.log(delta + x) + (x - v) ** 2 / 2)


def always_the_root(v: float, weight: float, delta: float) -> float:
    """Takes the root whenever it is real, though it may be only a local minimum."""
    discriminant = (v + delta) ** 2 - 4 * weight
    return max((v - delta + np.sqrt(discriminant)) / 2, 0.0) if discriminant >= 0 else 0.0


ENTRY = Entry("Proximal maps", Claim(INPUTS, model, log_threshold), always_the_root)
