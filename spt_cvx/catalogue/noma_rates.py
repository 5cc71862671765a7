"""Downlink NOMA: the rates that balance the sum rate against power.

    maximise    sum(r) - alpha power(r)
    subject to  r >= least,  power(r) <= budget
    power(r) = sum over k of (floor[k] - floor[k - 1]) (2^(r[k] + ... + r[n]) - 1)

    r[k] = least[k] for k > 1
    sum(r) = -log2(alpha floor[1] ln 2), clipped so that r[1] >= least[1] and power(r) <= budget

floor = noise / gain, in W, where the users are numbered from the highest power gain down, and floor[0] = 0. The arrays
may come in any order. r and least are in bit/s/Hz, noise and budget in W, and the price alpha in bit/s/Hz for each W.
It is infeasible if power(least) > budget.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs
from spt_cvx.support.errors import InfeasibleError

INPUTS = inputs(
    gain=Range(1e-13, 1e-9, "n"),
    least=Range(0.01, 3, "n"),
    noise=Range(1e-14, 1e-12),
    alpha=Range(0.01, 100),
    budget=Range(0.1, 40),
    sizes={"n": (1, 4)},
)


def model(gain: Array, least: Array, noise: float, alpha: float, budget: float) -> cp.Problem:
    r, order = cp.Variable(len(gain), name="r"), np.argsort(-gain)
    steps = np.diff(noise / gain[order], prepend=0)
    power = cp.sum([step * (cp.exp(LN2 * cp.sum(r[order[k:]])) - 1) for k, step in enumerate(steps)])
    constraints = [(r >= least).set_label("least rate"), (power <= budget).set_label("budget")]
    return cp.Problem(cp.Maximize(cp.sum(r) - alpha * power), constraints)


@checked(INPUTS)
def noma_rates(gain: Array, least: Array, noise: float, alpha: float, budget: float) -> Array:
    """Return each user's rate in bit/s/Hz, shape (n,), or raise ``InfeasibleError``."""
    order = np.argsort(-gain)
    floor, tails = noise / gain[order], np.cumsum(least[order][::-1])[::-1]
    needed = np.diff(floor, prepend=0) @ np.expm1(LN2 * tails)
    if needed > budget:
        raise InfeasibleError(f"the least rates need {needed:.6g} W, but the budget is {budget:.6g} W")
    slope = floor[0] * 2 ** tails[0]
    extra = np.clip(-np.log(alpha * slope * LN2), 0, np.log1p((budget - needed) / slope)) / LN2
    return least + extra * (np.arange(len(gain)) == order[0])


def in_nats(gain: Array, least: Array, noise: float, alpha: float, budget: float) -> Array:
    """Leaves out the ln 2 beside alpha."""
    return noma_rates(gain, least, noise, alpha / LN2, budget)


ENTRY = Entry(
    "NOMA",
    Claim(INPUTS, model, noma_rates),
    in_nats,
    source="El Hassani, Savard and Belmega, IEEE PIMRC 2020. Read in the authors' code, which gives the powers of "
    "three users: https://github.com/HajarElhassani/PhD_ELIOT_EE_NOMA, optimal_power_NOMA.m.",
)
