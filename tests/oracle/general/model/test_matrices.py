"""The functions of matrices against NumPy, and the test of definiteness that every matrix proof rests on."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import logm

from spt_cvx._oracle.general import Model
from spt_cvx._oracle.general.model import arithmetic as ar
from spt_cvx._oracle.general.model.functions import matrix as m
from spt_cvx._oracle.general.model.functions.base import CONVEX
from spt_cvx._oracle.general.model.intervals import Interval
from spt_cvx._oracle.general.model.matrices import pivots, spectrum
from tests.oracle.general.models import least

pytestmark = pytest.mark.usefixtures("_in_balls")

ROOM = 1e-10  # for NumPy's decompositions


def general(random, is_complex, shape=(3, 2)):
    found = random.normal(size=shape)
    return found + 1j * random.normal(size=shape) if is_complex else found


def definite(random, is_complex):
    """One in three has equal eigenvalues."""
    root = general(random, is_complex, (3, 3)) * (random.random() < 2 / 3)
    square = root @ root.conj().T
    return (square + square.conj().T) / 2 + np.eye(3) / 2


def hermitian(random, is_complex):
    return definite(random, is_complex) - 2 * np.eye(3)


FUNCTIONS = {
    "log det": (m.LogDet, (), [definite], lambda x: np.linalg.slogdet(x)[1]),
    "fraction": (m.MatrixFraction, (), [definite, general], lambda x, b: np.trace(b.conj().T @ np.linalg.solve(x, b))),
    "relative entropy": (m.QuantumRelativeEntropy, (), [definite] * 2, lambda x, y: np.trace(x @ (logm(x) - logm(y)))),
    "largest eigenvalue": (m.SpectralSum, (1, False), [hermitian], lambda x: np.linalg.eigvalsh(x)[-1]),
    "1.5 eigenvalues": (m.SpectralSum, (1.5, False), [hermitian], lambda x: np.linalg.eigvalsh(x) @ [0, 0.5, 1]),
    "spectral norm": (m.SpectralSum, (1, True), [general], lambda x: np.linalg.norm(x, 2)),
    "nuclear norm": (m.SpectralSum, (2, True), [general], lambda x: np.linalg.norm(x, "nuc")),
}


def flat(matrices, is_complex):
    return np.concatenate([part.ravel() for one in matrices for part in (one.real, one.imag)[: 1 + is_complex]])


@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
@pytest.mark.parametrize(("kind", "options", "draws", "formula"), FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_matrix_function_has_its_value_and_lies_beside_its_tangents(kind, options, draws, formula, is_complex):
    random = np.random.default_rng(0)
    for _ in range(5):
        here, there = ([draw(random, is_complex) for draw in draws] for _ in range(2))
        function = kind(tuple(one.shape for one in here), is_complex, *options)
        a, expected = flat(here, is_complex)[:, None, None], formula(*here).real
        value = function.value(ar.balls(a))
        assert float(value.item()) == pytest.approx(expected, abs=ROOM)
        spans = function.enclose(Interval.between(a - 0.1, a + 0.1))
        assert spans.low <= expected <= spans.high
        if (allowed := function.narrow(Interval.anything(a.shape), ar.intervals(value))) is not None:
            assert ((allowed.low <= a) & (a <= allowed.high)).all()
        slopes = ar.doubles(function.slopes(ar.balls(a), value)).ravel()
        if function.is_homogeneous:
            assert slopes @ a.ravel() == pytest.approx(expected, abs=ROOM)
        for step in (1, 1e-4, -1e-4):
            moved = [x + step * (y - x) for x, y in zip(here, there, strict=True)]
            above = formula(*moved).real - expected - slopes @ (flat(moved, is_complex) - a.ravel())
            assert (above if function.curvature == CONVEX else -above) >= -ROOM


@pytest.mark.parametrize(("shift", "is_definite"), [(1e-100, True), (0, False), (-1e-100, False)])
def test_definiteness_is_decided_far_below_rounding(shift, is_definite):
    root = np.random.default_rng(0).integers(-9, 9, (5, 4))
    assert (pivots(ar.balls(root @ root.T) + shift * np.eye(5)) is not None) == is_definite


def test_a_spectrum_holds_the_eigenvalues():
    """Those of the second difference are 2 − 2cos(kπ/6)."""
    values, _, error = spectrum(ar.balls(2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)))
    assert error < 1e-13
    assert all(abs(value - 2 + 2 * (ar.arb.pi() * k / 6).cos()) <= error for k, value in enumerate(values, 1))


@pytest.mark.parametrize("is_complex", [False, True], ids=["real", "complex"])
def test_a_cones_squares_are_matrix_squares_and_its_inner_product_is_the_trace(is_complex):
    x, random = cp.Variable((3, 3), hermitian=is_complex, symmetric=not is_complex), np.random.default_rng(1)
    (cones,) = Model(least(0, x >> 0)).program.cones
    first, second = (hermitian(random, is_complex) + np.diag([0, 1, -9]) for _ in range(2))
    a, b = (cones.coordinates(one[None]) for one in (first, second))
    assert cones.matrices(cones.product(a, a))[0] == pytest.approx(first @ first)
    assert cones.weights @ (a * b) == pytest.approx(np.trace(first @ second).real)
    assert [cones.hold(ar.balls(one))[0] for one in (a, cones.product(a, a))] == [False, True]
