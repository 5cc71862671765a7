"""The least bandwidth for a rate, in three forms. Wrong: half as much again, or said to be infeasible."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.special import lambertw

from spt_cvx import Claim, InfeasibleError

N0 = 4e-21
inputs = st.fixed_dictionaries(
    {"gain": st.floats(1e-13, 1e-10), "power": st.floats(0.1, 1), "rate": st.floats(1e5, 3e6)}
)


def as_on_paper(gain, power, rate):
    b = cp.Variable(nonneg=True, name="b")
    return cp.Problem(cp.Minimize(b), [b * cp.log(1 + power * gain / (N0 * b)) / np.log(2) >= rate])


def model(gain, power, rate, unit=1.0):
    b = cp.Variable(nonneg=True, name="b")
    return cp.Problem(cp.Minimize(b), [-cp.rel_entr(b, b + power * gain / N0 / unit) / np.log(2) >= rate / unit])


def least_band(gain, power, rate):
    c = rate * np.log(2) * N0 / (power * gain)
    if c >= 1:
        raise InfeasibleError("above the wideband limit")
    return rate * np.log(2) / (-lambertw(-c * np.exp(-c), -1).real - c)


def in_mhz(**example):
    return model(**example, unit=1e6)


def gives_up(**example):
    raise InfeasibleError("wrongly")


not_dcp = Claim(inputs, as_on_paper, least_band)
si_right = Claim(inputs, model, least_band)
si_wasteful = Claim(inputs, model, lambda **e: 1.5 * least_band(**e))
si_gives_up = Claim(inputs, model, gives_up)
mhz_right = Claim(inputs, in_mhz, lambda **e: least_band(**e) / 1e6)
EXPECTED = {"not_dcp": "pass", "si_right": "pass", "si_wasteful": "fail", "si_gives_up": "fail", "mhz_right": "pass"}
