"""What a report says about a failure, beyond the counterexample."""

import re

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.verification.campaign import Campaign

INPUTS = spt.inputs(gain=spt.Range(5, 50), price=spt.Range(0.5, 2), xi=spt.Range(0.3, 0.6), budget=spt.Range(0.05, 2))
UNLIMITED = INPUTS.map(lambda example: example | {"budget": 99.0})


def model(gain, price, xi, budget):
    p = cp.Variable(name="p")
    limit = (p <= budget).set_label("budget")
    return cp.Problem(cp.Maximize(cp.log(1 + gain * p) - price * p / xi), [limit])


def right(gain, price, xi, budget):
    return min(xi / price - 1 / gain, budget)


def hints(closed_form, inputs=INPUTS, examples=40):
    return openings(spt.verify(spt.Claim(inputs, model, closed_form), examples))


def openings(report):
    """Return how each hint starts. Repairs have tests of their own."""
    return [hint.partition(":")[0] for hint in report.hints if "may be the slip" not in hint]


def test_a_lost_factor_is_named_though_1_is_outside_its_range():
    report = spt.verify(spt.Claim(INPUTS, model, lambda **x: right(**x | {"xi": 1})), examples=40)
    assert openings(report) == [
        "fails only where `budget` is slack",
        "in the cases that fail, it is right only where `xi` = 1",
        "the formula is right if you replace `price` by `price / xi`",
    ]
    failure = report.counterexample
    assert failure.reference["p"] == pytest.approx(right(**failure.example), rel=1e-8)
    assert failure.condition
    assert all(text in str(report) for text in ("closed form", " optimum", "KKT condition", "Hint: "))


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (lambda xi: 1 / np.log(2), ["`p` is always 1/ln 2 times the optimum"]),
        (lambda xi: 1 / xi, ["`p` is always 1/`xi` times the optimum", "right only where `xi` = 1"]),
    ],
)
def test_a_common_factor_is_named(factor, expected):
    assert hints(lambda **x: right(**x) * factor(x["xi"]), UNLIMITED, 4) == expected


def test_a_slip_inside_the_formula_is_traced_to_its_input():
    def in_bits(**example):
        return right(**example | {"price": example["price"] * np.log(2)})

    assert hints(in_bits, UNLIMITED, 4) == [
        "the formula is right if you replace `price` by `price / ln 2`, or `xi` by `xi * ln 2`"
    ]


def test_a_lost_conjugate_is_named():
    def beam(h):
        w = cp.Variable(len(h), complex=True)
        return cp.Problem(cp.Maximize(cp.real(h @ w)), [cp.norm(w) <= 1])

    inputs = spt.inputs(h=spt.Range(1e-6, 1e-5, 2, complex=True))
    (hint,) = openings(spt.verify(spt.Claim(inputs, beam, lambda h: h / np.linalg.norm(h)), examples=2))
    assert "replace `h` by `conj(h)`" in hint


def test_a_replacement_that_spoils_the_passes_gives_no_hint():
    def sometimes_halves(**example):
        return right(**example | {"budget": example["budget"] / (2 if np.sin(1e4 * example["gain"]) > 0 else 1)})

    always_binding = INPUTS.map(lambda example: example | {"budget": example["budget"] / 1000, "price": 0.5})
    assert hints(sometimes_halves, always_binding, 10) == ["`p` is 1/2 times the optimum, wherever the formula fails"]


def test_a_guess_on_which_the_formula_never_ends_costs_no_hint():
    def loops_outside_its_range(**example):
        while example["budget"] >= 99_000:
            pass
        return right(**example | {"xi": 1})

    report = spt.verify(spt.Claim(UNLIMITED, model, loops_outside_its_range), examples=4, timeout=None)
    assert "replace `price` by `price / xi`" in report.hints[-1]


def test_a_formula_that_never_refuses_is_told_to():
    def needs(gain, price, xi, budget):
        p = cp.Variable(name="p")
        return cp.Problem(cp.Minimize(p), [p >= price, p <= budget])

    report = spt.verify(spt.Claim(INPUTS, needs, lambda price, budget, **_: price if price <= budget else np.nan), 20)
    assert report.counterexample.message.endswith("no solution here, so the formula should raise InfeasibleError")


def test_a_pattern_that_new_examples_do_not_bear_out_gives_no_hint():
    calls = []

    def changes_after_the_run(**example):
        calls.append(example)
        return right(**example) * (0.3 + 0.1 * np.sin(len(calls)) if len(calls) > 10 else 0.5)

    assert hints(changes_after_the_run, UNLIMITED, 10) == []


def test_a_value_that_only_leads_to_another_branch_gives_no_hint():
    def wrong_for_faint_links(gain, price, xi, budget):
        return right(gain, price, xi, budget) * (price / 3 if xi < 0.7 else 1)

    assert hints(wrong_for_faint_links, UNLIMITED, 4) == ["`p` is always 0.3333 `price` times the optimum"]


def test_a_hint_that_the_counterexample_contradicts_is_left_out():
    def formula(mode, **example):
        is_off = mode[0] != 1 or example["price"] == 1  # Chance seldom draws the second, but shrinking goes there.
        return right(**example) * (example["xi"] + 0.1 if is_off else 1)

    inputs = spt.inputs(**INPUTS.named | {"budget": 99.0}, mode=spt.Range(1, 40, 1, integer=True))
    campaign = Campaign(spt.Claim(inputs, lambda mode, **example: model(**example), formula), 4)
    report = campaign.report()
    assert any("right only where `mode` = 1" in hint.text for hint in campaign.hints)
    assert (report.counterexample.example["mode"].tolist(), openings(report)) == ([1], [])


def by_bisection(gain, price, xi, budget):
    """Its stopping rule is absolute, so it is right if price and xi are in other units."""
    low, high = 0.0, 2.0
    while (high - low) * price > 3e-3:
        middle = (low + high) / 2
        low, high = (middle, high) if gain / (1 + gain * middle) > price / xi else (low, middle)
    return low


def test_small_failures_get_the_tolerance_at_which_they_pass():
    claim = spt.Claim(UNLIMITED, model, by_bisection)
    small, *others = spt.verify(claim, examples=10).hints
    tolerance = float(re.search(r"every failure is small.*--tolerance (\S+),", small)[1])
    assert spt.verify(claim, examples=10, tolerance=tolerance).passed
    assert not spt.verify(claim, examples=10, tolerance=tolerance / 10).passed
    assert "as `while (high - low) * price > " in others[0]


def test_a_scale_that_changes_no_optimum_is_not_blamed():
    def mean(weights, points):
        x = cp.Variable(name="x")
        return cp.Problem(cp.Minimize(weights @ cp.square(x - points)))

    def descent(weights, points):
        x = 0.0
        while abs(slope := weights @ (x - points)) > 0.02:
            x -= slope / weights.sum() / 2
        return x

    inputs = spt.inputs(weights=spt.Range(1, 2, 2), points=spt.Range(1, 2, 2)).map(
        lambda example: example | {"points": example["points"] * [1, 3]}
    )
    report = spt.verify(spt.Claim(inputs, mean, descent), examples=6)
    assert [opening.partition(",")[0] for opening in openings(report)] == ["every failure is small"]


def test_a_tiny_breach_does_not_hide_a_large_loss():
    def shared(gain):
        p = cp.Variable(2, nonneg=True, name="p")
        return cp.Problem(cp.Maximize(gain @ cp.sqrt(p)), [cp.sum(p) <= 1])

    claim = spt.Claim(spt.inputs(gain=spt.Range(1, 9, 2)), shared, lambda gain: np.full(2, 0.50001))
    report = spt.verify(claim, examples=8)
    assert (report.counterexample.check, report.counterexample.amount < 1e-4) == ("constraints", True)
    assert re.match(r"the failure shown is small, but hides larger ones.*\d%.*gain = np.array", report.hints[0])


def test_a_formula_that_assumes_full_rank_is_told_how_to_say_so():
    def fit(A):
        x = cp.Variable(2, name="x")
        return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - 1)))

    def refuses_a_singular_matrix(A):
        return np.linalg.solve(A, np.ones(2)) / int(np.linalg.matrix_rank(A) == 2)

    inputs = spt.inputs(A=spt.Range(1, 9, (2, 2)))
    hint = spt.verify(spt.Claim(inputs, fit, refuses_a_singular_matrix), examples=20).hints[-1]
    assert hint.startswith("fails only where `A` lacks full rank")
    full_rank = eval(hint.partition("say so with ")[2], {"np": np, "inputs": inputs})
    assert spt.verify(spt.Claim(full_rank, fit, refuses_a_singular_matrix), examples=20).passed


def test_a_pair_that_was_meant_as_a_range_gets_its_remedy():
    with pytest.raises(ValueError, match=r"model raised .* write xi=spt.Range\('10%', '90%'\)"):
        spt.verify(spt.Claim(spt.inputs(**INPUTS.named | {"xi": ("10%", "90%")}), model, right))
    inputs = spt.inputs(**INPUTS.named | {"budget": (0.1, 10)})
    assert spt.verify(spt.Claim(inputs, model, right), examples=4).hints == (
        "budget = (0.1, 10) is one constant; for a range, write budget=spt.Range(0.1, 10)",
    )


def test_the_printed_theorem_is_traced_to_the_amplifiers_efficiency():
    assert any("right only where `pa_efficiency` = 1" in hint for hint in spt.verify("as-printed", examples=8).hints)
