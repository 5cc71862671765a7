"""What the search needs of the cones, in doubles. Coordinates have shape (size, cones)."""

from collections.abc import Callable

import numpy as np

from ..model.cones import Cones
from ..model.intervals import Array
from ..model.sizes import finite


def spectral(cones: Cones, x: Array, function: Callable[[Array], Array]) -> Array:
    """Apply a function to the eigenvalues, which it gets with shape (cones, eigenvalues)."""
    x = finite(x)
    if cones.is_matrix:
        values, vectors = np.linalg.eigh(cones.matrices(x))
        return cones.coordinates((vectors * function(values)[:, None]) @ vectors.conj().swapaxes(1, 2))
    length = np.sqrt((x[1:] ** 2).sum(axis=0))
    small, large = function(np.array([x[0] - length, x[0] + length]).T).T
    return np.vstack([(large + small) / 2, (large - small) / 2 * finite(x[1:] / length)])


def square_root(cones: Cones, x: Array) -> Array:
    return spectral(cones, x, lambda values: np.sqrt(np.maximum(values, 0)))


def log_det(cones: Cones, x: Array) -> float:
    """Return the barrier whose gradient is the Jordan inverse, summed over the cones. It is NaN outside them."""
    if cones.is_matrix:
        return float(np.log(np.linalg.eigvalsh(cones.matrices(finite(x)))).sum())
    length = np.sqrt((x[1:] ** 2).sum(axis=0))
    return float((np.log(x[0] - length) + np.log(x[0] + length)).sum() / 2)


def longest_step(cones: Cones, x: Array, step: Array) -> float:
    """Return the largest α for which x + α·step stays in every cone."""
    root = spectral(cones, x, lambda values: np.maximum(values, 1e-17 * values[:, -1:]) ** -0.5)
    if cones.is_matrix:
        matrix = cones.matrices(finite(root))
        scaled = cones.coordinates(matrix @ cones.matrices(finite(step)) @ matrix)
    else:
        determinant = root[0] ** 2 - (root[1:] ** 2).sum(axis=0)
        scaled = 2 * root * (root * step).sum(axis=0) + determinant * np.vstack([-step[:1], step[1:]])
    least = float(np.nanmin(cones.least(scaled), initial=0))
    return -1 / least if least < 0 else np.inf
