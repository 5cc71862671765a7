"""Uniform random numbers that are a function of their coordinates, and of nothing else."""

from enum import IntEnum

import numpy as np

from spt_cvx.support.arguments import FloatArray

_USERS_PER_COUNTER = 4  # Philox gives four numbers for each value of its counter.


class Stream(IntEnum):
    """What a number is used for. These values are part of what a seed means: never change one."""

    SU_DISTANCE = 0
    SU_SHADOWING = 1
    SU_FADING = 2
    MU_DISTANCE = 3
    MU_SHADOWING = 4
    MU_FADING = 5
    CROSS_FADING = 6
    MU_ANGLE = 7
    MACRO_SHADOWING = 8
    MACRO_FADING = 9
    ORACLE_CHECK = 10


def uniforms(seed: int, stream: Stream, draws: range, users: int, link: int = 0) -> FloatArray:
    """Return numbers in (0, 1), shape (len(draws), users).

    Each depends only on (seed, stream, link, user, draw), which form the key and counter of a Philox generator.
    So a draw is the same however a run is cut into chunks, and adding users leaves the others as they were.
    """
    key = np.random.SeedSequence(seed)
    bits = np.empty((len(draws), users), np.uint64)
    for user in range(0, users, _USERS_PER_COUNTER):
        counter = np.array([draws.start, user, link, stream], np.uint64)
        block = np.random.Philox(key, counter=counter).random_raw((len(draws), _USERS_PER_COUNTER))
        bits[:, user : user + _USERS_PER_COUNTER] = block[:, : users - user]
    return ((bits >> 12) + 0.5) * 2.0**-52
