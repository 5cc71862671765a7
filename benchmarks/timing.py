"""What the speed benchmarks share: a stopwatch, a gauge of memory, and a printed table."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

REPEATS = 7


def seconds(function: Callable[..., object], *arguments: object, repeats: int = REPEATS, **options: object) -> float:
    """Return the shortest wall time of several calls. Other work on the machine only ever adds to a time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times)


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
    Console(width=160).print(table)
