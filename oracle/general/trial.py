"""The verdict on a whole answer: first its constraints, and then the points that it is compared with."""

import math
from dataclasses import replace

import numpy as np

from . import numbers
from .breaches import (
    Breach,
    binding,
    broken_attribute,
    broken_constraint,
    describe_breach,
    leeway,
    peers,
    told_apart,
)
from .conditions import failing_condition, unknown_name
from .graph import Block, Form
from .model import Model, Variables
from .newton import Optimum, is_feasible, polish
from .numbers import Array
from .program import Point, Program
from .scales import loss_scale
from .search import Found, search, steadied
from .sizes import Sizes
from .solving import NO_OPTIMUM, UNBOUNDED, not_convex, rivals
from .tolerances import CLOSE, EDGE, GAP, ROUNDING, SMALLEST
from .verdict import Verdict


def _broken(breach: Breach) -> Verdict:
    return Verdict("failed", "constraints", breach.message, breach.share, condition="primal feasibility")


def _noticed(sizes: Sizes) -> Array:
    return np.where(np.isfinite(sizes.noticed), sizes.noticed, 0)


def rounding_of_value(optimum: Optimum) -> float:
    """Return how far the optimal value could move if the constraints were rounded."""
    return 10 * ROUNDING * optimum.sensitivity()


class Trial:
    """One answer, placed in its model."""

    def __init__(self, model: Model, point: Point, tolerance: float) -> None:
        self.model, self.point, self.sizes, self.tolerance = model, point, Sizes.of(point), tolerance
        self._given = np.array([index not in model.graph.lifted for index in model.program.unknowns.tolist()])

    def verdict(self, answer: Variables, exact: bool) -> Verdict:
        model, tolerance = self.model, self.tolerance
        breach = broken_attribute(model, answer, self.point, tolerance)
        breach = breach or broken_constraint(model, self.sizes, tolerance)
        return replace(_broken(breach) if breach else self._judge(exact), point=model.values(self.point) | answer)

    def is_at(self, other: Point) -> bool:
        """Return whether the answer is this point, to far less than the tolerance."""
        return self.point.is_finite and bool(self._errors(other, borrow=False).max() <= CLOSE * self.tolerance)

    def _errors(self, other: Point, borrow: bool) -> Array:
        """Return each entry's relative error. One that should be 0 has no size, but may ``borrow`` one."""
        distance = np.abs(numbers.doubles(self.point.unknowns - other.unknowns)) * self._given
        errors = distance / (peers(self.model, other)[0] + CLOSE * _noticed(self.sizes) + SMALLEST)
        return errors if errors.max() <= EDGE else distance / self._measures(Sizes.of(other), borrow)

    def _measures(self, sizes: Sizes, borrow: bool) -> Array:
        own, largest = peers(self.model, sizes.point)
        floor = CLOSE * np.maximum(_noticed(self.sizes), _noticed(sizes))
        if borrow:
            floor = np.maximum(floor, np.where(own <= EDGE * sizes.natural, leeway(self.model, sizes), 0))
            noise = ROUNDING * largest  # An entry below this is what rounding leaves of a 0.
            floor = np.maximum(floor, np.where(own <= noise, noise / self.tolerance, 0))
        return own + floor + SMALLEST

    def _loss(self, other: Point) -> float:
        return float(self.point.values[0] - other.values[0]) if math.isfinite(self.point.rough[0]) else math.inf

    def _judge(self, exact: bool) -> Verdict:
        model, program = self.model, self.model.program
        start, optimum = numbers.doubles(self.point.unknowns), polish(self.sizes)
        optimum = optimum and steadied(optimum, model.proof.is_geometric)
        verdict = self._compare(optimum, exact) if optimum else None
        if verdict is None:
            found = search(program, model.proof.is_geometric, start, self.tolerance)
            optimum = found.optimum
            verdict = self._compare(optimum, exact) if optimum else self._refute(found)
        obstacle = model.obstacle(optimum) if optimum else model.proof.obstacle
        if obstacle and (not verdict or verdict.outcome == "passed" or verdict.check == "exact"):
            if refuted := next(filter(None, map(self._refute, rivals(model, start))), None):
                return refuted
            if verdict and verdict.outcome == "passed" and not model.assume_convex:
                message = f"it is a local optimum, but {not_convex(obstacle)}"
                verdict = replace(verdict, outcome="inconclusive", message=message)
        if not verdict:
            cause = f", and {not_convex(obstacle)}" if obstacle and not model.assume_convex else ""
            return Verdict("inconclusive", "optimal", f"no better point was found, but {NO_OPTIMUM}{cause}")
        return replace(verdict, binding=binding(model, optimum.point)) if optimum else verdict

    def _compare(self, optimum: Optimum, exact: bool) -> Verdict | None:
        """Judge against a KKT point. Return None if the answer is truly better, as it can be if that is only local."""
        model, tolerance, best = self.model, self.tolerance, optimum.point
        if model.graph.lifted:
            best = model.program.at(best.unknowns, tight=True, limits=True)
        share, errors = 0.0, self._errors(best, borrow=True)
        # An optimum at 0 has no scale, so the trace of rounding in the one that was found would count as a distance.
        is_cleaner = -ROUNDING * self.sizes.terms[0] <= self._loss(best) < 0 and not self.sizes.own.any()
        if is_cleaner and is_feasible(self.sizes):
            return Verdict("passed", "optimal", "it is optimal")
        if not self.is_at(best):
            loss, scale = self._loss(best), loss_scale(best)
            allowed = tolerance * scale + rounding_of_value(optimum) + optimum.gap
            if loss > allowed:
                return self._beaten(best, loss / scale if scale else math.inf, optimum)
            if loss < -allowed:
                return self._too_good(optimum, best)
            share, error = min(max(loss / scale, 0), tolerance) if scale else 0.0, float(errors.max())
            flat = ROUNDING * np.fmin(scale, self._tilt(optimum)) + GAP * scale + 2 * optimum.gap
            is_as_good = optimum.gap and abs(loss) <= flat  # Newton's method would have found the nearest optimum.
            if error > tolerance and (is_as_good or (exact and self._has_optimum_near(best, flat))):
                return Verdict("passed", "optimal", "it is one of several optima", share)
        digits = max(float(-np.log10(max(errors.max(), 1e-16))), 0)
        if not exact or errors.max() <= tolerance:
            return Verdict("passed", "optimal", "it is optimal", share, digits=digits)
        place = int(errors.argmax())
        ours, theirs = told_apart(self.point.unknowns[place], best.unknowns[place])
        return Verdict(
            "failed",
            "exact",
            f"its objective is optimal, but {unknown_name(model, place)} is {ours} where the optimum has {theirs}",
            float(errors.max()),
            better=model.values(best),
            condition=failing_condition(model, self.sizes, optimum),
            digits=digits,
        )

    def _tilt(self, optimum: Optimum) -> float:
        """Return the size of the changes that cancel between the answer and an equally good optimum."""
        slopes = optimum.point.gradient_terms(np.abs(optimum.multipliers))
        return float(slopes @ np.abs(numbers.doubles(self.point.unknowns - optimum.point.unknowns)))

    def _has_optimum_near(self, best: Point, allowed: float) -> bool:
        """Return whether some point within the tolerance of the answer, in every entry, is as good as the best."""
        graph, radii = self.model.graph.copy(), self.tolerance * self._measures(self.sizes, borrow=True)
        box = zip(self.model.program.unknowns.tolist(), self.point.unknowns, radii.tolist(), self._given, strict=True)
        sides = [(Form.entry(k) - x) * sign + radius for k, x, radius, given in box if given for sign in (1, -1)]
        graph.blocks.append(Block(">=", sides, "bound"))
        near = search(Program(graph), self.model.proof.is_geometric, numbers.doubles(self.point.unknowns)).optimum
        return near is not None and float(near.point.values[0] - best.values[0]) <= allowed + 2 * near.gap

    def _beaten(self, other: Point, share: float, optimum: Optimum | None, cause: str = "") -> Verdict:
        model = self.model
        ours, theirs = told_apart(model.objective(self.point), model.objective(other))
        obstacle = model.obstacle(optimum) if optimum else model.proof.obstacle
        rival = "the optimum is" if optimum and not obstacle else "a feasible point has"
        notes = [f"its objective is {ours}, but {rival} {theirs}", cause]
        if obstacle and not model.assume_convex:
            notes.append(f"the model is not convex as far as can be shown, because of {obstacle}")
        message, condition = "; ".join(filter(None, notes)), failing_condition(model, self.sizes, optimum)
        return Verdict("failed", "optimal", message, share, better=model.values(other), condition=condition)

    def _refute(self, found: Found) -> Verdict | None:
        """Return a failure if some point of a search is feasible and clearly better."""
        points = [found.optimum.point] if found.optimum else found.feasible_points(self.model.program)
        is_unbounded = found.status == "unbounded"
        points.sort(key=lambda point: point.values[0], reverse=is_unbounded)
        for other in points if is_unbounded else points[:1]:
            scale = max(loss_scale(other), loss_scale(self.point) if self.point.is_finite else 0)
            if self._loss(other) > self.tolerance * scale and not self.is_at(other):
                share = self._loss(other) / scale if scale else math.inf
                return self._beaten(other, share, None, UNBOUNDED * is_unbounded)
        return None

    def _too_good(self, optimum: Optimum, best: Point) -> Verdict | None:
        """An answer that beats the optimum owes that to a constraint which it breaks, if only a little."""
        gains = -np.where(np.isnan(optimum.multipliers), 1 / self.sizes.rows, optimum.multipliers) * self.point.rough
        pairs = zip(self.model.program.spans, self.model.graph.blocks, strict=True)
        totals = [(gains[span].sum(), span, block) for span, block in pairs if block.origin != "lift"]
        if is_feasible(self.sizes) or not totals:
            return None
        _, span, block = max(totals, key=lambda found: found[0])
        ours, theirs = told_apart(self.model.objective(self.point), self.model.objective(best))
        message = describe_breach(block, int(gains[span].argmax()), self.point)
        share = -self._loss(best) / (loss_scale(best) or -self._loss(best))
        return _broken(Breach(f"{message}, and so its objective is {ours} where the optimum is {theirs}", share))
