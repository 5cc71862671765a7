"""Two-user downlink NOMA, least power for two rates. Wrong: the weak user's noise term used for the strong user too."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.fixed_dictionaries(
    dict(g=vector(2, 1e-14, 1e-8).map(np.sort), R=vector(2, 1e5, 4e6), B=st.floats(1e6, 20e6))
)


def model(g, R, B):  # user 0 is the weak one
    p, sinr, noise = cp.Variable(2, nonneg=True, name="p"), 2 ** (R / B) - 1, N0 * B
    return cp.Problem(
        cp.Minimize(cp.sum(p)), [g[1] * p[1] >= sinr[1] * noise, g[0] * p[0] >= sinr[0] * (g[0] * p[1] + noise)]
    )


def right_form(g, R, B, strong=1):
    sinr = 2 ** (R / B) - 1
    p1 = sinr[1] * N0 * B / g[strong]
    return np.array([sinr[0] * (p1 + N0 * B / g[0]), p1])


def wrong_form(g, R, B):
    return right_form(g, R, B, strong=0)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
