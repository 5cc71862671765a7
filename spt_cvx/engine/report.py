"""What a verification found."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.display import counterexample_text, counts_text, wrap
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import Outcome
from spt_cvx.support.storage import format_header

FORMAT_VERSION = 1

# A run in which more than this share of the examples could not be decided is no pass.
MOST_INCONCLUSIVE = 0.05


class Counts(NamedTuple):
    """How many examples ended each way."""

    passed: int = 0
    failed: int = 0
    inconclusive: int = 0


@dataclass(frozen=True)
class Report:
    """The outcome of ``verify`` or ``replay``. ``print(report)`` shows all of it, and its truth is ``passed``.

    Attributes:
        name: the closed form that was checked.
        seed: the seed of the examples. None for a replay.
        tolerance: the relative tolerance on the objective and on every constraint.
        checks: counts for each check. An example that failed one check may not reach the later ones.
        regimes: counts of examples for each regime.
        worst_gap: the largest relative shortfall of a feasible answer. None if no feasible answer was decided.
        doubts: why the first few inconclusive examples were so.
        counterexample: the shrunk failure, or None.
        test: the source of a pytest test that repeats the failure, or "".
        problem: the kind of problem, such as "claim".
    """

    name: str
    seed: int | None
    tolerance: float
    checks: dict[str, Counts]
    regimes: dict[str, Counts]
    worst_gap: float | None
    doubts: tuple[str, ...] = ()
    counterexample: Counterexample | None = None
    test: str = field(default="", compare=False)
    problem: str = ""

    @property
    def totals(self) -> Counts:
        """Counts of examples over all regimes."""
        return Counts(*map(sum, zip(*self.regimes.values(), strict=True)))

    @property
    def examples(self) -> int:
        """How many examples were run."""
        return sum(self.totals)

    @property
    def unreached(self) -> tuple[str, ...]:
        """The regimes in which no example was decided."""
        return tuple(name for name, counts in self.regimes.items() if not counts.passed + counts.failed)

    @property
    def verdict(self) -> Outcome:
        """One of "passed", "failed" (with evidence) and "inconclusive" (no failure, but too little was decided)."""
        if self.totals.failed:
            return "failed"
        too_many = self.totals.inconclusive > MOST_INCONCLUSIVE * self.examples
        return "inconclusive" if too_many or self.unreached else "passed"

    @property
    def passed(self) -> bool:
        """Whether nothing failed, every regime was reached, and at most 5% of the examples were inconclusive."""
        return self.verdict == "passed"

    @property
    def reason(self) -> str:
        """The verdict's ground, in one line."""
        totals, examples = self.totals, f"{self.examples:,} example{'s' * (self.examples != 1)}"
        if totals.failed:
            checks = ", ".join(name for name, counts in self.checks.items() if counts.failed)
            return f"{totals.failed:,} of {examples} failed ({checks})"
        if totals.inconclusive > MOST_INCONCLUSIVE * self.examples:
            return f"{totals.inconclusive:,} of {examples} were inconclusive, and a pass allows {MOST_INCONCLUSIVE:.0%}"
        if self.unreached:
            enough = (self.examples // len(self.regimes) + 1) * len(self.regimes)  # One more turn for each regime.
            return f"no example was decided in {', '.join(self.unreached)}; run at least {enough:,} examples"
        return f"{totals.passed:,} of {examples} passed, and {totals.inconclusive:,} were inconclusive"

    def assert_passed(self) -> None:
        """Raise ``AssertionError`` with the whole report, unless it is a pass."""
        __tracebackhide__ = True  # pytest then shows the caller's line.
        if not self.passed:
            raise AssertionError(f"{self.name} {self.verdict}: {self.reason}\n\n{self}")

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain JSON data."""
        failure = self.counterexample
        differs_most = failure and failure.differs_most
        return format_header("report", FORMAT_VERSION) | {
            **{key: getattr(self, key) for key in ("name", "passed", "verdict", "reason", "examples", "seed")},
            "tolerance": self.tolerance,
            "totals": self.totals._asdict(),
            "checks": {name: counts._asdict() for name, counts in self.checks.items()},
            "regimes": {name: counts._asdict() for name, counts in self.regimes.items()},
            "worst_gap": self.worst_gap,
            "doubts": list(self.doubts),
            "counterexample": failure and failure.to_dict(),
            "differs_most": differs_most.variable if differs_most else None,
            "test": self.test or None,
        }

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        """The verdict comes last, where a terminal leaves it in view."""
        origin = "one replayed example" if self.seed is None else f"{self.examples:,} examples, seed {self.seed}"
        parts = [f"{self.name}: {origin}, relative tolerance {self.tolerance:g}"]
        parts.append(counts_text("Check", self.checks, presentation_of(self.problem).checks))
        if self.seed is not None and len(self.regimes) > 1:
            parts.append(counts_text("Regime", self.regimes, {}))
        if self.worst_gap is not None:
            parts.append(f"Worst gap to the optimum: {self.worst_gap:.2g}")
        if self.doubts:
            parts.append("\n".join(["Inconclusive because:", *(wrap(doubt, "  ") for doubt in self.doubts)]))
        if self.counterexample:
            parts.extend(counterexample_text(self.counterexample))
        if self.test:
            parts.append(f"A test to paste:\n\n{self.test.rstrip()}")
        return "\n\n".join([*parts, wrap(f"{self.verdict.upper()}: {self.reason}.")])

    def __repr__(self) -> str:
        return f"<Report: {self.name} {self.verdict}: {self.reason}>"
