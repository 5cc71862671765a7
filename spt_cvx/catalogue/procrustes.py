"""The orthogonal matrix that best maps one set of points to another.

    minimise    sum_squares(Q A - B)
    subject to  Q^T Q = I

    Q = L R^T, where L S R^T is the singular value decomposition of B A^T

The matrices A and B hold m points in n dimensions as columns, in any one unit. Q is an n by n matrix, and I the
identity. The feasible set has two parts, the rotations and the reflections, and each holds a local minimum.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(A=Range(-10, 10, ("n", "m")), B=Range(-10, 10, ("n", "m")), sizes={"n": (2, 3), "m": (3, 5)})


def model(A: Array, B: Array) -> cp.Problem:
    Q = cp.Variable((len(A), len(A)), name="Q")
    orthogonal = Q.T @ Q - np.eye(len(A)) == 0
    return cp.Problem(cp.Minimize(cp.sum_squares(Q @ A - B)), [orthogonal.set_label("orthogonal")])


@checked(INPUTS)
def procrustes(A: Array, B: Array) -> Array:
    """Return Q, shape (n, n)."""
    left, _, right = np.linalg.svd(B @ A.T)
    return left @ right


def rotations_only(A: Array, B: Array) -> Array:
    """Takes the best rotation, which is only a local minimum where a reflection fits better."""
    left, _, right = np.linalg.svd(B @ A.T)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right


ENTRY = Entry("Proximal maps", Claim(INPUTS, model, procrustes), rotations_only)
