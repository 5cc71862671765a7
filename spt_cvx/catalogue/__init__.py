"""Verified closed forms. Each module here is one entry, and its formula can be imported and used by itself."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from spt_cvx.catalogue._entry import NOTATION as NOTATION
from spt_cvx.catalogue._entry import Entry
from spt_cvx.catalogue._matching import matched
from spt_cvx.claims.claim import Claim

__all__ = ["Entry", "claim_against", "entries"]


def entries() -> dict[str, Entry]:
    """Return every entry by its name, such as "water-filling"."""
    return {name: find_entry(name) for name in _names()}


def claim_against(entry_name: str, function: Callable[..., Any], *, names: Mapping[str, str] | None = None) -> Claim:
    """Return the claim that your function solves an entry's problem. The entry supplies the inputs and the model.

    Args:
        entry_name: a key of ``entries()``.
        function: a Python function or ``octave(path)``. It takes the inputs that it needs by name, in any order.
        names: for each name of the function's own, the input or variable that it stands for, as in
            ``{"Ptot": "budget"}``.

    Raises:
        ValueError: there is no such entry, or the function's names are not the entry's.
    """
    entry = find_entry(entry_name)
    return replace(entry.claim, closed_form=matched(entry, function, names))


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
