"""The verdict on an answer. What it leaves out is completed with the values that suit it best."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from flint import arb

from ..certificates.witness import Witness
from ..model.intervals import Array
from ..model.sizes import Sizes
from ..model.tolerances import CLOSE, TOLERANCE
from ..model.variables import Coordinates, filled
from .breaches import allowed_breaches, broken_attribute, broken_constraint
from .inquiry import INFINITY, UNBOUNDED, Inquiry, boxed, widened
from .model import Model, in_balls
from .solving import optimise
from .trial import Trial
from .verdict import Variables, Verdict

_MOST_ROUNDS = 8  # in which judging a completion finds a better optimum, and so lowers the level


class _Answer:
    """Values by name, placed among the program's entries. ``is_given`` masks the variables that they determine."""

    def __init__(self, model: Model, point: Mapping[str, Array], tolerance: float) -> None:
        self.model, self.tolerance = model, tolerance
        self.values = {name: np.asanyarray(value).reshape(model.variables[name].shape) for name, value in point.items()}
        self.is_given, self.entries = np.zeros(model.program.width, bool), np.zeros(model.program.width)
        for layout in model.layouts:
            if layout.name in self.values:
                self._place(layout, self.values[layout.name])
        self.is_given[0] = False
        if model.graph.whole:
            self.entries = np.where(model.program.is_whole, np.round(self.entries), self.entries)
        self.is_complete = bool(self.is_given[model.program.variables].all())

    def _place(self, layout: Coordinates, value: Array) -> None:
        real, imag = layout.real, layout.imag
        if isinstance(value, np.ma.MaskedArray):
            is_known, value = ~np.ma.getmaskarray(value), value.filled(0)
            real, imag = real[is_known.ravel()], imag[is_known.ravel()]
            if layout.is_mirrored:
                value = np.where(is_known, value, np.swapaxes(value, -1, -2).conj())
        layout.write(value, self.entries)
        self.is_given[real] = self.is_given[imag] = True

    def with_rest(self, entries: Array) -> Array:
        return np.where(self.is_given, self.entries, entries[: len(self.entries)])

    def named(self, entries: Array) -> Variables:
        """Return all values by name. Those that were given are as they were given."""
        found = self.model.values(entries)
        return found | {name: filled(value, found[name]) for name, value in self.values.items()}

    def breach(self, elsewhere: Array | None = None) -> Verdict | None:
        """Return the verdict if the given values break an attribute or, at the sizes of a point, rows of their own."""
        model, program = self.model, self.model.program
        breach = broken_attribute(model, self.values, self.entries, self.tolerance)
        if not breach and elsewhere is not None:
            is_open = np.zeros(program.width, bool)
            is_open[program.variables] = ~self.is_given[program.variables]
            among = ~program.rows_on(is_open)
            for cones in program.cones:
                among[cones.rows] = among[cones.rows].all(axis=0)
            point = model.enclose(self.with_rest(elsewhere))
            breach = broken_constraint(model, point, Sizes.of(program, point), self.tolerance, among)
        return replace(breach.verdict(), point=self.named(self.entries)) if breach and breach.is_sure else None

    def restrictions(self, elsewhere: Array) -> Iterator[Inquiry]:
        """Yield the model with the given values held: as it is, and then with ever more of the tolerance."""
        program, columns = self.model.program, np.flatnonzero(self.is_given)
        held = np.clip(self.entries, *program.bounds()[0])[columns]
        yield Inquiry(self.model, boxed(program, columns, held, held))
        sizes = Sizes.of(program, self.model.enclose(self.with_rest(elsewhere)))
        is_eased = program.rows_from("constraint", "attribute") | (program.rows_from("domain") & program.in_cone)
        for share in (CLOSE, 0.5):
            room = share * allowed_breaches(self.model, sizes, self.tolerance) * is_eased
            yield Inquiry(self.model, boxed(widened(program, room), columns, held, held))

    def rest_names(self) -> str:
        layouts = [one for one in self.model.layouts if one.name and not self.is_given[one.real[one.real > 0]].all()]
        return ", ".join(f"open entries of {one.name}" if one.name in self.values else one.name for one in layouts)

    def with_its_best(self, verdict: Verdict, entries: Array) -> Verdict:
        names = self.rest_names()
        message = (
            f"with the best {names} for it, {verdict.message}"
            if names and verdict.outcome == "failed"
            else verdict.message
        )
        return replace(verdict, message=message, point=self.named(entries))

    def cannot_be_met(self, rest: Inquiry, elsewhere: Array) -> Verdict:
        """Describe the failure at the point that comes nearest, given a proof that no completion will do."""
        conflict = rest.findings.conflict
        is_as_written = conflict and conflict.smooth.program.rows is rest.evidence.lifted.program.rows
        entries = self.with_rest(conflict.point.entries if conflict and is_as_written else elsewhere)
        breach = Trial(self.model, entries, self.tolerance).breach()
        if breach and breach.is_sure:
            return self.with_its_best(breach.verdict(), entries)
        message = (
            f"no {self.rest_names() or 'point'} meets the constraints with it, at a finite objective that is optimal"
        )
        return Verdict("failed", "constraints", message, 1.0, point=self.named(entries), condition="primal feasibility")


@in_balls
def check_point(model: Model, point: Mapping[str, Array], tolerance: float = TOLERANCE, exact: bool = False) -> Verdict:
    """Judge an answer: finite values by name. Variables that are left out, and masked entries, are completed.

    With ``exact``, each entry too must be within the tolerance of an optimum.
    """
    answer = _Answer(model, point, tolerance)
    if breach := answer.breach():
        return breach
    if answer.is_complete:
        return replace(Trial(model, answer.entries, tolerance).verdict(exact), point=answer.named(answer.entries))
    return _check_part(answer, exact)


def _check_part(answer: _Answer, exact: bool) -> Verdict:
    model, tolerance = answer.model, answer.tolerance
    whole = optimise(model, tolerance, may_branch=False)
    if whole.evidence.is_unbounded:
        return Verdict("failed", "optimal", UNBOUNDED, np.inf)
    elsewhere = (whole.findings.witness or whole.evidence.best).sizes.entries if whole.evidence.best else answer.entries

    if breach := answer.breach(elsewhere):
        return breach

    def judged(entries: Array) -> Verdict:
        entries = answer.with_rest(entries)
        return answer.with_its_best(Trial(model, entries, tolerance, whole).verdict(exact), entries)

    def level() -> arb:
        """A completion fails if it cannot reach this."""
        best = whole.evidence.best
        return best.value + whole.allowance(best, tolerance).loss if best else INFINITY

    borrowed = Trial(model, answer.with_rest(elsewhere), tolerance, whole)
    is_at_optimum = (
        whole.evidence.best
        and borrowed.errors(whole.findings.witness or whole.evidence.best).max() <= CLOSE * tolerance
    )
    if is_at_optimum and (verdict := judged(elsewhere)).outcome != "failed":
        return verdict
    for rest in answer.restrictions(elsewhere):
        for _ in range(_MOST_ROUNDS):
            wanted = level()
            found = _best_completion(rest, wanted, borrowed.sizes.entries)
            if found is None or (verdict := judged(found.sizes.entries)).outcome != "failed" or level() == wanted:
                break
        if found and verdict.outcome != "failed":
            return verdict
        if found:
            break
    # Where the best completion is steep in the answer, rounding alone can spoil it. The optimum's values then serve.
    is_feasible = not broken_constraint(
        model, borrowed.point, borrowed.sizes, CLOSE * tolerance if found else tolerance
    )
    if whole.evidence.best and is_feasible and (second := judged(elsewhere)).outcome == "passed":
        return second
    if found and (verdict.check == "exact" or rest.shows(level())):
        return verdict
    if not found and rest.shows(level()):
        return answer.cannot_be_met(rest, elsewhere)
    message = f"the judge could not find the best {answer.rest_names()} for this answer: {rest.doubt()[0]}"
    return Verdict("inconclusive", "optimal", message, point=answer.named(answer.with_rest(elsewhere)))


def _best_completion(rest: Inquiry, level: arb, start: Array) -> Witness | None:
    """Find a completion that reaches the level, or else the best one and a proof that none does."""

    def is_reached() -> bool:
        return bool(rest.findings.witness) and any(witness.value <= level for witness in rest.evidence.witnesses)

    rest.explore(lambda _: None if is_reached() else level, start)
    if not rest.evidence.witnesses and level.is_finite() and not rest.findings.conflict:
        rest.find_a_point()
    return rest.evidence.best


@in_balls
def check_constraints(model: Model, point: Mapping[str, Array], tolerance: float = TOLERANCE) -> Verdict:
    """Judge only whether an answer, or some completion of it, meets the constraints."""
    answer, found = _Answer(model, point, tolerance), None
    if breach := answer.breach():
        return breach
    if not answer.is_complete:
        for rest in answer.restrictions(answer.entries):
            if found := rest.find_a_point():
                break
        if not found and rest.is_empty:
            return answer.cannot_be_met(rest, answer.entries)
        if not found:
            return Verdict("inconclusive", "constraints", f"no completion was found, but {rest.doubt()[0]}")
    entries = answer.with_rest(found.sizes.entries) if found else answer.entries
    broken = Trial(model, entries, tolerance).breach()
    verdict = broken.verdict() if broken else Verdict("passed", "constraints", "it meets the constraints")
    return replace(verdict, point=answer.named(entries))
