"""A right answer mostly meets the KKT conditions as it stands. Then one least-squares fit gives its multipliers."""

import numpy as np
from scipy.linalg import lapack

from ..certificates.lagrangian import Multipliers
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import Sizes
from .linear import LARGEST_DENSE
from .newton import CONVERGED


def _jacobians(program: Program, sizes: Sizes) -> tuple[Array, Array]:
    """Return each row's slopes in the variables, and the sums of the magnitudes of their terms."""
    signed = np.eye(program.width).take(program.variables, axis=1)
    absolute = signed.copy()
    for (_, indices, sums), slopes in zip(program.layers, sizes.gradients, strict=True):
        shape, slopes = (*slopes.shape, -1), slopes[..., None]
        signed[indices] = np.add.reduce(slopes * (sums.dense @ signed).reshape(shape))
        absolute[indices] = np.add.reduce(np.abs(slopes) * (np.abs(sums.dense) @ absolute).reshape(shape))
    return program.rows.dense @ signed, np.abs(program.rows.dense) @ absolute


def _least_squares(matrix: Array, right: Array) -> Array:
    """It is called directly, since NumPy's wrapper takes longer than the rest of the fit."""
    rows, columns = matrix.shape
    return lapack.dgels(matrix, np.concatenate([right, np.zeros(max(columns - rows, 0))]))[1][:columns]


def multipliers_at(program: Program, sizes: Sizes) -> Multipliers | None:
    """Return multipliers with which this point meets the KKT conditions to rounding, if the fit finds any."""
    if program.cones or program.width + len(program.low) > LARGEST_DENSE:
        return None
    jacobian, magnitudes = _jacobians(program, sizes)
    values = program.rows.times(sizes.entries)
    room = CONVERGED * (magnitudes @ sizes.own[program.variables] + sizes.limits)
    is_at_low, is_at_high = values - program.low <= room, program.high - values <= room
    active, weights = (is_at_low | is_at_high).nonzero()[0], np.zeros(len(values))
    least, most = np.where(is_at_low, -np.inf, 0.0)[active], np.where(is_at_high, np.inf, 0.0)[active]
    weights[0], scales = 1.0, sizes.natural[program.variables]
    for _ in range(2):  # The second fit gives a weak user as much weight as a strong one.
        if len(active):
            found = _least_squares((jacobian[active] * scales).T, -jacobian[0] * scales)
            is_noise = np.abs(found) * (magnitudes[active] @ scales) <= CONVERGED * (magnitudes[0] @ scales)
            weights[active] = np.where(is_noise, 0.0, np.minimum(np.maximum(found, least), most))
        terms = np.abs(weights) @ magnitudes
        if (np.abs(weights @ jacobian) <= CONVERGED * terms).all():
            return Multipliers(weights[:, None], sizes.entries[:, None], np.zeros(program.width, bool))
        scales = 1 / np.where(terms > 0, terms, np.inf)
    return None
