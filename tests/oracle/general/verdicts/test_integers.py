"""Whole and boolean variables, alone and in partial answers."""

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from tests.oracle.general.known import FILLED, KNOWN, water_filling
from tests.oracle.general.models import free, least, most, nonneg


def switched_channels():
    """Opening a channel costs 0.5. The best is the first two, with the powers 1.125 and 0.875."""
    on, p = free("on", 3, boolean=True), nonneg("p", 3)
    return most(cp.sum(cp.log(1 + cp.multiply([4, 2, 0.5], p))) - 0.5 * cp.sum(on), p <= 2 * on, cp.sum(p) <= 2)


def one_of(values):
    x = free("x")
    return least(cp.square(x - 2.2), cp.FiniteSet(x, values))


def masked(*values):
    return np.ma.masked_invalid(np.array(values, float))


k, mixed = free("k", integer=True), free("x", 2, integer=[(0,)])
NEAREST, PARTLY = least(cp.square(k - 2.4)), least(cp.sum_squares(mixed - 2.4))
OPEN = np.nan
ANSWERS = {
    "the nearest whole number": (NEAREST, 2, "passed", "it is optimal"),
    "whole but for rounding": (NEAREST, 2 + 1e-12, "passed", "it is optimal"),
    "rounded the wrong way": (NEAREST, 3, "failed", "its objective is 0.36, but"),
    "not whole": (NEAREST, 2.4, "failed", "k is 2.4, but must be a whole number"),
    "one whole entry": (PARTLY, [2, 2.4], "passed", "it is optimal"),
    "that entry not whole": (PARTLY, [2.4, 2.4], "failed", "x[0] is 2.4, but must be a whole number"),
    "a fraction of an item": (KNOWN["knapsack"].problem(), [1, 0.5, 0], "failed", "x[1] is 0.5, but must be a whole"),
    "an item twice": (KNOWN["knapsack"].problem(), [0, 2, 0], "failed", "it leaves the declared range of x: x[1] is 2"),
    "both kinds": (switched_channels(), {"on": [1, 1, 0], "p": [1.125, 0.875, 0]}, "passed", "it is optimal"),
    "the switches alone": (switched_channels(), {"on": [True, True, False]}, "passed", "it is optimal"),
    "wrong switches alone": (switched_channels(), {"on": [1, 0, 0]}, "failed", "with the best p for it, its objective"),
    "half a switch alone": (switched_channels(), {"on": [1, 0.5, 0]}, "failed", "on[1] is 0.5, but must be a whole"),
    "the powers alone": (switched_channels(), {"p": [1.125, 0.875, 0]}, "passed", "it is optimal"),
    "wrong powers alone": (switched_channels(), {"p": [1, 1, 0]}, "failed", "with the best on for it, its objective"),
    "masked switches": (switched_channels(), {"on": masked(OPEN, 1, OPEN)}, "passed", "it is optimal"),
    "a wrong one among them": (switched_channels(), {"on": masked(OPEN, OPEN, 1)}, "failed", "with the best "),
    "masked powers": (water_filling(), masked(OPEN, FILLED[1], OPEN), "passed", "it is optimal"),
    "a wrong power among them": (water_filling(), masked(0.9, OPEN, OPEN), "failed", "with the best open entries of p"),
    "the nearest of a set": (one_of([0.5, 1.7, 3]), 1.7, "passed", "it is optimal"),
    "another of the set": (one_of([0.5, 1.7, 3]), 3, "failed", "its objective is 0.64, but"),
    "outside the set": (one_of([0.5, 1.7, 3]), 2.2, "failed", "it breaks constraints[0]"),
}


@pytest.mark.parametrize(("problem", "answer", "outcome", "message"), ANSWERS.values(), ids=ANSWERS)
def test_an_answer_gets_its_true_verdict(problem, answer, outcome, message):
    verdict = spt.check_point(problem, answer, effort=20_000)
    assert (verdict.outcome, verdict.message[: len(message)]) == (outcome, message), verdict.message


def test_a_partial_answer_comes_back_completed():
    point = spt.check_point(switched_channels(), {"on": masked(OPEN, 1, OPEN)}, effort=20_000).point
    assert point["on"].tolist() == [1, 1, 0]
    assert point["p"] == pytest.approx([1.125, 0.875, 0], abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_knapsack_has_the_optimum_that_enumeration_finds(seed):
    worth, weights = np.random.default_rng(seed).integers(1, 30, (2, 10))
    x, choices = free("x", 10, boolean=True), np.indices([2] * 10).reshape(10, -1)
    best = spt.solve_model(most(worth @ x, weights @ x <= 60), effort=20_000)
    assert best.value == worth @ best.variables["x"] == (worth @ choices)[weights @ choices <= 60].max()


def test_the_users_word_does_not_cover_integers():
    assert spt.check_point(KNOWN["knapsack"].problem(), [1, 0, 0], assume_convex=True).outcome == "failed"
