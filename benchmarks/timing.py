"""What the speed benchmarks share: a stopwatch, a gauge of memory, and a printed table."""

import math
import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.table import Table

Name = TypeVar("Name")


def in_turn(
    runs: Mapping[Name, Callable[[], object]], rounds: int = 7, clock: Callable[[], float] = time.process_time
) -> dict[Name, float]:
    """Return each run's least time in seconds. They take turns, so that a slow spell falls on all alike."""
    least = dict.fromkeys(runs, math.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            start = clock()
            run()
            least[name] = min(least[name], clock() - start)
    return least


def peak_bytes(function: Callable[..., object], *arguments: object) -> int:
    """Return the most memory that a call holds at once. Numba's arrays count, as it allocates through Python."""
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def duration(time_in_seconds: float) -> str:
    """Return a time to three digits, in the unit that suits it."""
    factor, unit = next(
        (f, u) for f, u in ((1, "s"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns")) if time_in_seconds * f >= 1
    )
    return f"{time_in_seconds * factor:.3g} {unit}"


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table as Markdown, ready for the manual."""
    table = Table(*columns, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*row)
    Console(width=220).print(table)
