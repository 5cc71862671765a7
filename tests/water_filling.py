"""Water-filling in SI units, with some slips."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

INPUTS = spt.inputs(gain=spt.Range(1e-14, 1e-8, "n"), noise=1e-13, budget=spt.Range(1e-3, 40), sizes={"n": (1, 5)})


def model(gain, noise, budget):
    power = cp.Variable(len(gain), nonneg=True, name="power")
    rate = cp.sum(cp.log(1 + cp.multiply(gain, power) / noise))
    return cp.Problem(cp.Maximize(rate), [(cp.sum(power) <= budget).set_label("budget")])


def levels(floors, budget):
    return (budget + np.cumsum(np.sort(floors))) / np.arange(1, len(floors) + 1)


def right(gain, noise, budget):
    return np.maximum(levels(noise / gain, budget).min() - noise / gain, 0)


def all_channels_on(gain, noise, budget):
    power = np.maximum(levels(noise / gain, budget)[-1] - noise / gain, 0)
    return power * budget / power.sum()


def claim(closed_form, inputs=INPUTS, **options):
    return spt.Claim(inputs, model, closed_form, **options)
