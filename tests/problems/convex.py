"""A convex model as plain data. It can be written for CVXPY in any units, and evaluated without CVXPY."""

from dataclasses import dataclass, field

import cvxpy as cp
import mpmath as mp
import numpy as np

from tests.problems.atoms import ATOMS, CONES

DIGITS = 60
TRIANGLE = np.triu_indices(2)


@dataclass
class Term:
    """weight * atom(matrix @ x + shift), or that argument held in a cone."""

    atom: str
    matrix: np.ndarray
    shift: np.ndarray
    weight: float = 1.0


@dataclass
class Function:
    """slope @ x + constant + the sum of the terms."""

    slope: np.ndarray
    constant: float = 0.0
    terms: list[Term] = field(default_factory=list)


@dataclass
class Program:
    """Minimise the objective over low <= x <= high, with each inequality <= 0 and each equality == 0."""

    objective: Function
    low: np.ndarray
    high: np.ndarray
    anchor: np.ndarray  # The point round which it was drawn.
    inequalities: list[Function] = field(default_factory=list)
    equalities: list[Function] = field(default_factory=list)
    cones: list[Term] = field(default_factory=list)

    def evaluate(self, point):
        """Return, in high precision, the objective and the largest breaches of linear and of other constraints."""
        with mp.workdps(DIGITS):
            x = np.array([mp.mpf(float(one)) for one in point])
            linear, curved = [0, *(self.low - x), *(x - self.high)], [0]

            def of_term(term, table):
                atom, v = table[term.atom], term.matrix @ x + term.shift
                for index in np.arange(len(v))[atom.nonneg if isinstance(atom.nonneg, slice) else list(atom.nonneg)]:
                    linear.append(-v[index])
                    v[index] = max(v[index], mp.mpf(0))
                return term.weight * atom.exact(v)

            def of(function):
                return function.slope @ x + function.constant + sum(of_term(term, ATOMS) for term in function.terms)

            value = of(self.objective)
            for row in self.inequalities:
                (curved if row.terms else linear).append(of(row))
            linear += [abs(of(row)) for row in self.equalities]
            curved += [of_term(cone, CONES) for cone in self.cones]
            if value == mp.inf:
                curved.append(value)
            return float(value), float(max(linear)), float(max(curved))


class Written:
    """A program as a user might write it for CVXPY. The seed picks the style.

    At radio scales each variable, each constraint, the objective and the argument of each homogeneous function has a
    unit of its own. Units are powers of 2, so the model is exactly the natural one, and has exactly its optimum.
    """

    def __init__(self, program, seed, radio=False):
        style, self._units, self._radio = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 2]), radio
        n = len(program.low)
        self.form = style.choice(["vector", "vector", "scalars", {2: "complex", 3: "symmetric"}.get(n, "vector")])
        self._in_loops, self._flipped, self._as_matrix, as_attributes, maximise = style.random(5) < 0.4
        self.unit = self._unit(n) if self.form == "scalars" or style.random() < 0.5 else np.full(n, self._unit())
        low, high = program.low * self.unit, program.high * self.unit
        as_attributes = as_attributes and self.form in ("vector", "scalars")
        self._x = self._variables(low, high) if as_attributes else self._variables(low - np.inf, high + np.inf)
        constraints = [] if as_attributes else self._bounds(low, high)
        constraints += self._rows(program.inequalities, equal=False) + self._rows(program.equalities, equal=True)
        constraints += [CONES[cone.atom].in_cvxpy(self._argument(cone, self._unit())) for cone in program.cones]
        size = self._unit()
        objective = self._function(program.objective, size) + size * program.objective.constant
        self.factor = -size if maximise else size  # The model's objective over the program's.
        self.problem = cp.Problem(cp.Maximize(-objective) if maximise else cp.Minimize(objective), constraints)

    def answer(self, point):
        """Return a point of the program as values by name."""
        x = point * self.unit
        if self.form == "scalars":
            return {f"x{k}": one for k, one in enumerate(x)}
        if self.form == "symmetric":
            return {"x": x[[[0, 1], [1, 2]]]}
        return {"x": x[0] + 1j * x[1] if self.form == "complex" else x}

    def point(self, answer):
        """Return values by name as a point of the program."""
        if self.form == "scalars":
            return np.array([float(answer[f"x{k}"]) for k in range(len(self.unit))]) / self.unit
        x = np.asarray(answer["x"])
        if self.form == "complex":
            return np.array([x.real, x.imag]) / self.unit
        return (x[TRIANGLE] if self.form == "symmetric" else x) / self.unit

    def _unit(self, shape=None):
        """From 4e-15, a noise power in W, to 4e9, a processor's speed in Hz. Its square root is exact too."""
        return 4.0 ** (self._units.integers(-24, 17, shape) if self._radio else np.zeros(shape or ()))

    def _variables(self, low, high):
        def declared(name, low, high):
            if np.all(low == 0) and np.all(high == np.inf):
                return cp.Variable(np.shape(low), name=name, nonneg=True)
            bounded = np.isfinite([low, high]).any()
            return cp.Variable(np.shape(low), name=name, bounds=[low, high] if bounded else None)

        if self.form == "scalars":
            return cp.hstack([declared(f"x{k}", *ends) for k, ends in enumerate(zip(low, high, strict=True))])
        if self.form == "symmetric":
            return cp.Variable((2, 2), name="x", symmetric=True)[TRIANGLE]
        if self.form == "complex":
            z = cp.Variable(name="x", complex=True)
            return cp.hstack([cp.real(z), cp.imag(z)])
        return declared("x", low, high)

    def _bounds(self, low, high):
        if np.isfinite([low, high]).all():
            return [self._x >= low, self._x <= high]
        above = [self._x[k] >= end for k, end in enumerate(low) if np.isfinite(end)]
        return above + [self._x[k] <= end for k, end in enumerate(high) if np.isfinite(end)]

    def _rows(self, rows, equal):
        def relation(left, right):
            if equal:
                return left == right
            return -left >= -right if self._flipped else left <= right

        sizes = self._unit(len(rows)) if rows else []
        if rows and self._as_matrix and not any(row.terms for row in rows):
            matrix = np.array([row.slope for row in rows]) * sizes[:, None] / self.unit
            return [relation(matrix @ self._x, -sizes * [row.constant for row in rows])]
        return [relation(self._function(row, s), -s * row.constant) for row, s in zip(rows, sizes, strict=True)]

    def _argument(self, term, size):
        return (size * term.matrix / self.unit) @ self._x + size * term.shift

    def _function(self, function, size):
        slope = size * function.slope / self.unit
        total = sum(one * self._x[k] for k, one in enumerate(slope)) if self._in_loops else slope @ self._x
        for term in function.terms:
            atom = ATOMS[term.atom]
            inner = 1.0 if atom.degree is None else self._unit()
            v = self._argument(term, inner)
            if atom.entrywise and self._in_loops:
                value = sum(atom.in_cvxpy(v[k]) for k in range(v.size))
            else:
                value = cp.sum(atom.in_cvxpy(v))
            total = total + float(size * term.weight / inner ** (atom.degree or 0)) * value
        return total
