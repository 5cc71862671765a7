"""What a report says about a failure, beyond the counterexample."""

import cvxpy as cp
import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.engine.hints import diagnosis

INPUTS = spt.inputs(gain=spt.Range(5, 50), price=spt.Range(0.5, 2), xi=spt.Range(0.3, 0.6), budget=spt.Range(0.05, 2))
UNLIMITED = INPUTS.map(lambda example: example | {"budget": 99.0})


def model(gain, price, xi, budget):
    p = cp.Variable(name="p")
    limit = (p <= budget).set_label("budget")
    return cp.Problem(cp.Maximize(cp.log(1 + gain * p) - price * p / xi), [limit])


def right(gain, price, xi, budget):
    return min(xi / price - 1 / gain, budget)


def hints(closed_form, inputs=INPUTS, examples=40):
    return [hint.partition(":")[0] for hint in spt.verify(spt.Claim(inputs, model, closed_form), examples).hints]


def test_a_lost_factor_is_named_though_1_is_outside_its_range():
    report = spt.verify(spt.Claim(INPUTS, model, lambda **x: right(**x | {"xi": 1})), examples=40)
    assert [hint.partition(":")[0] for hint in report.hints] == [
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
    (hint,) = spt.verify(spt.Claim(inputs, beam, lambda h: h / np.linalg.norm(h)), examples=2).hints
    assert "replace `h` by `conj(h)`" in hint


def test_a_replacement_that_spoils_the_passes_gives_no_hint():
    def sometimes_halves(**example):
        return right(**example | {"budget": example["budget"] / (2 if np.sin(1e4 * example["gain"]) > 0 else 1)})

    always_binding = INPUTS.map(lambda example: example | {"budget": example["budget"] / 1000, "price": 0.5})
    assert hints(sometimes_halves, always_binding, 10) == ["`p` is 1/2 times the optimum, wherever the formula fails"]


def test_a_guess_on_which_the_formula_never_ends_costs_no_hint(monkeypatch):
    monkeypatch.setattr(diagnosis, "_SECONDS_ON_A_GUESS", 0.2)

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

    assert not any("= 1" in hint for hint in hints(wrong_for_faint_links, UNLIMITED, 4))


def test_the_printed_theorem_is_traced_to_the_amplifiers_efficiency():
    assert any("right only where `pa_efficiency` = 1" in hint for hint in spt.verify("as-printed", examples=8).hints)
