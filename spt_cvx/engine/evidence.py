"""What a run of a claim rests on, beyond its counts: sizes, gaps, second opinions and faults."""

import re
from collections.abc import Mapping
from dataclasses import replace

from spt_cvx.engine.opinions import SecondOpinion
from spt_cvx.engine.problem import Finding
from spt_cvx.engine.report import Counts, Report
from spt_cvx.engine.tally import Tally


def with_evidence(
    report: Report, tally: Tally, checks: Mapping[str, str], solver: str, failure: Finding | None
) -> Report:
    """Return the report with these added. A run in which no example tested the claim is no pass."""
    sizes = sorted({size for size, _ in tally.sizes}, key=lambda size: [int(n) for n in re.findall(r"\d+", size)])
    barred = report.barred
    if tally.untested.total() == report.totals.passed > 0 and report.seed is not None:
        barred = barred or f"none of them tested the claim, since {' or '.join(tally.untested)}"
    shown = report.counterexample
    return replace(
        report,
        checks={check: counts for check, counts in report.checks.items() if check in checks},
        counterexample=replace(shown, points=failure.points) if shown and failure else shown,
        barred=barred,
        untested=dict(tally.untested),
        sizes={size: Counts(*(tally.sizes[size, outcome] for outcome in Counts._fields)) for size in sizes},
        gap=tally.widest_gap,
        second_opinion=SecondOpinion(solver, dict(tally.opinions), tally.solver_error) if tally.opinions else None,
        evaluations=tally.evaluations,
        fault=tally.fault,
    )
