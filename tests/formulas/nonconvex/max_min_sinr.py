"""Max-min SINR as a geometric program, by the Perron vector. Wrong: the matrix transposed."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.integers(2, 5).flatmap(
    lambda n: st.fixed_dictionaries(
        dict(
            d=vector(n, 1e-11, 1e-8),
            X=vector(n * n, 1e-14, 1e-11).map(lambda x: x.reshape(n, n) * (1 - np.eye(n))),
            B=st.floats(180e3, 20e6),
            P=st.floats(0.1, 40),
        )
    )
)


def model(d, X, B, P):  # CVXPY solves this with gp=True
    p, n = cp.Variable(len(d), pos=True, name="p"), len(d)
    inverse = [(sum(X[i, j] * p[j] for j in range(n) if j != i) + N0 * B) / (d[i] * p[i]) for i in range(n)]
    return cp.Problem(cp.Minimize(cp.maximum(*inverse)), [cp.sum(p) <= P])


def right_form(d, X, B, P):
    values, vectors = np.linalg.eig((X + N0 * B / P) / d[:, None])
    p = abs(vectors[:, values.real.argmax()])
    return P * p / p.sum()


def wrong_form(d, X, B, P):
    return right_form(d, X.T, B, P)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
