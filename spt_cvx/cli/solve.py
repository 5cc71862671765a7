"""``spt-cvx solve``: read a scenario, solve it, and print the answer."""

import argparse
import io
import re
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import spt_cvx as spt
from spt_cvx.cli import solve_report
from spt_cvx.cli.backends import BACKEND_HELP, load_backend
from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.solve_check import Check, Request, check_result
from spt_cvx.files import examples
from spt_cvx.files.reader import ScenarioFile, read_scenario_file
from spt_cvx.files.results.document import check_result_path, result_json, write_result
from spt_cvx.support.numerals import split_number
from spt_cvx.trading.fields import FIELDS, GAINS, PER_USER
from spt_cvx.trading.result import OBJECTIVES, Result
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

_COMPILER_BYTES = 2**28  # more than loading Numba and LLVM takes
_PARAMETER_HELP = {
    "su_gain": "gain to each SU on its own band, as '-83 dB, -91 dB'",
    "mu_gain": "gain to each MU on its own band, or '' for a cell with no MUs",
    "su_bandwidth": "band of each SU (paper: 180 kHz)",
    "mu_bandwidth": "band of each MU (paper: 240 kHz)",
    "mu_rate": "rate owed to each MU served (paper: 700 kbit/s)",
    "noise_psd": "noise in one hertz (paper: -174 dBm/Hz)",
    "pa_efficiency": "power amplifier's efficiency (paper: 38%%)",
    "circuit_power": "power consumed besides the amplifier (paper: 2 W)",
    "max_power": "limit on transmit power, C1 (paper: 30 dBm)",
    "min_rate": "least total rate of the SUs, C4 (paper: 1 Mbit/s)",
}
_EXAMPLES = """\
examples:
  spt-cvx solve --check                          solve the bundled cell, and have the oracle confirm it
  spt-cvx solve --max-power 0dBm --min-rate 5Mbps
  spt-cvx solve --example csv > cell.csv         get a file to edit
  spt-cvx solve cell.csv --output result.json
  spt-cvx solve run.mat --name G=su_gain_db --name H=mu_gain_db --name X=cross_gain_db
  spt-cvx solve --backend mine.py:solve --check  use your own formula

exit codes: 0 solved, 1 the answer is refuted or a solver failed, 2 bad input, 3 no solution (in any row of a batch)"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.usage = "%(prog)s [FILE] [--backend B] [--selection S] [--objective O] [--check] [--json] [options]"
    # Otherwise argparse takes -174dBm/Hz for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help=".json, .toml, .npz, .mat, .xlsx, .csv or .txt (default: a bundled cell)",
    )
    add("--backend", default="analytic", metavar="B", help=f"{BACKEND_HELP} (default: analytic)")
    add("--selection", default="exact", metavar="S", help="exact (default), greedy, exhaustive or none")
    add("--objective", default=OBJECTIVES[0], metavar="O", help="energy_efficiency (default) or throughput")
    add("--node-limit", type=int, metavar="N", help="stop the exact search of a scenario after N nodes")
    add("--time-limit", type=float, metavar="SECONDS", help="or after this long, with the best found and its gap")
    add("--check", action="store_true", help="have the conic oracle solve it too, and print the certificate")
    add("--interval", action="store_true", help="--check, with the certificate in interval arithmetic")
    add("--json", action="store_true", help="print Result's fields as JSON, in SI units")
    add("-o", "--output", metavar="OUT", help="also save the result, as .json, .csv or .mat")
    add = parser.add_argument_group("reading FILE").add_argument
    add("--name", action="append", default=[], metavar="THEIRS=OURS", help="map a name in FILE, as H=mu_loss_db")
    add("--ignore", action="append", default=[], metavar="THEIRS", help="skip a variable, key, column or sheet")
    add("--example", choices=examples.FORMATS, help="print the bundled cell in this format, and stop")
    about = "Each replaces the file's value, and takes a unit or SI. For a value for each user: '1, 2 Mbps'."
    add = parser.add_argument_group("parameters", about).add_argument
    for field, text in _PARAMETER_HELP.items():
        add(f"--{field.replace('_', '-')}", metavar="VALUE", help=text)


def run(arguments: argparse.Namespace) -> int:
    if arguments.example:
        if arguments.file or arguments.output:
            raise ValueError("--example only prints the bundled cell; keep it with > FILE")
        print(examples.path(arguments.example).read_text(encoding="utf-8"), end="")
        return ExitCode.OK
    path = examples.path("json") if arguments.file is None else arguments.file
    if arguments.output is not None:
        _check_output(Path(arguments.output), Path(path))
    loaded = read_scenario_file(path, _names(arguments), _overrides(arguments), progress=True)
    for note in loaded.notes:
        print(f"spt-cvx solve: note: {path}: {note}", file=sys.stderr)
    limits = {name: value for name in ("node_limit", "time_limit") if (value := getattr(arguments, name)) is not None}
    with redirect_stdout(sys.stderr):  # A print() in the user's formula must not spoil the JSON.
        request = Request(load_backend(arguments.backend), arguments.selection, arguments.objective, limits)
        result = _solve(loaded.scenario, request)
        checks = _checks(loaded.scenario, result, request, arguments) if arguments.check or arguments.interval else []
    _show(loaded, result, checks, request, arguments)
    if any(check.verdict == "refuted" for check in checks):
        return ExitCode.FAILED
    statuses = [result.status] if isinstance(result, Result) else result.status.tolist()
    unsolved = sum(status in ("infeasible", "unknown") for status in statuses)
    if unsolved and not isinstance(result, Result):
        print(f"spt-cvx solve: {unsolved:,} of {len(statuses):,} scenarios have no solution", file=sys.stderr)
    return ExitCode.NO_SOLUTION if unsolved else ExitCode.OK


def _check_output(output: Path, source: Path) -> None:
    """Find out before a long solve that its result could not be saved."""
    check_result_path(output)
    if not output.parent.is_dir():
        raise ValueError(f"{output}: there is no folder {output.parent}")
    if output.exists() and source.exists() and output.samefile(source):
        raise ValueError(f"{output}: --output would overwrite the scenario; choose another name")


def _names(arguments: argparse.Namespace) -> dict[str, str | None]:
    names: dict[str, str | None] = dict.fromkeys(arguments.ignore)
    for pair in arguments.name:
        theirs, _, ours = map(str.strip, pair.rpartition("="))
        if not theirs or not ours:
            raise ValueError(f"--name is {pair!r}, but must be THEIRS=OURS, as in H=mu_gain_db")
        if names.setdefault(theirs, ours) != ours:
            raise ValueError(f"{theirs!r} is mapped or ignored twice")
    return names


def _overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for field in FIELDS:
        text = getattr(arguments, field, None)
        if text is None or field not in GAINS + PER_USER:
            overrides |= {} if text is None else {field: text}
            continue
        if re.search(r"\d,[\d.]", text):
            raise ValueError(
                f"{field} is {text!r:.80}, but that comma may be a decimal mark, a thousands separator or "
                "the start of another value; write a decimal point, and ', ' between values"
            )
        values = text.strip("[] ").split(",") if text.strip("[] ") else []
        overrides[field] = values[0] if len(values) == 1 else _with_last_unit(values)
        if field == "mu_gain" and not values:
            overrides |= {name: [] for name in ("cross_gain", "mu_bandwidth", "mu_rate")}
    return overrides


def _with_last_unit(values: list[str]) -> list[str]:
    """As in a sweep, a unit written once, at the end, holds for every number."""
    with suppress(ValueError):  # The reader names the value that is no number.
        units = [split_number(value)[1] for value in values]
        if not any(units[:-1]):
            return [f"{value} {units[-1]}" for value in values[:-1]] + values[-1:]
    return values


def _solve(scenario: Scenario | ScenarioBatch, request: Request) -> "Result | spt.BatchResult":
    solve: Any = spt.solve if isinstance(scenario, Scenario) else spt.solve_batch
    try:
        return solve(scenario, request.backend, request.selection, request.objective, **request.limits)
    except (ImportError, OSError):  # A library that finds no room in memory is reported as missing.
        bytes(_COMPILER_BYTES)  # Then this raises MemoryError.
        raise


def _checks(
    scenario: Scenario | ScenarioBatch, result: Any, request: Request, arguments: argparse.Namespace
) -> list[Check]:
    if isinstance(scenario, Scenario):
        return [check_result(scenario, result, request, arguments.interval)]
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    rows = track(range(len(scenario)), "checking", console=console, transient=True, disable=not console.is_terminal)
    return [check_result(scenario[row], result[row], request, arguments.interval) for row in rows]


def _show(
    loaded: ScenarioFile,
    result: "Result | spt.BatchResult",
    checks: list[Check],
    request: Request,
    arguments: argparse.Namespace,
) -> None:
    extras: dict[str, Any] = {"paper_values": list(loaded.paper_values)}
    if any(loaded.labels):
        extras["labels"] = {kind: list(labels) for kind, labels in loaded.labels._asdict().items()}
    if checks:
        extras["check"] = checks[0].to_dict() if isinstance(result, Result) else [check.to_dict() for check in checks]
    try:  # Saved first, since `head` may close the pipe; printed even if saving fails, so that nothing is lost.
        if arguments.output is not None:
            write_result(result, arguments.output, loaded.labels, extras, progress=True)
    finally:
        if isinstance(sys.stdout, io.TextIOWrapper):  # Our own words are ASCII, but a label or a path may not be.
            sys.stdout.reconfigure(errors="backslashreplace")
        if arguments.json:
            print(result_json(result, extras, progress=True), end="")
        else:
            lines = solve_report.report(arguments.file or "The bundled example", loaded, result, checks, request)
            sys.stdout.writelines(f"{line}\n" for line in lines)
