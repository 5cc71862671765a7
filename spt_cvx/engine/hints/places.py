"""Hints at where a formula fails: by the constraints that bind, by the lines that run, and by special matrices."""

import linecache
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice
from pathlib import Path
from typing import Any

import numpy as np

from spt_cvx.engine.checking import JudgedSample
from spt_cvx.engine.coverage import Line, Trace
from spt_cvx.engine.hints.evidence import NEW_PASSES, Evidence
from spt_cvx.engine.patterns import Pattern
from spt_cvx.engine.survey import Hint

_CHANCE = 1e-3  # That so many passes outside a pattern would be seen if the pattern did not matter.
_SAME_EIGENVALUE = 1e-12  # Relative to the largest.
_EXTENTS = {
    "is slack": {"none"},
    "binds": {"some", "all"},
    "binds in every entry": {"all"},
    "is slack in some entry": {"none", "some"},
    "binds in some entries but not all": {"some"},
}


def patterns(evidence: Evidence) -> Iterator[Hint]:
    """Yield conditions on the binding constraints that every failure meets, the narrowest first."""
    counts = evidence.tally.patterns
    failing = [pattern for pattern, outcome in counts if outcome == "failed"]
    conditions = {words: holds for words, holds in _conditions(failing) if all(map(holds, failing))}
    outside = {
        words: sum(n for (pattern, outcome), n in counts.items() if outcome == "passed" and not holds(pattern))
        for words, holds in conditions.items()
    }
    for words in sorted(filter(outside.get, conditions), key=lambda words: -outside[words])[:2]:
        holds, failed = conditions[words], sum(counts[pattern, "failed"] for pattern in failing)
        if (1 - failed / (counts.total() - outside[words])) ** (outside[words] + NEW_PASSES) > _CHANCE:
            continue

        def fits(one: JudgedSample, holds: Callable[[Pattern], bool] = holds) -> bool:
            return not one.judgement.binding or holds(one.judgement.binding.pattern)

        if _passes_elsewhere(evidence, fits) and evidence.confirms(fits):
            yield Hint(f"fails only where {words}: {NEW_PASSES} new examples elsewhere all passed", fits=fits)


def lines(evidence: Evidence) -> Iterator[Hint]:
    """Yield the first line of a Python formula that every failure runs, and no pass."""

    def ran(one: JudgedSample) -> set[Line]:
        return evidence.traced(one, Trace()).lines()

    suspects = set.intersection(*map(ran, evidence.failures))
    for one in _passes(evidence):
        suspects -= ran(one) if suspects else set()
    if suspects and evidence.passes and evidence.close_failures:
        line = min(suspects)

        def fits(one: JudgedSample) -> bool:
            return line in ran(one)

        if all(map(fits, evidence.close_failures)) and _passes_elsewhere(evidence, fits):
            place = f"line {line.number} of {Path(line.file).name} runs, `{linecache.getline(*line).strip():.100}`"
            yield Hint(f"fails only where {place}: {NEW_PASSES} new examples elsewhere all passed", fits=fits)


def special_matrices(evidence: Evidence) -> Iterator[Hint]:
    """Yield each matrix that is special in every failure. A theorem often rules such out without saying so."""

    def has(is_special: Callable[[Any], bool], name: str, one: JudgedSample) -> bool:
        matrix: Any = evidence.numeric_inputs(one, "fic").get(name)
        return bool(np.ndim(matrix) == 2 and np.isfinite(matrix).all() and is_special(matrix))

    for name in evidence.numeric_inputs(evidence.failures[0], "fic"):
        for words, is_special in _SPECIAL_MATRICES.items():
            fits = partial(has, is_special, name)
            if evidence.confirms(fits) and _passes_elsewhere(evidence, fits):
                text = f"fails only where `{name}` {words}: {NEW_PASSES} new examples elsewhere all passed"
                if is_special is _lacks_full_rank:
                    full = f"lambda e: np.linalg.matrix_rank(e[{name!r}]) == min(e[{name!r}].shape)"
                    text += f". If your theorem assumes full rank, say so with inputs.filter({full})"
                yield Hint(text, name, fits)


def _lacks_full_rank(matrix: Any) -> bool:
    return np.linalg.matrix_rank(matrix) < min(matrix.shape)


def _has_a_repeated_eigenvalue(matrix: Any) -> bool:
    values = np.linalg.eigvals(matrix) if len(matrix) == len(matrix.T) else ()
    return any(abs(one - other) <= _SAME_EIGENVALUE * max(map(abs, values)) for one, other in combinations(values, 2))


_SPECIAL_MATRICES = {"lacks full rank": _lacks_full_rank, "has a repeated eigenvalue": _has_a_repeated_eigenvalue}


def _passes(evidence: Evidence) -> list[JudgedSample]:
    return [one for kept in evidence.tally.parents.values() for one in kept] or evidence.passes


def _passes_elsewhere(evidence: Evidence, fits: Callable[[JudgedSample], bool]) -> bool:
    """Return whether enough new examples that a hint does not fit all pass."""
    near = [one for one in _passes(evidence) if not fits(one)]
    elsewhere = (
        one.judgement.outcome for one in (evidence.new(near, drawn_too=False) if near else ()) if not fits(one)
    )
    return list(islice(elsewhere, NEW_PASSES)) == ["passed"] * NEW_PASSES


def _conditions(patterns: list[Pattern]) -> Iterator[tuple[str, Callable[[Pattern], bool]]]:
    if patterns:
        yield "there is no solution", lambda pattern: not pattern.solvable
        yield "there is a solution", lambda pattern: pattern.solvable
    for name in dict.fromkeys(name for pattern in patterns for name, _ in pattern.extents):
        for words, extents in _EXTENTS.items():

            def holds(pattern: Pattern, name: str = name, extents: set[str] = extents) -> bool:
                return dict(pattern.extents).get(name) in extents

            yield f"`{name}` {words}", holds
