"""What the examples of a run add up to. Its size does not grow with their number."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from spt_cvx.engine.checking import JudgedSample
from spt_cvx.engine.coverage import Coverage
from spt_cvx.engine.patterns import Pattern
from spt_cvx.engine.problem import Finding, Sample

PLAIN_FAILURE = 0.01  # A failure this large is plain to see.
_MOST_DOUBTS = 3
_MOST_PATTERNS = 200
_PARENTS_PER_PATTERN = 12
_KEPT_PER_OUTCOME = 4


def _amount(failure: tuple[Sample, Finding]) -> float:
    return failure[1].amount


@dataclass
class Tally:
    """Counts by outcome, and a few examples to work from.

    Attributes:
        failures: each check's plainest failure.
        largest: the largest failure of any check.
        first: the first few examples of each outcome.
        parents: passing examples by regime and pattern, for steering.
        costly: whether a pass takes a solve.
        barred: why no run of this problem can pass, if so.
        proofs, caveats, untested: passing examples by what was proved, by what limits that, or by why nothing was.
        sizes: examples by size and outcome.
        opinions: examples by how a conic solver did on them.
        solver_error: the first example on which that solver was wrong, with the evidence.
        widest_gap: of those that were proved on inconclusive examples.
    """

    checks: Counter[tuple[str, str]] = field(default_factory=Counter)
    regimes: Counter[tuple[str, str]] = field(default_factory=Counter)
    origins: Counter[tuple[str, str]] = field(default_factory=Counter)
    patterns: Counter[tuple[Pattern, str]] = field(default_factory=Counter)
    failures: dict[str, tuple[Sample, Finding]] = field(default_factory=dict)
    largest: tuple[Sample, Finding] | None = None
    first: dict[str, list[JudgedSample]] = field(default_factory=dict)
    parents: dict[tuple[str, Pattern], list[JudgedSample]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    completed: list[str] = field(default_factory=list)
    coverage: Coverage = field(default_factory=Coverage)
    worst_gap: float | None = None
    digits: float | None = None
    barred: str = ""
    costly: bool = False
    hung: bool = False
    proofs: Counter[str] = field(default_factory=Counter)
    caveats: Counter[str] = field(default_factory=Counter)
    untested: Counter[str] = field(default_factory=Counter)
    sizes: Counter[tuple[str, str]] = field(default_factory=Counter)
    opinions: Counter[str] = field(default_factory=Counter)
    solver_error: tuple[Any, str] | None = None
    widest_gap: float | None = None
    fault: str = ""
    evaluations: int = 0

    @classmethod
    def of(cls, judged: JudgedSample) -> "Tally":
        sample, judgement = judged
        findings, outcome, binding = judgement.findings, judgement.outcome, judgement.binding
        optimal, found = findings.get("optimal"), findings.values()
        passes = found if outcome == "passed" else ()
        opinions = [one.opinion for one in found if one.opinion]
        failures = {check: (sample, finding) for check, finding in findings.items() if finding.outcome == "failed"}
        return cls(
            checks=Counter((check, finding.outcome) for check, finding in findings.items()),
            regimes=Counter([(sample.regime, outcome)]),
            origins=Counter([(sample.origin, outcome)]),
            patterns=Counter([(binding.pattern, outcome)] if binding else []),
            failures=failures,
            largest=max(failures.values(), key=_amount, default=None),
            first={outcome: [judged]},
            parents={(sample.regime, binding.pattern): [judged]} if binding and outcome == "passed" else {},
            doubts=[f"{check}: {one.message}" for check, one in findings.items() if one.outcome == "inconclusive"],
            completed=[name for finding in found for name in finding.completed],
            worst_gap=max(float(optimal.amount), 0.0)
            if optimal and optimal.outcome != "inconclusive" and not optimal.untested
            else None,
            digits=optimal.digits if optimal and outcome == "passed" else None,
            barred=next((finding.bars_pass for finding in found if finding.bars_pass), ""),
            costly=any(finding.costly for finding in found),
            hung=judgement.hung,
            proofs=Counter(one.proof for one in passes if one.proof is not None),
            caveats=Counter(one.caveat for one in passes if one.caveat),
            untested=Counter(one.untested for one in passes if one.untested),
            sizes=Counter((one.size, outcome) for one in found if one.size),
            opinions=Counter(how for how, _ in opinions),
            solver_error=next(((sample.example, why) for how, why in opinions if how == "wrong"), None),
            widest_gap=max((one.gap for one in found if one.gap is not None), default=None),
            fault=next((one.fault for one in found if one.fault), ""),
            evaluations=sum(one.evaluations for one in found),
        )

    def add(self, later: "Tally") -> None:
        self.checks.update(later.checks)
        self.regimes.update(later.regimes)
        self.origins.update(later.origins)
        self.patterns.update(later.patterns)
        for check, (sample, finding) in later.failures.items():
            known = self.failures.get(check)
            if known is None or known[1].amount < min(finding.amount, PLAIN_FAILURE):
                self.failures[check] = sample, finding
        self.largest = max(filter(None, (self.largest, later.largest)), key=_amount, default=None)
        for outcome, kept in later.first.items():
            self.first[outcome] = (self.first.get(outcome, []) + kept)[:_KEPT_PER_OUTCOME]
        for key, kept in later.parents.items():
            if key in self.parents or len(self.parents) < _MOST_PATTERNS:
                self.parents[key] = (self.parents.get(key, []) + kept)[:_PARENTS_PER_PATTERN]
        self.doubts = list(dict.fromkeys(self.doubts + later.doubts))[:_MOST_DOUBTS]
        self.completed = list(dict.fromkeys(self.completed + later.completed))
        self.coverage.add(later.coverage)
        self.worst_gap = max((gap for gap in (self.worst_gap, later.worst_gap) if gap is not None), default=None)
        self.digits = min((digits for digits in (self.digits, later.digits) if digits is not None), default=None)
        self.barred = self.barred or later.barred
        self.costly |= later.costly
        self.hung |= later.hung
        self.proofs.update(later.proofs)
        self.caveats.update(later.caveats)
        self.untested.update(later.untested)
        self.sizes.update(later.sizes)
        self.add_opinions(later)
        self.widest_gap = max((gap for gap in (self.widest_gap, later.widest_gap) if gap is not None), default=None)
        self.evaluations += later.evaluations

    def add_opinions(self, later: "Tally") -> None:
        """Add how a conic solver did, and any fault of the judge that this showed."""
        self.opinions.update(later.opinions)
        self.solver_error = self.solver_error or later.solver_error
        self.fault = self.fault or later.fault
