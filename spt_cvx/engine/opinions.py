"""A conic solver's record beside the judge."""

from typing import Any, NamedTuple

from spt_cvx.engine.views.display import counted


class SecondOpinion(NamedTuple):
    """How a conic solver did on the examples that it was given.

    Attributes:
        solver: its name, such as "CLARABEL".
        counts: examples by outcome: "agreed", "wrong" (a certificate refutes it), "failed" (it gave no answer),
            "undecided", and "refused" (CVXPY does not accept the model).
        error: the first example on which it was wrong, with the evidence, or None.
    """

    solver: str
    counts: dict[str, int]
    error: tuple[Any, str] | None

    def __str__(self) -> str:
        given = sum(self.counts.values()) - self.counts.get("refused", 0)
        if not given:
            return f"{self.solver} gave no second opinion, since CVXPY does not accept the model as it is written."
        others = {"wrong": "was wrong on", "failed": "gave no answer on", "undecided": "could not be compared on"}
        parts = [f"{self.solver} agreed on {self.counts.get('agreed', 0):,} of {counted(given)}"]
        parts += [f"{words} {self.counts[how]:,}" for how, words in others.items() if self.counts.get(how)]
        refused = f" CVXPY did not accept {self.counts['refused']:,} more." if self.counts.get("refused") else ""
        return f"Second opinion: {', and '.join(parts)}.{refused}"
