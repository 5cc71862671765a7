"""Read a CVXPY problem into a graph, exactly as it is written."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.dcp2cone.canonicalizers.suppfunc_canon import suppfunc_canon

from . import atoms
from .algebra import (
    Algebra,
    ComplexForm,
    each,
    imag,
    is_complex,
    objects,
    real,
    symmetric_part,
)
from .functions import RELATIVE_ENTROPY
from .graph import Block, Form, Graph
from .numbers import Array
from .printing import describe
from .variables import Coordinates

Sides = tuple[Array, Array]


@cache
def _rule(kind: type) -> atoms.Rule:
    # A user's subclass may compute anything, so only CVXPY's own classes inherit a rule.
    ancestors = kind.__mro__ if kind.__module__.startswith("cvxpy.") else ()
    return next((atoms.RULES[base.__name__] for base in ancestors if base.__name__ in atoms.RULES), atoms.numeric)


class Reader(Algebra):
    """Reads expressions and constraints. Variables in ``fixed``, by id, are read as those values."""

    def __init__(self, names: Mapping[int, str], fixed: Mapping[int, Array]) -> None:
        super().__init__(Graph())
        self.names, self.fixed = names, fixed
        self.layouts: dict[int, Coordinates] = {}
        self._variables: dict[int, Array] = {}
        self._read: dict[int, tuple[Any, Array]] = {}  # The expression is kept so that its id is not used again.

    def variable(self, variable: Any) -> Array:
        if variable.id in self._variables:
            return self._variables[variable.id]
        if variable.id in self.fixed:
            value = self.fixed[variable.id]
            forms = each(lambda x: ComplexForm(real(x), imag(x)) if is_complex(x) else real(x), value)
        else:
            layout = self.layouts[variable.id] = Coordinates.of(self.names.get(variable.id, ""), variable, self.graph)
            forms = layout.forms()
            self.graph.blocks += layout.blocks(forms)
        self._variables[variable.id] = forms
        return forms

    def read(self, expression: Any) -> Array:
        """Return an array of the expression's shape: of numbers if it is constant, and of forms if not."""
        if id(expression) not in self._read:
            self._read[id(expression)] = expression, self._read_afresh(expression)
        return self._read[id(expression)][1]

    def _read_afresh(self, expression: Any) -> Array:
        kind: type = type(expression)
        if isinstance(expression, cp.Variable):
            return self.variable(expression)
        if isinstance(expression, cp.Constant | cp.Parameter):
            if (value := expression.value) is None:
                raise ValueError(f"the model's parameter {expression.name()} has no value")
            return atoms.dense(value).reshape(expression.shape)
        if (hidden := self._with_hidden_parts(expression)) is not None:
            return hidden
        if not isinstance(expression, cp.Expression):
            raise ValueError(
                f"the model has a {kind.__name__} where a CVXPY expression belongs; wrap it in cvxpy.Constant"
            )
        arguments = [self.read(argument) for argument in expression.args]
        if not any(argument.dtype.hasobject for argument in arguments):
            return atoms.dense(expression.numeric(arguments)).reshape(expression.shape)
        for argument in arguments:
            if not argument.dtype.hasobject and not np.isfinite(argument).all():
                raise ValueError(f"the model's data are not finite in {describe(expression)}")
        self.written = expression
        return np.asarray(_rule(kind)(self, expression, *arguments), dtype=np.object_).reshape(expression.shape)

    def _with_hidden_parts(self, expression: Any) -> Array | None:
        """Read the atoms that bring constraints and variables of their own."""
        match type(expression).__name__:
            case "indicator":
                value, constraints = cp.Constant(0.0), expression.args
            case "PartialProblem":
                value, constraints = expression.args[0].objective.expr, expression.args[0].constraints
            case "SuppFuncAtom":
                value, constraints = suppfunc_canon(expression, expression.args)
            case _:
                return None
        for constraint in constraints:
            self.constraint(constraint, f"a constraint inside {type(expression).__name__}", origin="domain")
        return self.read(value).reshape(expression.shape)

    def perspective(self, function: Any, scale: Form, arguments: Sequence[Array]) -> Any:
        written, outer = self.written, (self._variables, self._read)
        self.require_domain(scale)
        ratios = (each(lambda entry: self.over(entry, scale), argument) for argument in arguments)
        self._variables = {variable.id: ratio for variable, ratio in zip(function.variables(), ratios, strict=True)}
        self._read = {}
        inner = self.read(function).item()
        self.written, (self._variables, self._read) = written, outer
        return self.times(scale, inner)

    def require_domain(self, form: Form) -> None:
        self.graph.blocks.append(Block(">=", [form], "domain", constraint=self.written))

    def constraint(self, constraint: Any, name: str, origin: Any = "constraint") -> None:
        kind = next((base.__name__ for base in type(constraint).__mro__ if hasattr(self, f"_{base.__name__}")), None)
        if kind is None and not isinstance(constraint, cp.constraints.PSD):
            reason = "makes it discrete" if type(constraint).__name__ == "FiniteSet" else "the judge cannot read"
            raise ValueError(f"{name} is a {type(constraint).__name__}, which {reason}")
        arguments = [self.read(argument) for argument in constraint.args]
        self.written = constraint
        if any(not array.dtype.hasobject and np.isnan(array).any() for array in arguments):
            raise ValueError(f"the model's data are not finite in {name}")
        if kind is None:
            for matrix in arguments[0].reshape(-1, *arguments[0].shape[-2:]):
                forms, repeats = symmetric_part(matrix)
                block = Block("psd", forms, origin, name, constraint=constraint, is_hermitian=repeats == 2)
                self.graph.blocks.append(block)
            return
        larger, smaller = np.broadcast_arrays(*getattr(self, f"_{kind}")(constraint, *arguments))
        is_equality = kind in ("Equality", "Zero")
        entries, sides = [], []
        for index, (a, b) in enumerate(zip(larger.ravel().tolist(), smaller.ravel().tolist(), strict=True)):
            if not is_equality and (a == np.inf or b == -np.inf):
                continue
            if a in (np.inf, -np.inf) or b in (np.inf, -np.inf):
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
        return each(lambda y, z: -self.apply(RELATIVE_ENTROPY, y, z), y, z), x

    def _RelEntrConeQuad(self, constraint: Any, x: Array, y: Array, z: Array) -> Sides:
        return z, each(lambda x, y: self.apply(RELATIVE_ENTROPY, x, y), x, y)

    def _PowCone3D(self, constraint: Any, x: Array, y: Array, z: Array) -> Sides:
        shares = np.resize(atoms.dense(constraint.alpha.value), x.shape)
        means = each(lambda x, y, share: atoms.geometric_mean(self, (x, y), (share, 1 - share)), x, y, shares)
        return means, each(lambda entry: self.norm([entry]), z)

    def _PowConeND(self, constraint: Any, bases: Array, z: Array) -> Sides:
        shares = atoms.dense(constraint.alpha.value)
        rows = ((array.T if constraint.axis == 0 else array).reshape(z.size, -1).tolist() for array in (bases, shares))
        means = [atoms.geometric_mean(self, *pair) for pair in zip(*rows, strict=True)]
        return objects(means, z.shape), each(lambda entry: self.norm([entry]), z)
