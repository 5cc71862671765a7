"""NumPy's generator Philox4x64-10, as one compiled loop over many counters. That is three times as fast.

Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3", SC 2011.
"""

import numpy as np
from numpy.typing import NDArray

from spt_cvx.trading.compiling import compiled, wide_product

_ROUNDS = 10
_MULTIPLIERS = np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157)
_KEY_STEPS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B)

Words = NDArray[np.uint64]


@compiled
def fill_with_words(key: Words, counters: Words, out: Words) -> None:
    """Fill ``out[j]``, shape (4, n), with the transpose of ``Philox(key=key, counter=counters[j]).random_raw((n, 4))``.

    The lowest word of a counter must not overflow.
    """
    key_0, key_1 = key[0], key[1]
    for j in range(len(counters)):
        first, second, third, fourth = counters[j, 0], counters[j, 1], counters[j, 2], counters[j, 3]
        for i in range(out.shape[2]):
            a, b, c, d = first + np.uint64(i + 1), second, third, fourth
            for step in range(_ROUNDS):
                high_a, low_a = wide_product(_MULTIPLIERS[0], a)
                high_c, low_c = wide_product(_MULTIPLIERS[1], c)
                a, b = high_c ^ b ^ (key_0 + np.uint64(step) * _KEY_STEPS[0]), low_c
                c, d = high_a ^ d ^ (key_1 + np.uint64(step) * _KEY_STEPS[1]), low_a
            out[j, 0, i], out[j, 1, i], out[j, 2, i], out[j, 3, i] = a, b, c, d
