"""Federated learning: the upload time that balances energy and delay.

    minimise    tau (exp(nats / (B tau)) - 1) noise / gain + kappa tau
    subject to  time(p_max) <= tau <= time(p_min),  where time(p) = nats / (B ln(1 + gain p / noise))

    tau = nats / (B U(kappa gain / noise)), clipped to those limits

A device sends an update of nats in tau seconds and B Hz. gain is its power gain. noise and its power limits p_min and
p_max are in W, and the price of delay kappa is in J/s.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs
from spt_cvx.support.errors import InfeasibleError

INPUTS = inputs(
    nats=Range(1e3, 1e6),
    B=Range("0.1 MHz", "10 MHz"),
    gain=Range(1e-13, 1e-5),
    noise=Range(1e-12, 1e-10),
    kappa=Range(1e-4, 1e3),
    p_min=Range(0.01, 0.2),
    p_max=Range(0.2, 1),
)


def model(nats: float, B: float, gain: float, noise: float, kappa: float, p_min: float, p_max: float) -> cp.Problem:
    tau = cp.Variable(nonneg=True, name="tau")
    shortest, longest = nats / (B * np.log1p(gain * np.array([p_max, p_min]) / noise))
    energy = tau * (cp.exp(nats / (B * tau)) - 1) * noise / gain
    limits = [(tau >= shortest).set_label("p_max"), (tau <= longest).set_label("p_min")]
    return cp.Problem(cp.Minimize(energy + kappa * tau), limits)


@checked(INPUTS)
def upload_time(nats: float, B: float, gain: float, noise: float, kappa: float, p_min: float, p_max: float) -> float:
    """Return the time in s, or raise ``InfeasibleError``."""
    if p_min > p_max:
        raise InfeasibleError(f"p_min is {p_min:.6g} W, but p_max is only {p_max:.6g} W")
    slowest, fastest = np.log1p(gain * np.array([p_min, p_max]) / noise)
    return nats / (B * np.clip(lambert_u(kappa * gain / noise), slowest, fastest))


def no_least_power(**example: float) -> float:
    """Leaves out the limit p_min."""
    return upload_time(**example | {"p_min": 0})


ENTRY = Entry(
    "Offloading",
    Claim(INPUTS, model, upload_time),
    no_least_power,
    source="Tran, Bao, Zomaya, Nguyen and Hong, Federated Learning over Wireless Networks, IEEE INFOCOM 2019. Read "
    "in the authors' code: https://github.com/nhatminh/FEDL-INFOCOM, Solving_sub2.",
)
