"""The remedy for an error in a model, where it comes from a usual mistake with CVXPY."""

import ast
import linecache
import re
import traceback
from collections.abc import Iterator
from difflib import get_close_matches
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

# What to write for a function of NumPy, SciPy, math or Python, where it is not just cp. and the same name.
_IN_CVXPY = {
    **dict.fromkeys(("dot", "inner"), "a @ x"),
    **dict.fromkeys(("array", "asarray"), "cp.hstack([x, y])"),
    **dict.fromkeys(("fabs", "absolute"), "cp.abs(x)"),
    **dict.fromkeys(("pow", "power"), "x ** 2, or cp.exp(x * np.log(a)) for a ** x"),
    **dict.fromkeys(("det", "slogdet"), "cp.log_det(X) for the logarithm of the determinant"),
    **dict.fromkeys(("inv", "solve"), "cp.matrix_frac(a, X) for a @ inv(X) @ a, or cp.tr_inv(X) for the trace"),
    **dict.fromkeys(("all", "any"), "the constraint by itself, which holds for every entry"),
    **dict.fromkeys(("where", "clip"), "cp.maximum(x, a) or cp.minimum(x, b)"),
    "max": "cp.max(x) for the largest entry, or cp.maximum(x, y) for the larger of two",
    "min": "cp.min(x) for the smallest entry, or cp.minimum(x, y) for the smaller of two",
    "vdot": "np.conj(a) @ x",
    "log2": "cp.log(x) / np.log(2)",
    "log10": "cp.log(x) / np.log(10)",
    "exp2": "2 ** x",
    "expm1": "cp.exp(x) - 1",
    "fsum": "cp.sum(x)",
    "len": "x.size",
    "float": "x by itself",
}
_NEED_NUMBERS = ("abs", "all", "any", "float", "len", "max", "min")  # Of Python's own functions.
_LIBRARIES = ("numpy", "scipy", "math", "cmath")
_OPERATORS = ("add", "subtract", "divide", "matmul")  # NumPy hands these to CVXPY.
_NUMBERS_OF_AN_EXPRESSION = ("shape", "size", "ndim", "value")

_CONSTRAINT = r"'(Inequality|Equality|PSD|SOC|ExpCone|NonNeg|Zero)'"
# Errors whose words name their cause.
_BY_MESSAGE = {
    r"arguments to Xor|for \^:|bitwise_xor": "in Python a power is x ** 2, and not x ^ 2",
    rf'{_CONSTRAINT} object is not iterable|concatenate list \(not "|Problem.__init__\(\) takes': (
        "put the constraints in one list, even a single one: cp.Problem(objective, [x >= 0])"
    ),
    r"invalid constraint of type <class '(list|tuple|generator)'": (
        "the list of constraints holds another list; join lists with +, or unpack one with *"
    ),
    r"invalid constraint of type <class '(bool|numpy\.\w+)'": (
        "one of the constraints holds no variable; wrap its numbers in cp.Constant(...), or leave it out"
    ),
    r"invalid constraint of type <class 'cvxpy": "one of the constraints lacks its <=, >= or ==",
    r"Strict inequalities": "write <= or >=, and not < or >",
    rf"truth value of a constraint|for [&|]: {_CONSTRAINT}": (
        "write 0 <= x <= 1 as two constraints, [x >= 0, x <= 1]; `if`, `and`, `or` and != cannot take a variable"
    ),
    r"objective must be Minimize or Maximize": "write cp.Problem(cp.Minimize(cost), constraints), or cp.Maximize",
    r"objective must resolve to a scalar": "the objective must be one number; add up its entries with cp.sum",
    r"Variable name .* must be a string|Invalid dimensions": (
        'give the shape first and as one value: cp.Variable((m, n), name="X")'
    ),
    r"Leaf.__init__\(\) got an unexpected": "a variable's attributes include nonneg=True, complex=True and PSD=True",
    # These serve where the model's source cannot be read, as at Python's prompt.
    r"calling a NumPy function|Expression\.\w+\(\) got an unexpected|setting an array element with a sequence": (
        "on variables, use CVXPY's functions and not NumPy's: cp.sum(x), cp.log(x), a @ x for np.dot, cp.hstack"
    ),
    r"must be real number, not (?!str|list|complex|NoneType)": (
        "on variables, use CVXPY's functions and not those of math: cp.log(x), cp.exp(x), cp.sqrt(x)"
    ),
}


class _Call(NamedTuple):
    """A call that gave a variable to a function of numbers."""

    function: str  # As it is written.
    line: int
    raised: bool


def remedy_for(error: Exception) -> str:
    """Return what to write in place of the mistake that raised this error in a model, or "" if it is not known."""
    import cvxpy as cp  # It takes a second to load, and the model has loaded it.

    if isinstance(error, AttributeError) and (error.obj is cp or isinstance(error.obj, cp.Expression)):
        return _instead_of(error.name or "")
    calls = list(_calls_on_variables(error))
    # NumPy takes a variable for one opaque number, so its result often fails only later, with a misleading message.
    blamed = [call for call in calls if call.raised] or [call for call in calls if call.function not in _NEED_NUMBERS]
    if blamed:
        written, line, _ = blamed[0]
        return f"`{written}` at line {line} cannot take a CVXPY variable; {_instead_of(written.rpartition('.')[2])}"
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    message = f"{error} {innermost.f_locals.get('ufunc', '')}"  # CVXPY does not say which of NumPy's it refuses.
    return next((remedy for words, remedy in _BY_MESSAGE.items() if re.search(words, message)), "")


def _instead_of(name: str) -> str:
    import cvxpy as cp

    if name in _IN_CVXPY:
        return f"write {_IN_CVXPY[name]}"
    functions = {known.lower(): known for known in dir(cp) if callable(getattr(cp, known))}
    if name in functions.values():
        return f"write cp.{name}"
    if similar := get_close_matches(name.lower(), functions, 1, cutoff=0.9):
        return f"did you mean cp.{functions[similar[0]]}?"
    return f"CVXPY has no {name}, so write the model without it"


def _calls_on_variables(error: Exception) -> Iterator[_Call]:
    """Yield those that the user's functions made before the error, the innermost function's first."""
    places = zip(traceback.walk_tb(error.__traceback__), traceback.extract_tb(error.__traceback__), strict=True)
    for (frame, _), place in reversed(list(places)):
        if frame.f_globals.get("__name__", "").partition(".")[0] in (*_LIBRARIES, "cvxpy", "spt_cvx"):
            continue
        try:
            tree = ast.parse("".join(linecache.getlines(place.filename)))
        except SyntaxError:
            continue
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            has_run = frame.f_code.co_firstlineno <= call.lineno <= (place.end_lineno or 0)
            if has_run and _needs_numbers(call.func, frame) and any(_holds_variable(one, frame) for one in call.args):
                raised = (call.end_lineno, call.end_col_offset) == (place.end_lineno, place.end_colno)
                yield _Call(ast.unparse(call.func), call.lineno, raised)


def _value_of(name: str, frame: FrameType) -> Any:
    return frame.f_locals.get(name, frame.f_globals.get(name, frame.f_builtins.get(name)))


def _needs_numbers(function: ast.expr, frame: FrameType) -> bool:
    root, *attributes = ast.unparse(function).split(".")
    owner = _value_of(root, frame)
    if root in _NEED_NUMBERS:
        return owner is frame.f_builtins[root]
    if isinstance(owner, np.ndarray | np.ufunc):
        return True
    module = getattr(owner, "__name__" if attributes else "__module__", None)
    return str(module).partition(".")[0] in _LIBRARIES and [root, *attributes][-1] not in _OPERATORS


def _holds_variable(node: ast.AST, frame: FrameType) -> bool:
    from cvxpy import Expression

    if isinstance(node, ast.Name):
        return isinstance(_value_of(node.id, frame), Expression)
    if isinstance(node, ast.Attribute) and node.attr in _NUMBERS_OF_AN_EXPRESSION:
        return False
    return any(_holds_variable(child, frame) for child in ast.iter_child_nodes(node))
