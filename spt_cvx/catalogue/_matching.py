"""Fit a user's function to an entry by its names, or say which of them differ."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from spt_cvx.catalogue._entry import Entry
from spt_cvx.claims.answers import VALUE
from spt_cvx.claims.calls import keywords_of
from spt_cvx.claims.names import check_known, checked_names, renamed, suggestion
from spt_cvx.claims.octave import OctaveFunction


def matched(entry: Entry, function: Callable[..., Any], names: Mapping[str, str] | None) -> Callable[..., Any]:
    """Return the function under the entry's names, or raise ``ValueError``. It need not take every input."""
    if not callable(function):
        raise ValueError(f"{function!r:.80} is not a function. {entry.contract}")
    names = checked_names(names)
    if isinstance(function, OctaveFunction):
        function = replace(function, names=function.names | names) if names else function
        _check_targets(entry, function.names)
        _check_matlab(entry, function)
        return function
    takes, title = keywords_of(function), getattr(function, "__name__", "the function")
    _check_targets(entry, names)
    if not takes.takes_others:  # The keys of the dict that it returns are not known before it runs.
        check_known({own: name for own, name in names.items() if name in entry.ranges}, takes.names, title)
    missing = [own for own in takes.required if names.get(own, own) not in entry.ranges]
    if missing:
        spare = _without(tuple(entry.ranges), [names.get(own, own) for own in takes.names])
        raise ValueError(f"{title} takes ({', '.join(takes.names)}). {entry.contract}{suggestion((missing, spare))}")
    return renamed(function, names) if names else function


def _without(names: tuple[str, ...], others: Any) -> list[str]:
    return [name for name in names if name not in others]


def _expected(entry: Entry) -> tuple[str, ...]:
    return (VALUE,) if entry.claim.gives == VALUE else entry.variables


def _check_targets(entry: Entry, names: Mapping[str, str]) -> None:
    known = (*entry.ranges, *_expected(entry))
    for own, theirs in names.items():
        if theirs not in known:
            turned = f"; your own name comes first, as in {theirs}={own}" if own in known else ""
            raise ValueError(
                f"{own}={theirs} cannot be matched, since the entry has no {theirs}{turned}. {entry.contract}"
            )


def _check_matlab(entry: Entry, function: OctaveFunction) -> None:
    source, expected = function.source, _expected(entry)
    missing = [own for own, name in zip(source.required, function.required, strict=True) if name not in entry.ranges]
    spare = _without(tuple(entry.ranges), function.arguments)
    answers = {function.names.get(own, own) for own in source.answers}
    gives_none = answers.isdisjoint(expected) and not len(answers) == len(expected) == 1
    faults = []
    if missing or len(spare) == len(entry.ranges):
        faults.append(f"takes ({', '.join(source.required if source.lines else source.arguments)})")
    if gives_none:
        faults.append(f"{'sets' if source.lines else 'returns'} [{', '.join(source.answers):.300}]")
    if faults:
        # A function puts its answer first, and a script computes it last.
        candidates = source.answers[::-1] if source.lines else source.answers
        guess = suggestion((missing, spare), (candidates if gives_none else (), expected))
        raise ValueError(
            f"{function.title} {' and '.join(faults)}. {entry.contract}{guess}{function.where_set(missing)}"
        )
