"""Data that are next to 0."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import optimum, value


def midrange_value_with_a_tiny_sample():
    y = np.array([-3.391465900321353e-98] * 3 + [13.27730444315301])
    yield value(least(cp.norm_inf(y - free("x"))), np.ptp(y) / 2, "passed")


def a_sum_of_squares_is_not_unbounded():
    y = np.array(
        [
            2.7724447921191846e-294,
            0.85121758915602674,
            5.6895158253625505e-199,
            -8.2098314049602855e-85,
            2.7724447921191846e-294,
        ]
    )
    x = free("x", 5)
    yield optimum(least(cp.sum_squares(x - y), cp.diff(x) >= 0), "optimal")


def least_variance_with_one_tiny_coefficient():
    h, x = np.array([0.50990447983807385, 0.69819471949648193, -1.7020167769539987e-302]), free("x", 3)
    yield optimum(least(np.full(3, 1e-14) @ cp.square(x), h @ x == 1), "optimal")


def matched_filter_with_tiny_entries():
    h = np.array(
        [
            5.9604644775390625e-08 - 1.5022831272729253e-06j,
            1e-60 + 7.6703882911117417e-06j,
            -4.3867166333407967e-250 + 1.4012984643248171e-45j,
            -1.0396757987831514e-216 + 8.1663104105643835e-06j,
        ]
    )
    x = free("x", 4, complex=True)
    yield optimum(most(cp.real(h.conj() @ x), cp.sum_squares(x) <= 18.010565145292677), "optimal")


def linear_program_with_a_tiny_budget():
    x = nonneg("x", 1)
    problem = most(0.32653203938116704 * cp.sum(x), x <= 8851834.560829276, cp.sum(x) <= 9.103404194289522e-240)
    yield optimum(problem, "optimal")
