"""The reading agrees with CVXPY's value and domain for each atom, and refuses what it cannot take."""

import inspect

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.atom import Atom

from spt_cvx._oracle.general import JudgeFault, Model, check_constraints, check_point
from spt_cvx._oracle.general.model import atoms, hidden, reading
from spt_cvx._oracle.general.model.reading import rule_for
from tests.oracle.general.atoms import CASES, KINDS
from tests.oracle.general.models import free, least, most, nonneg

pytestmark = pytest.mark.filterwarnings("ignore")

# These have variables or constraints of their own, so only solving tests them.
HIDDEN = ("indicator", "suppfunc", "perspective")
NOT_CONVEX = {
    **{name: getattr(cp.nlp, name) for name in ("sin", "cos", "tan", "sinh", "tanh", "asinh")},
    "atanh": lambda x: cp.nlp.atanh(x / 2),
    "prod": cp.prod,
    "cumprod": cp.cumprod,
    "ratio": lambda x: x[0] / x[1:],
    "indefinite form": lambda x: cp.quad_form(x, np.diag([1.0, -1, 2]) + 0.3),
    "ceil": cp.ceil,
}
ATOMS = {f"{kind} {name}": (kind, atom) for kind in CASES for name, atom in CASES[kind].items() if name not in HIDDEN}
ATOMS |= {f"vector {name}": ("vector", atom) for name, atom in NOT_CONVEX.items()}


def points(variable, centre):
    """Yield the centre, points near it, and points that leave most domains."""
    random = np.random.default_rng(0)
    for size in (0, 0.1, 1, 3, 3):
        noise = random.normal(size=centre.shape) + 1j * random.normal(size=centre.shape)
        yield variable.project(centre + size * (noise if variable.is_complex() else noise.real))
    yield -centre


@pytest.mark.parametrize(("kind", "atom"), ATOMS.values(), ids=ATOMS)
def test_an_atom_has_cvxpys_value_and_domain(kind, atom):
    attributes, centre = KINDS[kind]
    x = cp.Variable(centre.shape, name="x", **attributes)
    term = atom(x)
    weights = np.arange(1.0, term.size + 1)
    model = Model(least(weights @ cp.vec(term, order="C")))
    for point in points(x, centre):
        x.value = point
        value = weights @ np.ravel(term.value)
        is_inside = all(np.max(one.violation()) < 1e-9 for one in term.domain) and np.isfinite(value)
        assert check_constraints(model, {"x": point}).outcome == ("passed" if is_inside else "failed"), point
        if is_inside:
            assert model.objective_at({"x": point}) == pytest.approx(value, rel=1e-10, abs=1e-12), point


def test_no_convex_atom_of_this_cvxpy_lacks_a_rule():
    def descendants(kind):
        return {kind}.union(*map(descendants, kind.__subclasses__()))

    ruleless = {
        kind.__name__
        for kind in descendants(Atom)
        if kind.__module__.startswith("cvxpy.") and not inspect.isabstract(kind) and rule_for(kind) is atoms.numeric
    }
    not_convex = "ceil floor sign length condition_number dist_ratio gen_lambda_max"
    internal = "SuppFuncAtom SymbolicQuadForm AffAtom AxisAtom Elementwise BinaryOperator Atom"
    internal += " LogicExpression _NaryLogicExpression"
    assert ruleless <= {
        *not_convex.split(),
        *internal.split(),
        *hidden.ATOMS,
        "perspective",
    }  # The reader has the last.


@pytest.mark.parametrize(
    "term",
    [
        lambda x: 0 * cp.log(x),
        lambda x: cp.sqrt(x) - cp.sqrt(x),
        lambda x: cp.sqrt(x) ** 2,
        lambda x: cp.exp(cp.log(x)),
        lambda x: np.array([1, 0]) @ cp.log(cp.hstack([5 + x, x])),
        lambda x: cp.rel_entr(0, x),
        lambda x: cp.quad_over_lin(0, x),
    ],
)
def test_a_domain_stays_where_its_function_drops_out(term):
    model = Model(least(term(x := free("x")) + x))
    assert [check_constraints(model, {"x": value}).outcome for value in (1.0, -1.0)] == ["passed", "failed"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda x: least(cp.logistic(x), x >= 1), r"reads logistic\(x\) as 2.71828, but CVXPY gives 1.31326"),
        (lambda x: most(x, cp.logistic(x) <= 9), r"reads logistic\(x\) <= 9 as 6.28172, but CVXPY gives 7.68674"),
    ],
    ids=["in the objective", "in a constraint"],
)
def test_a_misreading_is_the_judges_fault(monkeypatch, build, message):
    monkeypatch.setattr(reading, "rule_for", lambda kind: rule_for(cp.exp if kind is cp.logistic else kind))
    with pytest.raises(JudgeFault, match=message):
        check_point(Model(build(free("x"))), {"x": 1.0})


def test_a_misreading_that_breaks_a_constraint_is_not_blamed_on_the_answer(monkeypatch):
    monkeypatch.setattr(reading, "rule_for", lambda kind: rule_for(cp.exp if kind is cp.logistic else kind))
    x = free("x")
    with pytest.raises(JudgeFault, match="but CVXPY gives"):
        check_point(Model(most(x, cp.logistic(x) <= np.logaddexp(0, 1))), {"x": 1.0})


REFUSED = {
    "has 200,001 real variables, but the judge takes up to 200,000": lambda: least(cp.sum(free("x", 200_001))),
    "has 200,002 real variables": lambda: least(cp.norm(free("x", 100_001, complex=True))),
    "semidefinite matrix of order 61, but the judge takes up to 60": lambda: least(free("x", (61, 61), PSD=True)[0, 0]),
    "give the running total a variable": lambda: least(cp.max(cp.cumsum(free("x", 4000)))),
    "has 5,002,000 data, but the judge takes up to 5,000,000": lambda: least(
        cp.max(np.ones((2501, 2000)) @ free("x", 2000))
    ),
    "has no variables": lambda: least(1),
    "must return a cvxpy.Problem": lambda: cp.Minimize(free("x")),
    "two variables called 'x'": lambda: least(nonneg("x") + nonneg("x")),
    "parameter gain has no value": lambda: least(cp.Parameter(name="gain") * free("x")),
    "data are not finite": lambda: least(np.array([1, np.inf]) @ free("x", 2)),
    "divides by 0": lambda: least(free("x") / 0),
    "constants overflow": lambda: least(1e200 * (1e200 * free("x"))),
}


@pytest.mark.parametrize(("message", "build"), REFUSED.items(), ids=REFUSED)
def test_a_model_is_refused_with_its_cause(message, build):
    problem = build()
    with pytest.raises(ValueError, match=message):
        Model(problem)


@pytest.mark.parametrize("effort", [0, -1, 2.5, True, "much"])
def test_effort_must_be_a_count(effort):
    with pytest.raises(ValueError, match="must be a whole number of at least 1"):
        Model(least(nonneg("x")), effort=effort)
