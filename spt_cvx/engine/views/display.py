"""The parts of a report as plain text, which reads the same in a terminal, a log and a pytest failure."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from spt_cvx.engine.counterexample import Counterexample
from spt_cvx.engine.encoding import numbers_in, source
from spt_cvx.engine.presentation import presentation_of
from spt_cvx.engine.problem import Variables
from spt_cvx.support.text_table import table

_WIDTH = 100
_MOST_ROWS = 24
_MOST_NAMED = 4  # Entries of a point, in a sentence.
_OUTCOMES = ("passed", "failed", "inconclusive")


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def counted(count: int, noun: str = "example") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def told_apart(*numbers: complex) -> list[str]:
    """Write numbers with 6 digits, or with as many more as it takes for those that differ to look different."""
    for digits in range(6, 18):
        texts = [f"{number:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts


def place_text(points: Sequence[Mapping[str, Any]], names: Sequence[str]) -> list[str]:
    """Write each point as "p = 0.5, g[1] = 2", with only the entries of these inputs in which the points differ."""
    columns = [numbers_in({name: point[name] for name in names}) for point in points]
    rows = {label: told_apart(*(column[label] for column in columns)) for label in columns[0]}
    rows = {label: texts for label, texts in rows.items() if len(set(texts)) > 1} or rows
    if len(rows) > _MOST_NAMED:
        return ["the first point", *["the point between"] * (len(points) - 2), "the second point"]
    return [", ".join(f"{label} = {texts[place]}" for label, texts in rows.items()) for place in range(len(points))]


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


def hints_text(hints: Sequence[str]) -> str:
    return "\n".join(wrap(f"Hint: {hint}.") for hint in hints)


def counterexample_text(failure: Counterexample) -> Iterator[str]:
    yield wrap(f"Counterexample to '{failure.check}': {_ended(failure.message)}")
    if failure.condition:
        yield wrap(f"The KKT condition that fails: {_ended(failure.condition)}")
    if failure.traceback:
        yield failure.traceback.rstrip()
    yield from example_text(failure.problem, failure.example)

    if failure.points:
        yield _points_text(failure.points)
    elif presentation_of(failure.problem).compares_sides:
        yield from _sides_text(failure)


def _points_text(points: Mapping[str, Variables]) -> str:
    columns = [numbers_in(point) for point in points.values()]
    labels = list(dict.fromkeys(label for column in columns for label in column))
    rows = [[label, *(f"{one[label]:.7g}" if label in one else "" for one in columns)] for label in labels[:_MOST_ROWS]]
    hidden = f"\n  ... and {len(labels) - len(rows)} more" if len(labels) > len(rows) else ""
    return "\n".join(table([["Variable", *points], *rows], "<" + ">" * len(points))) + hidden


def _sides_text(failure: Counterexample) -> Iterator[str]:
    presentation, most = presentation_of(failure.problem), failure.differs_most
    units, (ours, theirs) = presentation.units, presentation.sides
    is_open = numbers_in({name: np.ma.getmaskarray(one) for name, one in (failure.answer or {}).items()})
    # Entries that are 0 on every side are left out.
    entries = [
        row for row in failure.differences() if (failure.answer and row.answer) or (failure.reference and row.reference)
    ]
    shown = sorted(entries, key=lambda row: -row.share)[:_MOST_ROWS]
    rows = [
        [
            row.variable,
            "open" if is_open.get(row.variable) else f"{row.answer:.7g}" if failure.answer else "none",
            f"{row.reference:.7g}" if failure.reference else "none",
            units.get(row.variable.partition("[")[0], ""),
            "<- differs most" if most and row.variable == most.variable else "",
        ]
        for row in entries
        if row in shown
    ]
    if rows:
        hidden = f"\n  ... and {len(entries) - len(rows)} that differ less" if len(entries) > len(rows) else ""
        head = ["Variable", ours, theirs if failure.reference_is_optimal else "reference", "", ""]
        yield "\n".join(table([head, *rows], "<>><<")) + hidden
