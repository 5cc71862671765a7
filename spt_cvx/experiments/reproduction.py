"""``reproduce``: the paper's figures, and its claims tested."""

import dataclasses
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spt_cvx.experiments.channel import ChannelModel, checked_channel
from spt_cvx.experiments.paper import CIRCUIT_POWERS, MAX_POWERS_DBM, MU_RATES, Comparison, Convergence, draws_used
from spt_cvx.experiments.runs import Run, resume_hint
from spt_cvx.experiments.statements import Statement, paper_claims
from spt_cvx.experiments.tables import Record, write_csv
from spt_cvx.support.arguments import check_count
from spt_cvx.support.parallel import check_workers
from spt_cvx.support.storage import PathLike
from spt_cvx.trading.fields import PAPER_VALUES

DEFAULT_DRAWS = 2000
_CHUNK_DRAWS = 250
_TEXT_WIDTH = 100


@dataclass(frozen=True)
class Reproduction:
    """The outcome of ``reproduce``. Print it for the table of claims.

    Attributes:
        claims: each claim of the paper, with its rule, evidence and verdict.
        tables: the rows behind "convergence", "max_power", "circuit_power" and "macro_saving", in SI units.
    """

    claims: tuple[Statement, ...]
    tables: dict[str, list[Record]] = field(repr=False)

    def __str__(self) -> str:
        indent = " " * (max(len(claim.verdict) for claim in self.claims) + 2)
        lines = []
        for claim in self.claims:
            lines.append(f"{claim.verdict:{len(indent)}}{claim.claim}.")
            for text in (f"Rule: {claim.rule}.", f"Found: {claim.evidence[0].lower()}{claim.evidence[1:]}."):
                lines += textwrap.wrap(text, _TEXT_WIDTH, initial_indent=indent + "  ", subsequent_indent=indent + "  ")
        lines += ["", "± is the 95% confidence interval. Draws in each mean, which leaves out any without a solution:"]
        for name, rows in self.tables.items():
            most = {ending: max(row[ending] for row in rows) for ending in ("infeasible", "unknown", "errors")}
            lost = ", ".join(f"{count:,} {ending}" for ending, count in most.items() if count)
            used = f"  {name}: {draws_used(rows)}"
            lines.append(f"{used} (at one point, up to {lost})" if lost else used)
        return "\n".join(lines)


def reproduce(
    out: PathLike,
    *,
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    channel: ChannelModel | None = None,
    progress: bool = True,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
) -> Reproduction:
    """Redraw the paper's figures, and test its claims.

    Args:
        out: a folder for each figure's PNG, PDF and CSV, and claims.csv. A run that stopped there is resumed.
        draws: random scenarios at each point. All points and schemes share them.
        seed: the same seed gives the same bytes in every CSV.
        channel: the model to draw from; by default the paper's.
        progress, workers, client, scheduler: as for ``sweep``.

    Raises:
        ValueError: a setting is wrong, or ``out`` holds something other than this run.
    """
    check_count("draws", draws)
    check_count("seed", seed, least=0)
    check_workers(workers, client, scheduler)
    if out is None:
        raise ValueError("out is None, but must be a folder for the figures")
    channel, seed = checked_channel(channel), int(seed)
    watts = tuple(10 ** (dbm / 10 - 3) for dbm in MAX_POWERS_DBM)
    studies: dict[str, Any] = {
        "convergence": Convergence(channel, seed),
        "max_power": Comparison(channel, seed, "max_power", watts),
        "circuit_power": Comparison(channel, seed, "circuit_power", CIRCUIT_POWERS),
    }
    settings = {
        "command": "reproduce",
        "seed": seed,
        "draws": int(draws),
        "grid": {"mu_rate": MU_RATES, "max_power_dbm": MAX_POWERS_DBM, "circuit_power": CIRCUIT_POWERS},
        "parameters": PAPER_VALUES | dataclasses.asdict(channel),
    }
    summaries = Run(settings, studies, _CHUNK_DRAWS).complete(
        out, progress, workers=workers, client=client, scheduler=scheduler
    )
    done = {name: dataclasses.replace(study, summary=summaries[name]) for name, study in studies.items()}
    tables = {name: study.rows() for name, study in done.items()} | {"macro_saving": done["max_power"].macro_rows()}
    result = Reproduction(paper_claims(done["convergence"], done["max_power"], done["circuit_power"]), tables)
    with resume_hint(out):
        _write(result, Path(out))
    return result


def _write(result: Reproduction, folder: Path) -> None:
    from spt_cvx.experiments.paper_figures import paper_figure
    from spt_cvx.experiments.plots import save_figure

    claims = [{"name": claim.name, "verdict": claim.verdict} | claim._asdict() for claim in result.claims]
    write_csv(claims, folder / "claims.csv")
    for name, rows in result.tables.items():
        write_csv(rows, folder / f"{name}.csv")
        figure = paper_figure(name, rows)
        for kind in ("png", "pdf"):
            save_figure(figure, folder / f"{name}.{kind}")
