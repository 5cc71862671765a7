"""The paper's experiments: what is computed from each draw, and the rows that result."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spt_cvx.experiments.channel import ChannelModel
from spt_cvx.experiments.macro import macro_power
from spt_cvx.experiments.schemes import ENDINGS, answer
from spt_cvx.experiments.statistics import Estimate, Moments, Summary
from spt_cvx.experiments.tables import Record
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE

# The paper's text gives none of its grids. These take in its defaults, and the values that it discusses.
MU_RATES = (100e3, 400e3, 700e3, 1000e3)
MAX_POWERS_DBM = tuple(2.5 * step for step in range(17))
CIRCUIT_POWERS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0)
PAPER_SCHEMES = ("exact", "exhaustive", "greedy", "none", "throughput")
ROUNDS_SHOWN = 8
ACCURACIES = (1e-2, 1e-4, OPTIMALITY_TOLERANCE)

_TRADERS = ("exact", "greedy")
_VARIABLES = (
    *(("energy_efficiency", scheme) for scheme in PAPER_SCHEMES),
    *((name, scheme) for scheme in _TRADERS for name in ("mus_served", "macro_power_saved", "extra_transmit_power")),
    ("macro_power", "none"),
)


@dataclass(frozen=True)
class Convergence:
    """Dinkelbach's rounds with every MU served, at several MU rates. Each rate's means are over its feasible draws."""

    channel: ChannelModel
    seed: int
    summary: Summary = dataclasses.field(default_factory=Summary)

    def __call__(self, draws: range) -> Summary:
        from spt_cvx.trading.dinkelbach import allocate

        batch = self.channel.draw_batch(len(draws), self.seed, first=draws.start)
        values = np.full((len(MU_RATES), ROUNDS_SHOWN + len(ACCURACIES), len(draws)), math.nan)
        endings = np.zeros((len(MU_RATES), len(ENDINGS)), np.int64)
        for index, rate in enumerate(MU_RATES):
            for row, scenario in enumerate(batch.replace(mu_rate=rate)):
                try:
                    result = allocate(scenario, range(scenario.mu_count))
                except SolverError:
                    endings[index, ENDINGS.index("errors")] += 1
                    continue
                endings[index, ENDINGS.index(result.status if result.allocation is None else "solved")] += 1
                if result.allocation is not None:
                    values[index, :, row] = _progress(result.history)
        return Summary({"values": Moments.of(values, ~np.isnan(values).any(axis=1))}, {"endings": endings})

    def rounds(self, rate: float, accuracy: float = OPTIMALITY_TOLERANCE) -> Estimate:
        """Return the mean number of rounds after which EE is within ``accuracy`` of its optimum."""
        return self.summary.moments["values"].estimate(ROUNDS_SHOWN + ACCURACIES.index(accuracy), MU_RATES.index(rate))

    def rows(self) -> list[Record]:
        """Return a row for each MU rate and round."""
        rows = []
        for index, rate in enumerate(MU_RATES):
            for done in range(ROUNDS_SHOWN):
                mean = self.summary.moments["values"].estimate(done, index)
                row = {"mu_rate": rate, "round": done + 1} | mean.columns("energy_efficiency")
                row |= self.rounds(rate).columns("rounds_to_optimum")
                rows.append(row | _counts(self.seed, self.summary.counts["endings"][index], mean))
        return rows


def _progress(history: tuple[float, ...]) -> list[float]:
    """EE after each round shown, and the rounds needed for each accuracy. A loop that has ended keeps its EE."""
    needed = (
        next(done for done, value in enumerate(history, 1) if value >= (1 - accuracy) * history[-1])
        for accuracy in ACCURACIES
    )
    return [*history[:ROUNDS_SHOWN], *[history[-1]] * (ROUNDS_SHOWN - len(history)), *needed]


@dataclass(frozen=True)
class Comparison:
    """The schemes along one parameter.

    Means are over the draws that every scheme solves at every point. So a curve's shape is not that of a changing
    sample, and any two of its points are paired.
    """

    channel: ChannelModel
    seed: int
    parameter: str
    values: tuple[float, ...]
    summary: Summary = dataclasses.field(default_factory=Summary)

    def __call__(self, draws: range) -> Summary:
        batch = self.channel.draw_batch(len(draws), self.seed, first=draws.start)
        macro_gain = self.channel.macro_gain(len(draws), self.seed, first=draws.start)
        macro = macro_power(batch, macro_gain, self.channel.macro_max_power)
        samples, endings, worst = [], [], []
        solved = np.ones(len(draws), dtype=bool)
        for value in self.values:
            point = batch.replace(**{self.parameter: value})
            answers = {scheme: answer(point, scheme) for scheme in PAPER_SCHEMES}
            found = {("energy_efficiency", scheme): each.energy_efficiency for scheme, each in answers.items()}
            for scheme in _TRADERS:
                found["mus_served", scheme] = answers[scheme].served.sum(axis=1)
                found["macro_power_saved", scheme] = (macro * answers[scheme].served).sum(axis=1)
                found["extra_transmit_power", scheme] = answers[scheme].transmit_power - answers["none"].transmit_power
            found["macro_power", "none"] = macro.sum(axis=1)
            samples += [found[variable] for variable in _VARIABLES]
            endings.append([each.endings() for each in answers.values()])
            solved &= np.all([each.solved for each in answers.values()], axis=0)
            # A draw on which Algorithm 2 finds nothing, though a solution exists, is its worst case.
            share = np.nan_to_num(answers["greedy"].energy_efficiency) / answers["exhaustive"].energy_efficiency
            worst.append(np.min(share, where=answers["exhaustive"].solved, initial=math.inf))
        moments = Moments.of(np.array(samples), solved)
        return Summary({"values": moments}, {"endings": np.array(endings)}, {"greedy": np.array(worst)})

    def curve(self, scheme: str, name: str = "energy_efficiency") -> list[Estimate]:
        """Return a variable's mean at each of ``values``."""
        first = _VARIABLES.index((name, scheme))
        moments = self.summary.moments["values"]
        return [moments.estimate(first + index * len(_VARIABLES)) for index in range(len(self.values))]

    def worst_greedy_share(self) -> float:
        """Return the least share of the optimum that Algorithm 2 reached on any one draw."""
        return float(self.summary.minima["greedy"].min())

    def rows(self) -> list[Record]:
        """Return a row of EE for each point and scheme."""
        rows = []
        alone = self.curve("none")
        for scheme in PAPER_SCHEMES:
            for index, mean in enumerate(self.curve(scheme)):
                row = self._place(index, scheme) | mean.columns("energy_efficiency")
                row |= (mean - alone[index]).columns("lead_over_no_trading")
                row |= (mean / alone[index]).columns("ratio_to_no_trading")
                rows.append(row | self._counts(index, scheme, mean))
        return rows

    def macro_rows(self) -> list[Record]:
        """Return a row of the macro cell's saving for each point, with exact selection and with Algorithm 2."""
        rows = []
        whole = self.curve("none", "macro_power")
        for scheme in _TRADERS:
            curves = {
                name: self.curve(scheme, name) for name, owner in _VARIABLES[len(PAPER_SCHEMES) :] if owner == scheme
            }
            for index in range(len(self.values)):
                row = self._place(index, scheme) | whole[index].columns("macro_power_without_trading")
                for name, curve in curves.items():
                    row |= curve[index].columns(name)
                rows.append(row | self._counts(index, scheme, whole[index]))
        return rows

    def _place(self, index: int, scheme: str) -> Record:
        in_dbm = {"max_power_dbm": MAX_POWERS_DBM[index]} if self.parameter == "max_power" else {}
        return {self.parameter: self.values[index], **in_dbm, "scheme": scheme}

    def _counts(self, index: int, scheme: str, mean: Estimate) -> Record:
        return _counts(self.seed, self.summary.counts["endings"][index, PAPER_SCHEMES.index(scheme)], mean)


def draws_used(rows: Sequence[Record]) -> str:
    """Return how many draws a table's means are over, such as "180 to 199 of 200"."""
    used = [row["averaged_draws"] for row in rows]
    return " to ".join(f"{count:,}" for count in sorted({min(used), max(used)})) + f" of {rows[0]['draws']:,}"


def _counts(seed: int, endings: Any, mean: Estimate) -> Record:
    counted = dict(zip(ENDINGS, endings.tolist(), strict=True))
    return {"seed": seed, "draws": sum(counted.values()), **counted, "averaged_draws": mean.size}
