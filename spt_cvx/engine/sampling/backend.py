"""Every private name of Hypothesis that spt-cvx uses. pyproject.toml bounds Hypothesis's version for their sake.

Its public interface cannot run a strategy on choices that we make, which steering, sweeping and shrinking all do.
Its own source of choices starts small, repeats itself, and mixes in constants from whatever modules are loaded. So a
short run would be weak, and a worker would draw other examples than its parent. The provider here does neither.
"""

import math
import shutil
import tempfile
import threading
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache, lru_cache
from pathlib import Path
from random import Random
from typing import Any, TypeVar
from zlib import crc32

from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from hypothesis.control import BuildContext
from hypothesis.errors import StopTest, UnsatisfiedAssumption
from hypothesis.internal.conjecture.data import ConjectureData
from hypothesis.internal.conjecture.providers import PrimitiveProvider
from hypothesis.strategies import SearchStrategy

from spt_cvx.engine.choices import Choice, Choices, Domain

_Example = TypeVar("_Example")
_EXTRA_LENGTH = 8
_BYTES_PER_ENTRY = 24  # Two floats and a switch, as Hypothesis counts them against its limit on one example.
_lock = threading.RLock()  # Hypothesis's home folder is global.
_inside_own_folder = False


@cache
def _label(name: str) -> int:
    return crc32(name.encode())


_WHOLE = _label("a float that is rounded to a whole number")


class _Provider(PrimitiveProvider):
    """Gives each domain its scripted values in turn, so that one user fewer leaves every other input as it was.

    Beyond the script it draws at random, except that an edited example grows no further: each boolean is False.
    """

    def __init__(self, data: ConjectureData | None, *, random: Random, script: Choices, all_digits: bool) -> None:
        super().__init__(data)
        self.random, self.script, self.all_digits = random, script, all_digits
        self.made: list[Choice] = []
        self.labels = [0]
        self.waiting: dict[Domain, deque[Any]] = defaultdict(deque)
        for domain, value in script:
            self.waiting[domain].append(value)

    def _choose(self, domain: Domain, fresh: Callable[[], Any], allowed: Callable[[Any], Any] = lambda _: True) -> Any:
        here = self.script[len(self.made)] if len(self.made) < len(self.script) else None
        if queue := self.waiting.get(domain):
            value = queue.popleft()
        elif queue is None and here and here.domain.kind is domain.kind in (int, float):
            value = domain.clipped(here.value)  # Its limits depend on an earlier choice, which was edited.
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
        return self.float_in(_floats(min_value, max_value, self.labels[-1], _WHOLE in self.labels))

    def float_in(self, domain: Domain) -> float:
        return self._choose(domain, lambda: domain.draw(self.random, self.all_digits))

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


@lru_cache
def _floats(low: float, high: float, label: int, whole: bool) -> Domain:
    return Domain.of_numbers(float, low, high)._replace(label=label, whole=whole)


def run_strategy(
    strategy: SearchStrategy[_Example], random: Random, script: Choices = (), all_digits: bool = False
) -> tuple[_Example, Choices] | None:
    """Return an example with the choices that built it, or None if the strategy rejects them."""
    if isinstance(strategy, ChoosingStrategy) and strategy.stands_alone:
        provider = _Provider(None, random=random, script=script, all_digits=all_digits)
        return strategy.build(_DirectChooser(provider)), tuple(provider.made)
    options = {"random": random, "script": script, "all_digits": all_digits}
    data: Any = ConjectureData(random=random, provider=_Provider, provider_kw=options)
    with own_folder(), suppress(StopTest, UnsatisfiedAssumption), BuildContext(data, wrapped_test=run_strategy):
        return data.draw(strategy), tuple(data.provider.made)
    return None


@contextmanager
def own_folder() -> Iterator[None]:
    """Even without a database, Hypothesis may write caches to .hypothesis/ in the working directory."""
    global _inside_own_folder
    with _lock:
        if _inside_own_folder:
            yield
            return
        folder = Path(tempfile.gettempdir(), f"spt-cvx-{uuid.uuid4().hex}")  # Hypothesis makes it only if it has to.
        storage: Any = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(folder)
        _inside_own_folder = True
        try:
            yield
        finally:
            _inside_own_folder = False
            set_hypothesis_home_dir(getattr(storage, "path", storage))  # Older releases return the path itself.
            shutil.rmtree(folder, ignore_errors=True)


class Chooser:
    """What a ``ChoosingStrategy`` asks for its choices."""

    def __init__(self, data: ConjectureData) -> None:
        self._data = data

    @property
    def is_the_engine(self) -> bool:
        """Whether the engine chooses, and not a user's own Hypothesis test."""
        return isinstance(self._data.provider, _Provider)

    def make_room(self, entries: int) -> None:
        self._data.max_length += _BYTES_PER_ENTRY * entries

    def example_of(self, strategy: SearchStrategy[Any]) -> Any:
        return self._data.draw(strategy)

    def boolean(self, chance: float, forced: bool | None = None) -> bool:
        return self._data.draw_boolean(chance, forced=forced)

    def number(self, name: str, low: float, high: float, whole: bool = False) -> float:
        """Choose a float for the input ``name``. ``whole`` tells the engine that it is going to be rounded."""
        labels = (_WHOLE, _label(name)) if whole else (_label(name),)
        for label in labels:
            self._data.start_span(label)
        number = self._data.draw_float(low, high, allow_nan=False, smallest_nonzero_magnitude=math.ulp(0.0))
        for _ in labels:
            self._data.stop_span()
        return number

    def together(self, name: str) -> AbstractContextManager[None]:
        """Hypothesis's shrinker may delete the choices made in this block as one."""
        return self._span(name)

    @contextmanager
    def _span(self, name: str) -> Iterator[None]:
        self._data.start_span(_label(name))
        yield
        self._data.stop_span()


class _DirectChooser(Chooser):
    """Asks the provider itself. That takes a third of the time, and steering builds a thousand examples in a run."""

    is_the_engine = True

    def __init__(self, provider: _Provider) -> None:
        self._provider = provider

    def make_room(self, entries: int) -> None:
        """There is no limit here."""

    def boolean(self, chance: float, forced: bool | None = None) -> bool:
        return self._provider.draw_boolean(chance) if forced is None else forced

    def number(self, name: str, low: float, high: float, whole: bool = False) -> float:
        return self._provider.float_in(_floats(low, high, _label(name), whole))

    def together(self, name: str) -> AbstractContextManager[None]:
        return nullcontext()


class ChoosingStrategy(SearchStrategy[_Example]):
    """A strategy that builds its examples from single choices, with no strategy in between for each."""

    stands_alone = False  # Whether it never asks for an example of another strategy.

    def build(self, chooser: Chooser) -> _Example:
        raise NotImplementedError

    def do_draw(self, data: ConjectureData) -> _Example:
        return self.build(Chooser(data))
