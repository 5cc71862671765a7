"""Hints at what is wrong with a formula. The run's examples suggest each, and new ones must confirm it."""

from contextlib import suppress
from itertools import islice

from spt_cvx.engine.checking import quietly
from spt_cvx.engine.hints.evidence import Evidence, OutOfTime
from spt_cvx.engine.hints.inputs import factors, ranges_as_pairs, replaced_inputs, special_inputs
from spt_cvx.engine.hints.places import lines, patterns, special_matrices
from spt_cvx.engine.hints.repairs import repairs
from spt_cvx.engine.hints.sizes import sizes_of_failures
from spt_cvx.engine.problem import Problem
from spt_cvx.engine.survey import Hint
from spt_cvx.engine.tally import Tally

__all__ = ["Hint", "diagnose"]


def diagnose(problem: Problem, tally: Tally, seed: int, timeout: float | None) -> list[Hint]:
    """Return what can be said about the failures of a run, beyond one counterexample."""
    if tally.hung:
        return []
    try:
        hints, all_small = sizes_of_failures(problem, tally, seed, timeout)
    except ValueError:  # The model cannot be built on an example that only the longer run reached.
        hints, all_small = [], False
    evidence = Evidence(problem, tally, seed, timeout)
    with quietly(), suppress(OutOfTime):
        if misread := list(islice(ranges_as_pairs(evidence), 1)):
            return misread
        hints += list(repairs(evidence, all_small)) or islice(lines(evidence), 1)
        for kind in (special_matrices, patterns, factors, special_inputs, replaced_inputs):
            hints += islice(kind(evidence), 1)
    return hints
