"""A ``Claim`` for the optimum or the optimal value, in the inputs or in the multipliers too."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spt_cvx.claims.answers import VALUE, advice_on, read_value, read_variables
from spt_cvx.claims.calls import call_formula, keywords_of
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.kinds.instance import Instance, ask
from spt_cvx.claims.kinds.models import Findings, ModelProblem, check_names_differ
from spt_cvx.claims.problem import Stated, check_keywords, name_of
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Malformed, Variables, checks_around

CHECKS = checks_around({"constraints": "meets every constraint of the model"})


class ClaimPresentation(Presentation):
    checks, subject = CHECKS | {"exact": "the variables agree with an optimum"}, "its Claim"


PRESENTATIONS["claim"] = ClaimPresentation()


class AnswerProblem(ModelProblem[Stated]):
    """A claim that ends in an answer to the model: some of its variables, or its optimal value."""

    @property
    def gives_value(self) -> bool:
        return getattr(self.claim, "gives", None) == VALUE

    @property
    def checks(self) -> Mapping[str, str]:
        left_out = {"constraints", "exact"} if self.gives_value else set() if self.exact else {"exact"}
        return {name: meaning for name, meaning in super().checks.items() if name not in left_out}

    def _read(self, instance: Instance, returned: object) -> Variables:
        if self.gives_value:
            return read_value(returned)
        try:
            return read_variables(returned, instance.model.variables)
        except Malformed as error:
            raise Malformed(f"{error}{advice_on(returned, instance.model.variables)}") from None

    def _judge(self, instance: Instance, answer: Variables) -> Findings:
        if self.gives_value:
            verdict, completed = ask("check_value", instance.model, float(answer[VALUE]), self.tolerance), []
        else:
            verdict = ask("check_point", instance.model, answer, self.tolerance, self.exact)
            completed = [name for name in instance.model.variables if name not in answer]
            completed += [f"entries of {name}" for name, value in answer.items() if np.ma.is_masked(value)]
        costly = bool(completed) or self.gives_value or not self.quick
        finding = self._finding(instance, verdict)._replace(completed=tuple(completed), costly=costly)
        if finding.outcome == "passed":
            finding = finding._replace(binding=finding.binding or self._binding(instance))
            if all(np.ma.is_masked(value) and not np.ma.count(value) for value in answer.values()):
                finding = finding._replace(untested="every entry was left open", proof=None)
        return self._in_turn(verdict.check, finding)

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        variables = super().optimum(example, near)
        if variables is None or not self.gives_value:
            return variables
        return {VALUE: np.array(self._instance(example).solution_near(near).value)}


class ClaimProblem(AnswerProblem[Claim]):
    kind = "claim"
    _multipliers: Mapping[str, Any] = {}  # Of the example that was last prepared.

    @property
    def description(self) -> str:
        return name_of(self.claim.closed_form)

    @property
    def proves(self) -> str:
        if self.gives_value:
            return f"the value is the global optimum, to a relative {self.tolerance:g}"
        return f"the answer is feasible and no feasible point does better, to a relative {self.tolerance:g}"

    @property
    def quick(self) -> bool:
        return not self.claim.multipliers

    def _settle(self, instance: Instance) -> Findings | None:
        labels, formula = self.claim.multipliers or {}, self.claim.closed_form
        check_names_differ(instance.example, multiplier=labels)
        check_keywords("the formula", formula, [*instance.example, *labels])
        takes = keywords_of(formula)
        if unused := [keyword for keyword in labels if keyword not in takes.names and not takes.takes_others]:
            raise ValueError(f"multipliers names {unused[0]}, but the formula does not take it; add that argument")
        if settled := self._without_optimum(instance, labels):
            return settled
        self._multipliers = instance.multipliers(labels)
        return None

    def call(self, example: Any) -> object:
        if not self.quick:
            example = example | {keyword: value.copy() for keyword, value in self._multipliers.items()}
        return call_formula(self.claim.closed_form, example)
