"""The ``spt-cvx`` command. Each subcommand is a module with ``add_arguments(parser)`` and ``run(arguments)``."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.interrupts import interrupts_kept
from spt_cvx.support import __version__
from spt_cvx.support.errors import SolverError

__all__ = ["main"]

_DESCRIPTION = """\
Check a closed form, or a step of its derivation, against the optimisation problem that it is about.
You give the problem in CVXPY, and your claim in Python or MATLAB. You get a verdict, or a small counterexample.

Spectrum-power trading in a small cell comes with it as a worked problem."""
_COMMANDS = {
    "verify": "check your claims, and show a small counterexample to one that is wrong",
    "catalogue": "list, show or verify the published closed forms that come with it",
    "solve": "trading: find the best allocation for a small cell",
    "reproduce": "trading: redraw the paper's figures and test its statements",
    "sweep": "trading: run schemes over a grid of parameters",
    "draw": "trading: write random scenarios from the paper's channel model to a file",
}
_EXAMPLES = """\
examples:
  spt-cvx verify mine.py                       check every claim in a file
  spt-cvx verify wf.m --against water-filling  check a MATLAB function against a problem of the catalogue
  spt-cvx catalogue                            list those problems
  spt-cvx verify as-printed                    see the trading paper's Theorem 2 fail
  spt-cvx solve --check                        solve the bundled cell, and check the answer
  spt-cvx verify --help                        each command has its own help and examples

exit codes: 0 passed or solved, 1 a check or a solver failed, 2 bad input, 3 no solution, 4 a fault in the judge"""


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="spt-cvx",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"spt-cvx {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        # Without abbreviations, a new flag can never change what an old command line means.
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=layout, allow_abbrev=False
        )
        if name in words[:1]:  # Only the chosen command pays for its imports.
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit code."""
    if argv is None:  # Scanning Numba's objects for garbage, on import and at exit, would add half to a short run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    name = f"spt-cvx {words[0]}" if words[0] in _COMMANDS else "spt-cvx"
    try:
        with interrupts_kept():
            arguments = _parser(words).parse_args(words)
            code = arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.BROKEN_PIPE
    except (ValueError, OSError, SolverError) as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return ExitCode.FAILED if isinstance(error, SolverError) else ExitCode.BAD_INPUT
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        print(f"{name}: error: out of memory{detail}; try a smaller input", file=sys.stderr)
        return ExitCode.BAD_INPUT
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        exec("")  # After Ctrl-C inside an exec, such as a dataclass's, Python would drop the exit code until the next.
        return ExitCode.INTERRUPTED
    return int(code)
