"""A result as a CSV table for a spreadsheet, in SI units."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from spt_cvx.files.tables.labels import Labels
from spt_cvx.files.tables.spreadsheet import csv_cell
from spt_cvx.trading.batch_result import BatchResult
from spt_cvx.trading.result import TOTALS, Result


def result_csv(result: Result | BatchResult, labels: Labels) -> str:
    """Return a row for each link in use or, for a batch, for each scenario. NaN is an empty cell."""
    if isinstance(result, Result):
        rows: Iterable[Iterable[Any]] = (map(csv_cell, row) for row in _link_rows(result, labels))
    else:
        rows = _scenario_rows(result, labels)
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _link_rows(result: Result, labels: Labels) -> Iterator[Sequence[Any]]:
    yield "mu", "su", "link_power", "link_bandwidth", "status", *TOTALS, "reason"
    totals = result.status, *(getattr(result, name) for name in TOTALS), result.reason
    allocation = result.allocation
    if allocation is None:
        yield "", "", "", "", *totals
        return
    mus, sus = labels.mu or range(len(allocation.mu_power)), labels.su or range(len(allocation.su_power))
    for su, power in zip(sus, allocation.su_power.tolist(), strict=True):
        yield "", su, power, "", *totals  # An SU's own band is given, not chosen.
    for mu in result.served:
        yield mus[mu], "", allocation.mu_power[mu].item(), allocation.kept_bandwidth[mu].item(), *totals
        powers, bandwidths = allocation.traded_power[mu].tolist(), allocation.traded_bandwidth[mu].tolist()
        for su, power, bandwidth in zip(sus, powers, bandwidths, strict=True):
            if power or bandwidth:
                yield mus[mu], su, power, bandwidth, *totals


def _scenario_rows(result: BatchResult, labels: Labels) -> Iterator[Sequence[Any]]:
    mus = labels.mu or range(result.served.shape[1])
    yield "scenario", "status", *TOTALS, *(f"serves_{mu}" for mu in mus), "reason"
    statuses = result.status.tolist()
    reasons = ["" if status in ("optimal", "feasible") else result.reason[row] for row, status in enumerate(statuses)]
    # A masked entry becomes None, which is written as an empty cell.
    totals = [np.ma.masked_where(np.isnan(total := getattr(result, name)), total).tolist() for name in TOTALS]
    scenarios = map(csv_cell, labels.scenario or range(len(result)))
    yield from zip(scenarios, statuses, *totals, *result.served.T.astype(int).tolist(), reasons, strict=True)
