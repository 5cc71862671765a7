"""Problems as wireless papers print them, in SI units, and awkward ones. Each function draws one from a generator."""

import cvxpy as cp
import numpy as np

N0 = 10 ** (-174 / 10) * 1e-3  # W/Hz
LN2 = np.log(2)
MODELS = {}


def model(function):
    MODELS[function.__name__] = function
    return function


def wide(random, low, high, shape=None):
    """Draw by decades. One vector in five has a tie."""
    values = np.exp(random.uniform(np.log(low), np.log(high), shape))
    if np.ndim(values) == 1 and random.random() < 0.2:
        values[-1] = values[0]
    return values


def fading(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) * np.sqrt(wide(random, 1e-13, 1e-8) / 2)


def users(random, least=1, most=5):
    return int(random.integers(least, most + 1))


def nonneg(name, shape=()):
    return cp.Variable(shape, nonneg=True, name=name)


def free(name, shape=(), **attributes):
    return cp.Variable(shape, name=name, **attributes)


def most(objective, *constraints):
    return cp.Problem(cp.Maximize(objective), list(constraints))


def least(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints))


def channels(seed):
    """A user's channel h, a victim's g, and the zero-forcing beam of power 1."""
    random = np.random.default_rng(seed)
    h, g = ((random.normal(size=3) + 1j * random.normal(size=3)) * size for size in (1e-5, 1e-6))
    beam = h - g * np.vdot(g, h) / np.vdot(g, g)
    return h, g, beam / np.linalg.norm(beam)


def nulling(h, null):
    q = cp.Variable((3, 3), hermitian=True, name="Q")
    return most(cp.real(h.conj() @ q @ h), null(q), cp.real(cp.trace(q)) <= 1, q >> 0)


def interference(random, n):
    return wide(random, 1e-11, 1e-8, n), wide(random, 1e-15, 1e-11, (n, n)) * (1 - np.eye(n))


def rate(band, received):
    """b log2(1 + received/(N0 b)), as printed."""
    return cp.multiply(band, cp.log(1 + received / (N0 * band))) / LN2


@model
def capped_water_filling(random):
    n, band = users(random, 1, 8), wide(random, 15e3, 1e7)
    p, g = nonneg("p", n), wide(random, 1e-16, 1e-8, n) * (random.random(n) > 0.1)
    total = wide(random, 0.1, 10, n) @ cp.log(1 + cp.multiply(g, p) / (N0 * band)) * band / LN2
    return cp.Problem(cp.Maximize(total), [cp.sum(p) <= wide(random, 1e-3, 40), p <= wide(random, 1e-3, 10, n)])


@model
def cognitive_radio(random):
    n = users(random)
    p, g, leak = cp.Variable(n, name="p"), wide(random, 1e-13, 1e-8, n), wide(random, 1e-14, 1e-9, (2, n))
    total = cp.sum(cp.log(1e-13 + cp.multiply(g, p)))
    return cp.Problem(cp.Maximize(total), [p >= 0, cp.sum(p) <= wide(random, 1e-2, 40), leak @ p <= 1e-12])


@model
def inverse_water_filling(random):
    n = users(random)
    p, g = nonneg("p", n), wide(random, 1e-14, 1e-8, n)
    bits = 180e3 * cp.sum(cp.log1p(cp.multiply(g / (N0 * 180e3), p))) / LN2
    return cp.Problem(cp.Minimize(cp.sum(p)), [bits >= wide(random, 1e2, 3e6)])


@model
def power_for_rates(random):
    n = users(random)
    r, g = nonneg("r", n), wide(random, 1e-14, 1e-8, n)
    power = (N0 * 1e6 / g) @ (cp.exp(r * LN2 / 1e6) - 1)
    return cp.Problem(cp.Minimize(power), [cp.sum(r) == wide(random, 1e3, 2e7)])


@model
def fdma_sum_rate(random):
    n = users(random)
    b, p, g = nonneg("b", n), nonneg("p", n), wide(random, 1e-14, 1e-8, n)
    limits = [cp.sum(b) <= wide(random, 1e6, 2e7), cp.sum(p) <= wide(random, 1e-2, 40)]
    return cp.Problem(cp.Maximize(wide(random, 0.5, 2, n) @ rate(b, cp.multiply(g, p))), limits)


@model
def fdma_sum_rate_as_entropy(random):
    n = users(random)
    b, p, g = nonneg("b", n), nonneg("p", n), wide(random, 1e-14, 1e-8, n)
    limits = [cp.sum(b) <= wide(random, 1e6, 2e7), cp.sum(p) <= wide(random, 1e-2, 40)]
    return cp.Problem(cp.Maximize(wide(random, 0.5, 2, n) @ -cp.rel_entr(b, b + cp.multiply(g / N0, p))), limits)


@model
def fdma_least_power(random):
    n = users(random)
    b, p, g = nonneg("b", n), nonneg("p", n), wide(random, 1e-14, 1e-8, n)
    limits = [rate(b, cp.multiply(g, p)) >= wide(random, 1e4, 5e6, n), cp.sum(b) <= wide(random, 2e6, 2e7)]
    return cp.Problem(cp.Minimize(cp.sum(p)), [*limits, p <= 0.2])


@model
def max_min_rate(random):
    n = users(random)
    b, received = nonneg("b", n), wide(random, 1e-15, 1e-9, n)
    return cp.Problem(cp.Maximize(cp.min(rate(b, received))), [cp.sum(b) <= wide(random, 1e6, 2e7)])


@model
def wireless_powered(random):
    n = users(random)
    t0, t, snr = nonneg("t0"), nonneg("t", n), wide(random, 1e-3, 1e4, n)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(t, cp.log(1 + snr * t0 / t)))), [t0 + cp.sum(t) <= 1])


@model
def offloading(random):
    n = users(random, 1, 4)
    t, sent, bits = nonneg("t", n), nonneg("l", n), wide(random, 1e5, 5e5, n)
    radio = (N0 * 1e7 / wide(random, 1e-14, 1e-9, n)) @ cp.multiply(t, cp.exp(sent * LN2 / (1e7 * t)) - 1)
    local = wide(random, 1e-9, 1e-6, n) @ (bits - sent)
    return cp.Problem(cp.Minimize(radio + local), [cp.sum(t) <= wide(random, 0.01, 0.5), sent <= bits])


@model
def partial_offloading(random):
    share, f, t = nonneg("share"), nonneg("f"), nonneg("t")
    cycles, bits, deadline = wide(random, 1e7, 2e9), wide(random, 1e4, 1e6), wide(random, 0.05, 1)
    radio = N0 * 1e6 / wide(random, 1e-13, 1e-9) * t * (cp.exp(share * bits * LN2 / (1e6 * t)) - 1)
    limits = [share <= 1, (1 - share) * cycles <= f * deadline, f <= 1e9, t + share * cycles / 1e10 <= deadline]
    return cp.Problem(cp.Minimize(1e-28 * f**3 * deadline + radio), limits)


@model
def energy_and_delay(random):
    n = users(random)
    f, cycles = cp.Variable(n, bounds=[1e8, 3e9], name="f"), wide(random, 1e7, 1e10, n)
    return cp.Problem(cp.Minimize(1e-28 * cycles @ f**2 + wide(random, 1e-2, 10) * cp.max(cycles / f)))


@model
def queueing_delay(random):
    n = users(random)
    load, service = nonneg("load", n), wide(random, 1e3, 1e6, n)
    limits = [cp.sum(load) == random.uniform(0.05, 0.99) * service.sum(), load <= service]
    return cp.Problem(cp.Minimize(service @ cp.inv_pos(service - load)), limits)


@model
def efficiency(random):
    n = users(random)
    p, g = nonneg("p", n), wide(random, 1e-15, 1e-8, n)
    bits = 1e6 * cp.sum(cp.log(1 + cp.multiply(g, p) / (N0 * 1e6))) / LN2
    limits = [cp.sum(p) <= wide(random, 1e-2, 40), bits >= wide(random, 1e4, 1e7)]
    return cp.Problem(cp.Maximize(bits / (cp.sum(p) / 0.38 + wide(random, 1e-2, 10))), limits)


@model
def energy_per_bit(random):
    p = nonneg("p")
    bits = 1e6 * cp.log(1 + wide(random, 1e-15, 1e-8) * p / (N0 * 1e6)) / LN2
    return cp.Problem(cp.Minimize((p + wide(random, 1e-3, 1)) / bits), [p <= wide(random, 1e-2, 10)])


@model
def proportional_fairness(random):
    n, links = users(random), users(random, 1, 4)
    x, routes = cp.Variable(n, name="x"), np.vstack([random.random((links, n)) < 0.5, np.ones(n)])
    limits = [routes @ x <= wide(random, 1e6, 1e10, links + 1)]
    return cp.Problem(cp.Maximize(wide(random, 0.1, 10, n) @ cp.log(x)), limits)


@model
def sinr_targets(random):
    n = users(random, 2)
    p, (own, cross) = nonneg("p", n), interference(random, n)
    sinr = cp.multiply(own, p) / (cross @ p + N0 * 1e7)
    return cp.Problem(cp.Minimize(cp.sum(p)), [sinr >= wide(random, 0.5, 100, n), p <= 0.2])


@model
def high_snr_sum_rate(random):
    n = users(random, 2, 4)
    p, (own, cross) = cp.Variable(n, pos=True, name="p"), interference(random, n)
    return cp.Problem(cp.Minimize(cp.prod((cross @ p + N0 * 1e6) / cp.multiply(own, p))), [p <= wide(random, 0.1, 40)])


@model
def max_min_sinr(random):
    n = users(random, 2, 4)
    p, t, (own, cross) = cp.Variable(n, pos=True, name="p"), cp.Variable(pos=True, name="t"), interference(random, n)
    limits = [t * (cross @ p + N0 * 1e6) <= cp.multiply(own, p), p <= wide(random, 0.1, 40)]
    return cp.Problem(cp.Maximize(t), limits)


@model
def sinr_floors(random):
    n = users(random, 2, 4)
    p, (own, cross) = cp.Variable(n, pos=True, name="p"), interference(random, n)
    inverse = (cross @ p + N0 * 1e6) / cp.multiply(own, p)
    return cp.Problem(
        cp.Minimize(cp.prod(inverse)), [inverse <= 1 / wide(random, 1, 1e3, n), p <= wide(random, 0.1, 4)]
    )


@model
def monomial_equality(random):
    f, t, p = (cp.Variable(pos=True, name=name) for name in "ftp")
    limits = [f * t == wide(random, 1e7, 1e10), p == 1e-28 * f**3, t <= wide(random, 0.1, 10)]
    return cp.Problem(cp.Minimize(p * t + wide(random, 1e-2, 1) * t), limits)


@model
def downlink_beamforming(random):
    k = users(random, 1, 3)
    h, targets = fading(random, k, users(random, 2, 4)), wide(random, 0.1, 30, k)
    w = cp.Variable((h.shape[1], k), complex=True, name="w")
    limits = [
        cp.norm(cp.hstack([h[i] @ w, np.sqrt([N0 * 1e7])])) <= np.sqrt(1 + 1 / targets[i]) * cp.real(h[i] @ w[:, i])
        for i in range(k)
    ]
    return cp.Problem(cp.Minimize(cp.sum_squares(w)), limits)


@model
def per_antenna_beam(random):
    h = fading(random, users(random, 1, 6))
    w = cp.Variable(len(h), complex=True, name="w")
    return cp.Problem(cp.Maximize(cp.real(h @ w)), [cp.abs(w) <= np.sqrt(wide(random, 0.01, 10))])


@model
def zero_forcing(random):
    k = users(random, 1, 3)
    h = fading(random, k, k + users(random, 0, 2))
    w = cp.Variable(h.shape[::-1], complex=True, name="w")
    return cp.Problem(cp.Minimize(cp.norm(w, "fro")), [h @ w == np.sqrt(N0 * 1e7) * np.eye(k)])


@model
def robust_beam(random):
    n = users(random, 2, 4)
    jammer, a = fading(random, n, 2), np.exp(1j * np.arange(n) * random.uniform(-3, 3))
    w, root = cp.Variable(n, complex=True, name="w"), np.linalg.cholesky(jammer @ jammer.conj().T + 1e-14 * np.eye(n))
    limits = [cp.real(a.conj() @ w) >= 1 + 0.3 * cp.norm(w), cp.imag(a.conj() @ w) == 0]
    return cp.Problem(cp.Minimize(cp.norm(root.conj().T @ w)), limits)


@model
def energy_beamforming(random):
    g = fading(random, users(random, 1, 3), users(random, 1, 3))
    s = cp.Variable((g.shape[1],) * 2, hermitian=True, name="s")
    limits = [s >> 0, cp.real(cp.trace(s)) <= wide(random, 0.1, 40)]
    return cp.Problem(cp.Maximize(cp.real(cp.trace(g @ s @ g.conj().T))), limits)


@model
def multicast(random):
    h = fading(random, users(random, 1, 3), users(random, 2, 3))
    s = cp.Variable((h.shape[1],) * 2, hermitian=True, name="s")
    limits = [cp.real(one @ s @ one.conj()) >= 10 * N0 * 1e7 for one in h]
    return cp.Problem(cp.Minimize(cp.real(cp.trace(s))), [s >> 0, *limits])


@model
def mimo_per_antenna(random):
    h = fading(random, users(random, 1, 3), users(random, 2, 3))
    q = cp.Variable((h.shape[1],) * 2, hermitian=True, name="q")
    bits = cp.log_det(N0 * 1e7 * np.eye(len(h)) + h @ q @ h.conj().T)
    return cp.Problem(cp.Maximize(bits), [q >> 0, cp.real(cp.diag(q)) <= wide(random, 1e-3, 10)])


@model
def pilot_design(random):
    n = users(random, 1, 3)
    a, x = random.normal(size=(n, n)), cp.Variable((n, n), PSD=True, name="x")
    prior = np.linalg.inv((a @ a.T + 0.01 * np.eye(n)) * wide(random, 1e-13, 1e-9))
    return cp.Problem(cp.Minimize(cp.tr_inv(prior + x / (N0 * 1e6))), [cp.trace(x) <= wide(random, 1e-4, 1)])


@model
def sparse_channel(random):
    pilots = random.normal(size=(users(random, 2, 5), users(random, 1, 6)))
    received, h = fading(random, len(pilots)), cp.Variable(pilots.shape[1], complex=True, name="h")
    weight = wide(random, 0.02, 3) * np.abs(pilots.T @ received).max()
    return cp.Problem(cp.Minimize(cp.sum_squares(pilots @ h - received) / 2 + weight * cp.norm1(h)))


@model
def basis_pursuit(random):
    a = random.normal(size=(4, 7))
    x, truth = cp.Variable(7, name="x"), random.normal(size=7) * (random.random(7) < 0.3) * wide(random, 1e-9, 1e3)
    return cp.Problem(cp.Minimize(cp.norm1(x)), [a @ x == a @ truth])


@model
def exact_fit(random):
    a = random.normal(size=(users(random, 1, 4), 3)) * wide(random, 1e-8, 1e8)
    x, loss = cp.Variable(3, name="x"), (cp.norm, cp.norm1, cp.norm_inf, cp.sum_squares)[random.integers(4)]
    return cp.Problem(cp.Minimize(loss(a @ x - a @ random.normal(size=3))))


@model
def drone_placement(random):
    places = random.uniform(0, 2000, (users(random), 2)) + 4e6 * (random.random() < 0.3)
    q = cp.Variable(2, name="q")
    distances = cp.hstack([cp.norm(q - place) for place in places])
    return cp.Problem(cp.Minimize(cp.max(distances) if random.random() < 0.5 else cp.sum(distances)))


@model
def caching(random):
    n = users(random, 1, 8)
    q, popularity = cp.Variable(n, name="q"), np.arange(1, n + 1) ** -random.uniform(0, 2)
    miss = popularity @ cp.exp(-wide(random, 0.1, 30) * q)
    return cp.Problem(cp.Maximize(1 - miss / popularity.sum()), [q >= 0, q <= 1, cp.sum(q) == random.integers(n + 1)])


@model
def energy_harvesting(random):
    n = users(random, 1, 6)
    p, arrivals = nonneg("p", n), wide(random, 1e-6, 1e-3, n) * (random.random(n) > 0.3)
    bits = cp.sum(cp.log1p(cp.multiply(wide(random, 1e2, 1e7, n), p)))
    return cp.Problem(cp.Maximize(bits), [cp.cumsum(p * 0.01) <= np.cumsum(arrivals)])


@model
def reverse_water_filling(random):
    n = users(random)
    d, variance = cp.Variable(n, name="d"), wide(random, 1e-12, 1e-6, n)
    limits = [d <= variance, cp.sum(d) <= wide(random, 1e-3, 2) * variance.sum()]
    return cp.Problem(cp.Minimize(cp.sum(np.log(variance) - cp.log(d)) / 2), limits)


@model
def transport(random):
    supply, demand = wide(random, 1e6, 1e9, users(random, 1, 3)), wide(random, 1, 10, users(random, 1, 3))
    x, cost = nonneg("x", (len(supply), len(demand))), random.integers(1, 4, (len(supply), len(demand))) * 1e-9
    limits = [cp.sum(x, axis=1) == supply, cp.sum(x, axis=0) == demand * supply.sum() / demand.sum()]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, x))), limits)


@model
def greatest_entropy(random):
    levels = np.sort(wide(random, 1e-6, 1e-3, users(random, 2, 6)))
    x, mean = cp.Variable(len(levels), name="x"), cp.Parameter(value=levels.mean() * random.uniform(0.3, 1.2))
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, levels @ x <= mean])


@model
def softmax(random):
    n = users(random)
    x = nonneg("x", n)
    gain = random.normal(size=n) @ x + wide(random, 1e-2, 10) * cp.sum(cp.entr(x))
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == 1])


@model
def pricing(random):
    n = users(random)
    price, slope = nonneg("price", n), wide(random, 1e6, 1e9, n)
    demand = wide(random, 1e5, 1e7, n) - cp.multiply(slope, price)
    return cp.Problem(cp.Maximize(price @ demand), [demand >= 0, cp.sum(demand) <= wide(random, 1e5, 1e7)])
