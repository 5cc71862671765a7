"""The slowest processor that meets its deadline, in Hz and in GHz. Wrong: too fast, or said to be infeasible."""

import cvxpy as cp
import numpy as np
from hypothesis import strategies as st

from spt_cvx import Claim, InfeasibleError

inputs = st.fixed_dictionaries(
    {"cycles": st.lists(st.floats(1e7, 2e8), min_size=1, max_size=4).map(np.array), "deadline": st.floats(0.1, 1)}
)


def model(cycles, deadline, unit=1.0):
    f = cp.Variable(len(cycles), name="f")
    energy = 1e-28 * unit**3 * (cycles / unit) @ cp.square(f)
    return cp.Problem(
        cp.Minimize(energy), [cp.multiply(cycles / unit, cp.inv_pos(f)) <= deadline, cp.sum(f) <= 1e10 / unit]
    )


def cubic(cycles, deadline):
    f = cp.Variable(len(cycles), name="f")
    return cp.Problem(cp.Minimize(1e-28 * cp.sum(cp.power(f, 3))), [deadline * f >= cycles, cp.sum(f) <= 1e10])


def just_in_time(cycles, deadline):
    return cycles / deadline


def gives_up(cycles, deadline):
    raise InfeasibleError("wrongly")


def in_ghz(**example):
    return model(**example, unit=1e9)


hz_right, hz_too_fast = Claim(inputs, model, just_in_time), Claim(inputs, model, lambda **e: 1.2 * just_in_time(**e))
hz_gives_up = Claim(inputs, model, gives_up)
ghz_right, ghz_gives_up = Claim(inputs, in_ghz, lambda **e: just_in_time(**e) / 1e9), Claim(inputs, in_ghz, gives_up)
cubic_right, cubic_gives_up = Claim(inputs, cubic, just_in_time), Claim(inputs, cubic, gives_up)
EXPECTED = {
    "hz_right": "pass",
    "hz_too_fast": "fail",
    "hz_gives_up": "fail",
    "ghz_right": "pass",
    "ghz_gives_up": "fail",
}
EXPECTED |= {"cubic_right": "pass", "cubic_gives_up": "fail"}
