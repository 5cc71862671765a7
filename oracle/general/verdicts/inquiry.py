"""One question's evidence on one program, and the words for what it does and does not show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flint import arb

from .. import search
from ..certificates.evidence import Evidence
from ..certificates.witness import Witness, cone_margins
from ..model import arithmetic as ar
from ..model.functions.base import CONVEX
from ..model.functions.vector import Numeric
from ..model.graph import Block, Form
from ..model.intervals import Array
from ..model.printing import describe
from ..model.program import Program
from ..model.sizes import Sizes, finite
from ..model.tolerances import CLOSE_AT_ZERO, EDGE, NEARBY, SMALLEST, TOLERANCE
from ..model.typical import typical
from ..rules.curvature import Curvature
from ..search.solvers import by_conic_solver
from .breaches import binding, title
from .loss import Allowance, allowed_loss
from .model import Model
from .verdict import Verdict

UNBOUNDED = "the model is unbounded: its objective improves without limit"
ON_YOUR_WORD = "your word (assume_convex)"
INFINITY = arb("inf")
_SPARE = 0.01  # A proof covers this share of a gap more than is asked, so that rounding the level cannot undo it.
_WEAKER_GAPS = (1e-4, 1e-2, 1e-1, 1.0)  # tried in turn, with an eighth of the effort each, once the effort is spent

Level = Callable[[bool], arb | None]


def widened(program: Program, room: Array) -> Program:
    """Return the program with each row's limits moved outwards by this much, or inwards if that is negative."""
    room = np.where(program.in_cone, np.sign(room) * cone_margins(program, np.abs(room)), room)
    return program.within(program.low - room, program.high + room)


def on_the_edge(program: Program) -> Program:
    """Return the program with the room that rounding its limits could have taken away."""
    return widened(program, EDGE * finite(np.abs(program.low)) * program.rows_from("constraint", "bound"))


def boxed(program: Program, columns: Array, low: Array, high: Array) -> Program:
    """Return the program with these variables held between these values."""
    graph = program.graph.copy()
    forms = [Form.entry(column) - end for column, end in zip(columns.tolist(), low.tolist(), strict=True)]
    graph.blocks.append(Block("==", forms, "implied", "the answer", highs=high.tolist()))
    found = Program(graph)
    return found.within(np.append(program.low, low), np.append(program.high, high))


def is_plain(allowance: Allowance, tolerance: float) -> bool:
    """Return whether the allowance is a share of a size, and owes little to rounding."""
    return allowance.loss <= 2 * tolerance * allowance.size and allowance.closeness < CLOSE_AT_ZERO * tolerance


def dwarfs(witness: Witness, other: Sizes) -> bool:
    if witness.sizes is other:
        return False
    return bool((witness.sizes.largest > NEARBY * other.largest)[witness.program.variables].any())


def level_for(claimed: arb, best: arb, allowed: float) -> arb:
    """Return the level whose refutation says on which side of the allowed loss a claimed value lies."""
    lead = float(claimed - best)
    if lead > allowed:  # It fails already. This shows that what beats it is the optimum.
        return best - allowed
    return best - (1 - _SPARE) * min(allowed - max(lead, 0), allowed if lead >= -allowed else -lead - allowed)


class Inquiry:
    """Sets the search its tasks on the model's program, or on one with the same entries and other rows."""

    def __init__(self, model: Model, program: Program | None = None) -> None:
        self.model, self.program = model, program or model.program
        self.evidence, self.findings = Evidence(self.program), search.Findings()
        self._allowances: dict[tuple[int, float], Allowance] = {}
        self._gap = np.inf
        for entries in model.proposals:
            self.evidence.offer(entries)

    def _own_allowance(self, witness: Witness, tolerance: float) -> Allowance:
        if (key := (id(witness), tolerance)) not in self._allowances:
            self._allowances[key] = allowed_loss(self.model, witness.sizes, tolerance)
        return self._allowances[key]

    def is_far(self, witness: Witness) -> bool:
        return bool((witness.sizes.own > NEARBY * typical(self.program))[self.program.variables].any())

    def reference(self, witness: Witness, tolerance: float) -> Witness:
        """Optima may stretch far out, where rounding is large. Return the strictest one that is as good as this."""
        if len(self.evidence.witnesses) == 1:
            return witness
        own = self._own_allowance(witness, tolerance)
        if is_plain(own, tolerance) and not any(dwarfs(witness, one.sizes) for one in self.evidence.witnesses):
            return witness
        if not self.is_far(witness):
            return witness
        ties = [
            one
            for one in self.evidence.witnesses
            if one.value - witness.value <= self._own_allowance(one, tolerance).loss
        ]
        return min([witness, *ties], key=lambda one: self._own_allowance(one, tolerance).loss)

    def allowance(self, witness: Witness, tolerance: float) -> Allowance:
        return self._own_allowance(self.reference(witness, tolerance), tolerance)

    def _conic_proposal(self) -> Array | None:
        model, found = self.model, by_conic_solver(self.model.problem, "CLARABEL")
        if not found or not found.values:
            return None
        return model.entries({name: found.values[one.id] for name, one in model.variables.items()})

    def explore(self, level: Level, start: Array | None = None, is_exact: bool = False, share: float = 1) -> None:
        model, show = self.model, self.model.progress
        progress = (lambda work: show(work, self._gap)) if show else None
        task = search.Task(
            level, start, share * model.effort, model.assume_convex, progress, self._conic_proposal, is_exact
        )
        self.findings = search.explore(self.evidence, task, self.findings)

    def find_a_point(self) -> Witness | None:
        """Look for any witness, and else for a proof that there is none."""
        self.explore(lambda _: None if self.evidence.witnesses else INFINITY)
        return self.evidence.best

    def is_on_your_word(self) -> bool:
        """Return whether the user vouches for what the search ended on: a local optimum, or a least breach."""
        if not self.model.assume_convex or self.program.graph.whole:
            return False
        return (
            bool(self.findings.witness and self.findings.is_stationary)
            if self.evidence.witnesses
            else bool(self.findings.conflict)
        )

    def shows(self, level: arb) -> bool:
        """Return whether no point reaches this level: by a refutation, or on the user's word."""
        best = self.evidence.best
        return self.evidence.excludes(level) or (self.is_on_your_word() and (not best or level < best.value))

    def is_optimal(self, witness: Witness, loss: float) -> bool:
        """Return whether no point beats this one by more than the loss."""
        return self.shows(witness.value - (1 + _SPARE) * loss)

    @property
    def is_empty(self) -> bool:
        return not self.evidence.witnesses and self.shows(INFINITY)

    @property
    def bound(self) -> float | None:
        """The proved bound in the objective's own terms, rounded to the safe side."""
        if (proof := self.evidence.proof) is None or not proof.level.is_finite():
            return None
        sign = self.model.sign
        return -sign * ar.above(-sign * self.model.objective(proof.level)) + 0.0

    @property
    def proof(self) -> str:
        if (proof := self.evidence.proof) is None:
            return ON_YOUR_WORD if self.is_on_your_word() else ""
        return proof.refutation.method

    @property
    def caveat(self) -> str:
        """What the proof does not cover, as words to add to a message."""
        if (proof := self.evidence.proof) is None:
            return ", on your word that the model is convex" if self.is_on_your_word() else ""
        if proof.refutation.is_up_to_rounding:
            return ", up to the rounding of the data"
        is_limited = proof.level.is_finite() and np.isfinite(proof.refutation.radius)
        return (
            f" among all points whose unbounded variables are below {proof.refutation.radius:.0e}" if is_limited else ""
        )

    def annotated(self, verdict: Verdict, allowance: Allowance | None) -> Verdict:
        """Add the bound, and if the optimum is known, what binds there."""
        best, loss = self.evidence.best, verdict.allowed_loss or (allowance and allowance.loss)
        found, binds = self.findings.witness, None
        if best and allowance and self.is_optimal(best, allowance.loss):
            binds = binding((found if found and found.value - best.value <= allowance.loss else best).sizes)
        return replace(
            verdict,
            bound=self.bound,
            allowed_loss=loss,
            proof="" if verdict.outcome == "inconclusive" else self.proof,
            binding=binds,
        )

    def conflict(self) -> str:
        """Name the constraints that a proof of infeasibility combines."""
        program, local, names = self.program, self.findings.conflict, []
        is_false = ~program.rows.magnitudes[program.rows.starts].astype(bool) & ((program.low > 0) | (program.high < 0))
        weights = (is_false & ~program.in_cone).astype(float)
        if local and not weights.any():
            program = local.smooth.program
            weights = np.abs(local.smooth.row_weights(local.multipliers)) * Sizes(program, local.point.entries).rows
        for span, block in zip(program.spans, program.graph.blocks, strict=True):
            if (
                block.origin in ("constraint", "bound", "attribute", "domain")
                and weights[span].sum() > TOLERANCE * weights.max()
            ):
                names.append(title(block))
        names = list(dict.fromkeys(names))
        others = " and others" if len(names) > 4 else ""
        return f"no point meets {' and '.join(names[:4]) or 'the constraints'}{others}{self.caveat}"

    def _refutes(self, level: arb) -> bool:
        self.explore(lambda _: level, share=1 / 8)
        return self.evidence.excludes(level)

    def doubt(self, claimed: arb | None = None, size: float = 0.0) -> tuple[str, float | None]:
        """Say why there is no proof. With a claimed value, also find the relative gap that can be proved."""
        if opaque := next(
            (node for node in self.program.graph.nodes if node and isinstance(node.function, Numeric)), None
        ):
            return f"the judge cannot bound {describe(opaque.written)}", None
        cause = obstacle(self.program)
        cause = f"the model is not shown to be convex, because of {cause}" if cause else "the model is ill-conditioned"
        if self.findings.work < self.model.effort:
            return f"no proof was found; {cause}", None
        best, gap = self.evidence.best, None
        if claimed is not None and best:
            value, size = best.value.min(claimed), max(size, SMALLEST)
            gap = next((share for share in _WEAKER_GAPS if self._refutes(value - share * size)), None)
            self._gap = gap or self._gap
        proved = f"proved a gap of {gap:g}" if gap else "proved no bound"
        return (
            f"branch and bound {proved} within the effort of {self.model.effort:,}; {cause}. Raise effort= (--effort)",
            gap,
        )


def obstacle(program: Program) -> str | None:
    """Name the first term that keeps the rules from showing the model to be convex."""
    graph, curvature = program.graph, Curvature(program.graph)
    if graph.whole:
        return "its integer variables"
    if not curvature.of(graph.objective) & CONVEX:
        return f"{describe(curvature.culprit(-graph.objective))} in the objective"
    for block in graph.blocks:
        if block.origin == "constraint" and not curvature.is_convex_set(block):
            form = next(one for one in block.forms if not curvature.is_convex_set(replace(block, forms=[one])))
            return f"{describe(curvature.culprit(form))} in {block.name}"
    return None
