"""A proof, step by step, that no point meets a program's rows with row 0 at or below a level."""

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.functions.unary import LOG
from ..model.intervals import Array, Interval
from ..model.tolerances import LARGEST, NEARBY, RADIUS, ROUNDING
from ..model.typical import typical
from ..rules.epigraphs import Lifted
from .lagrangian import LinearBound, Multipliers, linear_bound
from .propagation import propagate, with_whole_limits, within_bounds
from .quadratic import Shifts, is_positive

INTERVALS, TANGENT, QUADRATIC, BRANCHING = METHODS = (
    "interval arithmetic",
    "a tangent of the Lagrangian",
    "a quadratic Lagrangian",
    "branch and bound",
)


_LEAST_LOGARITHM = -1e4  # That of the least double is −745.


class Refutation:
    """Holds the boxes that may still contain such a point. A step acts on the batch of boxes that is in hand.

    Attributes:
        lifted, program, kept: the rows, and the kinks whose epigraphs are among them.
        method: the strongest kind of step that was needed.
        radius: how far the proof covers variables that have no bound, or infinity if that was not needed.
        is_up_to_rounding: whether it holds only for data that may differ from the model's by ``ROUNDING``.
    """

    def __init__(
        self, lifted: Lifted, level: arb, known: Array | None, after: "tuple[Refutation, Array] | None"
    ) -> None:
        """``known`` holds the magnitudes of the best witness's variables, and 0 for other entries. It must be covered.

        ``after`` is a refutation of a level no lower, and the variables in which to go on from its open boxes.
        """
        high = lifted.program.high.copy()
        high[0] = ar.above(level)
        self.program, self.kept, self._level = (
            with_whole_limits(lifted.program.within(lifted.program.low, high)),
            lifted.kept,
            level,
        )
        self.lifted = lifted._replace(program=self.program)
        self.method, self.radius, self.is_up_to_rounding = INTERVALS, np.inf, False
        self._known, self._batches = known, [box := within_bounds(self.program)]
        if np.count_nonzero(self.program.low > self.program.high) or np.count_nonzero(box.width < 0.0):
            self._batches = []
        elif after:
            other, variables = after
            self.method, self.radius, self.is_up_to_rounding = other.method, other.radius, other.is_up_to_rounding
            self._batches = [box[:, np.zeros(boxes.shape[1], int)] for boxes in other._batches]
            for ours, theirs in zip(self._batches, other._batches, strict=True):
                ours[variables] = theirs[variables]

    @property
    def is_complete(self) -> bool:
        return not self._batches

    @property
    def boxes(self) -> Interval:
        """A copy of the batch in hand, of shape (entries, boxes)."""
        return self._batches[-1].copy()

    def _replace(self, boxes: Interval, method: str = INTERVALS, is_closed: Array | bool = False) -> Array:
        """Put these in place of the batch in hand, and return a mask of those that are still open."""
        is_open = ~(is_closed | (boxes.width < 0).any(axis=0))
        self._batches[-1:] = [Interval(boxes.ends.compress(is_open, axis=2))] if np.count_nonzero(is_open) else []
        self.method = max(self.method, method, key=METHODS.index)
        return np.asarray(is_open)

    def propagate(self) -> Array:
        """Shrink the boxes in hand. Like ``combine``, return a mask of those that are still open."""
        if self.is_complete:
            return np.zeros(0, bool)
        return self._replace(propagate(self.program, self._batches[-1]))

    def restrict(self) -> None:
        """Give the radius to each side of a variable that has no bound, and a floor to the objective's logarithms."""
        boxes, program = self.boxes, self.program
        # The objective is finite, so the argument of a logarithm in it is not 0, and hence not far below any double.
        is_goal = program.rows_from("level")
        is_goal[0] = np.isfinite(program.high[0])
        in_objective = program.rows.transposed.absolute_times(is_goal.astype(float)) > 0
        for function, indices, _ in program.layers:
            node = program.graph.nodes[indices[0]]
            if function is LOG and node and node.depth == 1:  # That of exp(−x²), say, has no such floor.
                boxes[indices[in_objective[indices]]] &= Interval.between(_LEAST_LOGARITHM, np.inf)
        is_free = np.isinf(boxes.ends[:, self.program.variables])
        if is_free.any():
            self.radius = LARGEST if self._known is None else min(RADIUS * max(self._known.max(), 1), LARGEST)
            boxes.ends[:, self.program.variables] = np.where(
                is_free, self.radius, boxes.ends[:, self.program.variables]
            )
        self._replace(boxes)

    def bound(self, multipliers: Multipliers) -> LinearBound:
        """Return the plane below the Lagrangian. This takes no step."""
        boxes = self._batches[-1]
        if ar.is_ball(multipliers.weights) and boxes.shape[1] > 1:
            raise ValueError("balls are for one box")
        weights, point = (part.repeat(boxes.shape[1] // part.shape[1], axis=1) for part in multipliers[:2])
        return linear_bound(self.program, boxes, Multipliers(weights, point, multipliers.kept), self._level)

    def combine(self, multipliers: Multipliers) -> Array:
        """Close each box on which the plane is positive, and cut from the others the parts where it is."""
        if self.is_complete:
            return np.zeros(0, bool)
        bound, boxes = self.bound(multipliers), self._batches[-1]
        terms = bound.least_terms(boxes)
        least = _least(bound.constant, terms)
        if (least > 0.0).all():
            return self._replace(boxes, TANGENT, True)
        room = Interval.between(-np.inf, (terms - Interval.of(least)).high)
        return self._replace(boxes & room / ar.intervals(bound.slopes), TANGENT, least > 0)

    def combine_up_to_rounding(self, multipliers: Multipliers) -> None:
        """The same, where a slope that is only the rounding of its terms is taken for 0 far out.

        Rounding can tilt a flat direction, or make parallel rows cross, at 1e16 times the data. Changing the
        coefficients by ``ROUNDING`` would undo that, and this step charges for such a change on all points nearby.
        """
        bound, boxes = self.bound(multipliers), self._batches[-1]
        rounding = ROUNDING * bound.terms
        reach = NEARBY * np.fmax(typical(self.program)[:, None], np.abs(ar.doubles(multipliers.point)))
        if (known := self._known) is not None:
            reach[: len(known)] = np.fmax(reach[: len(known)], NEARBY * known[:, None])
        is_rounding = ar.intervals(bound.slopes).magnitude <= rounding
        terms = np.where(is_rounding, np.fmax(bound.least_terms(boxes), -rounding * reach), bound.least_terms(boxes))
        if (is_closed := _least(bound.constant, terms) > 0).any():
            self.is_up_to_rounding = True
            self._replace(boxes, TANGENT, is_closed)

    def complete_square(self, multipliers: Multipliers, shifts: Shifts) -> None:
        """Close the only box in hand if the Lagrangian is a positive quadratic on it."""
        boxes = self._batches[-1]
        if boxes.shape[1] == 1 and is_positive(self.program, boxes, multipliers, self._level, shifts):
            self._replace(boxes, QUADRATIC, True)

    def split(self, columns: Array, cuts: Array) -> None:
        """Cut each box in two, across one entry. All lower parts come first."""
        lower, upper, each = self.boxes, self.boxes, np.arange(self._batches[-1].shape[1])
        cuts = np.nan_to_num(np.asarray(cuts, float))
        is_whole = self.program.is_whole[columns] & (np.abs(cuts) < 2**52)
        lower[columns, each] &= Interval.between(-np.inf, np.where(is_whole, np.floor(cuts), cuts))
        upper[columns, each] &= Interval.between(np.where(is_whole, np.floor(cuts) + 1, cuts), np.inf)
        self._replace(Interval(np.concatenate([lower.ends, upper.ends], axis=2)), BRANCHING)

    def postpone(self, is_later: Array) -> None:
        """Put some boxes of the batch aside, until the others are closed."""
        boxes = self._batches[-1]
        is_later = np.broadcast_to(np.asarray(is_later, bool), boxes.shape[1])
        self._batches[-1:] = [boxes[:, part] for part in (is_later, ~is_later) if part.any()]


def _least(constant: ar.Numbers, terms: Array) -> Array:
    """Return a lower bound on constant + Σ terms, for each box."""
    is_bounded = (terms > -np.inf).all(axis=0)
    finite = ar.like(np.where(is_bounded, terms, 0.0)[terms.any(axis=1)], constant)
    return np.where(is_bounded, ar.lowest(constant + finite.sum(axis=0)), -np.inf)
