"""MIMO capacity over a Hermitian covariance (Telatar). Wrong: singular values not squared."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import N0, vector


@st.composite
def channel(draw):
    r, t = draw(st.integers(1, 3)), draw(st.integers(2, 3))
    H = draw(vector(r * t, 0.05, 3)) * np.exp(1j * draw(vector(r * t, -3.14, 3.14)))
    return np.sqrt(draw(st.floats(1e-14, 1e-8))) * H.reshape(r, t)


inputs = st.fixed_dictionaries(dict(H=channel(), B=st.floats(1e6, 20e6), P=st.floats(0.01, 40)))


def model(H, B, P):
    Q = cp.Variable((H.shape[1],) * 2, hermitian=True, name="Q")
    rate = B * cp.log_det(np.eye(len(H)) + H @ Q @ H.conj().T / (N0 * B)) / np.log(2)
    return cp.Problem(cp.Maximize(rate), [Q >> 0, cp.real(cp.trace(Q)) <= P])


def right_form(H, B, P, exponent=2):
    _, s, Vh = np.linalg.svd(H / np.sqrt(N0 * B), full_matrices=False)
    floor = 1 / np.maximum(s, 1e-30) ** exponent
    p = np.maximum(np.min((P + np.cumsum(floor)) / np.arange(1, len(s) + 1)) - floor, 0)
    return (Vh.conj().T * p) @ Vh


def wrong_form(H, B, P):
    return right_form(H, B, P, exponent=1)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
