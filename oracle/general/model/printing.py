"""A CVXPY expression or constraint on one short line, much as its author typed it, with data arrays left out."""

from typing import Any

import cvxpy as cp
import numpy as np

_LONGEST = 90
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each binds
_RELATIONS = {"Inequality": "<=", "Equality": "=="}
_PRODUCTS = {"multiply": "*", "MulExpression": "*", "DivExpression": "/"}
_NAMES = {"Pnorm": "norm", "GeoMean": "geo_mean", "QuadForm": "quad_form", "MatrixFrac": "matrix_frac"}


def describe(written: Any) -> str:
    text = _printed(written, _SUM, _LONGEST // 3)
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def _number(value: complex) -> str:
    """Print four digits, or more if they would pass for a round number, as 0.9999999 would."""
    short = f"{value:.4g}"
    return short if short != f"{value:.2g}" else f"{value:.12g}"


def _slice(key: slice, length: int) -> str:
    """Print a slice, which CVXPY has filled in, as one would type it."""
    taken = range(key.start, key.stop, key.step)
    if len(taken) == 1:
        return str(taken[0])
    whole = range(length)[:: 1 if taken.step > 0 else -1]
    start = "" if taken.start == whole.start else str(taken.start)
    stop = "" if taken.stop == whole.stop else "-1" if taken.stop == length - 1 else str(taken.stop)
    return f"{start}:{stop}" if taken.step == 1 else f"{start}:{stop}:{taken.step}"


def _printed(written: Any, binding: int, depth: int) -> str:
    text, own = _with_binding(written, depth) if depth else ("…", _ATOM)
    return text if own >= binding else f"({text})"


def _with_binding(written: Any, depth: int) -> tuple[str, int]:
    kind = type(written).__name__.removesuffix("Approx")
    if isinstance(written, cp.Variable | cp.Parameter):
        is_unnamed = written.name() in (f"var{written.id}", f"param{written.id}")
        return ("x" if isinstance(written, cp.Variable) else "…") if is_unnamed else written.name(), _ATOM
    if isinstance(written, cp.Constant):
        return _number(np.ravel(written.value)[0]) if written.size == 1 and np.ndim(written.value) < 2 else "…", _ATOM

    def parts(binding: int) -> list[str]:
        return [_printed(part, binding, depth - 1) for part in getattr(written, "args", ())[:_LONGEST]]

    if kind in ("Promote", "broadcast_to", "reshape") or kind.endswith("_wrap"):
        return _with_binding(written.args[0], depth)
    if kind in _RELATIONS:
        return f" {_RELATIONS[kind]} ".join(parts(_SUM)), _SUM
    if kind in _PRODUCTS:
        is_matrix_product = kind == "MulExpression" and all(part.ndim for part in written.args)
        left, right = (_printed(x, rank, depth - 1) for x, rank in zip(written.args, (_PRODUCT, _POWER), strict=True))
        return left + (" @ " if is_matrix_product else _PRODUCTS[kind]) + right, _PRODUCT
    match kind:
        case "AddExpression":
            return " + ".join(parts(_SUM)).replace("+ -", "- "), _SUM
        case "NegExpression":
            return "-" + parts(_PRODUCT)[0], _PRODUCT
        case "Power":
            return f"{parts(_ATOM)[0]}**{float(written.p.value):.4g}", _POWER
        case "PSD":
            return parts(_SUM)[0].removesuffix(" - 0") + " >> 0", _SUM
        case "transpose":
            return parts(_ATOM)[0] + ".T", _ATOM
        case "index":
            places = map(_slice, written.key, written.args[0].shape)
            return f"{parts(_ATOM)[0]}[{', '.join(places)}]", _ATOM
        case "special_index":
            return parts(_ATOM)[0] + "[…]", _ATOM
    name = _NAMES.get(kind, kind.lower() if kind.istitle() else kind)
    order = [f"{float(written.original_p):g}"] if kind == "Pnorm" and written.original_p != 2 else []
    return f"{name}({', '.join(parts(_SUM) + order)})", _ATOM
