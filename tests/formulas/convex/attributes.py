"""A variable's declared attributes are constraints, however many it has."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

inputs = st.floats(0.1, 10)


def weights(c):
    w = cp.Variable((2, 2), name="w", symmetric=True, nonneg=True)
    return cp.Problem(cp.Maximize(w[0, 1] + w[1, 0]), [cp.sum(w) <= c])


symmetric = Claim(inputs, weights, lambda c: np.array([[0, c / 2], [c / 2, 0]]))
lopsided = Claim(inputs, weights, lambda c: np.array([[0, c], [0, 0]]))
diagonal = Claim(
    inputs,
    lambda a: cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable((2, 2), diag=True) - a))),
    lambda a: a * np.eye(2),
)
EXPECTED = {"symmetric": "pass", "lopsided": "fail", "diagonal": "pass"}
