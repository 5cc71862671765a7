"""Convex models as papers spell them, which CVXPY's own rules do not accept."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum


def queue_delay_as_printed():
    load = nonneg("load", 2)
    problem = least(1 / (1e3 - cp.sum(load)) + 1e-8 * cp.sum_squares(load - 300), cp.sum(load) <= 1e3)
    yield optimum(problem, "optimal")


def perspective_in_the_time_that_is_left():
    x, y = nonneg("x"), nonneg("y")
    problem = most((1 - x - y) * cp.log(1 + (5 * x + 3 * y) / (1 - x - y)), x + y <= 1)
    yield optimum(problem, "optimal")


def efficiency_of_a_covariance():
    h, q = np.array([1 + 1j, 2 - 1j]) * 1e-5, cp.Variable((2, 2), hermitian=True, name="Q")
    rate = cp.log(1 + cp.real(h.conj() @ q @ h) / 1e-13)
    yield optimum(most(rate / (cp.real(cp.trace(q)) + 0.1), q >> 0), "optimal")


def sinr_of_covariances_as_a_ratio():
    h = np.array([1 + 1j, 2 - 1j]) * 1e-5
    q, s = (cp.Variable((2, 2), hermitian=True, name=name) for name in "QS")
    signal, jam = (cp.real(cp.trace(np.outer(h, h.conj()) @ x)) for x in (q, s))
    problem = least(cp.real(cp.trace(q + s)), signal / (jam + 1e-13) >= 10, q >> 0, s >> 0)
    yield optimum(problem, "optimal")


def rate_target_as_an_equality():
    p = nonneg("p", 2)
    problem = least(cp.sum(p), cp.sum(cp.log(1 + cp.multiply([1e3, 5e3], p))) == 6)
    yield optimum(problem, "optimal")


def rates_defined_by_equalities():
    p, rate = nonneg("p", 2), cp.Variable(2, name="R")
    problem = most(cp.sum(rate), rate == cp.log(1 + cp.multiply([1e3, 5e3], p)), cp.sum(p) <= 1)
    yield optimum(problem, "optimal")


def product_of_positive_affine_forms():
    p = nonneg("p", 2)
    yield optimum(most((1 + 6e3 * p[0]) * (1 + 40 * p[1]), cp.sum(p) <= 1), "optimal")


def perspective_as_a_difference_of_logarithms():
    b = nonneg("b", 2)
    yield optimum(most(b @ (cp.log(b + np.array([1e6, 3e7])) - cp.log(b)), cp.sum(b) <= 2e7), "optimal")


def coherent_combining():
    p = nonneg("p", 3)
    snr = (np.array([1e-6, 2e-6, 5e-6]) @ cp.sqrt(p)) ** 2 / 1e-13
    yield optimum(most(cp.log(1 + snr), cp.sum(p) <= 3), "optimal")


def reciprocal_of_a_negative_variable():
    x = cp.Variable(nonpos=True, name="x")
    yield optimum(least(-4 / x - x), "optimal")


def perspective_multiplied_out():
    b, p = nonneg("b"), nonneg("p")
    problem = most(b * cp.log(b + 1e9 * p) - b * cp.log(b), p <= 1, b <= 1e6)
    yield answer(problem, {"p": 1.0, "b": 1e6}, "passed")
