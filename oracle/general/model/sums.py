"""A sparse matrix of doubles that multiplies doubles, intervals and balls."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from .arithmetic import Numbers, balls, is_ball
from .graph import CONSTANT, Form
from .intervals import EPSILON, HUGE, Array, Interval, product


class Sums:
    """Sums of coefficient × entry, term by term in order of ``rows``. An empty sum has one term, which is 0."""

    def __init__(self, lengths: Array, columns: Array, coefficients: Array, width: int) -> None:
        self.lengths, self.columns, self.coefficients, self.width = lengths, columns, coefficients, width
        self.starts = lengths.cumsum() - lengths
        self.rows = np.arange(len(lengths)).repeat(lengths)
        self.magnitudes, self.is_negative = np.abs(coefficients), coefficients < 0.0

    @staticmethod
    def of(forms: Sequence[Form], width: int) -> "Sums":
        terms = [form.terms or {CONSTANT: 0.0} for form in forms]
        columns = np.array([*chain.from_iterable(terms)])
        coefficients = np.array([*chain.from_iterable(map(dict.values, terms))], float)
        return Sums(np.array([*map(len, terms)]), columns, coefficients, width)

    @staticmethod
    def of_terms(rows: Array, columns: Array, coefficients: Array, shape: tuple[int, int]) -> "Sums":
        """Take terms in any order."""
        empty = np.flatnonzero(np.bincount(rows, minlength=shape[0]) == 0)
        rows = np.concatenate([rows, empty])
        order = rows.argsort(kind="stable")
        columns = np.concatenate([columns, np.zeros(len(empty), int)])[order]
        coefficients = np.concatenate([coefficients, np.zeros(len(empty))])[order]
        return Sums(np.bincount(rows, minlength=shape[0]), columns, coefficients, shape[1])

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def transposed(self) -> "Sums":
        return Sums.of_terms(self.columns, self.rows, self.coefficients, (self.width, len(self)))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        pointers = np.append(self.starts, len(self.columns))
        return sparse.csr_array((self.coefficients, self.columns, pointers), (len(self), self.width), copy=True)

    @cached_property
    def dense(self) -> Array:
        places = self.rows * self.width + self.columns
        return np.bincount(places, self.coefficients, len(self) * self.width).reshape(len(self), self.width)

    @cached_property
    def by_column(self) -> tuple[Array, Array, Array]:
        """The terms in order of their columns, where each column starts in that order, and which column it is."""
        order = self.columns.argsort(kind="stable")
        columns = self.columns[order]
        starts = np.concatenate([[True], columns[1:] != columns[:-1]]).nonzero()[0]
        return order, starts, columns[starts]

    @cached_property
    def _balls(self) -> Array:
        return balls(self.coefficients)

    def term_ends(self, x: Interval) -> Array:
        """Return the ends of each term, not yet rounded outwards. ``x`` has shape (entries, boxes)."""
        ends = x.ends.take(self.columns, axis=1)
        ends = np.where(self.is_negative[:, None], ends[::-1], ends)
        return np.maximum(product(self.magnitudes[:, None], ends), -HUGE)

    def added_up(self, term_ends: Array) -> Array:
        """Return an upper bound on each sum of these terms, given the error in adding and in the terms themselves."""
        sizes = np.add.reduceat(np.abs(term_ends), self.starts, axis=1)
        rounding = np.maximum(self._roundings * sizes, np.minimum(sizes, 1 / HUGE))
        return np.add.reduceat(term_ends, self.starts, axis=1) + rounding

    @cached_property
    def _roundings(self) -> Array:
        return (self.lengths[:, None] + 2.0) * EPSILON

    def times(self, x: Numbers) -> Numbers:
        """Multiply entries of shape (entries,) or (entries, boxes). Intervals have the second shape."""
        if isinstance(x, Interval):
            return Interval(np.maximum(self.added_up(self.term_ends(x)), -HUGE))
        coefficients = self._balls if is_ball(x) else self.coefficients
        return np.add.reduceat((coefficients if x.ndim == 1 else coefficients[:, None]) * x[self.columns], self.starts)

    def absolute_times(self, x: Array) -> Array:
        """Return |A|x, for doubles."""
        magnitudes = self.magnitudes if x.ndim == 1 else self.magnitudes[:, None]
        return np.add.reduceat(magnitudes * x[self.columns], self.starts)

    def add_transposed(self, weights: Numbers, total: Numbers) -> Numbers:
        """Return total + A'·weights. Balls are for one point."""
        if is_ball(total):
            total, weights = total.copy(), weights.reshape(-1)
            used = ~(weights == 0)[self.rows]  # A ball that holds 0 is neither equal to it nor unequal.
            np.add.at(total.reshape(-1), self.columns[used], self._balls[used] * weights[self.rows[used]])
            return total
        if isinstance(total, np.ndarray) and total.ndim == 1:
            return total + np.bincount(self.columns, self.coefficients * weights[self.rows], self.width)
        transposed = self.transposed
        if isinstance(total, np.ndarray):
            return total + transposed.matrix @ weights
        return total + transposed.times(weights)
