"""The manual is true: its snippets run and print what it shows, its links lead somewhere, and its pages are current."""

import re
import shutil

import pytest

from docs.make import DOCS, GENERATED, PAGES
from docs.make.snippets import BLOCK, same_output, with_real_output

each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
REMEDY = "run python -m docs.make"


@each_page
def test_snippets_run_and_print_what_is_shown(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    if "```matlab" in text and not (shutil.which("octave-cli") or shutil.which("octave")):
        pytest.skip("GNU Octave is not installed")
    assert text == with_real_output(text, tmp_path), REMEDY


@pytest.mark.parametrize("page", GENERATED, ids=[page.name for page in GENERATED])
def test_a_generated_page_is_current(page):
    assert page.read_text(encoding="utf-8") == GENERATED[page](), REMEDY


@each_page
def test_links_and_named_scripts_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], target
    for script in re.findall(r"benchmarks/(\w+)\.py", text):
        assert (DOCS.parent / "benchmarks" / f"{script}.py").exists(), script


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(DOCS.parent).as_posix()}" not in readme] == []


def test_stale_output_is_replaced(tmp_path):
    page = '```python\nprint("a\\nb 2\\nc")\n```\n\n```text output start="b" stop="c"\n{}\n```\n'
    assert with_real_output(page.format("b 3"), tmp_path) == page.format("b 2")
    with pytest.raises(ValueError, match="printed nothing from 'b' to 'z'"):
        with_real_output(page.replace('stop="c"', 'stop="z"'), tmp_path)


@pytest.mark.parametrize(
    ("shown", "real", "same"),
    [
        ("p[0]  5.499995", "p[0]   5.5", True),
        (
            "Worst gap to the optimum: 0\nto 15 digits or more",
            "Worst gap to the optimum: 2e-16\nto 16 digits or more",
            True,
        ),
        ("g = 1e-14", "g = 1e-15", False),
        ("p = 1.001", "p = 1", False),
        ("p = -1", "p = 1", False),
        ("PASSED: 40", "FAILED: 40", False),
        ("[1 2]", "[1 2 3]", False),
    ],
)
def test_only_rounding_is_forgiven(shown, real, same):
    assert same_output(shown, real) == same
