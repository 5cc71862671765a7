"""Ctrl-C ends a command as ``KeyboardInterrupt``, wherever it lands."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from spt_cvx.support.errors import interrupts_restored

# Time enough to leave the code that lost the exception.
_REPEAT_SECONDS = 0.05


class _CtrlC:
    """A handler of SIGINT that, once pressed, keeps pressing until it is released."""

    def __init__(self) -> None:
        self.was_pressed = self._is_repeat = self._is_released = False
        self._lock = threading.Lock()

    def __call__(self, *_: object) -> None:
        is_repeat, self._is_repeat = self._is_repeat, False
        if not self.was_pressed:
            self.was_pressed = True
            _thread.start_new_thread(self._repeat, ())  # ``threading`` takes locks, which this thread may be holding.
        if not (is_repeat and sys.exc_info()[1]):  # Only the user may cut short the cleaning up.
            raise KeyboardInterrupt

    def _repeat(self) -> None:
        while True:
            time.sleep(_REPEAT_SECONDS)
            with self._lock:
                if self._is_released:
                    return
                self._is_repeat = True
                _thread.interrupt_main()

    def release(self) -> None:
        with self._lock:
            self._is_released = True


@contextmanager
def interrupts_kept() -> Iterator[None]:
    """Raise Ctrl-C as itself, even if other code dropped it or turned it into another error.

    A bare ``except`` drops it, and so do callbacks, finalisers and some compiled modules while they load. Others of
    those raise ``ImportError`` or worse, with no trace of the cause.
    """
    ctrl_c, report = _CtrlC(), sys.unraisablehook
    is_ours = threading.current_thread() is threading.main_thread()
    is_ours &= signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if is_ours:
            signal.signal(signal.SIGINT, ctrl_c)
            # After Ctrl-C, an error in a finaliser is Ctrl-C itself, or comes from an object that it left half built.
            sys.unraisablehook = lambda unraisable: None if ctrl_c.was_pressed else report(unraisable)
        with interrupts_restored():
            yield
        if ctrl_c.was_pressed:
            raise KeyboardInterrupt
    except Exception as error:
        if ctrl_c.was_pressed:
            raise KeyboardInterrupt from error
        raise
    finally:
        ctrl_c.release()
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.unraisablehook = report
