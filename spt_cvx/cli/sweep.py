"""``spt-cvx sweep``: schemes and backends over a grid of parameters."""

import argparse
from collections.abc import Iterable
from typing import Any

from spt_cvx.cli.backends import BACKEND_HELP, load_backend
from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.settings import add_setting_arguments, assignments, fixed_values, parameter_list
from spt_cvx.cli.workers import add_worker_arguments
from spt_cvx.experiments import sweep
from spt_cvx.experiments.grid import METRICS
from spt_cvx.experiments.parameters import PARAMETERS
from spt_cvx.experiments.schemes import SCHEMES
from spt_cvx.experiments.sweeps import DEFAULT_DRAWS, DEFAULT_SCHEMES
from spt_cvx.files import parse_quantity

_EXAMPLES = """\
examples:
  spt-cvx sweep --vary max_power=0,5,...,40dBm --out power
  spt-cvx sweep --vary min_rate=10,15,20Mbps --vary mu_count=2,8 --scheme exact,greedy --out rates
  spt-cvx sweep --vary circuit_power=0.5,1,2W --backend analytic,mine.py:solve --draws 50 --check 10% --out mine
  spt-cvx sweep --vary shadowing_db=0,4,8 --draws 10000000 --scheduler tcp://127.0.0.1:8786 --out big

After Ctrl-C or a kill, the same command resumes. The exit code is 1 if a backend or a check failed on any draw."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES + parameter_list(PARAMETERS)
    add = parser.add_argument
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="an axis of the grid: a,b,c or first,second,...,last, with or without units; repeatable",
    )
    add_setting_arguments(parser, "circuit_power=500mW")
    add("--out", metavar="DIR", help="a new or empty folder for results.csv and the plot (default: only print)")
    add(
        "--scheme",
        action="append",
        metavar="NAMES",
        help=f"any of {', '.join(SCHEMES)} (default: {','.join(DEFAULT_SCHEMES)})",
    )
    add("--backend", action="append", metavar="NAMES", help=f"any of {BACKEND_HELP} (default: analytic)")
    add("--draws", type=int, default=DEFAULT_DRAWS, metavar="N", help="draws at each point (default: %(default)s)")
    add("--check", default="0", metavar="SHARE", help="hold this share of the answers against the oracle: 0.01 or 1%%")
    add("--metric", default=METRICS[0], metavar="NAME", help=f"what to print and plot: {', '.join(METRICS)}")
    add("--chunk-size", type=int, metavar="N", help="draws in one unit of work (default: about half a second's worth)")
    add_worker_arguments(parser)
    add("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> ExitCode:
    references = _names(arguments.backend or ["analytic"])
    if len(set(references)) < len(references):
        raise ValueError(f"--backend is {','.join(references)}, but must name each backend once")
    fixed: dict[str, Any] = fixed_values(arguments)
    result = sweep(
        assignments("--vary", arguments.vary),
        schemes=_names(arguments.scheme or DEFAULT_SCHEMES),
        backends={reference: load_backend(reference) for reference in references},
        draws=arguments.draws,
        seed=arguments.seed,
        check=parse_quantity("check", arguments.check, "fraction"),
        out=arguments.out,
        metric=arguments.metric,
        chunk_size=arguments.chunk_size,
        progress=not arguments.quiet,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        **fixed,
    )
    print(result)
    if arguments.out is not None:
        print(f"Wrote results.csv, plot.png, plot.pdf and run.json to {arguments.out}")
    return ExitCode.OK if result.passed else ExitCode.FAILED


def _names(words: Iterable[str]) -> list[str]:
    return [name.strip() for word in words for name in word.split(",")]
