"""A search that lies may cost a verdict, but cannot reverse one."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from flint import arb

from spt_cvx._oracle.general import Model, check_feasible, check_infeasible, check_point, check_value, search, solve
from spt_cvx._oracle.general.certificates.evidence import Evidence
from spt_cvx._oracle.general.certificates.refutation import Refutation
from spt_cvx._oracle.general.model import arithmetic as ar
from tests.oracle.general.certificates import lies
from tests.oracle.general.known import KNOWN

pytestmark = pytest.mark.usefixtures("_in_balls")

EFFORT = 3000
HONEST = search.explore
SOLVABLE = [name for name, known in KNOWN.items() if known.best]
STEPS = ("propagate", "restrict", "combine", "combine_up_to_rounding", "complete_square", "split", "postpone")


def read(name):
    return Model(KNOWN[name].problem(), effort=EFFORT)


def entries(model, x):
    return model.entries({"x": np.array(x, float)})


def false_levels(model, known):
    """Return levels that some point reaches. The first is false by next to nothing."""
    if known.best is None:
        return [arb("inf"), arb(0), arb(-1e9)]
    value = model.enclose(entries(model, known.best)).rows[0].upper()
    return [value + 1e-11, value + 1e-3, value + 10, arb("inf")]


@cache
def honest_proof(name):
    """Return the system and the steps with which the honest search proves the optimum."""
    steps, proofs = defaultdict(list), []

    def recorded(step, method):
        def record(refutation, *arguments):
            steps[refutation].append((step, arguments))
            return method(refutation, *arguments)

        return record

    def explore(evidence, task, findings):
        findings = HONEST(evidence, task, findings)
        proofs.append(evidence.proof)
        return findings

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "explore", explore)
        for step in STEPS:
            patch.setattr(Refutation, step, recorded(step, getattr(Refutation, step)))
        assert solve(read(name)).status == "optimal"
    return proofs[0].system, proofs[0].level, steps[proofs[0].refutation]


def liar(kind, name, model):
    known, random = KNOWN[name], np.random.default_rng(0)
    near, levels = entries(model, known.best or known.poor or known.outside), false_levels(model, known)

    def explore(evidence, task, findings):
        if kind == "idle":
            return findings
        if known.poor and random.random() < 0.7:  # With no witness it may claim that there is none.
            findings.witness = findings.nearest = evidence.offer(entries(model, known.poor))
        if kind in ("points", "then honest"):
            lies.with_points(random, evidence, near)
        if kind in ("curves", "then honest"):
            lies.with_curves(random, evidence, near)
        if kind in ("steps", "then honest"):
            wanted = task.level(False)
            lies.with_steps(random, evidence, [*levels, arb("nan"), *([] if wanted is None else [wanted] * 3)])
        return HONEST(evidence, task, findings) if kind == "then honest" else findings

    return explore


def questions(model, known):
    """Yield each question, what the judge says, and what is true."""
    is_feasible = known.value != "infeasible"
    for x, truth in ((known.best, "passed"), (known.poor, "failed"), (known.outside, "failed")):
        if x:
            yield f"the point {x}", check_point(model, {"x": np.array(x, float)}).outcome, truth
    values = {model.objective_at({"x": np.array(known.poor or known.outside, float)}): "failed"}
    if known.best:
        values |= {known.value: "passed", known.value - model.sign * 1e-4 * abs(known.value): "failed"}
    for value, truth in values.items():
        yield f"the value {value}", check_value(model, value).outcome, truth
    yield "infeasible", check_infeasible(model).outcome, "failed" if is_feasible else "passed"
    yield "feasible", check_feasible(model).outcome, "passed" if is_feasible else "failed"
    solution = solve(model)
    yield "the status", solution.status, "optimal" if known.best else known.value
    if known.best and solution.status == "optimal":
        yield "the optimum", solution.value, pytest.approx(known.value, rel=2e-7)
    if known.best and solution.bound is not None:
        yield "the bound holds", model.sign * (solution.bound - known.value) <= 1e-12, True


@pytest.mark.parametrize("kind", ["idle", "points", "curves", "steps"])
@pytest.mark.parametrize("name", KNOWN)
def test_no_lie_gives_a_wrong_verdict(monkeypatch, name, kind):
    model = read(name)
    monkeypatch.setattr(search, "explore", liar(kind, name, model))
    for question, said, truth in questions(model, KNOWN[name]):
        assert said in (truth, "inconclusive", "unknown"), question


@pytest.mark.parametrize("name", KNOWN)
def test_the_honest_search_still_decides_after_the_lies(monkeypatch, name):
    model = read(name)
    monkeypatch.setattr(search, "explore", liar("then honest", name, model))
    for question, said, truth in questions(model, KNOWN[name]):
        assert said == truth, question


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_steps_that_refute_a_true_level_refute_no_false_one(name):
    model, random = read(name), np.random.default_rng(0)
    system, true_level, steps = honest_proof(name)

    def is_refuted(level, size):
        evidence = Evidence(model.program)
        evidence.offer(entries(model, KNOWN[name].best))
        refutation = evidence.attempt(level, system).refutation
        lies.replay(random, refutation, steps, size)
        return refutation.is_complete

    assert is_refuted(true_level, 0)
    for level in false_levels(model, KNOWN[name])[:2]:
        assert [size for size in (0, 1e-12, 1e-6, 0.1, 10) if is_refuted(level, size)] == []


@pytest.mark.parametrize("name", SOLVABLE)
def test_no_step_loses_the_optimum(name):
    model, random = read(name), np.random.default_rng(1)
    best, variables = entries(model, KNOWN[name].best), model.program.variables
    for system in lies.SYSTEMS[:2] * 3:
        refutation = Evidence(model.program).attempt(false_levels(model, KNOWN[name])[0], system).refutation
        for _ in range(15):
            lies.wrong_step(random, refutation)
            batches, x = [boxes[variables] for boxes in refutation._batches], best[variables, None]
            assert any(((boxes.low <= x) & (x <= boxes.high)).all(axis=0).any() for boxes in batches)


@pytest.mark.parametrize("detour", [False, True], ids=["by a tangent", "after a needless split"])
def test_calling_the_answer_an_optimum_does_not_make_it_exact(monkeypatch, detour):
    """The answer loses 1e-9 of the objective, but its entries are off by 1e-4."""
    model, (system, _, steps) = read("water-filling"), honest_proof("water-filling")
    answer = {"x": np.array([2 + 1e-4, 1 - 1e-4])}

    def explore(evidence, task, findings):
        findings.witness = findings.nearest = evidence.offer(ar.balls(model.entries(answer)))
        if (level := task.level(False)) is not None:
            refutation = evidence.attempt(level, system).refutation
            if detour:
                refutation.split(np.zeros(1, int), np.zeros(1))
            lies.replay(None, refutation, steps, 0)
        return findings

    monkeypatch.setattr(search, "explore", explore)
    assert check_point(model, answer).outcome == "passed"
    assert check_point(model, answer, exact=True).outcome in ("failed", "inconclusive")
