"""The verdicts on one printed problem agree with each other."""

import pytest

from tests.oracle.general.models import MODELS
from tests.oracle.general.trials import draw, expected_verdicts

# These draws have an optimum at 0, on a perspective's corner, with no interior, or one that is not unique.
AWKWARD = [("fdma_sum_rate", 3), ("basis_pursuit", 0), ("exact_fit", 1), ("offloading", 2), ("caching", 0)]


@pytest.mark.parametrize(("name", "seed"), [(name, 7) for name in MODELS] + AWKWARD)
def test_verdicts_agree_with_each_other(name, seed):
    for what, verdict, right in expected_verdicts(draw(name, seed), seed):
        assert verdict.outcome in right, (what, verdict.message)
