"""Computing over the air: the transmit weights that align all users' signals.

    maximise    s
    subject to  b channel = weight s,  |b|^2 <= limit

    s = min(sqrt(limit) |channel| / weight),  b = weight s / channel

Each user has a complex channel, after the receiver's combining, and a weight in the sum to be computed. Its complex
transmit weight b and the received amplitude s are in sqrt(W), and limit is in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    channel=Range(1e-7, 1e-4, "n", complex=True), weight=Range(0.01, 1, "n"), limit=Range(1e-3, 1), sizes={"n": (1, 6)}
)


def model(channel: Array, weight: Array, limit: float) -> cp.Problem:
    s, b = cp.Variable(name="s"), cp.Variable(len(channel), complex=True, name="b")
    aligned, limited = cp.multiply(b, channel) == weight * s, cp.abs(b) ** 2 <= limit
    return cp.Problem(cp.Maximize(s), [aligned.set_label("aligned"), limited.set_label("limit")])


@checked(INPUTS)
def uniform_forcing(channel: Array, weight: Array, limit: float) -> dict[str, Array]:
    """Return s, a number, and b, shape (n,), both in sqrt(W)."""
    s = np.min(np.sqrt(limit) * abs(channel) / weight)
    return {"s": s, "b": weight * s / channel}


def not_conjugated(channel: Array, weight: Array, limit: float) -> dict[str, Array]:
    """Has channel/|channel|^2 for 1/channel, without the conjugate."""
    return uniform_forcing(channel.conj(), weight, limit)


ENTRY = Entry(
    "Beamforming",
    Claim(INPUTS, model, uniform_forcing),
    not_conjugated,
    source="Liu, Yuan and Zhang, Reconfigurable Intelligent Surface Enabled Federated Learning, "
    "https://arxiv.org/abs/2011.10282. Read in the authors' code: https://github.com/liuhang1994/RIS-FL, "
    "AirComp.py.",
)
