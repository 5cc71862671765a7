"""All that has been checked about one program. The search adds to it, and the verdicts read nothing else."""

from functools import cached_property
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np
from flint import arb

from ..model import arithmetic as ar
from ..model.graph import Graph
from ..model.intervals import Array
from ..model.program import Enclosure, Program
from ..model.sizes import Sizes, finite
from ..model.tolerances import NEARBY
from ..model.typical import typical
from ..rules.epigraphs import Lifted, lift
from ..rules.level_sets import LevelSet, level_set
from ..rules.logarithms import in_logarithms
from ..rules.scaling import normalised
from .propagation import propagate, within_bounds
from .refutation import Refutation
from .unbounded import Curve, check_curve
from .witness import Witness, check_witness

# The systems that a refutation may work on. Each holds every point that the one "as written" holds, or its image.
System = Literal["as written", "level set", "normalised", "logarithms"]
_SIGN_ROUNDS = 4  # of propagation, to find the variables that are positive


class JudgeFault(Exception):
    """The judge caught itself in an error. This says nothing about the answer."""


class Attempt(NamedTuple):
    level: arb
    system: System
    refutation: Refutation
    logged: Array  # the variables that stand for their logarithms


class Evidence:
    """Witnesses and refutations for one program.

    Attributes:
        witnesses: all that were accepted.
        is_unbounded: whether a curve was accepted.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.witnesses: list[Witness] = []
        self.is_unbounded = False
        self._attempts: list[Attempt] = []
        self._given = np.zeros(program.width)

    @property
    def best(self) -> Witness | None:
        return min(reversed(self.witnesses), key=attrgetter("value"), default=None)

    @cached_property
    def lifted(self) -> Lifted:
        return lift(self.program)

    def admit(self, point: Enclosure, sizes: Sizes) -> Witness | None:
        """Try the user's own point, whose size says which points are nearby."""
        self._given = sizes.own
        return self._keep(check_witness(self.program, point, sizes, lambda: sizes.natural))

    def offer(self, entries: Array, strict: bool = False) -> Witness | None:
        """Try any point, in doubles or balls. Only its variables are read."""
        point = self.program.enclose(ar.midpoints(entries[: self.program.width]))
        reach = None if strict else lambda: NEARBY * np.maximum(typical(self.program), self._given)
        return self._keep(check_witness(self.program, point, Sizes.of(self.program, point), reach))

    def _keep(self, witness: Witness | None) -> Witness | None:
        if witness and not witness.is_strict and not self.witnesses:
            self._attempts = []  # They may have shown only that the rows conflict by rounding, at any level.
        self.witnesses += [witness] if witness else []
        return witness

    def offer_curve(self, curve: Curve) -> bool:
        if best := self.best:
            self.is_unbounded |= check_curve(best.program, curve, best.sizes)
        return self.is_unbounded

    def attempt(self, level: arb, system: System = "as written", after: Attempt | None = None) -> Attempt | None:
        """Open a refutation of a level, which may be infinite. Return None if the model has no such system.

        The limits are those that let the best witness in, so that the proof cannot be an empty one. With ``after``, it
        goes on from the boxes that an earlier attempt has left open.
        """
        if level.is_nan():
            return None
        best, logged = self.best, np.zeros(0, int)
        program = best.program if best else self.program
        known = None
        if best and level.is_finite():
            known = np.zeros(program.width)
            known[program.variables] = best.sizes.own[program.variables]
        is_ours = any(after is one for one in self._attempts)
        can_go_on = after and is_ours and level <= after.level and {system, after.system} <= {"as written", "level set"}
        earlier = (after.refutation, self.program.variables) if after and can_go_on else None
        if system == "as written":
            refutation = Refutation(self.lifted.within(program), level, known, earlier)
        else:
            rewritten = level_set(program, ar.above(level))
            graph: Graph | None = rewritten.graph
            if system == "normalised":
                graph = normalised(rewritten, _denominator_at(rewritten, best) if best else 0.0)
            elif system == "logarithms":
                logged = _positive_variables(Program(rewritten.graph))
                graph = in_logarithms(rewritten.graph, set(logged.tolist())) if len(logged) else None
            if graph is None:
                return None
            refutation = Refutation(lift(Program(graph)), arb("inf"), known, earlier)
        self._attempts.append(Attempt(level, system, refutation, logged))
        return self._attempts[-1]

    @property
    def proof(self) -> Attempt | None:
        """The complete refutation of the highest level. No point has row 0 at or below that level."""
        if not (complete := [attempt for attempt in self._attempts if attempt.refutation.is_complete]):
            return None
        found = max(complete, key=attrgetter("level"))
        for witness in self.witnesses:
            if witness.is_strict and witness.value < found.level and not _is_beyond(witness, found.refutation):
                raise JudgeFault("a feasible point beats a bound that was proved")
        return found

    def excludes(self, level: arb) -> bool:
        """Return whether it is proved that no point has row 0 at or below this level."""
        return (proof := self.proof) is not None and proof.level >= level


def _denominator_at(rewritten: LevelSet, witness: Witness) -> float:
    """Return 0 if there is none, or if it holds entries that only the rewriting has."""
    form, entries = rewritten.denominator, witness.sizes.entries
    return form.at(entries) if form is not None and max(form.terms) < witness.program.width else 0.0


def _is_beyond(witness: Witness, refutation: Refutation) -> bool:
    return refutation.is_up_to_rounding or witness.sizes.own[witness.program.variables].max() > refutation.radius


def _positive_variables(program: Program) -> Array:
    box = within_bounds(program)
    for _ in range(_SIGN_ROUNDS):
        box = propagate(program, box)
    is_positive = finite(box.low[:, 0]) > 0
    is_positive[list(program.graph.positive)] = True
    return program.variables[is_positive[program.variables]]
