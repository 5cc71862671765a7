"""Progress on standard error: a bar in a terminal or notebook, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 5.0


@contextmanager
def progress_bar(total: int, done: int, shown: bool, things: str = "draws") -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each further number of finished things."""
    console = Console(stderr=True, quiet=not shown, highlight=False)
    live = shown and (console.is_interactive or console.is_jupyter)
    if done:
        console.print(f"Resuming: {done:,} of {total:,} {things} are done.")
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(things.capitalize(), total=total, completed=done)
    last_line = time.monotonic()

    def advance(draws: int) -> None:
        nonlocal done, last_line
        done += draws
        bar.advance(task, draws)
        if not live and (done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES):
            console.print(f"{done:,} of {total:,} {things} ({done / total:.0%})")
            last_line = time.monotonic()

    if live:
        with bar:
            yield advance
    else:
        yield advance
