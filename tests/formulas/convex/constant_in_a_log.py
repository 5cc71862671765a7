"""At low SNR all power goes to the strongest mode. Wrong: an even split, however the rate is written."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

NOISE = 1e-13
inputs = st.fixed_dictionaries(
    {"gain": st.lists(st.floats(0.2, 4), min_size=2, max_size=4).map(np.array), "snr": st.floats(1e-4, 1)}
)


def model(gain, snr, form=cp.log1p):
    p = cp.Variable(len(gain), nonneg=True, name="p")
    return cp.Problem(cp.Maximize(cp.sum(form(cp.multiply(snr * gain, p)))), [cp.sum(p) <= 1])


def fill(gain, snr):
    floors = 1 / (snr * gain)
    return np.maximum(((1 + np.cumsum(np.sort(floors))) / np.arange(1, len(gain) + 1)).min() - floors, 0)


def even(gain, snr):
    return np.full(len(gain), 1 / len(gain))


def in_watts(**example):
    return model(**example, form=lambda x: cp.log(NOISE + NOISE * x))


right, wrong = Claim(inputs, model, fill), Claim(inputs, model, even)
watts_right, watts_wrong = Claim(inputs, in_watts, fill), Claim(inputs, in_watts, even)
faint = st.fixed_dictionaries({"gain": st.just(np.array([4.0, 1.0])), "snr": st.floats(1e-6, 1e-5)})
faint_wrong, faint_watts_wrong = Claim(faint, model, even), Claim(faint, in_watts, even)
EXPECTED = {
    "right": "pass",
    "wrong": "fail",
    "watts_right": "pass",
    "watts_wrong": "fail",
    "faint_wrong": "fail",
    "faint_watts_wrong": "fail",
}
