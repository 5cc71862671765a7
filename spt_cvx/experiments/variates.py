"""Random numbers that are a function of their coordinates, and of nothing else.

NumPy makes the first ones that a process asks for, and compiled loops make the rest of a large study. The two agree to
the bit, which is why the logarithm is written out here: NumPy's own rounds differently on different processors.
"""

import math
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np

from spt_cvx.experiments.philox import Words, fill_with_words
from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.compiling import can_compile, compiled, inlined, interleave_loops

_USERS_PER_COUNTER = 4  # Philox gives four numbers for each value of its counter.
# Numba is worth loading for requests of at least the first count, once they add up to the second.
_MANY, _PATIENCE = 2**12, 2**20
_made_in_bulk = 0

_MANTISSA_BITS, _SPARE_BITS = np.uint64(52), np.uint64(12)
_ONE, _TWO_TO_52, _ROOT_HALF = np.array([1, 2**52, math.sqrt(0.5)]).view(np.uint64)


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
    return _variates(seed, stream, draws, users, range(link, link + 1), False)[0].T


def exponentials(seed: int, stream: Stream, draws: range, users: int, links: int = 1) -> FloatArray:
    """Return −ln of the ``uniforms`` of the first links, shape (len(draws), users, links)."""
    return _variates(seed, stream, draws, users, range(links), True).T


def _variates(seed: int, stream: Stream, draws: range, users: int, links: range, is_exponential: bool) -> FloatArray:
    """Return shape (len(links), users, len(draws)): with draws last, NumPy's inner loops are long."""
    firsts = np.arange(0, users, _USERS_PER_COUNTER)
    grid = np.empty((len(links), len(firsts), 4), np.uint64)
    grid.T[0], grid.T[1], grid.T[2], grid.T[3] = draws.start, firsts[:, None], links, stream
    counters = grid.reshape(-1, 4)
    blocks = np.empty((len(counters), _USERS_PER_COUNTER, len(draws)), np.uint64)
    words = blocks.reshape(len(links), len(firsts) * _USERS_PER_COUNTER, len(draws))
    sequence, key = _seeded(seed)
    if _should_compile(len(links) * users * len(draws)):
        fill_with_words(key, counters, blocks)
        _convert_in_place(words, users, is_exponential)
        return words.view(np.float64)[:, :users]
    for counter, block in zip(counters, blocks, strict=True):
        block.T[:] = np.random.Philox(sequence, counter=counter).random_raw(block.T.shape)
    return _minus_log(_uniform(words[:, :users])) if is_exponential else _uniform(words[:, :users])


@lru_cache(maxsize=1)
def _seeded(seed: int) -> tuple[np.random.SeedSequence, Words]:
    """Return a seed's sequence, and the key that NumPy's Philox takes from it."""
    sequence = np.random.SeedSequence(seed)
    return sequence, sequence.generate_state(2, np.uint64).view(np.uint64)


def _should_compile(count: int) -> bool:
    global _made_in_bulk
    _made_in_bulk += count if count >= _MANY else 0
    return count >= _MANY and _made_in_bulk >= _PATIENCE and can_compile()


@compiled
def _convert_in_place(words: Words, users: int, is_exponential: bool) -> None:
    """Replace the first users' words by the bits of their floats."""
    interleave_loops()
    for link in range(len(words)):
        for user in range(users):
            for draw in range(words.shape[2]):
                uniform = _uniform(words[link, user, draw])
                words[link, user, draw] = np.float64(_minus_log(uniform) if is_exponential else uniform).view(np.uint64)


@inlined
def _uniform(word: Any) -> Any:
    """Return (the top 52 bits + 1/2)/2⁵², of one word or of an array."""
    return np.uint64(word >> _SPARE_BITS | _ONE).view(np.float64) - (1 - 2.0**-53)


@inlined
def _minus_log(x: Any) -> Any:
    """Return −ln x for 0 < x < 1, of one float or of an array."""
    # Doubling x to within a factor √2 of 1 leaves −ln = 2 atanh(s), with |s| < 0.172.
    bits = np.float64(x).view(np.uint64)
    doublings = (_ROOT_HALF + (np.uint64(1) << _MANTISSA_BITS) - np.uint64(1) - bits) >> _MANTISSA_BITS
    near_one = np.uint64(bits + (doublings << _MANTISSA_BITS)).view(np.float64)
    s = (1 - near_one) / (1 + near_one)
    s2 = s * s
    s4 = s2 * s2
    even = 2 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    return (np.uint64(doublings | _TWO_TO_52).view(np.float64) - 2.0**52) * math.log(2) + s * (even + s2 * odd)
