"""The schemes that experiments compare, and what each makes of some draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.errors import SolverError
from spt_cvx.trading.backends import Backend
from spt_cvx.trading.batch_result import BatchResult
from spt_cvx.trading.result import Result
from spt_cvx.trading.scenario_batch import ScenarioBatch


class Scheme(NamedTuple):
    """The options of ``solve``, and a name for a legend."""

    selection: str
    objective: str
    title: str


SCHEMES = {
    "exact": Scheme("exact", "energy_efficiency", "Exact selection"),
    "exhaustive": Scheme("exhaustive", "energy_efficiency", "Exhaustive search"),
    "greedy": Scheme("greedy", "energy_efficiency", "Algorithm 2"),
    "none": Scheme("none", "energy_efficiency", "No trading"),
    "throughput": Scheme("none", "throughput", "Throughput maximisation"),
    "throughput-trading": Scheme("exact", "throughput", "Throughput, with trading"),
}

# Every draw ends as exactly one of these.
ENDINGS = ("solved", "infeasible", "unknown", "errors")
_ERROR = "error"


class Answers(NamedTuple):
    """One scheme's answers to M draws. Numbers have shape (M,), and are NaN without a solution.

    Attributes:
        status: a ``Result``'s status, or "error" where the backend failed.
        served: shape (M, K).
        result: gives the full ``Result`` of a row.
    """

    status: NDArray[np.str_]
    served: NDArray[np.bool_]
    energy_efficiency: FloatArray
    rate: FloatArray
    power: FloatArray
    transmit_power: FloatArray
    result: Callable[[int], Result]

    @property
    def solved(self) -> NDArray[np.bool_]:
        """Which draws have a solution."""
        return (self.status == "optimal") | (self.status == "feasible")

    @property
    def errors(self) -> list[int]:
        """The rows on which the backend failed."""
        return np.flatnonzero(self.status == _ERROR).tolist()

    def endings(self) -> list[int]:
        """Return how many draws had each of ``ENDINGS``."""
        unsolved = (self.status == status for status in ("infeasible", "unknown", _ERROR))
        return [int(mask.sum()) for mask in (self.solved, *unsolved)]


_NUMBERS = ("energy_efficiency", "rate", "power", "transmit_power")


def answer(batch: ScenarioBatch, scheme: str, backend: str | Backend = "analytic") -> Answers:
    """Solve every draw. A backend's failure on one is recorded, and does not end a long run."""
    from spt_cvx.trading.batch import solve_batch

    selection, objective, _ = SCHEMES[scheme]
    try:
        results = solve_batch(batch, backend, selection, objective, workers=1)  # Chunks already fill the cores.
        status = results.status
    except SolverError:
        results, failed = _row_by_row(batch, SCHEMES[scheme], backend)
        status = np.where(failed, _ERROR, results.status)
    numbers = {name: getattr(results, name) for name in _NUMBERS}
    return Answers(status=status, served=results.served, result=results.__getitem__, **numbers)


def _row_by_row(batch: ScenarioBatch, scheme: Scheme, backend: str | Backend) -> tuple[BatchResult, NDArray[np.bool_]]:
    """Return the results, and the rows on which the backend failed. Those have its message as their reason."""
    from spt_cvx.trading.selection import solve

    results, failed = [], np.zeros(len(batch), dtype=bool)
    for row, scenario in enumerate(batch):
        try:
            results.append(solve(scenario, backend, scheme.selection, scheme.objective))
        except SolverError as error:
            results.append(Result("unknown", str(error), objective=scheme.objective))
            failed[row] = True
    return BatchResult.from_results(results, batch.mu_count), failed
