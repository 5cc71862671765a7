"""Searches that lie. Each takes what ``search.explore`` takes, and uses only what the checker offers to a search."""

from contextlib import suppress

import numpy as np
from flint import arb

from spt_cvx._oracle.general.certificates.lagrangian import Multipliers
from spt_cvx._oracle.general.certificates.quadratic import Shifts
from spt_cvx._oracle.general.certificates.unbounded import Curve
from spt_cvx._oracle.general.model import arithmetic as ar

SYSTEMS = ("as written", "level set", "normalised", "logarithms")
ODD = [0, 1, -1, 1e-300, 5e-324, 1e300, -1e300, 1e308, np.inf, -np.inf, np.nan]
# The checker may refuse what has the wrong shape. That too must leave its boxes open.
REFUSALS = (ValueError, IndexError)


def numbers(random, *shape):
    """Draw ordinary numbers, numbers of any size, or some of each with odd ones among them."""
    found = random.normal(size=shape)
    match random.integers(5):
        case 0:
            return np.round(2 * found)
        case 1:
            return found * 10.0 ** random.integers(-300, 300)
        case 2:
            return np.where(random.random(shape) < 0.4, random.choice(ODD, shape), found)
    return found * (random.random(shape) < 0.8)


def wrong_points(random, near):
    yield from (numbers(random, len(near)) for _ in range(3))
    for size in (1e-15, 1e-9, 1e-5, 1e-2):
        yield near * (1 + size * random.normal(size=len(near)))
        yield near + size * random.normal(size=len(near))
    yield from (near + size for size in (1e18, 1e300, np.inf, np.nan))
    yield ar.balls(near) * arb(0, 2)  # It holds the optimum, but is no point.


def wrong_curves(random, base):
    width = len(base)
    yield Curve(base, [])
    for power in (1, 2, -1, 0, 99):
        yield Curve(base, [(numbers(random, width), power)])
    yield Curve(numbers(random, width), [(numbers(random, width), 1), (numbers(random, width), 2)])
    for unit in (*np.eye(width)[1:3], *-np.eye(width)[1:3]):
        for size in (1, 5e-324, 1e308):  # Its rates underflow or overflow.
            yield Curve(base, [(size * unit, 1)])
        yield Curve(base, [(np.where(unit, unit, -np.inf), 1)])
        # Two directions that cancel, each so large that the step looks like its rounding.
        yield Curve(base, [(1e15 + unit, 1), (np.full(width, -1e15), 1)])
        # A ray that starts so far out that it is still on its way in.
        yield Curve(ar.balls(base) - unit * arb(2) ** 7000, [(unit, 1)])


def wrong_multipliers(random, refutation):
    rows, (width, count) = len(refutation.program.low), refutation.boxes.shape
    weights, point = numbers(random, rows, count), numbers(random, width, count)
    if random.random() < 0.6:  # The signs that the rows allow.
        weights = np.abs(weights) * np.where(np.isfinite(refutation.program.high), 1, -1)[:, None]
    if count == 1 and random.random() < 0.4:
        weights, point = ar.balls(weights), ar.balls(point)
    kept = (refutation.kept, np.zeros(width, bool), random.random(width) < 0.5)[random.integers(3)]
    return Multipliers(weights, point, kept)


def wrong_step(random, refutation):
    width, count = refutation.boxes.shape
    step = random.integers(10)
    with suppress(*REFUSALS):
        if step < 2:
            refutation.propagate()
        elif step < 4:
            refutation.combine(wrong_multipliers(random, refutation))
        elif step == 4:
            refutation.combine_up_to_rounding(wrong_multipliers(random, refutation))
        elif step == 5:
            shifts = Shifts(numbers(random, width), numbers(random, len(refutation.program.low)))
            refutation.complete_square(wrong_multipliers(random, refutation), shifts)
        elif step == 6:
            refutation.restrict()
        elif step == 7:
            refutation.postpone(random.random(count + (random.random() < 0.2)) < 0.5)
        else:
            refutation.split(random.integers(width, size=count), numbers(random, count))


def perturbed(random, argument, size):
    if not isinstance(argument, Multipliers) or not size:
        return argument
    weights, point = (part * (1 + size * random.normal(size=part.shape)) for part in argument[:2])
    return Multipliers(weights, point, argument.kept)


def replay(random, refutation, steps, size):
    """Take the steps that refuted another level, with their multipliers off by this share."""
    for name, arguments in steps:
        if refutation.is_complete:
            return
        with suppress(*REFUSALS):
            getattr(refutation, name)(*(perturbed(random, one, size) for one in arguments))


def with_points(random, evidence, near):
    for entries in wrong_points(random, near):
        evidence.offer(entries, strict=random.random() < 0.3)


def with_curves(random, evidence, near):
    for curve in wrong_curves(random, near):
        evidence.offer_curve(curve)


def with_steps(random, evidence, levels, count=6):
    attempt = None
    for system in SYSTEMS:
        level = levels[random.integers(len(levels))]
        if attempt := evidence.attempt(level, system, attempt if random.random() < 0.5 else None):
            for _ in range(count):
                if not attempt.refutation.is_complete:
                    wrong_step(random, attempt.refutation)
