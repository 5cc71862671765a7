"""Whether a file holds one scenario or a batch, and each field in the shape that this needs.

Axes of length 1 say nothing: MATLAB adds and drops them freely, and row and column vectors are the same.
"""

import math
from typing import NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.fields import GAINS, PAPER_VALUES, SCALARS, check_cross_shape

Shape = tuple[int, ...]
# Which gains have their scenarios last. A loop that fills su(m, :) and cross(:, :, m) mixes the two.
_ORDERS = ((), GAINS, GAINS[2:], GAINS[:2])


class Layout(NamedTuple):
    """``rows`` is (M,) for a batch, and () for one scenario. ``last`` has the gains with scenarios on the last axis."""

    rows: Shape
    mu_count: int
    su_count: int
    last: tuple[str, ...] = ()

    def shape_of(self, field: str) -> Shape:
        """Return a field's full shape."""
        if field == "cross_gain":
            return (*self.rows, self.mu_count, self.su_count)
        if field in SCALARS:
            return self.rows
        return (*self.rows, self.su_count if field.startswith("su_") else self.mu_count)


def find_layout(su: Shape, mu: Shape, cross: Shape, *, is_batch: bool = False) -> Layout:
    """Return the layout that gains of these shapes agree on, or raise ``ValueError``.

    Where several fit, the one is taken in which the axes of length 1 fit best too, and then scenarios come first.
    """
    for name, shape in (("su_gain", su), ("mu_gain", mu)):
        if len(_long_axes(shape)) > 2:
            raise ValueError(f"{name} has shape {shape}, but must be a vector, or a matrix with a row a scenario")
    if 0 in su:
        raise ValueError("su_gain is empty, but a small cell needs at least one SU; its gain may be 0")
    fitting: dict[Layout, int] = {}
    for last in _ORDERS if len(cross) >= 3 and not is_batch else _ORDERS[:1]:
        shapes = {name: _moved(shape, name in last) for name, shape in zip(GAINS, (su, mu, cross), strict=True)}
        layout = _implied(*shapes.values(), is_batch=is_batch)._replace(last=last)
        if _is_shown(layout, *shapes.values()) and all(_fits(shapes[name], layout.shape_of(name)) for name in GAINS):
            fitting[layout] = sum(shapes[name] == layout.shape_of(name) for name in GAINS)
    layout = max(fitting, key=fitting.__getitem__) if fitting else _implied(su, mu, cross, is_batch=is_batch)
    limits.check_links(layout.mu_count, layout.su_count)
    if fitting:
        return layout
    if not _fits(mu, layout.shape_of("mu_gain")) or not _fits(su, layout.shape_of("su_gain")):
        if len(su) == len(mu) == 2 and su[1] == mu[1]:
            raise ValueError(
                f"su_gain has shape {su} and mu_gain has shape {mu}, with the scenarios on the last axis, "
                f"so cross_gain must have shape {(mu[0], *su)}, but it has shape {cross}"
            )
        raise ValueError(
            f"su_gain has shape {su} and mu_gain has shape {mu}, but they must be two vectors, "
            "or two matrices with the same number of rows or of columns, one for each scenario"
        )
    if not _is_shown(layout, su, mu, cross):
        raise ValueError(
            f"su_gain has shape {su} and mu_gain has shape {mu}, which make a batch, but cross_gain has shape {cross}; "
            f"give two vectors for one scenario, or give cross_gain shape {layout.shape_of('cross_gain')}"
        )
    if layout.rows and _moved(cross, True) == layout.shape_of("cross_gain"):
        raise ValueError(
            f"cross_gain has shape {cross}, but must have shape {layout.shape_of('cross_gain')}. With as many "
            "scenarios as users, only you can tell whether to transpose it in each scenario, or to bring the last "
            "axis first, in MATLAB with permute(cross_gain, [3 1 2])"
        )
    check_cross_shape(cross, layout.shape_of("cross_gain"))
    raise AssertionError("cross_gain did not fit, and so cannot have the expected shape")


def _implied(su: Shape, mu: Shape, cross: Shape, *, is_batch: bool) -> Layout:
    """Return the layout that the two direct gains suggest, with the scenarios first."""
    matrices = [_long_axes(shape) for shape in (su, mu) if len(_long_axes(shape)) == 2 and _long_axes(shape)[0]]
    if matrices:
        rows = matrices[0][:1]
    elif is_batch or (len(cross) == 3 and len(su) >= 2 and cross[::2] == (su[0], math.prod(su[1:]))):
        rows = su[:1] or (1,)
    else:
        rows = ()
    count = math.prod(rows)
    return Layout(rows, math.prod(mu) // count, math.prod(su) // count)


def _is_shown(layout: Layout, su: Shape, mu: Shape, cross: Shape) -> bool:
    """Whether the axes show this layout, and not just a slip that happens to fit it."""
    count = math.prod(layout.rows)
    if layout.last == GAINS:
        return count > 1
    if layout.last:  # With as many scenarios as users on its first axis, cross_gain may merely be transposed.
        return count not in (1, layout.mu_count if "cross_gain" in layout.last else layout.su_count)
    # A matrix given where a vector belongs must not pass for a batch. MATLAB drops only a last axis, where N = 1.
    return not layout.rows or len(cross) >= 3 or 0 in cross or (su == (count, 1) and mu == cross)


def arranged(field: str, values: FloatArray, layout: Layout, notes: list[str]) -> FloatArray:
    """Return a field's values in a shape that ``Scenario`` or ``ScenarioBatch`` takes, or raise ``ValueError``."""
    shape, given = layout.shape_of(field), values.shape
    # A parameter follows the direct gains, unless it fits only the other way.
    is_last = (field if field in GAINS else "su_gain") in layout.last
    if is_last and values.ndim > 1 and (_fits(_moved(given, True), shape) or not _fits(given, shape)):
        values = np.moveaxis(values, -1, 0)
    if field not in GAINS and values.size == 1:
        return values.reshape(())
    if field not in GAINS and values.size == 0 and 0 in shape:
        return np.asarray(PAPER_VALUES[field])  # It belongs to no MU.
    if _fits(values.shape, shape):
        return values.reshape(shape)
    if len(shape) < 2:
        each = "scenario" if field in SCALARS else field[:2].upper()
        or_each = f", or {shape[0]}, one for each {each}" if shape else ""
        raise ValueError(f"{field} has shape {given}, but must be one number{or_each}")
    rows, users = shape
    by_user, by_row = _fits(values.shape, (users,)), _fits(values.shape, (rows,))
    by_user &= values.shape != (rows, 1, 1)  # one number in each element of an array of structs
    if by_user and by_row and values.shape[-1] == 1:
        raise ValueError(
            f"{field} has shape {given}, which is ambiguous with {rows} scenarios of {users} users each; "
            f"give it shape {shape}"
        )
    if by_row and np.ptp(values):
        notes.append(f"{field} has {values.size} values, taken as one for each {'user' if by_user else 'scenario'}")
    if by_user or by_row:
        return values.reshape((1, users) if by_user else (rows, 1))
    transposed = "; transpose it" if given == shape[::-1] else ""
    raise ValueError(
        f"{field} has shape {given}, but must be one number, {users} by user, {rows} by scenario, "
        f"or have shape {shape}{transposed}"
    )


def _moved(shape: Shape, is_last: bool) -> Shape:
    return (*shape[-1:], *shape[:-1]) if is_last else shape


def _long_axes(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def _fits(shape: Shape, expected: Shape) -> bool:
    return _long_axes(shape) == _long_axes(expected) or (0 in shape and 0 in expected)
