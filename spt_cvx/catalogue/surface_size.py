"""The size of a reflecting surface that needs the least power.

    minimise    (2^rate - 1) noise / (nu (sqrt(sd) + N alpha sqrt(sr rd))^2) + N element  over real N >= 0

    N = max((2 (2^rate - 1) noise / (nu alpha^2 sr rd element))^(1/3) - sqrt(sd / (sr rd)) / alpha,  0)

Each of N elements draws element W and reflects the amplitude alpha. sd, sr and rd are the power gains between source,
surface and destination. rate is in bit/s/Hz, noise is in W, and nu is the amplifier's efficiency.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked, found_in
from spt_cvx.catalogue._numerics import LN2
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    rate=Range(0.01, 10),
    noise=Range("-104 dBm", "-84 dBm"),
    nu=Range(0.2, 1),
    alpha=Range(0.5, 1),
    element=Range("0.1 mW", "10 mW"),
    sd=Range("-120 dB", "-80 dB"),
    sr=Range("-80 dB", "-50 dB"),
    rd=Range("-80 dB", "-50 dB"),
)


def model(
    rate: float, noise: float, nu: float, alpha: float, element: float, sd: float, sr: float, rd: float
) -> cp.Problem:
    N = cp.Variable(nonneg=True, name="N")
    transmit = (2**rate - 1) * noise * (np.sqrt(sd) + N * alpha * np.sqrt(sr * rd)) ** -2
    return cp.Problem(cp.Minimize(transmit / nu + N * element))


@checked(INPUTS)
def surface_size(
    rate: float, noise: float, nu: float, alpha: float, element: float, sd: float, sr: float, rd: float
) -> float:
    """Return the number of elements, as a real number."""
    balanced = np.cbrt(2 * np.expm1(LN2 * rate) * noise / (nu * alpha**2 * sr * rd * element))
    return max(balanced - np.sqrt(sd / (sr * rd)) / alpha, 0.0)


@found_in(
    "Found in emilbjornson/IRS-relaying, simulateFigure5.m, version 1.0, which gives 66 elements for 91 at "
    "10 bit/s/Hz. The authors corrected it in version 1.1, commit cc6781f of July 2024."
)
def ideal_amplifier(**example: float) -> float:
    """Leaves out nu."""
    return surface_size(**example | {"nu": 1})


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, surface_size),
    ideal_amplifier,
    source="Björnson, Özdogan and Larsson, IEEE Wireless Commun. Letters 9(2), 2020. Read in the authors' code: "
    "https://github.com/emilbjornson/IRS-relaying, simulateFigure5.m.",
)
