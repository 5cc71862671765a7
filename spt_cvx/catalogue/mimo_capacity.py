"""The covariance that reaches the capacity of a MIMO channel.

    maximise    log2 det(I + H Q H' / noise)
    subject to  trace(Q) <= budget,  Q positive semidefinite

    Q = V diag(max(level - noise / s^2, 0)) V', where H = U diag(s) V' and the level spends the budget

H is the complex channel, receive by transmit antennas, and ' is the conjugate transpose. noise, budget and the
transmit covariance Q are in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array, pour
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    H=Range(1e-7, 1e-4, ("m", "n"), complex=True),
    noise=Range(1e-15, 1e-12),
    budget=Range(1e-3, 40),
    sizes={"m": (1, 3), "n": (1, 3)},
)


def model(H: Array, noise: float, budget: float) -> cp.Problem:
    Q = cp.Variable((H.shape[1], H.shape[1]), hermitian=True, name="Q")
    rate = cp.log_det(np.eye(len(H)) + H @ Q @ H.conj().T / noise) / LN2
    return cp.Problem(cp.Maximize(rate), [Q >> 0, (cp.real(cp.trace(Q)) <= budget).set_label("budget")])


@checked(INPUTS)
def mimo_capacity(H: Array, noise: float, budget: float) -> Array:
    """Return the transmit covariance in W, shape (n, n)."""
    _, s, Vh = np.linalg.svd(H, full_matrices=False)
    return (Vh.conj().T * pour(noise / s**2, budget)) @ Vh


def not_squared(H: Array, noise: float, budget: float) -> Array:
    """Takes the singular values of H/sqrt(noise) for the SNRs, without squaring them."""
    _, s, Vh = np.linalg.svd(H, full_matrices=False)
    return (Vh.conj().T * pour(np.sqrt(noise) / s, budget)) @ Vh


ENTRY = Entry(
    "Water-filling",
    Claim(INPUTS, model, mimo_capacity),
    not_squared,
    source="Björnson and Demir, Introduction to Multiple Antenna Communications and Reconfigurable Surfaces, 2024. "
    "Read in the authors' code: https://github.com/emilbjornson/mimobook, code/chapter3/chapter3_figure19.m.",
)
