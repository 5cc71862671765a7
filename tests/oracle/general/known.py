"""Small models whose answers are known by hand."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import least, most, nonneg


class Known(NamedTuple):
    """``value`` is the optimal value, or "infeasible" or "unbounded". ``poor`` is feasible, and ``outside`` is not."""

    build: Callable
    attributes: dict
    value: float | str
    best: list | None
    poor: list | None
    outside: list | None

    def problem(self):
        return self.build(cp.Variable(np.shape(self.poor or self.outside), name="x", **self.attributes))


def two_links(p):
    return most(cp.log(1 + 10 * p[0] / (1 + 8 * p[1])) + cp.log(1 + 12 * p[1] / (1 + 8 * p[0])), p <= 1)


NONNEG, WHOLE = {"nonneg": True}, {"integer": True}
# Each has the one variable x.
KNOWN = {
    "linear": Known(lambda x: most(x[0], x[0] - x[1] <= 1, x[1] <= 1), {}, 2, [2, 1], [0, 0], [3, 1]),
    "one bound": Known(lambda x: least(x[0], x >= 1), {}, 1, [1], [2], [0.5]),
    "one cap": Known(lambda x: most(x[0], x / 4 <= 1), {}, 4, [4], [2], [5]),
    "water-filling": Known(
        lambda x: most(cp.sum(cp.log(np.array([1, 2]) + x)), cp.sum(x) <= 3), NONNEG, np.log(9), [2, 1], [1, 2], [2, 2]
    ),
    "disc": Known(lambda x: most(np.array([3, 4]) @ x, cp.norm(x) <= 5), {}, 25, [3, 4], [5, 0], [4, 4]),
    "kinks": Known(lambda x: least(cp.norm1(x), x[0] + 2 * x[1] == 2), {}, 1, [0, 1], [2, 0], [0, 0]),
    "semidefinite": Known(
        lambda x: most(x[0, 1], cp.trace(x) <= 2),
        {"PSD": True},
        1,
        [[1, 1], [1, 1]],
        [[1, 0], [0, 1]],
        [[1, 2], [2, 1]],
    ),
    "geometric": Known(lambda x: least(cp.sum(x), x[0] * x[1] >= 4), {"pos": True}, 4, [2, 2], [1, 4], [1, 1]),
    "outage": Known(
        lambda x: least(cp.max(1 - cp.exp(-np.array([1, 3]) / x)), cp.sum(x) <= 4),
        *(NONNEG, 1 - np.exp(-1), [1, 3], [0.01, 3], [2, 3]),
    ),
    "two links": Known(two_links, NONNEG, np.log(13), [0, 1], [1, 0], [0, 2]),
    "waves": Known(
        lambda x: most(cp.nlp.sin(x[0]) - x[0] / 2, x <= 9),
        NONNEG,
        0.75**0.5 - np.pi / 6,
        [np.pi / 3],
        [7 * np.pi / 3],
        [-1],
    ),
    "sphere": Known(lambda x: most(np.array([1, 2]) @ x**2, cp.sum_squares(x) == 1), {}, 2, [0, 1], [1, 0], [0, 2]),
    "circle": Known(lambda x: most(x[0] * x[1], cp.sum_squares(x) == 2), {}, 1, [1, 1], [1, -1], [2, 1]),
    "quotient": Known(lambda x: most(np.array([1, 2]) @ x**2 / cp.sum_squares(x)), {}, 2, [0, 1], [1, 0], None),
    "knapsack": Known(
        lambda x: most(np.array([5, 3, 3]) @ x, np.array([3, 2, 2]) @ x <= 4),
        *({"boolean": True}, 6, [0, 1, 1], [1, 0, 0], [1, 0.5, 0]),
    ),
    "whole": Known(lambda x: least(x[0] + 12.5 / x[0], x >= 1), WHOLE, 7.125, [4], [3], [3.5]),
    "apart": Known(lambda x: least(x[0], cp.norm(x) <= 1, x[0] >= 1 + 1e-7), {}, "infeasible", None, None, [1.1, 0]),
    "no whole point": Known(lambda x: least(x[0], 2 * x >= 1, 3 * x <= 2), WHOLE, "infeasible", None, None, [0.6]),
    "ray": Known(lambda x: most(x[0], x[0] - x[1] <= 1), NONNEG, "unbounded", None, [1, 0], [2, 0]),
    "slow climb": Known(lambda x: most(cp.log(1 + x[0])), NONNEG, "unbounded", None, [1e9], [-0.5]),
}

# Water-filling in SI units. The weakest channel stays dry.
GAINS, NOISE, BAND = np.array([1e-9, 4e-12, 1e-15]), 1e-13, 180e3
LEVEL = (1 + (NOISE / GAINS[:2]).sum()) / 2
FILLED = np.maximum(LEVEL - NOISE / GAINS, 0)
CAPACITY = BAND * np.log1p(GAINS * FILLED / NOISE).sum()


def water_filling(gains=GAINS, budget=1.0):
    p = nonneg("p", len(gains))
    return most(BAND * cp.sum(cp.log(1 + cp.multiply(gains, p) / NOISE)), (cp.sum(p) <= budget).set_label("budget"))


def two_cells(cross):
    p = nonneg("p", 2)
    return most(cp.sum(cp.log(1 + cp.multiply([10, 5], p) / (1 + cross * p[::-1]))), p <= 1)
