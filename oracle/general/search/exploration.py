"""The order in which things are tried: the cheap and the usual first."""

from collections.abc import Iterator

import numpy as np

from ..certificates.evidence import Attempt, Evidence, System
from ..model.functions.vector import Numeric
from ..model.intervals import Array
from . import duality, repair, solvers
from .branching import Branching
from .local import Descent
from .refuting import FEW_VARIABLES, RefutationSearch
from .sampling import violations
from .task import Findings, Task

_MOST_IMPROVEMENTS = 12  # of the best point, by solving for a level
_FURTHER_STARTS = 6
_CONVEX_SHARE = 0.01  # of the effort
_DRAWS = 100
_LOOKS_FEASIBLE = 1e-9  # A point that breaks no row by more than this share is worth a descent.
_REPORT_EVERY = 5000  # units of work


def explore(evidence: Evidence, task: Task, findings: Findings) -> Findings:
    """Add to the evidence, and to the findings so far, until the task is done or nothing is left to try."""
    search = _Exploration(evidence, task, findings)
    if task.start is None and search.goal() is None:
        return findings
    for _ in search.stages():
        if search.goal() is None:
            break
    return findings


class _Exploration(RefutationSearch):
    def stages(self) -> Iterator[None]:
        """Yield after each thing that may have settled the task."""
        start = self.task.start
        if start is not None:
            if self.refute_at_start(start):
                yield
            self.findings.nearest = self.keep(self.descent.from_near(start))
            yield
            self.refute_as_written()
            yield
            yield from self.refute_rewritten(may_descend=False)
        if not (self.findings.optimum and self.is_convex) or self.has_integers:
            yield from self.descend()
        for _ in range(_MOST_IMPROVEMENTS):
            best = self.evidence.best
            self.refute_as_written()
            yield
            yield from self.refute_rewritten(may_descend=True)
            if self.evidence.best is best:
                break
        yield from self.try_other_starts()
        if not (
            self.task.assume_convex and not self.has_integers and (self.findings.optimum or self.findings.conflict)
        ):
            self.is_branching = True  # The level may now be an easier one.
            yield from self.branch()

    def _descend_with_integers(self) -> Iterator[None]:
        lifted, start = self.evidence.lifted, self.task.start
        if solvers.is_linear(lifted):
            entries = solvers.by_highs(lifted, self.descent.sizes, self.descent.box)
            if entries is not None:
                self.settle(entries)
            yield
        if start is not None and not self.findings.nearest:
            self.settle(start)
            yield
        if self.evidence.witnesses and (start is not None or solvers.is_linear(lifted)):
            return
        relaxed = self.descent.from_afar()
        if relaxed and np.isfinite(relaxed.point.entries[self.program.variables]).all():
            self.settle(relaxed.point.entries)
            self.follow(relaxed)
            yield

    def _descend_from(self, start: Array | None) -> Iterator[None]:
        """Descend at once. If that fails, find a feasible point first, or where the constraints conflict."""
        first, lifted = self.descent.from_afar(start), self.evidence.lifted
        witness = self.keep(first)
        self.refute_as_written()
        yield
        if witness and first and (first.is_converged or first.is_near):
            return
        is_equality = np.isfinite(lifted.program.high)
        eased = lifted.program.rows_from("constraint", "attribute") | (
            lifted.program.rows_from("domain", "epigraph") & is_equality
        )
        if not eased.any() or not (inside := Descent(lifted, eased=eased).from_afar(start)):
            return
        if inside.point.values[0] > 0 and not self.evidence.witnesses:
            self.findings.conflict = inside
            if (level := self.goal()) is not None:
                self.refute_with(level, inside)
                yield
        if inside.point.values[0] < 0 or is_equality[eased].any():
            self.keep(self.descent.from_afar(inside.point.entries, is_inside=True))
        if not self.evidence.witnesses:
            smooth = self.descent.smooth_at(inside.point.entries)
            repair.offer_entries(self.evidence, smooth, inside.point.entries, self.descent.sizes)
        self.refute_as_written()
        yield

    def descend(self) -> Iterator[None]:
        """Find a local optimum, or else where the constraints conflict."""
        if self.has_integers:
            yield from self._descend_with_integers()
            return
        start, lifted = None, self.evidence.lifted
        # The usual start has 0 for each free variable, which is a saddle of many models that are not convex.
        if (self.descent.usual_start[self.program.variables] == 0).any() and not self.is_convex:
            start = self.task.start if self.task.start is not None else self.descent.random_start(self.random)
        yield from self._descend_from(start)
        if self.is_convex and not (self.findings.optimum and self.findings.optimum.is_converged):
            if solvers.is_linear(lifted):
                entries = solvers.by_highs(lifted, self.descent.sizes, self.descent.box)
            else:
                entries = self.task.proposal() if self.task.proposal else None
            if entries is not None:
                self.settle(entries)
            yield

    def try_other_starts(self) -> Iterator[None]:
        is_small = len(self.program.variables) <= FEW_VARIABLES and not self.task.assume_convex
        if self.has_integers or (is_small and not self.is_convex):
            return
        starts = [] if self.task.start is None else [self.task.start]
        count = 2 if self.is_convex or self.task.assume_convex else _FURTHER_STARTS
        for start in starts + [self.descent.random_start(self.random) for _ in range(count)]:
            if self.goal(branching=True) is None:
                return
            yield from self._descend_from(start)
            yield from self.refute_rewritten(may_descend=True)

    def _spend(self, work: float) -> None:
        before, self.findings.work = self.findings.work, self.findings.work + work
        if self.task.progress and before // _REPORT_EVERY < self.findings.work // _REPORT_EVERY:
            self.task.progress(int(self.findings.work))

    def _propose(self, points: Array, descend_anyway: bool) -> None:
        """Settle from the best of these points that looks feasible, if it beats the best witness."""
        program = self.program
        points = points[: program.width]
        entries = np.where(program.is_whole[:, None], np.round(points), points)
        values, lack = violations(program, entries)
        level = self.task.level(True)
        is_better = values < (np.inf if level is None else float(level))
        if (is_good := is_better & (lack <= _LOOKS_FEASIBLE)).any():
            self.settle(entries[:, np.where(is_good, values, np.inf).argmin()])
        elif descend_anyway:
            self.settle(entries[:, np.where(is_better, lack, lack + 1).argmin()])

    def branch(self) -> Iterator[None]:
        if any(isinstance(layer.function, Numeric) for layer in self.program.layers):
            # Nothing bounds it, so only draw.
            self._propose(np.array([self.descent.random_start(self.random) for _ in range(_DRAWS)]).T, False)
            yield
            return
        attempt: Attempt | None = None
        branching: Branching | None = None
        system: System = "level set"
        # A convex model comes here only through numerical trouble, which branching seldom mends.
        effort = self.task.effort * (_CONVEX_SHARE if self.is_convex and not self.has_integers else 1)
        while (level := self.goal(branching=True)) is not None and self.findings.work < effort:
            if attempt is None or level != attempt.level or system != attempt.system:
                if not self.has_integers:  # A new optimum may need no branching.
                    self.refute_as_written()
                    yield
                    yield from self.refute_rewritten(may_descend=attempt is None)
                    if (level := self.goal()) is None:
                        return
                attempt = self.evidence.attempt(level, system, attempt)
                assert attempt
                refutation, earlier = attempt.refutation, branching
                duality.propagate_fully(refutation)
                if not refutation.is_complete:
                    refutation.restrict()
                    duality.propagate_fully(refutation)
                branching = Branching(refutation, self._spend, self._propose)
                branching.rounds = earlier.rounds if earlier else 0
                continue
            assert branching
            if not branching.is_stuck:
                branching.advance()
            elif system == "level set":  # Its limits are rounded to doubles, which the last boxes may not allow.
                system = "as written"
            else:
                return
