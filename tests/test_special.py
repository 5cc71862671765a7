import mpmath as mp
import numpy as np
import pytest
from numba import njit

from spt_cvx.trading.backends.analytic.special import lambert_guess, lambert_root, log_and_worth
from tests.cases import close

# About twenty units in the last place.
ROUNDING = 4e-15
LARGEST = np.finfo(float).max


@njit
def compiled_lambert(y):
    return lambert_root(y, lambert_guess(y))


@njit
def compiled_log_and_worth(level, depth, floor):
    return log_and_worth(level, depth, floor)


def test_lambert_w_is_accurate_from_the_branch_point_to_overflow():
    rng = np.random.default_rng(0)
    for y in [5e-324, 1e-30, 1e-15, 1.0, LARGEST, *10 ** rng.uniform(-320, 308, 300), *10 ** rng.uniform(-4, 6, 700)]:
        with mp.workdps(40 + max(0, -int(np.log10(y)))):
            u = 1 + mp.lambertw((mp.mpf(y) - 1) / mp.e)
            assert compiled_lambert(y) == close([u.real, mp.expm1(u.real)], ROUNDING), y


def test_lambert_w_is_zero_at_the_branch_point():
    assert compiled_lambert(0.0) == (0, 0)


@pytest.mark.parametrize("floor", [1e-140, 3.7e-12, 1.0, 2e40])
def test_log_and_worth_keep_their_digits_at_every_snr(floor):
    rng = np.random.default_rng(1)
    for snr in [*10 ** rng.uniform(-40, 100, 100), *rng.uniform(0, 4, 300)]:
        depth = snr * floor
        with mp.workdps(120):
            log = mp.log1p(mp.mpf(depth) / floor)
            expected = [log, (mp.mpf(floor) + depth) * log - depth]
        assert compiled_log_and_worth(floor + depth, depth, floor) == close(expected, ROUNDING), snr


def test_a_link_under_its_floor_or_without_gain_gives_nothing():
    assert compiled_log_and_worth(1.0, 0.0, 2.0) == compiled_log_and_worth(1.0, 0.0, np.inf) == (0, 0)


def test_internal_functions_can_be_called_from_python():
    assert lambert_root(1.0, lambert_guess(1.0)) == close([1, np.e - 1], ROUNDING)
