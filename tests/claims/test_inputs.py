"""``inputs`` and ``Range``: units, shapes, spread and shrinking, under the engine and under plain Hypothesis."""

import math
import pickle
from fractions import Fraction
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import find, given, settings
from hypothesis import strategies as st

import spt_cvx as spt
from spt_cvx import Range, inputs
from spt_cvx.engine.choices import edited, float_places
from spt_cvx.engine.sampling.draws import draw_samples, rebuilt
from spt_cvx.verification import Claim

CELL = inputs(
    g=Range(1e-14, 1e-8, shape="n"),
    P=Range("0 dBm", "46 dBm"),
    H=Range(1e-7, 1e-4, shape=("m", "n"), complex=True),
    X=Range(-3, 5, shape=("n", 2, "n")),
    antennas=Range(0.5, 64, integer=True),
    B=180e3,
    N0="-174 dBm/Hz",
    scheme=st.sampled_from(["zf", "mmse"]),
    sizes={"n": (1, 5), "m": (2, 3)},
)
QUIET = settings(database=None, derandomize=True, deadline=None, max_examples=200)


def by_the_engine(strategy, count=200):
    return [sample.example for sample in draw_samples({"all": [strategy]}, 0, range(count))]


def by_hypothesis(strategy):
    examples = []

    @QUIET
    @given(strategy)
    def collect(example):
        examples.append(example)

    collect()
    return examples


@pytest.fixture(scope="module", params=[by_the_engine, by_hypothesis])
def cells(request):
    return request.param(pickle.loads(pickle.dumps(CELL)))


def test_every_example_has_its_types_shapes_and_limits(cells):
    for cell in cells:
        assert list(cell) == ["g", "P", "H", "X", "antennas", "B", "N0", "scheme"]
        n = len(cell["g"])
        assert (cell["H"].shape[1], cell["X"].shape) == (n, (n, 2, n))
        assert (type(cell["P"]), type(cell["antennas"])) == (float, int)
        assert 1e-14 <= cell["g"].min() <= cell["g"].max() <= 1e-8
        assert 1e-3 <= cell["P"] <= 10**1.6 * (1 + 1e-15)
        assert 1e-7 * (1 - 1e-15) <= abs(cell["H"]).min() <= abs(cell["H"]).max() <= 1e-4 * (1 + 1e-15)
        assert -3 <= cell["X"].min() <= cell["X"].max() <= 5
        assert 1 <= cell["antennas"] <= 64
        assert (cell["B"], cell["N0"]) == (180e3, pytest.approx(10**-20.4, rel=1e-12, abs=0))


def test_every_size_decade_quadrant_and_sign_is_reached(cells):
    def all_of(name):  # Each value once, since Hypothesis repeats its simplest.
        return np.unique(np.concatenate([cell[name].ravel() for cell in cells]))

    assert {cell["H"].shape for cell in cells} == {(m, n) for m in (2, 3) for n in range(1, 6)}
    decades = np.histogram(np.log10(all_of("g")), 6, (-14, -8))[0]
    assert decades.min() > 0.04 * decades.sum()
    quadrants = np.histogram(np.angle(all_of("H")), 4, (-math.pi, math.pi))[0]
    assert quadrants.min() > 0.08 * quadrants.sum()
    assert set(np.sign(all_of("X"))) == {-1, 0, 1}


def test_the_engine_draws_the_same_with_hypothesis_in_between_and_without():
    plain = inputs(**CELL.named | {"scheme": "zf"}, sizes=CELL.sizes)
    direct, mapped = (draw_samples({"all": [one]}, 0, range(20)) for one in (plain, plain.map(dict)))
    assert [(repr(one.example), one.choices) for one in direct] == [(repr(one.example), one.choices) for one in mapped]


def test_the_engine_can_reach_neighbouring_floats():
    regimes = {"all": [inputs(g=Range(1e-14, 1e-8))]}
    (sample,) = draw_samples(regimes, 0, range(1))
    (place,) = float_places(sample.choices)

    def drawn(number):
        return rebuilt(regimes, sample, edited(sample.choices, {place: number})).example["g"]

    assert [drawn(number) for number in (3e-11, math.nextafter(3e-11, 1))] == [3e-11, math.nextafter(3e-11, 1)]


@pytest.mark.parametrize("strategy", [inputs(x=Range(1, 2)), st.fixed_dictionaries({"x": st.floats(1, 2)})])
def test_some_numbers_have_three_digits_and_some_keep_all(strategy):
    lengths = [len(repr(example["x"])) for example in by_the_engine(strategy)]
    assert sum(length <= 4 for length in lengths) > 100
    assert sum(length > 12 for length in lengths) > 25


def exact_rank_is_one(matrix):
    """Every 2 × 2 minor is 0, in rational arithmetic."""
    exact = [[(Fraction(entry.real), Fraction(entry.imag)) for entry in row] for row in matrix.tolist()]

    def times(one, other):
        return one[0] * other[0] - one[1] * other[1], one[0] * other[1] + one[1] * other[0]

    rows, columns = combinations(exact, 2), list(combinations(range(matrix.shape[1]), 2))
    return all(times(a[i], b[j]) == times(a[j], b[i]) for a, b in rows for i, j in columns)


@pytest.mark.parametrize(
    "allowed",
    [
        Range(-3, 3, (3, 3)),
        Range(1e-14, 1e-8, (3, 4)),
        Range(-9, -1, (4, 3)),
        Range(1e-7, 1e-4, (3, 3), complex=True),
        Range(1, 999, (3, 3), integer=True),
    ],
    ids=repr,
)
def test_matrices_also_have_structure_within_their_range(allowed):
    matrices = [example["M"] for example in by_the_engine(inputs(M=allowed))]
    sizes = np.array([abs(one) if allowed.complex else one for one in matrices])
    assert (
        allowed.low - 1e-15 * abs(allowed.low) <= sizes.min() <= sizes.max() <= allowed.high + 1e-15 * abs(allowed.high)
    )
    assert {one.dtype for one in matrices} == {np.dtype(allowed.dtype)}

    def repeats(values):
        return min(-np.diff(values)) < 1e-13 * values[0] < values[-1]

    kinds = {
        "equal rows": lambda one: len(np.unique(one, axis=0)) == len(one) - 1,
        "equal columns": lambda one: len(np.unique(one, axis=1).T) == len(one.T) - 1,
        "rank one": exact_rank_is_one,
        "repeated": lambda one: repeats(np.linalg.svd(one, compute_uv=False)),
    }
    counts = {kind: sum(map(has, matrices)) for kind, has in kinds.items()}
    assert min(counts.values()) >= 3, counts
    assert sum(not any(has(one) for has in kinds.values()) for one in matrices) > 120


def test_an_example_may_exceed_the_size_that_hypothesis_allows():
    (example,) = by_the_engine(inputs(H=Range(1, 2, shape=("n", "n"), complex=True), sizes={"n": 30}), 1)
    assert abs(example["H"]).min() > 0.99


def is_round(values):
    parts = np.concatenate([np.ravel(np.real(values)), np.ravel(np.imag(values))])
    return all(part == float(f"{part:.0e}") for part in parts)


@pytest.mark.parametrize(
    ("users", "wrong"),
    [
        (2, lambda g, P, **_: g.max() / g.min() > 317 and P > 0.0234),
        (3, lambda g, antennas, **_: (g > 3.3e-12).sum() >= 3 and antennas > 17),
        (1, lambda H, X, **_: ((abs(H.imag) > 2.7e-5) & (X[:, 0].diagonal() < -0.234)).any()),
    ],
)
def test_a_counterexample_shrinks_to_few_users_and_round_numbers(users, wrong):
    def model(**_):
        return cp.Problem(cp.Minimize(cp.Variable(nonneg=True)))

    claim = Claim(CELL, model, lambda **cell: math.nan if wrong(**cell) else 0.0)
    shrunk = spt.verify(claim, examples=20).counterexample.example
    assert wrong(**shrunk)
    assert shrunk["H"].shape == (2, users)
    assert [name for name in ("g", "P", "H", "X", "antennas") if not is_round(shrunk[name])] == []


def test_plain_hypothesis_shrinks_to_round_numbers_too():
    strategy = inputs(g=Range(1e-14, 1e-8, shape="n"), sizes={"n": (1, 8)})
    shrunk = find(strategy, lambda cell: (cell["g"] > 3.3e-12).sum() >= 2, settings=QUIET)["g"]
    assert len(shrunk) == 2
    assert is_round(shrunk)


@pytest.mark.parametrize(("number", "short"), [(0.23, 0.3), (39.8, 30), (-0.11, -0.2), (0.0, 0.0)])
def test_a_rounded_number_stays_in_its_range(number, short):
    assert Range(-1, 39.81).rounded(number) == short
    assert Range(1.231, 1.239).rounded(1.2345) == 1.235


@pytest.mark.parametrize(
    ("text", "si"),
    {
        "30 dBm": 1,
        "-90 dB": 1e-9,
        "3 dBi": 10**0.3,
        "-170 dBm/Hz": 1e-20,
        "200 mW": 0.2,
        "180 kHz": 180e3,
        "0.3 THz": 3e11,
        "2 Gcycles/s": 2e9,
        "1.5 Mbit/s": 1.5e6,
        "4 bps/Hz": 4,
        "4 bit/s/Hz": 4,
        "2 Mbit/J": 2e6,
        "2 s": 2,
        "5 ms": 5e-3,
        "66 µs": 66e-6,
        "500 m": 500,
        "36 km/h": 10,
        "90°": math.pi / 2,
        "3 mJ": 3e-3,
        "100 bits": 100,
        "100 kb": 1e5,
        "100 kB": 8e5,
        "1000 cycles/bit": 1000,
        "800 cycles/B": 100,
        "2 nJ/bit": 2e-9,
        "200 pJ/cycle": 2e-10,
        "38%": 0.38,
        "1e-3": 1e-3,
    }.items(),
)
def test_units_arrive_in_si(text, si):
    assert Range(text, text).low == inputs(x=text).named["x"] == pytest.approx(si, rel=1e-14, abs=0)


def test_decibels_of_a_complex_channel_are_of_its_power():
    channel = Range("-120 dB", "-80 dB", complex=True)
    assert (channel.low, channel.high) == pytest.approx((1e-6, 1e-4), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Range(2, 1), "lower end first"),
        (lambda: Range(0, math.inf), "high is inf"),
        (lambda: Range([1, 2], 3), "one finite number"),
        (lambda: Range("1 W", "2 Hz"), "power and frequency"),
        (lambda: Range(-10, "20 dB"), "one end only"),
        (lambda: Range("1 furlong", 2), "'furlong' is not a known unit"),
        (lambda: Range("1 MJ", 2), "mega"),
        (lambda: Range("1 MB/s", 2), "bytes"),
        (lambda: Range(-1, 1, complex=True), "magnitude"),
        (lambda: Range(0.2, 0.8, integer=True), "no whole number"),
        (lambda: Range(0, 1, shape=2.5), "length in shape"),
        (lambda: inputs(g=Range(0, 1, shape="n")), "g has the length 'n'"),
        (lambda: inputs(sizes={"n": (1, 8)}), r"n=Range\(1, 8, integer=True\)"),
        (lambda: inputs(g=Range(0, 1, shape="n"), sizes={"n": (8, 1)}), "greatest length of n"),
        (lambda: inputs(sizes=3), "must be a dict"),
        (lambda: inputs(N0="-174 dBm/Hx"), "N0 is '-174 dBm/Hx'"),
    ],
)
def test_bad_ranges_are_refused_with_their_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
