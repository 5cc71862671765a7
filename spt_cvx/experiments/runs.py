"""Runs that survive: draws cut into chunks, each stored whole as it finishes, and merged in a fixed order."""

import errno
import hashlib
import json
import logging
import os
import platform
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spt_cvx.experiments.statistics import Summary
from spt_cvx.support import __version__
from spt_cvx.support.errors import interrupts_restored
from spt_cvx.support.parallel import run_tasks
from spt_cvx.support.progress import progress_bar
from spt_cvx.support.storage import PathLike, atomic_writer, check_header, format_header, strict_json

Studies = Mapping[str, Callable[[range], Summary]]

FORMAT_VERSION = 1
MANIFEST = "run.json"
_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "ecos", "clarabel", "scs", "matplotlib")
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES, errno.EPERM)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """Work to be done on every draw.

    Attributes:
        settings: everything that decides the numbers, as plain JSON values, with "draws" among them.
        studies: by name, functions that summarise a range of draws.
        chunk_size: draws in a chunk. A folder that is resumed keeps the size that it began with.
    """

    settings: dict[str, Any]
    studies: Studies
    chunk_size: int

    def complete(self, out: PathLike | None, progress: bool, **where: Any) -> dict[str, Summary]:
        """Do the chunks that ``out`` lacks, and return each study's summary. ``where`` goes to ``run_tasks``."""
        if not isinstance(out, str | os.PathLike | None) or out == "":
            raise ValueError(f"out is {out!r}, but must be the path of a folder")
        with resume_hint(out), ExitStack() as stack:
            folder = _Folder(Path(stack.enter_context(TemporaryDirectory()) if out is None else out), self)
            done = folder.sound_draws()
            missing = (draws for draws in folder.chunks() if not folder.path(draws).exists())
            work = partial(_work, __version__, self.studies)
            results = stack.enter_context(closing(run_tasks(work, missing, **where)))
            with progress_bar(self.settings["draws"], done, progress) as advance:
                for _, (draws, summaries) in results:
                    folder.save(draws, summaries)
                    advance(len(draws))
            return folder.merged()


def versions() -> dict[str, str]:
    """Return the versions of what can decide a result's last digits."""
    found = {"spt-cvx": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def _work(version: str, studies: Studies, draws: range) -> tuple[range, dict[str, Summary]]:
    if version != __version__:
        raise ValueError(f"a worker has spt-cvx {__version__}, but this run uses {version}; install the same there")
    return draws, {name: summarise(draws) for name, summarise in studies.items()}


@contextmanager
def resume_hint(out: PathLike | None) -> Iterator[None]:
    """If a run into the folder ``out`` is stopped from outside, say how to go on."""
    try:
        with interrupts_restored():
            yield
    except (KeyboardInterrupt, OSError) as error:
        is_disk = isinstance(error, OSError) and error.errno in _CANNOT_WRITE
        if out is not None and os.path.exists(Path(out, MANIFEST)):
            remedy = " once it can be written. So does a copy of it on another disk" if is_disk else ""
            _log.warning("The finished chunks are kept in %s; the same command resumes%s.", out, remedy)
        elif is_disk:
            _log.warning("Nothing was saved. Make room, or name an output folder that can be written, and run again.")
        raise


class _Folder:
    """A run's folder. Nothing is written until a chunk has finished, so a run that cannot start claims no folder."""

    def __init__(self, root: Path, run: Run) -> None:
        self.root, self._run = root, run
        self._recorded = False
        if root.exists() and not root.is_dir():
            raise ValueError(f"{root} is a file, but must be a folder")
        self._manifest = self._resumed_manifest() if (root / MANIFEST).exists() else self._new_manifest()
        identity = json.dumps([self._manifest["settings"], self._manifest["chunk_size"]], sort_keys=True)
        self._identity = hashlib.sha256(identity.encode()).hexdigest()[:16]

    def chunks(self) -> Iterator[range]:
        draws, size = self._run.settings["draws"], self._manifest["chunk_size"]
        return (range(first, min(first + size, draws)) for first in range(0, draws, size))

    def path(self, draws: range) -> Path:
        return self.root / "chunks" / f"{draws.start:012d}.npz"

    def sound_draws(self) -> int:
        """Clear away what a kill or a damaged disk left, and return the number of draws already done."""
        for leftover in (self.root / "chunks").glob(".*.npz.*.part"):
            with suppress(OSError):  # It does no harm, and a read-only folder is reported by a name that users know.
                leftover.unlink()
        done = 0
        for draws in self.chunks():
            if self.path(draws).exists():
                try:
                    self._load(draws)
                except (zipfile.BadZipFile, EOFError, KeyError):
                    _log.warning("%s is damaged, and will be computed again.", self.path(draws))
                    self.path(draws).unlink()
                else:
                    done += len(draws)
        return done

    def save(self, draws: range, summaries: dict[str, Summary]) -> None:
        if not self._recorded:
            self._record()
        arrays: dict[str, Any] = {"header": strict_json(self._chunk_header(draws))}
        for study, summary in summaries.items():
            arrays |= {f"{study}/{name}": array for name, array in summary.to_arrays().items()}
        with atomic_writer(self.path(draws)) as file:
            np.savez(file, **arrays)

    def merged(self) -> dict[str, Summary]:
        chunks = map(self._load, self.chunks())
        total = next(chunks)
        for chunk in chunks:
            total = {study: summary.merged(chunk[study]) for study, summary in total.items()}
        return total

    def _chunk_header(self, draws: range) -> dict[str, Any]:
        return format_header("chunk", FORMAT_VERSION) | {"run": self._identity, "draws": [draws.start, draws.stop]}

    def _load(self, draws: range) -> dict[str, Summary]:
        path = self.path(draws)
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            if archive.zip is None or archive.zip.testzip():
                raise zipfile.BadZipFile(path)
            arrays = dict(archive)
        header = json.loads(str(arrays["header"]))
        check_header(header, "chunk", FORMAT_VERSION, path)
        if any(header.get(key) != self._chunk_header(draws)[key] for key in ("run", "draws")):
            raise ValueError(f"{path} belongs to another run; move it away")
        return {
            study: Summary.from_arrays(
                {key.removeprefix(f"{study}/"): array for key, array in arrays.items() if key.startswith(f"{study}/")}
            )
            for study in self._run.studies
        }

    def _new_manifest(self) -> dict[str, Any]:
        foreign = sorted(path.name for path in self.root.glob("[!.]*"))  # Such as .gitkeep, hidden files do not count.
        if foreign:
            raise ValueError(f"{self.root} holds {foreign[0]}, but no {MANIFEST}; choose a new or empty folder")
        settings = json.loads(strict_json(self._run.settings))
        run = {"settings": settings, "chunk_size": self._run.chunk_size, "versions": versions(), "resumed_with": []}
        return format_header("run", FORMAT_VERSION) | run

    def _resumed_manifest(self) -> dict[str, Any]:
        path = self.root / MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
        except ValueError as error:
            raise ValueError(f"{path} is not a run's record ({error}); choose another folder") from error
        check_header(manifest, "run", FORMAT_VERSION, path)
        for key, kind in {"settings": dict, "chunk_size": int, "versions": dict, "resumed_with": list}.items():
            if not isinstance(manifest.get(key), kind):
                raise ValueError(f"{path} has no valid {key}; choose another folder")
        if manifest["chunk_size"] < 1:
            raise ValueError(f"{path} has no valid chunk_size; choose another folder")
        changes = list(_differences(manifest["settings"], json.loads(strict_json(self._run.settings))))
        if changes:
            raise ValueError(
                f"{self.root} holds a run with other settings: {'; '.join(changes[:3])}. "
                "Choose another folder, or delete this one"
            )
        return manifest

    def _record(self) -> None:
        current = versions()
        if current not in (self._manifest["versions"], *self._manifest["resumed_with"]):
            changes = "; ".join(_differences(self._manifest["versions"], current))
            _log.warning("Resuming with other versions (%s), so results may differ from a fresh run's.", changes)
            self._manifest["resumed_with"].append(current)
        self.root.mkdir(parents=True, exist_ok=True)
        with atomic_writer(self.root / MANIFEST) as file:
            file.write(f"{strict_json(self._manifest)}\n".encode())
        (self.root / "chunks").mkdir(exist_ok=True)
        self._recorded = True


def _differences(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            if before == now and list(before) != list(now):  # Stored arrays are laid out in this order.
                yield f"{key} was in the order {', '.join(before)}"
            yield from (f"{key}: {change}" for change in _differences(before, now))
        elif before != now:
            yield f"{key} was {before!s:.60}, and is now {now!s:.60}"
