"""Verdicts on an answer, on an optimal value, and on a claim that there is no answer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from oracle.general import numbers
from oracle.general.breaches import (
    Breach,
    binding,
    broken_attribute,
    broken_constraint,
    describe_breach,
    leeway,
    peers,
    told_apart,
)
from oracle.general.conditions import failing_condition, unknown_name
from oracle.general.entry import Entry, from_data
from oracle.general.model import Model, Variables, quietly
from oracle.general.newton import Optimum, is_feasible, polish
from oracle.general.numbers import Array
from oracle.general.program import Point
from oracle.general.search import Found, search
from oracle.general.sizes import Sizes, objective_scale
from oracle.general.solving import NO_OPTIMUM, UNBOUNDED, best_found, conflict, false_constant, not_convex, rivals
from oracle.general.tolerances import CLOSE, EDGE, ROUNDING, SMALLEST, TOLERANCE


@dataclass(frozen=True)
class Verdict:
    """What the judge found.

    Attributes:
        outcome: "passed", "failed" or "inconclusive".
        check: what decided it: "constraints", "optimal", "exact" or "infeasibility".
        message: the evidence in one sentence, with values in the model's own units.
        amount: the breach as a share of the constraint's size, or the loss as a share of the objective's scale.
        point: the answer by name, with any variables that the judge completed.
        better: a feasible point that beats the answer; the optimum, where that was found.
        binding: for each inequality, by name, which entries bind at the optimum. None if that was not found.
        condition: the KKT condition that the answer breaks, in words.
        digits: how many digits of the answer's worst entry agree with the optimum.
    """

    outcome: Literal["passed", "failed", "inconclusive"]
    check: Literal["constraints", "optimal", "exact", "infeasibility"]
    message: str
    amount: float = 0.0
    point: Variables | None = None
    better: Variables | None = None
    binding: dict[str, Array] | None = None
    condition: str | None = None
    digits: float | None = None


def _infeasible(breach: Breach) -> Verdict:
    return Verdict("failed", "constraints", breach.message, breach.share, condition="primal feasibility")


def _rounding(optimum: Optimum) -> float:
    """Return how far the optimal value could move if the constraints were rounded."""
    sizes = Sizes(optimum.point)
    moves = np.abs(optimum.multipliers) * (sizes.terms + sizes.spread(sizes.own))
    return 10 * ROUNDING * float(np.nansum(moves[1:]))


class _Trial:
    """One feasible answer, and the points that it is compared with."""

    def __init__(self, model: Model, sizes: Sizes, tolerance: float) -> None:
        self.model, self.sizes, self.point, self.tolerance = model, sizes, sizes.point, tolerance
        self.given = np.array([index not in model.graph.lifted for index in model.program.unknowns.tolist()])

    def _distance(self, other: Point) -> Array:
        return np.abs(numbers.doubles(self.point.unknowns - other.unknowns)) * self.given

    def errors(self, other: Point, floor: float) -> Array:
        """Return each entry's relative error. One near 0 is measured against ``floor`` times the size that matters."""
        own, _ = peers(self.model, other)
        noticed = np.where(np.isfinite(self.sizes.noticed), self.sizes.noticed, 0)
        errors = self._distance(other) / (own + floor * noticed + SMALLEST)
        if errors.max() > EDGE:
            theirs = Sizes(other)
            noticed = np.maximum(noticed, np.where(np.isfinite(theirs.noticed), theirs.noticed, 0))
            borrowed = np.where(own <= EDGE * theirs.natural, leeway(self.model, theirs), 0) * (floor >= CLOSE * 2)
            errors = self._distance(other) / (own + np.maximum(min(floor, CLOSE) * noticed, borrowed) + SMALLEST)
        return errors

    def is_at(self, other: Point) -> bool:
        return self.point.is_finite and bool(self.errors(other, CLOSE).max() <= CLOSE * self.tolerance)

    def loss(self, other: Point) -> float:
        return float(self.point.values[0] - other.values[0]) if math.isfinite(self.point.rough[0]) else math.inf

    def beaten(self, other: Point, share: float, optimum: Optimum | None, cause: str = "") -> Verdict:
        model = self.model
        ours, theirs = told_apart(model.objective(self.point), model.objective(other))
        rival = "the optimum is" if optimum and not model.obstacle(other) else "a feasible point has"
        message = f"its objective is {ours}, but {rival} {theirs}"
        notes = [cause] if cause else []
        if model.proof.obstacle and not model.assume_convex:
            notes.append(f"the model is not convex as far as can be shown, because of {model.proof.obstacle}")
        condition = failing_condition(model, self.sizes, optimum)
        return Verdict(
            "failed",
            "optimal",
            "; ".join([message, *notes]),
            min(share, 1e6),
            None,
            model.values(other),
            None,
            condition,
        )

    def refute(self, found: Found) -> Verdict | None:
        """Return a failure if some point of a search is feasible and clearly better."""
        points = [found.optimum.point] if found.optimum else found.feasible_points(self.model.program)
        points = sorted(points, key=lambda point: point.values[0], reverse=found.status == "unbounded")
        for other in points if found.status == "unbounded" else points[:1]:
            scale = max(objective_scale(other), objective_scale(self.point) if self.point.is_finite else 0)
            if self.loss(other) > self.tolerance * scale and not self.is_at(other):
                return self.beaten(
                    other, self.loss(other) / (scale or math.inf), None, UNBOUNDED * (found.status == "unbounded")
                )
        return None

    def compare(self, optimum: Optimum, exact: bool) -> Verdict | None:
        """Judge against a KKT point. Return None if the answer is truly better, as it can be where that is only local."""
        model, tolerance = self.model, self.tolerance
        best = (
            model.program.at(optimum.point.unknowns, tight=True, limits=True) if model.graph.lifted else optimum.point
        )
        share, errors = 0.0, self.errors(best, 1.0)
        if not self.is_at(best):
            loss, scale = self.loss(best), objective_scale(best)
            allowed = tolerance * scale + _rounding(optimum)
            share = loss / scale if scale else math.copysign(math.inf, loss) if loss else 0.0
            if loss > allowed + optimum.gap:
                return self.beaten(best, share, optimum)
            if loss < -allowed - optimum.gap:
                return self._too_good(optimum, best)
            if (
                errors.max() > tolerance
                and abs(loss) <= ROUNDING * scale + 2 * optimum.gap
                and optimum.point is not self.nearest
            ):
                return Verdict("passed", "optimal", "it is one of several optima", max(share, 0.0) if scale else 0.0)
        digits = float(-np.log10(max(errors.max(), 1e-16)))
        if exact and errors.max() > tolerance:
            place = int(errors.argmax())
            ours, theirs = told_apart(self.point.unknowns[place], best.unknowns[place])
            message = (
                f"its objective is optimal, but {unknown_name(model, place)} is {ours} where the optimum has {theirs}"
            )
            condition = failing_condition(model, self.sizes, optimum)
            return Verdict(
                "failed",
                "exact",
                message,
                min(float(errors.max()), 1e6),
                None,
                model.values(best),
                None,
                condition,
                digits,
            )
        return Verdict("passed", "optimal", "it is optimal", min(max(share, 0.0), tolerance), digits=max(digits, 0.0))

    nearest: Point | None = None

    def _too_good(self, optimum: Optimum, best: Point) -> Verdict | None:
        """An answer that beats the optimum owes that to a constraint which it breaks, if only a little."""
        program, values = self.model.program, self.point.rough
        gains = -np.nan_to_num(optimum.multipliers, nan=1 / self.sizes.rows) * values
        totals = [
            (gains[span].sum(), span, block)
            for span, block in zip(program.spans, self.model.graph.blocks, strict=True)
            if block.origin != "lift"
        ]
        if is_feasible(self.sizes) or not totals:
            return None
        _, span, block = max(totals, key=lambda found: found[0])
        ours, theirs = told_apart(self.model.objective(self.point), self.model.objective(best))
        message = describe_breach(block, int(gains[span].argmax()), self.point)
        share = -self.loss(best) / (objective_scale(best) or -self.loss(best))
        return _infeasible(Breach(f"{message}, and so its objective is {ours} where the optimum is {theirs}", share))

    def judge(self, exact: bool) -> Verdict:
        model, program = self.model, self.model.program
        start, optimum = numbers.doubles(self.point.unknowns), polish(self.sizes)
        self.nearest = optimum.point if optimum else None
        verdict = self.compare(optimum, exact) if optimum else None
        # A KKT point of a model that is not convex may be a poor one.
        if optimum is None or verdict is None:
            found = search(program, bool(model.proof.logged), start, self.tolerance)
            optimum = found.optimum
            verdict = self.compare(optimum, exact) if optimum else self.refute(found)
        obstacle = model.obstacle(optimum.point) if optimum else model.proof.obstacle
        if obstacle and (not verdict or verdict.outcome == "passed" or verdict.check == "exact"):
            if refuted := next(filter(None, map(self.refute, rivals(model, start))), None):
                return refuted
            if verdict and verdict.outcome == "passed" and not model.assume_convex:
                verdict = replace(
                    verdict, outcome="inconclusive", message=f"it is a local optimum, but {not_convex(obstacle)}"
                )
        if not verdict:
            cause = f", and {not_convex(obstacle)}" if obstacle and not model.assume_convex else ""
            return Verdict("inconclusive", "optimal", f"no better point was found, but {NO_OPTIMUM}{cause}")
        return replace(verdict, binding=binding(model, optimum.point)) if optimum else verdict


def _check_whole(model: Model, answer: Variables, point: Point, tolerance: float, exact: bool) -> Verdict:
    sizes = Sizes(point)
    breach = broken_attribute(model, answer, point, tolerance) or broken_constraint(model, sizes, tolerance)
    verdict = _infeasible(breach) if breach else _Trial(model, sizes, tolerance).judge(exact)
    return replace(verdict, point=model.values(point) | answer)


def _completed(model: Model, answer: Variables, rest: Point) -> Point:
    """Return the point that has the answer's values, and those of ``rest`` for the other variables."""
    given, unknowns = model.place(answer), rest.unknowns.copy()
    indices = [index for layout in model.layouts if layout.name in answer for index in (*layout.real, *layout.imag)]
    places = np.isin(model.program.unknowns, indices)
    unknowns[places] = given.unknowns[places]
    return model.program.at(unknowns, tight=True, limits=True)


def _check_part(model: Model, answer: Variables, tolerance: float, exact: bool) -> Verdict:
    """Judge some of the variables, with the others at their best for them."""
    found, _ = best_found(model)
    if found.optimum:
        first = (
            _check_whole(model, answer, _completed(model, answer, found.optimum.point), CLOSE * tolerance, False)
            if _is_near(model, answer, found.optimum.point, tolerance)
            else None
        )
        if first and first.outcome != "failed":
            return first
    rest = Model(model.problem, model.assume_convex, answer)
    completion = search(rest.program, bool(rest.proof.logged), leeway=tolerance)
    if completion.optimum:
        inner = completion.optimum.point
    elif completion.entry and completion.entry.least:
        inner = completion.entry.least.point
    else:
        inner = completion.trail[-1] if completion.trail else rest.program.at(from_data(rest.program))
    entries = model.place(answer).entries.copy()
    left_out = [layout for layout in model.layouts if layout.name not in answer]
    for ours, theirs in zip(left_out, rest.layouts, strict=True):
        for target, source in ((ours.real, theirs.real), (ours.imag, theirs.imag)):
            entries[target] = numbers.precise(inner.entries[source])
    point = model.program.at(entries[model.program.unknowns], tight=True, limits=True)
    verdict = _check_whole(model, answer, point, tolerance, exact)
    if verdict.outcome != "failed":
        return verdict
    if (
        found.optimum
        and (
            second := _check_whole(model, answer, _completed(model, answer, found.optimum.point), tolerance, exact)
        ).outcome
        != "failed"
    ):
        return second
    names = ", ".join(layout.name for layout in left_out if layout.name)
    is_best = completion.status in ("optimal", "infeasible", "unbounded") and (
        model.assume_convex or not rest.proof.obstacle
    )
    if not is_best and not false_constant(rest):
        return replace(
            verdict, outcome="inconclusive", message=f"the judge could not find the best {names} for this answer"
        )
    return replace(verdict, message=f"with the best {names} for it, {verdict.message}") if names else verdict


def _is_near(model: Model, answer: Variables, optimum: Point, tolerance: float) -> bool:
    return _Trial(model, Sizes(_completed(model, answer, optimum)), tolerance).is_at(optimum)


@quietly
def check_point(model: Model, point: Mapping[str, Array], tolerance: float = TOLERANCE, exact: bool = False) -> Verdict:
    """Judge an answer: finite values by name, each in its variable's shape. Variables left out are completed.

    With ``exact``, each entry too must be within the tolerance of an optimum.
    """
    answer = {name: np.asarray(value).reshape(model.variables[name].shape) for name, value in point.items()}
    if any(layout.name not in answer for layout in model.layouts):
        return _check_part(model, answer, tolerance, exact)
    return _check_whole(model, answer, model.place(answer), tolerance, exact)


@quietly
def check_value(model: Model, value: float, tolerance: float = TOLERANCE) -> Verdict:
    """Judge a claimed optimal value. One that is too good fails, as does one that is too poor."""
    if false := false_constant(model):
        return Verdict("failed", "optimal", f"it gives the value {value:.6g}, but no point meets {false}", 1.0)
    found, obstacle = best_found(model)
    if found.status == "infeasible" and not obstacle and found.entry:
        if found.entry.share > EDGE:
            return Verdict("failed", "optimal", f"it gives the value {value:.6g}, but {conflict(found.entry)}", 1.0)
        found = search(model.program, bool(model.proof.logged), leeway=EDGE)
    if found.status == "unbounded":
        return Verdict("failed", "optimal", f"it gives the value {value:.6g}, but {UNBOUNDED}", 1.0)
    if not found.optimum:
        return Verdict("inconclusive", "optimal", not_convex(obstacle) if obstacle else NO_OPTIMUM)
    best = model.program.at(found.optimum.point.unknowns, tight=True, limits=True)
    sizes, scale = Sizes(best), objective_scale(best)
    loss = model.sign * float(value - model.objective(best))
    noise = ROUNDING * (abs(value) + sizes.terms[0]) + EDGE * sizes.spread(sizes.natural)[0] * (scale < abs(loss))
    allowed = tolerance * scale + _rounding(found.optimum) + 2 * found.optimum.gap + noise + SMALLEST
    share, values = min(abs(loss) / max(scale, SMALLEST), 1e6), model.values(best)
    ours, theirs = told_apart(value, model.objective(best))
    digits = float(np.clip(-np.log10(abs(loss) / max(abs(value), scale, SMALLEST) + 1e-16), 0, 16))
    verdict = Verdict(
        "passed",
        "optimal",
        "it is the optimal value",
        min(share, tolerance),
        values,
        None,
        binding(model, best),
        None,
        digits,
    )
    if loss > allowed or (loss < -allowed and not obstacle):
        rival = "a feasible point has" if obstacle else "the optimum is"
        return replace(
            verdict,
            outcome="failed",
            message=f"it gives the value {ours}, but {rival} {theirs}",
            amount=share,
            better=values,
        )
    if obstacle:
        message = f"it gives the value {ours} and the best local optimum found is {theirs}, but {not_convex(obstacle)}"
        return replace(verdict, outcome="inconclusive", message=message)
    return verdict


def _way_in(model: Model, tightening: Array | None = None, start: Array | None = None) -> Entry:
    for first in ([] if start is None else [start]) + [from_data(model.program) * factor for factor in (1, 10, 0.1)]:
        entry = Entry(model.program, first, bool(model.proof.logged), tightening)
        if entry.search(precise=False) in ("inside", "infeasible") or entry.search(precise=True) != "unknown":
            break
    return entry


@quietly
def check_infeasible(model: Model, tolerance: float = TOLERANCE) -> Verdict:
    """Judge the claim that no point meets the constraints."""
    if false := false_constant(model):
        return Verdict("passed", "infeasibility", f"no point meets {false}")
    entry = _way_in(model)
    obstacle = entry.obstacle() if entry.state == "infeasible" else model.proof.obstacle
    if entry.state == "infeasible" and not obstacle:
        return Verdict("passed", "infeasibility", conflict(entry))
    found, _ = best_found(model)
    trail = Found(trail=[model.program.at(entry.inside)] * (entry.state == "inside") + found.trail)
    points = [found.optimum.point] if found.optimum else trail.feasible_points(model.program)
    if entry.state == "inside":
        sizes = Sizes(model.program.at(numbers.precise(entry.inside)))
        rows = model.program.inequalities
        if (sizes.point.rough[rows] < 100 * EDGE * sizes.rows[rows]).any():
            tightening = np.zeros(len(sizes.rows))
            tightening[rows] = EDGE * sizes.terms[rows]
            if _way_in(model, tightening, numbers.doubles(entry.inside)).state == "infeasible":
                return Verdict("passed", "infeasibility", "the model is feasible only by less than rounding")
    if points:
        message = f"a point meets every constraint, with the objective {float(model.objective(points[0])):.6g}"
        bound = binding(model, points[0]) if found.optimum else None
        return Verdict("failed", "infeasibility", message, math.inf, None, model.values(points[0]), bound)
    if entry.state == "infeasible" and model.assume_convex:
        return Verdict("passed", "infeasibility", conflict(entry))
    cause = not_convex(obstacle) if obstacle else "there is no proof that none exists"
    return Verdict("inconclusive", "infeasibility", f"no feasible point was found, but {cause}")
