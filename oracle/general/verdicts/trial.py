"""The verdict on a whole answer: first its constraints, and then its objective against the evidence."""

import math
from dataclasses import replace

import numpy as np
from flint import arb

from ..certificates.witness import Witness
from ..model.intervals import Array
from ..model.sizes import Sizes, finite
from ..model.tolerances import ACCURACY, CLOSE, EDGE, NEARBY, ROUNDING, SMALLEST
from ..search import explanations
from .breaches import Breach, broken_constraint, describe_breach, row_name, told_apart
from .comparison import compare_with_cvxpy
from .feasibility import leaves_no_room
from .inquiry import INFINITY, UNBOUNDED, Inquiry, boxed, dwarfs, is_plain, level_for, obstacle, widened
from .loss import Allowance, measures
from .model import Model, value_of
from .noise import without_noise
from .solving import optimise
from .verdict import Verdict

_NO_LIMIT = Verdict("inconclusive", "optimal", "the objective has no value or known limit at the answer")


class Trial:
    """One answer, given as the program's entries. ``inquiry`` may hold evidence already."""

    def __init__(self, model: Model, entries: Array, tolerance: float, inquiry: Inquiry | None = None) -> None:
        self.model, self.tolerance, self.inquiry = model, tolerance, inquiry or Inquiry(model)
        self.point = model.enclose(entries)
        self.sizes, self.value = Sizes.of(model.program, self.point), value_of(self.point)
        self._errors: dict[int, Array] = {}
        self._nearer: Witness | None = None  # an optimum of the data's own size, where the answer lies far out

    def breach(self) -> Breach | None:
        return broken_constraint(self.model, self.point, self.sizes, self.tolerance)

    def errors(self, other: Witness) -> Array:
        """Return the relative error of each of the answer's variables, if the other point is right."""
        if id(other) not in self._errors:
            variables = self.model.program.variables
            distances = np.abs(self.sizes.entries - other.sizes.entries)[variables]
            if len(off := distances.nonzero()[0]):
                distances[off] /= measures(self.model, other.sizes, variables[off])
            self._errors[id(other)] = distances
        return self._errors[id(other)]

    def claimed(self, best: Witness, allowance: Allowance) -> arb:
        """Return the answer's objective or, if that is off, that of a witness which the answer is very close to.

        Where only a lower bound on it is known, as at a singular matrix, that can fail the answer but not pass it.
        """
        if abs(float(self.value - best.value)) <= allowance.loss / 2 or not (
            self.value.is_finite() or self.value.is_nan()
        ):
            return self.value
        values = [one.value for one in self.inquiry.evidence.witnesses if self._is_close(one, allowance)]
        if self.value.is_nan() and self.point.spans.low[0] > best.value + allowance.loss:
            return INFINITY
        values += [] if self.value.is_nan() and values else [self.value]
        return min(values, key=lambda value: abs(float(value - best.value)))

    def _level(self, branching: bool) -> arb | None:
        if (best := self.inquiry.evidence.best) is None:
            return INFINITY
        allowance = self.inquiry.allowance(best, self.tolerance)
        if not (claimed := self.claimed(best, allowance)).is_finite() or claimed - best.value > allowance.loss:
            return None if branching else best.value - allowance.loss
        return level_for(claimed.upper(), best.value, allowance.loss)

    def verdict(self, exact: bool = False) -> Verdict:
        compare_with_cvxpy(self.model, self.point, self.sizes)
        breach = self.breach()
        if breach or not self.value.is_finite():
            cleaned = without_noise(self.sizes, self.tolerance, is_sure=bool(breach and breach.is_sure))
            if cleaned is not None:
                return Trial(self.model, cleaned, self.tolerance, self.inquiry).verdict(exact)
        if breach:
            return breach.verdict()
        if self.value.is_nan() and self.point.spans.low[0] == -np.inf:
            return _NO_LIMIT
        self._search(exact)
        if self._leans_on_a_far_optimum():
            afresh = optimise(self.model, self.tolerance, may_branch=False)
            if found := afresh.evidence.best:
                self._nearer = self.inquiry.evidence.offer(found.point.entries)
                self.inquiry.explore(self._level)
        if not self.inquiry.evidence.witnesses and self.value.is_finite():
            # The constraints conflict, but by less than the tolerance. Judge among the points that are as feasible.
            self.inquiry = Inquiry(self.model, widened(self.model.program, 2 * self._lack()))
            self._search(exact)
        if (best := self.inquiry.evidence.best) is None:
            if not (self.value.is_finite() or self.value.is_nan()):
                return Breach("its objective is not finite", math.inf).verdict()
            return Verdict("inconclusive", "optimal", f"no better point was found, but {self.inquiry.doubt()[0]}")
        self._look_for_a_close_optimum(best, self.inquiry.allowance(best, self.tolerance))
        best = self.inquiry.evidence.best or best
        verdict = self._compared(best, self.inquiry.allowance(best, self.tolerance))
        verdict = self._held_exactly(verdict) if exact and verdict.outcome == "passed" else verdict
        return self.inquiry.annotated(verdict, self.inquiry.allowance(best, self.tolerance))

    def _leans_on_a_far_optimum(self) -> bool:
        """Return whether the answer is let off by rounding or closeness, at sizes far beyond those of the data."""
        if (best := self.inquiry.evidence.best) is None:
            return False
        allowance = self.inquiry.allowance(best, self.tolerance)
        is_within = abs(float(self.value - best.value)) <= allowance.loss
        is_usual = is_within and is_plain(allowance, self.tolerance) and not dwarfs(best, self.sizes)
        return not is_usual and self.inquiry.is_far(best)

    def _is_close(self, witness: Witness, allowance: Allowance) -> bool:
        nearer = self._nearer
        if (
            nearer
            and nearer.value - witness.value <= allowance.loss
            and (witness.sizes.own > NEARBY * nearer.sizes.natural)[self.model.program.variables].any()
        ):
            return False
        return bool(self.errors(witness).max() <= allowance.closeness)

    def _search(self, exact: bool) -> None:
        self.inquiry.evidence.admit(self.point, self.sizes)
        self.inquiry.explore(self._level, self.sizes.entries, exact)

    def _compared(self, best: Witness, allowance: Allowance) -> Verdict:
        inquiry, allowed, claimed = self.inquiry, allowance.loss, self.claimed(best, allowance)
        if claimed.is_nan():
            return _NO_LIMIT
        loss = float(claimed - best.value) if claimed.is_finite() else math.inf
        share = abs(loss) / max(allowance.size, allowed / self.tolerance)
        if not claimed.is_finite() or claimed - best.value > allowed:
            return self.beaten(best, allowance, share)
        if loss < -allowed and inquiry.shows(claimed.upper() + allowed):
            return self._too_good(best, share)
        if loss >= -allowed and inquiry.shows(claimed.upper() - allowed):
            digits, message = self._digits(allowance), f"it is optimal{inquiry.caveat}"
            allowed += float(self.value - claimed) if self.value > claimed else 0.0
            return Verdict(
                "passed",
                "optimal",
                message,
                min(share, self.tolerance) * (loss > 0),
                digits=digits,
                allowed_loss=allowed,
            )
        if inquiry.evidence.is_unbounded:
            return Verdict("failed", "optimal", UNBOUNDED, math.inf)
        if not allowance.size and obstacle(self.model.program) is None:
            # Where constraints only touch, no proof gets closer to an optimum of 0 than the root of the rounding.
            wider = allowed / math.sqrt(ROUNDING)
            if self._proves(claimed.upper() - wider) and not any(
                one.is_strict and claimed - one.value > allowed for one in inquiry.evidence.witnesses
            ):
                message = f"it is optimal{inquiry.caveat}"
                return Verdict("passed", "optimal", message, digits=self._digits(allowance), allowed_loss=wider)
        cause, gap = inquiry.doubt(claimed, allowance.size)
        if (better := inquiry.evidence.best) and better is not best and claimed - better.value > allowed:
            return self._compared(better, inquiry.allowance(better, self.tolerance))
        return Verdict("inconclusive", "optimal", f"no better point was found, but {cause}", gap=gap)

    def _digits(self, allowance: Allowance) -> float | None:
        """Return None if the optimum that was found is merely another one."""
        findings = self.inquiry.findings
        found = [one for one in (findings.nearest, findings.witness) if one]
        error = min((float(self.errors(one).max()) for one in found), default=None)
        if error is None:
            return None
        is_tie = abs(float(self.value - found[0].value)) <= EDGE * allowance.size
        if error > self.tolerance and is_tie and not findings.nearest:
            return None
        return max(-math.log10(max(error, 1e-16)), 0)

    def beaten(self, best: Witness, allowance: Allowance, share: float) -> Verdict:
        model, inquiry = self.model, self.inquiry
        is_optimum = inquiry.is_optimal(best, allowance.loss)
        if is_optimum and (found := inquiry.findings.witness) and found.value - best.value < CLOSE * allowance.loss:
            best = found
        ours, theirs = told_apart(model.objective(self.value), model.objective(best.value))
        notes = [f"its objective is {ours}, but {'the optimum is' if is_optimum else 'a feasible point has'} {theirs}"]
        if inquiry.evidence.is_unbounded:
            notes.append(UNBOUNDED)
        if not is_optimum and not model.assume_convex and not model.graph.whole and (cause := obstacle(model.program)):
            notes.append(f"the model is not shown to be convex, because of {cause}")
        better = model.values(best.sizes.entries)
        return Verdict("failed", "optimal", "; ".join(notes), share, better=better, condition=self._condition())

    def _multipliers(self) -> Array | None:
        local = self.inquiry.findings.optimum
        return None if local is None else local.smooth.row_weights(local.multipliers)

    def _condition(self) -> str | None:
        """Say which KKT condition the answer breaks. Integers have none."""
        model, lifted = self.model, self.inquiry.evidence.lifted
        if model.graph.whole:
            return None
        kind, place, sign = explanations.failing_condition(lifted, self.sizes.entries, self._multipliers())
        if kind == "no slope":
            return "stationarity: the model has no finite slope at the answer"
        row = row_name(model.program, place) if kind != "stationarity" and 0 < place < len(model.program.low) else None
        if kind == "dual feasibility" and row:
            return f"dual feasibility: {row} binds, but its multiplier would have to be negative"
        if kind == "complementary slackness" and row:
            return f"complementary slackness: {row} is slack, but needs a positive multiplier"
        if kind != "stationarity" or (name := model.name_of(place)) is None:
            is_meaningless = kind == "stationarity" and obstacle(model.program)
            return None if is_meaningless else "stationarity: no multipliers make the Lagrangian's gradient vanish"
        is_complex = any(layout.variable.is_complex() for layout in model.layouts)
        direction = "" if is_complex else f" ({'raising' if sign > 0 else 'lowering'} it pays)"
        return f"stationarity: no multipliers make the Lagrangian's derivative in {name} vanish{direction}"

    def _lack(self) -> Array:
        """Return by how much the answer breaks each row. A cone's breach stands on its diagonal."""
        program = self.model.program
        lack = np.maximum(*(part.high for part in self.point.shortfalls(program)))
        for cones in program.cones:
            least = cones.least((program.rows.times(self.sizes.entries) - program.low)[cones.rows])
            lack[cones.rows] = -least * cones.identity[:, None]
        return np.maximum(finite(lack), 0)

    def _costliest_breach(self) -> str:
        lack, weights = self._lack(), self._multipliers()
        gains = lack * np.abs(weights[: len(lack)]) if weights is not None else np.zeros(len(lack))
        row = (gains if gains.any() else lack / (self.sizes.rows + SMALLEST))[1:].argmax() + 1
        return describe_breach(self.model.program, int(row), self.point)

    def _too_good(self, best: Witness, share: float) -> Verdict:
        """An answer that beats the optimum owes that to a constraint which it breaks, if only a little."""
        ours, theirs = told_apart(self.model.objective(self.value), self.model.objective(best.value))
        message = f"{self._costliest_breach()}, and so its objective is {ours} where the optimum is {theirs}"
        return Breach(message, share).verdict()

    def _look_nearby(self, best: Witness, share: float, level: arb) -> tuple[Inquiry, Witness | None]:
        """Look for a point that reaches a level, within this share of the answer in every entry."""
        model, variables = self.model, self.model.program.variables
        sizes = measures(model, best.sizes)  # The best point may be a larger optimum than the one that is sought.
        sizes = np.where(best.sizes.own > 2 * self.sizes.own, np.minimum(sizes, measures(model, self.sizes)), sizes)
        radii = np.where(model.program.is_whole, 0, share * sizes)[variables]
        centre = self.sizes.entries[variables]
        nearby = Inquiry(model, boxed(best.program, variables, centre - radii, centre + radii))

        def reached() -> Witness | None:
            return next((witness for witness in nearby.evidence.witnesses if witness.value <= level), None)

        nearby.evidence.offer(self.sizes.entries, strict=True)
        towards = self.sizes.entries.copy()
        towards[variables] = np.clip(best.sizes.entries[variables], centre - radii, centre + radii)
        nearby.explore(lambda _: None if reached() else level, towards, is_exact=True, share=1 / 8)
        return nearby, reached()

    def _look_for_a_close_optimum(self, best: Witness, allowance: Allowance) -> None:
        """Of several optima the search may have found a far one. Look again if a close one would explain the loss."""
        loss = abs(float(self.claimed(best, allowance) - best.value))
        if loss <= allowance.loss:
            return
        is_explained = loss <= 2 * allowance.closeness * self.sizes.spread(measures(self.model, self.sizes))[0]
        level = best.value + allowance.loss / 2
        if is_explained and (found := self._look_nearby(best, allowance.closeness / 2, level)[1]):
            self.inquiry.evidence.offer(found.point.entries)
            self.inquiry.explore(self._level)

    def _proves(self, level: arb) -> bool:
        """Try to refute a level without branching."""
        self.inquiry.explore(lambda branching: None if branching else level)
        return self.inquiry.shows(level)

    def _is_pinned_down(self, optimum: Witness) -> bool:
        """Near a smooth optimum an error costs its square, so a convex model must be proved to that gap."""
        inquiry, proof = self.inquiry, self.inquiry.evidence.proof
        level = optimum.value - 10 * inquiry.allowance(optimum, self.tolerance**2).loss
        if proof and not proof.refutation.is_up_to_rounding and obstacle(self.model.program) is None:
            rounding = ROUNDING * optimum.sizes.spread(optimum.sizes.own)[0]
            if self._proves(level - rounding):
                return True
            # Rough multipliers allow only the usual gap. Constraints that only touch have none, and allow less still.
            return self._is_unbeaten(optimum) and (
                self._proves(optimum.value - inquiry.allowance(optimum, ACCURACY).loss - rounding)
                or leaves_no_room(inquiry, optimum, ACCURACY * optimum.sizes.rows)
            )
        if self.model.graph.whole:  # Neighbouring whole numbers may differ by less than the tolerance.
            inquiry.explore(lambda _: level if self._is_unbeaten(optimum) else None, share=1 / 8)
        return self._is_unbeaten(optimum)

    def _is_unbeaten(self, witness: Witness) -> bool:
        best = self.inquiry.evidence.best
        return not best or not witness.value - best.value > self.inquiry.allowance(best, EDGE).loss

    def _held_exactly(self, passed: Verdict) -> Verdict:
        """Pass only if some point within the tolerance of the answer, in every entry, is as good as the best."""
        model, inquiry, variables = self.model, self.inquiry, self.model.program.variables
        found = [one for one in (inquiry.findings.nearest, inquiry.findings.witness) if one]
        near = [one for one in found if self.errors(one).max() <= self.tolerance]
        if any(map(self._is_pinned_down, near)):
            return passed
        own = inquiry.findings.witness
        best = own if own and self._is_unbeaten(own) else inquiry.evidence.best
        assert best
        # Rounding the data can tilt a flat optimum by this much.
        tilt = ROUNDING * self.sizes.spread(np.abs(self.sizes.entries - best.sizes.entries))[0]
        allowance = inquiry.allowance(best, self.tolerance)
        level = best.value + tilt + (0.0 if allowance.size else allowance.loss) + SMALLEST
        nearby, reached = self._look_nearby(best, self.tolerance, level)
        if reached and self._is_pinned_down(best):
            return replace(passed, message=f"it is one of several optima{inquiry.caveat}", digits=None)
        if reached or not nearby.shows(level):
            return Verdict(
                "inconclusive", "exact", "its objective is optimal, but its distance from an optimum was not proved"
            )
        errors = self.errors(best)
        entry = int(variables[errors.argmax()])
        ours, theirs = told_apart(self.sizes.entries[entry], best.point.entries[entry])
        message = f"its objective is optimal, but {model.name_of(entry)} is {ours} where the optimum has {theirs}"
        digits, better = max(float(-np.log10(errors.max())), 0), model.values(best.sizes.entries)
        return Verdict(
            "failed", "exact", message, errors.max(), better=better, condition=self._condition(), digits=digits
        )
