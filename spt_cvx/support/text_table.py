"""Aligned columns of plain text, which read the same in a terminal and in a log."""

from collections.abc import Iterator, Sequence


def table(rows: Sequence[Sequence[str]], alignment: str, indent: str = "  ") -> Iterator[str]:
    """Yield a line for each row. ``alignment`` has a "<" or ">" for each column. Nothing is ever cut to fit."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    line = indent + "  ".join(f"{{:{side}{width}}}" for side, width in zip(alignment, widths, strict=bool(rows)))
    return (line.format(*row).rstrip() for row in rows)
