"""A claim that a model is ``Convex``."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from spt_cvx.claims.kinds.instance import Instance, ask
from spt_cvx.claims.kinds.models import Findings, ModelProblem
from spt_cvx.claims.problem import name_of
from spt_cvx.claims.steps import Convex
from spt_cvx.engine.hints.diagnosis import Hint
from spt_cvx.engine.patterns import Binding
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Finding, Variables
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.engine.views.sketch import POINTS, Curve, Sketch

_TITLES = ("one end", "midpoint", "other end")
_SHARES = np.linspace(0, 1, POINTS)
_ENOUGH_FOR_A_HINT = 6  # Examples on each side of it.


class ConvexPresentation(Presentation):
    checks = {"convex": "the feasible set is convex, and so is the objective (concave, if maximised)"}  # noqa: RUF012
    subject, compares_sides = "its Convex", False


PRESENTATIONS["convexity"] = ConvexPresentation()


class ConvexProblem(ModelProblem[Convex]):
    kind, main_check = "convexity", "convex"

    @property
    def description(self) -> str:
        return f"{name_of(self.claim.model, 'the model')} is convex"

    @property
    def proves(self) -> str:
        return "the model is convex in its variables"

    def _settle(self, instance: Instance) -> Findings:
        verdict = ask("check_convex", instance.model)
        finding = Finding(verdict.outcome, verdict.message, verdict.amount, binding=Binding(()), costly=True)
        if verdict.outcome == "passed":
            finding = finding._replace(proof=verdict.proof)
        elif verdict.outcome == "failed":
            finding = finding._replace(points=dict(zip(_TITLES, verdict.chord, strict=True)) if verdict.chord else None)
        else:
            finding = finding._replace(bars_pass="the model was not shown to be convex on every example")
        return {"convex": finding}

    def optimum(self, example: Any, near: Variables | None) -> None:
        return None

    def hints(self, tally: Tally, seed: int, timeout: float | None) -> list[Hint]:
        """Convexity often holds for one user and is lost with a second."""
        failing = {size for size, outcome in tally.sizes if outcome != "passed"}
        sound = {size: count for (size, _), count in sorted(tally.sizes.items()) if size not in failing}
        if sum(sound.values()) < _ENOUGH_FOR_A_HINT:
            return []
        return [Hint(f"it was proved convex in all {sum(sound.values())} examples with {' or '.join(sound)}")]

    def explained(self, report: Report, tally: Tally) -> Report:
        return super().explained(replace(report, patterns={}), tally)

    def sketch(self, example: Any, along: str | None) -> Sketch:
        """Draw the constraint that the chord leaves, or else the objective beside its chord."""
        model = self._instance(example).model
        if along is not None:
            raise ValueError("a Convex is drawn along its chord, so leave out along=")
        if not (chord := ask("check_convex", model).chord):
            raise ValueError("there is nothing to plot: no chord refutes this claim")
        points = [
            {name: (1 - share) * end + share * chord[2][name] for name, end in chord[0].items()} for share in _SHARES
        ]
        across = "share of the way from one end to the other"
        for place, constraint in enumerate(model.problem.constraints):
            breach = np.array([_breach(model, constraint, point) for point in points])
            if breach[POINTS // 2] > 2 * max(breach[0], breach[-1]) + self.tolerance * _size(constraint):
                name = getattr(constraint, "label", None) or f"constraints[{place}]"
                curves = [
                    Curve(f"breach of {name}", _SHARES, breach),
                    Curve("the ends", _SHARES[[0, -1]], breach[[0, -1]], "o"),
                ]
                return Sketch(
                    "The chord leaves the feasible set",
                    across,
                    name,
                    curves,
                    _SHARES,
                    breach > breach[[0, -1]].max(),
                    scales=False,
                )
        values = np.array([model.objective_at(point) for point in points])
        line = (1 - _SHARES) * values[0] + _SHARES * values[-1]
        curves = [Curve("objective", _SHARES, values), Curve("chord", _SHARES, line, "--", 1)]
        return Sketch(
            "The objective beside its chord",
            across,
            "objective",
            curves,
            _SHARES,
            model.sign * (values - line) > 0,
            scales=False,
        )


def _breach(model: Any, constraint: Any, point: Variables) -> float:
    for name, variable in model.variables.items():
        variable.save_value(np.asarray(point[name]))
    with suppress(ValueError, ArithmeticError):
        return float(np.max(constraint.violation()))
    return np.nan


def _size(constraint: Any) -> float:
    return max(float(np.max(np.abs(side.value))) for side in constraint.args)
