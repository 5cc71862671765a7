"""A ``Claim`` that a model is feasible just when a condition is true."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from spt_cvx.claims.answers import read_truth
from spt_cvx.claims.calls import call_formula
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.kinds.instance import Fault, Instance, ask
from spt_cvx.claims.kinds.models import Findings, ModelProblem
from spt_cvx.claims.problem import name_of
from spt_cvx.engine.patterns import NO_SOLUTION, Binding
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Variables, checks_of_call
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.support.errors import InfeasibleError

_FEASIBLE = "feasible"
_HAS_SOLUTION = Binding(())  # Beside NO_SOLUTION, it leads the search for boundaries to the edge of feasibility.


class ConditionPresentation(Presentation):
    checks = checks_of_call("gives True or False") | {"condition": "is true just when the model is feasible"}
    subject, sides, compares_sides = 'its Claim with gives="feasible"', ("condition", "model"), False


PRESENTATIONS["condition"] = ConditionPresentation()


class ConditionProblem(ModelProblem[Claim]):
    kind, main_check = "condition", "condition"

    @property
    def description(self) -> str:
        return name_of(self.claim.closed_form)

    @property
    def proves(self) -> str:
        return "the model has a feasible point if the condition is true, and has none if it is false"

    @property
    def quick(self) -> bool:
        return True

    def call(self, example: Any) -> object:
        try:
            return call_formula(self.claim.closed_form, example)
        except InfeasibleError:
            return False

    def _read(self, instance: Instance, returned: object) -> Variables:
        return {_FEASIBLE: np.array(float(read_truth(returned)))}

    def _judge(self, instance: Instance, answer: Variables) -> Findings:
        says = bool(answer[_FEASIBLE])
        verdict = ask("check_feasible" if says else "check_infeasible", instance.model)
        finding, witness = self._finding(instance, verdict), verdict.better or verdict.point
        if finding.outcome != "inconclusive":
            finding = finding._replace(binding=_HAS_SOLUTION if says == (finding.outcome == "passed") else NO_SOLUTION)
        if finding.outcome != "passed":
            message = f"the condition is {str(says).lower()}, but {finding.message}"
            points = {"a feasible point": witness} if witness and not says else None
            finding = finding._replace(message=message, points=points, better=None)
        return {"condition": finding}

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        with suppress(Fault):
            outcome = ask("check_feasible", self._instance(example).model).outcome
            return None if outcome == "inconclusive" else {_FEASIBLE: np.array(float(outcome == "passed"))}
        return None

    def binding(self, example: Any) -> None:
        return None

    def explained(self, report: Report, tally: Tally) -> Report:
        patterns = {
            "(there is a solution)" if name == str(_HAS_SOLUTION.pattern) else name: counts
            for name, counts in report.patterns.items()
        }
        warnings = report.warnings
        if report.seed is not None and all(pattern.solvable for pattern, _ in tally.patterns) and report.totals.passed:
            warnings += ("every example had a solution, so the condition is untested where there is none",)
        return super().explained(replace(report, patterns=patterns, warnings=warnings), tally)
