"""Reading a product or a ratio as what it spells keeps its values, and gives the true limit on its edge."""

import cvxpy as cp
import numpy as np
import pytest

from tests.oracle.general.expressions import drawn, enclosed, feasible, is_excluded, points, read

pytestmark = [pytest.mark.usefixtures("_in_balls"), pytest.mark.filterwarnings("ignore")]

# Each with its limit as b falls to 0, at a = 1 and c = −1. NaN is a limit that is not known.
SPELLINGS = {
    "a rate": (lambda a, b, c: b * cp.log(1 + 3 * a / b), 0),
    "a rate in scaled units": (lambda a, b, c: 2 * b * cp.log(5 + a / (0.1 * b)), 0),
    "a rate multiplied out": (lambda a, b, c: b * cp.log(b + a) - b * cp.log(b), 0),
    "a rate with inv_pos": (lambda a, b, c: b * cp.log(1 + a * cp.inv_pos(b)), 0),
    "a divergence": (lambda a, b, c: b * cp.log(b / a), 0),
    "an energy": (lambda a, b, c: b * (cp.exp(a / b) - 1), np.inf),
    "a falling exponential": (lambda a, b, c: b * cp.exp(c / b), 0),
    "a negative scale": (lambda a, b, c: -b * cp.logistic(a / b), -1),
    "huber": (lambda a, b, c: b * cp.huber(c / b), 2),
    "a norm": (lambda a, b, c: b * cp.norm(cp.hstack([c / b, 1])), 1),
    "a maximum": (lambda a, b, c: b * cp.maximum(a / b, 2), 1),
    "a cube": (lambda a, b, c: b * (a / b) ** 3, np.inf),
    "a root": (lambda a, b, c: b * cp.sqrt(a / b), 0),
    "a square over a line": (lambda a, b, c: 3 * c**2 / b, np.inf),
    "a square of 0 over a line": (lambda a, b, c: (c + 1) ** 2 / b, 0),
    "factors that cancel": (lambda a, b, c: a * b / (2 * b), 0.5),
    "a power of a power": (lambda a, b, c: cp.sqrt(b**3) ** 2, 0),
    "a root of a square": (lambda a, b, c: cp.sqrt(c**2), 1),
    "a root of squares": (lambda a, b, c: cp.sqrt(3 * c**2 + b**2 + 1), 2),
    "a share": (lambda a, b, c: (3 * b + 1) / (2 * b + 4), 0.25),
    "a negative denominator": (lambda a, b, c: a / (-b), -np.inf),
    "negative factors": (lambda a, b, c: (c - 3) ** 2 / (a - 4) * (b + 1), -16 / 3),
    "0 over 0": (lambda a, b, c: (a - 1) / b, np.nan),
}


def cvxpys(model, values):
    """Return CVXPY's objective, and whether the point is in its domain."""
    for name, value in zip("abc", values, strict=True):
        model.variables[name].value = value
    value = model.problem.objective.value
    return value, np.isfinite(value) and all(np.all(one.expr.value <= 0) for one in model.problem.objective.expr.domain)


@pytest.mark.parametrize(("formula", "limit"), SPELLINGS.values(), ids=SPELLINGS)
def test_a_spelling_keeps_its_values_and_has_its_limit(formula, limit):
    model = read(formula)
    for values in points(np.random.default_rng(0), 10, on_edges=False):
        ours = model.objective_at(dict(zip("abc", values, strict=True)))
        assert ours == pytest.approx(cvxpys(model, values)[0], 1e-12)
    assert model.objective_at({"a": 1, "b": 0, "c": -1}) == pytest.approx(limit, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_a_random_expression_keeps_its_values_and_its_domain(first):
    for seed in range(first, first + 100):
        model = read(drawn(seed))
        inside = {tuple(values): point for values, point in feasible(model, np.random.default_rng(seed), 4, False)}
        for values in points(np.random.default_rng(seed), 4, on_edges=False):
            value, is_inside = cvxpys(model, values)
            if tuple(values) in inside:
                ours = float(model.objective(inside[tuple(values)].rows[0]))
                assert is_inside, (seed, values)
                assert ours == pytest.approx(value, rel=1e-8, abs=1e-10), (seed, values)
            elif is_inside:
                assert not is_excluded(model.program, enclosed(model.program, model, values)), (seed, values)
