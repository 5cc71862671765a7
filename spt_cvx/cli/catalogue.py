"""``spt-cvx catalogue``: list the verified closed forms, show one, or verify them."""

import argparse
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from textwrap import fill
from typing import Any

from spt_cvx.catalogue import NOTATION, Entry, entries, find_entry
from spt_cvx.cli.common import ExitCode
from spt_cvx.engine.report import Report
from spt_cvx.support.parallel import run_tasks
from spt_cvx.support.progress import progress_bar
from spt_cvx.support.storage import format_header, strict_json
from spt_cvx.support.text_table import table
from spt_cvx.verification.campaign import DEFAULT_EXAMPLES, Campaign

FORMAT_VERSION = 1
_WIDTH = 120
_SHORT_RUN = 6
_EXAMPLES = """\
examples:
  spt-cvx catalogue                        list the entries
  spt-cvx catalogue water-filling          show the problem, its inputs and its source
  spt-cvx catalogue water-filling --check  see its formula pass and its slips fail
  spt-cvx verify mine.py:f --against water-filling
                                           check your own function on that problem

exit codes: 0 shown or as expected, 1 a formula did not pass or a slip did not fail, 2 bad input"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, add = _EXAMPLES, parser.add_argument
    add("entry", nargs="?", metavar="ENTRY", help="such as water-filling (default: all)")
    add("--check", action="store_true", help="verify each formula, and each slip: a wrong version that must fail")
    add("--examples", type=int, metavar="N", help=f"with --check, how many to draw (default: {DEFAULT_EXAMPLES})")
    add("--seed", type=int, metavar="S", help="with --check, fixes the examples (default: 0)")
    add("--workers", type=int, metavar="N", help="with --check, processes (default: every core, for all entries)")
    add("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> ExitCode:
    options = {
        name: value for name in ("examples", "seed", "workers") if (value := getattr(arguments, name)) is not None
    }
    if options and not arguments.check:
        raise ValueError(f"--{next(iter(options))} needs --check")
    chosen = list(entries().values()) if arguments.entry is None else [find_entry(arguments.entry)]
    checks = _check(chosen, **options) if arguments.check else {}
    sound = all(row["as_expected"] for rows in checks.values() for row in rows)
    if arguments.json:
        listed = [entry.to_dict() | ({"checks": checks[entry.name]} if checks else {}) for entry in chosen]
        verdict = {"passed": sound} if checks else {}
        print(strict_json(format_header("catalogue", FORMAT_VERSION) | verdict | {"entries": listed}))
    else:
        lines = _check_lines(checks) if checks else _entry_lines(chosen[0]) if arguments.entry else _list_lines(chosen)
        print("\n".join(lines))
    return ExitCode.OK if sound else ExitCode.FAILED


def _check(chosen: list[Entry], workers: int | None = None, **options: Any) -> dict[str, list[dict[str, Any]]]:
    tasks = [(entry.name, slip) for entry in chosen for slip in (None, *entry.slips)]
    rows = {}
    # One entry is checked sooner than workers start.
    finished = run_tasks(
        partial(_check_one, **options), tasks, workers=1 if workers is None and not chosen[1:] else workers
    )
    with progress_bar(len(tasks), 0, True, "formulas") as advance, closing(finished):
        for index, row in finished:
            rows[tasks[index]] = row
            advance(1)
    return {entry.name: [rows[entry.name, slip] for slip in (None, *entry.slips)] for entry in chosen}


def _check_one(task: tuple[str, str | None], examples: int = DEFAULT_EXAMPLES, seed: int = 0) -> dict[str, Any]:
    name, slip = task
    report = check_entry(find_entry(name), slip, examples, seed)
    return {
        "slip": slip,
        "verdict": report.verdict,
        "reason": report.reason,
        "as_expected": report.verdict == ("failed" if slip else "passed"),
    }


def check_entry(entry: Entry, slip: str | None, examples: int, seed: int) -> Report:
    """Check the formula to every digit, or a slip. Most slips fail at once, so a short run comes first."""
    if slip is None:
        return Campaign(entry.claim, examples, seed, workers=1, exact=True).counts()
    short = Campaign(entry.slips[slip], min(examples, _SHORT_RUN), seed, workers=1).counts()
    return short if short.verdict == "failed" else Campaign(entry.slips[slip], examples, seed, workers=1).counts()


def _check_lines(checks: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    rows = [(name, row) for name, rows in checks.items() for row in rows]
    cells = [
        (
            "ok" if row["as_expected"] else "WRONG",
            name,
            f"slip {row['slip']}" if row["slip"] else "formula",
            row["reason"],
        )
        for name, row in rows
    ]
    yield from table(cells, "<<<<", indent="")
    wrong = sum(not row["as_expected"] for _, row in rows)
    yield (
        f"\nFAILED: {wrong} of {len(rows)} did not end as expected."
        if wrong
        else "\nPASSED: every formula passed, and every slip failed."
    )


def _list_lines(chosen: list[Entry]) -> Iterator[str]:
    width = max(len(entry.name) for entry in chosen)
    for topic, group in groupby(sorted(chosen, key=lambda entry: entry.topic), lambda entry: entry.topic):
        yield topic
        yield from (f"  {entry.name:{width}}  {entry.title}" for entry in group)
    yield "\nTo see one: spt-cvx catalogue ENTRY"


def _entry_lines(entry: Entry) -> Iterator[str]:
    facts = entry.to_dict()
    yield f"{entry.name}: {entry.title}\n\n{entry.statement}\n{fill(NOTATION, _WIDTH)}\n\nInputs, in SI units"
    rows = [(name, " x ".join(map(str, one["shape"])), one["text"]) for name, one in facts["inputs"].items()]
    yield from table(rows, "<<<")
    yield from (f"  {name} is {least} to {most}" for name, (least, most) in entry.sizes.items())
    yield f"\nSource\n{_indented(entry.source)}\n\nSlips: wrong versions that must fail"
    yield from (_indented(f"{name}: {note}") for name, note in facts["slips"].items())
    yield f"\nTo use the formula: {facts['import']}"
    yield f"To check your own:  spt-cvx verify mine.py:f --against {entry.name}\n{entry.contract}."


def _indented(text: str) -> str:
    return fill(text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
