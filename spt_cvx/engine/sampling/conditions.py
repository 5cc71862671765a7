"""Find inputs that make a condition in a Python formula come out as it never has, however few of them do.

This is search-based testing: a condition's branch distance, such as |x - c| - w for ``abs(x - c) < w``, is minimised.
"""

import ast
import copy
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import pairwise
from random import Random
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from spt_cvx.engine.choices import Choices, along, edited, float_places
from spt_cvx.engine.source import Source, functions_of

_PLACEHOLDER = "<the notes of spt_cvx>"  # A constant that stands for them until the code is compiled.
_FIRST_POINTS = (0.0, -1.0, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1.0)
_HALVINGS = 30
_AT_AN_END = 2.0**-6  # The spacing at which a search that has not left an end of its line gives up.
# A distance that is this many times its rise to the next points has a floor above 0. That of a V has none.
_FLOOR = 2.0

Goal = tuple[int, bool]  # A condition, and the way for it to come out.
Distances = dict[Goal, float]


class _Notes(threading.local):
    """The first value that each operand of a comparison had in one call."""

    def __init__(self) -> None:
        self.values: dict[int, Any] = {}

    def note(self, operand: int, value: Any) -> Any:
        if operand not in self.values:
            is_array = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
            is_number = isinstance(value, int | float | np.integer | np.floating)
            self.values[operand] = np.array(value, dtype=float) if is_array or is_number else None
        return value


class Conditions:
    """The conditions in some functions. ``codes`` are stand-ins for these that also note what is compared."""

    def __init__(self, sources: list[Source]) -> None:
        self.notes, self.operands = _Notes(), dict[ast.AST, int]()
        self.conditions: list[ast.AST] = []
        compiled = {source: code for source in sources if (code := self._noting(source))}
        functions = functions_of(compiled) if compiled else {}
        self.codes: dict[FunctionType, CodeType] = {
            function: compiled[source] for source in functions for function in functions[source]
        }

    def _noting(self, source: Source) -> CodeType | None:
        tree = copy.deepcopy(source.tree)
        if not (conditions := list(_outermost_conditions(tree))):
            return None
        self.conditions += conditions
        for node in [node for node in ast.walk(tree) if _is_numeric_comparison(node)]:
            node.left, *node.comparators = map(self._noted, [node.left, *node.comparators])  # type: ignore[attr-defined]
        with suppress(SyntaxError):  # The file has changed since it was loaded.
            return self._with_notes(source.compiled(ast.fix_missing_locations(tree)))
        return None

    def _noted(self, operand: ast.expr) -> ast.expr:
        note = ast.Attribute(ast.Constant(_PLACEHOLDER), "note", ast.Load())
        call = ast.copy_location(ast.Call(note, [ast.Constant(len(self.operands)), operand], []), operand)
        self.operands[call] = len(self.operands)
        return call

    def _with_notes(self, code: CodeType) -> CodeType:
        def replaced(constant: object) -> object:
            if isinstance(constant, CodeType):
                return self._with_notes(constant)
            return self.notes if isinstance(constant, str) and constant == _PLACEHOLDER else constant

        return code.replace(co_consts=tuple(map(replaced, code.co_consts)))

    def distances(self) -> Distances:
        """Return how far the last call was from each goal, which is 0 or less if it met it, and forget that call."""
        found: Distances = {}
        for number, condition in enumerate(self.conditions):
            with suppress(ValueError):  # The arrays are empty, or do not broadcast.
                if (margin := self._margin(condition)) is not None:
                    found |= {(number, True): float(np.min(margin)), (number, False): float(np.min(-margin))}
        self.notes.values.clear()
        return {goal: distance for goal, distance in found.items() if math.isfinite(distance)}

    def _margin(self, node: ast.AST) -> Any:
        """Return what is negative where the condition holds and positive where not, or None if it was not reached."""
        if isinstance(node, ast.Compare):
            operands = (node.left, *node.comparators)
            values: list[Any] = [self.notes.values.get(self.operands.get(one, -1)) for one in operands]
            links = zip(node.ops, pairwise(values), strict=True)
            margins = [_MARGINS[type(op)](a - b) for op, (a, b) in links if _can_steer(op, a, b)]
            return reduce(np.maximum, margins) if margins else None
        margins = [margin for part in _parts(node) if (margin := self._margin(part)) is not None]
        if not margins:
            return None
        if isinstance(node, ast.UnaryOp):
            return -margins[0]
        return reduce(
            np.maximum if isinstance(getattr(node, "op", None), ast.And | ast.BitAnd) else np.minimum, margins
        )


_MARGINS: dict[type, Callable[[Any], Any]] = {ast.Lt: np.positive, ast.LtE: np.positive, ast.Eq: np.abs}
_MARGINS |= {ast.Gt: np.negative, ast.GtE: np.negative, ast.NotEq: lambda difference: -abs(difference)}


def _can_steer(op: ast.cmpop, left: Any, right: Any) -> bool:
    """A search would close in on an equality of floats for ever. Ties and round numbers meet those."""
    if left is None or right is None:
        return False
    return not isinstance(op, ast.Eq | ast.NotEq) or not (np.any(left % 1) or np.any(right % 1))


def _is_numeric_comparison(node: ast.AST) -> bool:
    return isinstance(node, ast.Compare) and all(type(op) in _MARGINS for op in node.ops)


def _parts(node: ast.AST) -> list[ast.expr]:
    """Return the operands of and, or, not, &, | and ~."""
    match node:
        case ast.BoolOp(values=values):
            return values
        case ast.BinOp(left, ast.BitAnd() | ast.BitOr(), right):
            return [left, right]
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            return [operand]
    return []


def _outermost_conditions(node: ast.AST) -> Iterator[ast.AST]:
    def is_condition(one: ast.AST) -> bool:
        return _is_numeric_comparison(one) or any(map(is_condition, _parts(one)))

    if is_condition(node):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _outermost_conditions(child)


def meeting_new_goals(
    measure: Callable[[Choices], Distances], start: Choices, met: set[Goal], random: Random
) -> Iterator[Choices]:
    """Search a line through ``start`` that takes every float from one end of its range to the other."""
    ends = {
        place: random.sample([start[place].domain.low, start[place].domain.high], 2) for place in float_places(start)
    }

    def at(share: float) -> Choices:
        moved = {place: along(start[place].value, both[share > 0], abs(share)) for place, both in ends.items()}
        return edited(start, {place: start[place].domain.clipped(value) for place, value in moved.items()})

    known = {share: measure(at(share)) for share in _FIRST_POINTS}
    met |= {goal for distances in known.values() for goal, distance in distances.items() if distance <= 0}
    goals = sorted({goal for distances in known.values() for goal in distances} - met)
    for goal in random.sample(goals, len(goals)):

        def distance(share: float, goal: Goal = goal) -> float:
            if share not in known:
                known[share] = measure(at(share))
            return known[share].get(goal, math.inf)

        if (share := _down_to_zero(distance)) is not None:
            met.add(goal)
            yield at(share)


def _down_to_zero(distance: Callable[[float], float]) -> float | None:
    """Halve the spacing around the best point, until the distance is 0 or less, or shows a floor above that."""
    best, spacing = min(_FIRST_POINTS, key=distance), 2 / (len(_FIRST_POINTS) - 1)
    for _ in range(_HALVINGS):
        around = [share for share in (best - spacing, best + spacing) if abs(share) <= 1]
        if len(around) == 2 and distance(best) > _FLOOR * (max(map(distance, around)) - distance(best)):
            return None
        spacing /= 2
        nearer = min((share for share in (best, best - spacing, best + spacing) if abs(share) <= 1), key=distance)
        if distance(nearer) <= 0:
            return nearer
        if abs(nearer) == 1 and spacing < _AT_AN_END:
            return None
        best = nearer
    return None
