"""The size of the objective, of which a loss is a share. Its value would not do: that may be 0, or hold a constant."""

import numpy as np

from . import numbers
from .numbers import Array
from .program import Point
from .tolerances import ROUNDING, THIN, TOLERANCE

_ABOUT_TWO = 1.97  # Round data meet a round factor: x ln x is the same at 1/2 and at 1/4.


def _terms(point: Point, factors: Array | float) -> Array:
    """Return the objective's terms, with the variables multiplied by these factors."""
    terms = point.program.graph.objective.varying()
    entries = point.program.at(point.unknowns * factors, tight=True, limits=True).entries
    return entries[list(terms)] * numbers.like(np.array(list(terms.values()), object), entries)


def _movements(point: Point) -> tuple[float, float]:
    """Return how far the terms move, each by itself and all together, when the variables are doubled or halved.

    Moving all variables alike keeps whatever cancels in the optimum, such as a beamformer's nulls.
    """
    here = _terms(point, 1.0)

    def movements(factors: Array) -> tuple[float, float]:
        moves = (_terms(point, step) - here for step in (factors, 1 / factors))
        up, down = (np.abs(numbers.doubles(np.append(move, move.sum()))) for move in moves)
        # The lesser move, since a term may blow up on one side. A square moves a quarter as far on the way down.
        least = np.nan_to_num(np.fmin(up, 4 * down), posinf=0)
        return float(least[:-1].sum()), float(least[-1])

    count = len(point.unknowns)
    alike = movements(np.full(count, _ABOUT_TWO))
    if alike[0] > THIN * np.abs(numbers.doubles(here)).sum() > 0:
        return alike
    unlike = movements(np.linspace(1.1, 2, count))
    return alike if alike[0] > THIN * unlike[0] else unlike  # A ratio may not move at all when all variables do.


def objective_scale(point: Point) -> float:
    """Return how far the objective's terms move. It is blind to constants, even inside a logarithm."""
    return _movements(point)[0]


def _have_own_zero(point: Point) -> Array:
    graph = point.program.graph
    return np.array([bool((node := graph.nodes[k]) and node.function.has_own_zero) for k in graph.objective.varying()])


def loss_scale(point: Point) -> float:
    """Return the objective's scale, less whatever would hide a loss.

    Terms may cancel, as in t·exp(l/t) − t. And doubling a receiver w moves |h'w − 1|² by 1, however small that error.
    """
    (apart, together), program = _movements(point), point.program
    slopes = numbers.doubles(point.pull(np.eye(1, len(point.values))[0])[program.unknowns] * point.unknowns)
    scale = min(apart, together + float(np.nansum(np.abs(slopes))))
    if not (has_zero := _have_own_zero(point)).any():
        return scale
    here = _terms(point, 1.0)
    values = np.abs(numbers.doubles(here)) * has_zero
    rates = np.abs(numbers.doubles(_terms(point, 1 + TOLERANCE) - here)) / TOLERANCE
    is_zero = values.sum() + rates @ ~has_zero <= 10 * ROUNDING * scale
    return scale if is_zero else float(np.fmin(scale, values.sum() + rates.sum()))


def value_scale(point: Point) -> float:
    """Return the scale for a claimed optimal value. A rate that more bandwidth hardly raises still has its own size."""
    graph = point.program.graph
    is_linear = np.array([graph.nodes[index] is None for index in graph.objective.varying()], bool)
    has_size = len(is_linear) and (is_linear | _have_own_zero(point)).all()
    return float(np.fmax(loss_scale(point), abs(point.rough[0]) if has_size else 0))
