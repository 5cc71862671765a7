"""Any claim gives the same report in this process, on local workers and on Dask."""

import sys

import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from spt_cvx.claims.packing import pack
from spt_cvx.cli import main
from spt_cvx.engine.sampling.draws import draw_samples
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
from functools import cache

import mpmath
from hypothesis import strategies as st
from my_neighbour import model

import spt_cvx as spt

@cache
def clipped(a):
    return max(mpmath.mpf(a), 0)


claim = spt.Claim(st.floats(-9, 9) | st.complex_numbers(max_magnitude=9).map(abs), model, clipped)
"""


@pytest.mark.parametrize(
    "strategy",
    [
        st.floats(0, 1, exclude_min=True),
        st.complex_numbers(max_magnitude=3),
        st.one_of(st.none(), st.fractions(0, 1)),
        st.decimals(0, 1),
        st.recursive(st.booleans(), st.lists, max_leaves=3),
        st.integers(1, 3).flatmap(lambda n: arrays(complex, n)),
        st.dictionaries(st.text(), st.permutations([1, 2, 3])),
    ],
)
def test_a_strategy_draws_the_same_after_it_has_travelled(strategy):
    def drawn(one):
        return repr([sample.example for sample in draw_samples({"all": [one]}, 0, range(3))])

    assert drawn(pack(strategy).unpack()) == drawn(strategy) == drawn(pack(strategy).unpack())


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
