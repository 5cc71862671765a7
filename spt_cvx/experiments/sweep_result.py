"""What a sweep returns: tidy rows, and a table and a plot of them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from spt_cvx.experiments.grid import METRICS, OUTCOMES, GridStudy
from spt_cvx.experiments.parameters import METRIC_UNITS, scale_of
from spt_cvx.experiments.schemes import ENDINGS
from spt_cvx.experiments.statistics import Summary
from spt_cvx.experiments.tables import Record, text_table, with_interval, write_csv
from spt_cvx.support.arguments import check_choice
from spt_cvx.support.storage import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepResult:
    """The outcome of ``sweep``. Print it for a table; ``pandas.DataFrame(result.rows)`` makes a data frame.

    Attributes:
        rows: a dict for each grid point, scheme and backend, in SI units. docs/experiments.md lists the columns.
        settings: everything that decides the numbers, the seed included.
        versions: of spt-cvx, Python and the numerical libraries.
        notes: the first few solver errors and failed checks, each with its draw's number.
        metric: the column that is printed, and plotted by default.
    """

    rows: list[Record] = field(repr=False)
    settings: dict[str, Any]
    versions: dict[str, str] = field(repr=False)
    notes: tuple[str, ...]
    metric: str

    @property
    def passed(self) -> bool:
        """Whether no backend failed on a draw, and no answer that was checked was found wrong."""
        return not (self._total("errors") or self._total("checks_failed"))

    def to_csv(self, path: PathLike) -> None:
        """Write ``rows`` to a file."""
        write_csv(self.rows, path)

    def plot(self, path: PathLike | None = None, metric: str | None = None) -> "Figure":
        """Return a Matplotlib figure of one column against the grid's first parameter, and save it if given a path."""
        from spt_cvx.experiments.plots import save_figure
        from spt_cvx.experiments.sweep_plot import sweep_figure

        metric = self.metric if metric is None else metric
        check_choice("metric", metric, METRICS)
        figure = sweep_figure(self.rows, self.settings["grid"], metric)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        scales = {name: scale_of(name, values) for name, values in self.settings["grid"].items()}
        counts = [name for name in ENDINGS if name in ("solved", "infeasible") or self._total(name)]
        shown = METRIC_UNITS[self.metric]
        table = [
            {name: scale.text(row[name]) for name, scale in scales.items()}
            | {"scheme": row["scheme"], "backend": row["backend"]}
            | {shown.label: with_interval(row[self.metric] / shown.size, row[f"{self.metric}_ci95"] / shown.size)}
            | {name: f"{row[name]:,}" for name in counts}
            for row in self.rows
        ]
        lines = [
            text_table(table),
            "",
            f"Means over the solved draws, of {self.settings['draws']:,} with seed {self.settings['seed']}; "
            "± is the 95% confidence interval.",
        ]
        if any(row["solved"] < row["draws"] for row in self.rows):
            lines.append("Rows may cover different draws; at one point, compare them by common_energy_efficiency.")
        if unproved := sum(row["solved"] - row["proved_optimal"] for row in self.rows if row["scheme"] != "greedy"):
            lines.append(f"{unproved:,} solutions are feasible but not proved best; see the column proved_optimal.")
        if self.settings["check"]:
            totals = {verdict: self._total(f"checks_{verdict}") for verdict in OUTCOMES}
            tally = ", ".join(f"{count:,} {verdict}" for verdict, count in totals.items())
            lines.append(f"Oracle check: {tally if any(totals.values()) else 'no answer was chosen; raise the share'}.")
        return "\n".join([*lines, *self.notes])

    def _total(self, column: str) -> int:
        return sum(row[column] for row in self.rows)


def tidy_rows(study: GridStudy, summary: Summary) -> list[Record]:
    """Return a row for each grid point, scheme and backend."""
    own, common = summary.moments["own"], summary.moments["common"]
    rows = []
    for index, point in enumerate(study.points()):
        for column, (scheme, backend) in enumerate(study.series()):
            endings, verdicts = (summary.counts[name][index, column].tolist() for name in ("endings", "verdicts"))
            row: Record = point | {"scheme": scheme, "backend": backend, "seed": study.seed, "draws": sum(endings)}
            row |= zip(ENDINGS, endings, strict=True)
            row["proved_optimal"] = int(summary.counts["optimal"][index, column])
            for position, metric in enumerate(METRICS):
                row |= own.estimate(0, index, column, position).columns(metric)
            paired = common.estimate(column, index)
            row |= {"common_draws": paired.size} | paired.columns("common_energy_efficiency")
            row |= (paired / common.estimate(0, index)).columns("ratio_to_first")
            rows.append(row | {f"checks_{verdict}": count for verdict, count in zip(OUTCOMES, verdicts, strict=True)})
    return rows
