"""MVDR (Capon) beamformer on a ULA, covariance in watts, complex. Wrong: R transposed."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.fixed_dictionaries(
    dict(
        n=st.integers(2, 8),
        look=st.floats(-1.2, 1.2),
        angles=vector(2, -1.5, 1.5),
        power=vector(2, 1e-14, 1e-9),
        B=st.floats(180e3, 20e6),
    )
)


def setup(n, look, angles, power, B):
    A = np.exp(1j * np.pi * np.outer(np.arange(n), np.sin([look, *angles])))
    R = (A[:, 1:] * power) @ A[:, 1:].conj().T + N0 * B * np.eye(n)
    return A[:, 0], (R + R.conj().T) / 2


def model(**example):
    a, R = setup(**example)
    w = cp.Variable(len(a), complex=True, name="w")
    return cp.Problem(cp.Minimize(cp.real(cp.quad_form(w, R))), [a.conj() @ w == 1])


def right_form(transpose=False, **example):
    a, R = setup(**example)
    w = np.linalg.solve(R.T if transpose else R, a)
    return w / (a.conj() @ w)


def wrong_form(**example):
    return right_form(True, **example)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)


# Strong jammers, 61 to 71 dB over the noise. Ten times the noise in R costs up to 155% more output power.
strong = st.fixed_dictionaries(
    dict(
        n=st.integers(4, 8),
        look=st.floats(-1.2, 1.2),
        angles=vector(2, -1.5, 1.5),
        power=vector(2, 1e-9, 1e-8),
        B=st.just(180e3),
    )
)


def loaded(**e):
    return right_form(**{**e, "B": 10 * e["B"]})


def split(w):
    return {"re": w.real, "im": w.imag}


def model_in_parts(**example):
    a, R = setup(**example)
    w = cp.Variable(len(a), name="re") + 1j * cp.Variable(len(a), name="im")
    return cp.Problem(cp.Minimize(cp.real(cp.quad_form(w, R))), [a.conj() @ w == 1])


strong_right, strong_loaded = Claim(strong, model, right_form), Claim(strong, model, loaded)
strong_loaded_in_parts = Claim(strong, model_in_parts, lambda **e: split(loaded(**e)))

EXPECTED = {
    "right": "pass",
    "wrong": "fail",
    "strong_right": "pass",
    "strong_loaded": "fail",
    "strong_loaded_in_parts": "fail",
}
