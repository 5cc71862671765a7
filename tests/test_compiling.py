"""When the solver is compiled, and how its cache survives edits and mishaps."""

import sys

import pytest

from tests.test_package import python

CALLEE = "from spt_cvx.trading.compiling import inlined\n@inlined\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from spt_cvx.trading.compiling import compiled
@compiled
def ask():
    return answer()
"""


def test_compiling_is_announced_cached_and_redone_when_a_callee_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    runs = []
    for answer in (1, 1, 2):
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        done = python("import caller; print(caller.ask())", tmp_path)
        runs.append((done.stdout.strip(), "compiling" in done.stderr))
    assert runs == [("1", True), ("1", False), ("2", True)]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the user's cache is not placed by XDG_CACHE_HOME")
def test_compiling_works_without_any_writable_folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # A file in a folder's place stops even root from writing.
    done = python("import caller; print(caller.ask())", tmp_path, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert done.stdout.strip() == "3"
    assert "set NUMBA_CACHE_DIR" in done.stderr
