import itertools

import mpmath as mp
import numpy as np
import pytest
from numba import njit

from spt_cvx.trading.backends.analytic.special import lambert_guess, lambert_root, log_and_worth
from spt_cvx.trading.backends.analytic.theorem import fill
from spt_cvx.trading.compiling import jit
from tests.cases import close

# About twenty units in the last place.
ROUNDING = 4e-15
LARGEST = np.finfo(float).max

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # From branches not taken, which the solver silences.


@pytest.fixture(params=["as one solve rounds", "as a batch rounds"])
def rounding(request):
    jit.register_marks()
    return njit(**jit.VECTORISED) if "batch" in request.param else lambda function: function


def test_lambert_w_is_accurate_from_the_branch_point_to_overflow(rounding):
    lambert = rounding(lambda y: lambert_root(y, lambert_guess(y)))
    rng = np.random.default_rng(0)
    for y in [5e-324, 1e-30, 1e-15, 1.0, LARGEST, *10 ** rng.uniform(-320, 308, 300), *10 ** rng.uniform(-4, 6, 700)]:
        with mp.workdps(40 + max(0, -int(np.log10(y)))):
            u = 1 + mp.lambertw((mp.mpf(y) - 1) / mp.e)
            assert lambert(y) == close([u.real, mp.expm1(u.real)], ROUNDING), y


def test_lambert_w_is_zero_at_the_branch_point():
    assert lambert_root(0.0, lambert_guess(0.0)) == (0, 0)


def test_log_and_worth_keep_their_digits_at_every_snr(rounding):
    rng, function = np.random.default_rng(1), rounding(log_and_worth)
    snrs = [*10 ** rng.uniform(-40, 100, 100), *rng.uniform(0, 4, 300)]
    for floor, snr in itertools.product([1e-140, 3.7e-12, 1.0, 2e40], snrs):
        depth = snr * floor
        with mp.workdps(120):
            log = mp.log1p(mp.mpf(depth) / floor)
            expected = [log, (mp.mpf(floor) + depth) * log - depth]
        assert function(floor + depth, depth, floor) == close(expected, ROUNDING), snr


def test_a_link_under_its_floor_or_without_gain_gives_nothing():
    assert fill(1.0, 0.0, 1.0) == fill(1.0, 0.0, 2.0) == fill(1.0, 0.0, np.inf) == (0, 0, 0)
