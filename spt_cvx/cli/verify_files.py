"""Where ``spt-cvx verify`` puts counterexamples and plots. A verdict is never lost because a file was not written."""

import argparse
import re
import sys
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from spt_cvx.verification import Counterexample, Report, load_counterexample


class Destinations(NamedTuple):
    """What the flags ask for. With several claims, ``chosen`` is a folder, and only the failures are plotted."""

    saves: bool
    chosen: str | None
    picture: Path | None
    several: bool

    @classmethod
    def of(cls, arguments: argparse.Namespace, several: bool) -> "Destinations":
        """Raise ``ValueError`` before the run, and not after it."""
        if arguments.save is not None:
            _check_destination(Path(arguments.save), several)
        if (picture := None if arguments.plot is None else Path(arguments.plot)) is not None:
            _check_picture(picture)
        saves = not arguments.no_save and (arguments.save is not None or arguments.replay is None)
        return cls(saves, arguments.save, picture, several)

    def save(self, report: Report, title: str) -> str | None:
        """Save a counterexample under its claim's title, numbered if another file has that name. Return where."""
        if not (failure := report.counterexample) or not self.saves:
            return None
        folder = Path(self.chosen if self.several and self.chosen else "")
        stem = _with_title("counterexample", title)
        names = (folder / f"{name}.json" for name in chain([stem], (f"{stem}-{number}" for number in count(2))))
        try:
            path = self.chosen if self.chosen and not self.several else None
            path = path or str(next(name for name in names if not name.exists() or _stored_at(name) == failure))
            folder.mkdir(exist_ok=True)
            failure.save(path)
        except (OSError, ValueError) as error:
            print(f"spt-cvx verify: the counterexample was not saved: {error}", file=sys.stderr)
            return None
        return path

    def plot(self, report: Report, title: str) -> str | None:
        """Return where the plot went, if anywhere."""
        if self.picture is None or (self.several and not report.counterexample):
            return None
        path = self.picture.with_stem(_with_title(self.picture.stem, title)) if self.several else self.picture
        try:
            report.plot(path)
        except (OSError, ValueError) as error:
            print(f"spt-cvx verify: no plot was saved: {error}", file=sys.stderr)
            return None
        return str(path)


def _with_title(stem: str, title: str) -> str:
    return "-".join([stem, *re.findall(r"\w+", title)])


def _stored_at(path: Path) -> Counterexample | None:
    with suppress(ValueError, OSError):
        return load_counterexample(path) if path.is_file() else None
    return None


def _check_destination(path: Path, several: bool) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"--save {path}: there is no folder {path.parent}")
    if several and not path.is_dir() and (path.exists() or path.suffix == ".json"):
        raise ValueError(f"--save {path}: each of several claims is saved under its own name, so give a folder")
    if not several and path.exists() and _stored_at(path) is None:
        raise ValueError(f"--save {path}: it exists and is not a counterexample; choose another name")


def _check_picture(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"--plot {path}: there is no folder {path.parent}")
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot {path}: the name must end in .png, .pdf or .svg")
