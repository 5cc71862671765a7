"""A report as plain text, which reads the same in a terminal, a log and a pytest failure."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from spt_cvx.engine.counterexample import Counterexample, stated_fields
from spt_cvx.engine.encoding import source
from spt_cvx.engine.problem import CHECKS
from spt_cvx.engine.report import Counts, Report
from spt_cvx.support.text_table import table
from spt_cvx.trading.checks.strategies import Case

_WIDTH = 100
_MOST_ROWS = 24
_UNITS = {
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth", "kept_bandwidth", "traded_bandwidth"), "Hz"),
    **dict.fromkeys(("circuit_power", "max_power", "su_power", "mu_power", "traded_power"), "W"),
    **dict.fromkeys(("mu_rate", "min_rate"), "bit/s"),
    "noise_psd": "W/Hz",
    "q": "bit/J",
}


def report_text(report: Report) -> str:
    """Return the whole report. The verdict comes last, where a terminal leaves it in view."""
    origin = "one replayed example" if report.seed is None else f"{report.examples:,} examples, seed {report.seed}"
    parts = [f"{report.name}: {origin}, relative tolerance {report.tolerance:g}", _counts("Check", report.checks)]
    if report.seed is not None and len(report.regimes) > 1:
        parts.append(_counts("Regime", report.regimes))
    if report.worst_gap is not None:
        parts.append(f"Worst gap to the optimum: {report.worst_gap:.2g}")
    if report.doubts:
        parts.append("\n".join(["Inconclusive because:", *(_wrap(doubt, "  ") for doubt in report.doubts)]))
    if report.counterexample:
        parts.extend(_counterexample(report.counterexample))
    if report.test:
        parts.append(f"A test to paste:\n\n{report.test.rstrip()}")
    return "\n\n".join([*parts, _wrap(f"{report.verdict.upper()}: {report.reason}.")])


def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _counts(title: str, counts: Mapping[str, Counts]) -> str:
    rows = [
        [name, *(f"{count:,}" if count else "." for count in row), CHECKS[name] if title == "Check" else ""]
        for name, row in counts.items()
    ]
    return "\n".join(table([[title, *Counts._fields, ""], *rows], "<>>><"))


def _counterexample(failure: Counterexample) -> Iterator[str]:
    units = _UNITS if failure.problem == "trading" else {}
    yield _wrap(f"Counterexample to '{failure.check}': {failure.message}.")
    if failure.traceback:
        yield failure.traceback.rstrip()
    inputs = _inputs(failure.example)
    yield "\n".join(f"  {name} = {source(value)} {units.get(name, '')}".rstrip() for name, value in inputs.items())
    if isinstance(failure.example, Case):
        yield "  Any other field has the paper's value."

    most = failure.differs_most
    # Entries that are 0 on every side are left out.
    entries = [
        row for row in failure.differences() if (failure.answer and row.answer) or (failure.reference and row.reference)
    ]
    shown = sorted(entries, key=lambda row: -row.share)[:_MOST_ROWS]
    rows = [
        [
            row.variable,
            f"{row.answer:.7g}" if failure.answer else "none",
            f"{row.reference:.7g}" if failure.reference else "none",
            units.get(row.variable.partition("[")[0], ""),
            "<- differs most" if most and row.variable == most.variable else "",
        ]
        for row in entries
        if row in shown
    ]
    if rows:
        hidden = f"\n  ... and {len(entries) - len(rows)} that differ less" if len(entries) > len(rows) else ""
        yield "\n".join(table([["Variable", "closed form", "reference", "", ""], *rows], "<>><<")) + hidden


def _inputs(example: Any) -> dict[str, Any]:
    if isinstance(example, Case):
        return stated_fields(example.scenario) | {"served": example.served, "q": example.q}
    if type(example) is tuple:
        return {f"argument {place}": value for place, value in enumerate(example, 1)}
    return example if isinstance(example, dict) else {"argument": example}
