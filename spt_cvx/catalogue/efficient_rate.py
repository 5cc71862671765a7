"""The spectral efficiency at which an array is most energy-efficient.

    maximise    s / ((2^s - 1) nu0 / (M - 1) + fixed)  over s >= 0

    s = U((M - 1) fixed / nu0) / ln 2

s is in bit/s/Hz, M is the number of antennas, and fixed is the circuit power in W. nu0, in W, is the noise power over
the product of the gain and the amplifier's efficiency.
"""

import cvxpy as cp

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(M=Range(2, 1000, integer=True), nu0=Range(1e-4, 1e3), fixed=Range(1e-2, 100))


def model(M: int, nu0: float, fixed: float) -> cp.Problem:
    s = cp.Variable(nonneg=True, name="s")
    return cp.Problem(cp.Maximize(s / ((cp.exp(LN2 * s) - 1) * nu0 / (M - 1) + fixed)))


@checked(INPUTS)
def efficient_rate(M: int, nu0: float, fixed: float) -> float:
    """Return the spectral efficiency in bit/s/Hz."""
    return lambert_u((M - 1) * fixed / nu0) / LN2


def in_nats(M: int, nu0: float, fixed: float) -> float:
    """Leaves out the division by ln 2."""
    return efficient_rate(M, nu0, fixed) * LN2


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, efficient_rate),
    in_nats,
    source="Björnson, Hoydis and Sanguinetti, Massive MIMO Networks, 2017, (5.18). Read in the authors' code: "
    "https://github.com/emilbjornson/massivemimobook, Code/section5_figure4.m.",
)
