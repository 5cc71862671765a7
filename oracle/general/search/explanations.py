"""What only explains a verdict: the multipliers at an optimum, and the KKT condition that an answer breaks."""

from typing import Literal, NamedTuple

import numpy as np

from ..model.intervals import Array
from ..rules.epigraphs import Lifted
from . import linear
from .local import Descent, padded
from .newton import ActiveSet, Local, stationarity
from .smooth import Smooth

_STATIONARY = 1e-6  # a share of the terms of the Lagrangian's gradient


def multipliers(lifted: Lifted, optimum: Local) -> Array:
    """Return each row's multiplier. It is NaN where the row pins variables down and no multipliers were found."""
    smooth, program = optimum.smooth, lifted.program
    is_pinned = np.zeros(program.width, bool)
    is_pinned[program.variables] = ~(smooth.is_unknown | program.is_whole)[program.variables]
    if is_pinned.any() and (found := Descent(lifted).released(optimum)):
        return -found.smooth.row_weights(found.multipliers)
    is_idle = program.rows_on(is_pinned) & ~np.isin(np.arange(len(program.low)), smooth.sources)
    is_idle[list(lifted.restated)] = True
    return np.where(is_idle, np.nan, -smooth.row_weights(optimum.multipliers))


class Condition(NamedTuple):
    """``place`` is a row, or for stationarity an entry. ``sign`` is 1 if raising that entry pays."""

    kind: Literal["no slope", "dual feasibility", "complementary slackness", "stationarity"]
    place: int = 0
    sign: int = 0


def failing_condition(lifted: Lifted, entries: Array, optimal_multipliers: Array | None) -> Condition:
    program = lifted.program
    entries = padded(program, entries)
    smooth = Smooth(lifted, np.where(program.is_whole, entries, np.nan))
    point = smooth.at(smooth.unknowns_of(entries))
    if not np.isfinite(point.values).all() or not linear.is_finite((slopes := smooth.slopes(point)).rows):
        return Condition("no slope")
    if not smooth.count:
        return Condition("stationarity")
    rows = smooth.rows_of_constraints()

    def fit(also_active: Array | bool, keep_signs: bool) -> tuple[ActiveSet, Array, bool]:
        method = ActiveSet(smooth, point, slopes)
        method.is_active |= also_active
        method.fit_multipliers(keep_signs)
        residual, terms = stationarity(smooth, slopes, method.multipliers)
        return method, residual, bool((np.abs(residual) <= _STATIONARY * terms).all())

    method, _, is_stationary = fit(False, keep_signs=False)
    shares = method.is_inequality * method.multipliers * method.scales.constraints
    if is_stationary and shares.min(initial=0) < 0:
        return Condition("dual feasibility", rows[shares.argmin()])
    if optimal_multipliers is not None:
        is_slack = ~method.is_active & (optimal_multipliers[rows] != 0)
        extended, _, is_stationary = fit(is_slack, keep_signs=True)
        if is_stationary and is_slack.any():
            return Condition(
                "complementary slackness", rows[(is_slack * extended.multipliers * point.values[1:]).argmax()]
            )
    method, residual, is_stationary = fit(False, keep_signs=True)
    gains = np.abs(residual) * method.scales.unknowns * ~lifted.kept[smooth.columns]
    if is_stationary or not gains.any():
        return Condition("stationarity")
    return Condition("stationarity", smooth.columns[gains.argmax()], -int(np.sign(residual[gains.argmax()])))
