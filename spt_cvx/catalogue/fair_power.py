"""Proportionally fair downlink power, with a guaranteed share.

    maximise    sum(ln(r ln(1 + p q)))
    subject to  sum(r p) = budget,  r p >= rho budget / n

    p = max((exp(W(q level / r)) - 1) / q,  rho budget / (n r)), with the level that spends the budget

Each of n users has r resource elements, a power p in W on each, and a gain over noise q in 1/W. budget is in W, and the
fraction rho of it is split evenly.
"""

import cvxpy as cp
import numpy as np
from scipy.special import lambertw

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array, price_at_zero
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    q=Range(1e-2, 1e3, "n"),
    r=Range(1, 1000, "n", integer=True),
    budget=Range("20 dBm", "56 dBm"),
    rho=Range(0, 1),
    sizes={"n": (1, 6)},
)


def model(q: Array, r: Array, budget: float, rho: float) -> cp.Problem:
    p = cp.Variable(len(q), nonneg=True, name="p")
    utility = cp.sum(cp.log(cp.multiply(r, cp.log(1 + cp.multiply(p, q)))))
    guarantee = cp.multiply(r, p) >= rho * budget / len(q)
    return cp.Problem(cp.Maximize(utility), [(r @ p == budget).set_label("budget"), guarantee.set_label("guarantee")])


@checked(INPUTS)
def fair_power(q: Array, r: Array, budget: float, rho: float) -> Array:
    """Return each user's power on one resource element in W, shape (n,)."""
    least = rho * budget / len(q)

    def extra(level: float) -> Array:
        return np.maximum(r * np.expm1(lambertw(q * level / r).real) / q - least, 0)

    return (least + extra(price_at_zero(lambda level: (1 - rho) * budget - extra(level).sum(), budget))) / r


def guarantee_added_on_top(q: Array, r: Array, budget: float, rho: float) -> Array:
    """Gives each user its guarantee, and shares out the rest as if it had nothing."""
    return rho * budget / (len(q) * r) + (fair_power(q, r, (1 - rho) * budget, 0) if rho < 1 else 0)


ENTRY = Entry(
    "Water-filling",
    Claim(INPUTS, model, fair_power),
    guarantee_added_on_top,
    source="https://github.com/NVlabs/sionna, downlink_fair_power_control with fairness 1, in release 1.2.1. It "
    "states the problem and its KKT condition, which it solves by bisection.",
)
