"""The largest Sharpe ratio of uncorrelated assets, long only. Wrong: the deviation for the variance."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(mu=spt.Range(1e-3, 1e-2, shape=3), var=spt.Range(0.01, 0.1, shape=3))


def signed(mu):
    return mu * [1, 1, -1]


def problem(risk):
    def model(mu, var):
        w = cp.Variable(3, name="w")
        return cp.Problem(cp.Maximize(signed(mu) @ w / risk(w, var)), [cp.sum(w) == 1, w >= 0])

    return model


def form(mu, var):
    w = np.maximum(signed(mu), 0) / var
    return w / w.sum()


by_root = problem(lambda w, var: cp.sqrt(cp.quad_form(w, np.diag(var))))
by_norm = problem(lambda w, var: cp.norm(cp.multiply(np.sqrt(var), w)))
right, right_norm = spt.Claim(inputs, by_root, form), spt.Claim(inputs, by_norm, form)
wrong = spt.Claim(inputs, by_root, lambda mu, var: form(mu, np.sqrt(var)))

EXPECTED = {"right": "pass", "right_norm": "pass", "wrong": "fail"}
