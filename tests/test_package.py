import os
import subprocess
import sys

import pytest

import spt_cvx as spt

CALLEE = "from spt_cvx.trading.compiling import inlined\n@inlined\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from spt_cvx.trading.compiling import compiled
@compiled
def ask():
    return answer()
"""


def python(code, cwd=None, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = inherited | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
    done = subprocess.run([sys.executable, "-c", code], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_every_public_name_resolves():
    assert all(callable(getattr(spt, name)) for name in spt.__all__)
    with pytest.raises(AttributeError, match="solv"):
        _ = spt.solv


def test_importing_and_solving_load_no_heavy_library():
    solve = "spt_cvx.solve(spt_cvx.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[]))"
    loaded = python(f"import sys, spt_cvx; {solve}; print(*sys.modules)").stdout.split()
    assert "numba" in loaded
    assert not {"cvxpy", "hypothesis", "matplotlib"} & set(loaded)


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
