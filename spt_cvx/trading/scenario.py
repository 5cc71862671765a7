"""One small cell, with its users and limits."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.fields import (
    FIELDS,
    PAPER_VALUES,
    PER_USER,
    SCALARS,
    check_cross_shape,
    check_optimum_exists,
    checked_field,
)


class FrozenFields:
    """What ``Scenario`` and ``ScenarioBatch`` share: checked fields that cannot be set again."""

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FIELDS}

    def replace(self, **changes: ArrayLike) -> Self:
        """Return a checked copy with some fields changed."""
        for name in changes:
            if name not in FIELDS:
                raise ValueError(f"{name} is not a field; the fields are {', '.join(FIELDS)}")
        kept = self._keywords()
        if "su_gain" in changes or "mu_gain" in changes:  # A value that all users share suits any number of them.
            kept |= {name: kept[name].flat[0] for name in PER_USER if kept[name].size and not np.ptp(kept[name])}
        return type(self)(**kept | changes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; use .replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because pickling and copying make arrays writeable again.
        return _rebuild, (type(self), self._keywords())


def _rebuild(kind: type, keywords: dict[str, Any]) -> Any:
    return kind(**keywords)


class Scenario(FrozenFields):
    """A small cell with N of its own users (SUs) and K macro-cell users (MUs) that it may serve.

    Immutable, and checked when built. Units are SI and gains are linear power gains. The defaults are the paper's.

    Args:
        su_gain: g_n, gain to SU n on its own band, shape (N,) with N >= 1.
        mu_gain: h_k, gain to MU k on its own band, shape (K,). K may be 0, with ``[]`` for both MU gains.
        cross_gain: g_kn, gain to SU n on the band of MU k, shape (K, N).
        su_bandwidth: B_n in Hz, a number or shape (N,). Reads back as (N,).
        mu_bandwidth: W_k in Hz, a number or shape (K,). Reads back as (K,).
        mu_rate: R_k in bit/s, owed to MU k if it is served, a number or shape (K,). Reads back as (K,).
        noise_psd: N0 in W/Hz.
        pa_efficiency: ξ, the power amplifier's efficiency, in (0, 1].
        circuit_power: P_c in W. It may be 0 only if ``min_rate`` is not.
        max_power: P_max in W, the limit on total transmit power (C1).
        min_rate: R_min in bit/s, the least total rate of the SUs (C4).

    Raises:
        ValueError: naming the field, the value and the remedy.
    """

    su_gain: FloatArray
    mu_gain: FloatArray
    cross_gain: FloatArray
    su_bandwidth: FloatArray
    mu_bandwidth: FloatArray
    mu_rate: FloatArray
    noise_psd: float
    pa_efficiency: float
    circuit_power: float
    max_power: float
    min_rate: float

    def __init__(
        self,
        *,
        su_gain: ArrayLike,
        mu_gain: ArrayLike,
        cross_gain: ArrayLike,
        su_bandwidth: ArrayLike = PAPER_VALUES["su_bandwidth"],
        mu_bandwidth: ArrayLike = PAPER_VALUES["mu_bandwidth"],
        mu_rate: ArrayLike = PAPER_VALUES["mu_rate"],
        noise_psd: ArrayLike = PAPER_VALUES["noise_psd"],
        pa_efficiency: ArrayLike = PAPER_VALUES["pa_efficiency"],
        circuit_power: ArrayLike = PAPER_VALUES["circuit_power"],
        max_power: ArrayLike = PAPER_VALUES["max_power"],
        min_rate: ArrayLike = PAPER_VALUES["min_rate"],
    ) -> None:
        given = locals()
        values = {name: checked_field(name, given[name]) for name in FIELDS}
        for name in ("su_gain", "mu_gain"):
            if values[name].ndim != 1:
                raise ValueError(
                    f"{name} has shape {values[name].shape}, but must be a flat list with one gain for each user; "
                    "for many scenarios, use ScenarioBatch"
                )
        su_count, mu_count = len(values["su_gain"]), len(values["mu_gain"])
        if su_count == 0:
            raise ValueError("su_gain is empty, but a small cell needs at least one SU; its gain may be 0")
        if mu_count == 0 and values["cross_gain"].size == 0:
            values["cross_gain"] = np.empty((0, su_count))
        check_cross_shape(values["cross_gain"].shape, (mu_count, su_count))
        for name, count in (("su_bandwidth", su_count), ("mu_bandwidth", mu_count), ("mu_rate", mu_count)):
            if values[name].shape not in ((), (count,)):
                raise ValueError(
                    f"{name} has shape {values[name].shape}, but must be one number or one for each user, ({count},)"
                )
            values[name] = np.full(count, values[name])
        for name, value in values.items():
            if name not in SCALARS:
                vars(self)[name] = frozen = np.array(value, order="C")
                frozen.flags.writeable = False
            elif value.ndim:
                raise ValueError(f"{name} has shape {value.shape}, but must be one number")
            else:
                vars(self)[name] = float(value)
        check_optimum_exists(self.circuit_power, self.min_rate)

    @classmethod
    def _adopt(cls, fields: dict[str, Any]) -> "Scenario":
        """Wrap checked floats and read-only arrays of the right shapes. Checking again takes longer than a solve."""
        scenario = object.__new__(cls)
        vars(scenario).update(fields)
        return scenario

    @property
    def su_count(self) -> int:
        """N, the number of SUs."""
        return len(self.su_gain)

    @property
    def mu_count(self) -> int:
        """K, the number of MUs."""
        return len(self.mu_gain)

    def to_dict(self) -> dict[str, Any]:
        """Return the keywords as plain numbers and lists: ``Scenario(**s.to_dict()) == s``."""
        return {name: np.asarray(value).tolist() for name, value in self._keywords().items()}

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Scenario) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(tuple(np.ravel(value).tolist()) for value in self._keywords().values()))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"


def check_scenario(scenario: object) -> None:
    """Refuse anything but one ``Scenario``."""
    if not isinstance(scenario, Scenario):
        remedy = "use solve_batch, or take one row" if isinstance(scenario, FrozenFields) else "build one first"
        raise ValueError(f"scenario must be an spt_cvx.Scenario, got {scenario!r:.80}; {remedy}")
