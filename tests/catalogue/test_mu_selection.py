"""Three routes to the same selection: the general judge on binaries, the trading solver, and the entry's formula."""

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.catalogue.mu_selection import model, mu_selection

CELL = {"g": 1e-13, "rate": 8e5, "budget": 1.0, "circuit": 1.0}
CELLS = {
    "both are served": (CELL | {"h": [1e-12, 8e-13], "cross": [1e-9, 2e-9]}, (0, 1)),
    "neither is worth its power": (CELL | {"g": 1e-9, "h": [2e-14, 1e-14], "cross": [1e-11, 1e-11]}, ()),
    "the budget admits one": (CELL | {"h": [5e-13, 5e-13], "cross": [1e-10, 5e-9], "budget": 0.03}, (1,)),
    "one is out of reach": (CELL | {"h": [1e-12, 1e-16], "cross": [1e-10, 1e-8]}, (0,)),
    "one of three is not worth it": (CELL | {"h": [1e-12, 1e-14, 2e-12], "cross": [1e-9, 1e-11, 1e-10]}, (0, 2)),
}


def exact_selection(g, h, cross, rate, budget, circuit):
    gains = {"su_gain": [g], "mu_gain": h, "cross_gain": cross[:, None]}
    result = spt.solve(spt.Scenario(**gains, mu_rate=rate, max_power=budget, circuit_power=circuit, min_rate=0))
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(("cell", "served"), CELLS.values(), ids=CELLS)
def test_the_general_judge_agrees_with_exact_selection(cell, served):
    cell = cell | {name: np.array(cell[name]) for name in ("h", "cross")}
    exact = exact_selection(**cell)
    assert exact.served == served == tuple(np.flatnonzero(mu_selection(**cell)["serve"]))

    solution = spt.solve_model(model(**cell))
    assert solution.status == "optimal", solution.message
    assert tuple(np.flatnonzero(solution.variables["serve"])) == served
    assert solution.value == pytest.approx(exact.energy_efficiency, rel=1e-6)

    serve = np.isin(np.arange(len(cell["h"])), served)
    assert spt.check_point(model(**cell), {"serve": serve.astype(float)}).outcome == "passed"
    serve[0] = not serve[0]
    assert spt.check_point(model(**cell), {"serve": serve.astype(float)}).outcome == "failed"
