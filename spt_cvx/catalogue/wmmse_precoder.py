"""The precoder step of the weighted minimum mean square error (WMMSE) algorithm.

    minimise    sum over k, j of weight[k] |conj(u[k]) (H V)[k, j] - I[k, j]|^2
    subject to  sum(|V|^2) <= budget

    V = inv(H' diag(weight |u|^2) H + price I) H' diag(weight u), with the least price >= 0 that meets the budget

Row k of H is user k's complex channel, u[k] its receiver in 1/sqrt(W), and column k of V its precoder in sqrt(W). ' is
the conjugate transpose, and budget is in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array, price_at_zero
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    H=Range(1e-7, 1e-4, ("k", "n"), complex=True),
    u=Range(1e3, 1e7, "k", complex=True),
    weight=Range(1, 100, "k"),
    budget=Range(1e-2, 40),
    sizes={"k": (1, 3), "n": (1, 3)},
)


def model(H: Array, u: Array, weight: Array, budget: float) -> cp.Problem:
    V = cp.Variable(H.shape[::-1], complex=True, name="V")
    error = cp.sum_squares(np.diag(np.sqrt(weight)) @ (np.diag(u.conj()) @ (H @ V) - np.eye(len(H))))
    return cp.Problem(cp.Minimize(error), [(cp.sum_squares(V) <= budget).set_label("budget")])


@checked(INPUTS)
def wmmse_precoder(H: Array, u: Array, weight: Array, budget: float) -> Array:
    """Return the precoders in sqrt(W), shape (n, k)."""
    U, s, Vh = np.linalg.svd((np.sqrt(weight) * u.conj())[:, None] * H, full_matrices=False)
    rank = np.sum(s > s[0] * max(H.shape) * np.finfo(float).eps)

    def at(price: float) -> Array:
        return (Vh[:rank].conj().T * (s / (s**2 + price))[:rank]) @ U[:, :rank].conj().T * np.sqrt(weight)

    def excess(price: float) -> float:
        return np.sum(abs(at(price)) ** 2) - budget

    return at(price_at_zero(excess) if excess(0) > 0 else 0)


def scaled_to_the_budget(H: Array, u: Array, weight: Array, budget: float) -> Array:
    """Takes a price of 0, and scales the precoders down to the budget."""
    V = np.linalg.pinv((np.sqrt(weight) * u.conj())[:, None] * H) * np.sqrt(weight)
    return V * min(1.0, np.sqrt(budget) / np.linalg.norm(V))


ENTRY = Entry(
    "Beamforming",
    Claim(INPUTS, model, wmmse_precoder),
    scaled_to_the_budget,
    source="Read in the code of Guo, Liang, Chen and Larsson, IEEE Trans. Wireless Commun. 19(5), 2020, which uses "
    "this step: guohuayan/WSR-maximization-for-RIS-system, downbeam_lambda_WMMSE.m.",
)
