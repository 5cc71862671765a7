"""Run a closed form on one example, and say how each check ends. The same steps serve every problem."""

import copy
import math
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.engine.encoding import fingerprint
from spt_cvx.engine.patterns import Binding
from spt_cvx.engine.problem import PASSED, Finding, Malformed, Outcome, Problem, Sample, Variables, Variant
from spt_cvx.support.errors import InfeasibleError, SolverError, interrupts_restored
from spt_cvx.support.time_limit import Hung, limited, time_limit

# The folders that lie between this module and a closed form. A traceback leaves them out.
_PLUMBING = {Path(__file__).parents[1] / name for name in ("engine", "support", "claims", "trading/checks")}


class CannotRun(ValueError):
    """The closed form cannot be run as it was given, which says nothing of whether it is right. It ends the run."""


class Judgement(NamedTuple):
    """The findings on one example. A check that an earlier failure made pointless has none."""

    findings: dict[str, Finding]
    hung: bool = False
    answer: Variables | None = None
    binding: Binding | None = None

    @property
    def outcome(self) -> Outcome:
        outcomes = {finding.outcome for finding in self.findings.values()}
        return "failed" if "failed" in outcomes else "inconclusive" if "inconclusive" in outcomes else "passed"


class JudgedSample(NamedTuple):
    sample: Sample
    judgement: Judgement


@contextmanager
def quietly() -> Iterator[None]:
    """Formulas divide by zero before they clip. A verdict must not depend on the caller's warning filters."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


def judge_sample(problem: Problem, sample: Sample, timeout: float | None) -> JudgedSample:
    """Judge a sample, and find which constraints bind in it. A problem may first move it to a harder one."""
    if hasattr(problem, "search"):
        with quietly(), time_limit(timeout):
            sample = problem.search(sample)
    judgement = judge(problem, sample.example, timeout)
    binding = next((finding.binding for finding in judgement.findings.values() if finding.binding), None)
    if binding is None and judgement.outcome != "inconclusive":
        with quietly(), time_limit(timeout):
            binding = problem.binding(sample.example)
    return JudgedSample(sample, judgement._replace(binding=binding))


def unjudged(problem: Problem, example: Any, timeout: float | None) -> object:
    """Return what the closed form gives, or None if it raises or hangs."""
    with quietly(), suppress(Exception, SystemExit, Hung), time_limit(timeout):
        if not _settled(problem, example):
            return limited(partial(problem.call, copy.deepcopy(example)))
    return None


def judge(problem: Problem, example: Any, timeout: float | None, variants: bool = True) -> Judgement:
    """Run every check on one example. Each call of the user's functions may take ``timeout`` seconds."""
    with quietly(), time_limit(timeout):
        judgement = _judge_once(problem, example)
        if variants and judgement.outcome == "passed":
            for variant in problem.variants(example):
                retold = _judge_once(problem, variant.example)
                judgement.findings[variant.check] = _as_one_finding(problem, variant, retold)
                if retold.hung:
                    return judgement._replace(hung=True)
        return judgement


def _judge_once(problem: Problem, example: Any) -> Judgement:
    try:
        return _call_and_check(problem, example)
    except Hung as error:
        message = f"it gave {error}; if it is only slow, raise the timeout"
        return Judgement({"no_crash": crash(message, error)}, hung=True)
    except TimeoutError as error:  # A closed form in another process keeps its own clock.
        return Judgement({"no_crash": crash(str(error) or "it raised TimeoutError", error)}, hung=True)


def _settled(problem: Problem, example: Any) -> dict[str, Finding]:
    """Let a problem do what must precede the call, outside the call's time. It may find that no call is needed."""
    return problem.prepare(example) if hasattr(problem, "prepare") else {}


def _call_and_check(problem: Problem, example: Any) -> Judgement:
    if findings := _settled(problem, example):
        return Judgement(findings)
    arguments, before = copy.deepcopy(example), fingerprint(example)
    refusal: InfeasibleError | None = None
    try:
        with interrupts_restored():
            returned = limited(partial(problem.call, arguments))
    except InfeasibleError as error:
        refusal = error
    except SolverError as error:  # An honest "I cannot" is no wrong answer, but too many are no pass.
        return Judgement({"no_crash": Finding("inconclusive", f"it gave up: {error}")})
    except (CannotRun, TimeoutError):
        raise
    except (Exception, SystemExit) as error:
        return Judgement({"no_crash": crash(f"it raised {type(error).__name__}: {error}", error)})

    findings = {"no_crash": PASSED, "inputs_unchanged": PASSED}
    if fingerprint(arguments) != before:
        findings["inputs_unchanged"] = Finding("failed", "it changed its arguments; work on a copy", math.inf)
    if refusal is not None:
        finding = problem.judge_refusal(example)
        message = f"it raised InfeasibleError({str(refusal)!r:.200}), but {finding.message}"
        return Judgement(findings | {"infeasibility": finding._replace(message=message)})
    try:
        answer = problem.read(example, returned)
    except Malformed as error:
        return Judgement(findings | {"shape": Finding("failed", str(error), math.inf)})
    findings |= {"shape": PASSED, "finite": finite(answer)}
    if findings["finite"].outcome == "passed":
        findings |= problem.judge_answer(example, answer)
    for check, finding in findings.items():
        if finding.outcome == "failed":
            findings[check] = finding._replace(answer=answer)
    return Judgement(findings, answer=answer)


def finite(answer: Variables) -> Finding:
    for name, values in answer.items():
        if not (is_finite := np.isfinite(np.ma.filled(values, 0))).all():
            index = np.argwhere(~is_finite)[0]
            return Finding("failed", f"{name}{index.tolist() or ''} is {values[tuple(index)]}", math.inf)
    return PASSED


def crash(message: str, error: BaseException) -> Finding:
    """Return the failure of a function that raised or hung, with the user's part of the traceback."""
    stack = error.stack if isinstance(error, Hung) else traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in stack if _PLUMBING.isdisjoint(Path(frame.filename).parents)]
    return Finding("failed", message, math.inf, traceback="".join(traceback.format_list(frames[-10:])))


def _as_one_finding(problem: Problem, variant: Variant, retold: Judgement) -> Finding:
    if retold.outcome == "passed":
        return PASSED
    findings = (retold.findings.get(check, PASSED) for check in problem.checks)
    finding = next(finding for finding in findings if finding.outcome == retold.outcome)
    return finding._replace(
        message=f"it is right as given, but {variant.description}, {finding.message}",
        answer=finding.answer and variant.restore(finding.answer),
        better=finding.better and variant.restore(finding.better),
    )
