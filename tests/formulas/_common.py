"""What several files of claims use."""

import numpy as np
from hypothesis import strategies as st

N0 = 10 ** (-174 / 10) * 1e-3  # W/Hz


def vector(length, low, high):
    return st.lists(st.floats(low, high), min_size=length, max_size=length).map(np.array)
