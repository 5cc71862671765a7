"""Offer local optima as witnesses, and the curves on which descents ran off."""

import numpy as np

from ..certificates.evidence import Evidence
from ..certificates.unbounded import Curve
from ..certificates.witness import Witness
from ..model.intervals import Array
from ..model.tolerances import ROUNDING, TOLERANCE
from ..model.typical import typical
from . import rays, repair
from .local import padded
from .newton import CONVERGED, Local
from .task import Search

_RAN_OFF = 20  # times its typical size


class WitnessSearch(Search):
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
            self.follow(local)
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

    def follow(self, local: Local) -> None:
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
