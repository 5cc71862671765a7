"""The proximal map of the Huber function.

    minimise    tau sum(H(y)) + sum((y - x)^2) / 2
    H(y) = y^2 / (2 alpha) up to |y| = alpha, and |y| - alpha / 2 beyond

    y = x (1 - tau / max(|x|, alpha + tau))

The point x, its image y, the width alpha and the step tau share any one unit.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked, found_in
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(x=Range(-100, 100, "n"), alpha=Range(1e-3, 100), tau=Range(1e-3, 100), sizes={"n": (1, 5)})


def model(x: Array, alpha: float, tau: float) -> cp.Problem:
    y = cp.Variable(len(x), name="y")
    return cp.Problem(cp.Minimize(tau * cp.sum(cp.huber(y, alpha)) / (2 * alpha) + cp.sum_squares(y - x) / 2))


@checked(INPUTS)
def huber_prox(x: Array, alpha: float, tau: float) -> Array:
    """Return y, shape (n,)."""
    return np.where(abs(x) > alpha + tau, x - tau * np.sign(x), x * alpha / (alpha + tau))


@found_in(
    "Found in PyProximal 0.13.0, Huber.prox, and not corrected in that release: "
    "x = 1.5 and alpha = tau = 1 give 0.5, not 0.75."
)
def branch_at_alpha(x: Array, alpha: float, tau: float) -> Array:
    """Changes branch at |x| = alpha, in place of alpha + tau."""
    return np.where(abs(x) > alpha, np.sign(x) * np.maximum(abs(x) - tau, 0), x * alpha / (alpha + tau))


ENTRY = Entry(
    "Proximal maps",
    Claim(INPUTS, model, huber_prox),
    branch_at_alpha,
    source="PyProximal 0.13.0, https://github.com/PyLops/pyproximal, proximal/Huber.py, which has this formula in a "
    "comment.",
)
