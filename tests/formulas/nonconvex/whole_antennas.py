"""The number of antennas with the best efficiency. Wrong: the real optimum, rounded down."""

import cvxpy as cp
import numpy as np
from scipy.special import lambertw

import spt_cvx as spt

inputs = spt.inputs(snr=spt.Range(0.1, 100), fixed=spt.Range(2, 50), each=spt.Range(0.1, 2))


def model(snr, fixed, each):
    m = cp.Variable(integer=True, name="m")
    return cp.Problem(cp.Maximize(cp.log(1 + snr * m) / (fixed + each * m)), [m >= 1])


def rounded_down(snr, fixed, each):
    return max(np.floor(np.expm1(1 + lambertw((snr * fixed / each - 1) / np.e).real) / snr), 1)


def better_neighbour(snr, fixed, each):
    low = rounded_down(snr, fixed, each)
    return max(low, low + 1, key=lambda m: np.log1p(snr * m) / (fixed + each * m))


right, wrong = spt.Claim(inputs, model, better_neighbour), spt.Claim(inputs, model, rounded_down)

EXPECTED = {"right": "pass", "wrong": "fail"}
