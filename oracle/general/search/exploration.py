"""The order in which things are tried: the cheap and the usual first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from ..certificates.evidence import Attempt, Evidence, System
from ..certificates.refutation import Refutation
from ..certificates.unbounded import Curve
from ..certificates.witness import Witness
from ..model.functions import CONVEX
from ..model.intervals import Array
from ..model.program import Program
from ..model.sizes import finite
from ..model.tolerances import ROUNDING, TOLERANCE
from ..model.typical import typical
from ..model.vector_functions import Numeric
from ..rules.curvature import Curvature
from . import duality, rays, repair, semidefinite, solvers, stationary
from .branching import Branching
from .local import Descent, padded
from .newton import CONVERGED, Local
from .sampling import violations

_SYSTEMS: tuple[System, ...] = ("level set", "normalised", "logarithms")
_MOST_IMPROVEMENTS = 12  # of the best point, by solving for a level
_FURTHER_STARTS = 6
_FEW_VARIABLES = 4  # Up to this many, branching finds better points sooner than further starts would.
_RAN_OFF = 20  # times its typical size
_CONVEX_SHARE = 0.01  # of the effort
_DRAWS = 100
_REPORT_EVERY = 5000  # units of work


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


def explore(evidence: Evidence, task: Task, findings: Findings) -> Findings:
    """Add to the evidence, and to the findings so far, until the task is done or nothing is left to try."""
    search = _Exploration(evidence, task, findings)
    if task.start is None and search.goal() is None:
        return findings
    for _ in search.stages():
        if search.goal() is None:
            break
    return findings


class _Exploration:
    def __init__(self, evidence: Evidence, task: Task, findings: Findings) -> None:
        self.evidence, self.task, self.program, self.findings = evidence, task, evidence.program, findings
        findings.work = 0
        self.has_integers = bool(self.program.graph.whole)
        self._tried: set[tuple[System, int, float]] = set()
        self._is_branching = False

    def goal(self, branching: bool = False) -> arb | None:
        """Return the level that is still to be refuted."""
        level = None if self.evidence.is_unbounded else self.task.level(branching or self._is_branching)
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

    def stages(self) -> Iterator[None]:
        """Yield after each thing that may have settled the task."""
        start = self.task.start
        if start is not None:
            if self._refute_at_start(start):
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
            self._is_branching = True  # The level may now be an easier one.
            yield from self.branch()

    # Points

    def keep(self, local: Local | None) -> Witness | None:
        """Offer a local optimum of the model as written, or the curve on which its descent ran off."""
        if local is None:
            return None
        evidence, entries = self.evidence, local.point.entries[: self.program.width]
        sizes, is_tight = None if local.is_converged else self.descent.sizes, self.task.is_exact and local.is_converged
        variables = self.program.variables
        known = (
            one
            for one in evidence.witnesses
            if (np.abs(one.sizes.entries - entries) <= CONVERGED * one.sizes.own)[variables].all()
        )
        witness = (None if is_tight else next(known, None)) or repair.offer(evidence, local, sizes, is_tight)
        if witness:
            findings, noise = self.findings, ROUNDING * witness.sizes.spread(witness.sizes.natural)[0]
            is_preferred = local.is_converged and (
                self.task.is_exact or not (findings.optimum and findings.optimum.is_converged)
            )
            if not findings.witness or witness.value < findings.witness.value + (noise if is_preferred else -noise):
                findings.optimum, findings.witness = local, witness
                findings.ran_off = self._goes_on(local, witness)
        if not local.is_converged or self.findings.ran_off:
            self._follow(local)
        return witness

    def _goes_on(self, local: Local, witness: Witness) -> bool:
        """Return whether the variables that have grown pay for growing further."""
        if not local.trail:
            return False
        has_grown = witness.sizes.own > _RAN_OFF * typical(local.smooth.program)[: self.program.width]
        if not has_grown[self.program.variables].any():
            return False
        factors, program = np.where(has_grown, 2, 1), witness.program
        value = program.rows.times(program.evaluate(witness.sizes.entries * factors)[0])[0]
        if value > float(witness.value) + TOLERANCE * witness.sizes.terms[0]:  # Doubles are enough to see that.
            return False
        farther = Evidence(program).offer(witness.point.entries * factors, strict=True)
        return bool(farther and farther.value < witness.value)

    def _follow(self, local: Local) -> None:
        if not self.evidence.witnesses:
            for entries in local.trail[len(local.trail) // 2 :: -4][:4]:
                if repair.offer_entries(self.evidence, local.smooth, entries, self.descent.sizes):
                    break
        for witness in self.evidence.witnesses[:1] + self.evidence.witnesses[1:][-1:]:
            if any(map(self.evidence.offer_curve, rays.curves(local, witness.point.entries))):
                return

    def settle(self, entries: Array) -> None:
        """Go from any point to a local optimum, with its integers rounded and held."""
        entries = padded(
            self.program,
            np.where(self.program.is_whole, np.round(entries[: self.program.width]), entries[: self.program.width]),
        )
        before = self.evidence.offer(entries, strict=True)
        self.keep(self.descent.from_near(entries, presolve=True))
        found = self.findings.witness
        value = float(before.value) if before else self.program.rows.times(entries)[0]
        if not found or found.value > value + ROUNDING * abs(value):
            self.keep(self.descent.from_afar(entries, entries if self.has_integers else None))
        self._follow_the_lattice()

    def _follow_the_lattice(self) -> None:
        """No descent moves the integers, but the step from one witness to a better one may be repeated for ever."""
        best, is_whole = self.evidence.best, self.program.is_whole
        if best and np.isinf(self.descent.box.width[: len(is_whole)][is_whole]).any():
            step = best.sizes.entries - self.evidence.witnesses[0].sizes.entries
            if step[is_whole].any():
                self.evidence.offer_curve(Curve(best.point.entries, [(step, 1)]))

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
            self._follow(relaxed)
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
        is_small = len(self.program.variables) <= _FEW_VARIABLES and not self.task.assume_convex
        if self.has_integers or (is_small and not self.is_convex):
            return
        starts = [] if self.task.start is None else [self.task.start]
        count = 2 if self.is_convex or self.task.assume_convex else _FURTHER_STARTS
        for start in starts + [self.descent.random_start(self.random) for _ in range(count)]:
            if self.goal(branching=True) is None:
                return
            yield from self._descend_from(start)
            yield from self.refute_rewritten(may_descend=True)

    # Refutations of one box

    def _is_new(self, system: System, level: arb, tag: object) -> bool:
        key, count = (system, hash(tag), float(level)), len(self._tried)
        self._tried.add(key)
        return len(self._tried) > count

    def _refute_at_start(self, start: Array) -> bool:
        """If the start is a witness and a KKT point, no descent is needed. Return whether its tangent did the task."""
        witness = next((one for one in self.evidence.witnesses if one.sizes.entries is start), None)
        if (
            witness is None
            or self.task.is_exact
            or self.has_integers
            or self.evidence.lifted.program is not self.program
        ):
            return False
        if (multipliers := stationary.multipliers_at(self.program, witness.sizes)) is None or (
            level := self.goal()
        ) is None:
            return False
        attempt = self.evidence.attempt(level)
        assert attempt
        if duality.close_by_tangent(attempt.refutation, multipliers):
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
            and len(self.program.variables) > _FEW_VARIABLES - 1
        ):
            duality.propagate_fully(refutation)
            if not refutation.is_complete:
                rounded = semidefinite.close_by_relaxation(refutation, near)
                if rounded is not None and not refutation.is_complete:
                    self.settle(rounded)

    # Branch and bound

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
        if (is_good := is_better & (lack <= 1e-9)).any():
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
