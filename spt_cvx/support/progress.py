"""Progress: a bar in a terminal or a notebook, and a line now and then in a log, on standard error."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 5.0
_SECONDS_BETWEEN_NOTEBOOK_UPDATES = 0.2


@contextmanager
def progress_bar(total: int, done: int, shown: bool, things: str = "draws") -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each further number of finished things."""
    console = Console(stderr=True, quiet=not shown, highlight=False)
    if shown and done:
        console.print(f"Resuming: {done:,} of {total:,} {things} are done.")
    if shown and console.is_interactive and not console.is_jupyter:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(things.capitalize(), total=total, completed=done)
            yield lambda more: bar.advance(task, more)
        return

    in_notebook = shown and console.is_jupyter
    show = _notebook_bar() if in_notebook else lambda line, _: console.print(line) if shown else None
    pause = _SECONDS_BETWEEN_NOTEBOOK_UPDATES if in_notebook else _SECONDS_BETWEEN_LINES
    last_shown = -math.inf if in_notebook else time.monotonic()

    def advance(more: int) -> None:
        nonlocal done, last_shown
        done += more
        if done == total or time.monotonic() - last_shown > pause:
            share = done / total if total else 1.0
            show(f"{done:,} of {total:,} {things} ({share:.0%})", share)
            last_shown = time.monotonic()

    if in_notebook:
        advance(0)
    yield advance


def _notebook_bar() -> Callable[[str, float], None]:
    """One output that is replaced in place. Rich's own bar would need ipywidgets."""
    from IPython.display import display

    handle = display({"text/plain": ""}, raw=True, display_id=True)
    return lambda line, share: handle.update(
        {"text/plain": line, "text/html": f'<progress value="{share:.4f}"></progress> {line}'}, raw=True
    )
