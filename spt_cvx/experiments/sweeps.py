"""``sweep``: schemes and backends over a grid of parameters."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from spt_cvx.experiments.channel import ChannelModel, checked_channel
from spt_cvx.experiments.fingerprint import fingerprint
from spt_cvx.experiments.grid import METRICS, GridStudy
from spt_cvx.experiments.parameters import MAX_GRID_POINTS, checked_axis, checked_value, split_settings
from spt_cvx.experiments.runs import Run, resume_hint, versions
from spt_cvx.experiments.schemes import SCHEMES
from spt_cvx.experiments.sweep_result import SweepResult, tidy_rows
from spt_cvx.support.arguments import check_choice, check_count
from spt_cvx.support.parallel import check_workers
from spt_cvx.support.storage import PathLike
from spt_cvx.trading.backends import Backend, backend_name, get_backend
from spt_cvx.trading.fields import PAPER_VALUES

Backends = str | Backend | Iterable[str | Backend] | Mapping[str, str | Backend]

DEFAULT_DRAWS = 1000
DEFAULT_SCHEMES = ("exact", "none")


def sweep(
    grid: Mapping[str, Any],
    *,
    schemes: str | Iterable[str] = DEFAULT_SCHEMES,
    backends: Backends = "analytic",
    draws: int = DEFAULT_DRAWS,
    seed: int = 0,
    channel: ChannelModel | None = None,
    check: float = 0.0,
    out: PathLike | None = None,
    metric: str = "energy_efficiency",
    chunk_size: int | None = None,
    progress: bool = True,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    **fixed: Any,
) -> SweepResult:
    """Run every scheme on every backend at every point of a grid, all on the same random draws.

    The numbers depend on the settings only: not on where the run happens, nor on whether it was interrupted.

    Args:
        grid: values by parameter, which is any field of ``Scenario`` but the gains, or of ``ChannelModel``. Numbers
            are in SI units, and text may carry units: ``{"max_power": "0,5,...,40 dBm", "mu_count": [2, 5]}``.
        schemes: any of "exact", "exhaustive", "greedy", "none", "throughput" and "throughput-trading".
        backends: names or functions, as for ``solve``. A dict gives each a label.
        draws: random scenarios at each point.
        seed: draw i is ``channel.draw(seed, index=i)``.
        channel: the model to draw from; by default the paper's.
        check: the share of the answers, from 0 to 1, to hold against the oracle.
        out: a folder for results.csv, plot.png, plot.pdf and run.json. A run that stopped there is resumed.
        metric: the column that is plotted and printed.
        chunk_size: draws in one unit of work; by default about half a second's worth.
        progress: whether to show progress on standard error.
        workers: local processes; by default one for each core.
        client: a ``dask.distributed.Client`` to run on instead.
        scheduler: the address of a Dask scheduler to run on instead.
        **fixed: parameters that hold at every point, such as ``circuit_power="500 mW"``.

    Raises:
        ValueError: a setting is wrong, or ``out`` holds something other than this run.
    """
    check_count("draws", draws)
    check_count("seed", seed, least=0)
    check_choice("metric", metric, METRICS)
    check_workers(workers, client, scheduler)
    if chunk_size is not None:
        check_count("chunk_size", chunk_size)
    if isinstance(check, bool) or not isinstance(check, Real) or not 0 <= float(check) <= 1:
        raise ValueError(f"check is {check!r}, but must be a share from 0 to 1, such as 0.01")
    model, fields = split_settings(
        checked_channel(channel), {name: checked_value(name, value) for name, value in fixed.items()}
    )
    study = GridStudy(
        _checked_grid(grid, fixed),
        fields,
        model,
        _checked_schemes(schemes),
        _labelled(backends),
        int(seed),
        float(check),
    )
    run = Run(_settings(study, draws, chunk_size), {"sweep": study}, int(chunk_size or study.chunk_size()))
    summary = run.complete(out, progress, workers=workers, client=client, scheduler=scheduler)["sweep"]
    result = SweepResult(tidy_rows(study, summary), run.settings, versions(), tuple(summary.notes), metric)
    if out is not None:
        with resume_hint(out):
            result.to_csv(Path(out, "results.csv"))
            result.plot(Path(out, "plot.png"))
            result.plot(Path(out, "plot.pdf"))
    return result


def _checked_grid(grid: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(grid, Mapping):
        raise ValueError(f"grid is {grid!r:.80}, but must be a dict such as {{'max_power': [0.1, 1]}}")
    axes = {name: checked_axis(name, values) for name, values in grid.items()}
    for name in axes:
        if name in fixed:
            raise ValueError(f"{name} is both varied and fixed; give it once")
    if (points := math.prod(map(len, axes.values()))) > MAX_GRID_POINTS:
        raise ValueError(f"the grid has {points:,} points, above the limit of {MAX_GRID_POINTS:,}; split it")
    return axes


def _checked_schemes(schemes: str | Iterable[str]) -> tuple[str, ...]:
    names = tuple(_as_list("schemes", schemes))
    for name in names:
        check_choice("a scheme", name, SCHEMES)
    if len(set(names)) < len(names):
        raise ValueError(f"schemes is {list(names)}, but must name each scheme once")
    return names


def _labelled(backends: Backends) -> dict[str, str | Backend]:
    listed = _as_list("backends", list(backends.values()) if isinstance(backends, Mapping) else backends)
    for backend in listed:
        get_backend(backend)
    labels = list(map(str, backends) if isinstance(backends, Mapping) else map(backend_name, listed))
    if len(set(labels)) < len(labels):
        raise ValueError(f"the backends are called {labels}, so two cannot be told apart; give a dict of labels")
    return dict(zip(labels, listed, strict=True))


def _as_list(name: str, given: Any) -> list[Any]:
    if isinstance(given, set | frozenset):  # Its order, and so the run's settings, would change between processes.
        raise ValueError(f"{name} is a set, which has no order; give a list")
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise ValueError(f"{name} is empty; give at least one")
    return items


def _settings(study: GridStudy, draws: int, chunk_size: int | None) -> dict[str, Any]:
    parameters = PAPER_VALUES | dataclasses.asdict(study.channel) | study.fixed
    return {
        "command": "sweep",
        "seed": study.seed,
        "draws": int(draws),
        "grid": study.grid,
        "parameters": {name: value for name, value in parameters.items() if name not in study.grid},
        "schemes": study.schemes,
        "backends": {
            label: backend if isinstance(backend, str) else f"code {fingerprint(backend)}"
            for label, backend in study.backends.items()
        },
        "check": study.check,
        "chunk_size": chunk_size and int(chunk_size),
    }
