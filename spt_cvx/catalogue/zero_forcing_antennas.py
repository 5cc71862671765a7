"""The most energy-efficient number of antennas under zero-forcing.

    maximise    ln(1 + rho (M - K)) / (c rho + C + M D)  over real M >= K

    M = K + (exp(U(rho (c rho + C + K D) / D)) - 1) / rho

M antennas serve K users, each at the SINR rho (M - K). For each user, the amplifiers draw c rho and the circuits
C + M D, with c, C and D in W. The best whole number is one of the two next to M.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    rho=Range(1e-3, 100), K=Range(1, 150, integer=True), c=Range(1e-2, 100), C=Range(0.1, 20), D=Range(1e-3, 1)
)


def model(rho: float, K: int, c: float, C: float, D: float) -> cp.Problem:
    M = cp.Variable(nonneg=True, name="M")
    return cp.Problem(cp.Maximize(cp.log(1 + rho * (M - K)) / (c * rho + C + M * D)), [M >= K])


@checked(INPUTS)
def zero_forcing_antennas(rho: float, K: int, c: float, C: float, D: float) -> float:
    """Return the number of antennas, as a real number."""
    return K + np.expm1(lambert_u(rho * (c * rho + C + K * D) / D)) / rho


def first_antennas_free(rho: float, K: int, c: float, C: float, D: float) -> float:
    """Leaves out K D, the circuit power of the first K antennas."""
    return K + zero_forcing_antennas(rho, 0, c, C, D)


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, zero_forcing_antennas),
    first_antennas_free,
    source="Björnson, Sanguinetti, Hoydis and Debbah, IEEE Trans. Wireless Commun. 14(6), 2015, Theorem 2. Read in "
    "the authors' code: https://github.com/emilbjornson/is-massive-MIMO-the-answer, simulationAllFigures.m.",
)
