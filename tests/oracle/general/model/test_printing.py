"""An expression is printed as its author typed it."""

import cvxpy as cp
import numpy as np
import pytest

from spt_cvx._oracle.general.model.printing import describe

x, m, t = cp.Variable(5, name="x"), cp.Variable((3, 4), name="m"), cp.Variable(name="t")
PRINTED = {
    "x[1:]": x[1:],
    "x[:-1]": x[:-1],
    "x[:2]": x[:2],
    "x[1:3]": x[1:3],
    "x[2]": x[2],
    "x[::2]": x[::2],
    "x[::-1]": x[::-1],
    "m[1, :]": m[1, :],
    "m[:, 1:]": m[:, 1:],
    "x[1:] == 10*x[:-1]": x[1:] == 10 * x[:-1],
    "1/(t + 1)": 1 / (t + 1),
    "t - (t + 1)": t - (t + 1),
    "(t + 1)**2": (t + 1) ** 2,
    "norm(x, 3) <= t": cp.pnorm(x, 3) <= t,
    "… @ x <= 0.9999999": np.ones(5) @ x <= 1 - 1e-7,
    "m.T @ m": m.T @ m,
}


@pytest.mark.parametrize(("text", "written"), PRINTED.items(), ids=PRINTED)
def test_an_expression_is_printed_as_typed(text, written):
    assert describe(written) == text


@pytest.mark.parametrize("step", [1, 2, -1, -2])
def test_a_printed_slice_takes_the_same_entries(step):
    ends, numbers = (None, *range(-5, 6)), np.arange(5)
    for key in (slice(start, stop, step) for start in ends for stop in ends):
        if len(numbers[key]):
            assert np.ravel(eval(describe(x[key]), {"x": numbers})).tolist() == numbers[key].tolist(), key
