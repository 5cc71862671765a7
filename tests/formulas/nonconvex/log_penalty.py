"""The proximal point of a logarithmic penalty. Wrong: the root whenever it exists, a local optimum."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(v=spt.Range(0.1, 10), weight=spt.Range(0.05, 4), delta=spt.Range(0.01, 3))


def model(v, weight, delta):
    x = cp.Variable(name="x")
    return cp.Problem(cp.Minimize(weight * cp.log(cp.abs(x) + delta) + (x - v) ** 2 / 2))


def root(v, weight, delta):
    square = (v + delta) ** 2 - 4 * weight
    return max((v - delta + np.sqrt(square)) / 2, 0) if square >= 0 else 0.0


def better(v, weight, delta):
    return min(0.0, root(v, weight, delta), key=lambda x: weight * np.log(x + delta) + (x - v) ** 2 / 2)


right, local = spt.Claim(inputs, model, better), spt.Claim(inputs, model, root)

EXPECTED = {"right": "pass", "local": "fail"}
