"""The units of a scenario's fields."""

from spt_cvx.support.arguments import check_choice
from spt_cvx.support.units import UNITS, quantity
from spt_cvx.trading.fields import GAINS

DIMENSIONS = {
    **dict.fromkeys(GAINS, "gain"),
    **dict.fromkeys(("su_bandwidth", "mu_bandwidth"), "frequency"),
    **dict.fromkeys(("mu_rate", "min_rate"), "rate"),
    **dict.fromkeys(("circuit_power", "max_power"), "power"),
    "noise_psd": "density",
    "pa_efficiency": "fraction",
}


def bare_unit(text: str) -> str:
    """Return "dB" for "(dB)", "[dB]" or "in dB"."""
    return text.strip("()[] ").removeprefix("in ")


def is_unit(text: str) -> bool:
    """Return whether ``text`` is the unit of some field of a scenario, with or without brackets."""
    return any(bare_unit(text).lower() in UNITS[dimension][0] for dimension in DIMENSIONS.values())


def parse_quantity(field_name: str, text: str | float, dimension: str | None = None) -> float:
    """Return a value such as "30 dBm", "-174 dBm/Hz", "180kHz", "0.7 Mbps" or "38%" in SI units.

    Args:
        field_name: a field of ``Scenario``, or with ``dimension`` any name for messages to use.
        text: a finite number, with or without a unit. Without one it is in SI units already.
        dimension: "power", "density", "frequency", "rate", "fraction", "gain" (returned linear),
            "length" (returned in m), "decibels" (returned in dB) or "number".

    Raises:
        ValueError: naming the field, the text and the cause.
    """
    if dimension is None:
        check_choice("field_name", field_name, DIMENSIONS)
        dimension = DIMENSIONS[field_name]
    return quantity(field_name, text, dimension)
