"""A ``Property`` of a model's optimum."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spt_cvx.claims.answers import read_truth
from spt_cvx.claims.calls import call_formula
from spt_cvx.claims.kinds.instance import Instance, ask
from spt_cvx.claims.kinds.models import Findings, ModelProblem, check_names_differ
from spt_cvx.claims.problem import check_keywords, name_of
from spt_cvx.claims.steps import Property
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import Finding, Malformed, Variables, checks_of_call
from spt_cvx.support.errors import InfeasibleError

_WITH_IT = "best with the property"
_SEVERAL_OPTIMA = "A bool is tested at this one optimum, and with no tolerance; return constraints to test them all"


class PropertyPresentation(Presentation):
    checks = checks_of_call("gives constraints or a bool") | {"property": "some optimum has the property"}
    subject, sides, compares_sides = "its Property", (_WITH_IT, "optimum"), False


PRESENTATIONS["property"] = PropertyPresentation()


class PropertyProblem(ModelProblem[Property]):
    kind, main_check = "property", "property"
    _keywords: Mapping[str, Any] = {}  # The variables and multipliers of the example that was last prepared.
    _stated: tuple[list[Any], list[bool]] = ([], [])  # The constraints and the bools that were last read.

    @property
    def description(self) -> str:
        return f"{name_of(self.claim.holds, 'a property')} of {name_of(self.claim.model, 'the model')}"

    @property
    def proves(self) -> str:
        return f"a global optimum has the property, to a relative {self.tolerance:g}"

    def _settle(self, instance: Instance) -> Findings | None:
        labels, variables = self.claim.multipliers or {}, instance.model.variables
        check_names_differ(instance.example, variable=variables, multiplier=labels)
        check_keywords("holds", self.claim.holds, [*instance.example, *variables, *labels])
        if settled := self._without_optimum(instance, labels):
            return settled
        for name, variable in variables.items():
            variable.save_value(np.array(instance.solution.variables[name]))  # Its setter would round it.
        self._keywords = variables | instance.multipliers(labels)
        return None

    def call(self, example: Any) -> object:
        try:
            return call_formula(self.claim.holds, {**self._keywords, **example})
        except InfeasibleError:  # The property says nothing of this example.
            return []

    def _read(self, instance: Instance, returned: object) -> Variables:
        from cvxpy.constraints.constraint import Constraint

        parts = list(_flattened(returned))
        constraints = [part for part in parts if isinstance(part, Constraint)]
        try:
            truths = [read_truth(part) for part in parts if not isinstance(part, Constraint)]
        except Malformed as error:
            raise Malformed(f"{error}, or CVXPY constraints such as [x[0] <= x[1]]") from None
        known = {variable.id for variable in instance.model.variables.values()}
        if any(variable.id not in known for constraint in constraints for variable in constraint.variables()):
            raise ValueError("holds made a variable of its own; take the model's variables as arguments, by name")
        self._stated = constraints, truths
        return {}

    def _judge(self, instance: Instance, answer: Variables) -> Findings:
        (constraints, truths), optimum = self._stated, instance.solution.variables
        if not all(truths):
            labels = self.claim.multipliers or {}
            message = f"the property is false at the optimum. {_SEVERAL_OPTIMA}"
            finding = Finding("failed", message, math.inf, points={"optimum": optimum | instance.multipliers(labels)})
        elif constraints:
            verdict = ask("check_property", instance.model, constraints, self.tolerance, refusals=(ValueError,))
            finding = self._finding(instance, verdict)
            if finding.outcome == "failed":
                closest = {_WITH_IT: verdict.point} if verdict.point else {}
                finding = finding._replace(condition="", points=closest | {"optimum": verdict.better or optimum})
        elif truths:
            finding = Finding("passed", proof="its value at a proved optimum")
        else:
            finding = Finding("passed", untested="the property gave no constraint")
        instance.start = None
        return {"property": finding._replace(binding=self._binding(instance), costly=True)}


def _flattened(returned: Any) -> Iterator[Any]:
    if isinstance(returned, np.ndarray) and returned.ndim:
        returned = returned.ravel().tolist()
    if isinstance(returned, list | tuple):
        for part in returned:
            yield from _flattened(part)
    else:
        yield returned
