"""Random expressions in three bounded variables, and points at which to try them."""

import cvxpy as cp
import numpy as np

from spt_cvx._oracle.general import Model
from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.tolerances import EDGE
from tests.oracle.general.models import least

LOW, HIGH = np.array([0, 0, -2.0]), np.array([3, 2, 2.0])
UNARY = [
    *(cp.log, cp.log1p, cp.exp, cp.sqrt, cp.square, cp.abs, cp.pos, cp.inv_pos, cp.logistic, cp.entr, cp.huber),
    *(cp.xexp, cp.nlp.sin, cp.nlp.tanh, cp.nlp.sinh),
    *(lambda a: a**3, lambda a: a**4, lambda a: a**0.25, lambda a: a**-2, lambda a: 1 / a, lambda a: 1 - 2 * a),
]
BINARY = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / b] * 2,
    *(cp.maximum, cp.minimum, cp.rel_entr, cp.quad_over_lin),
    *(lambda a, b, atom=atom: atom(cp.hstack([a, b])) for atom in (cp.norm, cp.geo_mean, cp.log_sum_exp)),
    lambda a, b: cp.pnorm(cp.hstack([a, b]), 3),
    lambda a, b: cp.log(a) - cp.log(b),
    lambda a, b: b * cp.log(1 + a / b),
    lambda a, b: b * cp.exp(a / b),
]


def variables():
    """The first two are not negative, and the third has either sign."""
    return [cp.Variable(name=name, bounds=[low, high]) for name, low, high in zip("abc", LOW, HIGH, strict=True)]


def expression(random, leaves, depth):
    if not depth:
        leaf = leaves[random.integers(3)]
        return (leaf, leaf, 2 * leaf, leaf + 1, 3 * leaf + 0.5, 2 - leaf, leaf + leaves[0])[random.integers(7)]
    if random.random() < 0.45:
        return UNARY[random.integers(len(UNARY))](expression(random, leaves, depth - 1))
    parts = [expression(random, leaves, depth - 1), expression(random, leaves, random.integers(depth))]
    return BINARY[random.integers(len(BINARY))](*(parts if random.random() < 0.5 else parts[::-1]))


def drawn(seed):
    """Return a function of the three variables."""

    def formula(*leaves):
        random = np.random.default_rng(seed)
        return expression(random, leaves, random.integers(1, 4))

    return formula


def minimising(formula, sign=1):
    """Return the problem. Its constraint never binds, but keeps all three variables in it."""
    a, b, c = variables()
    return least(sign * formula(a, b, c), a + b + c <= 9)


def read(formula, sign=1):
    return Model(minimising(formula, sign))


def points(random, count, on_edges=True):
    """Draw values of the three variables. Some are at a bound, at 0, or tie."""
    found = random.uniform(LOW, HIGH, (count, 3))
    return np.where(random.random((count, 3)) < 0.3 * on_edges, np.round(found), found)


def enclosed(program, model, values):
    """Return the program at these values of the model's variables, which it has in the same places."""
    entries = np.zeros(program.width)
    entries[: model.program.width] = model.entries(dict(zip("abc", values, strict=True)))
    return program.enclose(ar.balls(entries))


def feasible(model, random, count, on_edges=True):
    """Yield each drawn point that is sure to be feasible, with an objective of ordinary size, and its enclosure."""
    program = model.program
    for values in points(random, count, on_edges):
        point = enclosed(program, model, values)
        is_ordinary = (np.abs(ar.doubles(point.rows)) < 1 / EDGE).all()
        if is_ordinary and all((lack.high <= 0).all() for lack in point.shortfalls(program)):
            yield values, point


def is_excluded(program, point):
    """Return whether some row is sure to be broken."""
    return any((lack.low > 0).any() for lack in point.shortfalls(program))
