"""The checks of ``verify`` as tests in a user's own pytest suite."""

from collections.abc import Callable
from typing import Any

from spt_cvx.verification.campaign import Campaign, Subject

COVERAGE = "coverage"


def assert_verified(backend: Subject, **options: Any) -> None:
    """Raise ``AssertionError`` with the whole report, unless ``verify(backend, **options)`` passes."""
    __tracebackhide__ = True
    Campaign(backend, **options).report().assert_passed()


def each_check(*backends: Subject, **options: Any) -> Callable[[Any], Any]:
    """Return a pytest decorator that makes one test of each check. Options are those of ``verify``.

    The examples run once for each backend, in its first test. A last test, "coverage", fails if a regime was
    not reached or too many examples were inconclusive::

        @each_check(my_solver)
        def test_my_solver(check):
            check()
    """
    import pytest

    if not backends:
        raise ValueError("each_check needs at least one backend or Claim")

    def test_of(campaign: Campaign, check: str) -> Callable[[], None]:
        def run() -> None:
            __tracebackhide__ = True
            tally = campaign.tally
            if check in tally.failures or (check == COVERAGE and not tally.failures):
                campaign.report(None if check == COVERAGE else check).assert_passed()
            elif not tally.checks[check, "passed"]:
                pytest.skip("no example got this far; see the tests that failed")

        return run

    campaigns = [Campaign(backend, **options) for backend in backends]
    tests = [
        pytest.param(test_of(campaign, check), id=f"{campaign.problem.name}-{check}")
        for campaign in campaigns
        for check in (*campaign.problem.checks, COVERAGE)
    ]
    return pytest.mark.parametrize("check", tests)
