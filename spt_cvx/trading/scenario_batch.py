"""Many scenarios of one shape, held as arrays."""

import operator
import warnings
from collections.abc import Iterator
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.fields import (
    FIELDS,
    GAINS,
    PAPER_VALUES,
    SCALARS,
    check_cross_shape,
    check_optimum_exists,
    checked_field,
)
from spt_cvx.trading.scenario import FrozenFields, Scenario

# Larger arrays are shared with the caller, because a copy would double the memory of a large study.
COPY_LIMIT_BYTES = 2**22
_SAMPLES_PER_FIELD = 256


class ScenarioBatch(FrozenFields):
    """M scenarios with the same numbers of users. Keywords, units and defaults are those of ``Scenario``.

    ``len(batch)`` is M, ``batch[i]`` is a ``Scenario``, and a slice, mask or list of rows is a batch. Every field
    reads back with a leading axis M.

    A float64 array above 4 MiB is not copied: do not change it while the batch is in use.

    Args:
        su_gain: shape (M, N).
        mu_gain: shape (M, K), or ``[]`` for K = 0.
        cross_gain: shape (M, K, N), or ``[]`` for K = 0.
        su_bandwidth, mu_bandwidth, mu_rate: a number, one for each user ((N,) or (K,)), one for each row (M, 1),
            or one for each row and user ((M, N) or (M, K)).
        noise_psd, pa_efficiency, circuit_power, max_power, min_rate: a number, or one for each row (M,).
    """

    su_gain: FloatArray
    mu_gain: FloatArray
    cross_gain: FloatArray
    su_bandwidth: FloatArray
    mu_bandwidth: FloatArray
    mu_rate: FloatArray
    noise_psd: FloatArray
    pa_efficiency: FloatArray
    circuit_power: FloatArray
    max_power: FloatArray
    min_rate: FloatArray
    _compact: dict[str, FloatArray]
    _shared: tuple[str, ...]
    _sample: bytes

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
        shapes = _full_shapes(values)
        compact = {name: _frozen(_compact_form(name, values[name], shapes[name])) for name in FIELDS}
        check_optimum_exists(compact["circuit_power"], compact["min_rate"])
        vars(self).update({name: np.broadcast_to(compact[name], shapes[name]) for name in FIELDS}, _compact=compact)
        vars(self)["_shared"] = tuple(name for name in FIELDS if compact[name].nbytes > COPY_LIMIT_BYTES)
        vars(self)["_sample"] = self._take_sample()

    @property
    def su_count(self) -> int:
        """N, the number of SUs in each row."""
        return self.su_gain.shape[1]

    @property
    def mu_count(self) -> int:
        """K, the number of MUs in each row."""
        return self.mu_gain.shape[1]

    def __len__(self) -> int:
        return len(self.su_gain)

    @overload
    def __getitem__(self, row: int) -> Scenario: ...
    @overload
    def __getitem__(self, row: slice | list[int] | NDArray[Any]) -> "ScenarioBatch": ...
    def __getitem__(self, row: Any) -> "Scenario | ScenarioBatch":
        if isinstance(row, slice) or np.ndim(row):
            return ScenarioBatch(**{name: getattr(self, name)[row] for name in FIELDS})
        fields = {name: getattr(self, name)[operator.index(row)] for name in FIELDS}
        for name in self._shared:  # Its owner may have changed it since it was checked, or may yet.
            fields[name] = np.array(checked_field(name, fields[name]))
            fields[name].flags.writeable = False
        if "circuit_power" in self._shared or "min_rate" in self._shared:
            check_optimum_exists(fields["circuit_power"], fields["min_rate"])
        return Scenario._adopt(fields | {name: float(fields[name]) for name in SCALARS})

    def __iter__(self) -> Iterator[Scenario]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"<ScenarioBatch of {len(self)} scenarios, each with {self.mu_count} MUs and {self.su_count} SUs>"

    def _keywords(self) -> dict[str, Any]:
        """The fields in C order, with a leading axis of 1 where all rows share a value."""
        if self._take_sample() != self._sample:
            raise ValueError("an array that this ScenarioBatch shares was changed; build a new batch, or pass a copy")
        return dict(self._compact)

    def _shares_memory(self) -> bool:
        return bool(self._shared)

    def _take_sample(self) -> bytes:
        """A few values of each shared array: enough to notice that its owner refilled or rescaled it."""
        shared = (self._compact[name].ravel() for name in self._shared)
        return b"".join(flat[:: len(flat) // _SAMPLES_PER_FIELD | 1].tobytes() for flat in shared)


def _full_shapes(values: dict[str, FloatArray]) -> dict[str, tuple[int, ...]]:
    su_shape, mu_shape = values["su_gain"].shape, values["mu_gain"].shape
    if len(su_shape) != 2 or su_shape[1] == 0:
        raise ValueError(f"su_gain has shape {su_shape}, but a batch needs (M, N): M scenarios of N >= 1 SUs")
    rows, su_count = su_shape
    if mu_shape == (0,):
        mu_shape = (rows, 0)
    if len(mu_shape) != 2 or mu_shape[0] != rows:
        raise ValueError(f"mu_gain has shape {mu_shape}, but must be ({rows}, K), with as many rows as su_gain")
    cross_shape = (*mu_shape, su_count)
    if mu_shape[1] or values["cross_gain"].size:
        check_cross_shape(values["cross_gain"].shape, cross_shape)
    return {
        **dict.fromkeys(("su_gain", "su_bandwidth"), su_shape),
        **dict.fromkeys(("mu_gain", "mu_bandwidth", "mu_rate"), mu_shape),
        **dict.fromkeys(SCALARS, (rows,)),
        "cross_gain": cross_shape,
    }


def _compact_form(name: str, value: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    if name in GAINS:
        return value.reshape(shape)
    if name in SCALARS and value.shape == (*shape, 1):
        value = value[:, 0]
    try:
        full = np.broadcast_to(value, shape)
    except ValueError:
        forms = f"{shape}" if name in SCALARS else f"{shape[1:]} by user, {(shape[0], 1)} by row, or {shape}"
        raise ValueError(f"{name} has shape {value.shape}, but must be one number, or {forms}") from None
    if name not in SCALARS and value.shape == shape[:1] and value.size > 1 and np.ptp(value):
        warnings.warn(
            f"{name} is read as one value for each user, but there are as many rows; "
            f"give it the shape {(1, shape[1])} for that, or {(shape[0], 1)} for one value for each row",
            stacklevel=4,
        )
    return full[:1] if full.strides[0] == 0 else full


def _frozen(array: FloatArray) -> FloatArray:
    array = np.array(array, order="C", copy=True if array.nbytes <= COPY_LIMIT_BYTES else None).view()
    array.flags.writeable = False
    return array
