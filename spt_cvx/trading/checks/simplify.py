"""Shrink a trading case: few users, the paper's values where they will do, and round numbers elsewhere.

It works on the values, because any valid scenario is fair, while the strategies' limits are never round.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_UP
from typing import Any

import numpy as np

from spt_cvx.support.numerals import rounded
from spt_cvx.trading.checks.frontier import Frontier
from spt_cvx.trading.checks.strategies import Case
from spt_cvx.trading.fields import GAINS, PAPER_VALUES, PER_USER

_LIMITS = ("min_rate", "max_power", "q")
_CELL = ("noise_psd", "pa_efficiency", "circuit_power", *PER_USER, *GAINS)
_PLAIN_VALUES = {"min_rate": (0.0,), "q": (1e6, 1e7, 1e8), **dict.fromkeys(GAINS, (1e-10,))}
_MOST_DIGITS = 9


def simplify(case: Case, still_fails: Callable[[Case], bool]) -> None:
    """Offer simpler cases until none is accepted."""
    search = _Search(case, still_fails)
    search.drop_users()
    search.round(_CELL + _LIMITS, refit=True)
    # Rounding may free a user to go, and the limits have moved with the cell.
    while search.drop_users() | search.round(_LIMITS + _CELL, refit=False):
        pass


class _Search:
    def __init__(self, case: Case, still_fails: Callable[[Case], bool]) -> None:
        self.case, self.still_fails = case, still_fails
        self.tried: set[tuple[Any, ...]] = set()

    def offer(self, candidate: Case | None, refit: bool) -> bool:
        if candidate is None:
            return False
        for option in _with_refitted_limits(self.case, candidate) if refit else [candidate]:
            if (key := (option.scenario, *option.served, option.q)) not in self.tried:
                self.tried.add(key)
                if self.still_fails(option):
                    self.case = option
                    return True
        return False

    def drop_users(self) -> bool:
        start = self.case
        while any(self.offer(smaller, refit=True) for smaller in _with_fewer_users(self.case)):
            pass
        return self.case is not start

    def round(self, names: tuple[str, ...], refit: bool) -> bool:
        start = self.case
        for name in names:
            may_refit = refit and name not in _LIMITS
            values = _value(self.case, name)
            # First one value for all users, then each on its own.
            entries: list[Any] = list(np.ndindex(values.shape))
            for where in [..., *entries] if values.size > 1 else entries:
                for simpler in _simpler_numbers(name, _value(self.case, name)[where]):
                    if self.offer(_with_value(self.case, name, where, simpler), may_refit):
                        break
        return self.case is not start


def _value(case: Case, name: str) -> np.ndarray:
    return np.array(case.q if name == "q" else getattr(case.scenario, name))


def _with_value(case: Case, name: str, where: Any, value: float) -> Case | None:
    if name == "q":
        return case._replace(q=value)
    values = _value(case, name)
    values[where] = value
    try:
        return case._replace(scenario=case.scenario.replace(**{name: values}))
    except ValueError:
        return None


def _simpler_numbers(name: str, current: np.ndarray) -> list[float]:
    """Return the numbers that are simpler than all of ``current``, the simplest first."""
    plain = [*_PLAIN_VALUES.get(name, ()), *([PAPER_VALUES[name]] if name in PAPER_VALUES else [])]

    def rank(value: float) -> float:
        if value in plain:
            return plain.index(value) - len(plain)
        mantissa = np.format_float_scientific(value, trim="-").partition("e")[0].replace(".", "")
        return len(mantissa) if mantissa not in ("0", "1") else 0

    options, largest = list(plain), float(current.max())
    if largest > 0:
        decade = math.floor(math.log10(largest))
        options += sorted((float(f"1e{decade}"), float(f"1e{decade + 1}")), key=lambda x: abs(math.log(x / largest)))
        for digits in range(1, (_MOST_DIGITS if name in _LIMITS else 2) + 1):
            options += [rounded(largest, digits, way) for way in (ROUND_HALF_EVEN, ROUND_DOWN, ROUND_UP)]
    ceiling = min(map(rank, current.ravel().tolist()))
    return [value for value in dict.fromkeys(options) if rank(value) < ceiling]


def _with_fewer_users(case: Case) -> Iterator[Case]:
    scenario = case.scenario
    all_mus, all_sus = list(range(scenario.mu_count)), list(range(scenario.su_count))
    choices = [(mus, all_sus) for mus in [[], *_parts(all_mus)] if mus != all_mus]
    for mus, sus in choices + [(all_mus, sus) for sus in _parts(all_sus)]:
        smaller = scenario.replace(
            **{name: getattr(scenario, name)[sus] for name in ("su_gain", "su_bandwidth")},
            **{name: getattr(scenario, name)[mus] for name in ("mu_gain", "mu_bandwidth", "mu_rate")},
            cross_gain=scenario.cross_gain[mus][:, sus],
        )
        yield Case(smaller, [place for place, k in enumerate(mus) if k in case.served], case.q)


def _parts(users: list[int]) -> list[list[int]]:
    """Each half, then all but each one."""
    half = len(users) // 2
    return [users[:half], users[half:], *(users[:i] + users[i + 1 :] for i in range(len(users)))] if half else []


def _with_refitted_limits(old: Case, new: Case) -> Iterator[Case]:
    """Yield the new case, and then with limits moved along with the cell, since a failure may need one to bind."""
    yield new
    scenario, refitted = new.scenario, []
    with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):  # A cell with no link has no frontier.
        before, after = (Frontier(case.scenario, case.served) for case in (old, new))
        spare = scenario.max_power - before.least_power
        if spare < before.least_power:  # Keep the share of the budget that the MUs alone need.
            refitted.append(scenario.replace(max_power=scenario.max_power * after.least_power / before.least_power))
        if spare > 0 and scenario.min_rate > 0:  # Keep the share of the highest rate that C4 asks for.
            share = scenario.min_rate / before.bit_rate(before.level_of_power(scenario.max_power))
            budget = max(scenario.max_power, after.least_power + spare)
            highest = after.bit_rate(after.level_of_power(budget))
            refitted.append(scenario.replace(max_power=budget, min_rate=share * highest))
    yield from (new._replace(scenario=option) for option in refitted)
