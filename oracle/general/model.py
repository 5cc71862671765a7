"""A CVXPY problem, read once and ready to be judged."""

from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from itertools import chain, count
from typing import Any, ParamSpec, TypeVar

import cvxpy as cp
import numpy as np

from . import numbers
from .algebra import imag, real
from .analysis import add_domains, lift_kinks
from .newton import Optimum
from .numbers import Array
from .program import Point, Program
from .proof import Proof, obstacle_given_multipliers, prove
from .reading import Reader
from .tolerances import EDGE

Variables = dict[str, Array]
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def quietly(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Run in high precision and without NumPy's warnings: the judge looks for NaN and infinity itself."""

    @wraps(function)
    def wrapped(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        numbers.use_high_precision()
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return wrapped


def _named(variables: list[Any]) -> dict[str, Any]:
    unnamed = [variable for variable in variables if variable.name() == f"var{variable.id}"]
    taken = {variable.name() for variable in variables}
    free = (name for name in chain(["x"] * (len(unnamed) == 1), map("x{}".format, count())) if name not in taken)
    fallback = {variable.id: next(free) for variable in unnamed}
    named = {fallback.get(variable.id) or variable.name(): variable for variable in variables}
    if len(named) < len(variables):
        names = [fallback.get(variable.id) or variable.name() for variable in variables]
        raise ValueError(f"the model has two variables called {max(names, key=names.count)!r}; give each its own name")
    return named


class Model:
    """A problem as its author wrote it.

    Args:
        problem: a ``cvxpy.Problem`` in continuous variables. Parameters are read at their present values.
        assume_convex: take the user's word that a local optimum is global.
        fixed: values, by name, for variables that are to be read as data.

    Attributes:
        variables: the CVXPY variables by name. Unnamed ones are called x, or x0, x1 and so on.
    """

    @quietly
    def __init__(self, problem: Any, assume_convex: bool = False, fixed: Mapping[str, Array] | None = None) -> None:
        if not isinstance(problem, cp.Problem):
            raise ValueError(f"the model must return a cvxpy.Problem, but gave {' '.join(repr(problem).split()):.60}")
        self.problem, self.assume_convex = problem, assume_convex
        for constraint in problem.constraints:
            if raw := [part for part in constraint.args if not isinstance(part, cp.Expression)]:
                kinds = f"{type(raw[0]).__name__} inside {type(constraint).__name__}"
                raise ValueError(f"the model has a bare {kinds}; wrap it in cvxpy.Constant")
        self.variables = _named(problem.variables())
        if not self.variables:
            raise ValueError("the model has no variables")
        reader = Reader(
            {variable.id: name for name, variable in self.variables.items()},
            {self.variables[name].id: value for name, value in (fixed or {}).items()},
        )
        for variable in self.variables.values():
            reader.variable(variable)
        self.sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
        objective = reader.read(problem.objective.expr).item()
        self.graph = reader.graph
        self.graph.objective = real(objective) * self.sign
        if any(abs(x) > EDGE * abs(self.graph.objective.terms.get(k, x)) for k, x in imag(objective).terms.items()):
            raise ValueError("the model's objective is complex; take its real part")
        firsts: dict[int, int] = {}
        for place, constraint in enumerate(problem.constraints):
            if firsts.setdefault(id(constraint), place) == place:
                reader.constraint(constraint, getattr(constraint, "label", None) or f"constraints[{place}]")
        self.layouts = list(reader.layouts.values())
        for layout in self.layouts:
            if layout.variable.attributes["boolean"] or layout.variable.attributes["integer"]:
                raise ValueError(f"the variable {layout.name} is integer, but only continuous models can be judged")
        self._ranges = add_domains(self.graph)
        lift_kinks(self.graph, self._ranges)
        self.program = Program(self.graph)

    @cached_property
    def proof(self) -> Proof:
        return prove(self.graph, self._ranges)

    def obstacle(self, optimum: Optimum) -> str | None:
        """Return what keeps this KKT point from being proved the global optimum, if anything."""
        obstacle = self.proof.obstacle_at(optimum)
        return obstacle if obstacle and obstacle_given_multipliers(optimum, self._ranges) else None

    def place(self, values: Mapping[str, Array]) -> Point:
        """Evaluate the model as written, in high precision, at these values. Variables left out are 0."""
        entries = np.zeros(self.program.width)
        for layout in self.layouts:
            if layout.name in values:
                layout.write(values[layout.name], entries)
        return self.program.at(numbers.precise(entries[self.program.unknowns]), tight=True, limits=True)

    def values(self, point: Point) -> Variables:
        return {layout.name: layout.read(point.rough_entries) for layout in self.layouts if layout.name}

    def objective(self, point: Point) -> Any:
        """Return the objective as written, in high precision."""
        return (point.values[0] + self.graph.objective.constant) * self.sign

    @quietly
    def objective_at(self, values: Mapping[str, Array]) -> float:
        """Return the objective at these values of the variables, whether they are feasible or not."""
        return float(self.objective(self.place(values)))
