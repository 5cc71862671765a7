"""Checks of single input values, shared by ``Scenario``, ``ScenarioBatch`` and the solvers' arguments."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spt_cvx.support.arguments import FloatArray, real_array

GAINS = ("su_gain", "mu_gain", "cross_gain")
PER_USER = ("su_bandwidth", "mu_bandwidth", "mu_rate")
SCALARS = ("noise_psd", "pa_efficiency", "circuit_power", "max_power", "min_rate")
FIELDS = GAINS + PER_USER + SCALARS

# Wu, Li, Chen and Ng, "Simulation Parameters", in SI units.
PAPER_VALUES = {
    "su_bandwidth": 180e3,
    "mu_bandwidth": 240e3,
    "mu_rate": 700e3,
    "noise_psd": 10**-20.4,
    "pa_efficiency": 0.38,
    "circuit_power": 2.0,
    "max_power": 1.0,
    "min_rate": 1e6,
}

_MAY_BE_ZERO = (*GAINS, "mu_rate", "circuit_power", "min_rate")
_REMEDIES = {
    **dict.fromkeys(GAINS, "is this in dB? Give linear power gains, 10**(dB/10)"),
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth"), "give it in Hz"),
    **dict.fromkeys(("mu_rate", "min_rate"), "give it in bit/s"),
    **dict.fromkeys(("circuit_power", "max_power"), "is this in dBm? Give watts, 10**(dBm/10 - 3)"),
    "noise_psd": "is this in dBm/Hz? Give W/Hz, 10**(dBm/10 - 3)",
    "pa_efficiency": "give a fraction, such as 0.38 for 38%",
}


def checked_field(name: str, value: ArrayLike) -> FloatArray:
    """Return a scenario field as float64, or raise ``ValueError`` at its first value out of range."""
    array = real_array(name, value)
    if array.size == 0:
        return array
    # min and max pass NaN on, and need no temporary array the size of a batch.
    lowest, highest = (float(array),) * 2 if array.ndim == 0 else (array.min(), array.max())
    if not -np.inf < lowest <= highest < np.inf:
        remedy = "for no limit, give a large number" if name == "max_power" else "replace or remove it"
        raise _out_of_range(name, array, ~np.isfinite(array), f"finite: {remedy}")
    if name in _MAY_BE_ZERO:
        if lowest < 0:
            raise _out_of_range(name, array, array < 0, f"0 or more: {_REMEDIES[name]}")
    elif lowest <= 0:
        raise _out_of_range(name, array, array <= 0, f"above 0: {_REMEDIES[name]}")
    if name == "pa_efficiency" and highest > 1:
        raise _out_of_range(name, array, array > 1, f"at most 1: {_REMEDIES[name]}")
    return array


def _out_of_range(name: str, array: FloatArray, wrong: NDArray[np.bool_], rule: str) -> ValueError:
    index = [int(i) for i in np.unravel_index(np.argmax(wrong), array.shape)]
    return ValueError(f"{name}{index or ''} is {array[tuple(index)]:g}, but must be {rule}")


def check_optimum_exists(circuit_power: ArrayLike, min_rate: ArrayLike) -> None:
    """Refuse the one setting in which efficiency has a supremum but no maximum."""
    if np.any(np.equal(circuit_power, 0) & np.equal(min_rate, 0)):
        raise ValueError(
            "circuit_power and min_rate are both 0, so efficiency keeps rising as the power falls to 0 "
            "and no allocation is best; make one of them positive"
        )


def check_cross_shape(actual: tuple[int, ...], expected: tuple[int, ...]) -> None:
    """Refuse a ``cross_gain`` that does not have one row for each MU and one column for each SU."""
    if actual != expected:
        transposed = actual == (*expected[:-2], expected[-1], expected[-2])
        raise ValueError(
            f"cross_gain has shape {actual}, but must have shape {expected}: a row for each MU of mu_gain "
            f"and a column for each SU of su_gain{'; transpose it' if transposed else ''}"
        )


def checked_served(served: Any, mu_count: int) -> list[int]:
    """Return MU indices in rising order, or raise ``ValueError``."""
    try:
        items = list(served)
        if any(isinstance(item, bool | np.bool_) for item in items):
            raise ValueError(f"served holds booleans, {served!r:.80}; give indices, as np.flatnonzero(mask)")
        indices = sorted(map(operator.index, items))
    except TypeError as error:
        raise ValueError(f"served must be a sequence of whole MU indices, got {served!r:.80}") from error
    if indices and (indices[0] < 0 or indices[-1] >= mu_count):
        wrong = indices[0] if indices[0] < 0 else indices[-1]
        raise ValueError(f"served names MU {wrong}, but there are {mu_count} MUs, numbered from 0")
    if len(set(indices)) < len(indices):
        raise ValueError(f"served names an MU twice, {indices!r:.80}; list each once")
    return indices


def checked_price(q: ArrayLike) -> float:
    """Return Dinkelbach's parameter in bit/J, or raise ``ValueError``."""
    array = real_array("q", q)
    if array.ndim or not 0 <= array < np.inf:
        raise ValueError(f"q is {q!r:.80}, but must be one finite number, 0 or more, in bit/J")
    return float(array)
