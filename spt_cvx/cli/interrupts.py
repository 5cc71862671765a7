"""Ctrl-C ends a command as ``KeyboardInterrupt``, wherever it lands."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from spt_cvx.support.errors import interrupts_restored

# Time enough to leave the callback that could not raise.
_RETRY_SECONDS = 0.05


@contextmanager
def interrupts_kept() -> Iterator[None]:
    """Raise Ctrl-C as itself, even if a library turned it into another error or it came in a callback.

    A compiled module that is interrupted while it loads raises ``ImportError`` or worse, with no trace of the cause.
    In a callback or a finaliser Python prints the exception and goes on.
    """
    was_pressed, report = False, sys.unraisablehook

    def note(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    def retry(unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            timer = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
            timer.daemon = True
            timer.start()
        elif not was_pressed:  # Otherwise it is the finaliser of an object that Ctrl-C left half built.
            report(unraisable)

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours &= signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if is_ours:
            signal.signal(signal.SIGINT, note)
            sys.unraisablehook = retry
        with interrupts_restored():
            yield
    except Exception as error:
        if was_pressed:
            raise KeyboardInterrupt from error
        raise
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = report
