"""Non-convex quadratic models whose optimum has a closed form."""

import cvxpy as cp
import numpy as np
import scipy.linalg

from tests.problems.cases import NOISE, Case, parts

DUALITY_STEPS = 2000


def fading(random, *shape):
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)


def power(matrix, x, shift=0j):
    """Return |matrix @ z + shift|², where x holds the real and then the imaginary parts of z."""
    matrix = np.atleast_2d(matrix)
    real = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    return sum(one**2 for one in real @ x + parts(np.full(len(matrix), shift)))


def unit_length(w):
    return w / np.linalg.norm(w)


def phases(random, radio, n):
    """A reflecting surface turns each path into phase with the direct one."""
    direct, paths, noise = fading(random), fading(random, n), NOISE if radio else 1.0
    turn = cp.Variable(n, complex=True, name="turn")
    received = cp.abs(np.sqrt(noise) * direct + (np.sqrt(noise) * paths) @ turn) ** 2
    problem = cp.Problem(cp.Maximize(cp.log(1 + received / noise)), [cp.abs(turn) == 1])

    def formulas(x, library):
        return library.log(1 + power(paths, x, direct)), [], [x[k] ** 2 + x[n + k] ** 2 - 1 for k in range(n)]

    aligned = np.exp(-1j * np.angle(paths))
    return Case(problem, [turn], formulas, parts(aligned * direct / abs(direct)), [parts(aligned)], -1, 1)


def rayleigh(random, radio, n):
    """The largest of x'Ax / x'Bx on the unit sphere, for an indefinite A."""
    a, b, scale = random.normal(size=(n, n)), random.normal(size=(n, n)), NOISE if radio else 1.0
    a, b, x = a + a.T, b @ b.T + np.eye(n), cp.Variable(n, name="x")
    problem = cp.Problem(cp.Maximize(cp.quad_form(x, scale * a) / cp.quad_form(x, scale * b)), [cp.sum_squares(x) == 1])
    *others, best = map(unit_length, scipy.linalg.eigh(a, b)[1].T)
    return Case(problem, [x], lambda x, _: ((x @ a @ x) / (x @ b @ x), [], [x @ x - 1]), best, others, -1, 1)


def leakage(random, radio, n):
    """The unit beam with the most signal over leakage and noise."""
    h, noise = 3 * fading(random, int(random.integers(2, 5)), n), NOISE if radio else 1.0
    w, g = cp.Variable(n, complex=True, name="w"), np.sqrt(noise) * h
    problem = cp.Problem(cp.Maximize(cp.abs(g[0] @ w) ** 2 / (noise + cp.sum_squares(g[1:] @ w))), [cp.norm(w) == 1])
    best = unit_length(np.linalg.solve(np.eye(n) + h[1:].conj().T @ h[1:], h[0].conj()))

    def formulas(x, _):
        return power(h[0], x) / (1 + power(h[1:], x)), [], [x @ x - 1]

    return Case(problem, [w], formulas, parts(best), [parts(unit_length(h[0].conj()))], -1, 1)


def eigenbeam(random, radio, n):
    """The beam of at most unit power with the largest received amplitude."""
    h, amplitude = fading(random, int(random.integers(2, 5)), n), np.sqrt(NOISE) if radio else 1.0
    w = cp.Variable(n, complex=True, name="w")
    problem = cp.Problem(cp.Maximize(cp.norm(amplitude * h @ w)), [cp.sum_squares(w) <= 1])
    best, *others = map(parts, np.linalg.svd(h)[2].conj())
    return Case(problem, [w], lambda x, _: (power(h, x) ** 0.5, [x @ x - 1], []), best, others, -1, 1, factor=amplitude)


def procrustes(random, radio, n):
    """The orthogonal Q with the least |QA − B|². The other local optimum has the other determinant."""
    (a, b), scale = random.normal(size=(2, n, n + 1)), 1e-6 if radio else 1.0
    q = cp.Variable((n, n), name="Q")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(q @ (scale * a) - scale * b)), [q.T @ q == np.eye(n)])
    left, _, right = np.linalg.svd(b @ a.T)
    mirrored = left * np.append(np.ones(n - 1), -1) @ right

    def formulas(x, _):
        q = x.reshape(n, n)
        return sum(one**2 for one in (q @ a - b).flat), [], list((q.T @ q - np.eye(n))[np.triu_indices(n)])

    return Case(problem, [q], formulas, (left @ right).ravel(), [mirrored.ravel()], -1, 1, factor=scale**2)


def unitary(random, radio, n):
    """The unitary U with the largest Re tr(A^H U)."""
    a, scale, u = fading(random, n, n), NOISE if radio else 1.0, cp.Variable((n, n), complex=True, name="U")
    problem = cp.Problem(cp.Maximize(cp.real(cp.trace(scale * a.conj().T @ u))), [u.H @ u == np.eye(n)])
    left, _, right = np.linalg.svd(a)

    def formulas(x, _):
        real, imaginary = x.reshape(2, n, n)
        even, odd = real.T @ real + imaginary.T @ imaginary - np.eye(n), real.T @ imaginary - imaginary.T @ real
        return parts(a) @ x, [], [*even[np.triu_indices(n)], *odd[np.triu_indices(n, 1)]]

    return Case(problem, [u], formulas, parts(left @ right), [parts(np.linalg.qr(a)[0])], -1, 1, factor=scale)


def sinr_targets(random, radio, n):
    """The least power of n users' beams from four antennas. The optimum comes from uplink-downlink duality."""
    h, target, noise = fading(random, n, 4), random.uniform(0.5, 8, n), NOISE if radio else 1.0
    w, g, users = cp.Variable((4, n), complex=True, name="W"), np.sqrt(noise) * h, range(n)

    def sinr(received, noise):
        return [received(k, k) / (noise + sum(received(k, j) for j in users if j != k)) for k in users]

    met = sinr(lambda k, j: cp.abs(g[k] @ w[:, j]) ** 2, noise)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w)), [met[k] >= target[k] for k in users])

    def formulas(x, _):
        met = sinr(lambda k, j: power(h[k], x.reshape(8, n)[:, j]), 1.0)
        return x @ x, [target[k] - met[k] for k in users], []

    def with_least_power(beams):
        gain = np.abs(h @ beams) ** 2
        return parts(beams * np.sqrt(np.linalg.solve(np.diag(np.diag(gain) * (1 + 1 / target)) - gain, np.ones(n))))

    uplink = np.ones(n)
    for _ in range(DUALITY_STEPS):
        beams = np.linalg.solve(np.eye(4) + h.conj().T * uplink @ h, h.conj().T)
        uplink = 1 / ((1 + 1 / target) * np.diag(h @ beams).real)
    return Case(problem, [w], formulas, with_least_power(beams), [with_least_power(np.linalg.pinv(h))], -np.inf, np.inf)


SIZES = {
    phases: (1, 4, 16),
    rayleigh: (3, 8),
    leakage: (4, 16),
    eigenbeam: (4, 16),
    procrustes: (2, 3),
    unitary: (2, 4),
    sinr_targets: (2, 3),
}
