"""FDMA: least total power for each user's rate, over bandwidth and power. Wrong: bandwidth in proportion to rate."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import lambertw

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.integers(1, 6).flatmap(
    lambda n: st.fixed_dictionaries(dict(g=vector(n, 1e-14, 1e-8), R=vector(n, 1e5, 5e6), B=st.floats(5e6, 20e6)))
)


def model(g, R, B):
    b, p = cp.Variable(len(g), nonneg=True, name="b"), cp.Variable(len(g), nonneg=True, name="p")
    rate = -cp.rel_entr(b, b + cp.multiply(g, p) / N0) / np.log(2)
    return cp.Problem(cp.Minimize(cp.sum(p)), [rate >= R, cp.sum(b) <= B])


def with_power(b, g, R):
    return {"b": b, "p": N0 * b / g * np.expm1(R * np.log(2) / b)}


def right_form(g, R, B):
    def at(x):
        return R * np.log(2) / (1 + lambertw((np.exp(x) * g / g.min() - 1) / np.e).real)

    return with_power(at(brentq(lambda x: at(x).sum() - B, -20, 60, xtol=1e-14)), g, R)


def wrong_form(g, R, B):
    return with_power(B * R / R.sum(), g, R)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
