"""The paper's figures. Each is drawn from the rows of its CSV, and from nothing else."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spt_cvx.experiments.paper import MU_RATES, PAPER_SCHEMES, draws_used
from spt_cvx.experiments.parameters import METRIC_UNITS
from spt_cvx.experiments.plots import COLUMN_INCHES, add_note, draw_curve, paper_style
from spt_cvx.experiments.schemes import SCHEMES
from spt_cvx.experiments.tables import Record

_EFFICIENCY = METRIC_UNITS["energy_efficiency"]
_MAX_POWER = "Maximum transmit power of the small cell (dBm)"
_HEIGHT_INCHES = 3.3


def paper_figure(name: str, rows: Sequence[Record]) -> Figure:
    """Return the figure that belongs to the table of this name."""
    with paper_style():
        figure = Figure((COLUMN_INCHES, _HEIGHT_INCHES), layout="constrained")
        axes = figure.add_subplot()
        _PAINTERS[name](axes, rows)
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view()
        figure.legend(loc="outside upper center", ncols=2, frameon=False)  # Inside, it could hide a curve.
        if all(row["averaged_draws"] == row["draws"] for row in rows):
            add_note(figure, [f"Means of {rows[0]['draws']:,} draws, with 95% confidence bands."])
        else:
            add_note(figure, [f"Means of the {draws_used(rows)} draws that have solutions, with 95% confidence bands."])
    return figure


def _curve(axes: Axes, look: int, label: str, rows: Sequence[Record], x: str, y: str, size: float = 1.0) -> None:
    mean, ci95 = ([row[name] / size for row in rows] for name in (y, f"{y}_ci95"))
    draw_curve(axes, look, label, [row[x] for row in rows], mean, ci95)


def _convergence(axes: Axes, rows: Sequence[Record]) -> None:
    for look, rate in enumerate(MU_RATES):
        own = [row for row in rows if row["mu_rate"] == rate]
        _curve(axes, look, f"MU rate {rate / 1e3:,.0f} kbit/s", own, "round", "energy_efficiency", _EFFICIENCY.size)
    axes.set(xlabel="Dinkelbach round, with every MU served", ylabel=_EFFICIENCY.label)
    axes.xaxis.set_major_locator(MaxNLocator(len(rows) // len(MU_RATES) + 1, integer=True))


def _schemes(axes: Axes, rows: Sequence[Record], x: str, label: str) -> None:
    for look, scheme in enumerate(PAPER_SCHEMES):
        own = [row for row in rows if row["scheme"] == scheme]
        _curve(axes, look, SCHEMES[scheme].title, own, x, "energy_efficiency", _EFFICIENCY.size)
    axes.set(xlabel=label, ylabel=_EFFICIENCY.label)


def _macro_saving(axes: Axes, rows: Sequence[Record]) -> None:
    exact, greedy = ([row for row in rows if row["scheme"] == scheme] for scheme in ("exact", "greedy"))
    curves = (
        (0, "Macro saves, exact", exact, "macro_power_saved"),
        (2, "Macro saves, Algorithm 2", greedy, "macro_power_saved"),
        (3, "Macro needs, no trading", exact, "macro_power_without_trading"),
        (4, "Small cell adds, exact", exact, "extra_transmit_power"),
    )
    for look, label, own, column in curves:
        _curve(axes, look, label, own, "max_power_dbm", column)
    axes.set(xlabel=_MAX_POWER, ylabel="Transmit power (W)")


_PAINTERS: dict[str, Callable[[Axes, Sequence[Record]], None]] = {
    "convergence": _convergence,
    "max_power": lambda axes, rows: _schemes(axes, rows, "max_power_dbm", _MAX_POWER),
    "circuit_power": lambda axes, rows: _schemes(axes, rows, "circuit_power", "Circuit power of the small cell (W)"),
    "macro_saving": _macro_saving,
}
