"""Single-link energy efficiency, written as a ratio. Wrong: amplifier efficiency left out."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.special import lambertw

from spt_cvx import Claim
from tests.formulas._common import N0

inputs = st.fixed_dictionaries(
    dict(
        g=st.floats(1e-14, 1e-8),
        B=st.floats(180e3, 20e6),
        Pc=st.floats(0.01, 10),
        xi=st.floats(0.2, 0.6),
        P=st.floats(0.01, 40),
    )
)


def model(g, B, Pc, xi, P):
    p = cp.Variable(nonneg=True, name="p")
    return cp.Problem(cp.Maximize(B * cp.log(1 + g * p / (N0 * B)) / np.log(2) / (p / xi + Pc)), [p <= P])


def right_form(g, B, Pc, xi, P):
    a = g / (N0 * B)
    return min(np.expm1(1 + lambertw((a * xi * Pc - 1) / np.e).real) / a, P)


def wrong_form(g, B, Pc, xi, P):
    return right_form(g, B, Pc, 1, P)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
