"""Many scenarios at once: on threads and vector instructions where the backend offers them, else in a loop."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray, check_count
from spt_cvx.support.errors import SolverError
from spt_cvx.support.tolerances import OPTIMALITY_TOLERANCE
from spt_cvx.trading.backends import Backend, bounds_for, get_backend, whole_loops
from spt_cvx.trading.batch_result import BatchResult, Columns
from spt_cvx.trading.result import STATUSES, Result
from spt_cvx.trading.scenario_batch import ScenarioBatch
from spt_cvx.trading.selection import HEURISTIC, check_options, result_for, solve
from spt_cvx.trading.selection.enumerating import Masks, exhaustive, greedy
from spt_cvx.trading.selection.exact import NODE_LIMIT, BestSet

__all__ = ["BatchResult", "solve_batch"]

# Bands a task, over all its rows: enough to be worth a thread, and few enough to stay small and to end soon at Ctrl-C.
_FEWEST_BANDS, _MOST_BANDS = 2**14, 2**19
_FEWEST_ROWS = 256  # The vector solver works on dozens at once.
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
    uses them; another backend solves the rows one by one in the calling thread. The threads give a row up to 256
    nodes before ``time_limit`` starts to count.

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
    chunks = _chunks(len(batch), batch.mu_count + batch.su_count, workers)
    if loops is None:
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


def _chunks(rows: int, bands: int, workers: int) -> list[slice]:
    """Split the rows evenly among the workers."""
    count = workers * max(math.ceil(rows * bands / (workers * _MOST_BANDS)), 1)
    size = max(math.ceil(rows / count), _FEWEST_BANDS // bands, _FEWEST_ROWS)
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
            both_unsolved = math.isnan(result.value) and math.isnan(before)
            if not (both_unsolved or math.isclose(result.value, before, rel_tol=OPTIMALITY_TOLERANCE)):
                raise ValueError(f"row {row} no longer has its result, so an array that the batch shares was changed")
        return result

    def _solve_again(self, row: int) -> Result:
        if self.selection == "none":
            return solve(self.batch[row], self.backend, "none", self.objective)
        is_solved = self.columns.status[row] in (_OPTIMAL, _FEASIBLE)
        served = self.columns.served[row].nonzero()[0].tolist() if is_solved else None
        doubt = self.doubts.get(row, HEURISTIC if self.selection == "greedy" else "")
        found = BestSet(served, float(self.columns.upper_bound[row]))
        backend = get_backend(self.backend)
        return result_for(bounds_for(self.batch[row], self.objective, backend), found, backend, doubt)

    def solve_chunk(self, rows_type: Any, rows: slice) -> Any:
        """Fill the columns for one chunk, and return the rows that are left for ``solve_row``."""
        chunk = _Chunk(rows_type, _some_rows(self.batch._keywords(), rows), self.objective)
        out = Columns._make(column[rows] for column in self.columns)
        best = chunk.solve(
            np.zeros((1, self.batch.mu_count), np.bool_) if self.selection == "none" else None,
            self.node_limit if self.selection == "exact" else None,
            (out.served, out.rate, out.transmit_power, out.upper_bound),
        )
        if self.selection == "exhaustive":
            chunk.select_again(np.flatnonzero(best.nodes), "exhaustive", out)
        elif self.selection == "greedy":
            # Where the relaxation serves no MU in part, Algorithm 2 ends on that set (docs/performance.md).
            chunk.select_again(np.flatnonzero(best.nodes > 1), "greedy", out)

        chunk.consumed_power(out.transmit_power, out.power)
        np.divide(out.rate, out.power, out=out.energy_efficiency)
        value = out.rate if self.objective == "throughput" else out.energy_efficiency
        np.fmax(out.upper_bound, value, out=out.upper_bound)
        out.status[:] = _FEASIBLE if self.selection == "greedy" else _OPTIMAL
        short = np.flatnonzero(~(value >= out.upper_bound * (1 - OPTIMALITY_TOLERANCE)))
        unsolved = np.where(np.isnan(out.upper_bound[short]), _INFEASIBLE, _UNKNOWN)
        out.status[short] = np.where(np.isnan(value[short]), unsolved, _FEASIBLE)
        return rows.start + np.flatnonzero(chunk.is_open)


def _some_rows(fields: dict[str, FloatArray], rows: Any) -> dict[str, FloatArray]:
    some = {name: value[rows] if len(value) > 1 else value for name, value in fields.items()}
    for value in some.values():
        value.flags.writeable = False  # One array type, so one compilation.
    return some


class _Chunk:
    """Some rows under a backend's vector solver. ``is_open`` gathers the rows that any solve left unsettled."""

    def __init__(self, rows_type: Any, fields: dict[str, FloatArray], objective: str) -> None:
        self._rows_type, self._fields, self._objective = rows_type, fields, objective
        self._rows = rows_type(fields, objective)
        self.is_open = np.zeros(len(fields["mu_gain"]), np.bool_)

    def solve(self, served: Masks | None, node_limit: int | None = None, out: Any = None) -> Any:
        answers = self._rows.solve(served, node_limit, out)
        self.is_open |= answers.nodes == 0
        return answers

    def consumed_power(self, transmit_power: FloatArray, out: FloatArray | None = None) -> FloatArray:
        power = np.divide(transmit_power, self._fields["pa_efficiency"], out=out)
        power += self._fields["circuit_power"]
        return power

    def select_again(self, rows: NDArray[np.intp], selection: str, out: Columns) -> None:
        """Put another selection's MUs, rate and transmit power in these rows of ``out``."""
        if len(rows):
            part = _Chunk(self._rows_type, _some_rows(self._fields, rows), self._objective)
            out.served[rows], out.rate[rows], out.transmit_power[rows] = part.solve(part._select(selection))[:3]
            self.is_open[rows] |= part.is_open

    def _select(self, selection: str) -> Masks:
        if selection == "exhaustive":
            rows, mu_count = self._fields["mu_gain"].shape
            return exhaustive((rows, mu_count), self._score)[0]
        trading_efficiency = self._rows.trading_efficiency()
        self.is_open |= np.isnan(trading_efficiency).any(axis=1)
        unlimited = cache(lambda: self._rows_type(self._fields | {"min_rate": np.zeros(1)}, "throughput"))

        def most_rate(served: Masks) -> FloatArray:
            answers = unlimited().solve(served)
            self.is_open |= answers.nodes == 0
            return answers.rate

        return greedy(trading_efficiency, self._score, most_rate)[0]

    def _score(self, served: Masks) -> FloatArray:
        _, rate, transmit_power, *_ = self.solve(served)
        return rate if self._objective == "throughput" else rate / self.consumed_power(transmit_power)
