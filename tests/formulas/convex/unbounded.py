"""A bandwidth with a price, by Lambert's W. Wrong: the model's sign flipped, so not convex or unbounded."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.special import lambertw

from spt_cvx import Claim

inputs = st.floats(0.1, 100)


def model(h, sign=1, sense=cp.Minimize):
    x = cp.Variable(nonneg=True, name="x")
    return cp.Problem(sense(sign * cp.rel_entr(x, x + h) / np.log(2) + x))


def formula(h):
    share = -lambertw(-0.5 / np.e).real
    return h * share / (1 - share)


right, flipped = Claim(inputs, model, formula), Claim(inputs, lambda h: model(h, -1), formula)
unbounded = Claim(inputs, lambda h: model(h, -1, cp.Maximize), formula)
EXPECTED = {"right": "pass", "flipped": "fail", "unbounded": "fail"}
