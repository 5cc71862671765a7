"""Two links that interfere: the powers with the best sum rate.

    maximise    sum(log2(1 + own[k] p[k] / (noise + cross[k] p[1 - k])))
    subject to  0 <= p <= peak

    p = the best of (peak, 0), (0, peak) and (peak, peak)

own[k] is the power gain of link k, and cross[k] the gain from the other transmitter to its receiver. noise, peak and
the powers p are in W. The problem is not convex, and each of the three corners can be a local optimum.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(own=Range(1e-12, 1e-9, 2), cross=Range(1e-14, 1e-10, 2), noise=Range(1e-14, 1e-12), peak=Range(0.1, 2))


def model(own: Array, cross: Array, noise: float, peak: float) -> cp.Problem:
    p = cp.Variable(2, nonneg=True, name="p")
    rates = [cp.log(1 + own[k] * p[k] / (noise + cross[k] * p[1 - k])) / LN2 for k in (0, 1)]
    return cp.Problem(cp.Maximize(rates[0] + rates[1]), [(p <= peak).set_label("peak")])


@checked(INPUTS)
def two_links(own: Array, cross: Array, noise: float, peak: float) -> Array:
    """Return the two powers in W, shape (2,)."""
    corners = peak * np.array([[1.0, 0], [0, 1], [1, 1]])
    return max(corners, key=lambda p: np.log1p(own * p / (noise + cross * p[::-1])).sum())


def first_local_optimum(own: Array, cross: Array, noise: float, peak: float) -> Array:
    """Keeps both links on whenever a little less power for either would lower the sum rate."""
    disturbance = noise + cross * peak
    total = disturbance + own * peak
    slopes = own / total - (cross / disturbance - cross / total)[::-1]
    return np.full(2, peak) if np.all(slopes > 0) else two_links(own, cross, noise, peak)


ENTRY = Entry("Power control", Claim(INPUTS, model, two_links), first_local_optimum)
