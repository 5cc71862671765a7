"""Strict JSON has null for NaN and for both infinities. A list beside the data tells them apart."""

import math
from collections.abc import Iterator
from typing import Any

_SIGNS = {"inf": math.inf, "-inf": -math.inf}


def list_infinities(document: Any) -> list[list[str | int]]:
    """Return the keys and indices that lead to each infinity in dicts and lists, followed by "inf" or "-inf"."""
    return list(_infinities(document))


def _infinities(value: Any) -> Iterator[list[str | int]]:
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from ([key, *rest] for rest in _infinities(item))
        elif isinstance(item, float) and math.isinf(item):
            yield [key, "inf" if item > 0 else "-inf"]


def put_infinities(document: Any, infinities: Any) -> None:
    """Put back what ``list_infinities`` listed, or raise ``ValueError``."""
    try:
        for *path, last, sign in infinities:
            container = document
            for key in path:
                container = container[key]
            if container[last] is not None:
                raise ValueError
            container[last] = _SIGNS[sign]
    except (LookupError, TypeError, ValueError):
        raise ValueError("infinities lists a place that does not hold null") from None


def restore_floats(value: Any) -> Any:
    """Return a number or nested lists as floats, with NaN for null, or raise ``ValueError``."""
    if isinstance(value, list):
        return [restore_floats(item) for item in value]
    if value is not None and type(value) not in (int, float):
        raise ValueError(f"{value!r:.80} is not a number")
    return math.nan if value is None else float(value)
