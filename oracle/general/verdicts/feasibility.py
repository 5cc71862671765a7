"""The verdicts on claims that a model has a feasible point, and that it has none. On the edge, both pass."""

import math

import numpy as np
from flint import arb

from ..certificates.witness import Witness
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import finite
from ..model.tolerances import EDGE, LARGEST, NEGLIGIBLE, ROUNDING, TOLERANCE
from .inquiry import INFINITY, Inquiry, on_the_edge, widened
from .model import Model, in_balls
from .verdict import Verdict


def without_infinities(inquiry: Inquiry) -> str | None:
    """For an inquiry with no witness, say what is proved: that no point is feasible, or none with finite values."""
    if inquiry.is_empty:
        return inquiry.conflict()
    program, is_open = inquiry.program, inquiry.program.is_open
    if not is_open.any():
        return None
    margins = np.maximum(EDGE * finite(np.abs(program.low)), 1 / LARGEST)
    inside = Inquiry(inquiry.model, widened(program, -margins * is_open))
    inside.find_a_point()
    return "the constraints are met only where something is infinite" if inside.is_empty else None


def _inequalities(program: Program) -> Array:
    """Return a mask of the inequalities that have room to lose. Integers and pinned variables have none."""
    low, high = program.bounds()[0]
    is_free = np.zeros(program.width, bool)
    is_free[program.variables] = ((low != high) & ~program.is_whole)[program.variables]
    return program.rows_from("constraint", "bound", "attribute") & np.isinf(program.high) & program.rows_on(is_free)


def leaves_no_room(inquiry: Inquiry, witness: Witness, margins: Array) -> bool:
    """Return whether it is proved that no point meets each inequality with this much to spare."""
    tighter = Inquiry(inquiry.model, widened(witness.program, -margins * _inequalities(inquiry.program)))
    return not tighter.find_a_point() and tighter.is_empty


def _is_on_the_edge(inquiry: Inquiry, witness: Witness) -> bool:
    """Return whether it is proved that the inequalities leave less room than rounding.

    With no room at all, as for a budget of 0, the data are exact, and so is the one point that meets them.
    """
    model, program = inquiry.model, witness.program
    terms = witness.sizes.terms * _inequalities(inquiry.program)
    slacks = -witness.point.shortfalls(program)[0].high
    if not program.cones and (slacks >= EDGE * terms)[terms > 0].all():
        return False
    if not leaves_no_room(inquiry, witness, EDGE * terms):
        return False
    if not witness.is_strict or ((slacks > NEGLIGIBLE * terms) & (slacks < EDGE * terms)).any():
        return True
    roomy = Inquiry(model, widened(program, -ROUNDING * terms / 20)).find_a_point()
    return bool(roomy and roomy.is_strict)


def _feasible(inquiry: Inquiry, witness: Witness) -> tuple[str, dict[str, Array]]:
    model = inquiry.model
    message = f"a point meets every constraint, with the objective {float(model.objective(witness.value)):.6g}"
    return message, model.values(witness.sizes.entries)


@in_balls
def check_infeasible(model: Model) -> Verdict:
    """Judge the claim that no point meets the constraints."""
    inquiry = Inquiry(model)

    def level(branching: bool) -> arb | None:
        """Any point refutes the claim, but the optimum explains that best."""
        if (best := inquiry.evidence.best) is None:
            return INFINITY
        return None if branching else best.value - inquiry.allowance(best, TOLERANCE).loss

    inquiry.explore(level)
    if (best := inquiry.evidence.best) is None:
        if (message := without_infinities(inquiry)) is not None:
            return Verdict("passed", "infeasibility", message, proof=inquiry.proof)
        return Verdict("inconclusive", "infeasibility", f"no feasible point was found, but {inquiry.doubt()[0]}")
    if _is_on_the_edge(inquiry, next((one for one in inquiry.evidence.witnesses if one.is_strict), best)):
        return Verdict("passed", "infeasibility", "the model is feasible only by less than rounding")
    message, point = _feasible(inquiry, best)
    verdict = Verdict("failed", "infeasibility", message, math.inf, better=point)
    return inquiry.annotated(verdict, inquiry.allowance(best, TOLERANCE))


@in_balls
def check_feasible(model: Model) -> Verdict:
    """Judge the claim that some point meets the constraints."""
    for program in (model.program, on_the_edge(model.program)):
        inquiry = Inquiry(model, program)
        if witness := inquiry.find_a_point():
            message, point = _feasible(inquiry, witness)
            return Verdict("passed", "infeasibility", message, point=point, proof="a feasible point")
    if (cause := without_infinities(inquiry)) is not None:
        return Verdict("failed", "infeasibility", cause, 1.0, proof=inquiry.proof)
    return Verdict("inconclusive", "infeasibility", f"no feasible point was found, but {inquiry.doubt()[0]}")
