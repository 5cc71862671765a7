"""Non-convex models of up to five variables, as papers print them. The reference is a dense grid, polished."""

import itertools
import warnings
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from tests.problems.cases import NOISE, Case

GRID_POINTS = 250_000
POLISHED = 12  # So many of the grid's best local minima are polished.
FEASIBLE = 1e-11
CVXPY = SimpleNamespace(log=cp.log, fabs=cp.abs)


def wide(random, low, high, shape=None):
    return np.exp(random.uniform(np.log(low), np.log(high), shape))


def grid(low, high):
    """Even steps; and for a variable that is never negative, half as many by decades, since powers can be tiny."""
    count = round(GRID_POINTS ** (1 / len(low)))

    def axis(low, high):
        if low < 0:
            return np.linspace(low, high, count | 1)
        by_decades = np.geomspace(1e-4, 0.1, count // 3)
        return low + (high - low) * np.union1d(np.linspace(0, 1, count - len(by_decades)), by_decades)

    return np.array(np.meshgrid(*map(axis, low, high), indexing="ij"))


def polish(cost, breaches, start, low, high):
    constraints = [{"type": "ineq", "fun": lambda x: -np.array(breaches(x))}] if breaches(start) else []
    bounds, options = np.column_stack([low, high]), {"ftol": 1e-15, "maxiter": 200}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = minimize(cost, start, jac="3-point", bounds=bounds, constraints=constraints, options=options).x
    # A minimum at a kink or on a bound is only neared, so try each entry that is close to one exactly there.
    snapped = x
    for mark in (np.zeros(len(x)), low, high):
        snapped = np.where(np.abs(x - mark) < 1e-5, mark, snapped)
    points = [np.clip(one, low, high) for one in (snapped, x, start)]
    return min((one for one in points if max([0, *breaches(one)]) <= FEASIBLE), key=cost)


def by_grid(sense, formulas, low, high, radio, stated=True, unit=1.0, starts=()):
    """`formulas(x, library, radio)` gives the objective and what must be at most 0.

    Unless `stated`, the model has no bounds, and low and high only enclose its optimum.
    """
    low, high, sign = np.array(low, float), np.array(high, float), 1 if sense is cp.Minimize else -1

    def natural(x, library):
        return *formulas(x, library, False), []

    def cost(x):
        return sign * natural(x, np)[0]

    def breaches(x):
        return natural(x, np)[1]

    points = grid(low, high)
    with np.errstate(all="ignore"):
        costs = np.where(np.all([one <= 0 for one in breaches(points)], axis=0), cost(points), np.inf)
    is_minimum = (costs == minimum_filter(costs, 3, mode="nearest")) & np.isfinite(costs)
    starts = [*points[:, is_minimum].T[np.argsort(costs[is_minimum])[:POLISHED]], *starts]
    optima = sorted((polish(cost, breaches, start, low, high) for start in starts), key=cost)
    if cost(optima[-1]) - cost(optima[0]) < 0.01 * max(1, abs(cost(optima[0]))):  # No other optimum is a clear slip.
        optima += list(points[:, np.isfinite(costs)].T[:: max(1, np.isfinite(costs).sum() // 20)])
    x, unit = cp.Variable(len(low), name="x"), np.array(unit) if radio else 1.0
    objective, at_most_zero = formulas(x, CVXPY, radio)
    bounds = [x >= low * unit, x <= high * unit] if stated else []
    problem = cp.Problem(sense(objective), [*(one <= 0 for one in at_most_zero), *bounds])
    ends = (low, high) if stated else (-np.inf, np.inf)
    return Case(problem, [x], natural, optima[0], optima[1:], *ends, unit=unit)


def links(random, radio, n):
    """The weighted sum rate of links that interfere."""
    gain, weight = wide(random, 0.1, 100, (n, n)), random.choice([1.0, 1, 2], n)
    np.fill_diagonal(gain, wide(random, 10, 1000, n))

    def formulas(p, library, radio):
        noise = NOISE if radio else 1.0
        g = gain * noise
        heard = [noise + sum(g[k, j] * p[j] for j in range(n) if j != k) for k in range(n)]
        return sum(weight[k] * library.log(1 + g[k, k] * p[k] / heard[k]) for k in range(n)), []

    return by_grid(cp.Maximize, formulas, np.zeros(n), wide(random, 0.2, 2, n), radio)


def noma(random, radio, n):
    """The weighted sum rate with a floor for each user. User 0 is the strongest, and cancels all the others."""
    gain, weight = np.sort(wide(random, 3, 1000, n))[::-1], random.choice([1.0, 1, 1.5], n)

    def rates(p, library, noise):
        g = gain * noise
        return [library.log(1 + g[k] * p[k] / (noise + g[k] * sum(p[j] for j in range(k)))) for k in range(n)]

    start = 0.99 * np.sort(random.dirichlet(np.ones(n)))
    floor = np.array(rates(start, np, 1.0)) * random.uniform(0.2, 0.9, n)

    def formulas(p, library, radio):
        rate = rates(p, library, NOISE if radio else 1.0)
        short = [floor[k] - rate[k] for k in range(n)]
        return sum(weight[k] * rate[k] for k in range(n)), [*short, sum(p[k] for k in range(n)) - 1]

    return by_grid(cp.Maximize, formulas, np.zeros(n), np.ones(n), radio, starts=[start])


def offloading(random, radio, n):
    """The least energy over the share that is sent, its power and, if n is 3, the local processor's speed."""
    gain, bits, cycles, deadline = wide(random, [3, 0.5, 0.5, 0.5], [300, 3, 1, 1.5])

    def formulas(x, library, radio):
        noise, mega, giga = (NOISE, 1e6, 1e9) if radio else (1.0, 1.0, 1.0)
        share, power = x[0], x[1]
        sending = share * bits * mega / (mega * library.log(1 + gain * noise * power / noise) / np.log(2))
        kept = (1 - share) * cycles * giga
        speed = x[2] if n == 3 else kept / deadline
        late = [kept / speed - deadline] if n == 3 else []
        return kept * speed**2 / giga**3 + (power + 0.1) * sending, [sending - deadline, *late]

    return by_grid(cp.Minimize, formulas, [0, 0.01, 0.05][:n], [1, 1, 2.5][:n], radio, unit=[1, 1, 1e9][:n])


def log_penalty(random, radio, n):
    """Least squares with a logarithmic penalty, and no stated bounds."""
    matrix = np.eye(n) + np.triu(random.uniform(-0.3, 0.3, (n, n)), 1)
    target, weight, delta = random.uniform(-4, 4, n), wide(random, 0.2, 3), wide(random, 0.02, 1)

    def formulas(x, library, radio):
        volt = 1e-6 if radio else 1.0
        errors = [sum(matrix[k, j] * x[j] for j in range(n)) / volt - target[k] for k in range(n)]
        penalty = sum(library.log(delta + library.fabs(x[k]) / volt) for k in range(n))
        return sum(error**2 for error in errors) / 2 + weight * penalty, []

    return by_grid(cp.Minimize, formulas, [-8] * n, [8] * n, radio, stated=False, unit=1e-6)


def polynomial(random, radio, n):
    """A tilted double well in each variable, coupled, with no stated bounds."""
    well, tilt, coupling = random.integers(1, 6, n), random.integers(-3, 4, n), random.integers(-2, 3, (n, n))

    def formulas(x, library, radio):
        y = [x[k] / (1e3 if radio else 1.0) for k in range(n)]
        pairs = sum(float(coupling[j, k]) * y[j] * y[k] for j, k in itertools.combinations(range(n), 2))
        return sum(y[k] ** 4 - float(well[k]) * y[k] ** 2 + float(tilt[k]) * y[k] for k in range(n)) + pairs - 1, []

    return by_grid(cp.Minimize, formulas, [-3] * n, [3] * n, radio, stated=False, unit=1e3)


def bilinear(random, radio, n):
    """An indefinite form in a box, under a limit on one product."""
    form, slope, limit = random.normal(size=(n, n)), random.normal(size=n), random.uniform(0.2, 2)

    def formulas(x, library, radio):
        y = [x[k] / (1e6 if radio else 1.0) for k in range(n)]
        pairs = sum(form[j, k] * y[j] * y[k] for j, k in itertools.combinations(range(n), 2))
        return pairs + sum(slope[k] * y[k] for k in range(n)), [y[0] * y[-1] - limit]

    return by_grid(cp.Maximize, formulas, [-1] * n, [2] * n, radio, unit=1e6)


def ratios(random, radio, n):
    """The sum of the links' energy efficiencies, with interference from the next link and one budget."""
    gain, cross, circuit = wide(random, 10, 1000, n), wide(random, 1, 100, n), wide(random, 0.1, 1, n)

    def formulas(p, library, radio):
        noise = NOISE if radio else 1.0
        sinr = [gain[k] * noise * p[k] / (noise + cross[k] * noise * p[(k + 1) % n]) for k in range(n)]
        total = sum(library.log(1 + sinr[k]) / (p[k] + circuit[k]) for k in range(n))
        return total, [sum(p[k] for k in range(n)) - 1]

    return by_grid(cp.Maximize, formulas, np.zeros(n), np.ones(n), radio)


SIZES = {
    links: (2, 3, 4, 5),
    noma: (2, 3, 4),
    offloading: (2, 3),
    log_penalty: (1, 2, 3),
    polynomial: (1, 2, 3),
    bilinear: (2, 3, 5),
    ratios: (1, 2, 3),
}
