"""Local optima: where to start, how to get inside the domain, and what to try when a descent fails."""

from functools import cached_property

import numpy as np

from ..certificates.propagation import everything, propagate, within_bounds
from ..model import arithmetic as ar
from ..model.functions.unary import EXP, SOFTPLUS, XEXP
from ..model.functions.vector import Perspective
from ..model.intervals import Array, Interval
from ..model.program import Program
from ..model.sizes import Sizes, finite
from ..model.typical import typical
from ..rules.epigraphs import Lifted
from .interior import interior_point
from .newton import Local, polish, stationarity
from .smooth import Point, Smooth, is_point

_MOST_ROUNDS = 30  # of propagation
_SHRUNK, _FEW_ENTRIES = 0.7, 0.003  # Another round follows if more than this share of the widths fell to that share.
_LOOSE = 1e3  # A bound this many times a variable's typical size says little about where it will be.
_STEEP = 30  # Newton's method takes one step for each unit by which the argument of exp is too large.
_ON_AN_EQUALITY = 1e-9  # of its row's size
_INSIDE = 0.05  # A given start is moved this share of the way to the usual one.


def has_shrunk(before: Interval, after: Interval) -> bool:
    """Return whether a further round of propagation is likely to pay."""
    has_bound = (np.isinf(before.ends) & np.isfinite(after.ends)).any(axis=0)
    return bool((has_bound | (after.width < _SHRUNK * before.width)).mean() > _FEW_ENTRIES)


def feasible_box(program: Program) -> Interval:
    """Propagate until little changes. If the box turns out empty, return the last one that was not."""
    if ((box := within_bounds(program)).width < 0).any():
        return everything(program)[:, 0]
    for _ in range(_MOST_ROUNDS):
        if ((found := propagate(program, box)).width < 0).any():
            break
        box, before = found, box
        if not has_shrunk(before, box):
            break
    return box[:, 0]


def padded(program: Program, entries: Array) -> Array:
    """Return the entries of this program at a point that is given for a program with fewer."""
    found = np.zeros(program.width)
    found[: len(entries)] = entries[: program.width]
    return program.evaluate(found)[0]


class Descent:
    """Local searches on one program, perhaps within a box.

    ``eased`` masks rows that the objective θ relaxes. Without it, the objective is the program's own.
    """

    def __init__(self, lifted: Lifted, box: Interval | None = None, eased: Array | None = None) -> None:
        self.lifted, self.program, self.limits, self.eased = lifted, lifted.program, box, eased

    @cached_property
    def box(self) -> Interval:
        """What the rows that must hold leave of each entry."""
        program, is_free = self.program, np.arange(len(self.program.low)) == 0
        is_free |= False if self.eased is None else self.eased
        low = np.where(is_free & ~program.in_cone, -np.inf, program.low)
        program = program.within(low, np.where(is_free, np.inf, program.high))
        if (is_free & program.in_cone).any():
            program.cones = []
        if self.limits is None:
            return feasible_box(program)
        box = everything(program)[:, 0]
        box[program.variables] = self.limits[program.variables]
        found = propagate(program, propagate(program, box[:, None]))[:, 0]
        return box if (found.width < 0).any() else found

    @cached_property
    def sizes(self) -> Array:
        usual, box = typical(self.program), self.box
        found = np.where(box.magnitude < _LOOSE * usual, box.magnitude, np.maximum(usual, abs(box).low))
        return np.where(found > 0, found, usual)

    def _smooth(self, entries: Array, fixed: Array | None, ignored: Array | None = None) -> Smooth:
        relaxed = None
        if self.eased is not None:
            sizes = Sizes(self.program, entries)
            relaxed = sizes.terms + sizes.spread(np.where(sizes.own > 0, sizes.own, self.sizes))
            for cones in self.program.cones:
                relaxed[cones.rows] = cones.scales(relaxed[cones.rows])
            relaxed = np.where(relaxed > 0, relaxed, 1.0) * self.eased
        limits = None
        if self.limits is not None:
            limits = everything(self.program)[:, 0]
            limits[self.program.variables] = self.limits[self.program.variables]
        return Smooth(self.lifted, fixed, limits, relaxed, ignored)

    def _held(self, entries: Array | None) -> Array:
        """Return values for the variables that the box fixes, and for the integers if ``entries`` gives them."""
        found, variables = np.full(self.program.width, np.nan), self.program.variables
        low, high = self.box.low[variables], self.box.high[variables]
        middle = np.where((low <= 0) & (high >= 0), 0, ar.doubles(self.box[variables]))
        found[variables] = np.where(is_point(low, high), middle, np.nan)
        return found if entries is None else np.where(self.program.is_whole, np.round(entries), found)

    def smooth_at(self, entries: Array) -> Smooth:
        return self._smooth(entries, self._held(entries))

    def from_near(self, entries: Array, presolve: bool = False) -> Local | None:
        """Find the KKT point next to these entries, with the integers held."""
        entries = padded(self.program, entries)
        fixed = self._held(entries) if presolve else np.where(self.program.is_whole, np.round(entries), np.nan)
        smooth = self._smooth(entries, fixed)
        return polish(smooth, smooth.unknowns_of(entries))

    def released(self, local: Local) -> Local | None:
        """Find the same KKT point with no real variable held, so that every constraint has its multiplier."""
        entries, old = local.point.entries, local.smooth
        smooth = self._smooth(entries, np.where(self.program.is_whole, np.round(entries), np.nan))
        known = np.zeros((2, len(self.program.low) + self.program.width))
        known[(old.factors < 0).astype(int), old.sources] = local.multipliers
        guess = known[(smooth.factors < 0).astype(int), smooth.sources]
        unknowns = smooth.unknowns_of(entries)
        if local.is_converged:
            # A variable that its own equality holds leaves its slope to that equality's multiplier.
            pins = np.flatnonzero(smooth.is_bound[smooth.equalities])
            slopes = stationarity(smooth, smooth.slopes(smooth.at(unknowns), is_lenient=True), guess)[0]
            guess[pins] += slopes[smooth.unknowns_in(pins)]
            if found := polish(smooth, unknowns, (guess, guess > 0)):
                return found
        return polish(smooth, unknowns)

    def _spread_out(self, shares: Array, scale: float) -> Array:
        """Return a point with each variable this share of the way through its likely range."""
        low, high, reach = self.box.low, self.box.high, 2 * scale * self.sizes
        first = np.where(low >= 0, low, np.where(high <= 0, np.maximum(low, high - reach), np.maximum(low, -reach)))
        last = np.where(high <= 0, high, np.minimum(high, np.maximum(first, 0) + reach))
        return padded(self.program, finite(first + shares * (last - first)))

    def _steepness(self, entries: Array) -> float:
        found = 0.0
        for function, _, sums in self.program.layers:
            inner = function.inner if isinstance(function, Perspective) else function
            if inner in (EXP, XEXP, SOFTPLUS):
                arguments = sums.times(entries).reshape(1 if inner is function else 2, -1)
                found = np.fmax(found, np.max(arguments[0] if inner is function else arguments[0] / arguments[1]))
        return max(float(found), _STEEP)

    @cached_property
    def usual_start(self) -> Array:
        middle = np.full(self.program.width, 0.5)
        if self._steepness(found := self._spread_out(middle, 1)) <= _STEEP:
            return found
        return min((self._spread_out(middle, scale) for scale in (1, 0.1, 10, 1e-2, 1e-4, 1e3)), key=self._steepness)

    def random_start(self, random: np.random.Generator) -> Array:
        """Draw by decades as often as evenly, since radio problems are flat in the first and not in the second."""
        shares = random.uniform(0.02, 0.98, self.program.width)
        return self._spread_out(np.where(self.box.low >= 0, shares ** random.choice([1, 4]), shares), 1)

    def _inside_domains(self, entries: Array, fixed: Array) -> Array:
        """Move into each function's domain, from the innermost outwards."""
        program = self.program
        is_domain = program.rows_from("domain", "implied") & np.isinf(program.high)
        for _ in range(len(program.layers)):
            values = program.rows.times(entries)
            is_outside = is_domain & ~(values > program.low) & ~program.in_cone
            for cones in program.cones:
                is_outside[cones.rows] = is_domain[cones.rows] & ~(
                    cones.least(values[cones.rows] - program.low[cones.rows]) > 0
                )
            if not (is_outside := is_outside & np.isfinite(values)).any():
                break
            helper = Descent(self.lifted, self.limits, is_outside)
            helper.box, helper.sizes = self.box, self.sizes
            smooth = helper._smooth(entries, fixed, ~(is_domain & np.isfinite(values)))
            if not (smooth.eases > 0).any() or (found := helper._run(smooth, entries, stop_inside=True)) is None:
                break
            entries = padded(program, found.point.entries)
        return entries

    def _run(
        self, smooth: Smooth, entries: Array, stop_inside: bool = False, keep_slacks: bool = False
    ) -> Local | None:
        entries, sizes = entries.copy(), np.maximum(self.sizes, np.abs(finite(entries)))
        kept = self.lifted.kept
        sizes[kept] = np.maximum(np.abs(finite(entries)), Sizes(self.program, entries).movements(sizes))[kept]
        sizes[kept] = np.where(sizes > 0, sizes, self.sizes)[kept]
        for layer in self.program.layers if kept.any() and not keep_slacks else ():  # Start each kink above its value.
            values = layer.function.value(layer.arguments(entries))
            entries[layer.indices] = values + kept[layer.indices] * sizes[layer.indices] / 2
        unknowns = smooth.unknowns_of(entries)
        if smooth.is_relaxed:
            unknowns[-1] = max(unknowns[-1], 0) + 1
        expected = np.append(sizes[smooth.columns], np.ones(int(smooth.is_relaxed)))

        def is_inside(point: Point) -> bool:
            is_feasible = (point.values[1:][smooth.inequalities] > 0).all()
            lack = np.abs(point.values[1:][smooth.equalities])
            sizes = expected @ abs(smooth.slopes(point).rows[1:][smooth.equalities]).T if len(lack) else lack
            return bool(point.values[0] < -_INSIDE and is_feasible and (lack <= _ON_AN_EQUALITY * sizes).all())

        return interior_point(
            smooth, unknowns, expected, is_inside if stop_inside else None, keep_slacks or smooth.is_relaxed
        )

    def from_afar(
        self, start: Array | None = None, integers: Array | None = None, is_inside: bool = False
    ) -> Local | None:
        """Descend from a start, or from the usual one. Integers are held at ``integers``, or else relaxed."""
        entries = self.usual_start
        if start is not None:
            start = finite(padded(self.program, start) if not is_inside else start)
            inner = np.clip(start, self.box.low, self.box.high)
            entries = start if is_inside else padded(self.program, inner + _INSIDE * (entries - inner))
        fixed = self._held(None if integers is None else padded(self.program, integers))
        if not is_inside:
            entries = self._inside_domains(padded(self.program, np.where(np.isnan(fixed), entries, fixed)), fixed)
        return self._run(self._smooth(entries, fixed), entries, self.eased is not None, is_inside)
