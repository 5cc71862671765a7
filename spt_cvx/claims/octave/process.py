"""One GNU Octave process, which answers call after call.

Values cross in .mat files, so they keep every bit. oct2py does too, but is slower and brings a Jupyter kernel.
"""

import math
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, savemat

from spt_cvx.claims.octave.errors import OctaveCannotRun, OctaveError
from spt_cvx.claims.octave.source import Source
from spt_cvx.support.stopwatch import Stopwatch, reading_interval

_SCRIPTS = Path(__file__).with_name("scripts")
_START = "addpath(getenv('SPT_CVX_SCRIPTS'), '-end'); spt_cvx_serve(getenv('SPT_CVX_EXCHANGE'));"
_MARK = "\x1e"  # Starts what the scripts tell us, amid what the user's function prints.
_SECONDS_TO_START = 120.0
_MOST_PROCESSES = 4  # A claim may use files from several folders in turn.
_INSTALL = "`sudo apt install octave`, `brew install octave`, or the installer from octave.org"


def find_octave() -> str:
    """Return the program, or raise ``ValueError`` with how to install it."""
    if program := shutil.which("octave-cli") or shutil.which("octave"):
        return program
    raise OctaveCannotRun(f"a .m file needs GNU Octave, which is not on the PATH; install it with {_INSTALL}")


class Process:
    """Octave, working in the folder ``home``, or with None in one of its own.

    Attributes:
        line: the last line that a traced call reached.
    """

    def __init__(self, home: Path | None) -> None:
        program, self.folder = find_octave(), Path(tempfile.mkdtemp(prefix="spt-cvx-"))
        self.home = home
        self._written: set[str] = set()
        self.line: int | None = None
        self._warned: set[str] = set()
        self._popen = subprocess.Popen(
            [program, "--norc", "--quiet", "--no-history", "--no-window-system", "--eval", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=home or self.folder,
            env=os.environ | {"SPT_CVX_EXCHANGE": str(self.folder), "SPT_CVX_SCRIPTS": str(_SCRIPTS)},
        )
        # Only a thread can wait on a pipe with a time limit on every system. Bounded, since a loop may print for ever.
        self._lines: queue.Queue[str] = queue.Queue(maxsize=1000)
        reader = threading.Thread(target=_read_lines, args=(self._popen.stdout, self._lines), daemon=True)
        reader.start()
        self.stop = weakref.finalize(self, _stop, self._popen, self._lines, self.folder, os.getpid())
        try:
            self._wait(_SECONDS_TO_START, echo=True)
        except (OctaveError, TimeoutError) as error:
            raise OctaveCannotRun(f"{program} did not start: {error}") from None

    @property
    def running(self) -> bool:
        return self.stop.alive and self._popen.poll() is None

    def call(
        self, source: Source, statement: str, inputs: list[Any], timeout: float | None, traced: bool = False
    ) -> dict[str, Any]:
        """Return the reply of spt_cvx_serve.m. Whatever is raised, other than for a bad request, ends the process."""
        name, content = source.path.stem, source.content
        if source.program:
            name, content = source.program.name, source.program.text.encode()
        settings = f"name = '{name}';"
        if (source.program or not self.home) and name not in self._written:
            (self.folder / "code" / f"{name}.m").write_bytes(content)
            self._written.add(name)
            settings += " rehash();"
        if traced:
            settings += f" spt_cvx_trace(name, {len(content.splitlines())});"
        request: dict[str, Any] = {
            "statement": f"{settings} {statement}",
            "inputs": np.empty(len(inputs), dtype=object),
        }
        for place, value in enumerate(inputs):
            request["inputs"][place] = value
        request_file, reply_file, packed = self.folder / "request.mat", self.folder / "reply.mat", BytesIO()
        savemat(packed, request, long_field_names=True)
        for file in (
            request_file,
            reply_file,
        ):  # Overwriting sends a file to the disk at once, which is slow.
            file.unlink(missing_ok=True)
        request_file.write_bytes(packed.getvalue())
        assert self._popen.stdin
        with suppress(OSError):  # If it has ended, waiting says so.
            self._popen.stdin.write(b"\n")
            self._popen.stdin.flush()
        self._wait(timeout, echo=not traced)
        return dict(loadmat(BytesIO(reply_file.read_bytes())))

    def _wait(self, timeout: float | None, echo: bool) -> None:
        limit = math.inf if timeout is None else timeout
        interval = reading_interval(limit)
        stopwatch, spent, read_at = Stopwatch(self._popen.pid, interval), 0.0, time.monotonic()
        try:
            while spent < limit:
                if time.monotonic() - read_at >= interval:
                    spent, read_at = spent + stopwatch.lap(), time.monotonic()
                try:
                    text = self._lines.get(timeout=interval)
                except queue.Empty:
                    continue
                if not text:
                    raise OctaveError(f"Octave ended with exit code {self._popen.wait()} before it answered")
                printed, _, told = text.partition(_MARK)
                if echo and printed not in self._warned:
                    sys.stdout.write(printed)
                    if printed.startswith("warning: "):  # One on every call would bury the report.
                        self._warned.add(printed)
                if told.strip() == "done":
                    return
                if told.strip().isdigit():
                    self.line = int(told)
            raise TimeoutError(f"no answer in {timeout:g} s")
        except BaseException:  # Ctrl-C too: a late reply must not be taken for that of the next call.
            self.stop()
            raise


_lock = threading.Lock()
_processes: dict[object, Process] = {}


@contextmanager
def process_for(source: Source) -> Iterator[Process]:
    """Lend the Octave for a file's folder. It starts anew after an edit there, which it might miss."""
    home = source.path.parent if source.path.is_file() else None
    state: object = source.content
    if home:
        files = (file for file in os.scandir(home) if file.name.endswith(".m") and file.is_file())
        state = frozenset((file.path, file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    key = os.getpid(), state
    with _lock:
        process = _processes.pop(key, None)
        if process is None or not process.running:
            for old in [old for old, one in _processes.items() if home and one.home == home]:
                _processes.pop(old).stop()
            if len(_processes) >= _MOST_PROCESSES:
                _processes.pop(next(iter(_processes))).stop()
            process = Process(home)
        _processes[key] = process  # Last, as the one most recently used.
        yield process


def _read_lines(pipe: IO[bytes], lines: queue.Queue[str]) -> None:
    with pipe:
        for line in pipe:
            lines.put(line.decode(errors="replace"))
    lines.put("")


def _stop(popen: subprocess.Popen[bytes], lines: queue.Queue[str], folder: Path, owner: int) -> None:
    if os.getpid() != owner:  # A forked child leaves its parent's Octave alone.
        return
    popen.kill()
    popen.wait()
    with suppress(OSError):
        assert popen.stdin
        popen.stdin.close()
    with suppress(queue.Empty):  # Makes room, so that the reading thread can end.
        while lines.get(timeout=0.1):
            pass
    shutil.rmtree(folder, ignore_errors=True)
