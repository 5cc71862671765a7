"""The paper's channel model: where users stand, and what their links lose."""

import dataclasses
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from spt_cvx.experiments.variates import Stream, exponentials, uniforms
from spt_cvx.files import limits
from spt_cvx.support.arguments import FloatArray, check_choice, check_count, real_array
from spt_cvx.trading.fields import PAPER_VALUES
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

CHOICES = {"placement": ("area", "distance"), "fading": ("rayleigh", "none")}
_GAINS_AT_ONCE, _FEWEST_ROWS = 2**18, 16  # Keeps temporary arrays in the processor's cache.
_LOG_PER_DB = math.log(10) / 10
_MOST_DRAWS = 2**62  # A draw's number is part of a 64-bit counter.


@dataclasses.dataclass(frozen=True, kw_only=True)
class ChannelModel:
    """Random gains around a small cell. The defaults are the paper's, where it gives one.

    A link at distance d loses ``path_loss_db + path_loss_slope_db * log10(d / 1 km) + penetration_loss_db``, plus
    shadowing. Distance and shadowing belong to a user, and so are shared by its bands. Fading is drawn for each band.

    Draw i of a seed is always the same: whatever the number of draws, and for the first users whatever the number
    of users. Other parameters transform the same random numbers, so any two models can be compared draw by draw.

    Attributes:
        su_count: N, 1 or more.
        mu_count: K, 0 or more.
        su_min_distance, su_max_distance: the ring in which SUs stand, in m from the small cell.
        mu_min_distance, mu_max_distance: the same for MUs.
        placement: "area" spreads users uniformly over their ring, "distance" uniformly over its radius.
        path_loss_db: path loss at 1 km.
        path_loss_slope_db: path loss added by ten times the distance.
        shadowing_db: standard deviation of the log-normal shadowing.
        penetration_loss_db: lost on every link of the small cell.
        fading: "rayleigh" (an exponential power gain of mean 1) or "none".
        macro_distance: from the small cell to the macro cell's base station, in m.
        macro_penetration_loss_db: lost on the macro cell's links to its MUs.
        macro_max_power: the most that the macro cell radiates for one MU, in W.
    """

    su_count: int = 5
    mu_count: int = 5
    su_min_distance: float = 1.0
    su_max_distance: float = 50.0
    mu_min_distance: float = 20.0
    mu_max_distance: float = 200.0
    placement: str = "area"
    path_loss_db: float = 128.1
    path_loss_slope_db: float = 37.6
    shadowing_db: float = 8.0
    penetration_loss_db: float = 20.0
    fading: str = "rayleigh"
    macro_distance: float = 500.0
    macro_penetration_loss_db: float = 20.0
    macro_max_power: float = 40.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            vars(self)[name] = checked_parameter(name, value)
        limits.check_links(self.mu_count, self.su_count)
        for user in ("su", "mu"):
            nearest, farthest = vars(self)[f"{user}_min_distance"], vars(self)[f"{user}_max_distance"]
            if nearest > farthest:
                raise ValueError(
                    f"{user}_min_distance is {nearest:g} m, but must be at most {user}_max_distance, {farthest:g} m"
                )

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some parameters changed."""
        for name in changes:
            check_choice("a channel parameter", name, CHANNEL_PARAMETERS)
        return dataclasses.replace(self, **changes)

    def draw(self, seed: int = 0, *, index: int = 0, **scenario_fields: ArrayLike) -> Scenario:
        """Return draw number ``index`` of this seed. Other keywords are ``Scenario``'s, such as ``max_power=0.1``."""
        check_count("index", index, least=0)
        _check_scenario_fields(scenario_fields)
        gains = self._gains(seed, _rows(1, seed, index))
        return Scenario(**{name: gain[0] for name, gain in gains.items()}, **scenario_fields)

    def draw_batch(self, draws: int, seed: int = 0, *, first: int = 0, **scenario_fields: ArrayLike) -> ScenarioBatch:
        """Return ``draws`` draws of this seed, from number ``first`` on. Other keywords are ``ScenarioBatch``'s."""
        _check_scenario_fields(scenario_fields)
        return ScenarioBatch(**self._gains(seed, _rows(draws, seed, first)), **scenario_fields)

    def macro_gain(self, draws: int, seed: int = 0, *, first: int = 0) -> FloatArray:
        """Return the linear gains from the macro cell to the MUs of the same ``draw_batch``, shape (draws, K)."""
        rows = _rows(draws, seed, first)
        angle = 2 * np.pi * uniforms(seed, Stream.MU_ANGLE, rows, self.mu_count)
        position = np.sqrt(self._mu_squared_distance(seed, rows)) * np.exp(1j * angle)
        shadowing = uniforms(seed, Stream.MACRO_SHADOWING, rows, self.mu_count)
        gain = self._mean_gain(np.abs(position - self.macro_distance) ** 2, shadowing, self.macro_penetration_loss_db)
        return np.ascontiguousarray(gain * self._fading(seed, Stream.MACRO_FADING, rows, self.mu_count)[..., 0])

    def _gains(self, seed: int, rows: range) -> dict[str, FloatArray]:
        n, k = self.su_count, self.mu_count
        su_gain, mu_gain, cross_gain = (np.empty((len(rows), *shape)) for shape in ((n,), (k,), (k, n)))
        at_once = max(_GAINS_AT_ONCE // (n + k + k * n), _FEWEST_ROWS)
        for start in range(0, len(rows), at_once):
            part = slice(start, start + at_once)
            some = rows[part]
            su_squared = self._squared_distance(
                uniforms(seed, Stream.SU_DISTANCE, some, n), self.su_min_distance, self.su_max_distance
            )
            mu_squared, wall = self._mu_squared_distance(seed, some), self.penetration_loss_db
            su_mean = self._mean_gain(su_squared, uniforms(seed, Stream.SU_SHADOWING, some, n), wall)
            mu_mean = self._mean_gain(mu_squared, uniforms(seed, Stream.MU_SHADOWING, some, k), wall)
            for gain, mean, fading in (
                (su_gain, su_mean, self._fading(seed, Stream.SU_FADING, some, n)[..., 0]),
                (mu_gain, mu_mean, self._fading(seed, Stream.MU_FADING, some, k)[..., 0]),
                (cross_gain, su_mean[:, None], self._fading(seed, Stream.CROSS_FADING, some, k, n)),
            ):
                np.multiply(mean.T, fading.T, out=gain[part].T, order="C")  # Draws in the inner loop.
        return {"su_gain": su_gain, "mu_gain": mu_gain, "cross_gain": cross_gain}

    def _mu_squared_distance(self, seed: int, rows: range) -> FloatArray:
        quantile = uniforms(seed, Stream.MU_DISTANCE, rows, self.mu_count)
        return self._squared_distance(quantile, self.mu_min_distance, self.mu_max_distance)

    def _squared_distance(self, quantile: FloatArray, nearest: float, farthest: float) -> FloatArray:
        if self.placement == "area":
            return nearest**2 + quantile * (farthest**2 - nearest**2)
        return (nearest + quantile * (farthest - nearest)) ** 2

    def _mean_gain(self, squared_distance: FloatArray, shadowing_quantile: FloatArray, wall_db: float) -> FloatArray:
        # Natural logarithms and powers take half the time of those to base 10.
        loss_at_1_m_db = self.path_loss_db - 3 * self.path_loss_slope_db + wall_db
        log_gain = np.log(squared_distance) * (-self.path_loss_slope_db / 20)
        log_gain -= loss_at_1_m_db * _LOG_PER_DB
        log_gain -= ndtri(shadowing_quantile) * (self.shadowing_db * _LOG_PER_DB)
        return np.exp(log_gain, out=log_gain)

    def _fading(self, seed: int, stream: Stream, rows: range, users: int, links: int = 1) -> FloatArray:
        if self.fading == "none":
            return np.ones((links, users, len(rows))).T
        return exponentials(seed, stream, rows, users, links)


CHANNEL_PARAMETERS = tuple(field.name for field in dataclasses.fields(ChannelModel))


def checked_channel(channel: object) -> ChannelModel:
    """Return the model given, or for None the paper's."""
    if not isinstance(channel, ChannelModel | None):
        raise ValueError(f"channel is {channel!r:.80}, but must be an spt_cvx.ChannelModel")
    return channel or ChannelModel()


def checked_parameter(name: str, value: Any) -> int | float | str:
    """Return one of ``ChannelModel``'s parameters as a plain Python value, or raise ``ValueError``."""
    if name in CHOICES:
        check_choice(name, value, CHOICES[name])
        return str(value)
    if name.endswith("_count"):
        check_count(name, value, least=int(name == "su_count"))
        return int(value)
    number = real_array(name, value)
    if number.ndim or not 0 <= number < np.inf:
        remedy = "; a loss is a positive number of dB" if name.endswith("_db") else ""
        raise ValueError(f"{name} is {value!r:.80}, but must be one finite number, 0 or more{remedy}")
    if number == 0 and "_max_" in name:
        raise ValueError(f"{name} is 0, but must be above 0")
    return float(number)


def _rows(draws: int, seed: int, first: int) -> range:
    check_count("draws", draws)
    check_count("seed", seed, least=0)
    check_count("first", first, least=0)
    if first + draws > _MOST_DRAWS:
        raise ValueError(f"draw number {first + draws - 1} is asked for, but a seed has only {_MOST_DRAWS:,} draws")
    return range(first, first + draws)


def _check_scenario_fields(fields: dict[str, Any]) -> None:
    for name in fields:
        if name in CHANNEL_PARAMETERS:
            raise ValueError(f"{name} belongs to the channel model; give it as ChannelModel({name}=...)")
        check_choice("a field of a drawn scenario", name, PAPER_VALUES)
