"""The verdict on a claim that a model is convex: it passes by the rules, and fails by a chord."""

from dataclasses import replace

import numpy as np

from ..certificates.witness import Witness
from ..model.functions.base import CONVEX
from ..model.intervals import Array
from ..model.printing import describe
from ..model.sizes import Sizes
from ..model.tolerances import CLOSE, TOLERANCE
from ..rules.curvature import Curvature
from ..rules.level_sets import LevelRules
from ..rules.ranges import Ranges
from ..search import sampling
from .breaches import broken_constraint, told_apart
from .inquiry import Inquiry
from .model import Model, in_balls, value_of
from .solving import optimise
from .verdict import Variables, Verdict

_POINTS, _CHORDS, _CHECKED = 200, 4000, 10


def _obstacle(model: Model) -> str | None:
    """Name what the rules cannot show to be convex. A constraint may be rewritten, since only its set counts."""
    graph = model.graph
    if graph.whole:
        return "its integer variables"
    rules = LevelRules(graph)
    curvature = Curvature(rules.graph, rules.ranges)
    without_domains = Ranges(replace(graph, blocks=[block for block in graph.blocks if block.origin != "domain"]))
    for block in graph.blocks:
        for form in block.forms:
            is_implied = (
                block.origin in ("domain", "implied") and block.kind == ">=" and without_domains.is_nonnegative(form)
            )
            if is_implied or curvature.is_convex_set(replace(block, forms=[form])):
                continue
            forms = rules.rewritten(form) + (rules.rewritten(-form) if block.kind == "==" else [])
            if block.kind == "psd" or not curvature.is_convex_set(replace(block, kind=">=", forms=forms)):
                return f"{describe(curvature.culprit(form))} in {block.name or 'a domain'}"
    objectives = (-graph.objective, rules.with_paired_logarithms(rules.with_split_logarithms(-graph.objective)))
    if not any(curvature.of(-objective) & CONVEX for objective in objectives):
        return f"{describe(curvature.culprit(-graph.objective))} in the objective"
    return None


def _drawn(model: Model, count: int, seed: int) -> tuple[Inquiry, Array]:
    """Return entries, of shape (entries, points), that look feasible. The witnesses of the search come first."""
    inquiry, random = optimise(model, TOLERANCE, may_branch=False), np.random.default_rng(seed)
    if not inquiry.evidence.witnesses:
        return inquiry, np.zeros((model.program.width, 0))
    sampling.seeds(inquiry.evidence, random)
    return inquiry, sampling.walk(inquiry.evidence, count, random)


@in_balls
def feasible_points(model: Model, count: int, seed: int) -> list[Variables]:
    """Return up to this many checked points: local optima, points inside, and points on the edge."""
    inquiry, points = _drawn(model, count, seed)
    known = len(inquiry.evidence.witnesses)
    for entries in points.T[known:count]:
        inquiry.evidence.offer(entries)
    return [model.values(witness.sizes.entries) for witness in inquiry.evidence.witnesses[:count]]


def _by_chord(inquiry: Inquiry, first: Witness, second: Witness) -> Verdict | None:
    model = inquiry.model
    middle = model.program.enclose((first.point.entries + second.point.entries) / 2)
    sizes, value = Sizes.of(model.program, middle), value_of(middle)
    chord = (model.values(first.sizes.entries), model.values(sizes.entries), model.values(second.sizes.entries))
    if fractions := [k for k in model.graph.whole if not middle.entries[k].is_integer()]:
        found = f"{model.name_of(fractions[0])} is {float(middle.entries[fractions[0]]):g}, which is not whole"
        return Verdict("failed", "convex", f"both ends are feasible, but at their midpoint {found}", 0.5, chord=chord)
    if (breach := broken_constraint(model, middle, sizes, TOLERANCE)) and breach.is_sure:
        message = f"both ends are feasible, but their midpoint {breach.message.removeprefix('it ')}"
        return Verdict("failed", "convex", message, breach.share, chord=chord)
    mean = (first.value + second.value) / 2
    allowance = max(inquiry.allowance(end, CLOSE * TOLERANCE) for end in (first, second))
    if breach or not value - mean > allowance.loss:
        return None
    ours, theirs = told_apart(model.objective(value), model.objective(mean))
    ends = " and ".join(f"{float(model.objective(end.value)):.6g}" for end in (first, second))
    side, shape = ("above", "convex") if model.sign > 0 else ("below", "concave")
    found = f"it is {ends} at the ends, and at their midpoint {ours}, {side} their mean {theirs}"
    message = f"the objective is not {shape}: {found}"
    return Verdict("failed", "convex", message, float(value - mean) / max(allowance.size, allowance.loss), chord=chord)


@in_balls
def check_convex(model: Model) -> Verdict:
    """Judge the claim that the feasible set is convex, and the objective convex on it, or concave if maximised."""
    if (cause := _obstacle(model)) is None:
        return Verdict("passed", "convex", "it follows the rules of convexity", proof="the rules of convexity")
    inquiry, points = _drawn(model, _POINTS, 0)
    if inquiry.is_empty:
        return Verdict("passed", "convex", "no point is feasible", proof=inquiry.proof)
    if points.shape[1]:
        pairs = np.random.default_rng(0).integers(points.shape[1], size=(2, _CHORDS))
        values, middles = sampling.violations(model.program, points)[0], points[:, pairs].mean(axis=1)
        at_middles, lack = sampling.violations(model.program, middles)
        excess = (at_middles - values[pairs].mean(axis=0)) / (np.ptp(values[np.isfinite(values)]) or 1)
        is_fractional = (middles[model.program.is_whole] % 1 != 0).any(axis=0)
        scores = np.fmax(np.fmax(excess, np.minimum(lack, 1)), np.where(is_fractional, 1, -1))
        for ends in pairs.T[np.argsort(-scores)[:_CHECKED]]:
            first, second = (inquiry.evidence.offer(points[:, end]) for end in ends)
            if first and second and (verdict := _by_chord(inquiry, first, second)):
                return verdict
    return Verdict("inconclusive", "convex", f"no chord refutes it, but the rules cannot show it, because of {cause}")
