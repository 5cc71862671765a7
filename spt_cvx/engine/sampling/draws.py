"""Examples from Hypothesis strategies, each fixed by the seed and its position in the run, or built from choices.

Hypothesis's own source of choices starts small, repeats itself, and mixes in constants from whatever modules are
loaded. So a short run would be weak, and a worker would draw other examples than its parent. This one does neither.
"""

import math
import shutil
import tempfile
import threading
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from typing import Any

from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from hypothesis.control import BuildContext
from hypothesis.errors import StopTest, UnsatisfiedAssumption
from hypothesis.internal.conjecture.data import ConjectureData
from hypothesis.internal.conjecture.providers import PrimitiveProvider

from spt_cvx.engine.problem import Regimes, Sample
from spt_cvx.engine.sampling.choices import Choice, Choices, Domain

_EXTRA_LENGTH = 8
_MOST_ATTEMPTS = 500  # At one example, where a strategy rejects what it draws.
_lock = threading.RLock()  # Hypothesis's home folder is global.


class _Provider(PrimitiveProvider):
    """Gives each domain its scripted values in turn, so that one user fewer leaves every other input as it was.

    Beyond the script it draws at random, except that an edited example grows no further: each boolean is False.
    """

    def __init__(self, data: ConjectureData, *, random: Random, script: Choices) -> None:
        super().__init__(data)
        self.random, self.script = random, script
        self.made: list[Choice] = []
        self.labels = [0]
        self.waiting: dict[Domain, deque[Any]] = defaultdict(deque)
        for domain, value in script:
            self.waiting[domain].append(value)

    def _choose(self, domain: Domain, fresh: Callable[[], Any], allowed: Callable[[Any], Any] = lambda _: True) -> Any:
        queue, here = self.waiting.get(domain), self.script[len(self.made) : len(self.made) + 1]
        if queue:
            value = queue.popleft()
        elif queue is None and here and here[0].domain.kind is domain.kind in (int, float):
            value = domain.clipped(here[0].value)  # Its limits depend on an earlier choice, which was edited.
        else:
            value = fresh()
        self.made.append(Choice(domain, value if allowed(value) else fresh()))
        return self.made[-1].value

    def span_start(self, label: int, /) -> None:
        self.labels.append(label)

    def span_end(self, discard: bool, /) -> None:
        self.labels.pop()

    def draw_boolean(self, p: float = 0.5) -> bool:
        if not 0 < p < 1:
            return self.random.random() < p
        return self._choose(Domain(bool, p, p), lambda: not self.script and self.random.random() < p)

    def draw_integer(self, min_value: int | None = None, max_value: int | None = None, **hints: Any) -> int:
        domain = Domain.of_numbers(int, min_value, max_value)
        return self._choose(domain, lambda: domain.draw(self.random))

    def draw_float(self, *, min_value: float = -math.inf, max_value: float = math.inf, **hints: Any) -> float:
        domain = Domain.of_numbers(float, min_value, max_value)._replace(label=self.labels[-1])
        return self._choose(domain, lambda: domain.draw(self.random))

    def draw_string(self, intervals: Any, *, min_size: int = 0, max_size: int = _EXTRA_LENGTH) -> str:
        def fresh() -> str:
            length = self._length(min_size, max_size) if len(intervals) else 0
            return "".join(chr(intervals[self.random.randrange(len(intervals))]) for _ in range(length))

        return self._choose(Domain(str, min_size, max_size), fresh, lambda text: all(ord(c) in intervals for c in text))

    def draw_bytes(self, min_size: int = 0, max_size: int = _EXTRA_LENGTH) -> bytes:
        domain = Domain(bytes, min_size, max_size)
        return self._choose(domain, lambda: self.random.randbytes(self._length(min_size, max_size)))

    def _length(self, least: int, most: int) -> int:
        return self.random.randint(least, min(most, least + _EXTRA_LENGTH))


def regime_at(regimes: Regimes, position: int) -> str:
    """Regimes take turns, as do the strategies of each, so that none waits on chance."""
    return list(regimes)[position % len(regimes)]


def draw_samples(regimes: Regimes, seed: int, positions: range) -> list[Sample]:
    """Return the examples at these positions of the run with this seed."""
    with _own_folder():
        return [_draw(regimes, seed, position) for position in positions]


def rebuilt(regimes: Regimes, sample: Sample, choices: Choices) -> Sample | None:
    """Return what the sample's strategy makes of other choices, or None if it rejects them."""
    with _own_folder(), suppress(ValueError):
        return _build(regimes, sample.seed, sample.position, 0, choices)
    return None


def _draw(regimes: Regimes, seed: int, position: int) -> Sample:
    for attempt in range(1, _MOST_ATTEMPTS):
        if sample := _build(regimes, seed, position, attempt, ()):
            return sample
    regime = regime_at(regimes, position)
    raise ValueError(f"the strategy for {regime!r} rejects nearly all that it draws; build examples, not filters")


def _build(regimes: Regimes, seed: int, position: int, attempt: int, script: Choices) -> Sample | None:
    regime, random = regime_at(regimes, position), Random(f"{seed} {position} {attempt}")
    strategy = regimes[regime][(position // len(regimes) + seed) % len(regimes[regime])]
    data: Any = ConjectureData(random=random, provider=_Provider, provider_kw={"random": random, "script": script})
    try:
        with suppress(StopTest, UnsatisfiedAssumption), BuildContext(data, wrapped_test=_build):
            example = data.draw(strategy)
            return Sample(seed, position, regime, example, tuple(data.provider.made))
    except Exception as error:
        raise ValueError(f"the strategy for {regime!r} raised {type(error).__name__}: {error}") from error
    return None


@contextmanager
def _own_folder() -> Iterator[None]:
    """Even without a database, Hypothesis may write caches to .hypothesis/ in the working directory."""
    folder = Path(tempfile.gettempdir(), f"spt-cvx-{uuid.uuid4().hex}")  # Hypothesis makes it only if it has to.
    with _lock:
        storage: Any = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(storage, "path", storage))  # Older releases return the path itself.
            shutil.rmtree(folder, ignore_errors=True)
