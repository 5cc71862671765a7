"""Many small linear programs at once, one for each box, by a primal-dual method in NumPy's batched algebra."""

import numpy as np

from ..model.intervals import Array
from ..model.sizes import finite

_STEPS = 14
_TO_BOUNDARY = 0.98


def _longest_step(values: tuple[Array, ...], changes: tuple[Array, ...]) -> Array:
    rates = np.max([(-change / value).max(axis=1) for value, change in zip(values, changes, strict=True)], axis=0)
    return np.minimum(1, _TO_BOUNDARY / np.maximum(rates, 1e-12))[:, None]


def least_relaxation(slopes: Array, offsets: Array, eases: Array) -> tuple[Array, Array]:
    """Minimise t subject to slopes·x + offsets ≤ eases·t and −1 ≤ x ≤ 1. Return the rows' multipliers, and x.

    ``slopes`` has shape (programs, rows, columns), and the other two (programs, rows).
    """
    count, rows, columns = slopes.shape
    x, t = np.zeros((count, columns)), (offsets / eases).max(axis=1, keepdims=True)
    t = np.minimum(t + 1, 2)
    slacks = np.maximum(eases * t - offsets, 0.5)
    y = np.full((count, rows), 1.0)
    below, above = np.ones((2, count, columns))  # the multipliers of the bounds
    identity = np.eye(rows)
    for _ in range(_STEPS):
        gap = (slacks * y).sum(axis=1) + ((1 + x) * below + (1 - x) * above).sum(axis=1)
        target = np.maximum(0.15 * gap / (rows + 2 * columns), 1e-13)[:, None]
        give = 1 / (below / (1 + x) + above / (1 - x))
        pull = np.einsum("prc,pr->pc", slopes, y) - target / (1 + x) + target / (1 - x)
        lack = np.einsum("prc,pc->pr", slopes, x - give * pull) + offsets - eases * t + target / y
        matrix = (slopes * give[:, None]) @ slopes.swapaxes(1, 2)
        matrix += identity * (slacks / y + 1e-13 * np.einsum("prr->pr", matrix))[:, None]
        try:
            both = np.linalg.solve(matrix, np.stack([lack, eases], axis=2))
        except np.linalg.LinAlgError:
            break
        dt = ((eases * (both[..., 0] + y)).sum(axis=1) - 1) / (eases * both[..., 1]).sum(axis=1)
        dy = finite(both[..., 0] - both[..., 1] * dt[:, None])
        dx = -give * (pull + np.einsum("prc,pr->pc", slopes, dy))
        ds = (target - slacks * dy) / y - slacks
        d_below, d_above = (target - below * dx) / (1 + x) - below, (target + above * dx) / (1 - x) - above
        primal, dual = (
            _longest_step((slacks, 1 + x, 1 - x), (ds, dx, -dx)),
            _longest_step((y, below, above), (dy, d_below, d_above)),
        )
        x, t, slacks = (
            np.clip(x + primal * dx, 1e-15 - 1, 1 - 1e-15),
            t + primal * finite(dt)[:, None],
            slacks + primal * ds,
        )
        y, below, above = y + dual * dy, below + dual * d_below, above + dual * d_above
    return finite(y), finite(x)
