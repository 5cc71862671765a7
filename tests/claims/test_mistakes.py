"""A usual mistake in a model ends the run with what to write instead."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import erfc

import spt_cvx as spt
from spt_cvx.verification import replay

G = np.array([1.0, 2.0])


def error_of(model):
    with pytest.raises(ValueError, match="model raised") as caught:
        replay(spt.Claim(spt.inputs(a=1.0), model, lambda: 0.0), {"a": 1.0})
    return str(caught.value)


def minimising(cost):
    return lambda a: cp.Problem(cp.Minimize(cost(cp.Variable(2), cp.Variable())))


@pytest.mark.parametrize(
    ("cost", "remedy"),
    [
        (lambda x, t: np.sum(x), "write cp.sum"),
        (lambda x, t: np.sum(G) * np.log2(1 + t), "write cp.log(x) / np.log(2)"),
        (lambda x, t: np.ones(x.size) @ x + np.linalg.norm(x), "write cp.norm"),
        (lambda x, t: math.log(t), "write cp.log"),
        (lambda x, t: erfc(t), "CVXPY has no erfc, so write the model without it"),
        (lambda x, t: x.dot(G), "write a @ x"),
        (lambda x, t: max(t, 0), "cp.maximum(x, y) for the larger of two"),
        (lambda x, t: t / len(x), "write x.size"),
        (lambda x, t: t ^ 2, "x ** 2, and not x ^ 2"),
        (lambda x, t: G[0] ^ t, "x ** 2, and not x ^ 2"),
        (lambda x, t: cp.log10(t), "write cp.log(x) / np.log(10)"),
        (lambda x, t: cp.sum_square(x), "did you mean cp.sum_squares?"),
        (lambda x, t: x, "add up its entries with cp.sum"),
        (lambda x, t: 1 / 0, "on {'a': 1.0}"),
    ],
)
def test_a_mistake_in_the_objective(cost, remedy):
    assert error_of(minimising(cost)).endswith(remedy)


@pytest.mark.parametrize(
    ("constraints", "remedy"),
    [
        (lambda t: t >= 1, "in one list"),
        (lambda t: [[t >= 0, t <= 1]], "join lists with +"),
        (lambda t: [0 <= t <= 1], "as two constraints"),
        (lambda t: [t > 0], "write <= or >="),
        (lambda t: [G[0] >= 0], "holds no variable"),
        (lambda t: [t - 1], "lacks its <="),
    ],
)
def test_a_mistake_in_the_constraints(constraints, remedy):
    assert remedy in error_of(lambda a: cp.Problem(cp.Minimize(t := cp.Variable()), constraints(t)))


def test_a_call_is_blamed_though_the_error_comes_lines_later():
    def model(a):
        x = cp.Variable(2)
        spent = np.dot(G, x)
        return cp.Problem(cp.Minimize(cp.sum(x)), [spent >= a])

    line = model.__code__.co_firstlineno + 2
    assert error_of(model).endswith(f"`np.dot` at line {line} cannot take a CVXPY variable; write a @ x")


@pytest.mark.parametrize(
    ("cost", "remedy"),
    [("np.sum(x)", "cp.sum(x)"), ("np.dot(G, x)", "a @ x"), ("math.log(t)", "cp.log(x)"), ("t ^ 2", "x ** 2")],
)
def test_a_model_without_source_gets_a_remedy_too(cost, remedy):
    assert remedy in error_of(minimising(eval(f"lambda x, t: {cost}")))
