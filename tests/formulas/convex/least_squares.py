"""The solution of a A x = a b does not depend on a, and has the value 0. Wrong: zeros, or small errors."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

inputs = st.fixed_dictionaries({"seed": st.integers(0, 1000), "a": st.floats(1e-10, 1)})


def data(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(4, 4)), rng.normal(size=4)


def model(seed, a, loss=cp.sum_squares):
    (matrix, b), x = data(seed), cp.Variable(4, name="x")
    return cp.Problem(cp.Minimize(loss(a * matrix @ x - a * b)))


def exact(seed, a):
    return np.linalg.solve(*data(seed))


right, zeros = Claim(inputs, model, exact), Claim(inputs, model, lambda seed, a: np.zeros(4))
one_percent = Claim(inputs, model, lambda **e: 1.01 * exact(**e))
small_error = Claim(inputs, model, lambda **e: 1.002 * exact(**e))
EXPECTED = {"right": "pass", "zeros": "fail", "one_percent": "fail", "small_error": "fail"}
