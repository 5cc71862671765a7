"""Check a claim or a trading solver, and get a verdict or the smallest counterexample."""

from spt_cvx.claims.claim import Claim
from spt_cvx.claims.kinds import closed_form as _claims
from spt_cvx.engine.counterexample import Counterexample, load_counterexample
from spt_cvx.engine.report import Report
from spt_cvx.trading.checks.presentation import TradingPresentation
from spt_cvx.verification import strategies
from spt_cvx.verification.campaign import replay, verify
from spt_cvx.verification.testing import assert_verified, each_check

CHECKS = {**TradingPresentation.checks, **_claims.CHECKS}

__all__ = [
    "CHECKS",
    "Claim",
    "Counterexample",
    "Report",
    "assert_verified",
    "each_check",
    "load_counterexample",
    "replay",
    "strategies",
    "verify",
]
