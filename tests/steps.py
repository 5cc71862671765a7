"""Small claims of every kind, right and wrong, about sharing a power P among channels with the gains g."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt

INPUTS = spt.inputs(g=spt.Range(0.5, 50, "n"), P=spt.Range(0.1, 10), sizes={"n": (1, 3)})
POINTS = spt.inputs(x=spt.Range(0.1, 10), x0=spt.Range(0.1, 10))
BUDGET = {"lam": "budget"}


def in_bits(g, P):
    p = cp.Variable(len(g), nonneg=True, name="p")
    rate = cp.sum(cp.log(1 + cp.multiply(g, p))) / np.log(2)
    return cp.Problem(cp.Maximize(rate), [(cp.sum(p) <= P).set_label("budget")])


def in_snrs(g, P, share=1.0):
    snr = cp.Variable(len(g), nonneg=True, name="snr")
    return cp.Problem(cp.Maximize(cp.sum(cp.log(1 + snr))), [snr @ (1 / g) <= share * P])


def with_floors(g, P):
    p = cp.Variable(len(g), nonneg=True, name="p")
    return cp.Problem(cp.Minimize(cp.sum(p)), [cp.log(1 + cp.multiply(g, p)) >= 1, cp.sum(p) <= P])


def farthest(g, P):
    p = cp.Variable(len(g), nonneg=True, name="p")
    return cp.Problem(cp.Maximize(g @ cp.square(p)), [p <= P])


def to_powers(snr, g):
    return snr / g


def tangent(slope=1.0, shift=0.0):
    def line(x, x0):
        return np.log2(x0) + slope * (x - x0) / (x0 * np.log(2)) + shift

    return spt.Bound(POINTS, lambda x: np.log2(x), at_most=line, touches={"x": "x0"})


# For each kind: a right claim, a wrong one on the same inputs, and the check that the wrong one fails.
PAIRS = {
    "multipliers": (
        spt.Claim(INPUTS, in_bits, lambda g, lam: np.maximum(1 / (lam * np.log(2)) - 1 / g, 0), multipliers=BUDGET),
        spt.Claim(INPUTS, in_bits, lambda g, lam: np.maximum(1 / lam - 1 / g, 0), multipliers=BUDGET),
        "optimal",
    ),
    "condition": (
        spt.Claim(INPUTS, with_floors, lambda g, P: np.sum((np.e - 1) / g) <= P, gives="feasible"),
        spt.Claim(INPUTS, with_floors, lambda g, P: np.sum((np.e - 1) / g) >= P, gives="feasible"),
        "condition",
    ),
    "property": (
        spt.Property(INPUTS, in_bits, lambda p, P: [cp.sum(p) == P]),
        spt.Property(INPUTS, in_bits, lambda p, P: [cp.sum(p) <= P / 2]),
        "property",
    ),
    "equivalence": (
        spt.Equivalent(INPUTS, in_bits, in_snrs, back=to_powers),
        spt.Equivalent(INPUTS, in_bits, lambda g, P: in_snrs(g, P, 0.5), back=to_powers),
        "optimal",
    ),
    "convexity": (spt.Convex(INPUTS, in_bits), spt.Convex(INPUTS, farthest), "convex"),
    "shape": (
        spt.Shape(INPUTS, lambda g, P: np.log(1 + g * P), "concave", of="P"),
        spt.Shape(INPUTS, lambda g, P: np.log(1 + g * P), "convex", of="P"),
        "convex",
    ),
    "bound": (tangent(), tangent(slope=np.log(2)), "bound"),
}
