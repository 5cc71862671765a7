"""Atoms that CVXPY defines by an optimisation of their own, such as a partial minimum.

The inner variables and constraints may join the model's only where the model pushes the atom the same way as the atom
pushes them. CVXPY's rules of convexity, or of geometric programming, ensure that.
"""

from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

_CONVEX, _GEOMETRIC = ("indicator", "PartialProblem", "SuppFuncAtom"), ("pf_eigenvalue", "eye_minus_inv")
ATOMS = _CONVEX + _GEOMETRIC


def parts(atom: Any, within: Any) -> tuple[Any, list[Any]] | None:
    """Return the atom's value and constraints, or None if they may not join this objective or constraint."""
    kind = type(atom).__name__
    if not (within.is_dcp() if kind in _CONVEX else within.is_dgp()):
        return None
    if kind == "indicator":
        return cp.Constant(0.0), atom.args
    if kind == "PartialProblem":
        return atom.args[0].objective.expr, atom.args[0].constraints
    if kind == "SuppFuncAtom":
        try:  # CVXPY has no public way to this dual form.
            from cvxpy.reductions.dcp2cone.canonicalizers.suppfunc_canon import suppfunc_canon
        except ImportError:
            return None
        return suppfunc_canon(atom, atom.args)
    (matrix,) = atom.args
    if kind == "pf_eigenvalue":  # Collatz and Wielandt's formula.
        root, vector = cp.Variable(pos=True), cp.Variable(matrix.shape[0], pos=True)
        return root, [matrix @ vector <= root * vector, vector >= 1]
    series = cp.Variable(matrix.shape, pos=True)
    return series, [series @ matrix + np.eye(matrix.shape[0]) <= series]


def arguments(atom: Any) -> list[Any]:
    return atom.args if type(atom).__name__ in _GEOMETRIC else atom.variables()


def evaluator(atom: Any) -> Any:
    """Return what gives the atom's values. Only a solver could for the convex ones, and its word is no evidence."""
    if type(atom).__name__ in _GEOMETRIC:
        return atom
    return SimpleNamespace(size=atom.size, shape=atom.shape, numeric=lambda _: np.full(atom.shape, np.nan))
