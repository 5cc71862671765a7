"""Examples from Hypothesis strategies, each fixed by the seed and its position in the run, or built from choices."""

from contextlib import suppress
from random import Random

from spt_cvx.engine.choices import Choices
from spt_cvx.engine.problem import Regimes, Sample
from spt_cvx.engine.sampling.backend import own_folder, run_strategy

_MOST_ATTEMPTS = 500  # At one example, where a strategy rejects what it draws.
_ALL_DIGITS_SHARE = 0.25  # Of examples. The others have three digits, and so meet ties and exact equalities.


def regime_at(regimes: Regimes, position: int) -> str:
    """Regimes take turns, as do the strategies of each, so that none waits on chance."""
    return list(regimes)[position % len(regimes)]


def draw_samples(regimes: Regimes, seed: int, positions: range) -> list[Sample]:
    """Return the examples at these positions of the run with this seed."""
    with own_folder():
        return [_draw(regimes, seed, position) for position in positions]


def redrawn(regimes: Regimes, sample: Sample, turn: int) -> Sample | None:
    """Return another draw of the sample's strategy, one for each turn from 0 up, or None if it is rejected."""
    with suppress(ValueError):
        return _build(regimes, sample.seed, sample.position, _MOST_ATTEMPTS + turn, ())
    return None


def rebuilt(regimes: Regimes, sample: Sample, choices: Choices) -> Sample | None:
    """Return what the sample's strategy makes of other choices, or None if it rejects them."""
    with suppress(ValueError):
        return _build(regimes, sample.seed, sample.position, 0, choices)
    return None


def _draw(regimes: Regimes, seed: int, position: int) -> Sample:
    for attempt in range(1, _MOST_ATTEMPTS):
        if sample := _build(regimes, seed, position, attempt, ()):
            return sample
    regime = regime_at(regimes, position)
    raise ValueError(f"the strategy for {regime!r} rejects nearly all that it draws; build examples, not filters")


def _build(regimes: Regimes, seed: int, position: int, attempt: int, script: Choices) -> Sample | None:
    regime, name = regime_at(regimes, position), f"{seed} {position} {attempt}"
    strategy = regimes[regime][(position // len(regimes) + seed) % len(regimes[regime])]
    all_digits = not script and Random(f"digits {name}").random() < _ALL_DIGITS_SHARE
    try:
        built = run_strategy(strategy, Random(name), script, all_digits)
    except Exception as error:
        raise ValueError(f"the strategy for {regime!r} raised {type(error).__name__}: {error}") from error
    return built and Sample(seed, position, regime, *built)
