"""One example's model, and the way to the judge. Whatever the judge raises leaves here as a ``Fault``."""

import sys
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spt_cvx.claims.calls import build_model
from spt_cvx.engine.problem import Variables

if TYPE_CHECKING:
    from spt_cvx._oracle.general import Model, Solution

_SECONDS_BETWEEN_LINES = 5.0


class Fault(Exception):
    """The judge broke down, or caught itself in an error. That says nothing about the claim."""


def judge() -> Any:
    from spt_cvx._oracle import general  # It loads CVXPY, which takes a second, and which trading may not need.

    return general


def ask(question: str, *arguments: Any, refusals: tuple[type[Exception], ...] = (), **options: Any) -> Any:
    """Call the judge's function of this name. ``refusals`` are the errors by which it turns down bad input."""
    try:
        return getattr(judge(), question)(*arguments, **options)
    except Exception as error:
        if isinstance(error, (MemoryError, *refusals)):
            raise
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise Fault(f"the judge itself broke down with {cause:.200}") from error


class Instance:
    """The model of one example. ``effort`` gives the judge's limit for a model of a size.

    Attributes:
        size: how many numbers its variables hold.
        caution: what may be amiss in the model, as a sentence to add to a failure, or "".
        start: the best point that judging has met.
        allowed_loss: the loss that the last verdict allowed, in the objective's units.
        opinion: how a conic solver did on it, and why, once it has been asked.
    """

    def __init__(
        self, build: Callable[..., Any], example: Any, assume_convex: bool, effort: Callable[[int], int], progress: bool
    ) -> None:
        problem, self.caution = build_model(build, example)
        shown = _SearchProgress() if progress else None
        self.model: Model = ask("Model", problem, assume_convex, refusals=(ValueError,), progress=shown)
        self.size = sum(one.size for one in self.model.variables.values())
        self.model.effort = effort(self.size)
        self.example = example
        self.start: Variables | None = None
        self.allowed_loss: float | None = None
        self.opinion: tuple[str, str] | None = None

    def consult(self, solver: str | None, tolerance: float) -> None:
        """Have a conic solver solve the model. This comes before any verdict, for which its point may be a witness."""
        if solver and self.opinion is None:
            opinion = ask("second_opinion", self.model, solver, tolerance)
            self.opinion = ("refused", "") if opinion is None else (opinion.outcome, opinion.message)

    @cached_property
    def solution(self) -> "Solution":
        return ask("solve", self.model)

    def solution_near(self, start: Variables | None) -> "Solution":
        """Of several optima, prefer one near a start that gives every entry."""
        is_whole = start and set(start) == set(self.model.variables)
        if not start or not is_whole or not all(np.isfinite(np.ma.filled(one, np.nan)).all() for one in start.values()):
            return self.solution
        solution = ask("solve", self.model, start)
        return self.solution if solution.status == "unknown" else solution

    def places_of(self, labels: Mapping[str, str]) -> dict[str, list[int]]:
        """Return for each keyword the places of the constraints with its label, or raise ``ValueError``."""
        problem = self.model.problem
        names = [getattr(one, "label", None) or f"constraints[{k}]" for k, one in enumerate(problem.constraints)]
        if labels and problem.is_mixed_integer():
            raise ValueError("a model with integer variables has no multipliers; fix them, or leave out multipliers=")
        for label in labels.values():
            if label not in names:
                raise ValueError(
                    f"multipliers names the constraint {label!r}, but the model has "
                    f"{', '.join(dict.fromkeys(names)) or 'none'}; label one with (...).set_label({label!r})"
                )
        return {keyword: [k for k, name in enumerate(names) if name == label] for keyword, label in labels.items()}

    def multipliers(self, labels: Mapping[str, str]) -> dict[str, Any]:
        """Return the optimal multipliers by keyword. Constraints that share a label count as one vector."""
        found = {}
        for keyword, places in self.places_of(labels).items():
            parts = [np.asarray(self.solution.multipliers[place]) for place in places]
            if len({part.shape for part in parts}) > 1:
                raise ValueError(f"constraints of unlike shapes share the label {labels[keyword]!r}; give each its own")
            found[keyword] = (parts[0] if len(parts) == 1 else np.stack(parts))[()]
        return found


class _SearchProgress:
    """Prints a line now and then while one question takes long."""

    def __init__(self) -> None:
        self.last_shown = time.monotonic()

    def __call__(self, work_done: int, gap: float) -> None:
        if time.monotonic() - self.last_shown > _SECONDS_BETWEEN_LINES:
            left = f"a relative gap of {gap:.2g} is left" if np.isfinite(gap) else "there is no bound yet"
            print(f"Searching one example: after {work_done:,} steps, {left}. Ctrl-C stops it.", file=sys.stderr)
            self.last_shown = time.monotonic()
