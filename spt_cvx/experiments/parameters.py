"""The parameters that a sweep can vary: how their values are typed, and how they are shown."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.experiments.channel import CHANNEL_PARAMETERS, CHOICES, ChannelModel, checked_parameter
from spt_cvx.files import parse_quantity
from spt_cvx.trading.fields import GAINS, PAPER_VALUES, PER_USER, checked_field

Value = int | float | str | tuple[float, ...]

PARAMETERS = (*PAPER_VALUES, *CHANNEL_PARAMETERS)
MAX_GRID_POINTS = 10_000
_NUMBER_AND_UNIT = re.compile(r"([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.].*)?")


def checked_value(name: str, value: Any) -> Value:
    """Return one value in SI units. Text may carry a unit, and a per-user field may be a list."""
    _check_name(name)
    if isinstance(value, str) and name not in CHOICES:
        if "," in value:
            raise ValueError(f"{name} is {value!r:.80}, but must be one value, with a point as its decimal mark")
        value = parse_quantity(name, value, _dimension(name))
        value = int(value) if name.endswith("_count") and value.is_integer() else value
    if name in CHANNEL_PARAMETERS:
        return checked_parameter(name, value)
    array = checked_field(name, value)
    if array.ndim > (name in PER_USER):
        allowed = "one number, or one for each user" if name in PER_USER else "one number"
        raise ValueError(f"{name} has shape {array.shape}, but must be {allowed}; to vary it, put it in the grid")
    return tuple(array.tolist()) if array.ndim else float(array)


def checked_axis(name: str, values: Any) -> tuple[Value, ...]:
    """Return one axis of a grid, from a sequence of values or from text such as ``"0, 5, ..., 40 dBm"``."""
    _check_name(name)
    if isinstance(values, str):
        values = _listed(name, values)
    if not isinstance(values, Iterable) or isinstance(values, set | frozenset | Mapping):
        raise ValueError(f"the grid's {name} is {values!r:.80}, but must be a list of values")
    axis = tuple(checked_value(name, value) for value in values)
    if not axis or len(set(axis)) < len(axis):
        raise ValueError(f"the grid's {name} is {list(axis)!r:.80}, but must hold at least one value, and each once")
    return axis


def split_settings(channel: ChannelModel, values: Mapping[str, Value]) -> tuple[ChannelModel, dict[str, Any]]:
    """Return the channel model with its share of ``values`` applied, and the rest, which are scenario fields."""
    changes = {name: value for name, value in values.items() if name in CHANNEL_PARAMETERS}
    return channel.replace(**changes), {name: value for name, value in values.items() if name not in changes}


def _check_name(name: str) -> None:
    if name in GAINS:
        raise ValueError(f"{name} is drawn from the channel model; set its parameters, such as penetration_loss_db")
    if name not in PARAMETERS:
        lower = str(name).lower()
        nearest = get_close_matches(lower, PARAMETERS, n=1)
        hint = f"did you mean {nearest[0]}?" if nearest else f"they are {', '.join(PARAMETERS)}"
        if nearest and lower.startswith(f"{nearest[0]}_"):  # Merely renaming max_power_dbm would turn dBm into watts.
            hint += " Its unit goes after the values, as in max_power=0,10,20dBm"
        raise ValueError(f"{name!r} is not a parameter; {hint}")


def _dimension(name: str) -> str | None:
    kinds = {"count": "number", "distance": "length", "db": "decibels", "power": "power"}
    return kinds[name.rpartition("_")[2]] if name in CHANNEL_PARAMETERS else None


def _listed(name: str, text: str) -> list[str]:
    """Split at commas, and fill in ``a, b, ..., c``. A unit written once, at the end, holds for every number."""
    items = [item.strip() for item in text.replace("…", "...").split(",")]
    if ":" in text:  # MATLAB reads a:b:c as start, step, stop and Python as start, stop, step.
        raise ValueError(f"{name} is {text!r}, but a range is written as first,second,...,last: 0,5,...,40dBm")
    if any(re.match(r"0\d", item) for item in items[1:]):
        raise ValueError(f"{name} is {text!r}, but commas separate the values; write 1000 and 0.05, not 1,000 or 0,05")
    matches = [_NUMBER_AND_UNIT.fullmatch(item) for item in items]
    if name in CHOICES or not all(match or item == "..." for match, item in zip(matches, items, strict=True)):
        return items
    numbers = [Decimal(match[1].replace("−", "-")) for match in matches if match]
    units = [match[2] or "" for match in matches if match]
    if not any(units[:-1]):
        units = units[-1:] * len(units)
    if any(units) and not all(units):
        raise ValueError(f"{name} is {text!r}, but a unit must stand on every value, or only on the last")
    if "..." in items:
        if len(items) != 4 or len(numbers) != 3 or items[2] != "..." or len(set(units)) > 1:
            raise ValueError(f"{name} is {text!r}, but a range is first,second,...,last in one unit: 0,5,...,40dBm")
        numbers = _progression(name, *numbers)
        units = units[:1] * len(numbers)
    return [f"{number} {unit}".strip() for number, unit in zip(numbers, units, strict=True)]


def _progression(name: str, first: Decimal, second: Decimal, last: Decimal) -> list[Decimal]:
    step = second - first
    steps = (last - first) / step if step else Decimal(0)
    if steps < 1 or steps != int(steps):
        raise ValueError(f"{name}: steps of {step} from {first} do not arrive at {last}")
    if steps >= MAX_GRID_POINTS:
        raise ValueError(f"{name}: steps of {step} from {first} to {last} make over {MAX_GRID_POINTS:,} values")
    return [first + index * step for index in range(int(steps) + 1)]


class Scale(NamedTuple):
    """A unit that people read, and the conversion to it from SI."""

    unit: str
    convert: Callable[[Any], Any]

    def text(self, value: Value) -> str:
        """Return a value as it is printed."""
        if isinstance(value, str):
            return value
        return f"{' '.join(f'{number:.6g}' for number in np.ravel(self.convert(np.array(value))))} {self.unit}".strip()


class MetricUnit(NamedTuple):
    """An axis label, and the size of its unit in SI."""

    label: str
    size: float = 1.0


METRIC_UNITS = {
    "energy_efficiency": MetricUnit("Energy efficiency (Mbit/J)", 1e6),
    "rate": MetricUnit("Total rate of the SUs (Mbit/s)", 1e6),
    "power": MetricUnit("Power consumed (W)"),
    "transmit_power": MetricUnit("Transmit power (W)"),
    "mus_served": MetricUnit("MUs served"),
    "macro_power_saved": MetricUnit("Macro cell's power saved (W)"),
}


def in_dbm(watts: Any) -> Any:
    """Return dBm, without the rounding noise of a value that was typed in dBm."""
    return np.round(10 * np.log10(watts) + 30, 10) + 0.0


def scale_of(name: str, values: tuple[Value, ...]) -> Scale:
    """Return the unit for one axis. A power limit is shown in dBm, unless its steps are even in watts."""
    if name == "noise_psd":
        return Scale("dBm/Hz", in_dbm)
    if name.endswith("max_power"):
        steps = np.diff(np.array(values, dtype=float))
        if len(steps) < 2 or not np.allclose(steps, steps[0], atol=0):
            return Scale("dBm", in_dbm)
    unit, size = {
        "bandwidth": ("kHz", 1e3),
        "rate": ("Mbit/s", 1e6),
        "power": ("W", 1),
        "distance": ("m", 1),
        "db": ("dB", 1),
    }.get(name.rpartition("_")[2], ("", 1))
    return Scale(unit, lambda value: value / size)


def by_user(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return scenario fields with each list as a row, which a batch reads by user however many draws it has."""
    return {name: [value] if np.ndim(value) == 1 else value for name, value in fields.items()}
