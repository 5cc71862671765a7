"""The matched beam, with explicit cones. Wrong: equal weights. Refused: a NumPy array inside cp.SOC."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim

inputs = st.fixed_dictionaries(
    {"h": st.lists(st.floats(0.1, 3), min_size=2, max_size=4).map(np.array), "target": st.floats(1, 100)}
)


def model(h, target, wrap=cp.Constant):
    w, t = cp.Variable(len(h), name="w"), cp.Variable(name="t")
    return cp.Problem(cp.Minimize(t), [cp.SOC(t, w), cp.SOC(h @ w / np.sqrt(target), wrap(np.ones(1)))])


def beam(h, target, direction=None):
    direction = h if direction is None else direction
    w = np.sqrt(target) * direction / (h @ direction)
    return {"w": w, "t": np.linalg.norm(w)}


right, equal = Claim(inputs, model, beam), Claim(inputs, model, lambda h, target: beam(h, target, np.ones(len(h))))
raw_array = Claim(inputs, lambda **e: model(**e, wrap=np.asarray), beam)
EXPECTED = {"right": "pass", "equal": "fail", "raw_array": "refused"}
