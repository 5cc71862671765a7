"""What ``solve_batch`` returns."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spt_cvx.support.arguments import FloatArray
from spt_cvx.trading.result import STATUSES, TOTALS, Result


class Columns(NamedTuple):
    """The arrays of a batch result while they are being filled. A status is its place in ``STATUSES``."""

    status: NDArray[np.int8]
    served: NDArray[np.bool_]
    energy_efficiency: FloatArray
    rate: FloatArray
    power: FloatArray
    transmit_power: FloatArray
    upper_bound: FloatArray

    @classmethod
    def blank(cls, rows: int, mu_count: int) -> "Columns":
        # One block, since the system hands out a large one in large pages, which is faster.
        return cls(np.empty(rows, np.int8), np.empty((rows, mu_count), np.bool_), *np.empty((len(TOTALS), rows)))

    def put(self, row: int, result: Result) -> None:
        self.status[row] = STATUSES.index(result.status)
        self.served[row] = False
        self.served[row, list(result.served)] = True
        for name in TOTALS:
            getattr(self, name)[row] = getattr(result, name)


class OnDemand(Sequence[Any]):
    """One field of each row's ``Result``, worked out when it is asked for."""

    def __init__(self, batch: "BatchResult", field: str) -> None:
        self._batch, self._field = batch, field

    def __len__(self) -> int:
        return len(self._batch)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self[index] for index in range(len(self))[row]]
        return getattr(self._batch[row], self._field)


class BatchResult:
    """The outcomes of M solves, as read-only arrays. Names and units are those of ``Result``.

    ``result[i]`` is row i's whole ``Result``. It is solved on demand for the MUs in ``served[i]``, so no array of
    M × K × N is held. ``allocation[i]``, ``reason[i]``, ``history[i]`` and ``binding[i]`` are its fields.
    Only ``solve_batch``, ``load_result`` and ``from_results`` build one.

    Attributes:
        status: strings, shape (M,).
        served: True for each MU served, shape (M, K).
        energy_efficiency, rate, power, transmit_power, upper_bound: shape (M,), NaN without a solution.
        objective: "energy_efficiency" or "throughput".
    """

    def __init__(self, columns: Columns, objective: str, result_of: Callable[[int], Result]) -> None:
        for column in columns:
            column.flags.writeable = False
        self._status, self.served = columns.status, columns.served
        self.energy_efficiency, self.rate, self.power = columns.energy_efficiency, columns.rate, columns.power
        self.transmit_power, self.upper_bound = columns.transmit_power, columns.upper_bound
        self.objective, self._result_of = objective, result_of

    @classmethod
    def from_results(cls, results: Sequence[Result], mu_count: int) -> "BatchResult":
        """Gather the results of scenarios that each have ``mu_count`` MUs and the same objective."""
        objectives = {result.objective for result in results} or {"energy_efficiency"}
        if len(objectives) > 1:
            raise ValueError(f"results mix the objectives {' and '.join(sorted(objectives))}; gather each apart")
        columns = Columns.blank(len(results), mu_count)
        for row, result in enumerate(results):
            columns.put(row, result)
        return cls(columns, objectives.pop(), tuple(results).__getitem__)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """Each row's status. Spelt out on first use, since the strings take as much memory as all the numbers."""
        status = np.array(STATUSES)[self._status]
        status.flags.writeable = False
        return status

    @property
    def value(self) -> FloatArray:
        """The objective's value: ``energy_efficiency`` in bit/J, or ``rate`` in bit/s for "throughput"."""
        return self.rate if self.objective == "throughput" else self.energy_efficiency

    @property
    def gap(self) -> FloatArray:
        """The share of ``upper_bound`` by which each row may fall short of the best."""
        return 1 - np.divide(self.value, self.upper_bound, out=np.ones(len(self)), where=self.value != self.upper_bound)

    @property
    def allocation(self) -> OnDemand:
        """Each row's ``Allocation``, or None without a solution."""
        return OnDemand(self, "allocation")

    @property
    def reason(self) -> OnDemand:
        """Why each row's status is what it is."""
        return OnDemand(self, "reason")

    @property
    def history(self) -> OnDemand:
        """Each row's efficiency in bit/J after each Dinkelbach round."""
        return OnDemand(self, "history")

    @property
    def binding(self) -> OnDemand:
        """Which of "max_power" and "min_rate" each row meets with equality."""
        return OnDemand(self, "binding")

    def __len__(self) -> int:
        return len(self._status)

    def __getitem__(self, row: int) -> Result:
        if isinstance(row, slice) or np.ndim(row):
            raise TypeError("a BatchResult takes one row; for several, index its arrays, as in result.rate[rows]")
        if not -len(self) <= operator.index(row) < len(self):
            raise IndexError(f"row is {row}, but there are {len(self)} rows")
        return self._result_of(operator.index(row) % len(self))

    def __iter__(self) -> Iterator[Result]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        counts = zip(np.bincount(self._status, minlength=len(STATUSES)), STATUSES, strict=True)
        return f"<BatchResult of {len(self)} rows{''.join(f', {count} {status}' for count, status in counts if count)}>"
