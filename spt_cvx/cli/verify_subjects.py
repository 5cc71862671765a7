"""What the words of ``spt-cvx verify`` name: a claim, every claim in a file, a function, or a trading solver."""

import argparse
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from inspect import signature
from typing import Any, NamedTuple

from spt_cvx.claims.claim import Statement
from spt_cvx.claims.kinds import problem_type
from spt_cvx.cli.common import load_names, load_object
from spt_cvx.cli.matching import Matching
from spt_cvx.verification import Counterexample
from spt_cvx.verification.campaign import Subject


class Named(NamedTuple):
    """Something to check.

    Attributes:
        words: those of a command line that names it alone.
        reached_by: an import, and the expression that names it in a test. None for a built-in solver.
        title: its name in its file, where the command named only the file.
    """

    subject: Subject
    words: list[str]
    reached_by: tuple[str, str] | None = None
    title: str = ""

    def command(self, *more: str) -> str:
        return shlex.join(["spt-cvx", "verify", *self.words, *more])


def named_by(arguments: argparse.Namespace, saved: Counterexample | None) -> list[Named]:
    """Return what to check, or raise ``ValueError``. For a replay it is one thing."""
    reference, entry = _reference(arguments.backend, saved), arguments.against
    matching = Matching.of(arguments, reference)
    if ":" not in reference and not reference.endswith((".py", ".m")):
        if entry is not None:
            raise ValueError("--against checks a function of your own; name it, as in file.py:function or file.m")
        _check_is_no_entry(reference)
        return [Named(reference, [reference])]
    if entry is not None:
        return [_against(reference, entry, matching)]
    if reference.endswith(".m"):
        raise ValueError(f"{reference} needs a model: add --against ENTRY, or put spt.octave({reference!r}) in a Claim")
    source, _, name = reference.rpartition(":")
    if reference.endswith(".py"):
        claims = _claims_in(reference)
        return [_refuted_by(saved, claims, reference)] if saved else claims
    if source.endswith(".py") and name.endswith("]"):
        if not (claims := [one for one in _claims_in(source) if one.title == name]):
            raise ValueError(f"{source} has no claim {name}")
        return claims

    subject: Any = load_object(reference)
    if not isinstance(subject, Statement) and not callable(subject):
        raise ValueError(f"{reference} is neither a function (scenario, served, q) -> Allocation nor a Claim")
    if not isinstance(subject, Statement) and not _takes_three_arguments(subject):
        remedy = "for another problem, name a Claim or add --against ENTRY"
        raise ValueError(f"{reference} does not take (scenario, served, q), as a trading solver does; {remedy}")
    return [Named(subject, [reference], _reached_by(source, name))]


def _reference(given: str | None, saved: Counterexample | None) -> str:
    if given is not None or saved is None:
        return "analytic" if given is None else given
    from spt_cvx.trading.backends import BACKEND_NAMES

    if saved.problem != "trading" or saved.name not in BACKEND_NAMES:  # A file never chooses what code is run.
        raise ValueError(f"this is a counterexample to {saved.name!r:.80}; name it, as in file.py:function")
    return saved.name


def _check_is_no_entry(name: str) -> None:
    from spt_cvx.trading.backends import BACKEND_NAMES

    if name in BACKEND_NAMES:
        return
    from spt_cvx.catalogue import entries

    if (entry := name.lower().replace("_", "-")) in entries():
        raise ValueError(
            f"{name} is an entry of the catalogue. To check your own function on it, run `spt-cvx verify mine.py:f "
            f"--against {entry}`; to check its formula, `spt-cvx catalogue {entry} --check`"
        )


def _against(reference: str, entry: str, matching: Matching) -> Named:
    from spt_cvx.catalogue import claim_against

    if matching.is_matlab:
        function: Any = matching.octave(reference)
        imports, expression = "from spt_cvx import octave", f"octave({reference!r}{matching.octave_keywords})"
    else:
        function = load_object(reference)
        imports, expression = _reached_by(*reference.rpartition(":")[::2])
    if not callable(function):
        raise ValueError(f"--against takes a function, but {reference} is a {type(function).__name__}")
    imports = f"from spt_cvx.catalogue import claim_against\n{imports}"
    reached_by = imports, f"claim_against({entry!r}, {expression}{matching.python_keywords})"
    claim = claim_against(entry, function, names=matching.python_names)
    return Named(claim, [reference, "--against", entry, *matching.flags], reached_by)


def _reached_by(source: str, name: str) -> tuple[str, str]:
    if source.endswith(".py"):  # A test may live in any folder, where a plain import would not find the file.
        return "from runpy import run_path", f"run_path({source!r})[{name!r}]"
    return f"from {source} import {name}", name


def _claims_in(file: str) -> list[Named]:
    """Return each claim once, in the file's order. Those in a list or a dict count, so that none is passed over."""
    names, found = load_names(file), dict[int, Named]()
    places = [(name, keys, claim) for name, value in names.items() for keys, claim in _claims_within(value, ())]
    for name, keys, claim in sorted(places, key=lambda place: bool(place[1])):  # A name of its own is the best title.
        title = name + "".join(f"[{key}]" for key in keys)
        imports, expression = _reached_by(file, name)
        reached_by = imports, expression + "".join(f"[{key!r}]" for key in keys)
        found.setdefault(id(claim), Named(claim, [f"{file}:{title}"], reached_by, title))
    if not found:
        remedy = f"state one, as in `claim = spt.Claim(inputs, model, formula)`, or name a function: {file}:NAME"
        raise ValueError(f"{file} has no claim; {remedy}")
    return [found[key] for key in dict.fromkeys(id(claim) for _, _, claim in places)]


def _claims_within(value: object, keys: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Statement]]:
    if isinstance(value, Statement):
        yield keys, value
    elif type(value) in (list, tuple, dict) and len(keys) < 2:
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):  # type: ignore[arg-type]
            yield from _claims_within(item, (*keys, key))


def _refuted_by(saved: Counterexample, claims: list[Named], file: str) -> Named:
    """Return the claim that a counterexample was saved under."""
    fitting = [one for one in claims if one.title == saved.name or len(claims) == 1]
    fitting = fitting or [one for one in claims if _description(one.subject, saved.tolerance) == saved.name]
    if len(fitting) != 1:
        titles = ", ".join(one.title for one in claims)
        raise ValueError(
            f"this is a counterexample to {saved.name!r:.80}; say which claim, as {file}:NAME, of {titles}"
        )
    return fitting[0]


def _description(claim: Any, tolerance: float) -> str:
    return problem_type(claim)(claim, tolerance).description


def _takes_three_arguments(function: Callable[..., object]) -> bool:
    try:
        with suppress(ValueError):  # Some compiled functions do not say.
            signature(function, follow_wrapped=False).bind(1, 2, 3)
    except TypeError:
        return False
    return True
