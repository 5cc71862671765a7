"""The checker stays small enough to read."""

from pathlib import Path

from spt_cvx._oracle.general import certificates


def test_the_checker_has_at_most_1500_lines():
    files = list(Path(certificates.__file__).parent.rglob("*.py"))
    assert 0 < sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files) <= 1500
