"""SINR-target power control as an LP (Foschini-Miljanic), with infeasible cases. Wrong: gain matrix transposed."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim, InfeasibleError
from tests.formulas._common import N0, vector

inputs = st.integers(2, 5).flatmap(
    lambda n: st.fixed_dictionaries(
        dict(
            d=vector(n, 1e-11, 1e-8),
            X=vector(n * n, 1e-14, 1e-11).map(lambda x: x.reshape(n, n) * (1 - np.eye(n))),
            sinr=vector(n, 0.5, 30),
            B=st.floats(180e3, 20e6),
            P=st.floats(0.1, 1),
        )
    )
)


def model(d, X, sinr, B, P):
    p = cp.Variable(len(d), nonneg=True, name="p")
    return cp.Problem(cp.Minimize(cp.sum(p)), [cp.multiply(d, p) >= cp.multiply(sinr, X @ p + N0 * B), p <= P])


def right_form(d, X, sinr, B, P):
    p = np.linalg.solve(np.diag(d / sinr) - X, np.full(len(d), N0 * B))
    if p.min() < 0 or p.max() > P:
        raise InfeasibleError("targets out of reach")
    return p


def wrong_form(d, X, sinr, B, P):
    return right_form(d, X.T, sinr, B, P)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
