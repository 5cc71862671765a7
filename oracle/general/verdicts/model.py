"""A CVXPY problem, read once and ready to be judged."""

import gc
from collections.abc import Callable, Mapping
from functools import wraps
from itertools import chain, count
from typing import Any, ParamSpec, TypeVar

import cvxpy as cp
import numpy as np
from flint import arb, ctx

from ..model import arithmetic as ar
from ..model.intervals import Array
from ..model.program import Enclosure, Program
from ..model.reading import Reader
from ..model.tolerances import EDGE, LARGEST, MOST_VARIABLES, PRECISION
from ..model.variables import entry_name
from ..rules.perspectives import simplify
from .verdict import Variables

DEFAULT_EFFORT = 300_000

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def in_balls(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Run with the judge's precision, and without NumPy's warnings."""
    quiet = np.errstate(all="ignore")(function)

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        before, was_collecting, ctx.prec = ctx.prec, gc.isenabled(), PRECISION
        gc.disable()  # The judge makes many small objects. Python's collector would go through them again and again.
        try:
            return quiet(*arguments, **keywords)
        finally:
            ctx.prec = before
            if was_collecting:
                gc.enable()

    return wrapped


def _named(variables: list[Any]) -> dict[str, Any]:
    names = [variable.name() for variable in variables]
    if unnamed := [place for place, variable in enumerate(variables) if names[place] == f"var{variable.id}"]:
        taken, offered = set(names), chain(["x"] if len(unnamed) == 1 else [], map("x{}".format, count()))
        for place in unnamed:
            names[place] = next(name for name in offered if name not in taken)
    if len(named := dict(zip(names, variables, strict=True))) < len(variables):
        raise ValueError(f"the model has two variables called {max(names, key=names.count)!r}; give each its own name")
    return named


def _check(problem: Any, effort: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise ValueError(f"the model must return a cvxpy.Problem, but gave {' '.join(repr(problem).split()):.60}")
    if isinstance(effort, bool) or not isinstance(effort, int | np.integer) or effort < 1:
        raise ValueError(f"effort is {effort!r}, but must be a whole number of at least 1")
    for constraint in problem.constraints:
        if raw := [part for part in constraint.args if not isinstance(part, cp.Expression)]:
            kinds = f"{type(raw[0]).__name__} inside {type(constraint).__name__}"
            raise ValueError(f"the model has a bare {kinds}; wrap it in cvxpy.Constant")
    if not problem.variables():
        raise ValueError("the model has no variables")
    if (size := sum(one.size * (2 if one.is_complex() else 1) for one in problem.variables())) > MOST_VARIABLES:
        raise ValueError(f"the model has {size:,} real variables, but the judge takes up to {MOST_VARIABLES:,}")


def _with_room_for_integers(program: Program) -> Program:
    """An integer cannot give way by a hair, so a constraint on integers alone gives way by the rounding of its data."""
    if not program.graph.whole:
        return program
    is_real = np.zeros(program.width, bool)
    is_real[program.variables] = ~program.is_whole[program.variables]
    room, on_integers = np.zeros(len(program.low)), ~program.rows_on(is_real)
    for span, block in zip(program.spans, program.graph.blocks, strict=True):
        if block.origin == "constraint" and block.sides:
            room[span] = [EDGE / 4 * (abs(a.constant) + abs(b.constant)) for a, b in block.sides]
    return program.within(program.low - room * on_integers, program.high + room * on_integers)


class Model:
    """A problem as its author wrote it.

    Args:
        problem: a ``cvxpy.Problem``. Parameters are read at their present values.
        assume_convex: take the user's word that a local optimum is global.
        effort: the most work that branching may take on one question, counted in boxes of a small model.
        progress: is told now and then of the work done, and of the relative gap that is proved so far.

    Attributes:
        variables: the CVXPY variables by name. Unnamed ones are called x, or x0, x1 and so on.
        sign: −1 if the problem maximises. The program minimises the objective times this.
        proposals: entries that other solvers led to. Each question tries them as witnesses.
    """

    @in_balls
    def __init__(
        self,
        problem: Any,
        assume_convex: bool = False,
        *,
        effort: int = DEFAULT_EFFORT,
        progress: Callable[[int, float], None] | None = None,
    ) -> None:
        _check(problem, effort)
        self.problem, self.assume_convex, self.effort, self.progress = problem, assume_convex, effort, progress
        self.variables = _named(problem.variables())
        names = {variable.id: name for name, variable in self.variables.items()}
        reader = Reader(problem, names, list(self.variables.values()))
        self.sign, self.layouts, self.has_hidden_parts = reader.sign, list(reader.layouts.values()), bool(reader.hidden)
        self.graph = simplify(reader.graph)
        self.program = _with_room_for_integers(Program(self.graph))
        if not all(
            np.isfinite(sums.coefficients).all()
            for sums in (self.program.rows, *(one.sums for one in self.program.layers))
        ):
            raise ValueError("the model's constants overflow when they are multiplied out")
        self.proposals: list[Array] = []

    def entries(self, values: Mapping[str, Array]) -> Array:
        """Return the program's variables for these values. Those that are left out are 0."""
        found = np.zeros(self.program.width)
        for layout in self.layouts:
            if layout.name in values:
                layout.write(values[layout.name], found)
        return found

    def enclose(self, entries: Array) -> Enclosure:
        return self.program.enclose(ar.balls(entries[: self.program.width]))

    def values(self, entries: Array) -> Variables:
        return {layout.name: layout.read(entries) for layout in self.layouts if layout.name}

    def name_of(self, entry: int) -> str | None:
        for layout in self.layouts:
            if (
                layout.name
                and entry
                and (places := np.flatnonzero((layout.real == entry) | (layout.imag == entry))).size
            ):
                return entry_name(layout.name, layout.variable.shape, int(places[0]))
        return None

    def objective(self, row: arb) -> arb:
        """Return the objective as written, from the program's row 0."""
        return (row + self.graph.objective.constant) * self.sign

    @in_balls
    def objective_at(self, values: Mapping[str, Array]) -> float:
        """Return the objective at these values of the variables, whether they are feasible or not."""
        return float(self.objective(value_of(self.enclose(self.entries(values)))))


def value_of(point: Enclosure) -> arb:
    """Return row 0 as a ball. It is infinite where that is its limit, and NaN where its limit is not known."""
    if point.rows[0].is_finite():
        return point.rows[0]
    low, high = point.spans.low[0], point.spans.high[0]
    return arb("inf") if low > LARGEST else arb("-inf") if high < -LARGEST else arb("nan")
