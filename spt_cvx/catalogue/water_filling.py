"""Water-filling over parallel channels.

    maximise    sum(log2(1 + gain power / noise))
    subject to  sum(power) <= budget,  power >= 0

    power = max(level - noise / gain, 0), with the level that spends the budget

gain holds each channel's power gain. noise (in one channel), budget and power are in W.
"""

import cvxpy as cp
import numpy as np

from spt_cvx.catalogue._entry import Entry, checked, found_in
from spt_cvx.catalogue._numerics import LN2, Array, pour
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Range, inputs

INPUTS = inputs(gain=Range(1e-14, 1e-8, "n"), noise=Range(1e-15, 1e-12), budget=Range(1e-3, 40), sizes={"n": (1, 8)})


def model(gain: Array, noise: float, budget: float) -> cp.Problem:
    power = cp.Variable(len(gain), nonneg=True, name="power")
    rate = cp.sum(cp.log(1 + cp.multiply(gain, power) / noise)) / LN2
    return cp.Problem(cp.Maximize(rate), [(cp.sum(power) <= budget).set_label("budget")])


@checked(INPUTS)
def water_filling(gain: Array, noise: float, budget: float) -> Array:
    """Return each channel's power in W, shape (n,)."""
    return pour(noise / gain, budget)


def clipped_and_rescaled(gain: Array, noise: float, budget: float) -> Array:
    """Takes the level at which every channel is on, clips at 0, and rescales to the budget."""
    power = np.maximum((budget + np.sum(noise / gain)) / len(gain) - noise / gain, 0)
    return power * budget / power.sum()


@found_in(
    "Found in emilbjornson/mimobook, code/chapter3/functionWaterfilling.m, version 1.0, and not corrected at commit "
    "29c8f58: floors (1, 2) and a budget of 1 raise an error."
)
def no_level_at_a_floor(gain: Array, noise: float, budget: float) -> Array:
    """Looks for a level strictly between two floors noise/gain, and so finds none when it equals one."""
    floors = np.sort(noise / gain)
    levels = (budget + np.cumsum(floors)) / np.arange(1, len(gain) + 1)
    (level,) = levels[(floors < levels) & (levels < np.append(floors[1:], np.inf))]
    return np.maximum(level - noise / gain, 0)


ENTRY = Entry(
    "Water-filling",
    Claim(INPUTS, model, water_filling),
    clipped_and_rescaled,
    no_level_at_a_floor,
    source="Björnson and Demir, Introduction to Multiple Antenna Communications and Reconfigurable Surfaces, 2024. "
    "Read in the authors' code: https://github.com/emilbjornson/mimobook, "
    "code/chapter3/functionWaterfilling.m.",
)
