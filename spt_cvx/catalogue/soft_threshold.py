"""Soft thresholding: the proximal map of the 1-norm, for complex entries.

    minimise    tau sum(|y|) + sum(|y - x|^2) / 2

    y = x max(|x| - tau, 0) / |x|

The point x, its image y and the step tau share any one unit.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(x=Range(1e-6, 100, "n", complex=True), tau=Range(1e-6, 100), sizes={"n": (1, 5)})


def model(x: Array, tau: float) -> cp.Problem:
    y = cp.Variable(len(x), complex=True, name="y")
    return cp.Problem(cp.Minimize(tau * cp.sum(cp.abs(y)) + cp.sum_squares(y - x) / 2))


@checked(INPUTS)
def soft_threshold(x: Array, tau: float) -> Array:
    """Return the complex y, shape (n,)."""
    return np.sign(x) * np.maximum(abs(x) - tau, 0)


def parts_apart(x: Array, tau: float) -> Array:
    """Shrinks the real and imaginary parts each by itself."""
    return soft_threshold(x.real, tau) + 1j * soft_threshold(x.imag, tau)


ENTRY = Entry(
    "Proximal maps",
    Claim(INPUTS, model, soft_threshold),
    parts_apart,
    source="PyProximal 0.13.0, https://github.com/PyLops/pyproximal, proximal/L1.py.",
)
