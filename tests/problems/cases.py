"""A model that is not convex, with a right and a wrong answer, and the judge's grades on it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial

import cvxpy as cp
import numpy as np

import spt_cvx as spt
from tests.problems.comparison import BREACH, CLEARLY, TOLERANCE, size
from tests.problems.findings import must_fail, put

NOISE = 1e-13  # W, at radio scales.


@dataclass
class Case:
    """A point is a real vector in natural units: each variable's entries, and then their imaginary parts.

    `formulas(point, library)` returns the objective, what must be at most 0, and what must be 0. The library gives
    log, so that NumPy and SCIP can each read them.
    """

    problem: cp.Problem
    variables: list[cp.Variable]
    formulas: Callable
    best: np.ndarray
    others: list[np.ndarray]  # Feasible points: other local optima, or what a plausible slip gives.
    low: np.ndarray | float
    high: np.ndarray | float
    _: KW_ONLY
    unit: np.ndarray | float = 1.0  # The model's variables over the point.
    factor: float = 1.0  # The model's objective over that of the formulas.

    @property
    def sign(self):
        return 1 if isinstance(self.problem.objective, cp.Minimize) else -1

    @property
    def is_whole(self):
        flags = [[is_integer(one)] * one.size * (1 + one.is_complex()) for one in self.variables]
        return np.concatenate(flags)

    def evaluate(self, point):
        """Return the objective, as a cost, and the largest breach."""
        with np.errstate(all="ignore"):
            value, at_most_zero, zero = self.formulas(point, np)
        fractions = np.abs(point - np.round(point))[self.is_whole]
        breaches = [0, *at_most_zero, *np.abs(zero), *(self.low - point), *(point - self.high), *fractions]
        return self.sign * float(value), np.max(breaches)

    def answer(self, point):
        rest, answer = point * self.unit, {}
        for variable in self.variables:
            value, rest = np.split(rest, [variable.size])
            if variable.is_complex():
                imaginary, rest = np.split(rest, [variable.size])
                value = value + 1j * imaginary
            answer[variable.name()] = value.reshape(variable.shape)
        return answer

    def point(self, answer):
        values = [(np.ravel(answer[one.name()]), one.is_complex()) for one in self.variables]
        return np.concatenate([parts(value) if is_complex else value for value, is_complex in values]) / self.unit

    def answers(self):
        """Return the right answers and the wrong ones, each by what it is."""
        right, wrong, least = {"right answer": self.answer(self.best)}, {}, self.evaluate(self.best)[0]
        worse = [point for point in self.others if self.evaluate(point)[0] - least > CLEARLY * size(least)]
        if worse:
            wrong["worse answer"] = self.answer(min(worse, key=self.evaluate))
        if self.is_whole.any():
            wrong["fractional answer"] = self.answer(np.where(self.is_whole, np.abs(self.best - 0.01), self.best))
        if self.is_whole.any() and not self.is_whole.all():
            names = [one.name() for one in self.variables if is_integer(one)]
            right["integers alone"] = {name: right["right answer"][name] for name in names}
        return right, wrong


def is_integer(variable):
    return bool(variable.attributes["boolean"] or variable.attributes["integer"])


def parts(z):
    return np.concatenate([np.ravel(z).real, np.ravel(z).imag])


def compare(case):
    """Return a finding for check_point on each answer, and for solve_model."""
    findings = []
    for answers, grade in zip(case.answers(), (partial(grade_right_answer, case), must_fail), strict=True):
        findings += [put(name, partial(spt.check_point, case.problem, one), grade) for name, one in answers.items()]
    return [*findings, put("solve", partial(spt.solve_model, case.problem), partial(grade_solution, case))]


def grade_right_answer(case, verdict):
    if verdict.outcome == "passed":
        return "right", ""
    if verdict.check != "optimal" or verdict.better is None:
        return "wrong", f"The answer {case.best} is feasible."
    (cost, breach), least = case.evaluate(case.point(verdict.better)), case.evaluate(case.best)[0]
    is_better = breach <= BREACH and least - cost > TOLERANCE / 4 * abs(least)
    remark = f"The answer costs {least!r}. Its better point costs {cost!r}, and breaks by {breach:.2g}."
    return ("reference off" if is_better else "wrong"), remark


def grade_solution(case, solution):
    if solution.status != "optimal":
        return "wrong", "It has an optimum."
    (cost, breach), least = case.evaluate(case.point(solution.variables)), case.evaluate(case.best)[0]
    said, bound = (case.sign * one / case.factor for one in (solution.value, solution.bound))
    remark = f"As costs: it says {said!r}, bound {bound!r}; its point has {cost!r}, and breaks by {breach:.2g}; "
    remark += f"the reference has {least!r}."
    allowed = TOLERANCE * size(least)
    is_consistent = breach <= BREACH and abs(said - cost) <= allowed
    if not (is_consistent and cost - least <= allowed and bound - least <= BREACH * size(least)):
        return "wrong", remark
    return ("reference off", remark) if least - cost > allowed else ("right", "")
