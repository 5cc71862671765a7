"""What a formula returned, as an array for each variable that it gives."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.problem import Malformed, Variables

VALUE = "value"


def read_variables(returned: Any, variables: Mapping[str, Any]) -> Variables:
    """Take a dict by name or by CVXPY variable, or the only variable's value by itself. Raise ``Malformed``."""
    names = {key: name for name, variable in variables.items() for key in (variable.id, variable.name())}
    if isinstance(returned, Mapping) and not _is_from_matlab(returned):
        returned = {names.get(getattr(key, "id", str(key)), str(key)): value for key, value in returned.items()}
    return {
        name: _array(name, value, variables[name].shape, variables[name].is_complex(), _is_from_matlab(returned))
        for name, value in _by_name(returned, list(variables)).items()
    }


def read_value(returned: Any) -> Variables:
    """Take the optimal value, or raise ``Malformed``."""
    if (
        isinstance(returned, Mapping)
        and VALUE not in returned
        and not (_is_from_matlab(returned) and len(returned) == 1)
    ):
        raise Malformed(f'it gave {_listed(returned)}, but with gives="value" it must give one number, the {VALUE}')
    return {VALUE: _array(VALUE, _by_name(returned, [VALUE])[VALUE], (), False, False)}


def advice_on(returned: Any, variables: Mapping[str, Any]) -> str:
    """Return a sentence to add where a formula's answer does not fit its variables, or ""."""
    if isinstance(returned, tuple):
        return f". A tuple does not say which part is which; return a dict such as {{{next(iter(variables))!r}: ...}}"
    return '. If this number is the optimal value, give the Claim gives="value"' * isinstance(returned, Real)


def _is_from_matlab(returned: Any) -> bool:
    return getattr(returned, "from_matlab", False)


def _listed(names: Any) -> str:
    return f"{', '.join(map(str, names)):.200}" or "nothing"


def _by_name(returned: Any, names: list[str]) -> Mapping[str, Any]:
    if not isinstance(returned, Mapping):
        if len(names) > 1:
            raise Malformed(f"it returned {_brief(returned)}, but must return a dict with some of the keys {names}")
        return {names[0]: returned}
    if _is_from_matlab(returned):
        if len(returned) == len(names) == 1:
            return dict(zip(names, returned.values(), strict=True))
        returned = {name: value for name, value in returned.items() if name in names} or returned
    if unknown := [name for name in returned if name not in names]:
        guess = "".join(f"; did you mean {name}?" for name in get_close_matches(unknown[0], names, 1))
        raise Malformed(f"it gave {_listed(unknown)}, but the model's variables are {_listed(names)}{guess}")
    if not returned:
        raise Malformed(f"it returned an empty dict, but must give at least one of {_listed(names)}")
    return {name: returned[name] for name in names if name in returned}


def _array(name: str, value: Any, shape: tuple[int, ...], is_complex: bool, from_matlab: bool) -> NDArray[Any]:
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind == "O" and not any(item is None or isinstance(item, str) for item in array.flat):
            array = array.astype(np.complex128)  # Fractions, or numbers of mpmath.
    except (TypeError, ValueError, OverflowError):
        array = np.array(None)
    if array.dtype.kind not in "fiuc" or np.ma.is_masked(value):
        raise Malformed(f"{name} is {_brief(value)}, but must be numbers")
    if not is_complex and (imaginary := array[(array.imag != 0) & np.isfinite(array)]).size:
        raise Malformed(f"{name} holds {imaginary[0]:.6g}, but must be real numbers")
    # MATLAB has no vectors, only rows and columns.
    fits = from_matlab and array.squeeze().shape == tuple(length for length in shape if length != 1)
    if array.shape != shape and not fits and not array.size == np.prod(shape) == 1:
        raise Malformed(f"{name} has shape {array.shape}, but must have shape {shape}")
    if is_complex:
        return array.astype(np.complex128).reshape(shape)
    return np.where(np.isfinite(array.imag), array.real, np.nan).astype(np.float64).reshape(shape)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}" + f" and type {value.dtype}" * (value.dtype.kind not in "fiuc")
    return f"{' '.join(repr(value).split()):.60}"
