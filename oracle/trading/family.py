"""Families of sets of MUs, so that one bound can cover many sets. The bound's validity rests on ``best``."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Quota(NamedTuple):
    """Of these MUs, between ``least`` and ``most`` are served."""

    members: NDArray[np.intp]
    least: int
    most: int


class Family:
    """Every set that holds the MUs ``served``, and any of the MUs ``free`` that the quotas allow.

    Two quotas have no member in common, or the first lies within the second. Only then is ``best`` exact.
    """

    def __init__(self, served: Sequence[int] = (), free: Sequence[int] = (), quotas: Sequence[Quota] = ()) -> None:
        self.served, self.free = list(served), list(free)
        self._quotas = [(members.tolist(), least, most) for members, least, most in quotas]
        groups = [set(members) for members, _, _ in self._quotas]
        if not all(first <= second or first.isdisjoint(second) for first, second in combinations(groups, 2)):
            raise ValueError("two quotas overlap, and the first does not lie within the second")

    def best(self, gains: Mapping[int, Any]) -> list[int]:
        """Return the set with the greatest sum of ``gains``. An MU that has no entry is left out."""
        if not self.free:
            return list(gains)
        # An MU is forced out (−1), left to its gain (0), or forced in (1). NaN goes in, so that it spoils the bound.
        forced = dict.fromkeys(self.served, 1)
        merit = {mu: gain if gain == gain else math.inf for mu, gain in gains.items()}
        for members, least, most in self._quotas:
            ranked = sorted(filter(merit.__contains__, members), key=lambda mu: (-forced.get(mu, 0), -merit[mu]))
            forced |= dict.fromkeys(ranked[:least], 1) | dict.fromkeys(ranked[most:], -1)
        return [mu for mu in merit if forced.get(mu, merit[mu]) > 0]
