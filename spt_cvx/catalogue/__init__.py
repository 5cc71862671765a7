"""Verified closed forms. Each module here is one entry, and its formula can be imported and used by itself."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from importlib import import_module
from inspect import Parameter, signature
from pkgutil import iter_modules
from typing import Any

from spt_cvx.catalogue._entry import NOTATION as NOTATION
from spt_cvx.catalogue._entry import Entry
from spt_cvx.claims.claim import Claim
from spt_cvx.claims.octave import OctaveFunction

__all__ = ["Entry", "claim_against", "entries"]


def entries() -> dict[str, Entry]:
    """Return every entry by its name, such as "water-filling"."""
    return {name: find_entry(name) for name in _names()}


def claim_against(entry_name: str, function: Callable[..., Any]) -> Claim:
    """Return the claim that your function solves an entry's problem. The entry supplies the inputs and the model.

    Args:
        entry_name: a key of ``entries()``.
        function: a Python function or ``octave(path)``. It takes the entry's inputs by name, in any order.

    Raises:
        ValueError: there is no such entry, or the function's names are not the entry's.
    """
    entry = find_entry(entry_name)
    if not callable(function):
        raise ValueError(f"{function!r:.80} is not a function. {entry.contract}")
    if mismatch := _mismatch(entry, function):
        name = getattr(function, "name", None) or getattr(function, "__name__", "the function")
        raise ValueError(f"{name} {mismatch}. {entry.contract}")
    return replace(entry.claim, closed_form=function)


def find_entry(name: str) -> Entry:
    """Return one entry, or raise ``ValueError`` with the nearest names."""
    if name not in _names():
        nearest = " or ".join(get_close_matches(str(name), _names(), 2))
        hint = f"; did you mean {nearest}?" if nearest else "."
        raise ValueError(f"the catalogue has no entry {name!r}{hint} `spt-cvx catalogue` lists them all")
    entry: Entry = import_module(f"{__name__}.{name.replace('-', '_')}").ENTRY
    return entry


def _names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in iter_modules(__path__) if module.name[0] != "_")


def _mismatch(entry: Entry, function: Callable[..., Any]) -> str | None:
    supplied = set(entry.ranges)
    if isinstance(function, OctaveFunction):
        outputs, expected = function.source.outputs, entry.variables
        if not set(function.required) <= supplied <= set(function.arguments):
            return f"takes ({', '.join(function.source.arguments)})"
        if entry.claim.gives == "value" or len(outputs) == len(expected) == 1 or set(outputs) & set(expected):
            return None
        return f"returns [{', '.join(outputs)}]"
    try:
        takes = signature(function)
    except ValueError:  # Some compiled functions do not say.
        return None
    try:
        takes.bind(**dict.fromkeys(supplied))
    except TypeError:
        bare = [one.replace(annotation=Parameter.empty) for one in takes.parameters.values()]
        return f"takes {takes.replace(parameters=bare, return_annotation=Parameter.empty)}"
    return None
