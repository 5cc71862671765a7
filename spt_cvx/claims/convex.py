"""Measure a point against a user's CVXPY problem, and get the solvers' best points for it.

A user's problem comes with no units, so each quantity is measured against the size of its own terms.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.error import SolverError as CvxpyError

from spt_cvx.engine.problem import Variables

_SOLVERS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("CLARABEL", {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}),
    ("ECOS", {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10}),
    ("CLARABEL", {}),
    ("SCS", {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iters": 5000}),
)
# Atoms whose size follows that of their argument, beside the affine ones. Others, like log and exp, keep their value.
_SIZED_BY_ARGUMENT = (cp.abs, cp.norm1, cp.norm_inf, cp.Pnorm, cp.maximum, cp.max, cp.huber)
# Where all of a constraint's terms vanish, rounding is allowed for on this share of the problem's smallest number.
_LEAST_SCALE = 1e-6
# An entry below this share of the largest is 0 that has been rounded.
_ROUNDED_ZERO = 1e-10


class Score(NamedTuple):
    """How a point does.

    Attributes:
        objective: the model's own objective.
        value: that less its constant terms, with its sign set so that more is better.
        size: the size of the terms of ``value``, against which differences in value are measured.
        breach: the largest relative violation of any constraint.
        broken: that violation in words.
    """

    objective: float
    value: float
    size: float
    breach: float
    broken: str


class Rival(NamedTuple):
    """A solver's outcome. ``point`` is None if it found the problem infeasible.

    Attributes:
        converged: whether the solver claims its full accuracy.
        unearned: how much of the point's value may come from its small violations, by the solver's multipliers.
    """

    point: Variables | None
    converged: bool
    unearned: float = 0.0


class Model:
    """One instance of a user's problem."""

    def __init__(self, problem: object) -> None:
        if not isinstance(problem, cp.Problem):
            raise ValueError(f"model must return a cvxpy.Problem, got {problem!r:.80}")
        if not problem.is_dcp() or problem.is_mixed_integer():
            raise ValueError("model must return a convex problem by CVXPY's rules; write a ratio by Charnes-Cooper")
        self.problem, variables = problem, problem.variables()
        # CVXPY numbers unnamed variables by how many the process has made, which would differ between workers.
        for place, variable in enumerate(variables):
            if variable.name() == f"var{variable.id}":
                variable._name = "x" if len(variables) == 1 else f"x{place}"
        self.variables = {variable.name(): variable for variable in variables}
        if len(self.variables) < len(variables) or not variables:
            raise ValueError("model must have variables, each with a name of its own")
        if any(variable.is_complex() for variable in variables):
            raise ValueError("model has a complex variable; give its real and imaginary parts as two variables")
        self.sign = 1 if isinstance(problem.objective, cp.Maximize) else -1
        numbers = np.concatenate(
            [[1.0], *(_dense(c.value).ravel() for c in problem.constants() + problem.parameters())]
        )
        self.smallest_number = float(numbers[numbers > 0].min())
        self._moving = _without_constant(problem.objective.expr)
        # Outside its domain an atom may still have a value, as 1/x has below 0, but the solvers never go there.
        sides = [problem.objective.expr, *(side for constraint in problem.constraints for side in constraint.args)]
        self._conditions = [
            *((f"constraint {place} of the model", one) for place, one in enumerate(problem.constraints)),
            *(("the domain of the model's functions", one) for side in sides for one in side.domain),
        ]
        for variable in variables:
            variable.save_value(np.zeros(variable.shape))
        self._has_limit = [_has_limit(constraint) for _, constraint in self._conditions]

    def score(self, point: Variables) -> Score:
        """Measure any finite point."""
        breaches = [(0.0, "")]
        for name, variable in self.variables.items():
            values = point[name]
            allowed = np.asarray(variable.project(values), dtype=float)
            largest = float(abs(values).max(initial=0))
            own_limit = (allowed != 0) & (variable.bounds is not None)
            share, moved = self._worst(abs(allowed - values), np.where(own_limit, abs(allowed), largest))
            breaches.append((share, f"{name} is {moved:.4g} outside its declared range"))
            variable.save_value(np.where((allowed < 0) & (allowed > -_ROUNDED_ZERO * largest), 0.0, allowed))
        for (name, constraint), has_limit in zip(self._conditions, self._has_limit, strict=True):
            sizes = [_size(side) for side in constraint.args]
            size = sum(np.max(one) for one in sizes)
            if has_limit.any():  # A small limit must not hide behind a large one in the same vector.
                size = np.where(has_limit, sum(sizes), size)
            share, excess = self._worst(constraint.violation(), size)
            breaches.append((share, f"{name}, {' '.join(str(constraint).split()):.70}, is off by {excess:.4g}"))
        value = self.sign * float(self._moving.value)
        if not math.isfinite(value):
            breaches.append((math.inf, "it lies outside the domain of the objective"))
        objective, size = float(self.problem.objective.value), float(np.max(_size(self._moving)))
        return Score(objective, value, size, *max(breaches, key=lambda breach: breach[0]))

    def _worst(self, excess: Any, size: Any) -> tuple[float, float]:
        """Return the largest excess as a share of its size, and that excess."""
        excess, size = np.broadcast_arrays(excess, np.maximum(size, _LEAST_SCALE * self.smallest_number))
        shares = np.nan_to_num(excess / size, nan=math.inf, posinf=math.inf)
        return float(shares.max()), float(excess.flat[shares.argmax()])

    def rivals(self, size: float = 1.0) -> Iterator[Rival]:
        """Yield each solver's outcome, the most accurate first. ``size`` scales the objective to order 1."""
        size = size if 0 < size < math.inf else 1.0
        objective = cp.Maximize(self._moving * (self.sign / size))
        for solver, options in _SOLVERS:
            problem = cp.Problem(objective, self.problem.constraints)
            try:
                problem.solve(solver=solver, warm_start=False, **options)
            except (CvxpyError, ValueError):  # It failed, lacks the cone, or is not installed.
                continue
            if problem.status == cp.INFEASIBLE:
                yield Rival(None, converged=True)
            elif all(v.value is not None and np.isfinite(v.value).all() for v in self.variables.values()):
                point = {name: np.array(variable.value, dtype=float) for name, variable in self.variables.items()}
                residue = _ROUNDED_ZERO * max(abs(values).max() for values in point.values())
                point = {name: np.where(abs(values) < residue, 0.0, values) for name, values in point.items()}
                yield Rival(point, problem.status == cp.OPTIMAL, size * self._unearned())

    def _unearned(self) -> float:
        total = 0.0
        for constraint in self.problem.constraints:
            duals = constraint.dual_value if isinstance(constraint.dual_value, list) else [constraint.dual_value]
            prices = sum(_dense(dual).sum() for dual in duals if dual is not None)
            total += prices * float(np.max(constraint.violation()))
        return total


def _dense(value: Any) -> np.ndarray:
    return np.asarray(abs(value.toarray() if hasattr(value, "toarray") else np.asarray(value)), dtype=float)


def _without_constant(expression: Any) -> Any:
    """Return the expression less its constant terms, which move no optimum but could drown every error."""
    if expression.is_constant():
        return cp.Constant(np.zeros(expression.shape))
    if isinstance(expression, AddExpression | NegExpression | Sum):
        return expression.copy([_without_constant(term) for term in expression.args])
    if isinstance(expression, MulExpression | DivExpression) and any(arg.is_constant() for arg in expression.args):
        return expression.copy([arg if arg.is_constant() else _without_constant(arg) for arg in expression.args])
    return expression


def _has_limit(constraint: Any) -> np.ndarray:
    """With every variable set to 0, return which entries of a comparison have a constant term."""
    if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        return np.array(False)
    return np.asarray(sum(_size(side) for side in constraint.args if side.is_affine())) > 0


def _size(expression: Any) -> np.ndarray:
    """Return the magnitude that an expression would have if none of its terms cancelled."""
    own = _dense(expression.value)
    if not expression.args or expression.is_constant():
        return own
    if isinstance(expression, NegExpression):
        return _size(expression.args[0])
    is_square = isinstance(expression, cp.quad_over_lin | cp.QuadForm) or (
        isinstance(expression, cp.Power) and expression.p.value >= 1
    )
    if is_square and not isinstance(expression, cp.Power):
        sizes = [_size(expression.args[0]), _dense(expression.args[1].value)]
    elif is_square or isinstance(expression, (cp.atoms.affine.affine_atom.AffAtom, *_SIZED_BY_ARGUMENT)):
        sizes = [_size(argument) for argument in expression.args]
    else:
        return own
    return np.fmax(own, _dense(expression.numeric(sizes)).reshape(own.shape))
