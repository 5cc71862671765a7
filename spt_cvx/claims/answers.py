"""What a formula returned, as an array for each variable that it gives."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.engine.problem import Malformed, Variables

VALUE = "value"
_MATCH_THEM = '; match them with names={{"<its name>": "{}"}} in spt.octave'


def read_variables(returned: Any, variables: Mapping[str, Any]) -> Variables:
    """Take a dict by name or by CVXPY variable, or the only variable's value by itself. Raise ``Malformed``."""
    names = {key: name for name, variable in variables.items() for key in (variable.id, variable.name())}
    if isinstance(returned, Mapping) and not _is_from_matlab(returned):
        returned = {names.get(getattr(key, "id", str(key)), str(key)): value for key, value in returned.items()}
    answer = {}
    for name, value in _by_name(returned, list(variables)).items():
        variable = variables[name]
        kinds = "bfiuc" if variable.attributes["boolean"] or variable.attributes["integer"] else "fiuc"
        answer[name] = _array(name, value, variable.shape, variable.is_complex(), _is_from_matlab(returned), kinds)
    return answer


def read_value(returned: Any) -> Variables:
    """Take the optimal value, or raise ``Malformed``."""
    value = _only_output(returned)
    if isinstance(value, Mapping):
        if VALUE not in value:
            raise Malformed(f'it gave {_listed(value)}, but with gives="value" it must give one number, the {VALUE}')
        value = _by_name(value, [VALUE])[VALUE]
    if np.ma.is_masked(array := _array(VALUE, value, (), False, False)):
        raise Malformed(f"the {VALUE} is masked, but only entries of variables can be left open")
    return {VALUE: array}


def read_truth(returned: Any) -> bool:
    """Take one bool, or raise ``Malformed``. MATLAB's arrives as 0 or 1."""
    value = _only_output(returned)
    value = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if isinstance(value, bool) or (_is_from_matlab(returned) and isinstance(value, Real) and value in (0, 1)):
        return bool(value)
    remedy = "; for every entry, write np.all(...)" if getattr(value, "dtype", None) == np.bool_ else ""
    raise Malformed(f"it returned {_brief(value)}{remedy}, but must return True or False")


def read_numbers(name: str, returned: Any) -> NDArray[Any]:
    """Take a number or an array, which is complex only if it has to be, or raise ``Malformed``."""
    if isinstance(returned, float):
        return np.array(returned)
    array = _numbers(name, _only_output(returned), "bfiuc")
    if np.ma.is_masked(array) or not array.size:
        raise Malformed(f"{name} is empty or has masked entries; outside the domain, raise InfeasibleError")
    return array.astype(np.complex128) if array.imag.any() else array.real.astype(np.float64)


def _only_output(returned: Any) -> Any:
    """Of a MATLAB function's outputs, take the only one, or else the one called "value"."""
    if not _is_from_matlab(returned):
        return returned
    if len(returned) > 1 and VALUE not in returned:
        raise Malformed(f"it gave {_listed(returned)}, but must give one{_MATCH_THEM.format(VALUE)}")
    return returned[VALUE] if VALUE in returned else next(iter(returned.values()))


def advice_on(returned: Any, variables: Mapping[str, Any]) -> str:
    """Return a sentence to add where a formula's answer does not fit its variables, or ""."""
    if isinstance(returned, tuple):
        return f". A tuple does not say which part is which; return a dict such as {{{next(iter(variables))!r}: ...}}"
    if isinstance(returned, bool | np.bool_):
        return '. If this says whether there is a solution, give the Claim gives="feasible"'
    return '. If this number is the optimal value, give the Claim gives="value"' if isinstance(returned, Real) else ""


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
        guess = _MATCH_THEM.format(names[0]) if _is_from_matlab(returned) else guess
        raise Malformed(f"it gave {_listed(unknown)}, but the model's variables are {_listed(names)}{guess}")
    if not returned:
        raise Malformed(f"it returned an empty dict, but must give at least one of {_listed(names)}")
    return {name: returned[name] for name in names if name in returned}


def _numbers(name: str, value: Any, kinds: str) -> NDArray[Any]:
    """Return an array of one of these kinds. It is a masked one only if an entry is masked."""
    try:
        array = (
            np.ma.asarray(value)
            if _has_mask(value)
            else np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        )
        if array.dtype.kind == "O" and not any(item is None or isinstance(item, str) for item in array.flat):
            array = array.astype(np.complex128)  # Fractions, or numbers of mpmath.
    except (TypeError, ValueError, OverflowError, RuntimeError):
        array = np.array(None)
    if array.dtype.kind not in kinds:
        if hasattr(value, "detach") or any(
            hasattr(one, "detach") for one in (value if isinstance(value, list) else ())
        ):
            raise Malformed(f"{name} is a tensor that NumPy cannot read; return {name}.detach().cpu().numpy()")
        raise Malformed(f"{name} is {_brief(value)}, but must be numbers")
    return array


def _has_mask(value: Any) -> bool:
    return any(map(np.ma.is_masked, value)) if isinstance(value, list | tuple) else np.ma.is_masked(value)


def _array(
    name: str, value: Any, shape: tuple[int, ...], is_complex: bool, from_matlab: bool, kinds: str = "fiuc"
) -> NDArray[Any]:
    array = _numbers(name, value, kinds)
    if np.ma.is_masked(array):
        filled = _array(name, np.ma.filled(array, 0), shape, is_complex, from_matlab, kinds)
        return np.ma.MaskedArray(filled, np.ma.getmaskarray(array).reshape(shape))
    has_imaginary_part = array.dtype.kind == "c"
    if has_imaginary_part and not is_complex and (imaginary := array[(array.imag != 0) & np.isfinite(array)]).size:
        raise Malformed(f"{name} holds {imaginary[0]:.6g}, but must be real numbers")
    # MATLAB has no vectors, only rows and columns.
    fits = from_matlab and array.squeeze().shape == tuple(length for length in shape if length != 1)
    if array.shape != shape and not fits and not array.size == np.prod(shape) == 1:
        raise Malformed(f"{name} has shape {array.shape}, but must have shape {shape}")
    if is_complex:
        return array.astype(np.complex128).reshape(shape)
    if has_imaginary_part:
        array = np.where(np.isfinite(array.imag), array.real, np.nan)
    return np.array(array, np.float64).reshape(shape)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape}" + ("" if value.dtype.kind in "fiuc" else f" and type {value.dtype}")
    return f"{' '.join(repr(value).split()):.60}"
