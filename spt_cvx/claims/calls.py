"""Give an example to a user's two functions, and explain the usual mistakes in them."""

import copy
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from inspect import Parameter, signature
from typing import Any

from spt_cvx.engine.encoding import source
from spt_cvx.support.errors import last_line

_MATRIX_PRODUCT = (
    ". Check the model: it multiplies arrays with *, which in CVXPY is the matrix product. "
    "Write cp.multiply(a, b) to multiply entry by entry, or else a @ b"
)


def call_formula(formula: Callable[..., Any], example: Any) -> object:
    """Run a closed form. Of a dict it gets the inputs that it names, since a theorem seldom uses every one."""
    return _apply(formula, _inputs_for(formula, example) if isinstance(example, dict) else example)


def build_model(model: Callable[..., Any], example: Any) -> tuple[Any, str]:
    """Return the example's problem, and a sentence to add to any failure on it, or "". Raise ``ValueError``."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            problem = _apply(model, copy.deepcopy(example))
    except Exception as error:
        cause, where = (" ".join(text.split()) for text in (str(error), source(example)))
        if lacking := re.fullmatch(r"module 'cvxpy' has no attribute 'log(2|10)'", cause):
            cause += f"; write cp.log(x) / np.log({lacking[1]})"
        line = last_line(error, getattr(getattr(model, "__code__", None), "co_filename", ""))
        raise ValueError(f"model raised {type(error).__name__}: {cause:.300}{line}, on {where:.200}") from error
    return problem, _MATRIX_PRODUCT * any("resulted in matrix multiplication" in str(one.message) for one in caught)


def _apply(function: Callable[..., Any], example: Any) -> Any:
    if isinstance(example, dict):
        return function(**example)
    return function(*example) if isinstance(example, tuple) else function(example)


def _inputs_for(formula: Callable[..., Any], inputs: dict[str, Any]) -> dict[str, Any]:
    takes = None
    with suppress(TypeError, ValueError):  # Some compiled functions do not say.
        takes = signature(formula, follow_wrapped=False).parameters
    if takes is None or any(one.kind is Parameter.VAR_KEYWORD for one in takes.values()):
        return inputs
    needed = (name for name, one in takes.items() if one.default is one.empty and one.kind is not one.VAR_POSITIONAL)
    if missing := [name for name in needed if name not in inputs]:
        raise TypeError(f"the formula takes {', '.join(missing)}, but the inputs are {', '.join(inputs) or 'none'}")
    return {name: value for name, value in inputs.items() if name in takes}
