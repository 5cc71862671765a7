"""``spt-cvx verify``: check a claim, or every claim in a file, and show the smallest counterexample to each."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from typing import Any

from spt_cvx.cli.common import ExitCode
from spt_cvx.cli.matching import add_matching_arguments
from spt_cvx.cli.verify_files import Destinations
from spt_cvx.cli.verify_subjects import Named, named_by
from spt_cvx.engine.report import closing_text, opening_text
from spt_cvx.engine.views.display import counterexample_text, hints_text, wrap
from spt_cvx.support.storage import format_header, strict_json
from spt_cvx.support.text_table import table
from spt_cvx.verification import Report, load_counterexample, replay
from spt_cvx.verification.campaign import DEFAULT_EXAMPLES, DEFAULT_TIMEOUT, PARALLEL_FROM, Campaign

FORMAT_VERSION = 1
_EXAMPLES = """\
examples:
  spt-cvx verify paper.py                 check every claim in a file
  spt-cvx verify paper.py:theorem_2       check one of them, and print its whole report
  spt-cvx verify paper.py:theorem_2 --exact --plot slip.png
                                          check every digit too, and draw the formula beside the optimum
  spt-cvx verify paper.py:theorem_2 --replay counterexample.json
                                          after a fix, run the saved failure again
  spt-cvx verify mine.m --against water-filling
                                          check a MATLAB or Python function against a catalogue entry
  spt-cvx verify paper.py --examples 20000 --solver scs --json
                                          a long run on every core, with a second opinion on each example

for spectrum-power trading:
  spt-cvx verify as-printed               see the paper's Theorem 2 fail
  spt-cvx verify mine.py:solve            check your function (scenario, served, q) -> Allocation

exit codes: 0 passed, 1 failed or inconclusive, 2 bad input, 4 a fault in the judge"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, add = _EXAMPLES, parser.add_argument
    what = "file.py for all its claims, file.py:name, module:name, file.m, or a trading solver (default: analytic)"
    add("backend", nargs="?", metavar="CLAIM", help=what)
    add("--examples", type=int, metavar="N", help=f"how many to draw (default: {DEFAULT_EXAMPLES})")
    add("--seed", type=int, metavar="S", help="fixes the examples (default: 0)")
    add("--tolerance", type=float, metavar="T", help="relative (default: the function's own attribute, or 1e-6)")
    add("--exact", action="store_true", help="for a Claim, hold the variables to the tolerance too")
    add("--solver", metavar="NAME", help="have clarabel, ecos or scs solve every example too, and say how it did")
    add("--effort", type=int, metavar="N", help="the most boxes or nodes to search, where a model is not convex")
    add("--plot", metavar="FILE", help="draw where the claim fails, as .png, .pdf or .svg")
    add("--against", metavar="ENTRY", help="take the inputs and the model from this entry of `spt-cvx catalogue`")
    add_matching_arguments(parser)
    timeout_help = "time after which one call of your function or model has hung (default: %(default)g)"
    add("--timeout", type=float, default=DEFAULT_TIMEOUT, metavar="SECONDS", help=timeout_help)
    add("--json", action="store_true", help="print the report as JSON")
    add("--replay", metavar="FILE", help="run only this saved counterexample")
    saving = parser.add_mutually_exclusive_group().add_argument
    saving("--save", metavar="FILE", help="where a failure goes (default: counterexample.json); for several, a folder")
    saving("--no-save", action="store_true", help="write no file")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help=f"processes (default: every core from {PARALLEL_FROM} examples up)")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def run(arguments: argparse.Namespace) -> ExitCode:
    drawing = {name: getattr(arguments, name) for name in ("examples", "seed", "workers", "scheduler")}
    drawing = {name: value for name, value in drawing.items() if value is not None}
    judging = {name: getattr(arguments, name) for name in ("tolerance", "timeout", "exact", "solver", "effort")}
    if arguments.replay is not None and drawing:
        raise ValueError(f"--replay runs one saved example, so it takes no --{next(iter(drawing))}")
    saved = None if arguments.replay is None else load_counterexample(arguments.replay)
    with _running_users_code():
        claims = named_by(arguments, saved)
    destinations = Destinations.of(arguments, several=len(claims) > 1)

    if saved:
        with _running_users_code():
            report = replay(claims[0].subject, saved, **judging)
        return _show_one(claims[0], report, None, destinations, arguments.json)
    campaigns = [Campaign(one.subject, **drawing, **judging, progress=True, title=one.title) for one in claims]
    if len(claims) > 1:
        return _check_all(claims, campaigns, destinations, arguments.json)
    with _running_users_code():
        report = campaigns[0].report(with_hints=False)
    return _show_one(claims[0], report, campaigns[0], destinations, arguments.json)


def _show_one(
    claim: Named, report: Report, campaign: Campaign | None, destinations: Destinations, as_json: bool
) -> ExitCode:
    """The counterexample is printed and saved before the hints are sought, so that Ctrl-C then loses nothing."""
    if not as_json:
        print(opening_text(report), end="\n\n", flush=True)
    path = destinations.save(report, claim.title)
    report, picture = _finished(claim, report, campaign, destinations)
    if as_json:
        print(strict_json(report.to_dict() | {"counterexample_file": path, "plot_file": picture}))
    else:
        print("\n".join([closing_text(report), *_file_lines(claim, path, picture)]))
    return _exit_code([report])


def _finished(
    claim: Named, report: Report, campaign: Campaign | None, destinations: Destinations
) -> tuple[Report, str | None]:
    """Return the report with its hints and its test, and where its plot went."""
    with _running_users_code():
        report = campaign.report() if campaign and report.counterexample else report
        picture = destinations.plot(report, claim.title)
    if report.counterexample and claim.reached_by:
        report = replace(report, test=report.counterexample.test_source(*claim.reached_by))
    return report, picture


def _check_all(claims: list[Named], campaigns: list[Campaign], destinations: Destinations, as_json: bool) -> ExitCode:
    """Print one table, and then each counterexample. A claim that cannot be run does not stop the others."""
    outcomes: list[Report | ValueError] = []
    for place, (claim, campaign) in enumerate(zip(claims, campaigns, strict=True), 1):
        print(f"Claim {place} of {len(claims)}: {claim.title}", file=sys.stderr)
        try:
            with _running_users_code():
                outcomes.append(campaign.counts())
        except ValueError as error:
            print(f"spt-cvx verify: error: {claim.title}: {error}", file=sys.stderr)
            outcomes.append(error)
    if not as_json:
        print("\n".join(_table_lines(campaigns, outcomes)), flush=True)

    documents: list[dict[str, Any]] = []
    for claim, campaign, outcome in zip(claims, campaigns, outcomes, strict=True):
        if isinstance(outcome, ValueError):
            documents.append({"name": claim.title, "passed": False, "verdict": "error", "reason": str(outcome)})
            continue
        with _running_users_code():
            report = campaign.report(with_hints=False)
        if not as_json and (parts := _remarks(report)):
            print("\n" + "\n\n".join(parts), flush=True)
        path = destinations.save(report, claim.title)
        report, picture = _finished(claim, report, campaign, destinations)
        documents.append(report.to_dict() | {"counterexample_file": path, "plot_file": picture})
        if not as_json and (lines := [*filter(None, [hints_text(report.hints)]), *_file_lines(claim, path, picture)]):
            print("", *lines, sep="\n", flush=True)

    verdicts = [document["verdict"] for document in documents]
    verdict = next(one for one in ("error", "failed", "inconclusive", "passed") if one in verdicts)
    if as_json:
        summary = {"passed": verdict == "passed", "verdict": verdict, "reports": documents}
        print(strict_json(format_header("reports", FORMAT_VERSION) | summary))
    else:
        words = {"passed": "passed", "failed": "failed", "inconclusive": "inconclusive", "error": "could not be run"}
        counts = ", ".join(f"{verdicts.count(one)} {words[one]}" for one in words if one in verdicts)
        print(f"\n{verdict.upper()}: of {len(claims)} claims, {counts}.")
    reports = [outcome for outcome in outcomes if isinstance(outcome, Report)]
    return _exit_code(reports) if len(reports) == len(claims) else ExitCode.BAD_INPUT


def _table_lines(campaigns: list[Campaign], outcomes: list[Report | ValueError]) -> Iterator[str]:
    rows = [["Claim", "Kind", "Verdict", "passed", "failed", "inconclusive", "Evidence"]]
    for campaign, outcome in zip(campaigns, outcomes, strict=True):
        row = [campaign.title, type(campaign.backend).__name__]
        if isinstance(outcome, ValueError):
            rows.append([*row, "error", "", "", "", ""])
        else:
            counts = [f"{count:,}" if count else "." for count in outcome.totals]
            rows.append([*row, outcome.verdict, *counts, _evidence(outcome)])
    yield from table(rows, "<<<>>><")
    pairs = zip(campaigns, outcomes, strict=True)
    if notes := [note for campaign, one in pairs if isinstance(one, Report) for note in _notes(campaign, one)]:
        yield from ["", *notes]


def _evidence(report: Report) -> str:
    if not report.passed:
        return "see below"
    return "sampling" if report.sampled else "a proof for each example"


def _remarks(report: Report) -> list[str]:
    """Return what a row of the table cannot hold: the counterexample, or the doubts."""
    heading = f"== {report.name} {report.verdict}: {report.reason}."
    if report.counterexample:
        return [wrap(heading), *counterexample_text(report.counterexample)]
    return (
        [] if report.passed else [heading if report.fault else wrap(heading), opening_text(report).partition("\n\n")[2]]
    )


def _notes(campaign: Campaign, report: Report) -> Iterator[str]:
    """Yield what a pass leaves untested, and the second opinion if one was asked for."""
    notes = [str(report.second_opinion)] if campaign.solver and report.second_opinion else []
    if report.passed:
        notes += [
            f"It says nothing of {count:,} of its examples, since {why}." for why, count in report.untested.items()
        ]
        notes += [f"Warning: {warning}." for warning in report.warnings]
    return (wrap(f"{report.name}: {note}") for note in notes)


def _file_lines(claim: Named, path: str | None, picture: str | None) -> Iterator[str]:
    if picture:
        yield f"Plotted in {picture}."
    if path:
        yield f"Saved as {path}. To run it again: {claim.command('--replay', path)}"


def _exit_code(reports: list[Report]) -> ExitCode:
    """A counterexample stands by its own evidence, so a fault of the judge on another example does not hide it."""
    if any(report.fault for report in reports) and not any(report.totals.failed for report in reports):
        return ExitCode.JUDGE_FAULT
    return ExitCode.OK if all(reports) else ExitCode.FAILED


@contextmanager
def _running_users_code() -> Iterator[None]:
    """Keep standard output for the report, and leave no __pycache__ beside the user's code.

    The descriptor moves too, for workers and compiled code. Workers import the code again, and read the environment.
    """
    sys.stdout.flush()
    original, flag, variable = os.dup(1), sys.dont_write_bytecode, os.environ.get("PYTHONDONTWRITEBYTECODE")
    os.dup2(2, 1)
    sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
        sys.dont_write_bytecode = flag
        if variable is None:
            os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        else:
            os.environ["PYTHONDONTWRITEBYTECODE"] = variable
