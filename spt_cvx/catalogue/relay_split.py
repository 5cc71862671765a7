"""Decode-and-forward relaying: the split of power between source and relay.

    maximise    min(p[0] sr,  p[0] sd + p[1] rd)
    subject to  p[0] + p[1] <= 2 mean,  p >= 0

    p = 2 mean (rd, sr - sd) / (sr + rd - sd) if sd < min(sr, rd), and else (2 mean, 0)

The source sends at p[0] W for half the time, and the relay at p[1] W for the other half. mean is in W. sr, rd and sd
are the power gains between source, relay and destination.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked
from spt_cvx.catalogue._numerics import Array
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(
    sr=Range("-110 dB", "-50 dB"),
    rd=Range("-110 dB", "-50 dB"),
    sd=Range("-120 dB", "-70 dB"),
    mean=Range("0 dBm", "40 dBm"),
)


def model(sr: float, rd: float, sd: float, mean: float) -> cp.Problem:
    p = cp.Variable(2, nonneg=True, name="p")
    received = cp.minimum(p[0] * sr, p[0] * sd + p[1] * rd)
    return cp.Problem(cp.Maximize(received), [(cp.sum(p) <= 2 * mean).set_label("mean power")])


@checked(INPUTS)
def relay_split(sr: float, rd: float, sd: float, mean: float) -> Array:
    """Return the powers of the source and the relay in W, shape (2,)."""
    shares = np.array([rd, sr - sd] if sd < min(sr, rd) else [1, 0])
    return 2 * mean * shares / shares.sum()


def weak_second_hop(sr: float, rd: float, sd: float, mean: float) -> Array:
    """Uses the relay whenever sr >= sd, even where rd < sd."""
    shares = np.array([rd, sr - sd] if sd <= sr else [1, 0])
    return 2 * mean * shares / shares.sum()


ENTRY = Entry(
    "Power control",
    Claim(INPUTS, model, relay_split),
    weak_second_hop,
    source="Björnson, Özdogan and Larsson, IEEE Wireless Commun. Letters 9(2), 2020. Read in the authors' code: "
    "https://github.com/emilbjornson/IRS-relaying, simulateFigure4.m. The case rd < sd, which they never "
    "simulate, is added here.",
)
