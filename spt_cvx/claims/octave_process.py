"""One GNU Octave process, which answers call after call.

Values cross in .mat files, so they keep every bit. oct2py does too, but is slower and brings a Jupyter kernel.
"""

import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from scipy.io import loadmat, savemat

from spt_cvx.claims.octave_source import Source

_SCRIPTS = Path(__file__).with_name("octave_scripts")
_START = "addpath(getenv('SPT_CVX_SCRIPTS'), '-end'); spt_cvx_serve(getenv('SPT_CVX_EXCHANGE'));"
_MARK = "\x1e"  # Starts what the scripts tell us, amid what the user's function prints.
_SECONDS_TO_START = 120.0
_INSTALL = "`sudo apt install octave`, `brew install octave`, or the installer from octave.org"


class OctaveError(RuntimeError):
    """The MATLAB function failed. The message gives its file and line."""


def find_octave() -> str:
    """Return the program, or raise ``ValueError`` with how to install it."""
    if program := shutil.which("octave-cli") or shutil.which("octave"):
        return program
    raise ValueError(f"a .m file needs GNU Octave, which is not on the PATH; install it with {_INSTALL}")


class Process:
    """Octave, working in the folder of a function. ``line`` is the last line that a traced call reached."""

    def __init__(self, source: Source) -> None:
        program, self.folder = find_octave(), Path(tempfile.mkdtemp(prefix="spt-cvx-"))
        home = source.path.parent
        if not source.path.is_file():
            home = self.folder
            (home / source.path.name).write_bytes(source.content)
        self.line: int | None = None
        self._warned: set[str] = set()
        self._popen = subprocess.Popen(
            [program, "--norc", "--quiet", "--no-history", "--no-window-system", "--eval", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=home,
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
            raise ValueError(f"{program} did not start: {error}") from None

    @property
    def running(self) -> bool:
        return self.stop.alive and self._popen.poll() is None

    def call(self, request: dict[str, Any], timeout: float | None) -> dict[str, Any]:
        """Return the reply of spt_cvx_serve.m. Whatever is raised, other than for a bad request, ends the process."""
        savemat(self.folder / "request.mat", request, long_field_names=True)
        assert self._popen.stdin
        with suppress(OSError):  # If it has ended, waiting says so.
            self._popen.stdin.write(b"\n")
            self._popen.stdin.flush()
        self._wait(timeout, echo=not request["traced_lines"])
        return dict(loadmat(self.folder / "reply.mat"))

    def _wait(self, timeout: float | None, echo: bool) -> None:
        deadline = None if timeout is None else time.monotonic() + timeout
        try:
            while deadline is None or time.monotonic() < deadline:
                try:
                    text = self._lines.get(timeout=None if deadline is None else max(deadline - time.monotonic(), 0))
                except queue.Empty:
                    break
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
