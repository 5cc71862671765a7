"""Means and confidence intervals that can be built up chunk by chunk, in constant memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from spt_cvx.support.arguments import FloatArray

CONFIDENCE = 0.95
MAX_NOTES = 5


class Moments(NamedTuple):
    """Samples of V variables, for each cell of an array of shape (...).

    Attributes:
        size: the number of draws, shape (...).
        mean: shape (..., V). It is 0 where there are no draws, so read it through ``estimate``.
        comoment: sums of products of deviations from the mean, shape (..., V, V).
    """

    size: NDArray[np.int64]
    mean: FloatArray
    comoment: FloatArray

    @classmethod
    def of(cls, values: FloatArray, included: NDArray[np.bool_]) -> "Moments":
        """Summarise ``values``, shape (..., V, draws), over the draws where ``included``, shape (..., draws)."""
        included = np.broadcast_to(included, values.shape[:-2] + values.shape[-1:])
        size, mask = included.sum(axis=-1), included[..., None, :]
        mean = np.where(mask, values, 0).sum(axis=-1) / np.maximum(size, 1)[..., None]
        deviation = np.where(mask, values - mean[..., None], 0)
        # Not matmul: the order of its sums, and so its last digit, depends on the number of threads.
        return cls(size, mean, np.einsum("...in,...jn->...ij", deviation, deviation))

    def merged(self, other: "Moments") -> "Moments":
        """Return the moments of both samples together. Working with deviations avoids cancellation."""
        size, shift = self.size + other.size, other.mean - self.mean
        share = other.size / np.maximum(size, 1)
        between = shift[..., :, None] * shift[..., None, :] * (self.size * share)[..., None, None]
        return Moments(size, self.mean + shift * share[..., None], self.comoment + other.comoment + between)

    def estimate(self, variable: int, *cell: int) -> "Estimate":
        """Return the mean of one variable in one cell. It is NaN without any draws."""
        size, mean = int(self.size[cell]), self.mean[cell]
        gradient = (np.arange(len(mean)) == variable).astype(float)
        return Estimate(float(mean[variable]) if size else math.nan, gradient, size, self.comoment[cell])


@dataclass(frozen=True)
class Estimate:
    """A function of the means of one sample. Differences and ratios keep the pairing of draws (the delta method)."""

    value: float
    gradient: FloatArray
    size: int
    comoment: FloatArray

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.gradient - other.gradient, self.size, self.comoment)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        divisor = other.value or math.nan
        ratio = self.value / divisor
        return Estimate(ratio, (self.gradient - ratio * other.gradient) / divisor, self.size, self.comoment)

    @property
    def ci95(self) -> float:
        """Half the width of the 95% confidence interval, by Student's t. NaN with fewer than two draws."""
        if self.size < 2 or math.isnan(self.value):
            return math.nan
        spread = max(float(np.einsum("i,ij,j", self.gradient, self.comoment, self.gradient)), 0.0)
        return float(stdtrit(self.size - 1, (1 + CONFIDENCE) / 2)) * math.sqrt(spread / (self.size - 1) / self.size)

    def columns(self, name: str) -> dict[str, float]:
        """Return the two cells of a table row."""
        return {name: self.value, f"{name}_ci95": self.ci95}


@dataclass
class Summary:
    """All that is kept of some draws. Its size does not depend on how many they were.

    Attributes:
        moments: samples, by name.
        counts: arrays that add up.
        minima: arrays of which the least is kept, entry by entry.
        notes: the first few things that went wrong.
    """

    moments: dict[str, Moments] = field(default_factory=dict)
    counts: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    minima: dict[str, FloatArray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def merged(self, later: "Summary") -> "Summary":
        """Return the summary of these draws followed by ``later``'s. The order decides the last digit."""
        return Summary(
            {name: value.merged(later.moments[name]) for name, value in self.moments.items()},
            {name: value + later.counts[name] for name, value in self.counts.items()},
            {name: np.minimum(value, later.minima[name]) for name, value in self.minima.items()},
            (self.notes + later.notes)[:MAX_NOTES],
        )

    @classmethod
    def stacked(cls, parts: Sequence["Summary"]) -> "Summary":
        """Return summaries of the same draws as one, with a new leading axis."""
        first = parts[0]
        return cls(
            {
                name: Moments(*map(np.array, zip(*(part.moments[name] for part in parts), strict=True)))
                for name in first.moments
            },
            {name: np.array([part.counts[name] for part in parts]) for name in first.counts},
            {name: np.array([part.minima[name] for part in parts]) for name in first.minima},
            [note for part in parts for note in part.notes][:MAX_NOTES],
        )

    def to_arrays(self) -> dict[str, Any]:
        """Return flat arrays, none of which needs pickling."""
        arrays: dict[str, Any] = {"notes": np.array(self.notes, dtype=str)}
        for name, moments in self.moments.items():
            arrays |= {f"{part}.{name}": array for part, array in moments._asdict().items()}
        arrays |= {f"counts.{name}": array for name, array in self.counts.items()}
        return arrays | {f"minima.{name}": array for name, array in self.minima.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> "Summary":
        """The inverse of ``to_arrays``."""

        def group(kind: str) -> dict[str, Any]:
            return {key.partition(".")[2]: array for key, array in arrays.items() if key.startswith(f"{kind}.")}

        moments = {name: Moments(*(arrays[f"{part}.{name}"] for part in Moments._fields)) for name in group("size")}
        return cls(moments, group("counts"), group("minima"), arrays["notes"].tolist())
