"""Give an example to a user's functions, each within the time limit."""

import copy
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from inspect import Parameter, signature
from typing import Any, NamedTuple

from spt_cvx.claims.mistakes import remedy_for
from spt_cvx.engine.encoding import source
from spt_cvx.support.errors import last_line
from spt_cvx.support.time_limit import Hung, limited

_MATRIX_PRODUCT = (
    ". Check the model: it multiplies arrays with * or np.multiply, which in CVXPY is the matrix product. "
    "Write cp.multiply(a, b) to multiply entry by entry, or else a @ b"
)


def call_formula(formula: Callable[..., Any], example: Any) -> object:
    """Run a closed form. Of a dict it gets the inputs that it names, since a theorem seldom uses every one."""
    return _apply(formula, _inputs_for(formula, example) if isinstance(example, dict) else example)


def build_model(model: Callable[..., Any], example: Any) -> tuple[Any, str]:
    """Return the example's problem, and a sentence to add to any failure on it, or "". Raise ``ValueError``."""
    file = getattr(getattr(model, "__code__", None), "co_filename", "")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            problem = _apply(model, copy.deepcopy(example))
    except Hung as error:
        lines = [f", at line {frame.lineno}" for frame in error.stack if frame.filename == file] or [""]
        remedy = "If it is only slow, raise the timeout"
        raise ValueError(f"model gave {error}{lines[-1]}, on {_one_line(source(example)):.200}. {remedy}") from None
    except Exception as error:
        cause = f"model raised {type(error).__name__}: {_one_line(str(error)):.300}{last_line(error, file)}"
        remedy = remedy_for(error)
        advice = f". Remedy: {remedy}" if remedy else ""
        raise ValueError(f"{cause}, on {_one_line(source(example)):.200}{advice}") from error
    multiplies = any("resulted in matrix multiplication" in str(one.message) for one in caught)
    return problem, _MATRIX_PRODUCT if multiplies else ""


class Keywords(NamedTuple):
    """The names that a function takes, those that every call must give, and whether it takes any other too."""

    names: tuple[str, ...]
    required: tuple[str, ...]
    takes_others: bool


def keywords_of(function: Callable[..., Any]) -> Keywords:
    """Read a signature, which takes longer than most formulas do, and so is remembered where that can be done."""
    try:
        return _keywords_of(function)
    except TypeError:  # It cannot be hashed.
        return _keywords_of.__wrapped__(function)


@lru_cache(maxsize=16)
def _keywords_of(function: Callable[..., Any]) -> Keywords:
    try:
        parameters = signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):  # Some compiled functions do not say.
        return Keywords((), (), takes_others=True)
    named = [one for one in parameters if one.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)]
    return Keywords(
        tuple(one.name for one in named),
        tuple(one.name for one in named if one.default is Parameter.empty),
        any(one.kind is Parameter.VAR_KEYWORD for one in parameters),
    )


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _apply(function: Callable[..., Any], example: Any) -> Any:
    if isinstance(example, dict):
        return limited(partial(function, **example))
    return limited(partial(function, *example) if isinstance(example, tuple) else partial(function, example))


def _inputs_for(formula: Callable[..., Any], inputs: dict[str, Any]) -> dict[str, Any]:
    takes = keywords_of(formula)
    if takes.takes_others:
        return inputs
    if missing := [name for name in takes.required if name not in inputs]:
        raise TypeError(f"the formula takes {', '.join(missing)}, but the inputs are {', '.join(inputs) or 'none'}")
    return {name: value for name, value in inputs.items() if name in takes.names}
