"""Find whether MATLAB code fails only because it expects some of its vectors as rows."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from spt_cvx.claims.octave.function import OctaveFunction
from spt_cvx.engine.checking import JudgedSample, Judgement, judge
from spt_cvx.engine.hints.diagnosis import Hint
from spt_cvx.engine.problem import Problem
from spt_cvx.engine.tally import Tally

_MOST_WAYS = 32  # Every way for five vectors. Most end at their first call.
_MOST_PASSES = 3  # That must still pass.


def orientation_hints(claim: object, problem: Problem, tally: Tally, timeout: float | None) -> list[Hint]:
    """Return a hint that names the rows with which every kept failure passes, or at least gives an answer."""
    functions = [one for one in getattr(claim, "__dict__", {}).values() if isinstance(one, OctaveFunction)]
    failures, passes = tally.first.get("failed", []), tally.first.get("passed", [])[:_MOST_PASSES]
    hints: list[Hint] = []
    for function in functions if not tally.hung else ():
        inputs = [problem.inputs(one.sample.example) for one in failures]
        vectors = [name for name in dict.fromkeys(function.arguments) if any(_is_vector(x.get(name)) for x in inputs)]
        for rows in islice(_ways(vectors), _MOST_WAYS):
            if set(rows) == set(filter(function.is_row, vectors)):
                continue
            answered: list[Judgement] = []
            for one in (*failures, *passes):
                judgement = _judged_with(function, rows, problem, one, timeout)
                if judgement is None or judgement.hung:
                    return hints
                if not _ran(judgement):
                    break
                answered.append(judgement)
            else:
                if all(judgement.outcome == "passed" for judgement in answered):
                    return [_hint(function, rows, vectors, f"passes {len(failures)} of the examples that failed")]
                if not hints and not all(_ran(one.judgement) for one in failures):
                    hints = [_hint(function, rows, vectors, "runs, though it still fails,")]
    return hints


def _is_vector(value: object) -> bool:
    return isinstance(value, np.ndarray | list | tuple) and np.ndim(value) == 1 and len(value) > 1


def _ways(vectors: list[str]) -> Iterator[tuple[str, ...]]:
    """Yield the sets of rows, the likeliest first: all, none, and then the mixes."""
    for count in (len(vectors), *range(len(vectors))):
        yield from combinations(vectors, count)


def _judged_with(
    function: OctaveFunction, rows: tuple[str, ...], problem: Problem, one: JudgedSample, timeout: float | None
) -> Judgement | None:
    given, function.rows = function.rows, rows
    try:
        return judge(problem, one.sample.example, timeout)
    except ValueError:  # It now reaches a line that Octave cannot run, which must not cost the failure in hand.
        return None
    finally:
        function.rows = given


def _ran(judgement: Judgement) -> bool:
    """A column that meets a row gives an error, or spreads into a matrix."""
    return all(one.outcome != "failed" for check, one in judgement.findings.items() if check in ("no_crash", "shape"))


def _hint(function: OctaveFunction, rows: tuple[str, ...], vectors: list[str], outcome: str) -> Hint:
    if not rows:
        how = "every vector as a column: leave out --rows and --row, or rows="
    elif len(rows) == len(vectors):
        how = "every vector as a row: use --rows, or rows=True"
    else:
        flags = " ".join(f"--row {name}" for name in rows)
        how = f"only {', '.join(f'`{name}`' for name in rows)} in a row: use {flags}, or rows={list(rows)}"
    return Hint(f"{function.name} {outcome} if it gets {how}")
