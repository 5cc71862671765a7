"""TDMA offloading times for least weighted energy, data sizes given. Wrong: weights left out."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import lambertw

from spt_cvx import Claim
from tests.formulas._common import N0, vector

inputs = st.integers(1, 6).flatmap(
    lambda n: st.fixed_dictionaries(
        dict(
            g=vector(n, 1e-14, 1e-8),
            L=vector(n, 1e5, 5e5),
            beta=vector(n, 0.5, 2),
            B=st.floats(5e6, 20e6),
            T=st.floats(0.05, 0.5),
        )
    )
)


def model(g, L, beta, B, T):
    t, E = cp.Variable(len(g), nonneg=True, name="t"), cp.Variable(len(g), nonneg=True, name="E")
    bits = -B * cp.rel_entr(t, t + cp.multiply(g, E) / (N0 * B)) / np.log(2)
    return cp.Problem(cp.Minimize(beta @ E), [bits >= L, cp.sum(t) <= T])


def right_form(g, L, beta, B, T):
    def at(x):
        return np.log(2) * L / (B * (1 + lambertw((np.exp(x) * g / beta / np.min(g / beta) - 1) / np.e).real))

    t = at(brentq(lambda x: at(x).sum() - T, -20, 60, xtol=1e-14))
    return {"t": t, "E": t * N0 * B / g * np.expm1(np.log(2) * L / (B * t))}


def wrong_form(g, L, beta, B, T):
    return right_form(g, L, np.ones_like(beta), B, T)


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)


def as_printed(g, L, beta, B, T):
    t = cp.Variable(len(g), nonneg=True, name="t")
    energy = cp.multiply(t, cp.exp(cp.multiply(np.log(2) * L / B, cp.inv_pos(t))) - 1)
    return cp.Problem(cp.Minimize(beta * N0 * B / g @ energy), [cp.sum(t) <= T])


printed_right = Claim(inputs, as_printed, lambda **e: right_form(**e)["t"])
printed_wrong = Claim(inputs, as_printed, lambda **e: wrong_form(**e)["t"])

EXPECTED = {"right": "pass", "wrong": "fail", "printed_right": "pass", "printed_wrong": "fail"}
