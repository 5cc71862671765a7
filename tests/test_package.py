"""The package as a whole: its names, its version, and which libraries each kind of work loads."""

import pytest

import spt_cvx as spt
from spt_cvx.cli import main
from tests.processes import python

CLAIM = """
import cvxpy as cp, spt_cvx as spt
from oracle import formula

model = lambda a: cp.Problem(cp.Minimize(cp.square(cp.Variable() - a)))
claim = spt.Claim(spt.inputs(a=spt.Range(1, 9)), model, formula)
"""
SLOW_TO_LOAD = ("cvxpy", "hypothesis", "matplotlib", "numba", "numpy", "spt_cvx.trading.backends")
FOR_CLAIMS, FOR_TRADING = {"cvxpy", "hypothesis", "numpy"}, {"numpy", "spt_cvx.trading.backends"}


@pytest.fixture
def folder(tmp_path):
    """A user's claim, whose formula is in a module with the name of this repository's other package."""
    (tmp_path / "mine.py").write_text(CLAIM)
    (tmp_path / "oracle.py").write_text("def formula(a):\n    return a\n")
    return tmp_path


def test_every_public_name_resolves():
    assert all(callable(getattr(spt, name)) for name in spt.__all__)
    with pytest.raises(AttributeError, match="solv"):
        _ = spt.solv


@pytest.mark.parametrize(
    ("flag", "opening"), [("--version", f"spt-cvx {spt.__version__}\n"), ("--help", "\n\nCheck a closed form")]
)
def test_the_command_introduces_itself(flag, opening, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert opening in capsys.readouterr().out


@pytest.mark.parametrize(
    ("work", "loaded"),
    [
        ("pass", set()),  # The command is ready for Ctrl-C before it loads any.
        ("import mine; assert spt.verify(mine.claim, 3).passed", FOR_CLAIMS),
        ("assert main(['verify', 'mine.py:claim', '--examples', '3']) == 0", FOR_CLAIMS),
        ("assert spt.solve(spt.Scenario(su_gain=[1e-9], mu_gain=[], cross_gain=[])).status == 'optimal'", FOR_TRADING),
        ("assert main(['solve']) == 0", FOR_TRADING),
        ("assert len(spt.ChannelModel().draw_batch(5000)) == 5000", FOR_TRADING),
    ],
)
def test_work_loads_only_what_it_needs(work, loaded, folder):
    code = f"import sys, spt_cvx as spt; from spt_cvx.cli import main; {work}; print(*sys.modules)"
    assert set(python(code, folder).stdout.splitlines()[-1].split()) & set(SLOW_TO_LOAD) == loaded


def test_a_users_module_called_oracle_does_no_harm_on_workers(folder):
    verify = "main(['verify', 'mine.py:claim', '--examples', '20', '--workers', '2'])"
    code = f"from spt_cvx.cli import main; print({verify}, main(['solve', '--check']))"
    assert python(code, folder).stdout.splitlines()[-1] == "0 0"
