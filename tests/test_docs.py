"""Runs the manual's snippets: each page in order, in a folder of its own.

A ``python`` block is run, and shares its names with the page's others. A block with ``title="NAME"`` is written to that
file. Each line of an ``sh`` block is run, and must exit with 0 or as its ``# exit N`` says. A ``text`` block is output.
An ``sh manual`` block installs, takes minutes, or needs the user's own files, and is not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])

BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)

# The page's Python runs in one process of its own, so that its imports and files cannot touch the other tests.
RUN_SHELL = """
def _run_shell(line, expected):
    import subprocess
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert done.returncode == expected, f"{line} exited with {done.returncode}\\n{done.stdout}{done.stderr}"
"""


def as_python(info, body):
    if title := re.search(r'title="(.+)"', info):
        return f"__import__('pathlib').Path({title[1]!r}).write_text({body!r}, encoding='utf-8')"
    if info == "sh":
        lines = filter(str.strip, body.replace("\\\n", " ").splitlines())
        return "\n".join(f"_run_shell({line!r}, {exit_code(line)})" for line in lines)
    assert info in ("python", "text", "sh manual"), f"a block opened as {info!r} would not be run"
    return body if info == "python" else ""


def exit_code(line):
    stated = re.search(r"# exit (\d+)", line)
    return int(stated[1]) if stated else 0


@each_page
def test_snippets_run(page, tmp_path):
    if "```matlab" in page.read_text(encoding="utf-8") and not (shutil.which("octave-cli") or shutil.which("octave")):
        pytest.skip("GNU Octave is not installed")
    steps = [as_python(*block) for block in BLOCK.findall(page.read_text(encoding="utf-8"))]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-c", "\n".join([RUN_SHELL, *steps])],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@each_page
def test_links_and_named_scripts_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
    for script in re.findall(r"benchmarks/(\w+)\.py", text):
        assert (ROOT / "benchmarks" / f"{script}.py").exists(), script


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
