"""Edge server's CPU split for least weighted delay: the square-root rule. Wrong: square root lost."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim
from tests.formulas._common import vector

inputs = st.integers(1, 8).flatmap(
    lambda n: st.fixed_dictionaries(dict(C=vector(n, 1e8, 5e9), w=vector(n, 0.1, 1), F=st.floats(5e9, 1e11)))
)


def model(C, w, F):
    f = cp.Variable(len(C), nonneg=True, name="f")
    return cp.Problem(cp.Minimize((w * C) @ cp.inv_pos(f)), [cp.sum(f) <= F])


def right_form(C, w, F):
    return F * np.sqrt(w * C) / np.sqrt(w * C).sum()


def wrong_form(C, w, F):
    return F * w * C / (w * C).sum()


right, wrong = Claim(inputs, model, right_form), Claim(inputs, model, wrong_form)

EXPECTED = {"right": "pass", "wrong": "fail"}
