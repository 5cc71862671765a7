"""Downlink NOMA: the least power that meets each user's SINR.

    minimise    sum(p)
    subject to  gain[k] p[k] >= sinr[k] (gain[k] stronger[k] + noise)

    p[k] = sinr[k] (stronger[k] + noise / gain[k]), from the strongest user down

Each user has a power gain, a target sinr and a power p in W, and noise is in W. User k cancels the signals of weaker
users. stronger[k] is the sum of p over users with a higher gain, or with the same gain and a lower index.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    gain=Range(1e-14, 1e-8, "n"), sinr=Range(1e-3, 100, "n"), noise=Range(1e-15, 1e-12), sizes={"n": (1, 4)}
)


def model(gain: Array, sinr: Array, noise: float) -> cp.Problem:
    p, rank = cp.Variable(len(gain), nonneg=True, name="p"), np.argsort(np.argsort(-gain, kind="stable"))
    stronger = (rank < rank[:, None]).astype(float) @ p
    targets = cp.multiply(gain, p) >= cp.multiply(sinr, cp.multiply(gain, stronger) + noise)
    return cp.Problem(cp.Minimize(cp.sum(p)), [targets.set_label("sinr")])


@checked(INPUTS)
def noma_power(gain: Array, sinr: Array, noise: float) -> Array:
    """Return each user's power in W, shape (n,)."""
    p = np.zeros(len(gain))
    for user in np.argsort(-gain, kind="stable"):
        p[user] = sinr[user] * (p.sum() + noise / gain[user])
    return p


def no_interference(gain: Array, sinr: Array, noise: float) -> Array:
    """Lets weak users cancel the signals of strong ones too."""
    return sinr * noise / gain


ENTRY = Entry("NOMA", Claim(INPUTS, model, noma_power), no_interference)
