"""The parts of a report as plain text, which reads the same in a terminal, a log and a pytest failure."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.encoding import source
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.support.text_table import table

_WIDTH = 100
_MOST_ROWS = 24
_OUTCOMES = ("passed", "failed", "inconclusive")


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def counts_text(title: str, counts: Mapping[str, Sequence[int]], meanings: Mapping[str, str]) -> str:
    """A long table keeps its rows with failures, and sums what it leaves out."""
    shown = sorted(counts, key=lambda name: not counts[name][1])[:_MOST_ROWS]
    kept = {name: row for name, row in counts.items() if name in shown}
    if rest := [row for name, row in counts.items() if name not in shown]:
        kept[f"{len(rest)} others"] = list(map(sum, zip(*rest, strict=True)))
    rows = [[name, *(f"{n:,}" if n else "." for n in row), meanings.get(name, "")] for name, row in kept.items()]
    if max(map(len, kept)) > _WIDTH // 3:  # Long names go last, where they push no figure out of view.
        return "\n".join(table([[*row[1:4], row[0]] for row in [[title, *_OUTCOMES], *rows]], ">>><"))
    return "\n".join(table([[title, *_OUTCOMES, ""], *rows], "<>>><"))


def example_text(kind: str, example: Any) -> Iterator[str]:
    presentation = presentation_of(kind)
    lines = (
        f"  {name} = {_brief(value)} {presentation.units.get(name, '')}".rstrip()
        for name, value in presentation.inputs(example).items()
    )
    yield "\n".join(lines)
    if presentation.footnote:
        yield f"  {presentation.footnote}"


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size > _MOST_ROWS:
        return f"an array of shape {value.shape}, which starts {source(value.flat[:3].tolist())}"
    return source(value)


def _ended(sentence: str) -> str:
    return sentence if sentence.endswith((".", "?", "!", ";")) else f"{sentence}."


def counterexample_text(failure: Counterexample) -> Iterator[str]:
    units = presentation_of(failure.problem).units
    yield wrap(f"Counterexample to '{failure.check}': {_ended(failure.message)}")
    if failure.condition:
        yield wrap(f"The KKT condition that fails: {_ended(failure.condition)}")
    if failure.traceback:
        yield failure.traceback.rstrip()
    yield from example_text(failure.problem, failure.example)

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
        head = ["Variable", "closed form", "optimum" if failure.reference_is_optimal else "reference", "", ""]
        yield "\n".join(table([head, *rows], "<>><<")) + hidden
