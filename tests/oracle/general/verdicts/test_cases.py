"""Single problems that tempt a judge to a wrong verdict, by the temptation."""

from inspect import getmembers, isgeneratorfunction

import pytest

from tests.oracle.general.verdicts.cases import (
    answer,
    local_optima,
    no_interior,
    no_optimum,
    offsets,
    optimum,
    partial_answers,
    small_losses,
    spellings,
    tiny_data,
    zeros,
)
from tests.problems import awkward

SUBJECTS = {
    module.__name__.rpartition(".")[2]: [case for _, case in getmembers(module, isgeneratorfunction)]
    for module in (
        local_optima,
        no_interior,
        no_optimum,
        offsets,
        partial_answers,
        small_losses,
        spellings,
        tiny_data,
        zeros,
    )
}
ANSWERS = {
    "a slope near 0": [awkward.starved_user],
    "a local optimum": [awkward.wrong_corner, awkward.clipped_penalty],
    "a domain or a limit": [awkward.dead_link, awkward.task_with_no_time],
    "an unusual expression": [awkward.worst_point_of_a_nested_minimum, awkward.python_sum_of_thirty_terms],
    "a large term": [awkward.large_penalty, awkward.map_coordinates],
    "an entry of 0": [awkward.rounding_in_a_lasso, awkward.solver_noise_at_the_origin, awkward.zero_on_the_diagonal],
}
OPTIMA = {
    "a slope near 0": [awkward.gaussian_spot],
    "no interior": [awkward.two_variable_lp, awkward.fair_pool],
    "a far optimum": [awkward.unstable_plant, awkward.optimum_far_away],
    "a domain or a limit": [awkward.eigenvalue_of_a_plain_matrix],
}
# These are among the limits in docs/judge.md. A wrong verdict is still a fault.
MAY_BE_UNDECIDED = {
    awkward.worst_point_of_a_nested_minimum,
    no_interior.quartic_that_touches_a_line,
    no_optimum.pole_inside_the_bounds,
}
UNDECIDED = ("inconclusive", "unknown", ("unknown", None))


def rows(table):
    return [pytest.param(case, id=f"{subject}: {case.__name__}") for subject, cases in table.items() for case in cases]


@pytest.mark.parametrize("case", rows(SUBJECTS))
def test_a_case_gets_its_true_verdicts(case):
    for said, truth, message in case():
        assert said == truth or (case in MAY_BE_UNDECIDED and said in UNDECIDED), message


@pytest.mark.parametrize("case", rows(ANSWERS))
def test_an_answer_gets_its_true_outcome(case):
    said, truth, message = answer(*case())
    assert said == truth or (case in MAY_BE_UNDECIDED and said == "inconclusive"), message


@pytest.mark.parametrize("case", rows(OPTIMA))
def test_a_problem_gets_its_true_optimum(case):
    said, truth, message = optimum(*case())
    assert said == truth, message
