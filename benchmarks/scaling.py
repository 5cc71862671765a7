"""How exact selection grows with the numbers of MUs and SUs, and its cases with look-alike MUs."""

from functools import partial
from typing import NamedTuple

import numpy as np
from timing import in_turn, peak_bytes

import spt_cvx as spt

DRAWS = 4
NO_LIMIT = 1e6


class Size(NamedTuple):
    """Over several draws: the mean seconds with C1 slack and binding, and the most bytes beyond the input."""

    mu_count: int
    su_count: int
    slack: float
    binding: float
    peak: int


def proved(scenario: spt.Scenario) -> spt.Result:
    result = spt.solve(scenario)
    if result.status != "optimal":
        raise SystemExit(f"not proved optimal with {scenario.mu_count} MUs: {result.reason}")
    return result


def measure_sizes(shapes: list[tuple[int, int]]) -> list[Size]:
    """Measure cells of each (K, N), with the budget slack and at a fifth of the power then used."""
    cells = {}
    for shape in shapes:
        model = spt.ChannelModel(mu_count=shape[0], su_count=shape[1])
        cells[shape, "slack"] = slack = [model.draw(0, index=index, max_power=NO_LIMIT) for index in range(DRAWS)]
        cells[shape, "binding"] = [one.replace(max_power=proved(one).transmit_power / 5) for one in slack]
    times = in_turn({key: lambda group=group: [proved(one) for one in group] for key, group in cells.items()}, 3)
    peaks = {shape: max(peak_bytes(proved, one) for one in cells[shape, "binding"]) for shape in shapes}
    return [
        Size(*shape, times[shape, "slack"] / DRAWS, times[shape, "binding"] / DRAWS, peaks[shape]) for shape in shapes
    ]


def growth() -> tuple[list[Size], list[Size]]:
    """Return the sizes for a growing K and for a growing N."""
    counts = [10**power for power in range(1, 6)]
    return measure_sizes([(k, 20) for k in counts]), measure_sizes([(20, n) for n in counts[:-1]])


def look_alikes(spread: float) -> float:
    """Return the seconds for 60 MUs that differ by at most this share, under a budget that fits about ten."""
    jitter = 1 + spread * np.random.default_rng(0).uniform(-1, 1, (3, 60))
    gains = {"su_gain": [1e-13], "mu_gain": 1e-12 * jitter[0], "cross_gain": 1e-9 * jitter[1, :, None]}
    scenario = spt.Scenario(**gains, mu_rate=700e3 * jitter[2], max_power=0.126)
    return in_turn({spread: partial(proved, scenario)})[spread]
