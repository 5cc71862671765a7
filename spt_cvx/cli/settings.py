"""The flags that ``draw``, ``sweep`` and ``reproduce`` share."""

import argparse
import textwrap
from collections.abc import Iterable

from spt_cvx.experiments.parameters import Value, checked_value


def add_setting_arguments(parser: argparse.ArgumentParser, example: str) -> None:
    """Add ``--set`` and ``--seed``."""
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help=f"fix a parameter, as in {example}; repeatable"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="seed of the draws (default: 0)")


def assignments(flag: str, words: Iterable[str]) -> dict[str, str]:
    """Return the text after each NAME=, by name. A name may be spelt with hyphens, as flags are."""
    found: dict[str, str] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        if not name or not text:
            raise ValueError(f"{flag} is {word!r}, but must be NAME=VALUE, such as max_power=30dBm")
        name = name.replace("-", "_")
        if name in found:
            raise ValueError(f"{flag} names {name} twice; give it once")
        found[name] = text
    return found


def fixed_values(arguments: argparse.Namespace) -> dict[str, Value]:
    """Return the values of ``--set``, in SI units."""
    return {name: checked_value(name, text) for name, text in assignments("--set", arguments.set).items()}


def parameter_list(names: Iterable[str]) -> str:
    """Return the closing paragraph of a help text."""
    return "\n\nparameters:\n" + textwrap.fill(", ".join(names), 100, initial_indent="  ", subsequent_indent="  ")
