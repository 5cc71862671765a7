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

_COMMANDS = {
    "solve": "find the best allocation for a small cell",
    "verify": "check a closed form, and show the smallest counterexample if it is wrong",
    "catalogue": "list, show or verify the published closed forms that come with it",
    "reproduce": "redraw the paper's figures and test its claims",
    "sweep": "run schemes over a grid of parameters",
    "draw": "write random scenarios from the paper's channel model to a file",
}
_EXAMPLES = """\
examples:
  spt-cvx solve --check            solve the bundled example, and have the oracle confirm it
  spt-cvx verify as-printed        see the paper's Theorem 2 fail
  spt-cvx verify mine.py:solve     check your own formula
  spt-cvx reproduce --out paper    redraw the paper's figures
  spt-cvx sweep --help             each command has its own help and examples

exit codes: 0 solved or passed, 1 a check or a solver failed, 2 bad input, 3 no solution"""


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="spt-cvx",
        description="Solve spectrum-power trading, and check closed forms against a convex model.",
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
        print(f"{name}: error: out of memory{f' ({error})' * bool(str(error))}; try a smaller input", file=sys.stderr)
        return ExitCode.BAD_INPUT
    except KeyboardInterrupt:
        print(f"{name}: interrupted", file=sys.stderr)
        exec("")  # After Ctrl-C inside an exec, such as a dataclass's, Python would drop the exit code until the next.
        return ExitCode.INTERRUPTED
    return int(code)
