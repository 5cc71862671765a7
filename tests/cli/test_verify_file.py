"""``spt-cvx verify FILE.py``: every claim in a file."""

import json
import sys
from pathlib import Path

import pytest

from spt_cvx._oracle import general
from spt_cvx.cli import main
from spt_cvx.verification.campaign import Campaign

HEAD = "import spt_cvx as spt\nfrom tests.steps import INPUTS, PAIRS, in_bits, tangent\n"
HEAD += "spent, bound = PAIRS['property'][0], tangent(slope=2)\ndel PAIRS\n"
PAPER = HEAD + "again = spent\nshifted = {'up': tangent(shift=1), 'right': tangent()}\n"


@pytest.fixture
def verify(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(source, *words, file="paper.py"):
        Path("paper.py").write_text(source)
        code = main(["verify", file, *words, *([] if "--replay" in words else ["--examples", "2"])])
        return code, *capfd.readouterr()

    return run


def test_one_table_comes_first_and_each_failure_is_saved_and_plotted_under_its_name(verify):
    code, out, err = verify(PAPER, "--plot", "slip.svg")
    rows = [line.split()[:3] for line in out.splitlines()[1:5]]
    assert rows == [
        ["spent", "Property", "passed"],
        ["bound", "Bound", "failed"],
        ["shifted[up]", "Bound", "failed"],
        ["shifted[right]", "Bound", "passed"],
    ]
    assert (code, out.count("Counterexample to"), "Claim 4 of 4" in err) == (1, 2, True)
    assert out.endswith("FAILED: of 4 claims, 2 passed, 2 failed.\n")
    written = {"counterexample-bound.json", "counterexample-shifted-up.json", "slip-bound.svg", "slip-shifted-up.svg"}
    assert {path.name for path in Path().iterdir()} == {"paper.py", *written}

    saved = ("--replay", "counterexample-shifted-up.json")
    assert verify(PAPER, *saved)[0] == verify(PAPER, *saved, file="paper.py:shifted[up]")[0] == 1
    assert verify(PAPER.replace("shift=1", ""), *saved)[0] == 0


def test_json_holds_a_report_for_each_claim_and_one_that_cannot_run_stops_no_other(verify):
    source = HEAD + "misspelt = spt.Property(INPUTS, in_bits, lambda q: True)\nlast = tangent()"
    code, out, err = verify(source, "--json", "--save", "failures")
    document = json.loads(out)
    assert (code, document["format"], document["format_version"], document["passed"]) == (
        2,
        "spt-cvx/reports",
        1,
        False,
    )
    verdicts = {one["name"]: one["verdict"] for one in document["reports"]}
    assert verdicts == {"spent": "passed", "bound": "failed", "misspelt": "error", "last": "passed"}
    assert Path(document["reports"][1]["counterexample_file"]) == Path("failures/counterexample-bound.json")
    assert "misspelt: holds takes q" in err


def test_a_file_with_one_claim_needs_no_name(verify):
    code, out, _ = verify(HEAD + "del bound", "--solver", "Clarabel")
    assert (code, out.splitlines()[0]) == (0, "spent: 2 examples, seed 0, relative tolerance 1e-06")
    assert "CLARABEL agreed on 2 of 2 examples" in out


@pytest.mark.parametrize(
    ("source", "words", "file", "message"),
    [
        ("x = 1", [], "paper.py", "paper.py has no claim"),
        (HEAD, ["--save", "one.json"], "paper.py", "give a folder"),
        (HEAD, ["--solver", "mosek"], "paper.py", "must be one of 'CLARABEL'"),
        (HEAD, ["--effort", "0"], "paper.py", "effort is 0"),
        ("", [], "water-filling", "--against water-filling"),
        ("", ["--solver", "scs"], "analytic", "solver is for a Claim"),
    ],
)
def test_bad_input_exits_2_with_its_remedy(verify, source, words, file, message):
    code, out, err = verify(source, *words, file=file)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("other", "message"),
    [("spent", "must be replayed on its Bound"), ("sums", "its inputs are x, x0, but this claim's are P, g[:]")],
)
def test_another_claims_counterexample_is_refused(verify, other, message):
    source = HEAD + "sums = spt.Bound(INPUTS, lambda g: g.sum(), at_least=0)"
    verify(source, file="paper.py:bound")
    code, _, err = verify(source, "--replay", "counterexample.json", file=f"paper.py:{other}")
    assert (code, message in err) == (2, True)


def test_the_counterexample_is_printed_and_saved_before_hints_are_sought(verify, monkeypatch):
    def ctrl_c(campaign):
        raise KeyboardInterrupt

    monkeypatch.setattr(Campaign, "hints", property(ctrl_c))
    code, out, _ = verify(HEAD, file="paper.py:bound")
    assert (code, "Counterexample to 'bound'" in out, Path("counterexample.json").is_file()) == (130, True, True)


def test_a_fault_in_the_judge_has_an_exit_code_of_its_own(verify, monkeypatch):
    monkeypatch.setattr(general, "check_property", lambda *_: [][0])
    code, out, _ = verify(HEAD, file="paper.py:spent")
    assert code == 4
    assert out.splitlines()[-1].startswith("INCONCLUSIVE: the judge itself broke down with IndexError")
