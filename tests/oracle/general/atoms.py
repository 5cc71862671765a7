"""Every atom of CVXPY, by the kind of variable that it takes. The data are of size 1."""

import cvxpy as cp
import numpy as np

RANDOM = np.random.default_rng(1)
A, B = RANDOM.normal(size=(3, 3)), RANDOM.normal(size=(2, 3))
DEFINITE = A @ A.T + np.eye(3)
Z = A + 1j * RANDOM.normal(size=(3, 3))
HERMITIAN = Z @ Z.conj().T / 3 + np.eye(3)
WEIGHTS = np.array([0.5, 1.0, 2.0])
KINDS = {
    "vector": ({}, np.array([0.4, -1.3, 2.1])),
    "positive": ({}, np.array([0.4, 1.3, 2.1])),
    "complex": ({"complex": True}, Z[0]),
    "matrix": ({}, B),
    "positive matrix": ({}, abs(B) + 0.5),
    "complex matrix": ({"complex": True}, Z[:2, :2]),
    "symmetric": ({"symmetric": True}, DEFINITE),
    "hermitian": ({"hermitian": True}, HERMITIAN[:2, :2]),
}


def support(x):
    y = cp.Variable(3)
    return cp.suppfunc(y, [cp.norm(y) <= 0.5, y[0] >= 0])(x)


def perspective(x):
    y, s = cp.Variable(), cp.Variable(nonneg=True)
    return cp.perspective(cp.exp(y), s) + cp.square(y - x[0]) + cp.square(s - x[2])


CASES = {
    "vector": {
        "abs": cp.abs,
        "exp": cp.exp,
        "logistic": cp.logistic,
        "huber": lambda x: cp.huber(x, 0.7),
        "square": cp.square,
        "power 4": lambda x: x**4,
        "pos": cp.pos,
        "neg": cp.neg,
        "scalene": lambda x: cp.scalene(x, 2, 0.5),
        "maximum": lambda x: cp.maximum(x, 1 - x, 0.2),
        "minimum": lambda x: cp.minimum(x, 0.3),
        "max": cp.max,
        "min": cp.min,
        "ptp": cp.ptp,
        "cummax": cp.cummax,
        "norm1": cp.norm1,
        "norm2": cp.norm,
        "norm at its apex": lambda x: 9 * cp.norm(x),
        "norm_inf": cp.norm_inf,
        "pnorm 3": lambda x: cp.pnorm(x, 3),
        "pnorm 1.5": lambda x: cp.pnorm(x, 1.5),
        "log_sum_exp": cp.log_sum_exp,
        "sum_squares": cp.sum_squares,
        "quad_form": lambda x: cp.quad_form(x, DEFINITE),
        "concave quad_form": lambda x: cp.quad_form(x, -DEFINITE),
        "quad_over_lin": lambda x: cp.quad_over_lin(x[:2], x[2]),
        "matrix_frac": lambda x: cp.matrix_frac(x, DEFINITE),
        "sum_largest": lambda x: cp.sum_largest(x, 2),
        "sum_largest 1.5": lambda x: cp.sum_largest(x, 1.5),
        "sum_smallest": lambda x: cp.sum_smallest(x, 2),
        "dotsort": lambda x: cp.dotsort(x, np.array([2.0, -0.5])),
        "cvar": lambda x: cp.cvar(x, 0.5),
        "tv": cp.tv,
        "std": cp.std,
        "var": cp.var,
        "log_normcdf": cp.log_normcdf,
        "cumsum": lambda x: cp.exp(cp.cumsum(x)),
        "diff": lambda x: cp.exp(cp.diff(x)),
        "convolve": lambda x: cp.exp(cp.convolve(WEIGHTS[:2], x)),
        "outer": lambda x: cp.exp(cp.outer(WEIGHTS, x)),
        "diag": lambda x: cp.exp(cp.diag(x, 1)[:3, 1:] @ A),
        "hstack": lambda x: cp.exp(B[:, :2] @ cp.hstack([x[[2]], x[x.size - 3]])),
        "broadcast": lambda x: cp.exp(cp.multiply(B, cp.broadcast_to(x, (2, 3)))),
        "indicator": lambda x: cp.transforms.indicator([x <= 1]),
        "suppfunc": support,
        "perspective": perspective,
    },
    "positive": {
        "log": cp.log,
        "log1p": cp.log1p,
        "sqrt": cp.sqrt,
        "entr": cp.entr,
        "xexp": lambda x: cp.xexp(cp.pos(x)),
        "inv_pos": cp.inv_pos,
        "power 3": lambda x: x**3,
        "power 1.5": lambda x: x**1.5,
        "power 0.25": lambda x: x**0.25,
        "power -2": lambda x: x**-2,
        "loggamma": cp.loggamma,
        "rel_entr": lambda x: cp.rel_entr(x[:2], x[1:]),
        "kl_div": lambda x: cp.kl_div(x, WEIGHTS),
        "geo_mean": cp.geo_mean,
        "weighted geo_mean": lambda x: cp.geo_mean(x, [1, 0, 3]),
        "harmonic_mean": cp.harmonic_mean,
        "pnorm 0.5": lambda x: cp.pnorm(x, 0.5),
        "inv_prod": cp.inv_prod,
    },
    "complex": {
        "abs": cp.abs,
        "norm1": cp.norm1,
        "norm2": cp.norm,
        "norm_inf": cp.norm_inf,
        "pnorm 3": lambda x: cp.pnorm(x, 3),
        "quad_form": lambda x: cp.real(cp.quad_form(x, HERMITIAN)),
        "squared modulus": lambda x: cp.square(cp.abs(Z[1] @ x)),
        "parts": lambda x: cp.exp(cp.imag(Z @ cp.conj(x) / (2 + 1j)) / 4) + cp.real(x),
        "matrix_frac": lambda x: cp.real(cp.matrix_frac(x, HERMITIAN)),
    },
    "matrix": {
        "sigma_max": cp.sigma_max,
        "normNuc": cp.normNuc,
        "frobenius": lambda x: cp.norm(x, "fro"),
        "norm by rows": lambda x: WEIGHTS[:2] @ cp.norm(x, 2, axis=1),
        "mixed_norm": lambda x: cp.mixed_norm(x, 2, 1),
        "max by columns": lambda x: WEIGHTS @ cp.max(x, axis=0),
        "log_sum_exp by rows": lambda x: WEIGHTS[:2] @ cp.log_sum_exp(x, axis=1),
        "sum by columns": lambda x: cp.exp(cp.multiply(WEIGHTS[None], cp.sum(x, axis=0, keepdims=True))),
        "cumsum": lambda x: cp.exp(cp.cumsum(x, axis=1)),
        "tv": cp.tv,
        "kron": lambda x: cp.exp(cp.kron(B[:, :2], x)[1:3] @ RANDOM_SIX),
        "reshape": lambda x: cp.exp(cp.reshape(x, (3, 2), order="F") @ WEIGHTS[:2]),
        "transpose": lambda x: cp.exp(cp.trace(x.T @ B) / 4),
        "vstack": lambda x: cp.exp(A @ cp.vstack([x, WEIGHTS[None]]) / 4),
        "concatenate": lambda x: cp.exp(cp.concatenate([x, 2 * x], axis=1) @ RANDOM_SIX),
        "bmat": lambda x: cp.exp(cp.upper_tri(cp.bmat([[x], [x[:1] / 2]]))),
    },
    "positive matrix": {"geo_mean by rows": lambda x: WEIGHTS[:2] @ cp.geo_mean(x, axis=1)},
    "complex matrix": {"sigma_max": cp.sigma_max, "normNuc": cp.normNuc},
    "symmetric": {
        "log_det": cp.log_det,
        "lambda_max": cp.lambda_max,
        "lambda_max with a tie": lambda x: 20 * cp.lambda_max(x),
        "lambda_min": cp.lambda_min,
        "lambda_sum_largest": lambda x: cp.lambda_sum_largest(x, 2),
        "lambda_sum_smallest": lambda x: cp.lambda_sum_smallest(x, 2),
        "tr_inv": cp.tr_inv,
        "matrix_frac": lambda x: cp.matrix_frac(B.T, x),
        "von_neumann_entr": cp.von_neumann_entr,
        "diag": lambda x: cp.exp(cp.diag(x) / 4),
    },
    "hermitian": {
        "log_det": cp.log_det,
        "lambda_max": cp.lambda_max,
        "lambda_sum_largest": lambda x: cp.lambda_sum_largest(x, 2),
        "von_neumann_entr": cp.von_neumann_entr,
        "quantum_rel_entr": lambda x: cp.quantum_rel_entr(x, cp.Constant(np.diag([1.0, 2.0]))),
    },
}
RANDOM_SIX = RANDOM.normal(size=6) / 4

GEOMETRIC = {
    "posynomial": lambda x: x[0, 0] * x[0, 1] ** 0.5 / x[1, 1] + x[1, 0],
    "prod": cp.prod,
    "cumprod": lambda x: cp.sum(cp.cumprod(x[0])),
    "gmatmul": lambda x: cp.sum(cp.gmatmul(B[:, :2], x)),
    "pf_eigenvalue": cp.pf_eigenvalue,
    "eye_minus_inv": lambda x: cp.trace(cp.eye_minus_inv(x / 4)),
    "one_minus_pos": lambda x: 1 / cp.one_minus_pos(x[0, 0] * x[1, 1] / 2),
    "diff_pos": lambda x: 1 / cp.diff_pos(x[0, 0], x[1, 1]) + x[0, 0] ** 2,
    "minimum": lambda x: 1 / cp.min(x),
    "exp": lambda x: cp.exp(x[0, 0] / x[1, 1]),
    "norm": lambda x: cp.pnorm(cp.vec(x, order="F"), 3),
    "matmul": lambda x: cp.max(x @ x),
}
