"""A program as a smooth problem in doubles: minimise f(v) subject to g(v) being 0, not negative, or in a cone."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..certificates.lagrangian import Multipliers
from ..certificates.propagation import everything, forward
from ..model import arithmetic as ar
from ..model.cones import Cones
from ..model.functions.base import CONCAVE, CONVEX
from ..model.functions.matrix import LogDet
from ..model.graph import CONSTANT
from ..model.intervals import EPSILON, Array, Interval
from ..model.program import Layer
from ..model.sizes import Sizes, finite
from ..model.sums import Sums
from ..model.tolerances import EDGE, ROUNDING, SMALLEST
from ..model.typical import typical
from ..rules.epigraphs import Lifted
from . import linear
from .cones import square_root
from .linear import Matrix

_HALF_THE_DIGITS = np.sqrt(EPSILON)
_LEAST_SHARE = 1e-9  # No entry's size is taken to be below this share of its variable's largest.


class Point(NamedTuple):
    """``values`` holds f and then g."""

    unknowns: Array
    entries: Array
    arguments: list[Array]
    values: Array


class Slopes(NamedTuple):
    """``rows`` holds the gradient of f and then the Jacobian of g. The rest is for each layer."""

    rows: Matrix
    of_nodes: list[Array]
    of_arguments: list[Matrix]


def is_point(low: Array, high: Array) -> Array:
    return (high - low <= ROUNDING * np.abs(high) + SMALLEST) & np.isfinite(high - low)


class Smooth:
    """The unknowns are the variables that are not fixed, the kinks that have epigraphs, and perhaps a relaxation θ.

    Args:
        lifted: the program.
        fixed: a value for each entry that is to be held, and NaN for the others.
        box: further limits on the variables.
        relaxed: for each row, how far one unit of θ eases it. If given, θ is the objective.
        ignored: a mask of rows to leave out.
    """

    def __init__(
        self,
        lifted: Lifted,
        fixed: Array | None = None,
        box: Interval | None = None,
        relaxed: Array | None = None,
        ignored: Array | None = None,
    ) -> None:
        self.lifted, self.is_relaxed = lifted, relaxed is not None
        program = self.program = lifted.program
        self.kept = lifted.kept
        self.limits, self._origins = program.bounds()
        if box is not None:
            self.limits = np.array([np.maximum(self.limits[0], box.low), np.minimum(self.limits[1], box.high)])
        self._base = np.zeros(program.width) if fixed is None else finite(fixed)
        self.is_unknown = self.kept.copy()
        self.is_unknown[program.variables] = True
        if fixed is not None:
            self.is_unknown &= np.isnan(fixed)
        self.columns = np.flatnonzero(self.is_unknown)
        self.count = len(self.columns) + self.is_relaxed
        self._find_dependence()
        self._list_constraints(np.zeros(len(program.low)) if relaxed is None else relaxed, ignored)
        if ignored is not None:
            self._forget_idle_nodes()
        self.is_dense = (
            self.count + len(self.sources) <= linear.LARGEST_DENSE and program.width <= 5 * linear.LARGEST_DENSE
        )

    def _find_dependence(self) -> None:
        self._varies, self._arguments_vary = self.is_unknown.astype(float), []
        for layer in self.program.layers:
            varies = (layer.sums.absolute_times(self._varies) > 0).reshape(-1, len(layer.indices))
            self._arguments_vary.append(varies & ~self.kept[layer.indices])
            self._varies[layer.indices] = np.where(
                self.kept[layer.indices], self._varies[layer.indices], varies.any(axis=0)
            )

    def _forget_idle_nodes(self) -> None:
        """A node that no listed row uses may have no value, and must not spoil the slopes."""
        program, rows = self.program, np.zeros(len(self.program.low))
        rows[self.sources[~self.is_bound]], rows[0] = 1, not self.is_relaxed
        used = program.rows.transposed.absolute_times(rows)
        for layer, varies in zip(program.layers[::-1], self._arguments_vary[::-1], strict=True):
            varies &= used[layer.indices] > 0
            used += layer.sums.transposed.absolute_times(varies.ravel().astype(float))

    def _implied_rows(self, is_domain: Array) -> Array:
        """Return a mask of the domains that the variables' bounds already keep."""
        program = self.program
        if not (is_domain & ~program.is_bound & ~program.in_cone).any():
            return np.zeros(len(is_domain), bool)
        box = everything(program)
        box[program.variables] = Interval.between(*self.limits[:, program.variables, None])
        forward(program, box)
        box[self.kept] = Interval.anything((self.kept.sum(), 1))
        return is_domain & (program.rows.times(box).low[:, 0] >= program.low) & np.isinf(program.high)

    def _list_constraints(self, relaxed: Array, ignored: Array | None) -> None:
        """Each g is factor·(source − limit) + ease·θ. A source is a row or, counted after the rows, an entry."""
        program, count = self.program, len(self.program.low)
        is_domain = program.rows_from("domain", "implied")
        is_live = (program.rows.absolute_times(self._varies) > 0) & ~self._implied_rows(is_domain)
        is_live &= True if ignored is None else ~ignored
        is_live[list(self.lifted.restated)] = False
        is_scalar = is_live & ~program.in_cone & (~program.is_bound | (relaxed > 0))
        is_scalar[0] = False
        limits = self.limits.copy()
        is_eased = relaxed[self._origins] > 0
        limits[0, is_eased[0]], limits[1, is_eased[1]] = -np.inf, np.inf
        low, high = np.append(program.low, limits[0]), np.append(program.high, limits[1])
        is_listed, eases = np.append(is_scalar, self.is_unknown), np.append(relaxed, np.zeros(program.width))
        if self.is_relaxed:  # θ + 1 ≥ 0, which keeps the steps short.
            is_listed[count], low[count], eases[count] = True, 0, 1
        is_equality = is_listed & (high - low <= EDGE * np.abs(low)) & np.isfinite(low) & (eases == 0)
        masks = (is_equality, is_listed & ~is_equality & np.isfinite(low), is_listed & ~is_equality & np.isfinite(high))
        sources = [np.flatnonzero(mask) for mask in masks]
        ends = [(low[sources[0]] + high[sources[0]]) / 2, low[sources[1]], high[sources[2]]]
        factors = [np.full(len(part), sign) for part, sign in zip(sources, (1.0, 1.0, -1.0), strict=True)]
        self.equalities, place = slice(0, len(sources[0])), sum(map(len, sources))
        self.inequalities = slice(len(sources[0]), place)
        identity, weights = [np.zeros(len(sources[0])), np.ones(place - len(sources[0]))], [np.ones(place)]
        self.cones: list[tuple[Cones, Array]] = []
        for cones in program.cones:
            if (rows := cones.rows[:, is_live[cones.rows].any(axis=0)]).size:
                self.cones.append((cones, place + np.arange(rows.size).reshape(rows.shape)))
                place += rows.size
                sources, ends, factors = (
                    [*sources, rows.ravel()],
                    [*ends, low[rows.ravel()]],
                    [*factors, np.ones(rows.size)],
                )
                identity, weights = (
                    [*identity, cones.identity.repeat(rows.shape[1])],
                    [*weights, cones.weights.repeat(rows.shape[1])],
                )
        self.sources, self.ends, self.factors = np.concatenate(sources), np.concatenate(ends), np.concatenate(factors)
        self.identity, self.weights = np.concatenate(identity), np.concatenate(weights)
        self.eases = eases[self.sources] * self.identity
        self.is_bound = self.sources >= count
        # These must hold at every step, or some function has no value.
        self.is_firm = np.append(is_domain & np.isinf(program.high), np.ones(program.width, bool))[self.sources]
        self._outputs = np.append(0, self.sources)
        self._factors = np.append(0.0 if self.is_relaxed else 1.0, self.factors)
        self._ends, self._eases = np.append(0.0, self.ends), np.append(float(self.is_relaxed), self.eases)

    def unknowns_of(self, entries: Array) -> Array:
        """Return the unknowns at these entries, with θ just large enough."""
        found = np.append(entries[self.columns], np.zeros(int(self.is_relaxed)))
        if self.is_relaxed and (self.eases > 0).any():
            lack = -self.at(found).values[1:] / self.eases
            found[-1] = np.nanmax(lack[self.eases > 0], initial=-np.inf)
        return finite(found)

    def at(self, unknowns: Array) -> Point:
        entries, arguments = self._base.copy(), []
        entries[self.columns], entries[CONSTANT] = unknowns[: len(self.columns)], 1
        for layer, varies in zip(self.program.layers, self._arguments_vary, strict=True):
            arguments.append(layer.arguments(entries))
            values = layer.function.value(arguments[-1])
            if not np.isfinite(values).all() and (is_edge := self._is_held_on_edge(layer, arguments[-1], varies)).any():
                limits = layer.function.limit(Interval.of(arguments[-1][:, is_edge, None]))[:, 0]
                values[is_edge] = ar.doubles(limits)
            entries[layer.indices] = np.where(self.kept[layer.indices], entries[layer.indices], values)
        values = self._factors * (np.append(self.program.rows.times(entries), entries)[self._outputs] - self._ends)
        if self.is_relaxed:
            values += self._eases * unknowns[-1]
            values[0] = unknowns[-1]
        return Point(unknowns, entries, arguments, values)

    def _is_held_on_edge(self, layer: Layer, arguments: Array, varies: Array) -> Array:
        """Return a mask of the nodes that a fixed argument holds on the edge of their domain, where they are flat."""
        places = list(layer.function.domain(len(arguments)))
        return np.asarray(((arguments[places] <= 0) & ~varies[places]).any(axis=0) | ~varies.any(axis=0))

    def has_lost_a_ratio(self, point: Point) -> bool:
        """Return whether rounding upsets the slopes at a corner, as of b·ln(1 + p/b), where they depend on a ratio."""
        for (function, _, sums), arguments in zip(self.program.layers, point.arguments, strict=True):
            if not function.is_homogeneous or function.has_kink:
                continue
            terms = sums.absolute_times(np.abs(point.entries)).reshape(arguments.shape)
            is_cancelled = (np.abs(arguments) < _HALF_THE_DIGITS * terms) & (arguments != 0)
            if (is_near := is_cancelled.sum(axis=0) > 1).any():
                nudged = arguments + EPSILON * terms
                before, after = (function.slopes(one, function.value(one))[:, is_near] for one in (arguments, nudged))
                if (np.abs(after - before) > _HALF_THE_DIGITS * np.abs(before).max(axis=0)).any():
                    return True
        return False

    def _matrix(self, sums: Sums) -> Matrix:
        return sums.dense if self.is_dense else sums.matrix

    @cached_property
    def _seed(self) -> Matrix:
        places = np.arange(len(self.columns))
        return linear.from_terms(
            self.columns, places, np.ones(len(places)), (self.program.width, self.count), self.is_dense
        )

    def slopes(self, point: Point, is_lenient: bool = False) -> Slopes:
        """``is_lenient`` takes a slope that is not finite for 0."""
        entries, of_nodes, of_arguments = self._seed, [], []
        for layer, arguments, varies in zip(self.program.layers, point.arguments, self._arguments_vary, strict=True):
            slopes = np.where(varies, layer.function.slopes(arguments, point.entries[layer.indices]), 0.0)
            if not np.isfinite(slopes).all():
                slopes = np.where(is_lenient | self._is_held_on_edge(layer, arguments, varies), finite(slopes), slopes)
            of_nodes.append(slopes)
            of_arguments.append(self._matrix(layer.sums) @ entries if varies.any() else None)
            if varies.any():
                places, shape = np.tile(layer.indices, len(slopes)), (self.program.width, slopes.size)
                gather = linear.from_terms(places, np.arange(slopes.size), slopes.ravel(), shape, self.is_dense)
                entries = entries + gather @ of_arguments[-1]
        return Slopes(self._selection @ entries + self._relaxation, of_nodes, of_arguments)

    @cached_property
    def _selection(self) -> Matrix:
        """The linear map from the entries to f and g."""
        every = linear.blocks(
            [[self._matrix(self.program.rows)], [linear.diagonal(np.ones(self.program.width), self.is_dense)]]
        )
        return linear.scaled_rows(self._factors, every[self._outputs])

    @cached_property
    def _relaxation(self) -> Matrix:
        rows = np.flatnonzero(self._eases)
        shape = (len(self._eases), self.count)
        return linear.from_terms(rows, np.full(len(rows), self.count - 1), self._eases[rows], shape, self.is_dense)

    def hessian(self, point: Point, slopes: Slopes, multipliers: Array) -> tuple[Matrix, bool]:
        """Return the Hessian of f − y·g, and whether each of its terms is convex."""
        pulls, is_convex = np.append(1.0, -self.weights * multipliers) @ self._selection, True
        found = linear.diagonal(np.zeros(self.count), self.is_dense)
        for k in reversed(range(len(self.program.layers))):
            if (jacobian := slopes.of_arguments[k]) is None:
                continue
            (function, indices, sums), varies = self.program.layers[k], self._arguments_vary[k]
            own = pulls[indices] * varies.any(axis=0)
            pulls = sums.add_transposed((own * slopes.of_nodes[k]).ravel(), pulls)
            if isinstance(function, LogDet):  # At a high SNR, J'·H·J would cancel to nothing but rounding.
                roots = self._by_node(finite(function.roots(point.arguments[k]))) @ jacobian
                found = found - roots.T @ linear.scaled_rows(np.resize(own, roots.shape[0]), roots)
                is_convex &= bool((own <= 0).all())
                continue
            second = function.hessian(point.arguments[k], point.entries[indices])
            if not second.any() or not own.any():
                continue
            second = finite(second * own)
            if len(second) == 1:
                is_convex &= bool((second >= 0).all())
                found = found + jacobian.T @ linear.scaled_rows(second.ravel(), jacobian)
                continue
            is_convex &= bool(((own == 0) | (np.where(own > 0, CONVEX, CONCAVE) == function.curvature)).all())
            found = found + jacobian.T @ (self._by_node(second) @ jacobian)
        return found, is_convex

    def _by_node(self, blocks: Array) -> Matrix:
        """Return one matrix for a layer, given a block for each node, in the shape (rows, arguments, nodes)."""
        rows, columns, nodes = np.indices(blocks.shape).reshape(3, -1)
        count = blocks.shape[2]
        shape = (blocks.shape[0] * count, blocks.shape[1] * count)
        return linear.from_terms(rows * count + nodes, columns * count + nodes, blocks.ravel(), shape, self.is_dense)

    def natural_sizes(self, point: Point, least_share: float = _LEAST_SHARE) -> Array:
        """Return a size for each unknown that is never 0."""
        sizes = Sizes(self.program, point.entries)
        found = np.where(sizes.natural > SMALLEST, sizes.natural, 0)[self.columns]
        found = np.maximum(found, least_share * sizes.largest[self.columns])
        if not found.all():
            found = np.where(found > 0, found, typical(self.program)[self.columns])
        return np.append(found, np.ones(int(self.is_relaxed)))

    def unknowns_in(self, bounds: Array) -> Array:
        """Return the place among the unknowns of the variable in each of these constraints, which are bounds."""
        return np.searchsorted(self.columns, self.sources[bounds] - len(self.program.low))

    def rows_of_constraints(self) -> Array:
        """Return the program's row for each constraint. It is 0 for a side of the box."""
        columns = np.where(self.is_bound, self.sources - len(self.program.low), 0)
        return np.where(self.is_bound, self._origins[(self.factors < 0).astype(int), columns], self.sources)

    def row_weights(self, multipliers: Array, with_bounds: bool = True) -> Array:
        """Return the weight of each row in the checker's Lagrangian, which for a cone is minus its multiplier."""
        sums, rows = self.program.rows, self.rows_of_constraints()
        of_bounds = finite(with_bounds / sums.coefficients[sums.starts[rows]])
        found = np.bincount(rows, -self.factors * multipliers * np.where(self.is_bound, of_bounds, 1), len(sums))
        return np.append(0.0 if self.is_relaxed else 1.0, found[1:])

    def certificate(self, point: Point, multipliers: Array, with_bounds: bool = False) -> Multipliers:
        """Without their multipliers, the variables' bounds are left to the box, which makes the best use of them."""
        weights = self.row_weights(multipliers, with_bounds)
        for cones in self.program.cones:
            weights[cones.rows] = square_root(cones, -weights[cones.rows])
        return Multipliers(weights[:, None], point.entries[:, None], self.kept)
