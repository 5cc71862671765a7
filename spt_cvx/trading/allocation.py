"""The powers and bandwidths that a solver chooses."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spt_cvx.support.arguments import FloatArray, real_array

VARIABLES = ("su_power", "mu_power", "kept_bandwidth", "traded_power", "traded_bandwidth")


@dataclass(frozen=True, eq=False)
class Allocation:
    """The paper's variables, with zeros for MUs that are not served.

    Values are not checked here, so that a wrong formula's answer can be held, judged and shown.

    Attributes:
        su_power: p_n in W, on SU n's own band, shape (N,).
        mu_power: q_k in W, spent on MU k, shape (K,).
        kept_bandwidth: w_k in Hz, the part of its band that MU k keeps, shape (K,).
        traded_power: p_kn in W, for SU n on the band of MU k, shape (K, N).
        traded_bandwidth: b_kn in Hz, given to SU n from the band of MU k, shape (K, N).
        solver: the name of the solver that answered, where the backend records it.
    """

    su_power: FloatArray
    mu_power: FloatArray
    kept_bandwidth: FloatArray
    traded_power: FloatArray
    traded_bandwidth: FloatArray
    solver: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        for name in VARIABLES:
            array = np.array(real_array(name, getattr(self, name)), order="C")
            if name.startswith("traded") and array.shape == (0,):
                array = array.reshape(0, self.su_power.size)
            vars(self)[name] = array

    @classmethod
    def _adopt(cls, arrays: tuple[FloatArray, ...], solver: str) -> "Allocation":
        """Wrap fresh float64 arrays without the copies, which would cost more than a compiled solve."""
        allocation = object.__new__(cls)
        own = vars(allocation)
        own["su_power"], own["mu_power"], own["kept_bandwidth"], own["traded_power"], own["traded_bandwidth"] = arrays
        own["solver"] = solver
        return allocation

    def replace(self, **changes: Any) -> "Allocation":
        """Return a copy with some variables changed. It no longer names a ``solver``."""
        changes.setdefault("solver", "")
        return replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Return the five variables as plain lists: ``Allocation(**a.to_dict()) == a``."""
        return {name: getattr(self, name).tolist() for name in VARIABLES}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        return all(np.array_equal(getattr(self, name), getattr(other, name), equal_nan=True) for name in VARIABLES)


def check_shapes(allocation: object, mu_count: int, su_count: int) -> None:
    """Raise ``ValueError`` unless this is an ``Allocation`` for K MUs and N SUs."""
    if not isinstance(allocation, Allocation):
        raise ValueError(f"allocation must be an spt_cvx.Allocation, got {allocation!r:.80}")
    shapes = ((su_count,), (mu_count,), (mu_count,), (mu_count, su_count), (mu_count, su_count))
    a = allocation
    found = (a.su_power.shape, a.mu_power.shape, a.kept_bandwidth.shape, a.traded_power.shape, a.traded_bandwidth.shape)
    if found != shapes:
        name, actual, shape = next(row for row in zip(VARIABLES, found, shapes, strict=True) if row[1] != row[2])
        raise ValueError(
            f"{name} has shape {actual}, but must have shape {shape}, with zeros for MUs that are not served"
        )
