"""FDMA: the split of a band that meets each user's rate on the least power.

    minimise    sum(p)
    subject to  b log2(1 + gain p / (N0 b)) >= rate,  sum(b) <= band

    b = rate ln 2 / U(price gain), with the price that fills the band;  p = (2^(rate / b) - 1) b N0 / gain

Each user has a power gain, a rate in bit/s, a bandwidth b in Hz and a power p in W. band is in Hz, and the noise
density N0 in W/Hz.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array, share_resource
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range(1e-14, 1e-8, "n"),
    rate=Range("1 kbit/s", "5 Mbit/s", "n"),
    band=Range("5 MHz", "100 MHz"),
    N0=Range("-174 dBm/Hz", "-164 dBm/Hz"),
    sizes={"n": (1, 6)},
)


def model(gain: Array, rate: Array, band: float, N0: float) -> cp.Problem:
    b, p = cp.Variable(len(gain), nonneg=True, name="b"), cp.Variable(len(gain), nonneg=True, name="p")
    carried = cp.multiply(b, cp.log(1 + cp.multiply(gain, p) / (N0 * b))) / LN2
    constraints = [(carried >= rate).set_label("rate"), (cp.sum(b) <= band).set_label("band")]
    return cp.Problem(cp.Minimize(cp.sum(p)), constraints)


@checked(INPUTS)
def fdma(gain: Array, rate: Array, band: float, N0: float) -> dict[str, Array]:
    """Return b in Hz and p in W, each of shape (n,)."""
    b = share_resource(rate * LN2, gain, band)
    return {"b": b, "p": np.expm1(rate * LN2 / b) * b * N0 / gain}


def in_proportion_to_rate(gain: Array, rate: Array, band: float, N0: float) -> dict[str, Array]:
    """Splits the band in proportion to the rates, which is right only for equal gains."""
    b = band * rate / rate.sum()
    return {"b": b, "p": np.expm1(rate * LN2 / b) * b * N0 / gain}


ENTRY = Entry("Bandwidth", Claim(INPUTS, model, fdma), in_proportion_to_rate)
