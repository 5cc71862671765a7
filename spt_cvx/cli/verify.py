"""``spt-cvx verify``: check a closed form, and show the smallest counterexample if it is wrong."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from inspect import signature
from itertools import count
from pathlib import Path
from unittest.mock import patch

from spt_cvx.claims.octave import octave
from spt_cvx.cli.common import ExitCode, load_object
from spt_cvx.engine.problem import AT_RANDOM
from spt_cvx.support.storage import strict_json
from spt_cvx.verification import Claim, Counterexample, Report, load_counterexample, replay, verify
from spt_cvx.verification.campaign import DEFAULT_EXAMPLES, DEFAULT_TIMEOUT, PARALLEL_FROM, Subject

_EXAMPLES = """\
examples:
  spt-cvx verify                          check the analytic backend
  spt-cvx verify as-printed               see the paper's Theorem 2 fail
  spt-cvx verify mine.py:solve            check your function (scenario, served, q) -> Allocation
  spt-cvx verify mine.py:solve --replay counterexample.json
                                          after a fix, run the saved failure again
  spt-cvx verify other.py:claim           check a Claim about a convex problem of your own
  spt-cvx verify other.py:claim --exact --plot slip.png
                                          check every digit too, and draw the formula beside the optimum
  spt-cvx verify mine.m --against water-filling
                                          check a MATLAB or Python function against a catalogue entry
  spt-cvx verify --examples 20000 --json  a long campaign on every core

exit codes: 0 passed, 1 failed or inconclusive, 2 bad input"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, add = _EXAMPLES, parser.add_argument
    add(
        "backend", nargs="?", metavar="BACKEND", help="file.py:name, module:name, file.m or a built-in such as analytic"
    )
    add("--against", metavar="ENTRY", help="take the inputs and the model from this entry of `spt-cvx catalogue`")
    add("--rows", action="store_true", help="give a .m file its vectors as rows, not as columns")
    add("--examples", type=int, metavar="N", help=f"how many to draw (default: {DEFAULT_EXAMPLES})")
    add("--seed", type=int, metavar="S", help="fixes the examples (default: 0)")
    add("--tolerance", type=float, metavar="T", help="relative (default: the function's own attribute, or 1e-6)")
    add("--exact", action="store_true", help="for a Claim, hold the variables to the tolerance too")
    add("--plot", metavar="FILE", help="draw the formula and the optimum along one input, as .png, .pdf or .svg")
    timeout_help = "CPU time after which a call of your function has hung (default: %(default)g)"
    add("--timeout", type=float, default=DEFAULT_TIMEOUT, metavar="SECONDS", help=timeout_help)
    add("--json", action="store_true", help="print the report as JSON")
    add("--replay", metavar="FILE", help="run only this saved counterexample")
    saving = parser.add_mutually_exclusive_group().add_argument
    saving("--save", metavar="FILE", help="where a failure goes (default: counterexample.json, numbered if taken)")
    saving("--no-save", action="store_true", help="write no file")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help=f"processes (default: every core from {PARALLEL_FROM} examples up)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def run(arguments: argparse.Namespace) -> ExitCode:
    campaign = {name: getattr(arguments, name) for name in ("examples", "seed", "workers", "scheduler")}
    campaign = {name: value for name, value in campaign.items() if value is not None}
    if arguments.replay is not None and campaign:
        raise ValueError(f"--replay runs one saved example, so it takes no --{next(iter(campaign))}")
    saved = None if arguments.replay is None else load_counterexample(arguments.replay)
    reference = _reference(arguments.backend, saved)
    if arguments.save is not None:
        _check_destination(Path(arguments.save))
    if arguments.plot is not None:
        _check_picture(Path(arguments.plot))

    options = {"tolerance": arguments.tolerance, "timeout": arguments.timeout, "exact": arguments.exact}
    # Leave no __pycache__ beside the user's code, from this process or from workers, which import it again.
    for_workers = patch.dict(os.environ, PYTHONDONTWRITEBYTECODE="1")
    with _prints_on_stderr(), patch.object(sys, "dont_write_bytecode", True), for_workers:
        subject = _subject(reference, arguments.against, arguments.rows)
        report = replay(subject, saved, **options) if saved else verify(subject, **campaign, **options, progress=True)
        picture = arguments.plot and _plot(report, arguments.plot)
    report = _with_pasteable_test(report, reference, arguments.against, arguments.rows)

    path = None
    if report.counterexample and not arguments.no_save and (arguments.save or not saved):
        path = _save(report.counterexample, arguments.save)
    if arguments.json:
        print(strict_json(report.to_dict() | {"counterexample_file": path, "plot_file": picture}))
    else:
        print(report)
        if reference.endswith(".m") and not arguments.rows and _may_want_rows(report):
            print("Vectors were given as columns. If the function expects rows, add --rows.")
        if picture:
            print(f"Plotted in {picture}.")
        if path:
            against = ["--against", arguments.against] if arguments.against else []
            again = shlex.join(
                ["spt-cvx", "verify", reference, *against, *["--rows"] * arguments.rows, "--replay", path]
            )
            print(f"Saved as {path}. To run it again: {again}")
    return ExitCode.OK if report.passed else ExitCode.FAILED


def _reference(given: str | None, saved: Counterexample | None) -> str:
    if given is not None or saved is None:
        return "analytic" if given is None else given
    from spt_cvx.trading.backends import BACKEND_NAMES

    if saved.problem != "trading" or saved.name not in BACKEND_NAMES:  # A file never chooses what code is run.
        raise ValueError(f"this is a counterexample to {saved.name!r:.80}; name it, as in file.py:function")
    return saved.name


def _subject(reference: str, entry: str | None, rows: bool) -> Subject:
    if rows and not reference.endswith(".m"):
        raise ValueError("--rows is for a .m file; in a Claim, write spt.octave(path, rows=True)")
    if ":" not in reference and not reference.endswith((".py", ".m")):
        if entry is not None:
            raise ValueError("--against checks a function of your own; name it, as in file.py:function or file.m")
        return reference
    if reference.endswith(".m") and entry is None:
        raise ValueError(f"{reference} needs a model: add --against ENTRY, or put spt.octave({reference!r}) in a Claim")
    subject = octave(reference, rows=rows) if reference.endswith(".m") else load_object(reference)
    if entry is not None:
        from spt_cvx.catalogue import claim_against

        if not callable(subject):
            raise ValueError(f"--against takes a function, but {reference} is a {type(subject).__name__}")
        return claim_against(entry, subject)
    if not isinstance(subject, Claim) and not callable(subject):
        raise ValueError(f"{reference} is neither a function (scenario, served, q) -> Allocation nor a Claim")
    if not isinstance(subject, Claim) and not _takes_three_arguments(subject):
        remedy = "for another problem, name a Claim or add --against ENTRY"
        raise ValueError(f"{reference} does not take (scenario, served, q), as a trading solver does; {remedy}")
    return subject


def _takes_three_arguments(function: Callable[..., object]) -> bool:
    try:
        with suppress(ValueError):  # Some compiled functions do not say.
            signature(function, follow_wrapped=False).bind(1, 2, 3)
    except TypeError:
        return False
    return True


def _may_want_rows(report: Report) -> bool:
    """A column that meets a row gives an error, or spreads into a matrix, on ordinary examples."""
    failure, ordinary = report.counterexample, report.origins.get(AT_RANDOM, report.totals)
    return (
        failure is not None and ordinary.failed > 0 and (failure.check == "shape" or "nonconformant" in failure.message)
    )


def _with_pasteable_test(report: Report, reference: str, entry: str | None, rows: bool) -> Report:
    source, _, name = reference.rpartition(":")
    if not report.counterexample or not (source or entry):
        return report
    reached_by = f"from {source} import {name}", name
    if reference.endswith(".m"):
        reached_by = "from spt_cvx import octave", f"octave({reference!r}{', rows=True' * rows})"
    elif source.endswith(".py"):  # A test may live in any folder, where a plain import would not find the file.
        reached_by = "from runpy import run_path", f"run_path({source!r})[{name!r}]"
    if entry:
        imports, function = reached_by
        reached_by = f"from spt_cvx.catalogue import claim_against\n{imports}", f"claim_against({entry!r}, {function})"
    return replace(report, test=report.counterexample.test_source(*reached_by))


@contextmanager
def _prints_on_stderr() -> Iterator[None]:
    """Keep standard output for the report. The descriptor moves too, for workers and compiled code."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


def _stored_at(path: Path) -> Counterexample | None:
    with suppress(ValueError, OSError):
        return load_counterexample(path) if path.is_file() else None
    return None


def _check_destination(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"--save {path}: there is no folder {path.parent}")
    if path.exists() and _stored_at(path) is None:
        raise ValueError(f"--save {path}: it exists and is not a counterexample; choose another name")


def _check_picture(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"--plot {path}: there is no folder {path.parent}")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot {path}: the name must end in .png, .pdf or .svg")


def _plot(report: Report, path: str) -> str | None:
    try:
        report.plot(path)
    except (OSError, ValueError) as error:
        print(f"spt-cvx verify: no plot was saved: {error}", file=sys.stderr)
        return None
    return path


def _save(failure: Counterexample, chosen: str | None) -> str | None:
    """Return where it went. A verdict is never lost because its file could not be written."""
    names = (Path(f"counterexample{f'-{number}' * (number > 1)}.json") for number in count(1))
    try:
        path = chosen or str(next(name for name in names if not name.exists() or _stored_at(name) == failure))
        failure.save(path)
    except (OSError, ValueError) as error:
        print(f"spt-cvx verify: the counterexample was not saved: {error}", file=sys.stderr)
        return None
    return path
