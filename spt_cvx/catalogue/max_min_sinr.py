"""The powers that maximise the lowest SINR, as a geometric program.

    minimise    max((cross @ p + noise) / (direct p))
    subject to  sum(p) <= budget,  p > 0

    p is the Perron vector of the matrix (cross[i, j] + noise / budget) / direct[i], scaled to the budget

Each link has the power gain direct and a power p. cross[i, j] is the gain from transmitter j to receiver i, and its
diagonal is taken as 0. p, noise and budget are in W, and @ is the matrix product.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    direct=Range(1e-11, 1e-8, "n"),
    cross=Range(1e-14, 1e-11, ("n", "n")),
    noise=Range(1e-15, 1e-12),
    budget=Range(1e-3, 40),
    sizes={"n": (1, 4)},
)


def model(direct: Array, cross: Array, noise: float, budget: float) -> cp.Problem:
    p, links = cp.Variable(len(direct), pos=True, name="p"), range(len(direct))
    inverse_sinr = [sum((cross[i, j] * p[j] for j in links if j != i), noise) / (direct[i] * p[i]) for i in links]
    return cp.Problem(cp.Minimize(cp.max(cp.hstack(inverse_sinr))), [(cp.sum(p) <= budget).set_label("budget")])


@checked(INPUTS)
def max_min_sinr(direct: Array, cross: Array, noise: float, budget: float) -> Array:
    """Return each link's power in W, shape (n,)."""
    coupling = (cross - np.diag(cross.diagonal()) + noise / budget) / direct[:, None]
    values, vectors = np.linalg.eig(coupling)
    p = coupling @ abs(vectors[:, values.real.argmax()])  # One more product restores the digits of small entries.
    return budget * p / p.sum()


def transposed(direct: Array, cross: Array, noise: float, budget: float) -> Array:
    """Swaps transmitters and receivers in cross."""
    return max_min_sinr(direct, cross.T, noise, budget)


ENTRY = Entry("Power control", Claim(INPUTS, model, max_min_sinr), transposed)
