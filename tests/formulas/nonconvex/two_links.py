"""Two interfering links do best with each fully on or off. Wrong: both always on; the stronger alone."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(own=spt.Range(1e-12, 1e-9, shape=2), cross=spt.Range(1e-14, 1e-10, shape=2), P=spt.Range(0.1, 2))
NOISE = 1e-13


def sum_rate(log, p, own, cross):
    return sum(log(1 + own[k] * p[k] / (NOISE + cross[k] * p[1 - k])) for k in (0, 1))


def model(own, cross, P):
    p = cp.Variable(2, nonneg=True, name="p")
    return cp.Problem(cp.Maximize(sum_rate(cp.log, p, own, cross)), [p <= P])


def best_of(*corners):
    return lambda own, cross, P: max(P * np.array(corners, float), key=lambda p: sum_rate(np.log, p, own, cross))


right = spt.Claim(inputs, model, best_of((1, 0), (0, 1), (1, 1)))
both_on, one_alone = spt.Claim(inputs, model, best_of((1, 1))), spt.Claim(inputs, model, best_of((1, 0), (0, 1)))

EXPECTED = {"right": "pass", "both_on": "fail", "one_alone": "fail"}
