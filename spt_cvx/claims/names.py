"""Match a function's own names to those of a claim."""

from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import SequenceMatcher
from functools import wraps
from inspect import Parameter, Signature
from itertools import product
from typing import Any

from spt_cvx.claims.calls import keywords_of


def checked_names(names: Mapping[str, str] | None) -> dict[str, str]:
    """Return the argument ``names`` as a dict, or raise ``ValueError``."""
    names = {} if names is None else names
    if not isinstance(names, Mapping) or not all(isinstance(one, str) and one for one in (*names, *names.values())):
        raise ValueError(f"names is {names!r:.80}, but must map your names to the claim's, as in {{'Ptot': 'budget'}}")
    return dict(names)


def check_known(names: Mapping[str, str], known: Collection[str], owner: str) -> None:
    """Refuse a name that the code does not have, since its input would be dropped in silence."""
    for own, theirs in names.items():
        if own not in known:
            turned = f"; its own name comes first, as in {theirs}={own}" if theirs in known else ""
            raise ValueError(f"{own}={theirs} cannot be matched, since {owner} has no {own}{turned}")


def renamed_answers(answers: Mapping[Any, Any], names: Mapping[str, str]) -> dict[Any, Any]:
    """Return answers by the claim's names. One that is renamed hides another that had that name by chance."""
    unchanged = {name: value for name, value in answers.items() if name not in names}
    return unchanged | {names[name]: value for name, value in answers.items() if name in names}


def renamed(function: Callable[..., Any], names: Mapping[str, str]) -> Callable[..., Any]:
    """Return a Python function that takes, and returns a dict by, the claim's names in place of its own."""
    takes = keywords_of(function)
    theirs = {own: names.get(own, own) for own in (*takes.names, *(names if takes.takes_others else ()))}

    @wraps(function)
    def with_other_names(**inputs: Any) -> Any:
        others = {name: value for name, value in inputs.items() if name not in theirs.values()}
        answer = function(**others | {own: inputs[name] for own, name in theirs.items() if name in inputs})
        return renamed_answers(answer, names) if isinstance(answer, Mapping) else answer

    required = {theirs[own] for own in takes.required}
    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=Parameter.empty if name in required else None)
        for name in dict.fromkeys(theirs.values())
    ]
    if takes.takes_others:
        parameters.append(Parameter("others", Parameter.VAR_KEYWORD))
    vars(with_other_names)["__signature__"] = Signature(parameters)
    return with_other_names


def suggestion(*unmatched: tuple[Sequence[str], Sequence[str]]) -> str:
    """Return a sentence on how to match names, or "". Each pair holds the function's, then the claim's."""
    guess: dict[str, str] = {}
    for own, theirs in unmatched:
        # The sort is stable, so names that are not alike are paired in their order.
        for mine, other in sorted(product(own, theirs), key=lambda pair: -_likeness(*pair)):
            if mine not in guess and other not in guess.values():
                guess[mine] = other if _likeness(mine, other) or len(own) >= len(theirs) else "NAME"
    flags = " ".join(f"--name {mine}={other}" for mine, other in guess.items())
    return f". If only the names differ, match them, for example with {flags}, or names={guess}" if guess else ""


def _likeness(one: str, other: str) -> float:
    """Return from 0 to 1. Symbols in papers are mostly initials, and a shared letter elsewhere is chance."""
    one, other = one.lower(), other.lower()
    if other in one:
        return 1
    return SequenceMatcher(None, one, other).ratio() if one[0] == other[0] else 0
