"""What the claims about a model share. Every verdict on them comes from the judge."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from spt_cvx.claims.kinds.instance import Fault, Instance, ask, judge
from spt_cvx.claims.problem import Stated, StatementProblem
from spt_cvx.engine.patterns import NO_SOLUTION, Binding
from spt_cvx.engine.problem import PASSED, Finding, Variables
from spt_cvx.engine.report import Report
from spt_cvx.engine.tally import Tally
from spt_cvx.engine.views.display import counted

if TYPE_CHECKING:
    from spt_cvx._oracle.general import Verdict

Findings = dict[str, Finding]

SHORT_SEARCH = 0.02  # As a share of the effort.
_LONG_SEARCHES = 2  # That may end without a proof, before those at their size are cut short.
_UNPROVED = "the model was not proved on every example"
_CAVEAT = re.compile(r"(up to the rounding of the data|among all points whose unbounded variables are below) ?(\S*)$")
_IN_TURN = ("constraints", "infeasibility", "optimal", "exact")  # The judge reaches each if those before it pass.


class ModelProblem(StatementProblem[Stated]):
    """A subclass says what to settle before the user's function is called, and how to judge what that returns."""

    main_check: ClassVar[str] = "optimal"
    _last: Instance | None = None
    _unproved_sizes: tuple[int, ...] = ()

    @property
    def proves(self) -> str:
        """What the pass of one example proves."""
        raise NotImplementedError

    def _settle(self, instance: Instance) -> Findings | None:
        """Solve for what the user's function needs. Return findings if that leaves nothing to call."""
        return None

    def _read(self, instance: Instance, returned: object) -> Variables:
        raise NotImplementedError

    def _judge(self, instance: Instance, answer: Variables) -> Findings:
        raise NotImplementedError

    def prepare(self, example: Any) -> Findings | None:
        return None if self.quick else self._guarded(example, self._settle)

    def read(self, example: Any, returned: object) -> Variables:
        with suppress(Fault):  # Judging meets it again, and reports it.
            return self._read(self._instance(example), returned)
        return {}

    def judge_answer(self, example: Any, answer: Variables) -> Findings:
        return self._guarded(example, lambda instance: self._judge(instance, answer)) or {}

    def judge_refusal(self, example: Any) -> Finding:
        (finding,) = (self._guarded(example, lambda one: {"infeasibility": self._infeasible(one)}) or {}).values()
        return finding

    def is_for_the_solver(self, example: Any) -> bool:
        """Whether CVXPY accepts the example's model. That takes no verdict, which may be a long search."""
        (finding,) = (self._guarded(example, lambda _: {self.main_check: PASSED}) or {}).values()
        return finding.opinion is None or finding.opinion[0] != "refused"

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        # It starts from the answer and never from what was judged before, so that a replay shows the same optimum.
        with suppress(Fault):  # No verdict rests on it: the report then lacks an optimum.
            solution = self._instance(example).solution_near(near)
            return solution.variables if solution.status == "optimal" else None
        return None

    def binding(self, example: Any) -> Binding | None:
        with suppress(Fault):
            return self._binding(self._instance(example))
        return None

    def explained(self, report: Report, tally: Tally) -> Report:
        if tally.barred == _UNPROVED and report.totals.inconclusive > _LONG_SEARCHES:
            cut = f"after {_LONG_SEARCHES} unproved examples, those as large got only {SHORT_SEARCH:.0%} of the effort"
            report = replace(report, warnings=(*report.warnings, cut))
        if not (count := tally.proofs.total()):
            return report
        examples = "the example that passed" if count == 1 else f"each of {count:,} examples that passed"
        proofs = [(proof, times) for proof, times in tally.proofs.most_common() if proof]
        grounds = ", ".join(proof if times == count else f"{proof} ({times:,})" for proof, times in proofs)
        by = f", by {grounds}" if grounds else ""
        return replace(report, proved=f"Proved for {examples}{by}: {self.proves}{_caveats(tally.caveats)}.")

    def _instance(self, example: Any) -> Instance:
        if self._last is None or self._last.example is not example:
            self._last = self._built("model", example)
        return self._last

    def _effort(self, field: str, size: int) -> int:
        """Once some examples of this size or less were not proved, the run cannot pass, and only looks for failures."""
        effort = self.effort or judge().DEFAULT_EFFORT
        is_hopeless = sum(smaller <= size for smaller in self._unproved_sizes) >= _LONG_SEARCHES
        return math.ceil(SHORT_SEARCH * effort) if is_hopeless else effort

    def _built(self, field: str, example: Any) -> Instance:
        assumed = getattr(self.claim, "assume_convex", False)
        return Instance(self.claim.functions[field], example, assumed, partial(self._effort, field), self.progress)

    def _consulted(self, instance: Instance) -> Instance:
        """Return the model that a conic solver is to solve too."""
        return instance

    def _guarded(self, example: Any, step: Callable[[Instance], Findings | None]) -> Findings | None:
        """A fault of ours on one example must not cost the failures that were found on others."""
        try:
            instance = self._instance(example)
            consulted = self._consulted(instance)
            consulted.consult(self.solver, self.tolerance)
            findings = step(instance)
        except Fault as fault:
            doubt = Finding("inconclusive", str(fault), bars_pass="the judge broke down on an example")
            return {self.main_check: doubt._replace(fault=str(fault))}
        if not findings:
            return None
        check, last = list(findings.items())[-1]
        return findings | {check: last._replace(size=self._size(instance), opinion=consulted.opinion)}

    def _size(self, instance: Instance) -> str:
        if lengths := self.lengths(instance.example):
            return ", ".join(f"{name} = {length}" for name, length in lengths.items())
        return counted(instance.size, "variable")

    def _binding(self, instance: Instance) -> Binding | None:
        solution = instance.solution_near(instance.start)
        if solution.binding is not None:
            return Binding.of(solution.binding)
        return NO_SOLUTION if solution.status == "infeasible" else None

    def _infeasible(self, instance: Instance) -> Finding:
        finding = self._finding(instance, ask("check_infeasible", instance.model))
        return finding._replace(binding=NO_SOLUTION) if finding.outcome == "passed" else finding

    def _finding(self, instance: Instance, verdict: "Verdict") -> Finding:
        instance.start, instance.allowed_loss = verdict.better or verdict.point, verdict.allowed_loss
        caveat = _CAVEAT.search(verdict.message)
        finding = Finding(
            verdict.outcome,
            verdict.message if verdict.outcome == "passed" else verdict.message + instance.caution,
            verdict.amount,
            better=verdict.better,
            condition=verdict.condition or "",
            binding=None if verdict.binding is None else Binding.of(verdict.binding),
            digits=verdict.digits,
            proof=verdict.proof if verdict.outcome == "passed" else None,
            caveat=caveat[0] if verdict.outcome == "passed" and caveat else "",
            gap=verdict.gap,
        )
        return self._doubted(instance, finding) if verdict.outcome == "inconclusive" else finding

    def _doubted(self, instance: Instance, finding: Finding) -> Finding:
        """A few doubts on a convex model are rounding. On any other, a better point may lie where no proof reached."""
        model = instance.model
        if finding.gap is None and (model.assume_convex or ask("check_convex", model).outcome == "passed"):
            return finding
        self._unproved_sizes = tuple(sorted((*self._unproved_sizes, instance.size))[:_LONG_SEARCHES])
        return finding._replace(bars_pass=_UNPROVED)

    def _in_turn(self, check: str, finding: Finding) -> Findings:
        """Return the finding of an answer, after the checks that it must have passed to get that far."""
        check = check if check in self.checks and finding.outcome != "passed" else "optimal"
        passed = _IN_TURN if finding.outcome == "passed" else _IN_TURN[: _IN_TURN.index(check)]
        return {one: PASSED for one in passed if one in self.checks and one != check} | {check: finding}

    def _without_optimum(self, instance: Instance, labels: Mapping[str, str]) -> Findings | None:
        """Settle an example that has no optimum, or no multipliers, for a claim that starts from them."""
        instance.places_of(labels)
        solution = instance.solution
        if solution.status == "unknown":
            doubt = Finding("inconclusive", f"the optimum was not proved: {solution.message}")
            return {self.main_check: self._doubted(instance, doubt)}
        if solution.status != "optimal":
            binding = NO_SOLUTION if solution.status == "infeasible" else None
            return {self.main_check: Finding("passed", untested=f"the model is {solution.status}", binding=binding)}
        if not all(np.isfinite(value).all() for value in instance.multipliers(labels).values()):
            return {self.main_check: Finding("passed", untested="the optimum has no multipliers")}
        return None


def _caveats(counts: Mapping[str, int]) -> str:
    """Return a clause for each kind of caveat. Of several radii, the least holds for all."""
    kinds: dict[str, list[str]] = {}
    for caveat in counts:
        kinds.setdefault(_CAVEAT.sub(r"\1", caveat), []).append(caveat)
    clauses = ""
    for alike in kinds.values():
        weakest = min(alike, key=lambda caveat: float(_CAVEAT.sub(r"\2", caveat) or 0))
        clauses += f"; for {sum(counts[caveat] for caveat in alike):,} of them, {weakest}"
    return clauses


def check_names_differ(example: Any, **groups: Iterable[str]) -> None:
    """Refuse an example that is no dict, and a keyword that could mean two things. Each group is named in singular."""
    if not isinstance(example, dict):
        raise ValueError("this claim gives its functions keywords, so each example must be a dict; use spt.inputs")
    meanings = dict.fromkeys(example, "an input")
    for group, names in groups.items():
        for name in names:
            if meanings.setdefault(name, f"a {group}") != f"a {group}":
                raise ValueError(f"{name} is the name of {meanings[name]} and of a {group}; rename one of them")
