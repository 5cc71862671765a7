"""The exact optimum of a small linear program: the simplex method in rational numbers, with Bland's rule."""

from fractions import Fraction

import numpy as np


def solve_exactly(program):
    """Return the status, and a vertex in doubles: the optimum, a feasible one if unbounded, or None if infeasible."""
    n = len(program.low)
    rows = [(row.slope, -row.constant) for row in program.inequalities + program.equalities]
    rows += [(-row.slope, row.constant) for row in program.equalities]
    rows += [(unit, end) for unit, end in zip(np.eye(n), program.high, strict=True) if np.isfinite(end)]
    rows += [(-unit, -end) for unit, end in zip(np.eye(n), program.low, strict=True) if np.isfinite(end)]
    # The columns: x's positive and negative parts, the slacks, phase one's relaxation of every row, the right side.
    m, cost = len(rows), program.objective.slope
    relaxation = 2 * n + m
    lines = [[*slope, *-slope, *slack, -1, side] for (slope, side), slack in zip(rows, np.eye(m), strict=True)]
    lines += [[*cost, *-cost, *[0] * (m + 2)], [*[0] * relaxation, 1, 0]]
    table, basis = [[Fraction(float(one)) for one in line] for line in lines], list(range(2 * n, relaxation))

    def pivot(row, column):
        table[row] = [one / table[row][column] for one in table[row]]
        for other, line in enumerate(table):
            if other != row and line[column]:
                table[other] = [a - line[column] * b if b else a for a, b in zip(line, table[row], strict=True)]
        basis[row] = column

    def minimise(costs):
        while falling := [column for column in range(relaxation) if table[costs][column] < 0]:
            column = falling[0]
            limits = [(table[k][-1] / table[k][column], basis[k], k) for k in range(m) if table[k][column] > 0]
            if not limits:
                return "unbounded"
            pivot(min(limits)[2], column)
        return "optimal"

    if any(side < 0 for _, side in rows):
        pivot(min(range(m), key=lambda k: table[k][-1]), relaxation)
        minimise(m + 1)
        if table[m + 1][-1]:
            return "infeasible", None
        if relaxation in basis:
            row = basis.index(relaxation)
            pivot(row, next(column for column in range(relaxation) if table[row][column]))
    status = minimise(m)
    values = {column: table[row][-1] for row, column in enumerate(basis)}
    return status, np.array([float(values.get(k, 0) - values.get(n + k, 0)) for k in range(n)])
