"""What the engine needs to know about a problem, and the checks that all problems share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple, Protocol

from hypothesis.strategies import SearchStrategy
from numpy.typing import NDArray

from spt_cvx.engine.choices import Choices
from spt_cvx.engine.patterns import Binding

Outcome = Literal["passed", "failed", "inconclusive"]
Variables = dict[str, NDArray[Any]]
Regimes = Mapping[str, Sequence[SearchStrategy[Any]]]

# Rounding in the judge itself comes near the first. Beyond the second, a pass would say nothing.
_TOLERANCE_RANGE = (1e-12, 1e-2)


class Finding(NamedTuple):
    """How one check ended on one example.

    Attributes:
        message: the evidence for a failure, or why the judge could not decide.
        amount: the relative size of a breach, or of the gap to the optimum.
        answer: the closed form's variables, on a failure.
        better: a feasible point that proves the failure.
        traceback: where the closed form crashed.
        condition: the optimality (KKT) condition that fails, in words.
        binding: the constraints that bind at the optimum, if judging showed them.
        digits: how many digits of the answer agree with the optimum.
        completed: the variables that the closed form left to the judge.
        costly: whether even a right answer takes a solve to judge.
        bars_pass: why this doubt rules out a pass of the whole run, if it does.
        proof: what a pass rests on, in a few words. None where nothing was proved.
        caveat: what limits that proof, such as "up to the rounding of the data".
        untested: why a pass says nothing of this example, such as "the model is infeasible".
        gap: the relative gap that was proved, where the judge could not decide.
        size: the example's size, such as "n = 3".
        fault: how the judge itself broke down, if it did.
        opinion: how a conic solver did on this example, and why.
        points: by title, the points that show a failure, where an answer and a better point do not.
        evaluations: how often the user's functions were called, where that is many times.
    """

    outcome: Outcome
    message: str = ""
    amount: float = 0.0
    answer: Variables | None = None
    better: Variables | None = None
    traceback: str = ""
    condition: str = ""
    binding: Binding | None = None
    digits: float | None = None
    completed: tuple[str, ...] = ()
    costly: bool = False
    bars_pass: str = ""
    proof: str | None = None
    caveat: str = ""
    untested: str = ""
    gap: float | None = None
    size: str = ""
    fault: str = ""
    opinion: tuple[str, str] | None = None
    points: dict[str, Variables] | None = None
    evaluations: int = 0


PASSED = Finding("passed")
AT_RANDOM = "at random"


class Sample(NamedTuple):
    """An example, with what it takes to draw it again."""

    seed: int
    position: int
    regime: str
    example: Any
    choices: Choices = ()
    origin: str = AT_RANDOM


class Variant(NamedTuple):
    """The same example told another way. ``restore`` takes its variables back to the original's."""

    check: str
    description: str
    example: Any
    restore: Callable[[Variables], Variables]


class Problem(Protocol):
    """A closed form, with the means to judge it. It is sent to workers, so it must survive cloudpickle.

    A problem may also have these:
        prepare(example): solve for what ``call`` will need. If it returns findings, there is nothing to call.
        search(sample): return a sample that is more likely to fail than the one that was drawn.
        quick: False where ``call`` costs a solve, or the problem searches by itself. It is then not swept.
        sketch(example, along): return its own plot.
    """

    @property
    def kind(self) -> str: ...

    @property
    def steerable(self) -> bool:
        """Whether editing the choices of its strategies moves an example smoothly."""

    @property
    def checks(self) -> Mapping[str, str]: ...

    @property
    def name(self) -> str: ...

    @property
    def tolerance(self) -> float: ...

    def regimes(self) -> Regimes:
        """Return the strategies that reach each regime."""

    def given(self, example: Any) -> Any:
        """Return an example that a user gave in the form that is drawn, or raise ``ValueError``."""

    def reached_by(self) -> tuple[str, str]:
        """Return an import, and the expression that names the closed form in a test."""

    def call(self, example: Any) -> object:
        """Run the closed form."""

    def read(self, example: Any, returned: object) -> Variables:
        """Return the variables in what the closed form returned, or raise ``Malformed``."""

    def judge_answer(self, example: Any, answer: Variables) -> dict[str, Finding]:
        """Judge finite variables: on each constraint, on "infeasibility", and on "optimal" if they are feasible."""

    def judge_refusal(self, example: Any) -> Finding:
        """Judge the claim that the example has no solution."""

    def optimum(self, example: Any, near: Variables | None) -> Variables | None:
        """Return the judge's own solution, if it is sure of one. Of several, it is best to give one near the answer."""

    def binding(self, example: Any) -> Binding | None:
        """Solve for the constraints that bind, where no finding shows them. None if they are not known."""

    def inputs(self, example: Any) -> dict[str, Any]:
        """Return the parts of an example by name."""

    def with_input(self, example: Any, name: str, value: Any) -> Any:
        """Return the example with one of ``inputs`` changed, or raise ``ValueError``."""

    def variants(self, example: Any) -> Iterator[Variant]:
        """Yield the retellings of an example that must not change the answer."""

    def shrink(self, sample: Sample, still_fails: Callable[[Sample], bool]) -> None:
        """Offer ever simpler examples to ``still_fails``. The last one that it accepts is reported."""


class Malformed(Exception):
    """What the closed form returned is not a value for each variable."""


def checks_of_call(returns: str, finite: bool = False) -> dict[str, str]:
    """Return the checks that any function meets, each with its meaning. ``returns`` says what it must give."""
    checks = {"no_crash": "returns, or raises InfeasibleError", "inputs_unchanged": "leaves its arguments as they were"}
    return checks | {"shape": returns} | ({"finite": "every value is finite"} if finite else {})


def checks_around(constraints: Mapping[str, str]) -> dict[str, str]:
    """Return the checks of an answer. The first that fails gives the counterexample, so causes come first."""
    return {
        **checks_of_call("gives every variable, in its shape", finite=True),
        **constraints,
        "optimal": "no feasible point does better",
        "infeasibility": "raises InfeasibleError just when there is no solution",
    }


def checked_tolerance(tolerance: object) -> float:
    least, most = _TOLERANCE_RANGE
    if not isinstance(tolerance, Real) or not least <= float(tolerance) <= most:
        raise ValueError(f"tolerance is {tolerance!r}, but must be a relative error from {least:g} to {most:g}")
    return float(tolerance)


def percent(share: float) -> str:
    """Write a relative amount as people read it: 2.8%, or 12 parts in a million."""
    return f"{100 * share:.3g}%" if share >= 1e-4 else f"{1e6 * share:.2g} parts in a million"
