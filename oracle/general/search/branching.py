"""Branch and bound, on many boxes at once. Integers and real variables are split alike."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ..certificates.lagrangian import Multipliers
from ..certificates.refutation import Refutation
from ..model.intervals import Array, Interval
from ..model.sizes import finite
from ..model.tolerances import ROUNDING
from .duality import as_balls
from .local import Descent
from .newton import Local
from .relaxation import Relaxation, cuts

_FEWEST_BOXES = 48  # NumPy takes hardly longer for this many than for one.
_LARGEST_BATCH = 4e6  # numbers in the planes of one batch
_MOST_BOXES = 2048
_BOX_SIZE = 300  # A box of a model with this many numbers in its planes counts as one unit of work.
_DESCENT_COST = 200  # units of work
_FRACTIONAL = 1e-4
_REAL_DIMENSIONS = 3  # From this many real variables on, a box whose integers are fixed gets a descent of its own.


class Branching:
    """Works on one refutation, a batch at a time.

    Args:
        spend: is told of each amount of work.
        propose: is given points, of shape (entries, points), that may beat the level, and whether to descend anyway.
    """

    def __init__(
        self, refutation: Refutation, spend: Callable[[float], None], propose: Callable[[Array, bool], None]
    ) -> None:
        self.refutation, self.program, self.spend, self.propose = refutation, refutation.program, spend, propose
        self.relaxation = Relaxation(refutation)
        program, size = self.program, self.relaxation.coefficients.size + self.program.width
        self.cost, self.batch = max(size / _BOX_SIZE, 1), int(np.clip(_LARGEST_BATCH / size, 2, _MOST_BOXES))
        is_used = np.zeros(program.width, bool)
        for layer in program.layers:
            is_used[layer.sums.columns] |= ~self.relaxation.kept[layer.indices].all()
        self.integers = np.flatnonzero(program.is_whole)
        self.reals = np.setdiff1d(program.variables[is_used[program.variables]], self.integers)
        self.descends = len(self.integers) > 0 and (len(self.reals) >= _REAL_DIMENSIONS or bool(program.cones))
        self.cuts: list[Multipliers] = []
        self.tried: set[bytes] = set()
        self.unsplit: Counter[bytes] = Counter()
        self.rounds, self.is_stuck = 0, False
        self.first_widths: Array | None = None

    def _descend(self, box: Interval) -> Local | None:
        """Solve the relaxation of one box as it is, and keep its multipliers for all."""
        self.spend(_DESCENT_COST * self.cost)
        eased = self.program.rows_from("level", "constraint") & ~self.program.is_bound
        found = Descent(self.refutation.lifted, box, eased).from_afar()
        if found:
            self.cuts.append(found.certificate)
            if found.point.values[0] <= 0:
                self.propose(found.point.entries[:, None], True)
        return found

    def _leaf(self) -> bool:
        """Descend in one box whose integers are fixed, and which has had no descent. Return whether there was one."""
        box = self.refutation.boxes
        for place in np.flatnonzero((box.width[self.integers] == 0).all(axis=0)):
            if (key := box.high[self.integers, place].tobytes()) not in self.tried:
                self.tried.add(key)
                if self._descend(box[:, place]):
                    self.refutation.combine(self.cuts[-1])
                return True
        return False

    def _finish(self, place: int) -> None:
        """A box that cannot be split gets another round, a descent, its objective in balls, and ends the search."""
        boxes = self.refutation.boxes
        key = boxes.high[self.integers, place].tobytes()
        self.unsplit[key] += 1
        self.is_stuck = self.unsplit[key] > 3
        if self.unsplit[key] == 2 and self._descend(boxes[:, place]):
            self.refutation.postpone(np.arange(boxes.shape[1]) != place)
            self.refutation.combine(as_balls(self.cuts[-1]))
        elif self.unsplit[key] == 3:
            self.refutation.postpone(np.arange(boxes.shape[1]) != place)
            weights, point = np.eye(len(self.program.low), 1), finite(boxes.high[:, [place]])
            self.refutation.combine(as_balls(Multipliers(weights, point, np.zeros(self.program.width, bool))))

    def _split(self, box: Interval, solutions: Array, errors: Array) -> None:
        program, usual = self.program, self.relaxation.usual
        if self.first_widths is None:
            self.first_widths = np.minimum(box.width.max(axis=1, keepdims=True), 1e3 * usual)
        can_split = np.zeros(box.shape, bool)
        can_split[self.reals] = box.width[self.reals] > 10 * ROUNDING * box.magnitude[self.reals] + 1e-290
        can_split[self.integers] = box.width[self.integers] >= 1
        if self.descends:  # A choice of the integers gets one descent, which must cover all of its points.
            can_split[self.reals] &= ~can_split[self.integers].any(axis=0)
        if len(whole := np.flatnonzero(~can_split.any(axis=0))):
            return self._finish(int(whole[0]))
        breadth = finite(np.minimum(box.width / self.first_widths, 1e6))
        scores = finite(errors / errors[program.variables].max(axis=0)) + 0.05 * finite(
            breadth / (breadth * can_split).max(axis=0)
        )
        fractions = np.abs(solutions - np.round(solutions))
        is_fractional = (
            program.is_whole[:, None] & (fractions > _FRACTIONAL) & (box.magnitude < 1e3 * np.maximum(usual, 1))
        )
        scores += np.where(is_fractional, 1 + 4 * fractions, 0) + program.is_whole[:, None] * (
            2 if self.descends else 0.5
        )
        places = np.where(is_fractional, solutions, cuts(box, usual))
        places = np.where(program.is_whole[:, None], np.clip(places, box.low, box.high - 1), places)
        scores = np.where(can_split, scores, -1)
        while True:
            each = np.arange(box.shape[1])
            columns = scores.argmax(axis=0)
            self.refutation.split(columns, places[columns, each])
            count = 2 * len(each)
            if 2 * count > min(_FEWEST_BOXES, self.batch) or self.refutation.boxes.shape[1] != count or self.cost > 4:
                return
            scores[columns, each] /= 4
            box = self.refutation.boxes
            scores = np.where(np.tile(can_split, 2) & (box.width >= program.is_whole[:, None]), np.tile(scores, 2), -1)
            places, can_split = cuts(box, usual), scores >= 0
            places = np.where(program.is_whole[:, None], np.clip(places, box.low, box.high - 1), places)
            if not can_split.any(axis=0).all():
                return

    def advance(self) -> None:
        """Shrink or close the boxes in hand, and split those that are left."""
        refutation, self.rounds = self.refutation, self.rounds + 1
        count = refutation.boxes.shape[1]
        refutation.postpone(np.arange(count) >= self.batch)
        self.spend(min(count, self.batch) * self.cost + _FEWEST_BOXES)
        for step in (refutation.propagate, *(lambda cut=cut: refutation.combine(cut) for cut in self.cuts[-4:])):
            if not step().any():
                return
        box = refutation.boxes
        points = self.relaxation.centres(box)
        relaxed = self.relaxation.solve(box, points)
        if not (is_open := refutation.combine(relaxed.multipliers)).any():
            return
        solutions, weights, points = (
            part[:, is_open] for part in (relaxed.solutions, relaxed.multipliers.weights, points)
        )
        if len(self.integers) and not (is_open := refutation.propagate()).all():
            if not is_open.any():
                return
            solutions, weights, points = (part[:, is_open] for part in (solutions, weights, points))
        box = refutation.boxes
        solutions = np.clip(solutions, box.low, box.high)
        is_due = self.rounds >= 8 and self.rounds & (self.rounds - 1) == 0
        self.propose(np.hstack([solutions, points]), is_due)
        if self.descends and self._leaf():
            return
        self._split(box, solutions, self.relaxation.blame(box, weights, points))
