"""The greatest energy efficiency of an array, as a value.

    maximise    B s / ((2^s - 1) nu0 / (M - 1) + fixed)  over s >= 0

    the optimal value is (M - 1) B exp(-U((M - 1) fixed / nu0)) / (nu0 ln 2)

The value is in bit/J, the bandwidth B in Hz, the spectral efficiency s in bit/s/Hz, and the circuit power fixed in W. M
is the number of antennas. nu0, in W, is the noise power over the product of the gain and the amplifier's efficiency.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    B=Range("100 kHz", "100 MHz"), M=Range(2, 1000, integer=True), nu0=Range(1e-4, 1e3), fixed=Range(1e-2, 100)
)


def model(B: float, M: int, nu0: float, fixed: float) -> cp.Problem:
    s = cp.Variable(nonneg=True, name="s")
    return cp.Problem(cp.Maximize(B * s / ((cp.exp(LN2 * s) - 1) * nu0 / (M - 1) + fixed)))


@checked(INPUTS)
def peak_efficiency(B: float, M: int, nu0: float, fixed: float) -> float:
    """Return the energy efficiency in bit/J."""
    return (M - 1) * B * np.exp(-lambert_u((M - 1) * fixed / nu0)) / (nu0 * LN2)


def one_antenna_too_many(B: float, M: int, nu0: float, fixed: float) -> float:
    """Has M for M - 1, and so promises too much."""
    return peak_efficiency(B, M + 1, nu0, fixed)


def in_nats(B: float, M: int, nu0: float, fixed: float) -> float:
    """Leaves out the division by ln 2, and so promises too little."""
    return peak_efficiency(B, M, nu0, fixed) * LN2


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, peak_efficiency, gives="value"),
    one_antenna_too_many,
    in_nats,
    source="Björnson, Hoydis and Sanguinetti, Massive MIMO Networks, 2017, (5.19). Read in the authors' code: "
    "https://github.com/emilbjornson/massivemimobook, Code/section5_figure4.m.",
)
