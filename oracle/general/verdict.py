"""What the judge returns."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .model import Variables
from .numbers import Array

_LARGEST_SHARE = 1e6  # Beyond this a share says only that its scale was about 0.


@dataclass(frozen=True)
class Verdict:
    """What the judge found.

    Attributes:
        outcome: "passed", "failed" or "inconclusive".
        check: what decided it: "constraints", "optimal", "exact" or "infeasibility".
        message: the evidence in one sentence, with values in the model's own units.
        amount: the breach as a share of the constraint's size, or the loss as a share of the objective's scale.
        point: the answer by name, with any variables that the judge completed.
        better: a feasible point that beats the answer; the optimum, where that was found.
        binding: for each inequality, by name, which entries bind at the optimum. None if that was not found.
        condition: the KKT condition that the answer breaks, in words.
        digits: how many digits of the answer's worst entry agree with the optimum.
    """

    outcome: Literal["passed", "failed", "inconclusive"]
    check: Literal["constraints", "optimal", "exact", "infeasibility"]
    message: str
    amount: float = 0.0
    _: KW_ONLY
    point: Variables | None = None
    better: Variables | None = None
    binding: dict[str, Array] | None = None
    condition: str | None = None
    digits: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "amount", min(float(self.amount), _LARGEST_SHARE))
