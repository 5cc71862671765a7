"""Weights that balance classes, where the least divergence can be 0. Wrong: half the cap."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

inputs = st.lists(st.integers(1, 5000), min_size=2, max_size=5).map(lambda c: np.array(c, float))


def model(count):
    x, y = cp.Variable(len(count), name="x"), cp.Variable(len(count), name="y")
    goal = np.full(len(count), count.max())
    return cp.Problem(cp.Minimize(cp.sum(cp.kl_div(y, goal))), [cp.multiply(count, x) == y, x >= 1, x <= 100])


def formula(count, cap=100):
    x = np.minimum(count.max() / count, cap)
    return {"x": x, "y": count * x}


right, wrong = Claim(inputs, model, formula), Claim(inputs, model, lambda count: formula(count, 50))
well_scaled = Claim(st.lists(st.floats(0.5, 2), min_size=2, max_size=5).map(np.array), model, formula)
EXPECTED = {"right": "pass", "wrong": "fail", "well_scaled": "pass"}
