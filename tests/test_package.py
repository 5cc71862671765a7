import pytest

import spt_cvx as spt
from tests.processes import python
from tests.small_claims import CLAIM


def test_every_public_name_resolves():
    assert all(callable(getattr(spt, name)) for name in spt.__all__)
    with pytest.raises(AttributeError, match="solv"):
        _ = spt.solv


@pytest.mark.parametrize("run", ["spt.verify(mine.claim, 3)", "main(['verify', 'mine.py:claim', '--examples', '3'])"])
def test_verifying_a_claim_loads_neither_numba_nor_a_backend(run, tmp_path):
    (tmp_path / "mine.py").write_text(CLAIM)
    code = f"import sys, mine, spt_cvx as spt; from spt_cvx.cli import main; {run}; print(*sys.modules)"
    loaded = python(code, tmp_path).stdout.split()
    assert "cvxpy" in loaded
    assert not {"numba", "spt_cvx.trading.backends", "matplotlib"} & set(loaded)


def test_importing_and_solving_load_no_heavy_library():
    solve = "spt_cvx.solve(spt_cvx.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[]))"
    loaded = python(f"import sys, spt_cvx; {solve}; print(*sys.modules)").stdout.split()
    assert not {"cvxpy", "hypothesis", "matplotlib"} & set(loaded)
