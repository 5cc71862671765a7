"""Each claim of tests/formulas, on a few examples. benchmarks/judge.py runs many more."""

import pytest

import spt_cvx as spt
from spt_cvx.verification.campaign import Campaign
from tests.formulas import claims

CLAIMS = claims()
FEW, MORE = 4, 60


def expected(outcome):
    return [pytest.param(claim, id=name) for name, (claim, wanted) in CLAIMS.items() if wanted == outcome]


def counts(claim, examples):
    """Shrinking and hints would take most of the time, and have their own tests."""
    return Campaign(claim, examples, seed=0, workers=1).counts()


@pytest.mark.parametrize("claim", expected("pass"))
def test_a_right_formula_passes(claim):
    report = counts(claim, FEW)
    assert (report.verdict, report.totals.inconclusive) == ("passed", 0), report


@pytest.mark.parametrize("claim", expected("fail"))
def test_a_wrong_formula_fails(claim):
    assert any(counts(claim, examples).verdict == "failed" for examples in (FEW, MORE))


@pytest.mark.parametrize("claim", expected("refused"))
def test_a_broken_model_is_refused(claim):
    with pytest.raises(ValueError, match="the model"):
        spt.verify(claim, FEW)
