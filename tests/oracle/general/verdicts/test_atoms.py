"""Every atom, attribute and cone of CVXPY. The data are of size 1, where a conic solver is a fair second opinion."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize

from spt_cvx._oracle.general import Model, check_point, solve
from tests.oracle.general.atoms import CASES, GEOMETRIC, KINDS, WEIGHTS, A, B, Z

CONIC_ACCURACY = 2e-6


def agrees_with_a_conic_solver(problem, **options):
    """The optimum has the solver's value and CVXPY's own, and passes. Moved by 3%, it fails."""
    model = Model(problem)
    best = solve(model)
    assert best.status == "optimal", best.message
    assert best.value == pytest.approx(problem.solve(solver="CLARABEL", **options), rel=CONIC_ACCURACY, abs=1e-7)
    assert check_point(model, best.variables, exact=True).outcome == "passed"
    moved = {name: value * 1.03 + 0.01 for name, value in best.variables.items()}
    assert check_point(model, moved).outcome == "failed"
    return best


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, cases in CASES.items() for name in cases])
def test_the_proximal_map_of_each_atom(kind, name):
    attributes, centre = KINDS[kind]
    x = cp.Variable(centre.shape, name="x", **attributes)
    term = cp.sum(CASES[kind][name](x))
    agrees_with_a_conic_solver(
        cp.Problem(cp.Minimize((term if term.is_convex() else -term) + cp.sum_squares(x - centre)))
    )


def test_an_inner_minimum():
    x, y = cp.Variable(3, name="x"), cp.Variable(3, name="y")
    inner = partial_optimize(cp.Problem(cp.Minimize(cp.norm1(y)), [y >= x]), [y])
    best = solve(Model(cp.Problem(cp.Minimize(inner + cp.sum_squares(x - np.array([0.4, -1.3, 2.1]))))))
    assert best.variables["x"] == pytest.approx([0, -1.3, 1.6], rel=1e-9, abs=1e-12)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", GEOMETRIC)
def test_each_atom_of_geometric_programs(name):
    x = cp.Variable((2, 2), pos=True, name="x")
    cost = GEOMETRIC[name](x) + cp.sum(x + cp.multiply(abs(B[:, :2]), x**-1))
    agrees_with_a_conic_solver(
        cp.Problem(cp.Minimize(cost), [x[0, 1] * x[1, 0] == 0.3, x[0, 0] <= 3 * x[1, 0]]), gp=True
    )


ATTRIBUTES = [
    {"nonneg": True},
    {"nonpos": True},
    {"pos": True},
    {"neg": True},
    {"symmetric": True},
    {"diag": True},
    {"PSD": True},
    {"NSD": True},
    {"complex": True},
    {"imag": True},
    {"hermitian": True},
    {"bounds": [-0.2, abs(A) / 2]},
    {"bounds": [None, 0.1]},
    {"sparsity": ([0, 1, 2], [2, 0, 1])},
    {"symmetric": True, "nonneg": True},
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("attributes", ATTRIBUTES, ids=lambda attributes: " ".join(attributes))
def test_the_projection_onto_each_attribute(attributes):
    x = cp.Variable((3, 3), name="x", **attributes)
    centre = Z if x.is_complex() else A
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - centre)))
    agrees_with_a_conic_solver(problem)
    if attributes != {"complex": True}:
        verdict = check_point(Model(problem), {"x": centre})
        assert (verdict.outcome, verdict.check) == ("failed", "constraints")


CONES = {
    "SOC": lambda x: cp.SOC(x[0, 0], x[1]),
    "SOC by columns": lambda x: cp.SOC(x[0], x[1:], axis=0),
    "SOC by rows": lambda x: cp.SOC(x[:, 0], x[:, 1:], axis=1),
    "ExpCone": lambda x: cp.ExpCone(x[0], x[1], x[2]),
    "PowCone3D": lambda x: cp.PowCone3D(x[0], x[1], x[2], [0.3, 0.5, 0.8]),
    "PowConeND": lambda x: cp.PowConeND(x[0], x[2, 0], WEIGHTS / WEIGHTS.sum()),
    "RelEntrConeQuad": lambda x: cp.RelEntrConeQuad(x[0], x[1], x[2], 5, 5),
    "PSD": lambda x: x >> np.eye(3),
    "NSD": lambda x: x << 0,
    "NonNeg": cp.NonNeg,
    "Zero": lambda x: cp.Zero(B @ x - 1),
    "infinite limit": lambda x: x[0] <= np.array([np.inf, 0.1, 0.1]),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CONES)
def test_the_projection_onto_each_cone(name):
    x = cp.Variable((3, 3), name="x")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - A)), [CONES[name](x)])
    agrees_with_a_conic_solver(problem)
    assert check_point(Model(problem), {"x": A}).check == "constraints"


@pytest.mark.parametrize("sense", [1, -1])
def test_multipliers_have_the_signs_and_shapes_of_cvxpy(sense):
    x, q = cp.Variable((2, 3), name="x"), cp.Variable((3, 3), symmetric=True, name="q")
    cost = cp.sum_squares(x - B) + cp.sum_squares(q - A)
    constraints = [x <= 0.1, cp.sum(x, axis=1) == -2, q >> 0, cp.trace(q) >= 3]
    best = agrees_with_a_conic_solver(cp.Problem(cp.Minimize(cost) if sense > 0 else cp.Maximize(-cost), constraints))
    for ours, constraint in zip(best.multipliers, constraints, strict=True):
        assert ours.shape == constraint.shape
        assert ours == pytest.approx(constraint.dual_value, abs=1e-3)
