"""Run a closed form on one example, and say how each check ends. The same steps serve every problem."""

import copy
import math
import signal
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.engine.encoding import fingerprint
from spt_cvx.engine.patterns import Binding
from spt_cvx.engine.problem import PASSED, Finding, Malformed, Outcome, Problem, Sample, Variables, Variant
from spt_cvx.support.errors import InfeasibleError, SolverError, interrupts_restored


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
    """Judge a sample, and find which constraints bind in it."""
    judgement = judge(problem, sample.example, timeout)
    binding = next((finding.binding for finding in judgement.findings.values() if finding.binding), None)
    if binding is None and judgement.outcome != "inconclusive":
        with quietly():
            binding = problem.binding(sample.example)
    return JudgedSample(sample, judgement._replace(binding=binding))


def unjudged(problem: Problem, example: Any, timeout: float | None) -> object:
    """Return what the closed form gives, or None if it raises or hangs."""
    with quietly(), suppress(Exception, SystemExit, _Hung), _cpu_limit(timeout):
        return problem.call(copy.deepcopy(example))
    return None


def judge(problem: Problem, example: Any, timeout: float | None, variants: bool = True) -> Judgement:
    """Run every check on one example. Each call of the closed form may take ``timeout`` seconds of CPU."""
    with quietly():
        judgement = _judge_once(problem, example, timeout)
        if variants and judgement.outcome == "passed":
            for variant in problem.variants(example):
                retold = _judge_once(problem, variant.example, timeout)
                judgement.findings[variant.check] = _as_one_finding(problem, variant, retold)
                if retold.hung:
                    return judgement._replace(hung=True)
        return judgement


def _judge_once(problem: Problem, example: Any, timeout: float | None) -> Judgement:
    arguments, before = copy.deepcopy(example), fingerprint(example)
    refusal: InfeasibleError | None = None
    try:
        with _cpu_limit(timeout), interrupts_restored():
            returned = problem.call(arguments)
    except InfeasibleError as error:
        refusal = error
    except SolverError as error:  # An honest "I cannot" is no wrong answer, but too many are no pass.
        return Judgement({"no_crash": Finding("inconclusive", f"it gave up: {error}")})
    except _Hung as error:
        message = f"it gave no answer in {timeout:g} s of CPU; if it is only slow, raise the timeout"
        return Judgement({"no_crash": _crash(problem, message, error)}, hung=True)
    except TimeoutError as error:  # A closed form in another process keeps its own clock.
        return Judgement({"no_crash": _crash(problem, str(error) or "it raised TimeoutError", error)}, hung=True)
    except (Exception, SystemExit) as error:
        return Judgement({"no_crash": _crash(problem, f"it raised {type(error).__name__}: {error}", error)})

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
        for index in np.argwhere(~np.isfinite(values)):
            return Finding("failed", f"{name}{index.tolist() or ''} is {values[tuple(index)]}", math.inf)
    return PASSED


def _crash(problem: Problem, message: str, error: BaseException) -> Finding:
    ours = {Path(__file__).parent, Path(problem.call.__code__.co_filename).parent}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent not in ours]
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


class _Hung(BaseException):
    """Not an ``Exception``, which the closed form might catch."""


@contextmanager
def _cpu_limit(seconds: float | None) -> Iterator[None]:
    """Stop a search that never ends. Signals reach only a main thread, and Windows has no such timer."""
    if seconds is None or not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        raise _Hung

    previous = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 0.1)  # Again and again, in case a bare `except:` swallows it.
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
