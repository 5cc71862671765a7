"""Each variable's typical size, from the data alone: the sizes at which the terms of each sum are most alike."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from .functions.base import Unary
from .functions.matrix import MatrixFunction
from .functions.unary import EXP, LOG
from .graph import CONSTANT
from .intervals import Array
from .program import Program
from .sizes import finite
from .sums import Sums
from .tolerances import SMALLEST

_WEAKLY = 0.1  # how firmly the entries of a variable are taken to be of one size
_FIRMLY = 3  # and the argument of exp to be of size 1, since a large one overflows
_NO_SIZE = 1e-20  # A coefficient this far below its peers says no more about sizes than a 0 does.
_OUTLIER = 3  # A misfit of more than this, in natural logarithms, counts by its size and not by its square.
_ROUNDS, _ITERATIONS = 3, 30  # of reweighting, and of the sparse fit in each
_RIDGE = 1e-9  # It gives the size 1 to an entry of which the data say nothing.
_LARGEST_DENSE = 200_000
_known: WeakKeyDictionary[Sums, Array] = WeakKeyDictionary()


def typical(program: Program) -> Array:
    """Return a positive size for each entry."""
    if program.rows not in _known:
        _known[program.rows] = _Balance(program).solve()
    return _known[program.rows]


class _Balance:
    """Linear equations in the logarithms of the sizes of all entries and all sums."""

    def __init__(self, program: Program) -> None:
        self.program, self.width = program, program.width
        self.equations: list[tuple[Array, Array, Array]] = []  # for each set: columns, coefficients, right-hand sides
        # Entries of one variable, or nodes of one layer, mostly share a unit.
        self.kinds = program.owners.copy()
        for layer in program.layers:
            self.kinds[layer.indices] = layer.indices[0]
        later = np.array([index for index, first in program.graph.owners.items() if index != first], int)
        self.equate(0, (later, _WEAKLY), (later - 1, -_WEAKLY))
        self.equate(0, (np.flatnonzero(program.is_whole), _WEAKLY))
        blocks = np.zeros(len(program.rows), int)
        for number, span in enumerate(program.spans, 1):
            blocks[span] = number
        rows = self.add_sums(program.rows, blocks)
        limits = finite(np.abs(program.constants))
        self.equate(np.log(limits[limits > SMALLEST]), (rows[limits > SMALLEST], 1))
        for cones in program.cones:
            self.equate(0, (rows[cones.rows[:1]], _WEAKLY), (rows[cones.rows], -_WEAKLY))
        for function, indices, sums in program.layers:
            arguments = self.add_sums(sums, np.zeros(len(sums), int)).reshape(-1, len(indices))
            if degrees := function.degrees(len(arguments)):
                self.equate(0, (indices, -1), *zip(arguments, degrees, strict=True))
            elif function.is_homogeneous:
                self.equate(0, (indices, -1), (arguments, 1))
            elif isinstance(function, MatrixFunction):
                self.equate(0, (arguments[:1], -1), (arguments, 1))
            elif function is not LOG:
                self.equate(0, (arguments, _FIRMLY if function is EXP else 1))
            if isinstance(function, Unary) and not degrees:
                self.equate(0, (indices, 1))

    def equate(self, right: Array | float, *terms: tuple[Array, float]) -> None:
        columns = np.empty((*np.broadcast(*(column for column, _ in terms)).shape, len(terms)), int)
        coefficients = np.empty(columns.shape)
        for place, term in enumerate(terms):
            columns[..., place], coefficients[..., place] = term
        columns = columns.reshape(-1, len(terms))
        self.equations.append((columns, coefficients, np.zeros(len(columns)) + right))

    def add_sums(self, sums: Sums, blocks: Array) -> Array:
        """Give each sum a size, equal to that of each of its terms, and return their columns."""
        sizes = finite(sums.magnitudes)
        _, peers = np.unique(blocks[sums.rows] * len(self.kinds) + self.kinds[sums.columns], return_inverse=True)
        largest = np.zeros(len(sizes))
        np.maximum.at(largest, peers, sizes)
        first, kept = self.width, sizes > np.maximum(_NO_SIZE * largest[peers], SMALLEST)
        self.width += len(sums)
        self.equate(np.log(sizes[kept]), (first + sums.rows[kept], 1), (sums.columns[kept], -1))
        return np.arange(first, self.width)

    def solve(self) -> Array:
        """Fit by iteratively reweighted least squares. The number 1 has the logarithm 0, so its column is dropped."""
        lengths = np.concatenate([np.full(len(columns), columns.shape[1]) for columns, _, _ in self.equations])
        columns, coefficients, right = (np.concatenate([part[k].ravel() for part in self.equations]) for k in range(3))
        sums = Sums(lengths, columns, coefficients * (columns != CONSTANT), self.width)
        weights, logs = np.ones(len(right)), np.zeros(self.width)
        for _ in range(_ROUNDS if len(right) else 0):
            if len(right) * self.width < _LARGEST_DENSE:
                weighted = sums.dense.T * weights
                logs = np.linalg.solve(weighted @ sums.dense + _RIDGE * np.eye(self.width), weighted @ right)
            else:
                weighted = sparse.diags_array(np.sqrt(weights)) @ sums.matrix
                scales = 1 / np.sqrt(weighted.power(2).sum(axis=0) + _RIDGE)
                fit = lsqr(weighted * scales, np.sqrt(weights) * right, iter_lim=_ITERATIONS, x0=logs / scales)
                logs = scales * fit[0]
            misfits = np.abs(sums.times(logs) - right)
            if misfits.max() <= _OUTLIER:
                break
            weights = 1 / np.maximum(misfits, _OUTLIER)
        return np.exp(np.clip(logs[: self.program.width], np.log(SMALLEST), -np.log(SMALLEST)))
