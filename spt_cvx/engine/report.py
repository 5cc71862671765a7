"""What a verification found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spt_cvx.engine.checking import JudgedSample
from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.display import counterexample_text, counts_text, example_text, wrap
from spt_cvx.engine.encoding import encode
from spt_cvx.engine.picture import Picture
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import AT_RANDOM, Outcome
from spt_cvx.support.storage import PathLike, atomic_writer, format_header

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

# A run in which more than this share of the examples could not be decided is no pass.
MOST_INCONCLUSIVE = 0.05


class Counts(NamedTuple):
    """How many examples ended each way."""

    passed: int = 0
    failed: int = 0
    inconclusive: int = 0


class Undecided(NamedTuple):
    """An example that could be neither passed nor failed, and why."""

    example: Any
    cause: str

    @classmethod
    def of(cls, judged: JudgedSample) -> "Undecided":
        causes = (one.message for one in judged.judgement.findings.values() if one.outcome == "inconclusive")
        return cls(judged.sample.example, next(causes))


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
        patterns: counts of examples by the constraints that bind at their optimum, the commonest first.
        origins: counts of examples by how they were found: at random, or by steering.
        warnings: the constraints that never bound, or always did.
        hints: what the failures have in common. New examples confirmed each.
        digits: the fewest digits to which a passing answer agreed with the optimum. None if not measured.
        completed: the variables that the closed form left out, and the judge filled in.
        undecided: the first inconclusive example with its cause, or None.
        barred: what rules out a pass however few examples were inconclusive, or "".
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
    patterns: dict[str, Counts] = field(default_factory=dict)
    origins: dict[str, Counts] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    digits: float | None = None
    completed: tuple[str, ...] = ()
    undecided: Undecided | None = field(default=None, compare=False)
    barred: str = ""
    _picture: Picture | None = field(default=None, compare=False)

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
        return "inconclusive" if too_many or self.unreached or self.barred else "passed"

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
        if self.barred:
            return f"nothing failed in {examples}, but {self.barred}"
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

    def plot(self, path: PathLike | None = None, *, along: str | None = None) -> "Figure":
        """Draw the formula and the optimum while one input varies, and the others stay as in the counterexample.

        Args:
            path: a file to save it in, such as "slip.png" or "slip.pdf".
            along: an input, such as "budget" or "gain[0]". By default the one that a hint names, or else the one
                that changes the error most. After a pass, it is the one that moves the optimum most.
        """
        if self._picture is None:
            raise ValueError("a report that was pickled no longer has its closed form; run verify again to plot it")
        figure = self._picture.draw(along)
        if path is not None:
            with atomic_writer(path) as file:
                figure.savefig(file, format=Path(path).suffix[1:] or "png")
        return figure

    def to_dict(self) -> dict[str, Any]:
        """Return the report as plain JSON data."""
        failure = self.counterexample
        undecided, stored = self.undecided, presentation_of(self.problem).stored
        differs_most = failure and failure.differs_most
        return format_header("report", FORMAT_VERSION) | {
            **{key: getattr(self, key) for key in ("name", "passed", "verdict", "reason", "examples", "seed")},
            "tolerance": self.tolerance,
            "totals": self.totals._asdict(),
            **{
                key: {name: counts._asdict() for name, counts in getattr(self, key).items()}
                for key in ("checks", "regimes", "patterns", "origins")
            },
            "worst_gap": self.worst_gap,
            "digits": self.digits,
            **{key: list(getattr(self, key)) for key in ("doubts", "warnings", "hints", "completed")},
            "undecided": undecided and encode(stored(undecided.example) | {"cause": undecided.cause}, repr),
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
        if self.seed is not None and self.patterns:
            parts.append(counts_text("What binds", self.patterns, {}))
        if len(self.origins) > 1:
            parts.append(counts_text("Drawn", self.origins, {}))
        if notes := list(self._notes()):
            parts.append("\n".join(map(wrap, notes)))
        if self.doubts:
            parts.append("\n".join(["Inconclusive because:", *(wrap(doubt, "  ") for doubt in self.doubts)]))
        if self.undecided and not self.counterexample:
            parts.extend(
                ["The first of these is on this example:", *example_text(self.problem, self.undecided.example)]
            )
        if self.counterexample:
            parts.extend(counterexample_text(self.counterexample))
        if self.hints:
            parts.append("\n".join(wrap(f"Hint: {hint}.") for hint in self.hints))
        if self.test:
            parts.append(f"A test to paste:\n\n{self.test.rstrip()}")
        return "\n\n".join([*parts, wrap(f"{self.verdict.upper()}: {self.reason}.")])

    def _notes(self) -> Iterator[str]:
        if self.worst_gap is not None:
            yield f"Worst gap to the optimum: {self.worst_gap:.2g}"
        if self.digits is not None:
            digits = int(self.digits)
            yield f"Every answer that passed agrees with the optimum to {digits} digit{'s' * (digits != 1)} or more."
        if self.totals.failed and not self.origins.get(AT_RANDOM, self.totals).failed:
            steered = " or ".join(origin for origin, counts in self.origins.items() if counts.failed)
            yield f"No example drawn {AT_RANDOM} failed, only some {steered}."
        if self.completed:
            yield f"The closed form left out {', '.join(self.completed)}, which the judge completed."
        yield from (f"Warning: {warning}." for warning in self.warnings)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython and notebooks show the whole report."""
        printer.text(str(self))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None}  # It holds the user's functions, which may not pickle.

    def __repr__(self) -> str:
        return f"<Report: {self.name} {self.verdict}: {self.reason}>"
