"""A right answer mostly meets the KKT conditions as it stands. Then one least-squares fit gives its multipliers."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..certificates.lagrangian import Multipliers
from ..certificates.refutation import Refutation
from ..model import arithmetic as ar
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import Sizes, finite
from .duality import close_by_tangent
from .linear import LARGEST_DENSE
from .newton import CONVERGED

_TILT = 100 * CONVERGED  # of the objective's weight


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


def _fitted(program: Program, sizes: Sizes, jacobian: Array, magnitudes: Array) -> Array | None:
    """Return the rows' weights, if some make the point meet the KKT conditions to rounding."""
    values = program.rows.times(sizes.entries)
    room = CONVERGED * (magnitudes @ sizes.own[program.variables] + sizes.limits)
    is_at_low, is_at_high = values - program.low <= room, program.high - values <= room
    active, weights = (is_at_low | is_at_high).nonzero()[0], np.zeros(len(values))
    weights[0], scales = 1.0, sizes.natural[program.variables]
    for _ in range(2):  # The second fit gives a weak user as much weight as a strong one.
        if len(active):
            scaled, reaches = jacobian * scales, magnitudes @ scales
            weights[active] = _least_squares(scaled[active].T, -scaled[0])
            is_kept = np.where(weights > 0.0, is_at_high, is_at_low) & (
                np.abs(weights) * reaches > CONVERGED * reaches[0]
            )
            weights[1:] *= is_kept[1:]
        terms = np.abs(weights) @ magnitudes
        if (np.abs(weights @ jacobian) <= CONVERGED * terms).all():
            return weights
        scales = finite(1 / terms)
    return None


class Tangent(NamedTuple):
    """Multipliers at a KKT point, and the objective's gradient there."""

    multipliers: Multipliers
    gradient: Array

    def close(self, refutation: Refutation) -> bool:
        """Return whether the refutation is complete.

        Rounding leaves each slope of the Lagrangian on either side of 0, so a plane needs both bounds of each variable.
        But where the objective is monotone, a little more or less of it turns each slope away from one bound.
        """
        if not refutation.is_complete:
            has_no_low, has_no_high = np.isinf(refutation.boxes.ends[:, refutation.program.variables, 0])
            for sign in (-1.0, 1.0):
                slopes = sign * self.gradient
                if not np.count_nonzero((has_no_low & (slopes >= 0.0)) | (has_no_high & (slopes <= 0.0))):
                    weights, point, kept = self.multipliers
                    weights = weights.copy()
                    weights[0] += sign * _TILT
                    refutation.combine(Multipliers(ar.balls(weights), point, kept))
                    break
        return refutation.is_complete or close_by_tangent(refutation, self.multipliers)


def tangent_at(program: Program, sizes: Sizes) -> Tangent | None:
    """Return None unless this is a KKT point of a small program, as far as the fit can tell."""
    if program.cones or program.width + len(program.low) > LARGEST_DENSE:
        return None
    jacobian, magnitudes = _jacobians(program, sizes)
    if (weights := _fitted(program, sizes, jacobian, magnitudes)) is None:
        return None
    return Tangent(Multipliers(weights[:, None], sizes.entries[:, None], np.zeros(program.width, bool)), jacobian[0])
