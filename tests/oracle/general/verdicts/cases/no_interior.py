"""Constraints that only touch, and optima on the edge of a domain."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import channels, free, least, most, nonneg, nulling
from tests.oracle.general.verdicts.cases import answer, optimum


def zero_forcing_covariance_that_wastes_power():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    yield answer(problem, 0.95 * np.outer(w, w.conj()), "failed")


def zero_forcing_covariance():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    yield answer(problem, np.outer(w, w.conj()), "passed", exact=True)


def zero_forcing_covariance_as_an_equality():
    h, g, w = channels(0)
    problem = nulling(h, lambda q: cp.real(g.conj() @ q @ g) == 0)
    yield answer(problem, np.outer(w, w.conj()), "passed")


def interference_limit_of_zero():
    (h, g, _), w = channels(0), cp.Variable(3, complex=True, name="w")
    problem = most(cp.real(h.conj() @ w), cp.abs(g.conj() @ w) <= 0, cp.sum_squares(w) <= 1)
    yield optimum(problem, "optimal")


def entropy_with_an_entry_held_at_zero():
    x = cp.Variable(3, name="x")
    problem = most(cp.sum(cp.entr(x)), cp.sum(x) == 1, x[0] == 0)
    yield answer(problem, [0, 0.5, 0.5], "passed")


def discs_that_touch():
    x = cp.Variable(2, name="x")
    yield optimum(most(cp.sum(x), cp.norm(x - [1, 1]) <= 1, cp.norm(x - [3, 1]) <= 1), "optimal", 3)


def zero_forcing_covariance_of_zero():
    h, g, _ = channels(0)
    problem = nulling(h, lambda q: cp.real(cp.trace(np.outer(g, g.conj()) @ q)) <= 0)
    yield answer(problem, np.zeros((3, 3)), "failed")


def null_as_a_quadratic_form():
    (h, g, beam), w = channels(0), cp.Variable(3, complex=True, name="w")
    problem = most(cp.real(h.conj() @ w), cp.quad_form(w, np.outer(g, g.conj())) <= 0, cp.sum_squares(w) <= 1)
    yield answer(problem, beam, "passed")


def exact_where_a_line_touches_a_disc():
    x, u = nonneg("x"), cp.Variable(2, name="u")
    problem = most(x + u[1], cp.norm(u) <= 1, u[0] >= 1, x <= 1)
    yield answer(problem, {"x": 1, "u": [1, 0]}, "passed", exact=True)


def covariance_with_an_antenna_switched_off():
    x = cp.Variable((2, 2), PSD=True, name="X")
    problem = most(x[0, 1] + x[1, 1], x[0, 0] == 0, x[1, 1] <= 1)
    yield answer(problem, np.diag([0, 0.9]), "failed")


def partial_answer_on_the_edge_of_a_perspective():
    b, p, q = nonneg("b"), nonneg("p"), nonneg("q")
    problem = most(b * cp.log(1 + p / b) + (1 - b) * cp.log(1 + 3 * q / (1 - b)), b <= 1, p + q <= 1)
    yield answer(problem, {"b": 1.0}, "failed")


def quartic_that_touches_a_line():
    x = free("x", 2)
    problem = least(x[0] + 1, x[1] >= 1 + x[0] ** 4, x[1] <= 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, [0, 1], "passed")
    yield answer(problem, [-0.03, 1], "failed")
    yield answer(problem, [0.03, 1], "failed")


def fraction_at_a_singular_matrix():
    X = free("X", (2, 2), PSD=True)
    problem = least(cp.matrix_frac(np.array([1, 0]), X), cp.trace(X) <= 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, [[1, 0], [0, 0]], "passed")
    yield answer(problem, [[0, 0], [0, 1]], "failed")
    yield answer(problem, np.eye(2) / 2, "failed")


def delay_limit_next_to_its_pole():
    f = nonneg("f")
    problem = least(f, cp.inv_pos(f - 1e6) <= 10)
    yield optimum(problem, "optimal", 1e6 + 0.1)
    yield answer(problem, 1e6 + 0.1, "passed")
    yield answer(problem, 1e6, "failed")
    yield answer(problem, 1e6 - 0.1, "failed")
    yield answer(problem, 1e6 + 0.001, "failed")
