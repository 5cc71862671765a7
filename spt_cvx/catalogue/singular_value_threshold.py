"""Singular value thresholding: the proximal map of the nuclear norm.

    minimise    tau sum(singular values of Y) + sum((Y - X)^2) / 2

    Y = U diag(max(s - tau, 0)) V', where X = U diag(s) V'

The real matrix X, its image Y and the step tau share any one unit, and ' is the transpose.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(X=Range(-10, 10, ("m", "n")), tau=Range(1e-3, 10), sizes={"m": (1, 3), "n": (1, 3)})


def model(X: Array, tau: float) -> cp.Problem:
    Y = cp.Variable(X.shape, name="Y")
    return cp.Problem(cp.Minimize(tau * cp.normNuc(Y) + cp.sum_squares(Y - X) / 2))


@checked(INPUTS)
def singular_value_threshold(X: Array, tau: float) -> Array:
    """Return Y, shape (m, n)."""
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    return (U * np.maximum(s - tau, 0)) @ Vt


def hard_threshold(X: Array, tau: float) -> Array:
    """Drops the singular values below tau, but does not shrink the others."""
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    return (U * s * (s > tau)) @ Vt


ENTRY = Entry(
    "Proximal maps",
    Claim(INPUTS, model, singular_value_threshold),
    hard_threshold,
    source="PyProximal 0.13.0, https://github.com/PyLops/pyproximal, proximal/Nuclear.py.",
)
