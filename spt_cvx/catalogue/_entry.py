"""What an entry is, and the two decorators that entries use."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, wraps
from inspect import getdoc, signature
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from spt_cvx.claims.claim import Claim
from spt_cvx.claims.inputs import Inputs, Range

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_Slip = TypeVar("_Slip", bound=Callable[..., Any])

# Every statement may use these.
NOTATION = (
    "W is Lambert's function, the inverse of x exp(x), and W_-1 its lower branch. U(c) = 1 + W((c - 1)/e). "
    "A price or level in a formula is one number, which comes from a Lagrange multiplier. "
    "Arithmetic on arrays is entry by entry, unless they are called matrices."
)
NO_SOURCE = "A standard result, derived here from the optimality conditions."
MADE_UP = "Made up for the test."


@dataclass(frozen=True, init=False)
class Entry:
    """One closed form, with its problem and its wrong versions.

    Attributes:
        topic: its heading in lists, such as "Offloading".
        claim: the inputs, the model and the right formula. It passes.
        source: where the result was read.
        slips: by name, the same claim with a wrong formula. Each fails.
    """

    topic: str
    claim: Claim
    source: str
    slips: dict[str, Claim]

    def __init__(self, topic: str, claim: Claim, *slips: Callable[..., Any], source: str = NO_SOURCE) -> None:
        by_name = {slip.__name__.replace("_", "-"): replace(claim, closed_form=slip) for slip in slips}
        vars(self).update(topic=topic, claim=claim, source=source, slips=by_name)

    def __repr__(self) -> str:
        return f"<Entry {self.name}: {self.title}>"

    @property
    def name(self) -> str:
        """Its key in ``entries()``."""
        return self.claim.model.__module__.rpartition(".")[2].replace("_", "-")

    @property
    def title(self) -> str:
        """What it is, in one line."""
        return self._text.partition("\n")[0].rstrip(".")

    @property
    def statement(self) -> str:
        """The problem, the formula, and the meaning and unit of each symbol."""
        return self._text.partition("\n")[2].strip("\n")

    @property
    def _text(self) -> str:
        return sys.modules[self.claim.model.__module__].__doc__ or ""

    @property
    def ranges(self) -> dict[str, Range]:
        """Each input's range, in SI units."""
        return cast(Inputs, self.claim.strategy).named

    @property
    def sizes(self) -> dict[str, tuple[int, int]]:
        """The least and greatest value of each length that the ranges name."""
        return cast(Inputs, self.claim.strategy).sizes

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The names of the model's variables."""
        lengths: dict[str | int, int] = {name: most for name, (_, most) in self.sizes.items()}
        example: dict[str, Any] = {
            name: np.full([lengths.get(length) or int(length) for length in one.shape], one.high, one.dtype)[()]
            for name, one in self.ranges.items()
        }
        return tuple(
            variable.name() for variable in sorted(self.claim.model(**example).variables(), key=lambda v: v.id)
        )

    @property
    def contract(self) -> str:
        """What a function must take and return, as a sentence."""
        answer = ", ".join(self.variables)
        answer = f"a dict of {answer}" if len(self.variables) > 1 else answer
        answer = "the optimal value" if self.claim.gives == "value" else answer
        return f"The entry {self.name} supplies {', '.join(self.ranges)}, and expects {answer}"

    def slip_note(self, name: str) -> str:
        """Return what is wrong in a slip, and where it was found or that it is made up."""
        slip = self.slips[name].closed_form
        return " ".join(f"{getdoc(slip)} {getattr(slip, 'found_in', MADE_UP)}".split())

    def to_dict(self) -> dict[str, Any]:
        """Return its description as plain JSON data."""
        formula = self.claim.closed_form
        return {
            **{key: getattr(self, key) for key in ("name", "topic", "title", "statement", "source", "sizes")},
            "inputs": {name: vars(one) | {"text": _range_text(one)} for name, one in self.ranges.items()},
            "variables": self.variables,
            "gives": self.claim.gives,
            "import": f"from {formula.__module__} import {formula.__name__}",
            "slips": {name: self.slip_note(name) for name in self.slips},
        }


def _range_text(one: Range) -> str:
    kind = "complex, of magnitude " if one.complex else "whole, " if one.integer else ""
    return f"{kind}{one.low:.4g} to {one.high:.4g}"


def found_in(place: str) -> Callable[[_Slip], _Slip]:
    """Mark a slip as one that was read and reproduced in this place. Name the version, and say if it was corrected."""

    def mark(slip: _Slip) -> _Slip:
        vars(slip)["found_in"] = place
        return slip

    return mark


def checked(inputs: Inputs) -> Callable[[Callable[_Arguments, _Answer]], Callable[_Arguments, _Answer]]:
    """Make a formula safe to use by itself: it takes lists too, and raises ``ValueError`` in place of nonsense."""

    def decorate(formula: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
        quiet_formula: Any = np.errstate(all="ignore")(formula)

        @cache
        def bound_names(count: int, *keywords: str) -> list[str]:
            """Return the name of each argument, or raise ``TypeError``. Binding takes longer than most formulas."""
            takes = signature(formula)
            takes.bind(*range(count), **dict.fromkeys(keywords))
            return [*list(takes.parameters)[:count], *keywords]

        @wraps(formula)
        def guarded(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Answer:
            names, lengths = bound_names(len(positional), *map(str, named)), dict[str, int]()
            given = zip(names, (*positional, *named.values()), strict=True)
            arrays = {name: _as_array(name, value, inputs.named[name], lengths) for name, value in given}
            answer = quiet_formula(**arrays)
            if not all(
                np.isfinite(part).all() for part in (answer.values() if isinstance(answer, Mapping) else [answer])
            ):
                raise ValueError(
                    f"{formula.__name__} has no finite answer here; an input is 0 or far outside its range"
                )
            return answer

        return guarded

    return decorate


def _as_array(name: str, value: Any, allowed: Range, lengths: dict[str, int]) -> Any:
    if type(value) in (float, int) and 0 <= value < sys.maxsize and not (allowed.shape or allowed.complex):
        return np.float64(value)  # The usual case. A run calls a formula thousands of times.
    array = np.asarray(value)
    if array.dtype.kind not in ("iufc" if allowed.complex else "iuf") or not np.isfinite(array).all():
        kind = "finite" if allowed.complex else "finite real"
        raise ValueError(f"{name} is {value!r:.80}, but must hold {kind} numbers")
    if not allowed.complex and allowed.low >= 0 and np.count_nonzero(array < 0):
        raise ValueError(f"{name} is {value!r:.80}, but must not be negative; give it in SI units, not in decibels")
    shared = zip(allowed.shape, array.shape, strict=False)
    wanted = tuple([size if isinstance(size, int) else lengths.setdefault(size, length) for size, length in shared])
    if array.ndim != len(allowed.shape) or array.shape != wanted:
        needed = ", ".join(f"{size} = {lengths[size]}" if size in lengths else str(size) for size in allowed.shape)
        raise ValueError(f"{name} has shape {array.shape}, but must have shape ({needed})")
    return array.astype(np.complex128 if allowed.complex else np.float64)[()]
