"""Algorithm 2 and exhaustive search. Both work on M scenarios at once, and know a backend only by its scores."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray

MOST_MUS_FOR_EXHAUSTIVE = 20

# Trading efficiencies this close are tied and go by index, so that a backend's rounding does not choose the MUs.
_TIE = 1e-9

Masks = NDArray[np.bool_]
# From the MUs served in each scenario, shape (M, K), to the best objective, shape (M,), with NaN where infeasible.
Score = Callable[[Masks], FloatArray]


def greedy(trading_efficiency: FloatArray, score: Score, most_rate: Score) -> tuple[Masks, FloatArray]:
    """Run Algorithm 2: try the MUs by falling trading efficiency, and keep each one that improves the score.

    The paper does not say what to do while the set misses C4. Until it is met, an MU is kept if it raises
    ``most_rate``, the throughput within C1. Returns the sets, shape (M, K), and their scores, shape (M,).
    """
    served = np.zeros(trading_efficiency.shape, np.bool_)
    rows = np.arange(len(served))
    best = score(served)
    reach = most_rate(served) if np.isnan(best).any() else best
    for mu in _ranking(trading_efficiency).T:
        served[rows, mu] = True
        scores = score(served)
        is_kept = _improves(scores, best)
        best = np.where(is_kept, scores, best)
        if np.isnan(best).any():
            rates = most_rate(served)
            is_closer = np.isnan(best) & (rates > reach)
            reach = np.where(is_closer, rates, reach)
            is_kept |= is_closer
        served[rows, mu] = is_kept
    return served & ~np.isnan(best)[:, None], best


def _ranking(efficiency: FloatArray) -> NDArray[np.intp]:
    order = np.argsort(-efficiency, axis=1)
    falling = np.take_along_axis(efficiency, order, axis=1)
    tier = np.cumsum(np.diff(falling, axis=1, prepend=falling[:, :1]) < -_TIE * falling, axis=1)
    return np.take_along_axis(order, np.argsort(tier * order.shape[1] + order, axis=1), axis=1)


def exhaustive(shape: tuple[int, int], score: Score) -> tuple[Masks, FloatArray]:
    """Try all 2^K sets. Returns the best sets, of ``shape`` (M, K), and their scores, shape (M,)."""
    bits = 1 << np.arange(shape[1])
    best, winner = np.full(shape[0], np.nan), np.zeros(shape[0], np.int64)
    trial = np.empty(shape, np.bool_)
    for subset in range(2 ** shape[1]):
        trial[:] = subset & bits
        scores = score(trial)
        is_better = _improves(scores, best)
        best[is_better], winner[is_better] = scores[is_better], subset
    return winner[:, None] & bits != 0, best


def check_exhaustive_size(mu_count: int) -> None:
    """Refuse a search that would not end in reasonable time."""
    if mu_count > MOST_MUS_FOR_EXHAUSTIVE:
        raise ValueError(
            f"selection 'exhaustive' tries 2^K sets and takes at most {MOST_MUS_FOR_EXHAUSTIVE} MUs, but there are "
            f"{mu_count}; use selection 'exact', which proves the same optimum"
        )


def _improves(scores: FloatArray, best: FloatArray) -> Masks:
    return ~(np.isnan(scores) | (scores <= best))
