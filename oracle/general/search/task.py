"""What a search is asked, what it has found, and what is still to be done."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from ..certificates.evidence import Evidence
from ..certificates.witness import Witness
from ..model.functions.base import CONVEX
from ..model.intervals import Array
from ..model.program import Program
from ..rules.curvature import Curvature
from .local import Descent
from .newton import Local


@dataclass(frozen=True)
class Task:
    """What is asked of a search.

    Attributes:
        level: returns the level to refute, given the evidence so far: infinite while there is no witness, and None
            when nothing more is needed. It is told whether the refutation would take branching.
        start: entries to start from.
        effort: the most work that branching may take, in boxes of a small model.
        assume_convex: stop at a local optimum that a few further starts do not beat.
        progress: is told now and then how much work has been done.
        proposal: gives some other solver's entries, if the search's own methods fail.
        is_exact: find the optimum's objective far beyond the rounding of doubles.
    """

    level: Callable[[bool], arb | None]
    start: Array | None = None
    effort: float = 0
    assume_convex: bool = False
    progress: Callable[[int], None] | None = None
    proposal: Callable[[], Array | None] | None = None
    is_exact: bool = False


@dataclass
class Findings:
    """What only explains a verdict.

    Attributes:
        optimum: the best local optimum of the model as written, and ``witness`` the one that was made of it.
        nearest: the witness made of the local optimum next to the start.
        conflict: for a model with no feasible point, where the constraints are broken least.
        ran_off: whether the best descent can be carried on, as towards an optimum that is never reached.
        work: how much branching took.
    """

    optimum: Local | None = None
    witness: Witness | None = None
    nearest: Witness | None = None
    conflict: Local | None = None
    work: float = 0
    ran_off: bool = False

    @property
    def is_stationary(self) -> bool:
        return bool(self.optimum and (self.optimum.is_converged or self.optimum.is_near))


def is_convex(program: Program) -> bool:
    curvature, blocks = Curvature(program.graph), program.graph.blocks
    is_convex_set = all(
        curvature.is_convex_set(block) for block in blocks if block.origin not in ("domain", "implied", "epigraph")
    )
    return is_convex_set and bool(curvature.of(program.graph.objective) & CONVEX)


class Search:
    """The state that the parts of one search share."""

    def __init__(self, evidence: Evidence, task: Task, findings: Findings) -> None:
        self.evidence, self.task, self.program, self.findings = evidence, task, evidence.program, findings
        findings.work = 0
        self.has_integers = bool(self.program.graph.whole)
        self.is_branching = False

    def goal(self, branching: bool = False) -> arb | None:
        """Return the level that is still to be refuted."""
        level = None if self.evidence.is_unbounded else self.task.level(branching or self.is_branching)
        return None if level is None or self.evidence.excludes(level) else level.upper()

    @cached_property
    def descent(self) -> Descent:
        return Descent(self.evidence.lifted)

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @cached_property
    def is_convex(self) -> bool:
        return is_convex(self.program)
