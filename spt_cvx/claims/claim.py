"""Any convex problem as a client of the engine: a strategy, a CVXPY model and a closed form."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hypothesis.strategies import SearchStrategy

from spt_cvx.claims.packing import Packed, pack
from spt_cvx.engine.drawing import shrink_within_strategy
from spt_cvx.engine.presentation import PRESENTATIONS, Presentation
from spt_cvx.engine.problem import (
    PASSED,
    Finding,
    Malformed,
    Regimes,
    Sample,
    Variables,
    Variant,
    checks_around,
    percent,
)
from spt_cvx.support.arguments import real_array

if TYPE_CHECKING:
    from spt_cvx.claims.convex import Model, Score

# A solver's point is evidence only if it meets the constraints this much more closely than the closed form must.
_EVIDENCE_SHARE = 0.1


@dataclass(frozen=True)
class Claim:
    """The claim that a closed form solves a convex problem. Give it to ``verify`` in place of a backend.

    Both functions take each example: a dict as keywords, a tuple as positional arguments, anything else as it is.

    Attributes:
        strategy: a Hypothesis strategy for examples, or a dict of them by regime. Each regime must then be reached.
        model: returns the example's ``cvxpy.Problem``.
        closed_form: returns the optimal value of the problem's variable, or a dict by name if it has several.
            It raises ``InfeasibleError`` where there is no solution.
    """

    strategy: SearchStrategy[Any] | Mapping[str, SearchStrategy[Any]]
    model: Callable[..., Any]
    closed_form: Callable[..., Any]

    def __post_init__(self) -> None:
        strategies = self.strategy if isinstance(self.strategy, Mapping) else {"all": self.strategy}
        if not strategies or not all(
            isinstance(name, str) and isinstance(strategy, SearchStrategy) for name, strategy in strategies.items()
        ):
            raise ValueError(
                f"strategy is {self.strategy!r:.80}, but must be a Hypothesis strategy or a dict of them by name; "
                "call a function decorated with @st.composite to get one"
            )
        for name in ("model", "closed_form"):
            if not callable(getattr(self, name)):
                raise ValueError(f"{name} is {getattr(self, name)!r:.80}, but must be a function of one example")

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (pack(vars(self)),)


def _unpacked(packed: Packed) -> Claim:
    return Claim(**packed.unpack())


def _apply(function: Callable[..., Any], example: Any) -> Any:
    if isinstance(example, dict):
        return function(**example)
    return function(*example) if isinstance(example, tuple) else function(example)


class ClaimPresentation(Presentation):
    checks, subject = checks_around({"constraints": "meets every constraint of the model"}), "its Claim"


PRESENTATIONS["claim"] = ClaimPresentation()


@dataclass(frozen=True)
class ClaimProblem:
    """A claim under test. There is no certificate here, so a pass rests on a solver that converged."""

    claim: Claim
    tolerance: float
    kind = "claim"
    checks = ClaimPresentation.checks

    @property
    def name(self) -> str:
        function = self.claim.closed_form
        return str(getattr(function, "name", None) or getattr(function, "__name__", type(function).__name__))

    def regimes(self) -> Regimes:
        strategy = self.claim.strategy
        return {name: [one] for name, one in (strategy if isinstance(strategy, Mapping) else {"all": strategy}).items()}

    def given(self, example: Any) -> Any:
        return example

    def reached_by(self) -> tuple[str, str]:
        return "# Import your Claim here, as claim.", "claim"

    def call(self, example: Any) -> object:
        return _apply(self.claim.closed_form, example)

    def _model(self, example: Any) -> "Model":
        from spt_cvx.claims.convex import Model  # CVXPY takes a second to import, and trading may not need it.

        try:
            problem = _apply(self.claim.model, copy.deepcopy(example))
        except Exception as error:
            raise ValueError(f"model raised {type(error).__name__}: {error}, on {example!r:.200}") from error
        return Model(problem)

    def read(self, example: Any, returned: object) -> Variables:
        variables = self._model(example).variables
        if not isinstance(returned, Mapping) and len(variables) == 1:
            returned = dict.fromkeys(variables, returned)
        if not isinstance(returned, Mapping) or set(returned) != set(variables):
            raise Malformed(f"it returned {returned!r:.60}, but must return a dict with the keys {list(variables)}")
        answer = {}
        for name, variable in variables.items():
            try:
                values = real_array(name, returned[name])
            except ValueError as error:
                raise Malformed(f"{name} is {returned[name]!r:.60}, but must be real numbers") from error
            if values.shape != variable.shape and not values.size == variable.size == 1:
                raise Malformed(f"{name} has shape {values.shape}, but must have shape {variable.shape}")
            answer[name] = values.reshape(variable.shape).copy()
        return answer

    def judge_answer(self, example: Any, answer: Variables) -> dict[str, Finding]:
        model = self._model(example)
        score = model.score(answer)
        if score.breach <= self.tolerance:
            return {"infeasibility": PASSED, "constraints": PASSED, "optimal": self._optimality(model, answer, score)}
        message = score.broken
        if self._refusal(model) is PASSED:  # Only a hint: a solver's word is no evidence.
            message += "; the solvers find no solution here, in which case it should raise InfeasibleError"
        return {"constraints": Finding("failed", message, score.breach)}

    def _optimality(self, model: "Model", answer: Variables, ours: "Score") -> Finding:
        sends_nothing = not any(values.any() for values in answer.values())
        for point, converged, unearned in model.rivals(ours.size):
            if point is None:
                continue
            theirs = model.score(point)
            size = max(ours.size, theirs.size)
            lead = (theirs.value - ours.value) / size if size else 0.0
            # Against an exact 0, a solver's residue is the whole of both values, so only the data give a scale.
            if sends_nothing and max(abs(v).max() for v in point.values()) <= self.tolerance * model.smallest_number:
                if converged:
                    return PASSED
            elif lead - unearned / (size or 1) > self.tolerance and theirs.breach <= _EVIDENCE_SHARE * self.tolerance:
                values = f"{ours.objective:.9g}, but a feasible point has {theirs.objective:.9g}"
                message = f"its objective is {values}, a gap of {percent(lead)} of the size of its terms"
                return Finding("failed", message, lead, better=point)
            elif converged and abs(lead) <= self.tolerance:
                return Finding("passed", amount=lead)
        return Finding("inconclusive", "no solver was accurate enough to confirm it or beat it; scale the model to 1")

    def judge_refusal(self, example: Any) -> Finding:
        return self._refusal(self._model(example))

    def _refusal(self, model: "Model") -> Finding:
        agreeing = 0
        for point, *_ in model.rivals():
            if point is None:
                agreeing += 1
            elif model.score(point).breach <= _EVIDENCE_SHARE * self.tolerance:
                return Finding("failed", "the reference meets every constraint", math.inf, better=point)
        return (
            PASSED if agreeing > 1 else Finding("inconclusive", "the solvers neither agree nor find a feasible point")
        )

    def reference(self, example: Any) -> Variables | None:
        return self.judge_refusal(example).better

    def variants(self, example: Any) -> Iterator[Variant]:
        return iter(())

    def shrink(self, sample: Sample, still_fails: Callable[[Any], bool]) -> None:
        shrink_within_strategy(self.regimes(), sample, still_fails)
