"""Losses that large or cancelling terms could hide."""

import cvxpy as cp
import numpy as np

from tests.oracle.general.models import free, least, most, nonneg
from tests.oracle.general.verdicts.cases import answer, optimum, value


def mmse_receiver_that_loses_262_percent():
    h, w = np.array([1 + 1j, 2 - 1j, 0.5j]) * 1e-5, cp.Variable(3, complex=True, name="w")
    problem = least(cp.square(cp.abs(h.conj() @ w - 1)) + 1e-16 * cp.sum_squares(w))
    yield answer(problem, np.array([1 / h[0].conj(), 0, 0]), "failed")


def least_squares_that_loses_200_percent():
    a, b, x = np.array([[1, 0], [0, 1], [1, 1.0]]), np.array([1, 2, 3.001]), cp.Variable(2, name="x")
    yield answer(least(cp.sum_squares(a @ x - b)), [1, 2.0], "failed")


def centroid_in_map_coordinates():
    places, u = np.array([[0, 0], [300, 0], [0, 600.0]]) + np.array([5e5, 4e6]), cp.Variable(2, name="u")
    yield answer(least(sum(cp.sum_squares(u - place) for place in places)), places[2], "failed")


def mmse_of_zero_even_with_exact():
    w = cp.Variable(name="w")
    for gain in (1e-4, 3e-4, 1e-3):
        yield value(least(cp.square(gain * w - 1) + 1e-15 * cp.square(w)), 0.0, "failed")


def exact_tells_a_flat_optimum_from_several():
    x, weights = nonneg("x", 2), np.array([1, 1e-12])
    problem = most(weights @ cp.log(x), cp.sum(x) <= 1)
    yield answer(problem, weights / weights.sum() * [1, 0.999], "failed", exact=True)


def small_divergence_that_is_nine_times_too_large():
    k = free("k", 2)
    problem = least(cp.sum(cp.kl_div(k, np.array([0.5, 0.5]))), k[0] >= 0.5001, cp.sum(k) == 1)
    yield answer(problem, np.array([0.5003, 0.4997]), "failed")


def capacity_value_at_low_snr():
    s, band, b = np.array([0.001]), 1e6, nonneg("b", 1)
    problem = most(cp.sum(-cp.rel_entr(b, b + s)), cp.sum(b) <= band)
    yield value(problem, band * np.log1p(s.sum() / band), "passed")


def rate_written_with_kl_div():
    b, p = nonneg("b"), nonneg("p")
    problem = most(-cp.kl_div(b, b + 1e12 * p) + 1e12 * p, p <= 1, b <= 1e6)
    yield answer(problem, {"p": 1.0, "b": 0.99e6}, "failed")


def rate_value_written_with_kl_div():
    b, p = nonneg("b"), nonneg("p")
    problem = most(-cp.kl_div(b, b + 1e11 * p) + 1e11 * p, p <= 1, b <= 1e6)
    yield value(problem, 1.001 * 1e6 * np.log1p(1e5), "failed")


def transmit_energy_multiplied_out():
    t = nonneg("t")
    yield value(least(t * cp.exp(1e-5 / t) - t, t <= 1), 1.05e-5, "failed")


def weak_rate_as_a_difference_of_logarithms():
    p, q = nonneg("p"), nonneg("q")
    problem = most(cp.log(1e-5 * p + q + 1) - cp.log(q + 1), p <= 1, q >= 1)
    yield answer(problem, {"p": 0.97, "q": 1.0}, "failed")


def rounding_noise_in_an_entry_that_is_squared():
    x = free("x", 2)
    problem = most(np.array([1, 2]) @ x**2, cp.sum_squares(x) == 1)
    yield answer(problem, [3e-16, 1], "passed")
    yield answer(problem, [1, 3e-16], "failed")
    yield answer(problem, [3e-16, 1.01], "failed")


def nearest_large_integer():
    n = free("n", integer=True)
    problem = least(cp.square(n - 1e7 - 0.3))
    yield optimum(problem, "optimal", 0.09)
    yield answer(problem, 1e7, "passed")
    yield answer(problem, 1e7, "passed", exact=True)
    yield answer(problem, 1e7 + 1, "failed")
    yield answer(problem, 1e7 + 0.3, "failed")


def count_for_a_tiny_error_rate():
    n = free("n", integer=True)
    problem = least(n, cp.exp(n * np.log(0.1)) <= 1e-30)
    yield optimum(problem, "optimal", 30)
    yield answer(problem, 30, "passed")
    yield answer(problem, 31, "failed")


def sum_of_far_tails():
    p = nonneg("p", 2)
    problem = least(cp.sum(cp.exp(-600 * p)), cp.sum(p) <= 1)
    yield optimum(problem, "optimal", 2 * np.exp(-300))
    yield answer(problem, [0.5, 0.5], "passed")
    yield answer(problem, [0.45, 0.55], "failed")
