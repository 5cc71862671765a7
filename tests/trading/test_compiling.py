"""When the solver is compiled, and how its cache survives edits and mishaps."""

import pickle
import sys

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.trading import compiling
from tests.cases import REFERENCE, close
from tests.processes import python

CALLEE = "from spt_cvx.trading.compiling import inlined\n@inlined\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from spt_cvx.trading import compiling
compiling.PATIENCE_SECONDS = 0
@compiling.compiled
def ask():
    return answer()
@compiling.compiled
def ask_again():
    return answer()
@compiling.compiled
def ask_once_more():
    return answer()
"""
ASK_ALL = "import caller; print(caller.ask(), caller.ask_again(), caller.ask_once_more())"


@pytest.fixture(autouse=True)
def _with_the_compiler(monkeypatch):
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(3))
    return tmp_path


def test_compiling_is_announced_cached_and_redone_when_a_callee_changes(folder):
    runs = []
    for answer in (1, 1, 2):
        (folder / "callee.py").write_text(CALLEE.format(answer))
        done = python("import caller; print(caller.ask())", folder)
        runs.append((done.stdout.strip(), "compiling" in done.stderr))
    assert runs == [("1", True), ("1", False), ("2", True)]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the user's cache is not placed by XDG_CACHE_HOME")
def test_compiling_works_without_any_writable_folder(folder):
    blocked = folder / "__pycache__"
    blocked.touch()  # A file in a folder's place stops even root from writing.
    done = python("import caller; print(caller.ask())", folder, XDG_CACHE_HOME=str(blocked), HOME=str(blocked))
    assert done.stdout.strip() == "3"
    assert "set NUMBA_CACHE_DIR" in done.stderr


def test_a_damaged_cache_is_compiled_afresh_and_mended(folder):
    python(ASK_ALL, folder)
    [index], [cut], [changed] = map(folder.rglob, ("*.ask-*.nbi", "*.ask_again-*.nbc", "*.ask_once_more-*.nbc"))
    index.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:1000])
    changed.write_bytes(changed.read_bytes().replace(b"ask_once_more", b"ask_once_less"))
    runs = [python(ASK_ALL, folder) for _ in range(2)]
    assert [(done.stdout.strip(), "compiling" in done.stderr) for done in runs] == [("3 3 3", True), ("3 3 3", False)]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_cache_that_takes_no_more_bytes_stops_nothing(folder):
    done = python(f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)); {ASK_ALL}", folder)
    assert done.stdout.strip() == "3 3 3"
    assert done.stderr.count(f"could not write to the cache in {folder}") == 1


def test_only_a_cell_of_over_200_users_compiles_at_once():
    code = """
import sys, spt_cvx as spt
from spt_cvx.trading import compiling
compiling.PATIENCE_SECONDS, compiling._machine_code = 1e9, lambda *_, **__: sys.exit(print("compiling"))
for count in (100, 1000):
    print(spt.solve(spt.ChannelModel(mu_count=count, su_count=100).draw()).status)
"""
    assert python(code).stdout.split() == ["optimal", "compiling"]


def test_cached_code_that_allocates_loads_without_the_compiler(folder):
    (folder / "callee.py").write_text("import numpy as np\n" + CALLEE.format("np.full(2, np.expm1(np.zeros(1)[0]))"))
    code = "import sys, caller; print(caller.ask(), 'numba.np.linalg' in sys.modules)"
    assert [python(code, folder).stdout.strip() for _ in range(2)] == ["[0. 0.] True", "[0. 0.] False"]


def test_many_solves_do_compile(folder):
    code = """
import sys, caller
caller.compiling.PATIENCE_SECONDS = 0.01
caller.ask()
print("numba" in sys.modules)
for _ in range(100_000):
    caller.ask()
print("numba" in sys.modules)
"""
    assert python(code, folder).stdout.split() == ["False", "True"]


def varied_answers():
    """Every compiled entry of a single solve, on each family of cases and on numbers at the ends of the range."""
    cases = [spt.Scenario(**case["scenario"]) for case in REFERENCE[::6]]
    changes = [{"mu_rate": 1e9}, {"mu_rate": 0}, {"min_rate": 1e12}, {"max_power": 1e300}, {"noise_psd": 1e-300}]
    cases += [cases[0].replace(**change) for change in changes]
    cases.append(spt.Scenario(su_gain=[0], mu_gain=[0], cross_gain=[[0]], min_rate=0))
    answers = []
    for case in cases:
        try:
            answers += [spt.solve(case).to_dict(), spt.solve(case, "analytic", "none", "throughput").to_dict()]
            answers.append(spt.trading_efficiency(case).tolist())
        except spt.SolverError as error:
            answers.append(str(error))
    return repr(answers)


def small_batch():
    return spt.solve_batch(spt.ChannelModel(mu_count=2, su_count=1).draw_batch(12, max_power=0.002), selection="greedy")


def test_without_the_compiler_a_solve_is_the_same_to_the_bit_and_a_batch_to_rounding(monkeypatch, request):
    code = f"import pickle, {__name__} as t; print(pickle.dumps((t.varied_answers(), t.small_batch())).hex())"
    done = python(code, request.config.rootpath, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error::RuntimeWarning")
    answers, batch = pickle.loads(bytes.fromhex(done.stdout))
    monkeypatch.setattr(compiling, "PATIENCE_SECONDS", 0)
    assert answers == varied_answers()
    assert np.array_equal(batch.served, small_batch().served)
    assert batch.value == close(small_batch().value)
