"""Water-filling over OFDM subcarriers, SI units. Wrong: clip the all-on level, then rescale to the budget."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.integers(1, 8).flatmap(
    lambda n: st.fixed_dictionaries(dict(g=vector(n, 1e-14, 1e-8), B=st.floats(15e3, 10e6), P=st.floats(1e-3, 40)))
)


def model(g, B, P):
    p = cp.Variable(len(g), nonneg=True, name="p")
    return cp.Problem(cp.Maximize(B * cp.sum(cp.log(1 + cp.multiply(g, p) / (N0 * B))) / np.log(2)), [cp.sum(p) <= P])


def right_form(g, B, P):
    floor = N0 * B / g
    return np.maximum(np.min((P + np.cumsum(np.sort(floor))) / np.arange(1, len(g) + 1)) - floor, 0)


def wrong_form(g, B, P):
    p = np.maximum((P + np.sum(N0 * B / g)) / len(g) - N0 * B / g, 0)
    return p * P / p.sum()


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)


def model_in_shares(g, B, P):
    """Its objective, less constants, can be exactly 0 at the optimum."""
    x, s = cp.Variable(len(g), nonneg=True, name="x"), g * P / (N0 * B)
    return cp.Problem(
        cp.Maximize(cp.sum(cp.log(1 / (1 + s) + cp.multiply(s / (1 + s), x)) + np.log1p(s))), [cp.sum(x) <= 1]
    )


in_shares = Claim(inputs, model_in_shares, lambda g, B, P: right_form(g, B, P) / P)

EXPECTED = {"right": "pass", "wrong": "fail", "in_shares": "pass"}
