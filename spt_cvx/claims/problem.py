"""What every kind of claim shares as a client of the engine. ``kinds`` has a subclass for each."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from spt_cvx.claims.calls import keywords_of
from spt_cvx.claims.claim import Statement
from spt_cvx.claims.inputs import Inputs, Range
from spt_cvx.claims.packing import Packed, pack
from spt_cvx.engine.checking import CannotRun
from spt_cvx.engine.hints.diagnosis import Hint, diagnose
from spt_cvx.engine.patterns import Binding
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import Finding, Regimes, Sample, Variables, Variant
from spt_cvx.engine.report import Report
from spt_cvx.engine.sampling.draws import draw_samples
from spt_cvx.engine.shrinking import shrink_within_strategy
from spt_cvx.engine.tally import Tally

Stated = TypeVar("Stated", bound=Statement)


@dataclass
class StatementProblem(Generic[Stated]):
    """A claim under test. The fields are the options of ``verify``, and ``title`` is the claim's name in its file."""

    claim: Stated
    tolerance: float
    exact: bool = False
    solver: str | None = None
    effort: int | None = None
    progress: bool = False
    title: str = ""

    kind: ClassVar[str]
    steerable: ClassVar[bool] = True

    def __reduce__(self) -> tuple[Any, ...]:
        options = [getattr(self, field.name) for field in fields(StatementProblem)[1:]]
        return _unpacked, (type(self), pack(self.claim), *options)

    @property
    def name(self) -> str:
        return self.title or self.description

    @property
    def description(self) -> str:
        """The claim in a few words."""
        raise NotImplementedError

    @property
    def quick(self) -> bool:
        return False

    @property
    def checks(self) -> Mapping[str, str]:
        return presentation_of(self.kind).checks

    def call(self, example: Any) -> object:
        raise NotImplementedError

    def read(self, example: Any, returned: object) -> Variables:
        raise NotImplementedError

    def judge_answer(self, example: Any, answer: Variables) -> dict[str, Finding]:
        raise NotImplementedError

    def judge_refusal(self, example: Any) -> Finding:
        raise NotImplementedError

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        return None

    def binding(self, example: Any) -> Binding | None:
        return None

    def hints(self, tally: Tally, seed: int, timeout: float | None) -> list[Hint]:
        """Return what the failures of a run have in common."""
        return diagnose(self, tally, seed, timeout)

    def explained(self, report: Report, tally: Tally) -> Report:
        """Return the report with what only this kind can say, such as what its passes prove."""
        return report

    def regimes(self) -> Regimes:
        return {name: [strategy] for name, strategy in self.claim.regimes.items()}

    def given(self, example: Any) -> Any:
        return example

    def reached_by(self) -> tuple[str, str]:
        return f"# Import your {type(self.claim).__name__} here, as claim.", "claim"

    def inputs(self, example: Any) -> dict[str, Any]:
        if isinstance(example, dict):
            return example
        arguments = example if isinstance(example, tuple) else (example,)
        names = [f"argument {place}" for place, _ in enumerate(arguments, 1)]
        with suppress(TypeError, ValueError):
            bound = inspect.signature(next(iter(self.claim.functions.values()))).bind(*arguments).arguments
            names = list(bound) if len(bound) == len(arguments) else names
        return dict(zip(names, arguments, strict=True))

    def with_input(self, example: Any, name: str, value: Any) -> Any:
        changed = self.inputs(example) | {name: value}
        if isinstance(example, dict):
            return changed
        return tuple(changed.values()) if isinstance(example, tuple) else value

    def variants(self, example: Any) -> Iterator[Variant]:
        return iter(())

    def shrink(self, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        shrink_within_strategy(self.regimes(), sample, still_fails)

    def mismatch(self, example: Any) -> str:
        """Say why a saved example cannot be one of this claim's, or return ""."""
        regimes, theirs = self.regimes(), self._outline(example)
        try:
            ours = [self._outline(one.example) for one in draw_samples(regimes, 0, range(len(regimes)))]
        except ValueError:  # A claim that is only ever replayed needs no strategy that draws.
            return ""
        return "" if theirs in ours else f"its inputs are {theirs}, but this claim's are {ours[0]}"

    def _outline(self, example: Any) -> str:
        """List the inputs, with a colon for each axis of an array."""
        axes = {name: getattr(value, "ndim", 0) for name, value in self.inputs(example).items()}
        return ", ".join(f"{name}[{', '.join([':'] * axes[name])}]" if axes[name] else name for name in sorted(axes))

    def lengths(self, example: Any) -> dict[str, int]:
        """Return the length that each name in ``sizes`` has in this example."""
        found: dict[str, int] = {}
        for strategy in self.claim.regimes.values():
            for name, one in strategy.named.items() if isinstance(strategy, Inputs) else ():
                if isinstance(one, Range) and isinstance(example, dict):
                    pairs = zip(one.shape, np.shape(example.get(name, 0)), strict=False)
                    found |= {size: length for size, length in pairs if isinstance(size, str)}
        return found


def name_of(function: Any, otherwise: str | None = None) -> str:
    """Return what to call a function. ``otherwise`` stands in for the name of a lambda."""
    name = str(getattr(function, "name", None) or getattr(function, "__name__", type(function).__name__))
    return otherwise if otherwise and name in ("<lambda>", "partial") else name


def check_keywords(field: str, function: Callable[..., Any], offered: Iterable[str]) -> None:
    """Refuse a function that asks for a keyword that nothing supplies."""
    offered = list(offered)
    if missing := [name for name in keywords_of(function).required if name not in offered]:
        raise CannotRun(f"{field} takes {', '.join(missing)}, but can be given only {', '.join(offered)}; rename it")


def _unpacked(kind: type[StatementProblem[Any]], claim: Packed, *options: Any) -> StatementProblem[Any]:
    return kind(claim.unpack(), *options)
