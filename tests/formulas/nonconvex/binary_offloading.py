"""Each task runs locally or on a shared server. Wrong: offload whoever would gain alone."""

import itertools

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(
    cycles=spt.Range(1e8, 1e9, shape="n"),
    local=spt.Range(5e8, 2e9, shape="n"),
    F=spt.Range(2e9, 8e9),
    sizes={"n": (1, 4)},
)


def model(cycles, local, F):
    away, f = cp.Variable(len(cycles), boolean=True, name="away"), cp.Variable(len(cycles), nonneg=True, name="f")
    delay = (1 - away) @ (cycles / local) + away @ (cycles / f)
    return cp.Problem(cp.Minimize(delay), [cp.sum(f) <= F])


def best_set(cycles, local, F):
    def delay(away):
        return (1 - away) @ (cycles / local) + (away @ np.sqrt(cycles)) ** 2 / F

    return {"away": min(map(np.array, itertools.product((0, 1), repeat=len(cycles))), key=delay)}


right, wrong = (
    spt.Claim(inputs, model, best_set),
    spt.Claim(inputs, model, lambda local, F: {"away": 1.0 * (local < F)}),
)

EXPECTED = {"right": "pass", "wrong": "fail"}
