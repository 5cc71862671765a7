"""What the judge returns."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from ..model.intervals import Array

Variables = dict[str, Array]
Check = Literal["constraints", "optimal", "exact", "infeasibility", "property", "convex"]

_LARGEST_SHARE = 1e6  # Beyond this a share says only that its scale was about 0.


@dataclass(frozen=True)
class Verdict:
    """What the judge found.

    Attributes:
        outcome: "passed", "failed" or "inconclusive".
        check: what decided it: "constraints", "optimal", "exact", "infeasibility", "property" or "convex".
        message: the evidence in one sentence, with values in the model's own units.
        amount: the breach as a share of the constraint's size, or the loss as a share of the objective's scale.
        point: the answer by name, with any variables that the judge completed.
        better: a feasible point that beats the answer; the optimum, where that was found.
        binding: for each inequality, by name, which entries bind at the optimum. None if that was not found.
        condition: the KKT condition that the answer breaks, in words.
        digits: how many digits of the answer's worst entry agree with the optimum.
        bound: no feasible point has an objective as good as this, in the objective's units. None if none was proved.
        allowed_loss: how far from the optimum the answer's objective may be, in the objective's units.
        proof: what the bound rests on, in a few words, or "".
        gap: on an inconclusive verdict, the share of the objective's size to which the answer is proved optimal.
        chord: for a model that is not convex, two feasible points with their midpoint between them.
    """

    outcome: Literal["passed", "failed", "inconclusive"]
    check: Check
    message: str
    amount: float = 0.0
    _: KW_ONLY
    point: Variables | None = None
    better: Variables | None = None
    binding: dict[str, Array] | None = None
    condition: str | None = None
    digits: float | None = None
    bound: float | None = None
    allowed_loss: float | None = None
    proof: str = ""
    gap: float | None = None
    chord: tuple[Variables, Variables, Variables] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "amount", min(float(self.amount), _LARGEST_SHARE))
