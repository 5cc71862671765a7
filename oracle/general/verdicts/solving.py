"""A model's optimum, its infeasibility or its unboundedness, and the verdict on a claimed optimal value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from flint import arb

from ..certificates.witness import Witness
from ..model.intervals import Array
from ..model.program import Program
from ..model.tolerances import ACCURACY, BINDING, BRANCHING_ACCURACY, CLOSE, ROUNDING, SMALLEST, TOLERANCE
from ..search import explanations
from .breaches import binding, told_apart
from .feasibility import without_infinities
from .inquiry import INFINITY, UNBOUNDED, Inquiry, level_for, on_the_edge
from .model import Model, in_balls
from .verdict import Variables, Verdict


@dataclass(frozen=True)
class Solution:
    """A model's optimum, in the model's own units.

    Attributes:
        status: "optimal", "infeasible", "unbounded" or "unknown".
        value: the optimal value. As in CVXPY it is infinite if there is none, and it is None if unknown.
        variables: by name, each in its variable's shape. Empty unless optimal.
        multipliers: one array for each of the problem's constraints, with CVXPY's signs, and exactly 0 where it is
            slack. A second-order, exponential or power cone has one number, that of the inequality which defines it.
            NaN where no multipliers exist. Integer variables count as fixed.
        binding: for each inequality, by name, which entries bind.
        message: the status in words, with its cause.
        bound: no feasible point has an objective as good as this. None if none was proved.
    """

    status: Literal["optimal", "infeasible", "unbounded", "unknown"]
    value: float | None = None
    variables: Variables = field(default_factory=dict)
    multipliers: list[Array] = field(default_factory=list)
    binding: dict[str, Array] | None = None
    message: str = ""
    bound: float | None = None


def optimise(model: Model, gap: float = ACCURACY, start: Array | None = None, may_branch: bool = True) -> Inquiry:
    """Find the best point, and refute the level that lies this share of the objective's size beyond it."""
    inquiry = Inquiry(model)

    def level(branching: bool) -> arb | None:
        if (best := inquiry.evidence.best) is None:
            return INFINITY
        if branching and not may_branch:
            return None
        return best.value - inquiry.allowance(best, max(gap, BRANCHING_ACCURACY) if branching else gap).loss

    inquiry.explore(level, start)
    return inquiry


def proved_optimum(inquiry: Inquiry) -> Witness | None:
    """Return the witness that is proved optimal, if any. Of those that tie to rounding, the search's own."""
    if (best := inquiry.evidence.best) is None:
        return None
    if not inquiry.is_optimal(best, inquiry.allowance(best, BRANCHING_ACCURACY).loss):
        return None
    found = inquiry.findings.witness
    is_checked = any(found is witness for witness in inquiry.evidence.witnesses)
    return (
        found
        if found and is_checked and found.value - best.value <= inquiry.allowance(best, CLOSE * ACCURACY).loss
        else best
    )


def _by_constraint(model: Model, program: Program, weights: Array) -> list[Array]:
    found: dict[int, list[Array]] = {}
    for span, block in zip(program.spans, program.graph.blocks, strict=True):
        if block.origin != "constraint":
            continue
        if block.kind == "psd":
            value = next(cones for cones in program.cones if span.start in cones.rows).matrices(weights[span, None])[0]
        else:
            entries = np.array(block.entries, int)
            value = np.zeros(block.shape, complex if (entries < 0).any() else float)
            parts = np.where(entries < 0, 1j, 1) * weights[span] if value.dtype == complex else weights[span]
            np.add.at(value.reshape(-1), np.where(entries < 0, ~entries, entries), parts)
        found.setdefault(id(block.constraint), []).append(value)
    listed = [found[id(constraint)] for constraint in model.problem.constraints]
    return [part[0] if len(part) == 1 else np.array(part) for part in listed]


def _multipliers(inquiry: Inquiry, optimum: Witness) -> list[Array]:
    program, local, sizes = inquiry.program, inquiry.findings.optimum, optimum.sizes
    weights = np.full(len(program.low), np.nan)
    if local and inquiry.findings.witness is optimum:
        weights = explanations.multipliers(inquiry.evidence.lifted, local)[: len(weights)]
    slacks = program.rows.times(sizes.entries) - program.low
    is_slack = (slacks > BINDING * sizes.rows) & np.isinf(program.high) & ~program.in_cone
    return _by_constraint(inquiry.model, program, np.where(is_slack, 0.0, weights + 0.0))


@in_balls
def solve(model: Model, near: Mapping[str, Array] | None = None) -> Solution:
    """Find the optimum and prove it, or say "unknown". ``near`` gives values, by name, to start from."""
    return solution_of(optimise(model, start=None if near is None else model.entries(near)))


def solution_of(inquiry: Inquiry) -> Solution:
    model, best = inquiry.model, inquiry.evidence.best
    if inquiry.evidence.is_unbounded:
        return Solution("unbounded", -model.sign * np.inf, message=UNBOUNDED)
    if best is None:
        if (message := without_infinities(inquiry)) is not None:
            return Solution("infeasible", model.sign * np.inf, message=message)
        return Solution("unknown", message=f"no feasible point was found, but {inquiry.doubt()[0]}")
    optimum = proved_optimum(inquiry)
    if inquiry.findings.ran_off and inquiry.findings.witness is (optimum or best):
        message = "the objective improves without end, towards a limit that it never reaches"
        return Solution("unknown", message=message, bound=inquiry.bound)
    if optimum is None:
        cause = inquiry.doubt(best.value, inquiry.allowance(best, ACCURACY).size)[0]
        message = f"the best point found has the objective {float(model.objective(best.value)):.6g}, but {cause}"
        return Solution("unknown", message=message, bound=inquiry.bound)
    return Solution(
        "optimal",
        float(model.objective(optimum.point.rows[0])),
        model.values(optimum.sizes.entries),
        _multipliers(inquiry, optimum),
        binding(optimum.sizes),
        f"it is optimal{inquiry.caveat}, by {inquiry.proof}",
        inquiry.bound,
    )


@in_balls
def check_value(model: Model, value: float, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a claimed optimal value. One that is too good fails, as does one that is too poor."""
    claimed = arb(value) * model.sign - model.graph.objective.constant
    verdict = _check_value(Inquiry(model), claimed, tolerance)
    if verdict.check == "infeasibility":
        verdict = _check_value(Inquiry(model, on_the_edge(model.program)), claimed, tolerance)
    return replace(verdict, check="optimal")


def _check_value(inquiry: Inquiry, claimed: arb, tolerance: float) -> Verdict:
    model, value = inquiry.model, float(inquiry.model.objective(claimed))

    def allowed(best: Witness) -> float:
        """A value is worked out in doubles, so it also has the rounding of its terms."""
        allowance = inquiry.allowance(best, tolerance)
        return allowance.loss + ROUNDING * (abs(value) + best.sizes.terms[0] + allowance.reach * (not allowance.size))

    def level(branching: bool) -> arb | None:
        if (best := inquiry.evidence.best) is None:
            return INFINITY
        return (
            None
            if branching and claimed - best.value > allowed(best)
            else level_for(claimed, best.value, allowed(best))
        )

    inquiry.explore(level)
    if inquiry.evidence.is_unbounded:
        return Verdict("failed", "optimal", f"it gives the value {value:.6g}, but {UNBOUNDED}", 1.0)
    if (best := inquiry.evidence.best) is None:
        if (cause := without_infinities(inquiry)) is not None:
            return Verdict("failed", "infeasibility", f"it gives the value {value:.6g}, but {cause}", 1.0)
        return Verdict("inconclusive", "infeasibility", f"no feasible point was found, but {inquiry.doubt()[0]}")
    allowance, room, loss = inquiry.allowance(best, tolerance), allowed(best), float(claimed - best.value)
    share, (ours, theirs) = (
        abs(loss) / max(allowance.size, room / tolerance),
        told_apart(value, model.objective(best.value)),
    )
    digits = float(np.clip(-np.log10(abs(loss) / max(abs(value), allowance.size, SMALLEST) + 1e-16), 0, 16))
    point = model.values(best.sizes.entries)
    verdict = Verdict("failed", "optimal", "", share, point=point, better=point, digits=digits, allowed_loss=room)
    if loss > room or (loss < -room and inquiry.shows(claimed + room)):
        rival = "the optimum is" if inquiry.is_optimal(best, room) else "a feasible point has"
        verdict = replace(verdict, message=f"it gives the value {ours}, but {rival} {theirs}")
    elif loss >= -room and inquiry.shows(claimed - room):
        message = f"it is the optimal value{inquiry.caveat}"
        verdict = replace(verdict, outcome="passed", message=message, amount=min(share, tolerance), better=None)
    else:
        cause, gap = inquiry.doubt(claimed, allowance.size)
        message = f"it gives the value {ours} and the best point found has {theirs}, but {cause}"
        verdict = replace(verdict, outcome="inconclusive", message=message, better=None, gap=gap)
    return inquiry.annotated(verdict, allowance._replace(loss=room))
