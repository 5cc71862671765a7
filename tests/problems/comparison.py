"""Put one random model to the judge, and settle each disagreement by evaluating the points in high precision."""

from functools import partial

import numpy as np

import spt_cvx as spt
from tests.problems.findings import must_fail, put
from tests.problems.random_models import is_feasible

# Shares of the optimal value or of the point, or of 1 if that is larger, as the natural data are of size 1.
TOLERANCE = 2e-6  # The judge's own 1e-6, and as much again for the reference.
CLEARLY = 1e-3  # An answer that loses or breaks this much must fail.
BREACH = 1e-9  # A point of the judge's that breaks a constraint by more is not feasible.
EXACTLY = 1e-12  # A difference below this is rounding.


def compare(known, written, seed):
    """Return a finding for solve_model, and for check_point on each answer whose true verdict is known."""
    findings = [put("solve", partial(spt.solve_model, written.problem), partial(grade_solution, known, written))]
    for question, point in answers(known, np.random.default_rng(seed // 2)).items():
        grade = partial(grade_right_answer, known, written) if question == "right answer" else must_fail
        findings.append(put(question, partial(spt.check_point, written.problem, written.answer(point)), grade))
    return findings


def answers(known, random):
    program = known.program
    if known.status != "optimal":
        return {"answer where none is best": program.anchor if known.witness is None else known.witness}
    best, least = known.witness, program.evaluate(known.witness)[0]
    found = {"right answer": best} if known.is_optimum else {}
    nearby = [best + share * (program.anchor - best) for share in (0.01, 0.1, 1)]
    for point in (*nearby, *(best + random.integers(-1, 2, (6, len(best))) / 4)):
        value, *breaches = program.evaluate(point)
        if max(breaches) > CLEARLY * size(point):
            found.setdefault("infeasible answer", point)
        elif value - least > CLEARLY * size(least) and is_feasible(program, point):
            found.setdefault("worse answer", point)
    return found


def size(values):
    return max(1, np.abs(values).max())


def grade_solution(known, written, solution):
    program = known.program
    if solution.status != "optimal":
        return ("right", "") if solution.status == known.status else ("wrong", f"It is {known.status}.")
    point, said = written.point(solution.variables), solution.value / written.factor
    value, *breaches = program.evaluate(point)
    breach = max(breaches) / size(point)
    remark = f"In natural units it says {said!r}; its point {point} gives {value!r} and breaks by {breach:.2g}."
    if not (breach <= BREACH and abs(said - value) <= TOLERANCE * size(value)):
        return "wrong", remark
    if known.status != "optimal":
        is_borne_out = known.status == "infeasible" and is_feasible(program, point)
        return ("reference off" if is_borne_out else "wrong"), f"{remark} The reference is {known.status}."
    reached, bound = program.evaluate(known.witness)[0], solution.bound / written.factor
    remark += f" Its bound is {bound!r}, the reference {known.value!r}, and {known.witness} reaches {reached!r}."
    if value - reached > TOLERANCE * size(reached) or not bound - reached <= EXACTLY * size(reached):
        return "wrong", remark
    if known.value is not None and abs(value - known.value) <= TOLERANCE * size(value):
        return "right", ""
    is_better = known.value is None or value < known.value
    return ("reference off" if is_better and breach <= EXACTLY else "unsettled"), remark


def grade_right_answer(known, written, verdict):
    if verdict.outcome == "passed":
        return "right", ""
    if verdict.check != "optimal" or verdict.better is None:
        return "wrong", f"The answer {known.witness} is feasible."
    # Near an optimum of 0, a solver's last digits can be all of the value. The judge may then show a better point.
    point, reached = written.point(verdict.better), known.program.evaluate(known.witness)[0]
    value, *breaches = known.program.evaluate(point)
    is_apart = np.abs(point - known.witness).max() > BREACH * size(point)
    is_better = reached - value > TOLERANCE / 4 * abs(value) and max(breaches) <= EXACTLY * size(point)
    remark = f"In natural units {known.witness} gives {reached!r}, and its better point {point} gives {value!r}."
    return ("reference off" if is_apart and is_better else "wrong"), remark
