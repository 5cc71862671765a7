"""Seeded random linear and DCP programs, each with its status and optimum from outside the judge."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import cvxpy as cp
import numpy as np

from tests.problems import atoms
from tests.problems.convex import Function, Program, Term, Written
from tests.problems.simplex import solve_exactly

ROUNDING = 1e-13  # What storing a point in doubles can add to a linear row, for each unit of the point's size.
NOISE = 1e-50  # The rounding of the evaluation itself.
AGREEMENT = 1e-8  # A solver's point is a right answer if making it feasible costs no more than this share.
TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


@dataclass
class Reference:
    """What is known of a program, in its natural units."""

    program: Program
    status: str
    value: float | None = None  # Exact for a linear program, and otherwise Clarabel's.
    witness: np.ndarray | None = None  # The best point known to be feasible.
    is_optimum: bool = False  # Whether the witness reaches that value.
    solver_agrees: bool = True  # Whether HiGHS or Clarabel gave this status and value.


def is_feasible(program, point):
    """Curved constraints must hold exactly: where two only touch, a breach gains as much as its root."""
    _, linear, curved = program.evaluate(point)
    return linear <= ROUNDING * max(1, np.abs(point).max()) and curved <= NOISE


def whole(random, *shape):
    return random.integers(-3, 4, shape) * (random.random(shape) < 0.8) * 1.0


def fine(random, *shape):
    """Numbers with few ties, and so few bits that the generator's own sums of products are exact."""
    return np.round(random.normal(size=shape) * 2**16) / 2**16


def through(anchor, slope, slack=0.0):
    return Function(slope, -float(slope @ anchor) - slack)


def ends(random, anchor, finite):
    n, kind = len(anchor), random.integers(3)
    low, high = anchor - random.integers(0, 4, n), anchor + random.integers(0, 4, n)
    if finite:
        return low, high
    if kind == 0 and anchor.min() >= 0:
        return np.zeros(n), np.full(n, np.inf)
    share = 0.6 if kind else 0.0
    return np.where(random.random(n) < share, low, -np.inf), np.where(random.random(n) < share, high, np.inf)


def linear(random, numbers=whole, anchored=True, tight=0.3, most=5):
    """Unless it is anchored, nothing makes it feasible. Nothing ever makes it bounded, bar the luck of the draw."""
    n = int(random.integers(1, most + 1))
    anchor = np.abs(numbers(random, n)) if random.random() < 0.6 else numbers(random, n)

    def row(slack):
        slope = numbers(random, n)
        return through(anchor, slope, slack) if anchored else Function(slope, float(numbers(random)))

    rows = [row(0 if random.random() < tight else random.integers(1, 4)) for _ in range(random.integers(1, n + 4))]
    equalities = [row(0) for _ in range(random.integers(0, min(n, 3)))]
    cost = numbers(random, n)
    if random.random() < 0.5:  # A cost from the cone of the rows' normals is bounded, and often ties along a face.
        cost = -random.integers(0, 3, len(rows)) @ np.array([one.slope for one in rows])
    if random.random() < tight:
        rows.append(Function(-rows[0].slope, -rows[0].constant) if random.random() < 0.5 else rows[0])
        equalities += [Function(2 * one.slope, 2 * one.constant) for one in equalities[:1]]
    objective = Function(cost, float(numbers(random)) if random.random() < 0.3 else 0.0)
    program = Program(objective, *ends(random, anchor, random.random() < 0.15), anchor, rows, equalities)
    status, vertex = solve_exactly(program)
    value = program.evaluate(vertex)[0] if status == "optimal" else None
    said, said_value, _ = ask(program, "HIGHS")
    agrees = said == status and (value is None or math.isclose(said_value, value, rel_tol=1e-7, abs_tol=1e-7))
    return Reference(program, status, value, vertex, status == "optimal", agrees)


def term(random, numbers, anchor, table):
    name = str(random.choice(list(table)))
    atom = table[name]
    length = atom.length or int(random.integers(1, 4))
    matrix = numbers(random, length, len(anchor))
    if random.random() < 0.3:  # The variables themselves.
        matrix = np.eye(len(anchor))[random.integers(len(anchor), size=length)]
    at_anchor = atom.inside or (random.integers(1, 4, length) if atom.nonneg else whole(random, length))
    return Term(name, matrix, at_anchor - matrix @ anchor, float(random.choice([0.5, 1, 1, 2, 3])))


def bounded(random, table, cones=0, terms=(1, 4)):
    """Return a program that is feasible at its anchor, and whose optimum is attained."""
    n, numbers = int(random.integers(1, 6)), whole if random.random() < 0.6 else fine
    anchor, draw = numbers(random, n), partial(term, random, numbers)
    slope = numbers(random, n) if random.random() < 0.6 else np.zeros(n)
    objective = Function(slope, float(numbers(random)), [draw(anchor, table) for _ in range(random.integers(*terms))])
    held_by = random.choice(["box", "ball", "cost"])
    program = Program(objective, *ends(random, anchor, held_by == "box"), anchor)
    if held_by == "ball":
        ball = Term(str(random.choice(["norm2", "norm1", "norm_inf", "sum_squares"])), np.eye(n), -anchor)
        program.inequalities.append(Function(np.zeros(n), -float(random.integers(1, 5)), [ball]))
    if held_by == "cost":  # No convex function falls faster than a line, so a square outgrows them all.
        objective.terms.append(Term("sum_squares", np.eye(n), numbers(random, n)))
    for _ in range(random.integers(0, 3)):
        row = Function(numbers(random, n) if random.random() < 0.5 else np.zeros(n), 0.0, [draw(anchor, table)])
        level = Program(row, program.low, program.high, anchor).evaluate(anchor)[0]
        row.constant = -float(math.ceil(level) + random.integers(0, 3))
        program.inequalities.append(row)
    program.inequalities += [through(anchor, numbers(random, n), random.integers(3)) for _ in range(random.integers(3))]
    program.equalities += [through(anchor, numbers(random, n)) for _ in range(random.integers(0, min(n, 3)))]
    program.cones += [draw(anchor, atoms.CONES) for _ in range(cones)]
    return program


def convex(random, table, **options):
    program = bounded(random, table, **options)
    said, value, point = ask(program, "CLARABEL")
    if said != "optimal":
        return Reference(program, "optimal", witness=program.anchor, solver_agrees=False)
    witness = min(feasible_near(program, point), key=lambda x: program.evaluate(x)[0])
    loss = program.evaluate(witness)[0] - value
    return Reference(program, "optimal", value, witness, abs(loss) <= AGREEMENT * max(1, abs(value)))


def infeasible(random):
    """The objective is held clearly below its least value."""
    while not (known := convex(random, atoms.ATOMS, cones=random.integers(2))).is_optimum:
        pass
    program, old = known.program, known.program.objective
    level = math.floor(known.value - 0.1 * max(1, abs(known.value)))
    program.inequalities.append(Function(old.slope, old.constant - level, old.terms))
    program.objective = Function(whole(random, len(old.slope)))
    return Reference(program, "infeasible", solver_agrees=ask(program, "CLARABEL")[0] == "infeasible")


def unbounded(random):
    """One more variable lowers the objective without limit, and only eases the constraints."""
    program = bounded(random, atoms.ATOMS)
    for function in (program.objective, *program.inequalities, *program.equalities):
        function.slope = np.append(function.slope, 0.0)
        for one in function.terms:
            one.matrix = np.pad(one.matrix, ((0, 0), (0, 1)))
    for row in program.inequalities:
        row.slope[-1] = -random.integers(2)
    program.low, program.high = np.append(program.low, 0.0), np.append(program.high, np.inf)
    program.anchor = np.append(program.anchor, 1.0)
    if (gain := str(random.choice(["line", "line", "sqrt", "log"]))) == "line":
        program.objective.slope[-1] = -1
    else:
        program.objective.terms.append(Term(gain, np.eye(len(program.low))[-1:], np.ones(1)))
    agrees = ask(program, "CLARABEL")[0] == "unbounded"
    return Reference(program, "unbounded", witness=program.anchor, solver_agrees=agrees)


def ask(program, solver):
    """Return a solver's status, value and point, at natural scales."""
    written = Written(program, seed=0)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            written.problem.solve(solver, **(TIGHT if solver == "CLARABEL" else {}))
        except (cp.SolverError, ValueError):  # CVXPY cannot convert every model that follows its rules.
            return "failed", None, None
    status = written.problem.status.removesuffix("_inaccurate")
    if status != "optimal":
        return status, None, None
    point = written.point({one.name(): one.value for one in written.problem.variables()})
    return status, written.problem.solution.opt_val / written.factor, point


def feasible_near(program, point):
    """Return the anchor, and what is feasible of: the point at simple fractions, and drawn towards the anchor."""
    simple = np.array([float(Fraction(one).limit_denominator(200)) for one in point])
    starts = [simple, np.where(abs(simple - point) < 1e-7, simple, point), point]
    found = [program.anchor]
    for start in starts:
        start = np.clip(start, program.low, program.high)
        if program.equalities and not is_feasible(program, start):
            matrix = np.array([row.slope for row in program.equalities])
            start = start - np.linalg.lstsq(matrix, matrix @ (start - program.anchor))[0]
        steps = (start + share * (program.anchor - start) for share in (0, 1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-6))
        found.append(next((step for step in steps if is_feasible(program, step)), program.anchor))
    return found


FAMILIES = {
    "lp-whole": linear,
    "lp-any-status": partial(linear, anchored=False),
    "lp-degenerate": partial(linear, tight=0.8),
    "lp-fine": partial(linear, numbers=fine, most=8),
    "piecewise": partial(convex, table=atoms.PIECEWISE),
    "quadratic": partial(convex, table=atoms.QUADRATIC),
    "powers": partial(convex, table=atoms.POWERS),
    "exponential": partial(convex, table=atoms.EXPONENTIAL),
    "matrix": partial(convex, table=atoms.MATRIX),
    "cones": partial(convex, table=atoms.QUADRATIC, cones=2, terms=(0, 2)),
    "mixed": partial(convex, table=atoms.ATOMS, cones=1),
    "long-sums": partial(convex, table=atoms.PIECEWISE | atoms.QUADRATIC | atoms.EXPONENTIAL, terms=(10, 40)),
    "infeasible": infeasible,
    "unbounded": unbounded,
}


def draw(family, seed):
    """Return a reference and its model. An odd seed gives the even seed below it, at radio scales."""
    known = FAMILIES[family](np.random.default_rng([seed // 2, *family.encode()]))
    return known, Written(known.program, seed // 2, radio=seed % 2 == 1)
