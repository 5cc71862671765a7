"""``spt-cvx reproduce``: the paper's figures and claims."""

import argparse

from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.settings import add_setting_arguments, fixed_values, parameter_list
from spt_cvx.cli.workers import add_worker_arguments
from spt_cvx.experiments import ChannelModel, reproduce
from spt_cvx.experiments.channel import CHANNEL_PARAMETERS
from spt_cvx.experiments.parameters import split_settings
from spt_cvx.experiments.reproduction import DEFAULT_DRAWS

_EXAMPLES = """\
examples:
  spt-cvx reproduce --out paper
  spt-cvx reproduce --out smooth --draws 10000 --seed 1
  spt-cvx reproduce --out radial --set placement=distance      read "uniformly" the other way

After Ctrl-C or a kill, the same command resumes. A claim that does not hold is a result, so the exit code is 0."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES + parameter_list(CHANNEL_PARAMETERS)
    parser.add_argument("--out", required=True, metavar="DIR", help="a new or empty folder for figures and tables")
    parser.add_argument(
        "--draws", type=int, default=DEFAULT_DRAWS, metavar="N", help="draws at each point (default: %(default)s)"
    )
    add_setting_arguments(parser, "shadowing_db=6dB")
    add_worker_arguments(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> ExitCode:
    channel, fields = split_settings(ChannelModel(), fixed_values(arguments))
    if fields:
        raise ValueError(f"{', '.join(fields)}: reproduce keeps the paper's values; to change them, use spt-cvx sweep")
    result = reproduce(
        arguments.out,
        draws=arguments.draws,
        seed=arguments.seed,
        channel=channel,
        progress=not arguments.quiet,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    print(f"{result}\n\nWrote each figure as PNG, PDF and CSV, and claims.csv, to {arguments.out}")
    return ExitCode.OK
