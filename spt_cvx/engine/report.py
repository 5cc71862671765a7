"""What a verification found."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from spt_cvx.engine.checking import JudgedSample
from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.encoding import encode
from spt_cvx.engine.opinions import SecondOpinion
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import AT_RANDOM, Outcome
from spt_cvx.engine.views.display import counted, counterexample_text, counts_text, example_text, hints_text, wrap
from spt_cvx.engine.views.picture import Picture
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
        proved: in a sentence, what the passing examples prove and by which means, or that they were only sampled.
        sampled: whether some passes rest on sampling, and not on a proof.
        untested: counts of the passing examples of which the claim says nothing, by the reason.
        sizes: counts of examples for each size of the model, such as "n = 3".
        gap: the widest relative gap that was proved on an inconclusive example, or None.
        second_opinion: how a conic solver did on the same examples, or None.
        evaluations: for a ``Shape`` or a ``Bound``, how often its functions were evaluated. Otherwise 0.
        fault: how the judge itself broke down, or "". It rules out a pass, and says nothing about the claim.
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
    _: KW_ONLY
    proved: str = ""
    sampled: bool = False
    untested: dict[str, int] = field(default_factory=dict)
    sizes: dict[str, Counts] = field(default_factory=dict)
    gap: float | None = None
    second_opinion: SecondOpinion | None = field(default=None, compare=False)
    evaluations: int = field(default=0, compare=False)
    fault: str = ""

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
        return "inconclusive" if too_many or self.unreached or self.barred or self.fault else "passed"

    @property
    def passed(self) -> bool:
        """Whether nothing failed, every regime was reached, and at most 5% of the examples were inconclusive."""
        return self.verdict == "passed"

    @property
    def reason(self) -> str:
        """The verdict's ground, in one line."""
        totals, examples = self.totals, counted(self.examples)
        if totals.failed:
            checks = ", ".join(name for name, counts in self.checks.items() if counts.failed)
            return f"{totals.failed:,} of {examples} failed ({checks})"
        if self.fault:
            return f"{self.fault}, which is a fault of spt-cvx and says nothing about the claim"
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

        def with_cause(one: tuple[Any, str] | None) -> Any:
            return one and encode(presentation_of(self.problem).stored(one[0]) | {"cause": one[1]}, repr)

        failure, opinion = self.counterexample, self.second_opinion
        differs_most = failure and failure.differs_most
        return format_header("report", FORMAT_VERSION) | {
            **{key: getattr(self, key) for key in ("name", "passed", "verdict", "reason", "examples", "seed")},
            "tolerance": self.tolerance,
            "totals": self.totals._asdict(),
            **{
                key: {name: counts._asdict() for name, counts in getattr(self, key).items()}
                for key in ("checks", "regimes", "patterns", "origins", "sizes")
            },
            **{key: getattr(self, key) for key in ("worst_gap", "digits", "gap", "evaluations")},
            **{key: getattr(self, key) for key in ("proved", "sampled", "untested")},
            "fault": self.fault or None,
            "second_opinion": opinion and opinion._asdict() | {"error": with_cause(opinion.error)},
            **{key: list(getattr(self, key)) for key in ("doubts", "warnings", "hints", "completed")},
            "undecided": with_cause(self.undecided),
            "counterexample": failure and failure.to_dict(),
            "differs_most": differs_most.variable if differs_most else None,
            "test": self.test or None,
        }

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return f"{opening_text(self)}\n\n{closing_text(self)}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython and notebooks show the whole report."""
        printer.text(str(self))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_picture": None}  # It holds the user's functions, which may not pickle.

    def __repr__(self) -> str:
        return f"<Report: {self.name} {self.verdict}: {self.reason}>"


def opening_text(report: Report) -> str:
    """Return the counts and the counterexample, which need not wait for the hints."""
    origin = "one replayed example" if report.seed is None else f"{report.examples:,} examples, seed {report.seed}"
    parts = [f"{report.name}: {origin}, relative tolerance {report.tolerance:g}"]
    parts.append(counts_text("Check", report.checks, presentation_of(report.problem).checks))
    if report.seed is not None and len(report.regimes) > 1:
        parts.append(counts_text("Regime", report.regimes, {}))
    if report.seed is not None and report.patterns:
        parts.append(counts_text("What binds", report.patterns, {}))
    if len(report.sizes) > 1 and report.totals.inconclusive:
        parts.append(counts_text("Size", report.sizes, {}))
    if len(report.origins) > 1:
        parts.append(counts_text("Drawn", report.origins, {}))
    if notes := list(_notes(report)):
        parts.append("\n".join(map(wrap, notes)))
    if report.second_opinion and report.second_opinion.error:
        example, cause = report.second_opinion.error
        first = f"{report.second_opinion.solver} was the one that was wrong, first here: {cause.rstrip('.')}."
        parts += [wrap(first), *example_text(report.problem, example)]
    if report.doubts:
        parts.append("\n".join(["Inconclusive because:", *(wrap(doubt, "  ") for doubt in report.doubts)]))
    if report.undecided and not report.counterexample:
        parts += ["The first of these is on this example:", *example_text(report.problem, report.undecided.example)]
    if report.counterexample:
        parts.extend(counterexample_text(report.counterexample))
    return "\n\n".join(parts)


def closing_text(report: Report) -> str:
    """The verdict comes last, where a terminal leaves it in view. A fault stays on one line, to be searched for."""
    parts = [hints_text(report.hints), f"A test to paste:\n\n{report.test.rstrip()}" if report.test else ""]
    verdict = f"{report.verdict.upper()}: {report.reason}."
    return "\n\n".join(filter(None, [*parts, verdict if report.fault else wrap(verdict)]))


def _notes(report: Report) -> Iterator[str]:
    totals = report.totals
    if report.proved and not totals.failed:
        yield report.proved
    for reason, count in report.untested.items():
        yield f"The claim says nothing of {counted(count)} that passed, since {reason}."
    if len(report.sizes) > 1 and totals.inconclusive and not totals.failed:
        proved = [size for size, counts in report.sizes.items() if not counts.inconclusive]
        yield f"Sizes at which every example was proved: {'; '.join(proved) or 'none'}."
    if report.gap is not None:
        yield f"Where the search stopped short, it proved a relative gap of {report.gap:.2g} or less. Raise --effort."
    if report.worst_gap is not None:
        yield f"Worst gap to the optimum: {report.worst_gap:.2g}"
    if report.digits is not None:
        yield f"Every answer that passed agrees with the optimum to {counted(int(report.digits), 'digit')} or more."
    if totals.failed and not report.origins.get(AT_RANDOM, totals).failed:
        steered = " or ".join(origin for origin, counts in report.origins.items() if counts.failed)
        yield f"No example drawn {AT_RANDOM} failed, only some {steered}."
    if report.completed:
        yield f"The closed form left out {', '.join(report.completed)}, which the judge completed."
    if report.second_opinion:
        yield str(report.second_opinion)
    if report.fault and totals.failed:
        yield f"On another example, {report.fault}. That is a fault of spt-cvx."
    yield from (f"Warning: {warning}." for warning in report.warnings)
