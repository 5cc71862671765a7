"""The last resort of a search whose work is otherwise counted: a limit that only a slow formula or model meets."""

import time

# A busy machine stretches the time on the wall but not that of the CPU. A formula in another process does the reverse.
_WALL_PER_CPU = 5


class Deadline:
    def __init__(self, cpu_seconds: float) -> None:
        self._cpu, self._wall = time.process_time() + cpu_seconds, time.monotonic() + _WALL_PER_CPU * cpu_seconds
        self._earliest = time.monotonic() + cpu_seconds

    @property
    def has_passed(self) -> bool:
        now = time.monotonic()
        return now > self._earliest and (now > self._wall or time.process_time() > self._cpu)
