"""Single problems that tempt a judge to a wrong verdict, by the temptation."""

import pytest

import spt_cvx as spt
from tests.problems import awkward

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
# These lie at the limits of what can be proved. A wrong verdict is still a fault.
MAY_BE_UNDECIDED = {awkward.worst_point_of_a_nested_minimum, awkward.optimum_far_away, awkward.zero_on_the_diagonal}


def rows(table):
    return [pytest.param(case, id=f"{subject}: {case.__name__}") for subject, cases in table.items() for case in cases]


@pytest.mark.parametrize("case", rows(ANSWERS))
def test_an_answer_gets_its_true_outcome(case):
    problem, answer, outcome = case()
    verdict = spt.check_point(problem, answer)
    assert verdict.outcome in ({outcome, "inconclusive"} if case in MAY_BE_UNDECIDED else {outcome}), verdict.message


@pytest.mark.parametrize("case", rows(OPTIMA))
def test_a_problem_gets_its_true_optimum(case):
    problem, status, value = case()
    solution = spt.solve_model(problem)
    assert solution.status in ({status, "unknown"} if case in MAY_BE_UNDECIDED else {status}), solution.message
    if solution.status == status:
        assert solution.value == pytest.approx(value, rel=1e-7, abs=1e-12)
