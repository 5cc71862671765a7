"""Two small claims: the soft threshold, and the text of a file that holds a wrong one."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx.verification import Claim

CLAIM = """
import cvxpy as cp
from hypothesis import strategies as st
from spt_cvx.verification import Claim

model = lambda a: cp.Problem(cp.Minimize(cp.square(cp.Variable() - a)))
claim = Claim(st.floats(-9, 9), model, lambda a: max(a, 0))
"""

VECTORS = st.lists(st.floats(-10, 10), min_size=1, max_size=5).map(np.array)


def lasso(v, weight):
    x = cp.Variable(len(v))
    return cp.Problem(cp.Minimize(cp.sum_squares(x - v) / 2 + weight * cp.norm1(x)))


def soft_threshold(v, weight):
    return np.sign(v) * np.maximum(abs(v) - weight, 0)


def lasso_claim(closed_form):
    return Claim(st.tuples(VECTORS, st.floats(0, 5)), lasso, closed_form)
