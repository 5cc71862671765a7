"""Convex functions and cones, each written twice: for CVXPY, and from its definition for mpmath."""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import mpmath as mp
import numpy as np


@dataclass(frozen=True)
class Atom:
    """A convex function of a vector v, or a cone whose `exact` is at most 0 just where v is inside."""

    in_cvxpy: Callable
    exact: Callable
    degree: float | None = None  # f(s v) = s**degree f(v), so that v may have any unit.
    length: int | None = None
    nonneg: tuple[int, ...] | slice = ()  # The entries of v that its domain holds at 0 or more.
    inside: tuple[int, ...] | None = None  # A point strictly inside, where positive entries are not enough.
    entrywise: bool = False


ALL = slice(None)
FORM = np.array([[2.0, -1, 0], [-1, 2, 1], [0, 1, 1]])


def entrywise(in_cvxpy, exact, degree=None, nonneg=()):
    return Atom(in_cvxpy, lambda v: sum(map(exact, v)), degree, nonneg=nonneg, entrywise=True)


def symmetric(v):
    return cp.bmat([[v[0], v[1]], [v[1], v[2]]])


def square(v):
    return cp.reshape(v, (2, 2), order="C")


def norm(v, p=2):
    return sum(abs(one) ** p for one in v) ** (1 / mp.mpf(p))


def eigenvalues(v):
    middle, radius = (v[0] + v[2]) / 2, mp.hypot((v[0] - v[2]) / 2, v[1])
    return middle - radius, middle + radius


def singular_values(v):
    one, other = mp.hypot(v[0] + v[3], v[1] - v[2]) / 2, mp.hypot(v[0] - v[3], v[1] + v[2]) / 2
    return abs(one - other), one + other


def over(top, bottom):
    if bottom > 0:
        return top / bottom
    return mp.inf if top else mp.mpf(0)


def relative_entropy(x, y):
    return x * mp.log(over(x, y)) if x else mp.mpf(0)


def if_definite(function):
    return lambda v: function(v) if eigenvalues(v)[0] > 0 else mp.inf


def determinant(v):
    return v[0] * v[2] - v[1] ** 2


PIECEWISE = {
    "abs": entrywise(cp.abs, abs, 1),
    "pos": entrywise(cp.pos, lambda x: max(x, 0), 1),
    "neg": entrywise(cp.neg, lambda x: max(-x, 0), 1),
    "maximum": entrywise(lambda x: cp.maximum(x, -2 * x, 1), lambda x: max(x, -2 * x, 1)),
    "minimum": entrywise(lambda x: -cp.minimum(x, 2), lambda x: -min(x, 2)),
    "max": Atom(cp.max, max, 1),
    "min": Atom(lambda v: -cp.min(v), lambda v: -min(v), 1),
    "norm1": Atom(cp.norm1, lambda v: norm(v, 1), 1),
    "norm_inf": Atom(cp.norm_inf, lambda v: max(map(abs, v)), 1),
    "sum_largest": Atom(lambda v: cp.sum_largest(v, 2), lambda v: sum(sorted(v)[-2:]), 1, 3),
    "sum_smallest": Atom(lambda v: -cp.sum_smallest(v, 2), lambda v: -sum(sorted(v)[:2]), 1, 4),
    "tv": Atom(cp.tv, lambda v: abs(v[1] - v[0]) + abs(v[2] - v[1]), 1, 3),
    "ptp": Atom(cp.ptp, lambda v: max(v) - min(v), 1, 3),
}
QUADRATIC = {
    "square": entrywise(cp.square, lambda x: x**2, 2),
    "huber": entrywise(cp.huber, lambda x: x**2 if abs(x) <= 1 else 2 * abs(x) - 1),
    "square_of_pos": entrywise(lambda x: cp.square(cp.pos(x)), lambda x: max(x, 0) ** 2, 2),
    "sum_squares": Atom(cp.sum_squares, lambda v: norm(v) ** 2, 2),
    "quad_form": Atom(lambda v: cp.quad_form(v, FORM), lambda v: v @ FORM @ v, 2, 3),
    "norm2": Atom(cp.norm2, norm, 1),
    "modulus": Atom(lambda v: cp.abs(v[0] + 1j * v[1]), norm, 1, 2),
    "quad_over_lin": Atom(lambda v: cp.quad_over_lin(v[1:], v[0]), lambda v: over(norm(v[1:]) ** 2, v[0]), 1, 3, (0,)),
}
POWERS = {
    "sqrt": entrywise(lambda x: -cp.sqrt(x), lambda x: -mp.sqrt(x), 0.5, ALL),
    "inv_pos": entrywise(cp.inv_pos, lambda x: over(1, x), -1, ALL),
    "power_1.5": entrywise(lambda x: cp.power(x, 1.5), lambda x: x**1.5, 1.5, ALL),
    "power_3": entrywise(lambda x: cp.power(x, 3), lambda x: x**3, 3, ALL),
    "power_4": entrywise(lambda x: cp.power(x, 4), lambda x: x**4, 4),
    "power_-2": entrywise(lambda x: cp.power(x, -2), lambda x: over(1, x**2), -2, ALL),
    "norm3": Atom(lambda v: cp.pnorm(v, 3), lambda v: norm(v, 3), 1, 3),
    "geo_mean": Atom(lambda v: -cp.geo_mean(v), lambda v: -mp.cbrt(mp.fprod(v)), 1, 3, ALL),
    "harmonic_mean": Atom(lambda v: -cp.harmonic_mean(v), lambda v: -over(2 * v[0] * v[1], sum(v)), 1, 2, ALL),
    "inv_prod": Atom(cp.inv_prod, lambda v: over(1, v[0] * v[1]), -2, 2, ALL),
}
EXPONENTIAL = {
    "exp": entrywise(cp.exp, mp.exp),
    "log": entrywise(lambda x: -cp.log(x), lambda x: -mp.log(x), nonneg=ALL),
    "log1p": entrywise(lambda x: -cp.log1p(x - 1), lambda x: -mp.log(x), nonneg=ALL),
    "entr": entrywise(lambda x: -cp.entr(x), lambda x: relative_entropy(x, 1), nonneg=ALL),
    "logistic": entrywise(cp.logistic, lambda x: mp.log1p(mp.exp(x))),
    "log_sum_exp": Atom(cp.log_sum_exp, lambda v: mp.log(sum(map(mp.exp, v)))),
    "rel_entr": Atom(lambda v: cp.rel_entr(v[0], v[1]), lambda v: relative_entropy(*v), 1, 2, ALL),
    "kl_div": Atom(lambda v: cp.kl_div(v[0], v[1]), lambda v: relative_entropy(*v) - v[0] + v[1], 1, 2, ALL),
}
MATRIX = {
    "lambda_max": Atom(lambda v: cp.lambda_max(symmetric(v)), lambda v: eigenvalues(v)[1], 1, 3),
    "lambda_min": Atom(lambda v: -cp.lambda_min(symmetric(v)), lambda v: -eigenvalues(v)[0], 1, 3),
    "sigma_max": Atom(lambda v: cp.sigma_max(square(v)), lambda v: singular_values(v)[1], 1, 4),
    "nuclear": Atom(lambda v: cp.normNuc(square(v)), lambda v: sum(singular_values(v)), 1, 4),
    "frobenius": Atom(lambda v: cp.norm(square(v), "fro"), norm, 1, 4),
    "log_det": Atom(
        lambda v: -cp.log_det(symmetric(v)), if_definite(lambda v: -mp.log(determinant(v))), None, 3, inside=(2, 1, 3)
    ),
    "matrix_frac": Atom(
        lambda v: cp.matrix_frac(np.array([1.0, 0]), symmetric(v)),
        if_definite(lambda v: v[2] / determinant(v)),
        degree=-1,
        length=3,
        inside=(2, -1, 2),
    ),
}
ATOMS = PIECEWISE | QUADRATIC | POWERS | EXPONENTIAL | MATRIX


def outside_exponential_cone(v):
    """y exp(x/y) <= z, which is x + y log(y/z) <= 0. Raising z by the breach is the other way into the cone."""
    x, y, z = v
    return min(x + relative_entropy(y, z), y * mp.exp(x / y) - z if y else mp.inf, max(y, x))


CONES = {
    "second-order": Atom(lambda v: cp.SOC(v[0], v[1:]), lambda v: norm(v[1:]) - v[0], 1, 3, inside=(3, 1, -2)),
    "semidefinite": Atom(lambda v: symmetric(v) >> 0, lambda v: -eigenvalues(v)[0], 1, 3, inside=(2, 1, 1)),
    "exponential": Atom(lambda v: cp.ExpCone(v[0], v[1], v[2]), outside_exponential_cone, 1, 3, (1, 2), (0, 1, 2)),
    "power": Atom(
        lambda v: cp.PowCone3D(v[0], v[1], v[2], 0.25),
        lambda v: abs(v[2]) - v[0] ** 0.25 * v[1] ** 0.75,
        degree=1,
        length=3,
        nonneg=(0, 1),
        inside=(2, 2, 1),
    ),
}
