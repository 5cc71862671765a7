"""Streaming means and paired confidence intervals, against SciPy on the whole sample."""

import math
from functools import reduce

import numpy as np
from scipy import stats

from spt_cvx.experiments.statistics import Moments
from tests.cases import close


def moments(*variables):
    values = np.array(variables, dtype=float)
    return Moments.of(values, ~np.isnan(values).any(axis=0))


def half_width(test):
    low, high = test.confidence_interval(0.95)
    return (high - low) / 2


def test_chunks_merge_to_the_whole_sample_without_cancellation():
    sample = 1e7 + np.random.default_rng(0).normal(size=300)
    sample[:45] = sample[100:130] = np.nan
    mean = reduce(Moments.merged, map(moments, np.split(sample, 15))).estimate(0)
    kept = sample[~np.isnan(sample)]
    assert mean.size == 225
    assert [mean.value, mean.ci95] == close([kept.mean(), half_width(stats.ttest_1samp(kept - 1e7, 0))])


def test_a_difference_is_paired():
    shared, noise = np.random.default_rng(1).normal(size=(2, 20))
    first, second = 10 * shared + noise, 10 * shared
    both = moments(first, second)
    assert (both.estimate(0) - both.estimate(1)).ci95 == close(half_width(stats.ttest_rel(first, second)))


def test_the_interval_of_a_ratio_covers_it_95_times_in_100():
    generator = np.random.default_rng(2)
    covered = 0
    for _ in range(1000):
        below = generator.uniform(1, 3, 100)
        both = moments(1.5 * below + generator.normal(size=100), below)
        ratio = both.estimate(0) / both.estimate(1)
        covered += abs(ratio.value - 1.5) <= ratio.ci95
    assert stats.binomtest(covered, 1000, 0.95).pvalue > 0.01


def test_too_few_draws_give_nan_and_never_zero():
    assert math.isnan(moments([np.nan]).estimate(0).value)
    one = moments([3.0, np.nan]).estimate(0)
    assert one.value == 3
    assert math.isnan(one.ci95)
