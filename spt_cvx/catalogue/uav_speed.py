"""The speed at which a fixed-wing UAV circles on the least power.

    minimise    (c1 + c2 / (g radius)^2) V^3 + c2 / V  over V > 0

    V = (c2 / (3 (c1 + c2 / (g radius)^2)))^(1/4)

The speed V is in m/s, the circle's radius in m, and g is 9.8 m/s^2. c1, in kg/m, and c2, in kg m^3/s^4, measure the
aircraft's parasitic and induced drag.
"""

import cvxpy as cp

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(c1=Range(1e-4, 1e-2), c2=Range(100, 1e4), radius=Range("20 m", "10 km"))
_GRAVITY = 9.8


def model(c1: float, c2: float, radius: float) -> cp.Problem:
    V = cp.Variable(pos=True, name="V")
    return cp.Problem(cp.Minimize((c1 + c2 / (_GRAVITY * radius) ** 2) * V**3 + c2 / V))


@checked(INPUTS)
def uav_speed(c1: float, c2: float, radius: float) -> float:
    """Return the speed in m/s."""
    return (c2 / (3 * (c1 + c2 / (_GRAVITY * radius) ** 2))) ** 0.25


def longest_range(c1: float, c2: float, radius: float) -> float:
    """Leaves out the 3, which gives the least energy for each metre and not for each second."""
    return uav_speed(c1, c2, radius) * 3**0.25


ENTRY = Entry(
    "Energy efficiency",
    Claim(INPUTS, model, uav_speed),
    longest_range,
    source="Derived here. The power model is that of Zeng and Zhang, IEEE Trans. Wireless Commun. 16(6), 2017, "
    "which was read only in a third party's summary.",
)
