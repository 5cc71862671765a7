"""Examples as strict JSON and as Python source, without loss. Nothing is pickled, and loading runs no code."""

import math
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np


def encode(value: Any, other: Callable[[Any], Any] | None = None) -> Any:
    """Return plain JSON data. What JSON lacks is an object with a "$type". ``other`` takes unknown types."""
    if isinstance(value, np.ma.MaskedArray):
        return {"$type": "masked", "items": encode([np.asarray(value.filled(0)), np.ma.getmaskarray(value)], other)}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
        items = encode(value.tolist(), other)
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return {"$type": kind, "dtype": value.dtype.name, "shape": list(value.shape), "items": items}
    if isinstance(value, float) and not math.isfinite(value):
        return {"$type": "float", "value": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is complex:
        return {"$type": "complex", "items": encode([value.real, value.imag])}
    if type(value) is list:
        return [encode(item, other) for item in value]
    if type(value) is tuple:
        return {"$type": "tuple", "items": encode(list(value), other)}
    if type(value) is dict and all(type(key) is str and key != "$type" for key in value):
        return {key: encode(item, other) for key, item in value.items()}
    if other is None:
        raise ValueError(f"a {type(value).__name__} cannot be saved; draw numbers, arrays, lists, tuples and dicts")
    return other(value)


def decode(data: Any) -> Any:
    """Undo ``encode``. Damaged data raises ``ValueError``, ``TypeError`` or ``KeyError``."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    match data.get("$type"):
        case None:
            return {key: decode(item) for key, item in data.items()}
        case "array" | "scalar" as kind if np.dtype(data["dtype"]).kind in "biufc":
            array = np.array(decode(data["items"]), dtype=data["dtype"]).reshape(data["shape"])
            return array if kind == "array" else array[()]
        case "masked":
            return np.ma.MaskedArray(*decode(data["items"])[:2])
        case "float":
            return float(data["value"])
        case "complex":
            return complex(*decode(data["items"]))
        case "tuple":
            return tuple(decode(data["items"]))
    raise ValueError(f"{data['$type']!r:.40} is not a known type of value")


def fingerprint(value: Any) -> Any:
    """Return something that compares equal for equal examples, NaN included."""
    return encode(value, lambda item: fingerprint(list(item) if isinstance(item, tuple) else _attributes(item)))


def _attributes(value: object) -> list[Any]:
    return [[str(key), item] for key, item in getattr(value, "__dict__", {}).items() if not callable(item)]


def with_nan(array: Any) -> Any:
    """Return an array with NaN for each masked entry."""
    return np.ma.filled(array * 1.0, np.nan) if np.ma.is_masked(array) else array


def numbers_in(value: Any, label: str = "") -> dict[str, complex]:
    """Return every number in nested data, under a label such as ``gain[2]``."""
    if isinstance(value, bool | np.bool_):
        return {label: int(value)}
    if isinstance(value, int | float | complex | np.number):
        return {label: value.item() if isinstance(value, np.number) else value}
    if isinstance(value, np.ndarray) or hasattr(value, "toarray"):
        array = np.asarray(with_nan(value)) if isinstance(value, np.ndarray) else value.toarray()
        parts = [(f"{label}{list(index) or ''}", item) for index, item in np.ndenumerate(array)]
    elif isinstance(value, list | tuple):
        parts = [(f"{label}[{place}]", item) for place, item in enumerate(value)]
    else:
        fields = getattr(value, "__dict__", {}) if is_dataclass(value) else {}
        named = value if isinstance(value, Mapping) else fields
        parts = [(f"{label}.{key}".removeprefix("."), item) for key, item in named.items()]
    return {inner: number for name, part in parts for inner, number in numbers_in(part, name).items()}


def source(value: Any) -> str:
    """Return a Python expression for exactly this value, given ``np``."""
    if isinstance(value, np.ndarray):
        if value.size == 0:
            return f"np.zeros({value.shape})"
        dtype = "" if value.dtype.name in ("float64", "int64", "bool") else f", dtype={value.dtype.name!r}"
        return f"np.array({source(value.tolist())}{dtype})"
    if type(value) is float:
        if not math.isfinite(value):
            return f"float('{value}')"
        short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
        return short if abs(value) >= 1e4 and len(short) < len(repr(value)) else repr(value)
    if type(value) is list:
        return f"[{', '.join(map(source, value))}]"
    if type(value) is tuple:
        return f"({', '.join(map(source, value))}{',' if len(value) == 1 else ''})"
    if type(value) is dict:
        return f"{{{', '.join(f'{key!r}: {source(item)}' for key, item in value.items())}}}"
    return repr(value)
