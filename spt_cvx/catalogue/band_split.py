"""The split of a band for the least energy, where each link's noise power is fixed.

    minimise    sum((2^(bits / (slot b)) - 1) slot noise / gain)
    subject to  sum(b) = band

    b = bits ln 2 / (2 slot W(sqrt(price gain bits))), with the price that fills the band

Each link has a power gain, and sends its bits in b Hz during slot seconds. band is in Hz, and noise in W.
"""

import cvxpy as cp
import numpy as np
from scipy.special import lambertw

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import LN2, Array, price_at_zero, share_resource
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range(1e-12, 1e-6, "n"),
    bits=Range(1e3, 1e6, "n"),
    slot=Range(0.1, 1),
    band=Range("2 MHz", "40 MHz"),
    noise=Range("-110 dBm", "-60 dBm"),
    sizes={"n": (1, 5)},
)


def model(gain: Array, bits: Array, slot: float, band: float, noise: float) -> cp.Problem:
    b = cp.Variable(len(gain), nonneg=True, name="b")
    energy = (slot * noise / gain) @ (cp.exp(LN2 * bits / (slot * b)) - 1)
    return cp.Problem(cp.Minimize(energy), [(cp.sum(b) == band).set_label("band")])


@checked(INPUTS)
def band_split(gain: Array, bits: Array, slot: float, band: float, noise: float) -> Array:
    """Return each link's bandwidth in Hz, shape (n,)."""

    def demand(price: float) -> Array:
        return bits * LN2 / (2 * slot * lambertw(np.sqrt(price * gain * bits)).real)

    return demand(price_at_zero(lambda price: demand(price).sum() - band))


def noise_grows_with_band(gain: Array, bits: Array, slot: float, band: float, noise: float) -> Array:
    """Uses the split of the entry fdma, where the noise power is proportional to b."""
    return share_resource(bits * LN2 / slot, gain, band)


ENTRY = Entry(
    "Bandwidth",
    Claim(INPUTS, model, band_split),
    noise_grows_with_band,
    source="Hu, Wong, Yang and Zheng, UAV-Assisted Relaying and Edge Computing: Scheduling and Trajectory "
    "Optimization, 2019, Theorem 2, here with equal weights. See https://doi.org/10.1109/TWC.2019.2928539",
)
