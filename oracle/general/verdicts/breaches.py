"""Which constraints an answer breaks, and which bind at an optimum."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from flint import arb

from ..certificates.witness import cone_margins
from ..model import arithmetic as ar
from ..model.graph import Block
from ..model.intervals import HUGE, Array
from ..model.printing import describe
from ..model.program import Enclosure, Program
from ..model.sizes import Sizes, finite
from ..model.tolerances import BINDING, CLOSE, CLOSE_AT_ZERO, NEARBY, ROUNDING, SMALLEST, TOLERANCE
from ..model.typical import typical
from ..model.variables import entry_name, filled
from .loss import borrowed_sizes, magnitudes
from .model import Model
from .verdict import Verdict

# A later kind may mean nothing once an earlier one is broken.
_ORDER = ("bound", "attribute", "domain", "constraint", "implied")


class Breach(NamedTuple):
    """If it is not ``is_sure``, the constraint has no known value at the answer."""

    message: str
    share: float
    is_sure: bool = True

    def verdict(self) -> Verdict:
        if not self.is_sure:
            return Verdict("inconclusive", "constraints", self.message)
        return Verdict("failed", "constraints", self.message, self.share, condition="primal feasibility")


def told_apart(first: arb | float, second: arb | float) -> tuple[str, str]:
    """Print two numbers with enough digits to show how they differ."""
    a, b = arb(first).mid(), arb(second).mid()
    share = float(abs(a - b) / abs(a).max(abs(b)))
    digits = int(min(max(6, 3 - np.log10(share)), 60)) if 0 < share <= 2 else 6
    if digits > 15:
        return a.str(digits, radius=False), b.str(digits, radius=False)
    return _printed(float(a), digits), _printed(float(b), digits)


def _printed(number: float, digits: int) -> str:
    return f"{number + 0.0:.{digits}g}" if np.isfinite(number) else "not finite"


def title(block: Block) -> str:
    if block.origin == "constraint" and not getattr(block.constraint, "label", None):
        return f"{block.name} ({describe(block.constraint)})"
    return f"`{block.name}`" if block.name else f"the domain of {describe(block.constraint)}"


def row_name(program: Program, row: int) -> str:
    """Name a constraint, and the entry of it if it has several."""
    number, place = program.block_of(row)
    block = program.graph.blocks[number]
    if block.kind == "psd" or not len(block.entries) or np.prod(block.shape) <= 1:
        return title(block)
    entry = block.entries[place]
    return f"{title(block)} at entry {entry_name('', block.shape, entry if entry >= 0 else ~entry)}"


def describe_breach(program: Program, row: int, point: Enclosure) -> str:
    number, place = program.block_of(row)
    block, span = program.graph.blocks[number], program.spans[number]
    if block.kind == "psd":
        cones = next(cones for cones in program.cones if row in cones.rows)
        values = np.linalg.eigvalsh(cones.real_matrix(finite(ar.doubles(point.rows[span] - program.low[span]))))
        return f"it breaks {title(block)}: the least eigenvalue is {values[0]:.6g}, and the greatest {values[-1]:.6g}"
    if not block.sides:
        found = _printed(float(block.forms[place].at(point.entries)), 6)
        fault = "is not Hermitian" if block.kind == "==" else f"is {found}, below 0"
        return f"it leaves {title(block)}: an argument {fault}"
    larger, smaller = told_apart(*(side.at(point.entries) for side in block.sides[place]))
    if block.origin == "bound":
        name = entry_name(block.constraint.name, block.shape, block.entries[place])
        found = f"{smaller}, above {larger}" if block.sides[place][0].is_constant else f"{larger}, below {smaller}"
        return f"it leaves the declared range of {block.constraint.name}: {name} is {found}"
    if "not finite" in (larger, smaller):
        return f"it breaks {row_name(program, row)}: one side is infinite"
    if block.kind == "==":
        part = "the imaginary part " if block.entries[place] < 0 else ""
        return f"it breaks {row_name(program, row)}: {part}{smaller} is not {larger}"
    return f"it breaks {row_name(program, row)}: {smaller} exceeds {larger}"


def broken_attribute(model: Model, answer: Mapping[str, Array], entries: Array, tolerance: float) -> Breach | None:
    """Return how the answer differs from the nearest one that is symmetric, diagonal, whole and so on, as declared."""
    for layout in model.layouts:
        if layout.name not in answer:
            continue
        allowed = layout.read(entries)
        given = filled(answer[layout.name], allowed)
        if not np.count_nonzero(given != allowed):
            continue
        sizes = np.full(allowed.shape, np.abs(given).max())
        if allowed.ndim == 2 and len(allowed) == allowed.shape[1]:
            roots = np.sqrt(np.abs(given.diagonal()))
            sizes = np.maximum(np.maximum(np.outer(roots, roots), np.abs(given)), TOLERANCE * sizes)
        is_whole = model.program.is_whole[layout.real].reshape(allowed.shape)
        shares = np.abs(given - allowed) / np.where(is_whole, 1, np.maximum(sizes, SMALLEST))
        if shares.max() > tolerance:
            index = np.unravel_index(shares.argmax(), shares.shape)
            found = f"{entry_name(layout.name, shares.shape, int(shares.argmax()))} is {given[index]:.9g}"
            if is_whole[index]:
                return Breach(f"{found}, but must be a whole number", float(shares.max()))
            if allowed.ndim == 2 and index[0] != index[1] and allowed[index] != 0 and layout.is_mirrored:
                found += f" and {layout.name}[{index[1]}, {index[0]}] is {given[index[::-1]]:.9g}"
            return Breach(f"{layout.name} is declared {layout.attributes()}, but {found}", float(shares.max()))
    return None


def allowed_breaches(model: Model, sizes: Sizes, tolerance: float) -> Array:
    """Return how far each row may be broken: as far as it moves when each real variable moves by that share of itself.

    An entry near 0 borrows the size at which the model would notice it. Where a row's variables cancel, as map
    coordinates do in a distance, its own terms cap that.
    """
    program, own, borrowed = sizes.program, magnitudes(model, sizes), borrowed_sizes(sizes)
    moves = np.maximum(np.maximum(own, SMALLEST), np.clip(sizes.largest, CLOSE * borrowed, borrowed))
    widths = np.diff(program.bounds()[0], axis=0)[0]
    moves = np.minimum(moves, np.where(widths > 0, np.maximum(widths, CLOSE * moves), np.inf))
    # A huge answer must not buy itself room.
    moves = np.where(program.is_whole, 0, np.minimum(moves, NEARBY * typical(program)))
    entries = sizes.own.copy()
    entries[program.variables] = np.maximum(moves, own)[program.variables]
    spread, terms = sizes.spread(moves), program.rows.absolute_times(entries) + sizes.limits
    steps = CLOSE * tolerance * moves
    at_least = (
        CLOSE * tolerance * spread + (sizes.spread(steps, is_curved=True) - sizes.spread(steps)) + ROUNDING * terms
    )
    # Beside a large offset, a breach must still be small next to what the row holds of the objective's variables.
    of_objective = program.rows.absolute_times(sizes.own * _in_objective(program))
    most = np.where(of_objective > 0, of_objective / CLOSE + CLOSE_AT_ZERO * spread, np.inf)
    return finite(tolerance * np.minimum(np.minimum(spread, terms), most) + at_least) + SMALLEST**2


def _in_objective(program: Program) -> Array:
    """Return a mask of the variables that the objective depends on, and of all nodes."""
    found = np.arange(program.width) > 0
    found[program.variables] = program.entries_in(np.arange(len(program.low)) == 0)[program.variables]
    return found


def broken_constraint(
    model: Model, point: Enclosure, sizes: Sizes, tolerance: float, among: Array | None = None
) -> Breach | None:
    """Return the worst breach beyond the tolerance, of any row or of those that ``among`` masks."""
    program = model.program
    below, above = point.shortfalls(program)
    least, most = np.maximum(below.low, above.low), np.maximum(below.high, above.high)
    if not program.cones and (most <= ROUNDING * sizes.terms).all():
        return None
    allowed = allowed_breaches(model, sizes, tolerance)
    margins = cone_margins(program, allowed)
    for cones in program.cones:
        values, scales = point.rows[cones.rows] - program.low[cones.rows], cones.scales(allowed[cones.rows])
        # A negative pivot of the matrix with its margin proves the breach; the eigenvalue only measures it.
        shares = np.nan_to_num(-cones.least(ar.doubles(values) / scales), nan=np.inf)
        is_broken = ~cones.hold(values + margins[cones.rows])
        first = cones.rows[0]
        most[first] = np.where(is_broken, np.maximum(shares, 1 + CLOSE), 0) * allowed[first]
        least[first] = np.where(ar.is_finite(values).all(axis=0), most[first], -np.inf)
    is_looked_at = np.ones(len(most), bool) if among is None else among
    for origin in _ORDER:
        shares = np.where(program.rows_from(origin) & is_looked_at, least / allowed, 0)
        if shares.max() > 1:
            return Breach(describe_breach(program, int(shares.argmax()), point), tolerance * min(shares.max(), HUGE))
    if (is_unknown := is_looked_at & (most > 2 * allowed)).any():
        return Breach(
            f"{row_name(program, int(is_unknown.argmax()))} has no value or known limit at the answer", 0, False
        )
    return None


def binding(sizes: Sizes) -> dict[str, Array]:
    """Return for each inequality, by name, which of its entries bind. A matrix binds if it is singular."""
    program, found = sizes.program, dict[str, Array]()
    slacks = program.rows.times(sizes.entries) - program.low
    binds = slacks <= BINDING * sizes.rows
    for cones in program.cones:
        binds[cones.rows] = cones.least(finite(slacks[cones.rows] / cones.scales(sizes.rows[cones.rows]))) <= BINDING
    for span, block in zip(program.spans, program.graph.blocks, strict=True):
        if block.kind == "==" or block.origin not in ("constraint", "bound", "attribute"):
            continue
        if block.kind == "psd":
            entries = np.array(binds[span.start])
        else:
            entries = np.zeros(block.shape, bool)
            entries.put(block.entries, binds[span])
        found[block.name] = np.append(found[block.name], entries) if block.name in found else entries
    return found
