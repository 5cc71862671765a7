"""The most energy-efficient power under zero-forcing.

    maximise    ln(1 + rho (M - K)) / (c rho + C + M D)  over rho >= 0

    rho = (exp(U((M - K) (C + M D) / c)) - 1) / (M - K)

M antennas serve K users, each at the SINR rho (M - K). For each user, the amplifiers draw c rho and the circuits
C + M D, with c, C and D in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    M=Range(101, 400, integer=True),
    K=Range(1, 100, integer=True),
    c=Range(1e-2, 100),
    C=Range(0.1, 20),
    D=Range(1e-3, 1),
)


def model(M: int, K: int, c: float, C: float, D: float) -> cp.Problem:
    rho = cp.Variable(nonneg=True, name="rho")
    return cp.Problem(cp.Maximize(cp.log(1 + rho * (M - K)) / (c * rho + C + M * D)))


@checked(INPUTS)
def zero_forcing_power(M: int, K: int, c: float, C: float, D: float) -> float:
    """Return rho, which has no unit."""
    return np.expm1(lambert_u((M - K) * (C + M * D) / c)) / (M - K)


def full_array_gain(M: int, K: int, c: float, C: float, D: float) -> float:
    """Has M for M - K, as if cancelling the interference cost no gain."""
    return zero_forcing_power(M, 0, c, C, D)


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, zero_forcing_power),
    full_array_gain,
    source="Björnson, Sanguinetti, Hoydis and Debbah, IEEE Trans. Wireless Commun. 14(6), 2015, Theorem 3. Read in "
    "the authors' code: https://github.com/emilbjornson/is-massive-MIMO-the-answer, simulationAllFigures.m.",
)
