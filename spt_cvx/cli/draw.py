"""``spt-cvx draw``: random scenarios, written to a file."""

import argparse
from pathlib import Path

from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.settings import add_setting_arguments, fixed_values, parameter_list
from spt_cvx.experiments import ChannelModel
from spt_cvx.experiments.parameters import PARAMETERS, by_user, split_settings
from spt_cvx.files import limits, save_scenario
from spt_cvx.support.arguments import check_count

_EXAMPLES = """\
examples:
  spt-cvx draw --out cell.json --seed 7
  spt-cvx draw --out cells.mat --draws 1000 --set mu_count=8 --set max_power=20dBm
  spt-cvx draw --out odd.json --index 412      the draw that a sweep with seed 0 calls 412"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES + parameter_list(name for name in PARAMETERS if not name.startswith("macro"))
    parser.add_argument("--out", required=True, metavar="FILE", help="a .json, .toml, .npz or .mat file")
    parser.add_argument("--draws", type=int, metavar="N", help="write a batch of N scenarios (default: one scenario)")
    parser.add_argument("--index", type=int, default=0, metavar="I", help="number of the first draw (default: 0)")
    add_setting_arguments(parser, "mu_max_distance=0.1km")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: argparse.Namespace) -> ExitCode:
    channel, fields = split_settings(ChannelModel(), fixed_values(arguments))
    if Path(arguments.out).exists() and not arguments.force:
        raise ValueError(f"{arguments.out} exists; choose another name, or replace it with --force")
    check_count("index", arguments.index, least=0)
    if arguments.draws is None:
        save_scenario(channel.draw(arguments.seed, index=arguments.index, **fields), arguments.out)
    else:
        gains = (channel.mu_count + 1) * (channel.su_count + 1) - 1
        limits.check_size("the batch", 8 * gains * arguments.draws, limits.MAX_UNPACKED_BYTES, "split it with --index")
        save_scenario(
            channel.draw_batch(arguments.draws, arguments.seed, first=arguments.index, **by_user(fields)), arguments.out
        )
    what = "a scenario" if arguments.draws is None else f"a batch of {arguments.draws:,}"
    print(f"Wrote {what} with {channel.mu_count} MUs and {channel.su_count} SUs to {arguments.out}")
    return ExitCode.OK
