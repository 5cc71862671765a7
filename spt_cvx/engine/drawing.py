"""Examples from Hypothesis strategies, each fixed by the seed and its position in the run.

Hypothesis's own source of choices starts small, repeats itself, and mixes in constants from whatever modules are
loaded. So a short run would be weak, and a worker would draw other examples than its parent. This one does neither.
"""

import math
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from random import Random
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, given, settings
from hypothesis import seed as with_seed
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from hypothesis.control import BuildContext
from hypothesis.errors import Flaky, StopTest, UnsatisfiedAssumption
from hypothesis.internal.conjecture.data import ConjectureData
from hypothesis.internal.conjecture.providers import AVAILABLE_PROVIDERS, PrimitiveProvider

from spt_cvx.engine.problem import Regimes, Sample

_BACKEND = "spt-cvx"
_EDGE_SHARE = 0.1  # Of numbers that are put at an end of their range, or at 0.
_OPEN_RANGE = 1e3  # Where a strategy gives no limit, numbers go this far.
_SMALLEST = 1e-3  # In a range that holds 0, magnitudes go down to this, or to this share of a largest below 1.
_ALMOST_ZERO = 1e-300  # A range that excludes 0 ends at 5e-324, where nobody means a formula to work.
_EXTRA_LENGTH = 8
_MOST_ATTEMPTS = 500  # At one example, where a strategy rejects what it draws.
_lock = threading.RLock()  # Hypothesis's home folder is global, as is the state of ``_Choices``.


class _Choices(PrimitiveProvider):
    """Independent choices: floats have three digits, and are spread over their range or over its decades."""

    random = Random()

    def draw_boolean(self, p: float = 0.5) -> bool:
        return self.random.random() < p

    def draw_integer(self, min_value: int | None = None, max_value: int | None = None, **hints: Any) -> int:
        low, high = map(int, _closed(min_value, max_value))
        if high - low > 1 / _EDGE_SHARE * 2 and self.draw_boolean(_EDGE_SHARE):
            return self.random.choice([low, high, min(max(0, low), high)])
        return self.random.randint(low, high)

    def draw_float(self, *, min_value: float = -math.inf, max_value: float = math.inf, **hints: Any) -> float:
        low, high = _closed(min_value, max_value)
        smallest = _SMALLEST * min(max(-low, high), 1)
        if 0 < low < _ALMOST_ZERO < smallest:
            low = smallest
        if -smallest < -_ALMOST_ZERO < high < 0:
            high = -smallest
        if low == high or self.draw_boolean(_EDGE_SHARE):
            return self.random.choice([low, high, min(max(0.0, low), high)]) * 1.0
        if self.draw_boolean(0.3):
            share = self.random.random()
            value = low * (1 - share) + high * share
        else:
            sign = -1 if high <= 0 or (low < 0 and self.draw_boolean()) else 1
            least, most = sorted((sign * low, sign * high))
            least = least if least > 0 else _SMALLEST * min(most, 1)
            share = self.random.random()
            value = sign * least ** (1 - share) * most**share
        rounded = float(f"{value:.3g}")
        return rounded if low <= rounded <= high else min(max(value, low), high)

    def draw_string(self, intervals: Any, *, min_size: int = 0, max_size: int = _EXTRA_LENGTH) -> str:
        length = self._length(min_size, max_size) if len(intervals) else 0
        return "".join(chr(intervals[self.random.randrange(len(intervals))]) for _ in range(length))

    def draw_bytes(self, min_size: int = 0, max_size: int = _EXTRA_LENGTH) -> bytes:
        return self.random.randbytes(self._length(min_size, max_size))

    def _length(self, least: int, most: int) -> int:
        return self.random.randint(least, min(most, least + _EXTRA_LENGTH))


AVAILABLE_PROVIDERS[_BACKEND] = f"{__name__}._Choices"


def _closed(low: float | None, high: float | None) -> tuple[float, float]:
    """Put a limit on each open end. Hypothesis writes one as None, as infinity or as the largest float."""
    low = None if low is None or low < -1e300 else low
    high = None if high is None or high > 1e300 else high
    if low is None:
        low = -_OPEN_RANGE * (1 if high is None else max(1, -high))
    return low, _OPEN_RANGE * max(1, low) if high is None else high


def _strategy_at(regimes: Regimes, seed: int, position: int) -> tuple[str, st.SearchStrategy[Any]]:
    """Regimes take turns, as do the strategies of each, so that none waits on chance."""
    turn, place = divmod(position, len(regimes))
    regime = list(regimes)[place]
    return regime, regimes[regime][(turn + seed) % len(regimes[regime])]


def draw_samples(regimes: Regimes, seed: int, positions: range) -> list[Sample]:
    """Return the examples at these positions of the run with this seed."""
    with _own_folder():
        return [_draw(regimes, seed, position) for position in positions]


def _draw(regimes: Regimes, seed: int, position: int) -> Sample:
    regime, strategy = _strategy_at(regimes, seed, position)
    for attempt in range(1, _MOST_ATTEMPTS):
        _Choices.random.seed(f"{seed} {position} {attempt}")
        data = ConjectureData(random=_Choices.random, provider=_Choices)
        try:
            with suppress(StopTest, UnsatisfiedAssumption), BuildContext(data, wrapped_test=_draw):
                return Sample(seed, position, attempt, regime, data.draw(strategy))
        except Exception as error:
            raise ValueError(f"the strategy for {regime!r} raised {type(error).__name__}: {error}") from error
    raise ValueError(f"the strategy for {regime!r} rejects nearly all that it draws; build examples, not filters")


class _StillFails(Exception):
    pass


def shrink_within_strategy(regimes: Regimes, sample: Sample, still_fails: Callable[[Any], bool]) -> None:
    """Let Hypothesis shrink a sample, so that every candidate is one that the strategy could have drawn."""
    _, strategy = _strategy_at(regimes, sample.seed, sample.position)

    # Every setting that a loaded profile could change is given.
    @with_seed(0)
    @settings(
        backend=_BACKEND,
        max_examples=2,
        phases=(Phase.generate, Phase.shrink),
        database=None,
        deadline=None,
        derandomize=False,
        print_blob=False,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(st.data(), st.booleans())  # Without the boolean, a call that draws nothing would end the search.
    def run(data: st.DataObject, _: bool) -> None:
        _Choices.random.seed(f"{sample.seed} {sample.position} {sample.attempt}")
        if still_fails(data.draw(strategy)):
            raise _StillFails

    with _own_folder(), suppress(_StillFails, Flaky):
        run()


@contextmanager
def _own_folder() -> Iterator[None]:
    with _lock, tempfile.TemporaryDirectory(prefix="spt-cvx-") as folder:
        # Even without a database, Hypothesis writes caches to .hypothesis/ in the working directory.
        storage: Any = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(storage, "path", storage))  # Older releases return the path itself.
