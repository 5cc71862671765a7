"""How exact selection grows with the numbers of MUs and SUs, and its cases with look-alike MUs."""

from typing import NamedTuple

import numpy as np
from timing import duration, peak_bytes, print_table, seconds

import spt_cvx as spt

DRAWS = 5
NO_LIMIT = 1e6


class Size(NamedTuple):
    """The slowest and largest of several draws: seconds with C1 slack and binding, and bytes beyond the input."""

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


def measure_size(mu_count: int, su_count: int) -> Size:
    model = spt.ChannelModel(mu_count=mu_count, su_count=su_count)
    slack = [model.draw(0, index=index, max_power=NO_LIMIT) for index in range(DRAWS)]
    binding = [one.replace(max_power=proved(one).transmit_power / 5) for one in slack]
    slowest = (max(seconds(proved, one, repeats=3) for one in group) for group in (slack, binding))
    return Size(mu_count, su_count, *slowest, max(peak_bytes(proved, one) for one in binding))


def growth() -> tuple[list[Size], list[Size]]:
    """Print, and return, the sizes for a growing K and for a growing N."""
    by_mus = [measure_size(10**power, 20) for power in range(1, 6)]
    by_sus = [measure_size(20, 10**power) for power in range(1, 6)]
    rows = []
    for sizes in (by_mus, by_sus):
        for last, size in zip([None, *sizes], sizes, strict=False):
            steps = [f" (×{new / old:.1f})" for new, old in zip(size[2:], last[2:], strict=True)] if last else [""] * 3
            figures = (duration(size.slack), duration(size.binding), f"{size.peak / 1e6:.3g} MB")
            rows.append([f"{size.mu_count:,}", f"{size.su_count:,}", *map(str.__add__, figures, steps)])
    print_table(("K", "N", "Budget slack", "Budget binding", "Peak memory"), rows)
    return by_mus, by_sus


def look_alikes() -> None:
    """Print the time for 60 MUs that differ by at most a small share, under a budget that fits only some."""
    rows = []
    for spread in (0, 1e-6, 1e-3, 1e-1):
        jitter = 1 + spread * np.random.default_rng(0).uniform(-1, 1, (3, 60))
        gains = {"su_gain": [1e-13], "mu_gain": 1e-12 * jitter[0], "cross_gain": 1e-9 * jitter[1, :, None]}
        scenario = spt.Scenario(**gains, mu_rate=700e3 * jitter[2], max_power=0.126)
        rows.append((f"{spread:g}", str(len(proved(scenario).served)), duration(seconds(proved, scenario))))
    print_table(("60 MUs alike to within", "Served", "Proved optimal in"), rows)
