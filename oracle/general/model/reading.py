"""Read a CVXPY problem into a graph, exactly as it is written."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from . import atoms, hidden
from .algebra import Algebra, dense, each, imag, is_complex, objects, real, semidefinite
from .graph import Block, Form, Graph, Origin, total
from .intervals import Array
from .printing import describe
from .tolerances import EDGE, MOST_TERMS
from .variables import Coordinates

Sides = tuple[Array, Array]
_INFINITIES = {math.inf, -math.inf}


@cache
def _base_of(kind: type) -> type | None:
    return next(
        (base for base in (cp.Variable, cp.Constant, cp.Parameter, cp.Expression) if issubclass(kind, base)), None
    )


@cache
def rule_for(kind: type) -> atoms.Rule:
    # A user's subclass may compute anything, so only CVXPY's own classes inherit a rule.
    ancestors = kind.__mro__ if kind.__module__.startswith("cvxpy.") else ()
    return next((atoms.RULES[base.__name__] for base in ancestors if base.__name__ in atoms.RULES), atoms.numeric)


class Reader(Algebra):
    """Reads a problem. ``names`` gives the variables' names by their ids.

    Attributes:
        sign: −1 if the problem maximises, and the graph's objective is the negative of its own.
        layouts: the coordinates of each variable, by id.
        hidden: the atoms that brought variables or constraints of their own.
    """

    def __init__(self, problem: Any, names: Mapping[int, str], variables: Sequence[Any]) -> None:
        super().__init__(Graph())
        self.names, self.sign = names, -1 if isinstance(problem.objective, cp.Maximize) else 1
        self.layouts: dict[int, Coordinates] = {}
        self.hidden: list[Any] = []
        self._variables: dict[int, Array] = {}
        self._read: dict[int, tuple[Any, Array]] = {}  # The expression is kept so that its id is not used again.
        for variable in variables:
            self._variable(variable)
        self._top = problem.objective
        objective = self.read(problem.objective.expr).item()
        self.graph.objective = real(objective) * self.sign
        if any(abs(x) > EDGE * abs(self.graph.objective.terms.get(k, 0)) for k, x in imag(objective).terms.items()):
            raise ValueError("the model's objective is complex; take its real part")
        firsts: dict[int, int] = {}
        for place, constraint in enumerate(problem.constraints):
            if firsts.setdefault(id(constraint), place) == place:
                self._top = constraint
                self.constraint(constraint, getattr(constraint, "label", None) or f"constraints[{place}]")

    def _variable(self, variable: Any) -> Array:
        if variable.id not in self._variables:
            layout = self.layouts[variable.id] = Coordinates.of(self.names.get(variable.id, ""), variable, self.graph)
            self._variables[variable.id] = layout.forms()
            self.graph.blocks += layout.blocks(self._variables[variable.id])
        return self._variables[variable.id]

    def read(self, expression: Any) -> Array:
        """Return an array of the expression's shape: of numbers if it is constant, and of forms if not."""
        if id(expression) in self._read:
            return self._read[id(expression)][1]
        count, found = len(self.hidden), self._read_afresh(expression)
        if len(self.hidden) == count:  # Each use of a hidden part must be checked for itself.
            self._read[id(expression)] = expression, found
        return found

    def _read_afresh(self, expression: Any) -> Array:
        kind: type = type(expression)
        if (base := _base_of(kind)) is cp.Variable:
            return self._variable(expression)
        if base is None:
            raise ValueError(
                f"the model has a {kind.__name__} where a CVXPY expression belongs; wrap it in cvxpy.Constant"
            )
        if base is not cp.Expression:
            if (value := expression.value) is None:
                raise ValueError(f"the model's parameter {expression.name()} has no value")
            return dense(value).reshape(expression.shape)
        if kind.__name__ in hidden.ATOMS and expression.variables():
            return self._with_hidden_parts(expression)
        if kind.__name__ == "MulExpression" and any(map(_is_sparse, expression.args)):
            arguments = [part.value if _is_sparse(part) else self.read(part) for part in expression.args]
        else:
            arguments = [self.read(argument) for argument in expression.args]
        if not any(argument.dtype.hasobject for argument in arguments):
            return dense(expression.numeric(arguments)).reshape(expression.shape)
        for argument in arguments:
            data: Any = argument if isinstance(argument, np.ndarray) else argument.data
            if data.size > MOST_TERMS:
                raise ValueError(
                    f"{describe(expression)} has {data.size:,} data, but the judge takes up to {MOST_TERMS:,}"
                )
            if not data.dtype.hasobject and np.count_nonzero(np.isfinite(data)) < data.size:
                raise ValueError(f"the model's data are not finite in {describe(expression)}")
        self.written = expression
        if kind.__name__ == "perspective":
            return objects([self._perspective(expression.f, real(arguments[0].item()), arguments[1:])], ())
        return np.asarray(rule_for(kind)(self, expression, *arguments), dtype=np.object_).reshape(expression.shape)

    def _with_hidden_parts(self, expression: Any) -> Array:
        self.hidden.append(expression)
        if (parts := hidden.parts(expression, self._top)) is None:
            arguments = [self.read(one) for one in hidden.arguments(expression)]
            self.written = expression
            return atoms.numeric(self, hidden.evaluator(expression), *arguments)
        value, constraints = parts
        for constraint in constraints:
            self.constraint(constraint, f"a constraint inside {type(expression).__name__}", origin="domain")
        return self.read(value).reshape(expression.shape)

    def _perspective(self, function: Any, scale: Form, arguments: Sequence[Array]) -> Any:
        written, outer = self.written, (self._variables, self._read)
        self.require(scale)
        ratios = (each(lambda entry: self.over(entry, scale), argument) for argument in arguments)
        self._variables = {variable.id: ratio for variable, ratio in zip(function.variables(), ratios, strict=True)}
        self._read = {}
        inner = self.read(function).item()
        self.written, (self._variables, self._read) = written, outer
        return self.times(scale, inner)

    def constraint(self, constraint: Any, name: str, origin: Origin = "constraint") -> None:
        kind = next((base.__name__ for base in type(constraint).__mro__ if hasattr(self, f"_{base.__name__}")), None)
        if kind is None and not isinstance(constraint, cp.constraints.PSD):
            raise ValueError(f"{name} is a {type(constraint).__name__}, which the judge cannot read")
        arguments = [self.read(argument) for argument in constraint.args]
        self.written = constraint
        if any(not array.dtype.hasobject and np.isnan(array).any() for array in arguments):
            raise ValueError(f"the model's data are not finite in {name}")
        if kind is None:
            for matrix in arguments[0].reshape(-1, *arguments[0].shape[-2:]):
                block = Block("psd", semidefinite(matrix), origin, name, matrix.shape, constraint=constraint)
                self.graph.blocks.append(block)
            return
        larger, smaller = getattr(self, f"_{kind}")(constraint, *arguments)
        if larger.shape != smaller.shape:
            larger, smaller = np.broadcast_arrays(larger, smaller)
        is_equality = kind in ("Equality", "Zero", "FiniteSet")
        entries, sides = [], []
        for index, (a, b) in enumerate(zip(larger.ravel().tolist(), smaller.ravel().tolist(), strict=True)):
            if a in _INFINITIES or b in _INFINITIES:
                if not is_equality and (a == math.inf or b == -math.inf):
                    continue
                raise ValueError(f"the model's data are not finite in {name}")
            for part in (real, imag) if is_equality and (is_complex(a) or is_complex(b)) else (real,):
                entries.append(index if part is real else ~index)
                sides.append((part(a), part(b)))
        forms = [a - b for a, b in sides]
        self.graph.blocks.append(
            Block("==" if is_equality else ">=", forms, origin, name, larger.shape, entries, sides, constraint)
        )

    # Each of these is named for a CVXPY constraint, and returns its larger side and its smaller.

    def _Inequality(self, constraint: Any, left: Array, right: Array) -> Sides:
        return right, left

    _Equality = _Inequality

    def _NonNeg(self, constraint: Any, expression: Array) -> Sides:
        return expression, np.zeros(())

    def _NonPos(self, constraint: Any, expression: Array) -> Sides:
        return np.zeros(()), expression

    _Zero = _NonPos

    def _SOC(self, constraint: Any, top: Array, vectors: Array) -> Sides:
        rows = (vectors.T if constraint.axis == 0 else vectors).reshape(top.size, -1).tolist()
        return top, objects([self.norm(row) for row in rows], top.shape)

    def _ExpCone(self, constraint: Any, x: Array, y: Array, z: Array) -> Sides:
        return each(lambda y, z: -atoms.relative_entropy(self, real(y), real(z)), y, z), x

    def _RelEntrConeQuad(self, constraint: Any, x: Array, y: Array, z: Array) -> Sides:
        return z, each(lambda x, y: atoms.relative_entropy(self, real(x), real(y)), x, y)

    def _PowCone3D(self, constraint: Any, x: Array, y: Array, z: Array) -> Sides:
        shares = np.resize(dense(constraint.alpha.value), x.shape)
        means = each(lambda x, y, share: atoms.geometric_mean(self, (x, y), (share, 1 - share)), x, y, shares)
        return means, each(lambda entry: self.norm([entry]), z)

    def _PowConeND(self, constraint: Any, bases: Array, z: Array) -> Sides:
        shares = dense(constraint.alpha.value)
        rows = ((array.T if constraint.axis == 0 else array).reshape(z.size, -1).tolist() for array in (bases, shares))
        means = [atoms.geometric_mean(self, *pair) for pair in zip(*rows, strict=True)]
        return objects(means, z.shape), each(lambda entry: self.norm([entry]), z)

    def _FiniteSet(self, constraint: Any, expression: Array, values: Array) -> Sides:
        def chosen(_: Any) -> Form:
            picks = self._variable(cp.Variable(values.size, boolean=True)).tolist()
            self.graph.blocks.append(Block("==", [total(picks) - 1], "domain", constraint=constraint))
            return real(self.dot(values.ravel().tolist(), picks))

        self.hidden.append(constraint)
        return expression, each(chosen, expression)


def _is_sparse(expression: Any) -> bool:
    return isinstance(expression, cp.Constant) and expression.ndim == 2 and sparse.issparse(expression.value)
