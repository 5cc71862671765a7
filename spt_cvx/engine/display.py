"""The parts of a report as plain text, which reads the same in a terminal, a log and a pytest failure."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.encoding import source
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.support.text_table import table

_WIDTH = 100
_MOST_ROWS = 24


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def counts_text(title: str, counts: Mapping[str, Sequence[int]], meanings: Mapping[str, str]) -> str:
    rows = [[name, *(f"{n:,}" if n else "." for n in row), meanings.get(name, "")] for name, row in counts.items()]
    return "\n".join(table([[title, "passed", "failed", "inconclusive", ""], *rows], "<>>><"))


def counterexample_text(failure: Counterexample) -> Iterator[str]:
    presentation = presentation_of(failure.problem)
    inputs, units = presentation.inputs(failure.example), presentation.units
    yield wrap(f"Counterexample to '{failure.check}': {failure.message}.")
    if failure.traceback:
        yield failure.traceback.rstrip()
    yield "\n".join(f"  {name} = {source(value)} {units.get(name, '')}".rstrip() for name, value in inputs.items())
    if presentation.footnote:
        yield f"  {presentation.footnote}"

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
