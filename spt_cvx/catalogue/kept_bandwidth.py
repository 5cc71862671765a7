"""The bandwidth that a small cell keeps for a macro user, in spectrum-power trading.

    maximise    (band - w) C - (q / xi + lam) (2^(rate / w) - 1) w N0 / h
    subject to  0 <= w <= band

    w = min(rate ln 2 / U(C h / ((q / xi + lam) N0)),  band)

The cell serves the user at rate bit/s in w Hz of its band, and trades the rest, which is worth C bit/s/Hz. h is the
user's power gain, N0 the noise density in W/Hz, and xi the amplifier's efficiency. q is the price of consumed power and
lam the multiplier of the power budget, both in bit/J.
"""

import cvxpy as cp

from spt_cvx.catalogue._entry import Entry, checked, found_in
from spt_cvx.catalogue._numerics import LN2, lambert_u
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    C=Range(0, 20),
    h=Range(1e-14, 1e-8),
    rate=Range("10 kbit/s", "2 Mbit/s"),
    band=Range("180 kHz", "2 MHz"),
    q=Range(1e4, 1e8),
    lam=Range(0, 1e7),
    xi=Range(0.1, 1),
    N0=Range("-174 dBm/Hz", "-164 dBm/Hz"),
)


def model(C: float, h: float, rate: float, band: float, q: float, lam: float, xi: float, N0: float) -> cp.Problem:
    w = cp.Variable(nonneg=True, name="w")
    power = w * (cp.exp(LN2 * rate / w) - 1) * N0 / h
    return cp.Problem(cp.Maximize((band - w) * C - (q / xi + lam) * power), [(w <= band).set_label("band")])


@checked(INPUTS)
def kept_bandwidth(C: float, h: float, rate: float, band: float, q: float, lam: float, xi: float, N0: float) -> float:
    """Return the bandwidth in Hz."""
    return min(rate * LN2 / lambert_u(C * h / ((q / xi + lam) * N0)), band)


@found_in("Found in arXiv:1607.03227, equation (14). We know of no correction, and have not read the journal version.")
def as_printed(**example: float) -> float:
    """Divides by q + lam in place of q/xi + lam."""
    return kept_bandwidth(**example | {"xi": 1})


ENTRY = Entry(
    "Bandwidth",
    Claim(INPUTS, model, kept_bandwidth),
    as_printed,
    source="Wu, Li, Chen and Ng, Spectrum-Power Trading for Energy-Efficient Small Cell, "
    "https://arxiv.org/abs/1607.03227, Theorem 2.",
)
