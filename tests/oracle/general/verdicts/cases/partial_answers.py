"""Answers that leave out states, epigraph variables or slacks."""

import cvxpy as cp
import numpy as np

import spt_cvx as spt
from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum


def inputs_of_an_unstable_plant():
    x = free("x", 21)
    u = free("u", 20)
    problem = least(x[20], x[0] == 1, x[1:] == 5 * x[:-1] + u, cp.abs(u) <= 1)
    yield optimum(problem, "optimal", 0.75 * 5.0**20 + 0.25)
    yield answer(problem, {"u": -np.ones(20)}, "passed")
    yield answer(problem, {"u": np.zeros(20)}, "failed")


def rest_that_magnifies_an_error():
    x = free("x")
    y = free("y")
    z = free("z")
    problem = least(z, y == x - 1e6, z >= cp.square(y - 1) + 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, {"x": 1e6 + 1}, "passed")
    yield answer(problem, {"x": 1e6 + 1.9}, "failed")
    yield answer(problem, {"x": 1e6 + 1.3}, "failed")


def epigraph_with_an_offset():
    x = free("x")
    t = free("t")
    problem = least(t - 1e6, t >= 1e6 + cp.square(x - 1) + 1)
    yield optimum(problem, "optimal", 1)
    yield answer(problem, {"x": 1}, "passed")
    yield answer(problem, {"x": 1.9}, "failed")
    yield answer(problem, {"x": 1.1}, "failed")


def epigraph_of_a_penalty():
    x = nonneg("x", 3)
    s = free("s")
    problem = least(np.array([1, 2, 3]) @ x + 1e6 * s, s >= cp.sum(x) - 1, s >= 1 - cp.sum(x))
    yield optimum(problem, "optimal", 1)
    yield answer(problem, {"x": np.array([1, 0, 0])}, "passed")
    yield answer(problem, {"x": np.array([0.1, 0.9, 0])}, "failed")
    yield answer(problem, {"x": np.array([1 + 5e-07, 0, 0])}, "failed")


def schedule_in_calendar_time():
    s = free("s", 2)
    T = free("T")
    t0 = 1.7e9
    problem = least(T, s[0] >= t0, s[1] >= s[0] + 60, s[1] + 60 - t0 <= T)
    yield optimum(problem, "optimal", 120)
    yield answer(problem, {"s": np.array([t0, t0 + 60])}, "passed")
    yield answer(problem, {"s": np.array([t0, t0 + 600])}, "failed")
    yield answer(problem, {"s": np.array([t0, t0 + 600]), "T": 120}, "failed")


def epigraph_of_an_exact_fit():
    x = free("x", 2)
    t = free("t")
    problem = least(t, cp.norm(np.array([[1, 2], [3, 4]]) @ x - np.array([1, 1])) <= t)
    yield optimum(problem, "optimal", 0)
    yield answer(problem, {"x": np.array([-1, 1])}, "passed")
    yield answer(problem, {"x": np.array([-1 + 1e-12, 1])}, "passed")
    yield answer(problem, {"x": np.array([-1, 1]), "t": 1e-12}, "passed")
    yield answer(problem, {"x": np.array([-1, 1.001])}, "failed")


def epigraph_of_logarithms_that_sum_to_zero():
    x = nonneg("x", 2)
    t = free("t")
    problem = most(t, t <= cp.sum(cp.log(x)), cp.sum(x) <= 2)
    yield optimum(problem, "optimal", 0)
    yield answer(problem, {"x": np.array([1 + 1e-05, 1 - 1e-05])}, "passed")
    yield answer(problem, {"x": np.array([1, 1]) * (1 - 1e-08)}, "passed")
    yield answer(problem, {"x": np.array([1.01, 0.99])}, "failed")


def largest_box_in_map_coordinates():
    x = free("x", 2)
    r = free("r")
    a = np.array([5e5, 5.4e6])
    problem = most(r, x - r >= a, x + r <= a + np.array([10, 10]))
    yield optimum(problem, "optimal", 5)
    yield answer(problem, {"x": a + 5}, "passed")
    yield answer(problem, {"x": a + 5, "r": 5}, "passed")
    yield answer(problem, {"x": a + np.array([5, 8])}, "failed")
    yield answer(problem, {"x": a + np.array([5, 8]), "r": 5}, "failed")
    yield answer(problem, {"r": 5.1}, "failed")


def variable_that_is_masked_whole():
    p, t = nonneg("p", 2), free("t")
    problem = most(t, t <= p, cp.sum(p) <= 1)
    for given in ({"p": np.ma.masked_all(2), "t": 0.5}, {"p": [0.5, 0.5], "t": np.ma.masked}):
        verdict = spt.check_point(problem, given)
        yield verdict.outcome, "passed", verdict.message
