"""Many scenarios at once: on threads and vector instructions where the backend offers them, else in a loop."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from spt_cvx.support.arguments import FloatArray, check_count
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE
from spt_cvx.trading.backends import Backend, get_backend, whole_loops
from spt_cvx.trading.batch_result import BatchResult, Columns
from spt_cvx.trading.bounds import bounds_for
from spt_cvx.trading.result import STATUSES, Result
from spt_cvx.trading.scenario_batch import ScenarioBatch
from spt_cvx.trading.selection import HEURISTIC, check_options, result_for, solve
from spt_cvx.trading.selection.enumerating import Masks, exhaustive, greedy
from spt_cvx.trading.selection.exact import NODE_LIMIT, Found

__all__ = ["BatchResult", "solve_batch"]

# Rows a task: enough to be worth a thread, and few enough that its working arrays stay small.
_FEWEST_ROWS, _MOST_ROWS = 2**11, 2**15
_OPTIMAL, _FEASIBLE, _INFEASIBLE, _UNKNOWN = range(len(STATUSES))


def solve_batch(
    batch: ScenarioBatch,
    backend: str | Backend = "analytic",
    selection: str = "exact",
    objective: str = "energy_efficiency",
    workers: int | None = None,
    *,
    node_limit: int | None = NODE_LIMIT,
    time_limit: float | None = None,
) -> BatchResult:
    """Solve each scenario of a batch, with the options of ``solve``. The limits hold for each row.

    ``workers`` is the number of threads, by default one for each core, and never changes a result. Only "analytic"
    uses them, for up to 62 MUs. Otherwise the rows are solved one by one in the calling thread. The threads give
    a row up to 256 nodes, about a millisecond, before ``time_limit`` starts to count.

    Raises:
        SolverError: the backend failed on a row, which the message names. An infeasible row is no error.
    """
    if not isinstance(batch, ScenarioBatch):
        raise ValueError(f"batch must be an spt_cvx.ScenarioBatch, got {batch!r:.80}; for one Scenario, use solve")
    check_options(selection, objective, batch.mu_count, node_limit, time_limit)
    workers = _core_count() if workers is None else workers
    check_count("workers", workers)
    columns = Columns.blank(len(batch), batch.mu_count)
    job = _Job(batch, backend, selection, objective, node_limit, time_limit, columns)

    loops = whole_loops(get_backend(backend))
    chunks = _chunks(len(batch), workers)
    if loops is None or batch.mu_count > loops.rows.most_mus:
        left_over: list[Any] = [range(len(batch))]
    elif workers == 1 or len(chunks) <= 1:
        left_over = [job.solve_chunk(loops.rows, rows) for rows in chunks]
    else:
        # A new pool each call, because a kept one would have no threads after a fork.
        with ThreadPoolExecutor(workers) as pool:
            left_over = list(pool.map(lambda rows: job.solve_chunk(loops.rows, rows), chunks))
    for rows in left_over:
        for row in rows:
            job.solve_row(int(row))
    return BatchResult(columns, objective, job.result)


def _chunks(rows: int, workers: int) -> list[slice]:
    """Split the rows evenly among the workers."""
    count = workers * max(math.ceil(rows / (workers * _MOST_ROWS)), 1)
    size = max(math.ceil(rows / count), _FEWEST_ROWS)
    return [slice(start, start + size) for start in range(0, rows, size)]


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class _Job:
    """One call's inputs, and the columns that it fills."""

    batch: ScenarioBatch
    backend: str | Backend
    selection: str
    objective: str
    node_limit: int | None
    time_limit: float | None
    columns: Columns
    doubts: dict[int, str] = field(default_factory=dict)
    unsolved: dict[int, Result] = field(default_factory=dict)

    def solve_row(self, row: int) -> None:
        limits: dict[str, Any] = {"node_limit": self.node_limit, "time_limit": self.time_limit}
        try:
            result = solve(self.batch[row], self.backend, self.selection, self.objective, **limits)
        except SolverError as error:
            raise SolverError(f"row {row}: {error}") from error
        self.columns.put(row, result)
        if result.allocation is None:
            self.unsolved[row] = result
        elif result.status == "feasible":
            self.doubts[row] = result.reason

    def result(self, row: int) -> Result:
        """Return a row's whole result, for the set of MUs already chosen."""
        if row in self.unsolved:
            return self.unsolved[row]
        result = self._solve_again(row)
        if self.batch._shares_memory():
            before = (self.columns.rate if self.objective == "throughput" else self.columns.energy_efficiency)[row]
            if not np.isclose(result.value, before, rtol=OPTIMALITY_TOLERANCE, atol=0, equal_nan=True):
                raise ValueError(f"row {row} no longer has its result, so an array that the batch shares was changed")
        return result

    def _solve_again(self, row: int) -> Result:
        if self.selection == "none":
            return solve(self.batch[row], self.backend, "none", self.objective)
        is_solved = self.columns.status[row] in (_OPTIMAL, _FEASIBLE)
        served = np.flatnonzero(self.columns.served[row]).tolist() if is_solved else None
        doubt = self.doubts.get(row, HEURISTIC if self.selection == "greedy" else "")
        found = Found(served, float(self.columns.upper_bound[row]))
        backend = get_backend(self.backend)
        return result_for(bounds_for(self.batch[row], self.objective, backend), found, backend, doubt)

    def solve_chunk(self, rows_type: Any, rows: slice) -> Any:
        """Fill the columns for one chunk, and return the rows that are left for ``solve_row``."""
        fields = {name: value[rows] if len(value) > 1 else value for name, value in self.batch._keywords().items()}
        chunk = _Chunk(rows_type, fields, self.objective)
        if self.selection == "none":
            chosen = best = chunk.solve(np.zeros((1, self.batch.mu_count), np.bool_))
        elif self.selection == "exact":
            chosen = best = chunk.solve(None, self.node_limit)
        else:
            best, chosen = chunk.solve(None), chunk.solve(chunk.select(self.selection))

        out = Columns._make(column[rows] for column in self.columns)
        out.served[:], out.rate[:], out.transmit_power[:] = chosen.served, chosen.rate, chosen.transmit_power
        out.power[:] = chunk.consumed_power(chosen)
        np.divide(out.rate, out.power, out=out.energy_efficiency)
        value = out.rate if self.objective == "throughput" else out.energy_efficiency
        np.fmax(best.bound, value, out=out.upper_bound)
        out.status[:] = _FEASIBLE
        if self.selection != "greedy":
            out.status[value >= best.bound * (1 - OPTIMALITY_TOLERANCE)] = _OPTIMAL
        out.status[np.isnan(value)] = _UNKNOWN
        out.status[np.isnan(out.upper_bound)] = _INFEASIBLE
        return rows.start + np.flatnonzero(chunk.is_open)


class _Chunk:
    """Some rows under a backend's vector solver. ``is_open`` gathers the rows that any solve left unsettled."""

    def __init__(self, rows_type: Any, fields: dict[str, FloatArray], objective: str) -> None:
        self._rows_type, self._fields, self._objective = rows_type, fields, objective
        self._rows = rows_type(fields, objective)
        self.is_open = np.zeros(len(fields["mu_gain"]), np.bool_)

    def solve(self, served: Masks | None, node_limit: int | None = None) -> Any:
        answers = self._rows.solve(served, node_limit)
        self.is_open |= answers.is_open
        return answers

    def consumed_power(self, answers: Any) -> FloatArray:
        return answers.transmit_power / self._fields["pa_efficiency"] + self._fields["circuit_power"]

    def select(self, selection: str) -> Masks:
        if selection == "exhaustive":
            rows, mu_count = self._fields["mu_gain"].shape
            return exhaustive((rows, mu_count), self._score)[0]
        trading_efficiency = self._rows.trading_efficiency()
        self.is_open |= np.isnan(trading_efficiency).any(axis=1)
        unlimited = cache(lambda: self._rows_type(self._fields | {"min_rate": np.zeros(1)}, "throughput"))

        def most_rate(served: Masks) -> FloatArray:
            answers = unlimited().solve(served)
            self.is_open |= answers.is_open
            return answers.rate

        return greedy(trading_efficiency, self._score, most_rate)[0]

    def _score(self, served: Masks) -> FloatArray:
        answers = self.solve(served)
        return answers.rate if self._objective == "throughput" else answers.rate / self.consumed_power(answers)
