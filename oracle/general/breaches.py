"""Which constraints an answer breaks, and which bind at an optimum."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from . import numbers
from .cones import Semidefinite, diagonal_scale
from .graph import Block
from .model import Model
from .numbers import Array
from .printing import describe
from .program import Point
from .sizes import Sizes
from .tolerances import BINDING, CLOSE, ROUNDING, SMALLEST, TOLERANCE
from .variables import entry_name

_ORDER = ("bound", "attribute", "domain", "constraint")  # A later kind may mean nothing once an earlier one is broken.


class Breach(NamedTuple):
    message: str
    share: float


def told_apart(first: object, second: object) -> tuple[str, str]:
    """Print two numbers with enough digits to show how they differ."""
    a, b = (numbers.precise(np.array([first, second], object))).tolist()
    share = float(abs(a - b) / max(abs(a), abs(b)))
    digits = int(min(max(6, 3 - np.log10(share)), 60)) if 0 < share <= 2 else 6
    if digits > 15:
        return a.str(digits, radius=False), b.str(digits, radius=False)
    return _printed(float(a), digits), _printed(float(b), digits)


def _printed(number: float, digits: int) -> str:
    return "not finite" if np.isnan(number) else f"{number + 0.0:.{digits}g}"


def title(block: Block) -> str:
    if block.origin == "constraint" and not getattr(block.constraint, "label", None):
        return f"{block.name} ({describe(block.constraint)})"
    return f"`{block.name}`" if block.name else f"the domain of {describe(block.constraint)}"


def row_name(block: Block, place: int) -> str:
    """Name a constraint, and the entry of it if it has several."""
    if block.kind == "psd" or not len(block.entries) or np.prod(block.shape) <= 1:
        return title(block)
    entry = block.entries[place]
    return f"{title(block)} at entry {entry_name('', block.shape, entry if entry >= 0 else ~entry)}"


def describe_breach(block: Block, place: int, point: Point) -> str:
    if block.kind == "psd":
        values = numbers.eigh(np.array([form.at(point.entries) for form in block.forms]).reshape(block.order, -1))[0]
        least, most = (f"{float(value):.6g}" for value in values[[0, -1]])
        return f"it breaks {title(block)}: the least eigenvalue is {least}, and the greatest {most}"
    if not block.sides:
        return f"it leaves {title(block)}: an argument is {float(block.forms[place].at(point.entries)):.6g}, below 0"
    larger, smaller = told_apart(*(side.at(point.entries) for side in block.sides[place]))
    if block.origin == "bound":
        name = entry_name(block.constraint.name, block.shape, block.entries[place])
        found = f"{smaller}, above {larger}" if block.sides[place][0].is_constant else f"{larger}, below {smaller}"
        return f"it leaves the declared range of {block.constraint.name}: {name} is {found}"
    if block.kind == "==":
        part = "the imaginary part " * (block.entries[place] < 0)
        return f"it breaks {row_name(block, place)}: {part}{smaller} is not {larger}"
    return f"it breaks {row_name(block, place)}: {smaller} exceeds {larger}"


def peers(model: Model, point: Point) -> tuple[Array, Array]:
    """For each unknown, return the magnitude of its entry, and of the largest entry of its variable."""
    own = np.abs(point.rough_entries)
    largest = own.copy()
    for layout in model.layouts:
        magnitudes = np.abs(layout.read(point.rough_entries)).ravel()
        for indices in (layout.real, layout.imag):
            own[indices], largest[indices] = magnitudes, magnitudes.max()
    return own[model.program.unknowns], largest[model.program.unknowns]


def leeway(model: Model, sizes: Sizes) -> Array:
    """Return the sizes of which an answer's entries may be off by the tolerance. An entry near 0 borrows one."""
    own, largest = peers(model, sizes.point)
    noticed = np.where(np.isfinite(sizes.noticed), sizes.noticed, largest)
    return np.maximum(np.maximum(own, SMALLEST), np.maximum(np.minimum(noticed, largest), TOLERANCE * noticed))


def broken_attribute(model: Model, answer: Mapping[str, Array], point: Point, tolerance: float) -> Breach | None:
    """Return how the answer differs from the nearest one that is symmetric, diagonal and so on, as declared."""
    for layout in model.layouts:
        given, allowed = np.asarray(answer.get(layout.name, 0)), layout.read(point.rough_entries)
        if layout.name not in answer or (given == allowed).all():
            continue
        sizes = np.full(allowed.shape, np.abs(given).max())
        if allowed.ndim == 2 and len(allowed) == allowed.shape[1]:
            roots = np.sqrt(np.abs(given.diagonal()))
            sizes = np.maximum(np.maximum(np.outer(roots, roots), np.abs(given)), TOLERANCE * sizes)
        shares = np.abs(given - allowed) / np.maximum(sizes, SMALLEST)
        if shares.max() > tolerance:
            index = np.unravel_index(shares.argmax(), shares.shape)
            found = f"{entry_name(layout.name, shares.shape, int(shares.argmax()))} is {given[index]:.9g}"
            if allowed.ndim == 2 and index[0] != index[1] and allowed[index] != 0 and layout.is_mirrored:
                found += f" and {layout.name}[{index[1]}, {index[0]}] is {given[index[::-1]]:.9g}"
            return Breach(f"{layout.name} is declared {layout.attributes()}, but {found}", float(shares.max()))
    return None


def _shortfalls(model: Model, sizes: Sizes, tolerance: float) -> Iterator[tuple[Block, int, float]]:
    """Yield each block's worst row, and by what share of its size it is broken."""
    values, program = sizes.point.rough, model.program
    spread = sizes.spread(moves := leeway(model, sizes))
    entries = np.abs(sizes.point.rough_entries)
    plain = np.array([index not in model.graph.lifted for index in program.unknowns.tolist()])
    entries[program.unknowns[plain]] = moves[plain]
    terms = np.nan_to_num(program.rows.terms(entries), posinf=0)
    # What small changes of the variables could mend. Where a row's terms cancel, that overstates it.
    rounding = ROUNDING * np.fmax(terms, np.nan_to_num(sizes.terms, posinf=0))
    measures = np.minimum(spread, terms + CLOSE * spread) + rounding / tolerance
    for span, block in zip(program.spans, model.graph.blocks, strict=True):
        if block.origin == "lift" or not block.forms:
            continue
        if block.kind == "psd":
            scale = diagonal_scale(np.maximum(measures[span], ROUNDING / tolerance * measures[span].max()))
            shares = -numbers.eigh(values[span].reshape(len(scale), -1) / np.outer(scale, scale))[0][:1]
        else:
            lack = np.abs(values[span]) if block.kind == "==" else -values[span]
            shares = np.where(lack <= SMALLEST**2, 0, lack / measures[span])
        shares = np.nan_to_num(shares, nan=np.inf, posinf=np.inf)
        yield block, int(shares.argmax()), float(shares.max())


def broken_constraint(model: Model, sizes: Sizes, tolerance: float) -> Breach | None:
    program, values = model.program, sizes.point.rough
    lack = -values
    lack[0], lack[program.equalities] = 0, np.abs(values[program.equalities])
    if (
        not program.cones
        and not len(program.constants)
        and (lack <= ROUNDING * sizes.terms).all()
        and sizes.point.is_finite
    ):
        return None
    broken = [found for found in _shortfalls(model, sizes, tolerance) if found[2] > tolerance]
    if not broken:
        return None
    block, place, share = min(broken, key=lambda found: (_ORDER.index(found[0].origin), -found[2]))
    return Breach(describe_breach(block, place, sizes.point), share)


def binding(model: Model, optimum: Point) -> dict[str, Array]:
    """Return for each inequality, by name, which of its entries bind. A matrix binds if it is singular."""
    sizes, found = Sizes.of(optimum), dict[str, Array]()
    binds = optimum.rough <= BINDING * sizes.rows
    for span, block in zip(model.program.spans, model.graph.blocks, strict=True):
        if block.kind == "==" or block.origin in ("domain", "lift"):
            continue
        if block.kind == "psd":
            entries = np.array(Semidefinite(span).face(optimum.rough, sizes.rows).values[0] <= BINDING)
        else:
            entries = np.zeros(block.shape, bool)
            entries.flat[np.array(block.entries, int)] = binds[span]
        found[block.name] = np.append(found[block.name], entries) if block.name in found else entries
    return found
