"""The time that a thread or a process takes, as it would be on an idle machine.

That is the time for which it runs or sleeps, without the time for which it waits for a processor. Linux tells them
apart. Elsewhere the clock's time is divided by the load.
"""

import os
import time
from pathlib import Path
from typing import NamedTuple

_READINGS_IN_A_LIMIT = 20
_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.005, 0.5


def reading_interval(limit: float) -> float:
    """Return the seconds between readings, for a limit in seconds."""
    return min(max(limit / _READINGS_IN_A_LIMIT, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)


class _Reading(NamedTuple):
    clock: float
    own_process: float  # The processor time of every thread of the process that reads.
    running: float
    queued: float
    is_runnable: bool


class Stopwatch:
    """Read it about once in each ``interval``. It starts at the first reading, so a quick call costs nothing.

    Args:
        task: the system's number for the thread or process.
        interval: seconds. No longer sleep counts between two readings, since the whole program was then suspended.
        shares_interpreter: it is a thread of this process, and waits while the others run Python.
    """

    def __init__(self, task: int, interval: float, shares_interpreter: bool = False) -> None:
        self._task, self._interval, self._shares_interpreter = task, interval, shares_interpreter
        self._last: _Reading | None = None

    def lap(self) -> float:
        """Return the seconds that count since the last reading."""
        try:
            now = _read(self._task)
        except (OSError, ValueError):
            return self._interval / _load()
        last, self._last = self._last or now, now
        running, elapsed = now.running - last.running, now.clock - last.clock
        if running == 0:  # Its time in the queue is booked only when it next runs.
            asleep = 0.0 if now.is_runnable else elapsed
        else:
            busy = now.own_process - last.own_process if self._shares_interpreter else running
            asleep = elapsed - busy - (now.queued - last.queued)
        return running + min(max(asleep, 0.0), self._interval)


def _read(task: int) -> _Reading:
    folder = Path(f"/proc/{task}/task/{task}")
    running, queued, _ = map(int, (folder / "schedstat").read_bytes().split())
    state = (folder / "stat").read_bytes().rpartition(b")")[2].split()[0]
    if not running:
        raise ValueError("this kernel does not keep the times")
    return _Reading(time.monotonic(), time.process_time(), running / 1e9, queued / 1e9, state == b"R")


def _load() -> float:
    """Return how many programs want each processor, and at least 1."""
    return max(os.getloadavg()[0] / (os.cpu_count() or 1), 1.0) if hasattr(os, "getloadavg") else 1.0
