"""Stop a user's function that loops or sleeps, on any thread.

``time_limit`` says how long one call may take, and ``limited`` makes such a call. So the time between calls, which is
the judge's, never counts.
"""

import ctypes
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from types import FrameType
from typing import TypeVar

from spt_cvx.support.stopwatch import Stopwatch, reading_interval

Returned = TypeVar("Returned")

_ATTEMPTS_TO_STOP = 20  # A bare `except:` may swallow some.
_SECONDS_TO_STOP = 0.01


class Hung(BaseException):
    """A call took too long. It is not an ``Exception``, which the function might catch.

    Attributes:
        stack: where the function was, outermost frame first.
    """

    def __init__(self, seconds: float = 0.0, frame: FrameType | None = None) -> None:
        super().__init__(f"no answer in {seconds:g} s")
        frames = traceback.extract_stack(frame) if frame else []
        ours = [place for place, one in enumerate(frames) if one.filename == __file__]
        self.stack = frames[max(ours, default=-1) + 1 :]


@dataclass
class Allowance:
    """The seconds that a running call may take, and those that it has taken."""

    seconds: float
    spent: float = 0.0
    counting: bool = True

    def is_spent_after(self, seconds: float) -> bool:
        if self.counting:
            self.spent += seconds
        return self.counting and self.spent >= self.seconds


_seconds: ContextVar[float | None] = ContextVar("seconds")
_running: ContextVar[Allowance | None] = ContextVar("running", default=None)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Give each ``limited`` call in this block so many seconds, or with None, no limit."""
    token = _seconds.set(seconds)
    try:
        yield
    finally:
        _seconds.reset(token)


def current_limit(default: float | None) -> float | None:
    """Return the seconds of the innermost ``time_limit``, or outside any, the default."""
    return _seconds.get(default)


def limited(function: Callable[[], Returned]) -> Returned:
    """Return what the function does, or raise ``Hung``. Inside another such call, it shares that call's time."""
    seconds = _seconds.get(None)
    if seconds is None or _running.get() is not None:
        return function()
    allowance = Allowance(seconds)
    token = _running.set(allowance)
    try:
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            return _under_alarm(function, allowance)
        return _on_another_thread(function, allowance)
    finally:
        _running.reset(token)


@contextmanager
def uncounted() -> Iterator[Allowance | None]:
    """Stop the clock of the running call, if there is one, for work that is not the user's or has its own clock."""
    allowance = _running.get()
    if allowance is None or not allowance.counting:
        yield allowance
        return
    if allowance.is_spent_after(0):  # A loop may be nearly always in such a block, where no reading would stop it.
        raise Hung(allowance.seconds, sys._getframe(2))
    allowance.counting = False
    try:
        yield allowance
    finally:
        allowance.counting = True


def _under_alarm(function: Callable[[], Returned], allowance: Allowance) -> Returned:
    """A signal ends even a sleep, but reaches only the main thread, and Windows has no such timer."""
    interval, started = reading_interval(allowance.seconds), time.monotonic()
    stopwatch = Stopwatch(threading.get_native_id(), interval)
    is_over = False

    def on_alarm(_: int, frame: FrameType | None) -> None:
        if not is_over and allowance.is_spent_after(stopwatch.lap()):
            raise Hung(allowance.seconds, frame)

    handler = signal.signal(signal.SIGALRM, on_alarm)
    delay, repeat = signal.setitimer(signal.ITIMER_REAL, interval, interval)
    try:
        return function()
    finally:
        is_over = True
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        if delay:  # The caller had an alarm of its own, as pytest-timeout does.
            signal.setitimer(signal.ITIMER_REAL, max(delay - (time.monotonic() - started), interval), repeat)


def _on_another_thread(function: Callable[[], Returned], allowance: Allowance) -> Returned:
    """Nothing can wake a sleeping thread, so the call gets one that can be left behind. It ends when it wakes."""
    returned: list[Returned] = []
    raised: list[BaseException] = []
    trace = sys.gettrace()

    def run() -> None:
        sys.settrace(trace)
        try:
            returned.append(function())
        except BaseException as error:
            raised.append(error)

    thread = threading.Thread(target=copy_context().run, args=(run,), daemon=True)
    thread.start()
    assert thread.ident
    assert thread.native_id
    interval = reading_interval(allowance.seconds)
    stopwatch = Stopwatch(thread.native_id, interval, shares_interpreter=True)
    try:
        thread.join(interval)
        while thread.is_alive():
            if allowance.is_spent_after(stopwatch.lap()):
                raise Hung(allowance.seconds, sys._current_frames().get(thread.ident))
            thread.join(interval)
    except BaseException:  # Ctrl-C too.
        for _ in range(_ATTEMPTS_TO_STOP):
            if not (returned or raised):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(Hung))
                thread.join(_SECONDS_TO_STOP)
        raise
    if raised:
        raise raised[0]
    return returned[0]
