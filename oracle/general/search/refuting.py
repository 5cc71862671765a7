"""Refute a level without branching: on the model as written, and on its rewritings."""

from collections.abc import Iterator

import numpy as np
from flint import arb

from ..certificates.evidence import Attempt, Evidence, System
from ..certificates.refutation import Refutation
from ..model.intervals import Array
from ..model.sizes import finite
from . import duality, semidefinite, stationary
from .local import Descent
from .newton import Local
from .task import Findings, Task, is_convex
from .witnesses import WitnessSearch

_SYSTEMS: tuple[System, ...] = ("level set", "normalised", "logarithms")
FEW_VARIABLES = 4  # Up to this many, branching is quicker than further starts or a semidefinite relaxation.


class RefutationSearch(WitnessSearch):
    """An attempt that fails may give a better witness."""

    def __init__(self, evidence: Evidence, task: Task, findings: Findings) -> None:
        super().__init__(evidence, task, findings)
        self._tried: set[tuple[System, int, float]] = set()

    def _is_new(self, system: System, level: arb, tag: object) -> bool:
        key, count = (system, hash(tag), float(level)), len(self._tried)
        self._tried.add(key)
        return len(self._tried) > count

    def refute_at_start(self, start: Array) -> bool:
        """If the start is a witness and a KKT point, no descent is needed. Return whether its tangent did the task."""
        witness = next(
            (one for one in self.evidence.witnesses if not np.count_nonzero(one.sizes.entries != start)), None
        )
        if (
            witness is None
            or self.task.is_exact
            or self.has_integers
            or self.evidence.lifted.program is not self.program
        ):
            return False
        if (tangent := stationary.tangent_at(self.program, witness.sizes)) is None or (level := self.goal()) is None:
            return False
        attempt = self.evidence.attempt(level)
        assert attempt
        if tangent.close(attempt.refutation):
            self.findings.nearest = witness
        return attempt.refutation.is_complete

    def refute_with(self, level: arb, local: Local) -> None:
        attempt = self.evidence.attempt(level)
        assert attempt
        if not duality.close_by_tangent(attempt.refutation, local.certificate):
            self._close_otherwise(
                attempt.refutation, local, float(local.point.values[0] - (0 if local.smooth.is_relaxed else level))
            )

    def _close_otherwise(self, refutation: Refutation, local: Local, gap: float) -> bool:
        if gap > 0 and semidefinite.is_candidate(refutation) and semidefinite.close_by_square(refutation, local, gap):
            return True
        return duality.close_far_out(refutation, local)

    def refute_as_written(self) -> None:
        level, local = self.goal(), self.findings.optimum
        if (
            level is not None
            and level.is_finite()
            and local
            and self._is_new("as written", level, local.point.entries.tobytes())
        ):
            self.refute_with(level, local)

    def refute_rewritten(self, may_descend: bool) -> Iterator[None]:
        """Minimise how far the level's rows must be eased. Above 0 that refutes the level, and below 0 it beats it."""
        for system in _SYSTEMS:
            tag = may_descend, self.findings.optimum and self.findings.optimum.point.entries.tobytes()
            if (level := self.goal()) is None or self.has_integers or not self._is_new(system, level, tag):
                return
            if not may_descend and not self.findings.optimum:
                return
            if attempt := self.evidence.attempt(level, system):
                self._refute(attempt, may_descend)
                yield

    def _refute(self, attempt: Attempt, may_descend: bool) -> None:
        refutation, best, program = attempt.refutation, self.evidence.best, attempt.refutation.program
        if not refutation.propagate().any():
            return
        eased = program.rows_from("level") if best else program.rows_from("level", "constraint", "attribute")
        descent, near = Descent(refutation.lifted, eased=eased), None
        if attempt.system == "level set":  # Rewriting leaves constants that say nothing about sizes.
            descent.sizes[self.program.variables] = self.descent.sizes[self.program.variables]
        if best:
            near = np.zeros(program.width)
            near[self.program.variables] = best.sizes.entries[self.program.variables]
            near[attempt.logged] = finite(np.log(near[attempt.logged]))
        local = descent.from_near(near) if near is not None and eased.any() else None
        is_quadratic = attempt.system != "logarithms" and semidefinite.is_candidate(refutation)
        for is_last in (False, True):
            if local and local.point.values[0] > 0:
                if duality.close_by_tangent(refutation, local.certificate) or self._close_otherwise(
                    refutation, local, local.point.values[0]
                ):
                    self.findings.conflict = self.findings.conflict or local
                    return
            elif local and may_descend:
                entries = local.point.entries.copy()
                entries[attempt.logged] = np.exp(entries[attempt.logged])
                self.settle(entries)
                if self.evidence.best is not best:
                    return
            if is_last or not (may_descend and eased.any() and is_convex(program)):
                break
            local = descent.from_afar()
        if (
            may_descend
            and is_quadratic
            and self.goal(branching=True) is not None
            and not self.is_convex
            and len(self.program.variables) >= FEW_VARIABLES
        ):
            duality.propagate_fully(refutation)
            if not refutation.is_complete:
                rounded = semidefinite.close_by_relaxation(refutation, near)
                if rounded is not None and not refutation.is_complete:
                    self.settle(rounded)
