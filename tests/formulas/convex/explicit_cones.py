"""The largest entropy with given marginals is their outer product, with atoms or with cones."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

margin = st.lists(st.floats(1e-3, 1), min_size=2, max_size=4).map(lambda v: np.array(v) / sum(v))
inputs = st.tuples(margin, margin)


def model(a, b):
    q = cp.Variable((len(a), len(b)), name="q")
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(q))), [cp.sum(q, axis=1) == a, cp.sum(q, axis=0) == b])


def cones(a, b):
    q, t = (cp.Variable((len(a), len(b)), name=n) for n in "qt")
    return cp.Problem(
        cp.Maximize(cp.sum(t)), [cp.ExpCone(t, q, np.ones(q.shape)), cp.sum(q, axis=1) == a, cp.sum(q, axis=0) == b]
    )


def with_epigraph(a, b):
    q = np.outer(a, b)
    return {"q": q, "t": -q * np.log(q)}


right, explicit_cones = Claim(inputs, model, np.outer), Claim(inputs, cones, with_epigraph)
EXPECTED = {"right": "pass", "explicit_cones": "pass"}
