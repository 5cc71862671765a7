"""The unit beam with the most signal over leakage and noise. Wrong: the matched beam."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

inputs = spt.inputs(
    H=spt.Range(1e-6, 1e-5, shape=("users", "n"), complex=True),
    noise=spt.Range(1e-13, 1e-11),
    sizes={"users": (2, 3), "n": (2, 4)},
)


def model(H, noise):
    w = cp.Variable(H.shape[1], complex=True, name="w")
    return cp.Problem(cp.Maximize(cp.abs(H[0] @ w) ** 2 / (noise + cp.sum_squares(H[1:] @ w))), [cp.norm(w) == 1])


def beam(H, noise):
    w = np.linalg.solve(noise * np.eye(H.shape[1]) + H[1:].conj().T @ H[1:], H[0].conj())
    return w / np.linalg.norm(w)


right, wrong = spt.Claim(inputs, model, beam), spt.Claim(inputs, model, lambda H: H[0].conj() / np.linalg.norm(H[0]))

EXPECTED = {"right": "pass", "wrong": "fail"}
