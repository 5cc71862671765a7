"""Every entry's formula passes and every slip fails; and what is built on the entries."""

import json
import re
from contextlib import suppress
from itertools import product

import mpmath
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.catalogue import claim_against, entries
from spt_cvx.catalogue._numerics import lambert_u, lambert_v
from spt_cvx.catalogue.uav_speed import uav_speed
from spt_cvx.catalogue.water_filling import water_filling
from spt_cvx.cli import main
from spt_cvx.cli.catalogue import check_entry

ENTRIES = entries()
CLAIMS = [(name, slip) for name, entry in ENTRIES.items() for slip in (None, *entry.slips)]


@pytest.mark.parametrize(("name", "slip"), CLAIMS, ids=[f"{name}:{slip or 'formula'}" for name, slip in CLAIMS])
def test_the_formula_passes_and_each_slip_fails(name, slip):
    report = check_entry(ENTRIES[name], slip, examples=40, seed=0)
    assert report.verdict == ("failed" if slip else "passed"), report
    assert report.checks["no_crash"].passed, "a slip that always crashes tests nothing"
    assert slip or report.totals.inconclusive == 0, report


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_the_formula_answers_at_every_corner_of_its_ranges_with_all_users_tied(entry):
    ranges, answered = entry.ranges.items(), 0
    for ends, end in product(product(*[(one.low, one.high) for _, one in ranges]), (0, 1)):
        shapes = {name: [entry.sizes.get(size, (size, size))[end] for size in one.shape] for name, one in ranges}
        example = {name: np.full(shape, value) for (name, shape), value in zip(shapes.items(), ends, strict=True)}
        with suppress(spt.InfeasibleError):
            entry.claim.closed_form(**example)  # It raises ValueError in place of NaN or infinity.
            answered += 1
    assert answered


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_an_entry_defines_its_symbols_and_has_a_slip(entry):
    words = set(re.findall(r"\w+", entry.statement))
    assert [name for name in (*entry.ranges, *entry.variables) if name not in words] == []
    assert entry.slips
    assert all(
        re.search(r"\. (Made up for the test\.$|Found in .*correct)", entry.slip_note(name)) for name in entry.slips
    )
    assert claim_against(entry.name, entry.claim.closed_form) == entry.claim


@pytest.mark.parametrize(
    ("root", "exact"),
    [
        (lambert_u, lambda c: 1 + mpmath.lambertw((c - 1) / mpmath.e)),
        (lambda c: lambert_v(c, 0), lambda c: mpmath.log(-mpmath.lambertw(-mpmath.exp(-1 - c)))),
        (lambda c: lambert_v(c, -1), lambda c: mpmath.log(-mpmath.lambertw(-mpmath.exp(-1 - c), -1))),
    ],
)
def test_lambert_roots_keep_their_digits(root, exact):
    c = np.logspace(-30, 12, 169)
    with mpmath.workdps(60):
        np.testing.assert_allclose(root(c), [float(exact(mpmath.mpf(one))) for one in c], rtol=1e-11)


def test_a_formula_works_by_itself():
    np.testing.assert_allclose(water_filling([1, 0.5, 0], 1, 2), [1.5, 0.5, 0])
    np.testing.assert_allclose(water_filling([1e-30, 1e-30, 9e-31], 1, 1e-3), [5e-4, 5e-4, 0])
    assert uav_speed(c1=9.26e-4, c2=2250, radius=1e9) == pytest.approx(30, rel=1e-4)


@pytest.mark.parametrize(
    ("gain", "cause"),
    [([-90], "not in decibels"), ([np.nan], "finite"), ([1j], "real"), (1, r"shape \(n\)"), ([0], "no finite answer")],
)
def test_a_formula_refuses_what_it_cannot_answer(gain, cause):
    with pytest.raises(ValueError, match=cause):
        water_filling(gain, 1, 1)


def test_the_command_lists_and_shows_entries(capsys):
    assert main(["catalogue"]) == 0
    assert sorted(re.findall(r"^  (\S+)", capsys.readouterr().out, re.MULTILINE)) == list(ENTRIES)
    assert main(["catalogue", "--json"]) == 0
    assert [entry["name"] for entry in json.loads(capsys.readouterr().out)["entries"]] == list(ENTRIES)
    assert main(["catalogue", "fdma"]) == 0
    shown = capsys.readouterr().out
    assert all(part in shown for part in ("sum(b) <= band", "5e+06 to 1e+08", "Made up", "expects a dict of b, p"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["waterfilling"], "did you mean water-filling"),
        (["--seed", "1"], "needs --check"),
        (["--check", "--workers", "0"], "workers is 0"),
        (["fdma", "--check", "--examples", "0"], "examples is 0"),
    ],
)
def test_the_command_refuses_bad_input(capsys, words, cause):
    assert main(["catalogue", *words]) == 2
    assert cause in capsys.readouterr().err


def test_a_check_fails_when_a_slip_is_not_caught(capsys, monkeypatch):
    words = ["catalogue", "uav-speed", "--check", "--examples", "5"]
    assert main([*words, "--workers", "2"]) == 0
    assert "2 of 2 formulas" in capsys.readouterr().err
    entry = ENTRIES["uav-speed"]
    monkeypatch.setitem(entry.slips, "longest-range", entry.claim)
    assert main([*words, "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert not report["passed"]
    assert [row["as_expected"] for row in report["entries"][0]["checks"]] == [True, False]
