"""Models with whole-number variables. The reference is enumeration, or dynamic programming."""

import itertools

import cvxpy as cp
import numpy as np

from tests.problems.cases import NOISE, Case
from tests.problems.gridded import wide


def subsets(n):
    return np.array(list(itertools.product((0.0, 1.0), repeat=n)))


def ranked(case, points):
    """Give a case the best of these feasible points as its optimum, and the others as slips."""
    case.best, *case.others = sorted(points, key=lambda point: case.sign * case.formulas(point, np)[0])
    return case


def knapsack(random, radio, n):
    """The slips take items in the order of worth over weight, or leave one of those out."""
    weight, mega = random.integers(1, 100, n), 1e6 if radio else 1.0
    worth = random.integers(1, 100, n) if random.random() < 0.5 else np.maximum(weight + random.integers(-10, 11, n), 1)
    room, take = int(weight.sum() * random.uniform(0.2, 0.6)), cp.Variable(n, boolean=True, name="take")
    problem = cp.Problem(cp.Maximize((mega * worth) @ take), [(weight / mega) @ take <= (room + 0.5) / mega])
    best = np.zeros((room + 1, n))  # For each room, the best choice of the items so far.
    for item in np.flatnonzero(weight <= room):
        with_item = best[: room + 1 - weight[item]] + np.eye(n)[item]
        is_better = with_item @ worth > best[weight[item] :] @ worth
        best[weight[item] :][is_better] = with_item[is_better]
    order, greedy = np.argsort(-worth / weight), np.zeros(n)
    greedy[order] = np.cumsum(weight[order]) <= room
    slips = [greedy, greedy - np.eye(n)[order[0]]]
    return Case(problem, [take], lambda x, _: (worth @ x, [weight @ x - room], []), best[-1], slips, 0, 1, factor=mega)


def switched_channels(random, radio, n):
    """Water-filling in which each channel that is switched on costs some rate."""
    gain, price, noise = wide(random, 1, 300, n), wide(random, 0.1, 2, n), NOISE if radio else 1.0
    on, p = cp.Variable(n, boolean=True, name="on"), cp.Variable(n, nonneg=True, name="p")
    rate = cp.sum(cp.log(1 + cp.multiply(gain * noise, p) / noise))
    problem = cp.Problem(cp.Maximize(rate - price @ on), [p <= on, cp.sum(p) <= 1])

    def formulas(x, library):
        on, p = x[:n], x[n:]
        return sum(library.log(1 + gain[k] * p[k]) for k in range(n)) - price @ on, [*(p - on), sum(p) - 1], []

    def filled(on):
        floors = np.sort(1 / gain[on == 1])
        level = np.min((1 + np.cumsum(floors)) / np.arange(1, len(floors) + 1)) if on.any() else 0
        return np.append(on, on * np.maximum(level - 1 / gain, 0))

    return ranked(Case(problem, [on, p], formulas, None, [], 0, 1), map(filled, subsets(n)))


def fixed_charge(random, radio, n):
    """Servers share a load. Each has a capacity, a cost for each cycle, and a cost of being on."""
    capacity, running, standing = random.integers(1, 10, (3, n)).astype(float)
    load, giga = np.floor(capacity.sum() * random.uniform(0.3, 0.7)) + 0.5, 1e9 if radio else 1.0
    on, f = cp.Variable(n, boolean=True, name="on"), cp.Variable(n, nonneg=True, name="f")
    constraints = [f <= cp.multiply(giga * capacity, on), cp.sum(f) == giga * load]
    problem = cp.Problem(cp.Minimize(3 * standing @ on + (running / giga) @ f), constraints)

    def formulas(x, _):
        on, f = x[:n], x[n:]
        return 3 * standing @ on + running @ f, list(f - capacity * on), [sum(f) - load]

    def cheapest_first(on):
        order, f = np.argsort(running), np.zeros(n)
        f[order] = np.diff(np.minimum(np.cumsum((capacity * on)[order]), load), prepend=0)
        return np.append(on, f)

    case = Case(problem, [on, f], formulas, None, [], 0, np.repeat([1, np.inf], n), unit=np.repeat([1, giga], n))
    return ranked(case, [cheapest_first(on) for on in subsets(n) if capacity @ on >= load])


def assignment(random, radio, n):
    """Each user gets one channel, and each channel one user. Half of the draws have many ties."""
    rate = random.integers(0, 5, (n, n)) * 1.0 if random.random() < 0.5 else wide(random, 0.1, 10, (n, n))
    x, mega = cp.Variable((n, n), boolean=True, name="x"), 1e6 if radio else 1.0
    constraints = [cp.sum(x, axis=0) == 1, cp.sum(x, axis=1) == 1]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(mega * rate, x))), constraints)

    def formulas(x, _):
        return rate.ravel() @ x, [], [sum(line) - 1 for line in (*x.reshape(n, n), *x.reshape(n, n).T)]

    orders = [np.eye(n)[list(order)].ravel() for order in itertools.permutations(range(n))]
    return ranked(Case(problem, [x], formulas, None, [], 0, 1, factor=mega), orders)


def antennas_and_users(random, radio, n):
    """The best efficiency with zero forcing, over whole numbers of up to n antennas and of users."""
    snr, fixed, each, user = wide(random, [0.1, 5, 0.2, 0.5], [10, 30, 1, 3])
    x, mega = cp.Variable(2, integer=True, name="x"), 1e6 if radio else 1.0

    def formulas(x, library):
        antennas, users = x[0], x[1]
        rate = users * library.log(1 + snr * (antennas - users))
        return rate / (fixed + each * antennas + user * users), [users - antennas], []

    problem = cp.Problem(cp.Maximize(mega * formulas(x, cp)[0]), [x >= 1, x <= n, x[1] <= x[0]])
    pairs = [np.array([m, k], float) for m in range(1, n + 1) for k in range(1, m + 1)]
    return ranked(Case(problem, [x], formulas, None, [], 1, n, factor=mega), pairs)


SIZES = {
    knapsack: (10, 50),
    switched_channels: (4, 10),
    fixed_charge: (10,),
    assignment: (3, 6),
    antennas_and_users: (40,),
}
