"""The rows that stand for a kink hold at its own value, and at none below."""

import cvxpy as cp
import numpy as np
import pytest

from spt_cvx._oracle.general import Model
from spt_cvx._oracle.general.rules.epigraphs import lift
from tests.oracle.general.models import least, most

pytestmark = pytest.mark.usefixtures("_in_balls")

ROOM = 1e-9  # for decompositions in doubles


def coordinates(matrix):
    """Return a Hermitian matrix as the rule makes its variables: row by row, real part and then imaginary part."""
    is_complex, upper = np.iscomplexobj(matrix), zip(*np.triu_indices(len(matrix)), strict=True)
    return [part for i, j in upper for part in [matrix[i, j].real, matrix[i, j].imag][: 1 + (is_complex and i < j)]]


def threshold_and_excess(x):
    values, vectors = np.linalg.eigh(x)
    return [values[-2], *coordinates(vectors * np.maximum(values - values[-2], 0) @ vectors.conj().T)]


def polar_factors(x):
    left, values, right = np.linalg.svd(x, full_matrices=False)
    return [*coordinates(left * values @ left.conj().T), *coordinates(right.conj().T * values @ right)]


SYMMETRIC, HERMITIAN, COMPLEX = {"symmetric": True}, {"hermitian": True}, {"complex": True}
# The atom, its variable, and the values of the further variables that its rows have.
KINKS = {
    "max": (cp.max, (3,), {}, None),
    "abs": (lambda x: cp.abs(x[0]), (1,), {}, None),
    "norm": (cp.norm, (3,), {}, None),
    "complex norm": (cp.norm, (2,), COMPLEX, None),
    "3-norm": (lambda x: cp.pnorm(x, 3), (3,), {}, None),
    "1.5-norm": (lambda x: cp.pnorm(x, 1.5), (3,), {}, None),
    "sum_largest": (lambda x: cp.sum_largest(x, 2), (4,), {}, lambda x: [np.sort(x)[-2]]),
    "part of sum_largest": (lambda x: cp.sum_largest(x, 1.5), (4,), {}, lambda x: [np.sort(x)[-2]]),
    "lambda_max": (cp.lambda_max, (3, 3), SYMMETRIC, None),
    "complex lambda_max": (cp.lambda_max, (3, 3), HERMITIAN, None),
    "lambda_sum_largest": (lambda x: cp.lambda_sum_largest(x, 2), (3, 3), SYMMETRIC, threshold_and_excess),
    "complex lambda_sum_largest": (lambda x: cp.lambda_sum_largest(x, 2), (3, 3), HERMITIAN, threshold_and_excess),
    "sigma_max": (cp.sigma_max, (2, 3), {}, None),
    "complex sigma_max": (cp.sigma_max, (2, 3), COMPLEX, None),
    "normNuc": (cp.normNuc, (2, 3), {}, polar_factors),
    "complex normNuc": (cp.normNuc, (3, 2), COMPLEX, polar_factors),
}


def least_slack(program, entries):
    rows = program.rows.times(entries)
    slacks = np.minimum(rows - program.low, program.high - rows)[~program.in_cone]
    return min([*slacks, *(cones.least((rows - program.low)[cones.rows]).min() for cones in program.cones)])


@pytest.mark.parametrize(("atom", "shape", "attributes", "further"), KINKS.values(), ids=KINKS)
def test_an_epigraph_touches_its_kink(atom, shape, attributes, further):
    model, random = Model(least(atom(cp.Variable(shape, name="x", **attributes)))), np.random.default_rng(0)
    program, width = lift(model.program).program, model.program.width
    is_kink = np.isin(np.arange(program.width), list(model.graph.objective.terms))
    for digits in (0, 0, 0, 9, 9, 9):  # Whole numbers give ties and zeros.
        entries = np.append(np.round(2 * random.normal(size=width), digits), np.zeros(program.width - width))
        added = program.variables[program.variables >= width]
        entries[added] = further(model.values(entries)["x"]) if further else []
        entries = program.evaluate(entries)[0]
        assert least_slack(program, entries) >= -ROOM
        assert least_slack(program, program.evaluate(entries - 1e-3 * is_kink, is_kink)[0]) < -ROOM


@pytest.mark.parametrize(
    ("limit", "is_restated"),
    [
        (lambda x: cp.norm(x - 1) <= 0, True),
        (lambda x: cp.abs(x[0] - 1) + (x[1] - 1) ** 2 == 0, True),
        (lambda x: cp.huber(x[0] - 1) + cp.sqrt(x[1] - 1) <= 0, True),
        (lambda x: cp.norm(x - 1) <= 1e-300, False),
        (lambda x: cp.norm(x - 1) >= 0, False),
        (lambda x: (x[0] - 1) ** 2 <= (x[1] - 1) ** 2, False),
        (lambda x: cp.abs(x[0] - 1) + cp.log(x[1]) <= 0, False),
    ],
)
def test_only_distances_that_must_vanish_become_equalities(limit, is_restated):
    x = cp.Variable(2, name="x")
    lifted = lift(Model(most(cp.sum(x), limit(x))).program)
    assert bool(lifted.restated) == is_restated
    assert least_slack(lifted.program, lifted.program.evaluate(np.ones(lifted.program.width))[0]) >= 0
