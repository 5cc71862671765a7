"""Say which KKT condition a feasible answer breaks."""

import numpy as np

from .breaches import row_name
from .model import Model
from .newton import Optimum, faces_near, fit_multipliers, is_smooth, nearly_binding
from .numbers import Array
from .sizes import Sizes
from .tolerances import NEARLY_BINDING
from .variables import entry_name


def unknown_name(model: Model, place: int) -> str | None:
    index = model.program.unknowns[place]
    for layout in model.layouts:
        if layout.name and (entries := np.flatnonzero((layout.real == index) | (layout.imag == index))).size:
            return entry_name(layout.name, layout.variable.shape, int(entries[0]))
    return None


def name_of_row(model: Model, row: int) -> str | None:
    pairs = zip(model.program.spans, model.graph.blocks, strict=True)
    span, block = next(pair for pair in pairs if pair[0].start <= row < pair[0].stop)
    return None if block.origin == "lift" else row_name(block, row - span.start)


def failing_condition(model: Model, sizes: Sizes, optimum: Optimum | None) -> str:
    program, point = model.program, sizes.point
    if not is_smooth(point):
        return "stationarity: the model has no finite slope at the answer"
    faces, tight = faces_near(sizes), nearly_binding(sizes)

    def fit(signed: Array, free: Array) -> tuple[Array, Array]:
        multipliers = fit_multipliers(sizes, signed, free, faces)
        residual = point.pull(multipliers, rough=True)[program.unknowns]
        return multipliers, residual

    def is_stationary(multipliers: Array, residual: Array) -> bool:
        return bool((np.abs(residual) <= NEARLY_BINDING * point.gradient_terms(multipliers)).all())

    _, residual = fit(tight, program.equalities)
    signless = fit(tight[:0], np.append(program.equalities, tight))
    if len(tight) and is_stationary(*signless):
        row = tight[(signless[0][tight] * sizes.rows[tight]).argmin()]
        if signless[0][row] < 0 and (name := name_of_row(model, row)):
            return f"dual feasibility: {name} binds, but its multiplier would have to be negative"
    if optimum:
        slack = np.setdiff1d(program.inequalities[optimum.multipliers[program.inequalities] > 0], tight)
        slack = np.intersect1d(slack, nearly_binding(Sizes.of(optimum.point)))
        if len(slack) and is_stationary(*(extended := fit(np.append(tight, slack), program.equalities))):
            name = name_of_row(model, slack[(extended[0][slack] * point.rough[slack]).argmax()])
            if name:
                return f"complementary slackness: {name} is slack, but needs a positive multiplier"
    for place in np.argsort(-np.abs(residual) * sizes.natural):
        if residual[place] and (name := unknown_name(model, place)):
            change = "raising" if residual[place] > 0 else "lowering"
            direction = "" if any(layout.variable.is_complex() for layout in model.layouts) else f" ({change} it pays)"
            return f"stationarity: no multipliers make the Lagrangian's derivative in {name} vanish{direction}"
    return "stationarity: no multipliers make the Lagrangian's gradient vanish"
