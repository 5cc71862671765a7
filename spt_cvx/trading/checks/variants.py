"""The same trading case told in other ways. A right closed form stays right."""

import numpy as np

from spt_cvx.engine.problem import Variables, Variant
from spt_cvx.trading.checks.strategies import Case
from spt_cvx.trading.fields import GAINS, PER_USER

_PER_WATT, _PER_HERTZ = 1e3, 1e-3  # mW and kHz, and so kbit/s.


def in_reverse_order(case: Case) -> Variant:
    """List both the MUs and the SUs backward."""
    scenario, served, q = case
    flipped = scenario.replace(**{name: np.flip(getattr(scenario, name)) for name in GAINS + PER_USER})

    def restore(variables: Variables) -> Variables:
        return {name: np.flip(values).copy() for name, values in variables.items()}

    retold = Case(flipped, sorted(scenario.mu_count - 1 - k for k in served), q)
    return Variant("permutation", "with the MUs and the SUs both listed in reverse order", retold, restore)


def in_other_units(case: Case) -> Variant:
    """Give the same cell in mW, kHz and kbit/s."""
    scenario, served, q = case
    factors = {
        **dict.fromkeys((*PER_USER, "min_rate"), _PER_HERTZ),
        **dict.fromkeys(("circuit_power", "max_power"), _PER_WATT),
        "noise_psd": _PER_WATT / _PER_HERTZ,
    }
    converted = scenario.replace(**{name: getattr(scenario, name) * factor for name, factor in factors.items()})

    def restore(variables: Variables) -> Variables:
        return {name: values / (_PER_WATT if "power" in name else _PER_HERTZ) for name, values in variables.items()}

    retold = Case(converted, served, q * _PER_HERTZ / _PER_WATT)
    return Variant("units", "with every number in mW, kHz and kbit/s instead of W, Hz and bit/s", retold, restore)
