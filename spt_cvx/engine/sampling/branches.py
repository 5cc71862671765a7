"""Find the two adjacent floats between which a formula changes branch.

The judge sees a boundary only to a tolerance, but a `<` written for `<=` is wrong on a single float. On one side of a
boundary some entry of the answer stands still, at 0 or at a limit, so the formula itself shows the side exactly.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.choices import Domain, along

_MOST_ROUNDS = 80
_NUDGE = 1e-3  # Of an interval: a step that shows whether an entry stands still, and the doubt in a secant's root.
# This close to a boundary, rounding in a sound formula is still far below any tolerance.
_BESIDE = 1e-5
# An answer on the boundary that is this close to one beside it differs only by rounding, and is not suspect.
_CONTINUOUS = 1e-3
# An answer that has moved only by rounding, this far past the point where it starts to, leaves its boundary flat.
_ROUNDING, _STILL_FLAT = 1e-14, 1e-10
_PROBES = (1.0, 0.79, 0.61, 0.47, 0.31)  # Shares of a step. Rounding hides a movement at some, but seldom at all.
_LAST_FLOATS = 24

_Formula = Callable[[float], NDArray[Any] | None]


class _NoAnswer(Exception):
    """The formula gives nothing to compare at the value in ``args``."""


def around_change_of_branch(formula: _Formula, domain: Domain, one: float, other: float) -> list[float]:
    """Return the values worth judging at a change of branch between two values. None are if no change shows."""
    formula = cache(formula)
    if (first := formula(one)) is None:
        return [] if formula(other) is None else _around_refusal(formula, domain, other, one)
    if formula(other) is None:
        return _around_refusal(formula, domain, one, other)

    def answer(value: float) -> NDArray[Any]:
        if (numbers := formula(value)) is None or numbers.shape != first.shape:
            raise _NoAnswer(value)
        return numbers

    try:
        for still, moving in ((one, other), (other, one)):
            rest = answer(still)
            if (fixed := (rest != answer(moving)) & (rest == answer(along(still, moving, _NUDGE)))).any():
                break
        else:
            return []

        def movement(value: float) -> NDArray[Any]:
            return (answer(domain.clipped(value)) - rest)[fixed]

        edge: Sequence[float] = _close_in(movement, domain, still, moving)
        past = edge[1] + math.copysign(_STILL_FLAT * edge[1], moving - still)
        if (abs(movement(past)) <= _ROUNDING * abs(rest[fixed])).all():
            edge = [domain.clipped(value) for value in _back_through_rounding(movement, edge[1], still)]
        sides = [edge[0] * (1 + _BESIDE), edge[0] * (1 - _BESIDE)]
        allowed = _CONTINUOUS * np.maximum(*(abs(answer(side)) for side in sides))
        jumps = [
            value for value in edge if not any((abs(answer(value) - answer(side)) <= allowed).all() for side in sides)
        ]
    except _NoAnswer as error:
        return [] if error.args[0] == other else [error.args[0]]
    return sides + jumps


def _around_refusal(formula: _Formula, domain: Domain, answered: float, refused: float) -> list[float]:
    """Return a value on each side of where the answers end. On the edge itself a formula may round either way."""
    for _ in range(_MOST_ROUNDS):
        if math.isclose(answered, refused, rel_tol=_BESIDE) or (halfway := domain.between(answered, refused)) is None:
            break
        answered, refused = (answered, halfway) if formula(halfway) is None else (halfway, refused)
    step = math.copysign(_BESIDE * refused, refused - answered)
    return [answered - step, refused + step]


def _close_in(
    movement: Callable[[float], NDArray[Any]], domain: Domain, still: float, moving: float
) -> tuple[float, float]:
    """Bisect to where the movement starts. A secant through the last two moving values saves most of the steps."""
    before = moving
    for _ in range(_MOST_ROUNDS):
        if (halfway := domain.between(still, moving)) is None:
            break
        guesses, now, earlier = [halfway], *(float(abs(movement(value)).max()) for value in (moving, before))
        if now != earlier:
            root = moving - now * (moving - before) / (now - earlier)
            doubt = max(_NUDGE * abs(root - moving), 2 * math.ulp(root))
            guesses = [domain.clipped(root + doubt), domain.clipped(root - doubt), halfway]
        for guess in guesses:
            if min(still, moving) < guess < max(still, moving):
                if movement(guess).any():
                    before, moving = moving, guess
                else:
                    still = guess
    return still, moving


def _back_through_rounding(movement: Callable[[float], NDArray[Any]], moving: float, still: float) -> list[float]:
    """Return the floats around a boundary that an answer leaves flat, as an optimal value does.

    It seems to start moving some 1e-8 too late. Before that, only its last bit flickers, but that too ends at the edge.
    """
    step = math.copysign(_BESIDE * moving, still - moving)
    for _ in range(_MOST_ROUNDS):
        if abs(step) < _LAST_FLOATS * math.ulp(moving) / 4:
            break
        probes = (moving + share * step for share in _PROBES)
        if (flicker := next((value for value in probes if movement(value).any()), None)) is None:
            step /= 4
        else:
            moving = flicker
    return [moving + count * math.copysign(math.ulp(moving), step) for count in range(_LAST_FLOATS)]
