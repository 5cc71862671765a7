"""A claim that a rewritten model is ``Equivalent`` to the model.

The rewritten model is solved, and its optimum, mapped back, is judged as any closed form's answer is.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spt_cvx.claims.answers import VALUE, read_variables
from spt_cvx.claims.calls import call_formula
from spt_cvx.claims.kinds.closed_form import AnswerProblem, ClaimPresentation
from spt_cvx.claims.kinds.instance import Instance, ask, judge
from spt_cvx.claims.kinds.models import SHORT_SEARCH, Findings, check_names_differ
from spt_cvx.claims.problem import check_keywords, name_of
from spt_cvx.claims.steps import Equivalent
from spt_cvx.engine.checking import CannotRun, crash, finite
from spt_cvx.engine.patterns import NO_SOLUTION, Binding
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import PASSED, Finding, Malformed, Variables
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.engine.views.display import told_apart

_POINTS_MAPPED = 8  # Feasible points of each example that go through `forward`.
_BY_FORWARD = "forward"


class EquivalentPresentation(Presentation):
    checks = {  # noqa: RUF012
        **ClaimPresentation.checks,
        "no_crash": "the maps return",
        "constraints": "the rewritten optimum, mapped back, is feasible",
        "optimal": "no feasible point of the model does better",
        "infeasibility": "the model is infeasible if the rewritten one is",
        "forward": "takes feasible points to feasible points that are no worse",
    }
    subject, sides = "its Equivalent", ("rewritten", "optimum")


PRESENTATIONS["equivalence"] = EquivalentPresentation()


class _Refuted(Exception):
    """A map failed on a sampled point. ``args`` holds the finding."""


class EquivalentProblem(AnswerProblem[Equivalent]):
    kind = "equivalence"
    _other: Instance | None = None

    @property
    def description(self) -> str:
        rewritten, model = name_of(self.claim.rewritten, "the rewritten model"), name_of(self.claim.model, "the model")
        return f"{rewritten} is equivalent to {model}"

    @property
    def proves(self) -> str:
        what = "the two optimal values agree" if self.gives_value else "the rewritten optimum solves the model"
        return f"{what} to a relative {self.tolerance:g}, or neither model has an optimum"

    @property
    def checks(self) -> Mapping[str, str]:
        return {name: meaning for name, meaning in super().checks.items() if name != "forward" or self.claim.forward}

    def explained(self, report: Report, tally: Tally) -> Report:
        proofs = tally.proofs.copy()
        sampled = proofs.pop(_BY_FORWARD, 0)
        report = super().explained(report, replace(tally, proofs=proofs))
        if not sampled:
            return report
        weaker = (
            f"Sampled, not proved, for {sampled:,} that passed: the model has no global proof, so `forward` stood in "
            f"for one, on up to {_POINTS_MAPPED} feasible points of each."
        )
        return replace(report, proved=f"{report.proved} {weaker}".strip(), sampled=True)

    def _effort(self, field: str, size: int) -> int:
        """Where ``forward`` can stand in for a proof, the search for one is short."""
        if field == "model" and self.claim.forward and self.effort is None:
            return math.ceil(SHORT_SEARCH * judge().DEFAULT_EFFORT)
        return super()._effort(field, size)

    def _consulted(self, instance: Instance) -> Instance:
        if self._other is None or self._other.example is not instance.example:
            try:
                self._other = self._built("rewritten", instance.example)
            except ValueError as error:
                raise ValueError(f"in the rewritten model: {error}") from error
        return self._other

    def _settle(self, instance: Instance) -> Findings | None:
        other = self._consulted(instance)
        self._check_maps(instance, other)
        status = other.solution.status
        if status == "optimal":
            return None
        if status == "unknown":
            doubt = Finding("inconclusive", f"the rewritten model was not solved: {other.solution.message}")
            return {"optimal": self._doubted(other, doubt)}
        if status == "infeasible":
            finding = self._infeasible(instance)
        elif (solution := instance.solution).status == "unknown":
            finding = self._doubted(instance, Finding("inconclusive", solution.message))
        elif solution.status == status:
            finding = Finding("passed", proof="")
        else:
            finding = Finding("failed", f"the model is {solution.status.replace('optimal', 'not')}", math.inf)
        if finding.outcome == "inconclusive" and status == "infeasible" and self.claim.forward:
            finding = Finding("passed", untested="no feasible point was found", binding=NO_SOLUTION)
        elif finding.outcome != "passed":
            finding = finding._replace(message=f"the rewritten model is {status}, but {finding.message}")
        return {"infeasibility" if status == "infeasible" else "optimal": finding}

    def _check_maps(self, instance: Instance, other: Instance) -> None:
        for field, source in (("back", other), ("forward", instance)):
            if field in self.claim.functions:
                check_names_differ(instance.example, variable=source.model.variables)
                check_keywords(field, self.claim.functions[field], [*instance.example, *source.model.variables])
        if self.claim.back or self.gives_value:
            return
        ours, theirs = instance.model.variables, other.model.variables
        if not (shared := [name for name in ours if name in theirs]):
            raise ValueError(
                f"the model has the variables {', '.join(ours)} and the rewritten one has {', '.join(theirs)}; "
                'give back= to map the second to the first, or gives="value"'
            )
        if unlike := [name for name in shared if ours[name].shape != theirs[name].shape]:
            raise ValueError(f"{unlike[0]} has another shape in the rewritten model; give back= to map it")

    def call(self, example: Any) -> object:
        assert self._other
        solution = self._other.solution
        return solution.value if self.gives_value else self._mapped("back", example, solution.variables)

    def _mapped(self, field: str, example: Any, point: Variables) -> object:
        assert self._last
        if field not in self.claim.functions:
            return {name: value for name, value in point.items() if name in self._last.model.variables}
        values = {name: np.array(value)[()] for name, value in point.items()}
        return call_formula(self.claim.functions[field], example | values)

    def binding(self, example: Any) -> None:
        return None

    def _binding(self, instance: Instance) -> Binding | None:
        """The rewritten model is the one that is always solved, so its constraints make the patterns."""
        return super()._binding(self._consulted(instance))

    def _finding(self, instance: Instance, verdict: Any) -> Finding:
        return super()._finding(instance, verdict)._replace(binding=self._binding(instance))

    def _judge(self, instance: Instance, answer: Variables) -> Findings:
        findings = super()._judge(instance, answer)
        check, finding = findings.popitem()
        if finding.outcome == "failed":
            source = "optimal value" if self.gives_value else "optimum, mapped back,"
            message = f"the rewritten model's {source} does not solve the model: {finding.message}"
            return findings | {check: finding._replace(message=message)}
        if not self.claim.forward:
            return findings | {check: finding}
        try:
            is_borne_out = self._sample_forward(instance, answer)
        except _Refuted as refuted:
            return findings | {"forward": refuted.args[0]}
        if finding.outcome == "inconclusive" and check == "optimal" and is_borne_out:
            self._unproved_sizes = ()  # The run may still pass.
            finding = Finding("passed", proof=_BY_FORWARD, binding=self._binding(instance), costly=True)
        return findings | {"forward": PASSED, check: finding}

    def _sample_forward(self, instance: Instance, answer: Variables) -> bool:
        """Raise ``_Refuted`` if a feasible point refutes the claim. Return whether the points are evidence for it."""
        model, other = instance.model, self._consulted(instance)
        points = ask("feasible_points", model, _POINTS_MAPPED, 0)
        values = [model.objective_at(point) for point in points]
        if self.gives_value:
            best = float(answer[VALUE])
            if self.claim.back:
                values.append(self._objective("back", other.solution.variables, instance)[0])
        elif (whole := self._completed(instance, answer)).outcome == "failed" or not whole.point:
            return False
        else:
            best = model.objective_at(whole.point)
        allowed = instance.allowed_loss or self.tolerance * abs(best)
        for point, before in zip(points, values, strict=False):
            after, image = self._objective("forward", point, other)
            shown, rival = {"feasible point": point, "after forward": image}, "its image under forward"
            if not self.gives_value:
                after, shown["mapped back"] = self._objective("back", image, instance, shown)
                rival += ", mapped back,"
            for name, value in ((rival, after), ("the rewritten optimum", best)):
                if (loss := model.sign * (value - before)) > allowed + self.tolerance * abs(before - best):
                    ours, theirs = told_apart(before, value)
                    message = f"a feasible point of the model has the objective {ours}, but {name} has {theirs}"
                    raise _Refuted(Finding("failed", message, loss / max(abs(before), abs(value)), points=shown))
        is_attained = not self.gives_value or any(abs(value - best) <= allowed for value in values)
        return bool(points) and is_attained

    def _objective(
        self, field: str, point: Variables, target: Instance, shown: dict[str, Variables] | None = None
    ) -> tuple[float, Variables]:
        """Map a point, and return its objective in the target with all its variables there. Raise ``_Refuted``."""
        shown = shown or {"feasible point": point}
        try:
            image = read_variables(self._mapped(field, target.example, point), target.model.variables)
        except Malformed as error:
            raise _Refuted(Finding("failed", f"{field} does not fit: {error}", math.inf, points=shown)) from None
        except (CannotRun, TimeoutError):
            raise
        except Exception as error:
            finding = crash(f"{field} raised {type(error).__name__}: {error}", error)
            raise _Refuted(finding._replace(points=shown)) from None
        verdict = finite(image)
        if verdict.outcome == "passed":
            verdict = self._completed(target, image)
        if verdict.outcome == "failed":
            where = "the rewritten model" if field == "forward" else "the model"
            message = f"{field} takes a feasible point to one that {where} does not allow: {verdict.message}"
            raise _Refuted(Finding("failed", message, verdict.amount, points=shown | {f"after {field}": image}))
        whole = getattr(verdict, "point", None) or image
        return target.model.objective_at(whole) if set(whole) == set(target.model.variables) else math.nan, whole

    def _completed(self, target: Instance, point: Variables) -> Any:
        """Return the verdict on a point's feasibility. Whatever the point leaves out is chosen in the best way."""
        verdict = ask("check_constraints", target.model, point, self.tolerance)
        if verdict.outcome == "failed" or set(point) == set(target.model.variables):
            return verdict
        return replace(verdict, point=ask("check_point", target.model, point, self.tolerance).point or verdict.point)
