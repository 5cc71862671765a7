"""The whole number of antennas with the best energy efficiency.

    maximise    log2(1 + snr M) / (fixed + each M)
    subject to  M >= 1,  M whole

    M = the better of the two whole numbers, from 1 up, round (exp(U(snr fixed / each)) - 1) / snr

Each of M antennas adds snr to the signal-to-noise ratio, and draws each W. fixed is the rest of the power, in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(snr=Range(0.1, 100), fixed=Range(2, 50), each=Range(0.1, 2))


def model(snr: float, fixed: float, each: float) -> cp.Problem:
    M = cp.Variable(integer=True, name="M")
    return cp.Problem(cp.Maximize(cp.log(1 + snr * M) / LN2 / (fixed + each * M)), [(M >= 1).set_label("at least one")])


@checked(INPUTS)
def whole_antennas(snr: float, fixed: float, each: float) -> float:
    """Return the number of antennas."""
    below = rounded_down(snr, fixed, each)
    return max(below, below + 1, key=lambda M: np.log1p(snr * M) / (fixed + each * M))


def rounded_down(snr: float, fixed: float, each: float) -> float:
    """Rounds the best real number down, and does not try the whole number above it."""
    return max(np.floor(np.expm1(lambert_u(snr * fixed / each)) / snr), 1.0)


ENTRY = Entry("Energy efficiency", Claim(INPUTS, model, whole_antennas), rounded_down)
