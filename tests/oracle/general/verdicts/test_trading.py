"""The general judge and the trading certificate share no code, and must agree on the trading subproblem."""

from collections import Counter

import cvxpy as cp
import numpy as np
from hypothesis import given, settings

import spt_cvx as spt
from spt_cvx._oracle.general import Model, check_infeasible, check_point
from spt_cvx.trading.checks.problem import Trading
from spt_cvx.verification.strategies import cases
from tests.trading.wrong_solvers import WRONG, right

TOLERANCE = 1e-6
# The two measure a loss against different scales, so they are compared only this factor clear of the tolerance.
CLEAR = 100


def as_printed(s, served, q):
    def rate(band, gain, power):
        return cp.multiply(band, cp.log(1 + cp.multiply(gain, power) / (band * s.noise_psd))) / np.log(2)

    p = cp.Variable(s.su_count, nonneg=True, name="su_power")
    total, power, limits = cp.sum(rate(s.su_bandwidth, s.su_gain, p)), cp.sum(p), []
    if served:
        own, kept = (cp.Variable(len(served), nonneg=True, name=name) for name in ("mu_power", "kept_bandwidth"))
        shape = (len(served), s.su_count)
        lent, band = (cp.Variable(shape, nonneg=True, name=name) for name in ("traded_power", "traded_bandwidth"))
        total, power = total + cp.sum(rate(band, s.cross_gain[served], lent)), power + cp.sum(own) + cp.sum(lent)
        limits = [
            kept + cp.sum(band, axis=1) <= s.mu_bandwidth[served],
            rate(kept, s.mu_gain[served], own) >= s.mu_rate[served],
        ]
    limits += [power <= s.max_power, total >= s.min_rate]
    return cp.Problem(cp.Maximize(total - q * (power / s.pa_efficiency + s.circuit_power)), limits)


def verdicts(solver, case):
    """Return the general judge's verdict, and whether the certificate passes the answer or clearly fails it."""
    model = Model(as_printed(*case))
    strict, lenient = (Trading(solver, "", tolerance) for tolerance in (TOLERANCE / CLEAR, TOLERANCE * CLEAR))
    try:
        answer = strict.read(case, solver(*case))
    except spt.InfeasibleError:
        return check_infeasible(model), strict.judge_refusal(case).outcome, lenient.judge_refusal(case).outcome
    point = {name: answer[name] if name == "su_power" else answer[name][case.served] for name in model.variables}
    outcomes = ({finding.outcome for finding in one.judge_answer(case, answer).values()} for one in (strict, lenient))
    return check_point(model, point, TOLERANCE), *("failed" if "failed" in found else "passed" for found in outcomes)


@given(cases(max_mus=3))
@settings(max_examples=30)
def test_the_right_solver_passes_both(case):
    verdict, _, certificate = verdicts(right, case)
    assert (verdict.outcome, certificate) == ("passed", "passed"), verdict.message


SLIPS = [
    "ForgetsAmplifier",
    "MixesNatsAndBits",
    "TradesWithBestOwnGain",
    "DropsLinksUnder0dB",
    "overspends_by_a_thousandth",
    "overdraws_bands_by_a_thousandth",
    "underserves_mus_by_a_thousandth",
]


def test_wrong_solvers_fail_both_on_the_same_cases():
    failures = Counter()

    @given(cases(max_mus=2))
    @settings(max_examples=15)
    def agree(case):
        for name in SLIPS:
            verdict, strict, lenient = verdicts(WRONG[name][0], case)
            assert verdict.outcome in (strict, lenient), (name, verdict.message)
            failures[verdict.check] += verdict.outcome == "failed"

    agree()
    assert failures["optimal"]
    assert failures["constraints"]
