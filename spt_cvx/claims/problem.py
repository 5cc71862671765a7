"""A claim as a client of the engine. Every verdict comes from ``oracle.general``."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from spt_cvx.claims.answers import VALUE, advice_on, read_value, read_variables
from spt_cvx.claims.calls import build_model, call_formula
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.packing import Packed, pack
from spt_cvx.engine.patterns import NO_SOLUTION, Binding
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import PASSED, Finding, Malformed, Regimes, Sample, Variables, Variant, checks_around
from spt_cvx.engine.shrinking import shrink_within_strategy

if TYPE_CHECKING:
    from spt_cvx._oracle.general import Model, Solution, Verdict

CHECKS = checks_around({"constraints": "meets every constraint of the model"})
_IN_TURN = ("constraints", "infeasibility", "optimal", "exact")  # The judge reaches each if those before it pass.
_BROKE_DOWN = "the judge itself broke down"


class ClaimPresentation(Presentation):
    checks, subject = CHECKS | {"exact": "the variables agree with an optimum"}, "its Claim"


PRESENTATIONS["claim"] = ClaimPresentation()


def _judge() -> Any:
    from spt_cvx._oracle import general  # It loads CVXPY, which takes a second, and which trading may not need.

    return general


@dataclass
class _Instance:
    """The model of one example, what may be amiss in it, and the best point that judging has met."""

    example: Any
    model: "Model"
    caution: str
    start: Variables | None = None


@dataclass
class ClaimProblem:
    """A claim under test."""

    claim: Claim
    tolerance: float
    exact: bool = False
    _last: _Instance | None = field(default=None, init=False)
    kind = "claim"
    steerable = True

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (pack(self.claim), self.tolerance, self.exact)

    @property
    def name(self) -> str:
        function = self.claim.closed_form
        return str(getattr(function, "name", None) or getattr(function, "__name__", type(function).__name__))

    @property
    def checks(self) -> Mapping[str, str]:
        if self.claim.gives == VALUE:
            return {name: meaning for name, meaning in CHECKS.items() if name != "constraints"}
        return ClaimPresentation.checks if self.exact else CHECKS

    def regimes(self) -> Regimes:
        strategy = self.claim.strategy
        return {name: [one] for name, one in (strategy if isinstance(strategy, Mapping) else {"all": strategy}).items()}

    def given(self, example: Any) -> Any:
        return example

    def reached_by(self) -> tuple[str, str]:
        return "# Import your Claim here, as claim.", "claim"

    def call(self, example: Any) -> object:
        return call_formula(self.claim.closed_form, example)

    def _instance(self, example: Any) -> _Instance:
        if self._last is None or self._last.example is not example:
            problem, caution = build_model(self.claim.model, example)
            self._last = _Instance(example, _judge().Model(problem, self.claim.assume_convex), caution)
        return self._last

    def read(self, example: Any, returned: object) -> Variables:
        variables = self._instance(example).model.variables
        if self.claim.gives == VALUE:
            return read_value(returned)
        try:
            return read_variables(returned, variables)
        except Malformed as error:
            raise Malformed(f"{error}{advice_on(returned, variables)}") from None

    def judge_answer(self, example: Any, answer: Variables) -> dict[str, Finding]:
        instance = self._instance(example)
        completed: tuple[str, ...] = ()
        if self.claim.gives == VALUE:
            verdict = _asked(_judge().check_value, instance.model, float(answer[VALUE]), self.tolerance)
        else:
            verdict = _asked(_judge().check_point, instance.model, answer, self.tolerance, self.exact)
            completed = tuple(name for name in instance.model.variables if name not in answer)
        instance.start = verdict.better or verdict.point
        finding = _finding(instance, verdict)._replace(completed=completed, costly=bool(completed) or VALUE in answer)
        check = verdict.check if verdict.check in self.checks else "optimal"
        if verdict.outcome == "passed":
            return {one: PASSED for one in _IN_TURN if one in self.checks} | {"optimal": finding}
        return {one: PASSED for one in _IN_TURN[: _IN_TURN.index(check)] if one in self.checks} | {check: finding}

    def judge_refusal(self, example: Any) -> Finding:
        instance = self._instance(example)
        verdict = _asked(_judge().check_infeasible, instance.model)
        instance.start, finding = verdict.better, _finding(instance, verdict)
        return finding._replace(binding=NO_SOLUTION) if finding.outcome == "passed" else finding

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        model = self._instance(example).model
        # It starts from the answer and never from what was judged before, so that a replay shows the same optimum.
        can_start = near and set(near) == set(model.variables) and all(np.isfinite(one).all() for one in near.values())
        if (solution := _solved(model, near if can_start else None)).status != "optimal":
            return None
        return {VALUE: np.array(solution.value)} if self.claim.gives == VALUE else solution.variables

    def binding(self, example: Any) -> Binding | None:
        instance = self._instance(example)
        solution = _solved(instance.model, instance.start)
        if solution.binding is not None:
            return Binding.of(solution.binding)
        return NO_SOLUTION if solution.status == "infeasible" else None

    def inputs(self, example: Any) -> dict[str, Any]:
        if isinstance(example, dict):
            return example
        arguments = example if isinstance(example, tuple) else (example,)
        names = [f"argument {place}" for place, _ in enumerate(arguments, 1)]
        with suppress(TypeError, ValueError):
            bound = inspect.signature(self.claim.model).bind(*arguments).arguments
            names = list(bound) if len(bound) == len(arguments) else names
        return dict(zip(names, arguments, strict=True))

    def with_input(self, example: Any, name: str, value: Any) -> Any:
        changed = self.inputs(example) | {name: value}
        return (
            changed if isinstance(example, dict) else tuple(changed.values()) if isinstance(example, tuple) else value
        )

    def variants(self, example: Any) -> Iterator[Variant]:
        return iter(())

    def shrink(self, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        shrink_within_strategy(self.regimes(), sample, still_fails)


def _asked(check: Callable[..., "Verdict"], *arguments: Any) -> "Verdict":
    """A fault of ours on one example must not cost the failures that were found on others."""
    try:
        return check(*arguments)
    except Exception as error:
        return _judge().Verdict("inconclusive", "optimal", f"{_BROKE_DOWN} with {error!r:.200}")


def _solved(model: "Model", start: Variables | None) -> "Solution":
    try:
        solution = _judge().solve(model, start)
    except Exception as error:  # No verdict rests on it: the report then lacks an optimum or a pattern.
        solution = _judge().Solution("unknown", message=f"{_BROKE_DOWN} with {error!r:.200}")
    return _solved(model, None) if start and solution.status == "unknown" and not model.proof.obstacle else solution


def _finding(instance: _Instance, verdict: "Verdict") -> Finding:
    model, bars_pass = instance.model, ""
    if verdict.message.startswith(_BROKE_DOWN):
        bars_pass = f"{_BROKE_DOWN} on an example"
    elif verdict.outcome == "inconclusive" and not model.assume_convex and model.proof.obstacle:
        bars_pass = "the model is not shown to be convex"
    return Finding(
        verdict.outcome,
        verdict.message if verdict.outcome == "passed" else verdict.message + instance.caution,
        verdict.amount,
        better=verdict.better,
        condition=verdict.condition or "",
        binding=None if verdict.binding is None else Binding.of(verdict.binding),
        digits=verdict.digits,
        bars_pass=bars_pass,
    )


def _unpacked(claim: Packed, tolerance: float, exact: bool) -> ClaimProblem:
    return ClaimProblem(claim.unpack(), tolerance, exact)
