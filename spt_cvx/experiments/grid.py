"""The work of a sweep: every scheme and backend, at every point of a grid, on the same draws."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from spt_cvx.experiments.channel import ChannelModel
from spt_cvx.experiments.macro import macro_power
from spt_cvx.experiments.parameters import Value, by_user, split_settings
from spt_cvx.experiments.schemes import ENDINGS, SCHEMES, Answers, answer
from spt_cvx.experiments.statistics import MAX_NOTES, Moments, Summary
from spt_cvx.experiments.variates import Stream, uniforms
from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.backends import Backend
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

METRICS = ("energy_efficiency", "rate", "power", "transmit_power", "mus_served", "macro_power_saved")
OUTCOMES = ("passed", "failed", "inconclusive")  # Of an audit, in the order in which chunks store their counts.

# Rough costs, which only size the chunks. They are constants, since measured ones would move a mean's last digit.
_CHUNK_SECONDS = 0.5
_CHUNK_SECONDS_PER_CELL = 2e-3  # Several times what a cell costs however few its draws.
_COMPILED_SECONDS_PER_USER = 5e-8
_PYTHON_SECONDS_PER_USER = 2e-3
_CHECK_SECONDS = 1e-2
_MAX_CHUNK_DRAWS = 2**15
_MAX_CHUNK_LINKS = 2**20


@dataclass(frozen=True)
class GridStudy:
    """A sweep's checked settings. Called with a range of draws, it summarises them."""

    grid: dict[str, tuple[Value, ...]]
    fixed: dict[str, Value]
    channel: ChannelModel
    schemes: tuple[str, ...]
    backends: dict[str, str | Backend]
    seed: int
    check: float

    def points(self) -> list[dict[str, Value]]:
        """Return the grid's points. The last axis changes fastest."""
        return [dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())]

    def series(self) -> list[tuple[str, str]]:
        """Return each pair of a scheme and a backend's label."""
        return list(product(self.schemes, self.backends))

    def chunk_size(self) -> int:
        """Return a number of draws that is quick to redo and small in memory, yet worth sending to a worker."""
        models = [split_settings(self.channel, point)[0] for point in self.points()]
        seconds = 0.0
        for model, (scheme, label) in product(models, self.series()):
            compiled = self.backends[label] == "analytic"
            sets = {"none": 1, "greedy": 1 + model.mu_count, "exhaustive": 2 ** min(model.mu_count, 30), "exact": 2}
            per_user = _COMPILED_SECONDS_PER_USER if compiled else _PYTHON_SECONDS_PER_USER
            seconds += per_user * (model.su_count + model.mu_count) * sets[SCHEMES[scheme].selection]
            seconds += self.check * _CHECK_SECONDS
        budget = max(_CHUNK_SECONDS, _CHUNK_SECONDS_PER_CELL * len(models) * len(self.series()))
        links = max(model.su_count * (model.mu_count + 1) for model in models)
        return max(1, min(int(budget / seconds), _MAX_CHUNK_DRAWS, _MAX_CHUNK_LINKS // links))

    def __call__(self, draws: range) -> Summary:
        parts, drawn = [], None
        for index, point in enumerate(self.points()):
            channel, fields = split_settings(self.channel, self.fixed | point)
            if channel != drawn:
                drawn, gains = channel, channel.draw_batch(len(draws), self.seed, first=draws.start)
                macro_gain = channel.macro_gain(len(draws), self.seed, first=draws.start)
            batch = gains.replace(**by_user(fields))
            parts.append(
                self._at_point(index, point, draws, batch, macro_power(batch, macro_gain, channel.macro_max_power))
            )
        return Summary.stacked(parts)

    def _at_point(
        self, index: int, point: dict[str, Value], draws: range, batch: ScenarioBatch, macro: FloatArray
    ) -> Summary:
        series = self.series()
        values = np.empty((len(series), len(METRICS), len(draws)))
        solved = np.empty((len(series), len(draws)), dtype=bool)
        counts: dict[str, Any] = {
            "endings": np.zeros((len(series), len(ENDINGS)), np.int64),
            "optimal": np.zeros(len(series), np.int64),
            "verdicts": np.zeros((len(series), len(OUTCOMES)), np.int64),
        }
        chosen = uniforms(self.seed, Stream.ORACLE_CHECK, draws, len(series), link=index) < self.check
        notes = []
        for column, (scheme, label) in enumerate(series):
            answers = answer(batch, scheme, self.backends[label])
            values[column], solved[column] = _metrics(answers, macro), answers.solved
            counts["endings"][column] = answers.endings()
            counts["optimal"][column] = np.count_nonzero(answers.status == "optimal")
            troubles = {row: f"solver error: {answers.result(row).reason}" for row in answers.errors}
            for row in np.flatnonzero(chosen[:, column]).tolist():
                if row not in troubles:
                    outcome, evidence = _checked(batch[row], answers.result(row), self.backends[label], scheme)
                    counts["verdicts"][column, OUTCOMES.index(outcome)] += 1
                    if outcome == "failed":
                        troubles[row] = f"check failed: {evidence}"
            where = "".join(f"{name}={value}, " for name, value in point.items())
            notes += [f"{scheme} on {label}, {where}draw {draws[row]}: {text}" for row, text in troubles.items()]
        moments = {
            "own": Moments.of(values[:, :, None, :], solved[:, None, :]),
            "common": Moments.of(values[:, METRICS.index("energy_efficiency")], np.asarray(solved.all(axis=0))),
        }
        return Summary(moments, counts, notes=notes[:MAX_NOTES])


def _checked(scenario: Scenario, result: Result, backend: str | Backend, scheme: str) -> tuple[str, str]:
    """Return the audit's outcome, and a failure's evidence in a sweep's words."""
    from spt_cvx.trading.audit import audit

    found = audit(scenario, result, backend, SCHEMES[scheme].selection)
    if result.allocation and not found.certificate.feasible:
        return found.outcome, f"it breaks a constraint: {found.certificate.residuals}"
    if found.rival is None:
        return found.outcome, found.message
    serves = f"serves MUs {list(found.rival.served)}"
    if result.allocation is None:
        return found.outcome, f"it has no solution, but the oracle finds one that {serves}"
    shortfall = 1 - result.value / found.rival.value
    return found.outcome, f"it is {100 * shortfall:.3g}% short of the oracle, which {serves}"


def _metrics(answers: Answers, macro: FloatArray) -> list[Any]:
    derived = {"mus_served": answers.served.sum(axis=1), "macro_power_saved": (macro * answers.served).sum(axis=1)}
    return [derived[name] if name in derived else getattr(answers, name) for name in METRICS]
