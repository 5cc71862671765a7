"""Hypothesis strategies for the trading problem."""

from spt_cvx.trading.checks.recipes import REGIMES
from spt_cvx.trading.checks.strategies import Case, cases, scenarios

__all__ = ["REGIMES", "Case", "cases", "scenarios"]
