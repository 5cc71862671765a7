"""Wireless-powered computing: the split of a frame between charging and offloading.

    maximise    local a^(1/3) + B sum(weight tau log2(1 + snr a / tau))
    subject to  a + sum(tau) <= 1

    x = -1 / (1 + 1 / W(-exp(-1 - price ln 2 / (weight B)))),  a = 1 / (1 + sum(snr x)),  tau = snr a x
    price = local a^(-2/3) / 3 + B sum(weight snr x / (1 + x)) / ln 2

All users charge for the fraction a of the frame. Each offloading user has a weight, and sends in B Hz for the fraction
tau, at the SNR snr if tau = a. The users that compute by themselves would reach local bit/s at a = 1.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array, lambert_v, price_at_zero
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    snr=Range(1e-4, 10, "n"),
    weight=Range(1, 1.5, "n"),
    local=Range(0, 1e6),
    B=Range("1 MHz", "20 MHz"),
    sizes={"n": (1, 5)},
)


def model(snr: Array, weight: Array, local: float, B: float) -> cp.Problem:
    a, tau = cp.Variable(nonneg=True, name="a"), cp.Variable(len(snr), nonneg=True, name="tau")
    offloaded = B * weight @ cp.multiply(tau, cp.log(1 + snr * a / tau)) / LN2
    return cp.Problem(cp.Maximize(local * a ** (1 / 3) + offloaded), [(a + cp.sum(tau) <= 1).set_label("frame")])


@checked(INPUTS)
def wireless_powered(snr: Array, weight: Array, local: float, B: float) -> dict[str, Array]:
    """Return the fractions a, a number, and tau, shape (n,)."""

    def x_at(price: float) -> Array:
        return 1 / np.expm1(-lambert_v(price * LN2 / (weight * B), branch=0))

    def excess(price: float) -> float:
        x = x_at(price)
        return local * (1 + snr @ x) ** (2 / 3) / 3 + B * (weight * snr) @ (x / (1 + x)) / LN2 - price

    x = x_at(price_at_zero(excess, B))
    a = 1 / (1 + snr @ x)
    return {"a": a, "tau": snr * a * x}


def no_third(snr: Array, weight: Array, local: float, B: float) -> dict[str, Array]:
    """Loses the 1/3 from the derivative of a^(1/3)."""
    return wireless_powered(snr, weight, 3 * local, B)


ENTRY = Entry(
    "Offloading",
    Claim(INPUTS, model, wireless_powered),
    no_third,
    source="The code of Huang, Bi and Zhang, IEEE Trans. Mobile Comput. 19(11), 2020: "
    "https://github.com/revenol/DROO, optimization.py, which credits the method to Bi.",
)
