"""Any claim gives the same report in this process, on local workers and on Dask."""

import sys

from spt_cvx.cli import main
from tests.cluster import dask_cluster

NEIGHBOUR = """
import cvxpy as cp

target, x = cp.Parameter(value=1.0), cp.Variable(nonneg=True, name="x")
problem = cp.Problem(cp.Minimize(cp.square(x - target)))
problem.solve(solver="CLARABEL")


def model(a):
    target.value = a
    return problem
"""
CLAIM = """
from hypothesis import strategies as st
from my_neighbour import model

import spt_cvx as spt

claim = spt.Claim(st.floats(-9, 9), model, lambda a: max(a, 0))
"""


def test_floats_a_solved_problem_and_a_module_that_workers_lack_all_travel(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_neighbour.py").write_text(NEIGHBOUR)
    (tmp_path / "mine.py").write_text(CLAIM)

    def run(*where):
        return main(["verify", f"{tmp_path}/mine.py:claim", "--examples", "24", *where]), capfd.readouterr().out

    here = run()
    assert here[0] == 0
    assert run("--workers", "2") == here
    with dask_cluster(workers=1) as cluster:
        assert run("--scheduler", cluster.address) == here
