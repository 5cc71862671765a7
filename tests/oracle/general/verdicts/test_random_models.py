"""The judge against references that owe it nothing. benchmarks/random_models.py and global_optima.py run more."""

from dataclasses import replace

import pytest

import spt_cvx as spt
from tests.problems import cases, comparison, nonconvex, random_models
from tests.problems.findings import worst

SEEDS = range(11)
QUICK = (
    *("links-2", "noma-2", "offloading-2", "log-penalty-1", "polynomial-2", "bilinear-3", "ratios-2"),
    *("phases-4", "rayleigh-3", "leakage-4", "eigenbeam-4", "procrustes-2", "unitary-2", "sinr-targets-2"),
    *("knapsack-10", "switched-channels-4", "assignment-3", "antennas-and-users-40"),
)


def objections(findings):
    return [str(finding) for finding in findings if finding.grade not in ("right", "reference off")]


@pytest.mark.parametrize("family", random_models.FAMILIES)
def test_a_random_convex_model_gets_its_true_verdicts(family):
    found = {seed: objections(comparison.compare(*random_models.draw(family, seed), seed)) for seed in SEEDS}
    assert {seed: lines for seed, lines in found.items() if lines} == {}


@pytest.mark.parametrize("family", QUICK)
def test_a_random_model_that_is_not_convex_gets_its_true_verdicts(family):
    assert objections(cases.compare(nonconvex.draw(family, seed=1))) == []


LIES = {
    "passes all": ("check_point", {"outcome": "passed"}),
    "fails all": ("check_point", {"outcome": "failed", "check": "constraints"}),
    "status": ("solve_model", {"status": "unbounded"}),
    "value": ("solve_model", {"value": 123.0}),
    "bound": ("solve_model", {"bound": float("nan")}),
}


@pytest.mark.parametrize(("name", "changes"), LIES.values(), ids=LIES)
def test_the_comparisons_catch_a_judge_that_lies(monkeypatch, name, changes):
    honest = getattr(spt, name)
    monkeypatch.setattr(spt, name, lambda *arguments: replace(honest(*arguments), **changes))
    assert worst(comparison.compare(*random_models.draw("quadratic", 0), 0)) == "wrong"
    assert worst(cases.compare(nonconvex.draw("assignment-3", 0))) == "wrong"


RARE = {
    "the corner of a perspective": ("exponential", 34),
    "that corner at radio scales": ("exponential", 247),
    "a corner of a ratio of squares": ("quadratic", 296),
    "a plateau": ("piecewise", 518),
    "a degenerate vertex": ("lp-degenerate", 429),
    "a degenerate kink": ("piecewise", 562),
    "a ray along redundant equalities": ("lp-any-status", 757),
}


@pytest.mark.parametrize(("family", "seed"), RARE.values(), ids=RARE)
def test_a_rare_kind_of_optimum_gets_its_true_verdicts(family, seed):
    assert objections(comparison.compare(*random_models.draw(family, seed), seed)) == []
