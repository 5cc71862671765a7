"""A reflecting surface turns each path into phase with the direct one. Wrong: it aligns them with each other only."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(
    direct=spt.Range(1e-7, 1e-5, complex=True),
    paths=spt.Range(1e-7, 1e-5, shape="n", complex=True),
    sizes={"n": (1, 8)},
)


def model(direct, paths):
    turn = cp.Variable(len(paths), complex=True, name="turn")
    return cp.Problem(cp.Maximize(cp.log(1 + cp.abs(direct + paths @ turn) ** 2 / 1e-13)), [cp.abs(turn) == 1])


right = spt.Claim(inputs, model, lambda direct, paths: np.exp(1j * (np.angle(direct) - np.angle(paths))))
wrong = spt.Claim(inputs, model, lambda paths: np.exp(-1j * np.angle(paths)))

EXPECTED = {"right": "pass", "wrong": "fail"}
