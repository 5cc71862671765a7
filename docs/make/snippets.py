"""Runs a page's code blocks in order, and compares what it shows with what they print.

CONTRIBUTING.md lists the kinds of block.
"""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(.*)\n((?:.*\n)*?)```$", re.MULTILINE)
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")
_END_OF_STEP = "\0"

# Processors differ in the last digits. That can turn the last printed digit, and it decides these figures wholly.
_SAME_NUMBER = 1e-5
_ROUNDING_NOISE = re.compile(r"(?<=Worst gap to the optimum: )\S+|\d+(?= digits or more)")

_RUN_SHELL = """
def _run_shell(line, expected):
    import subprocess
    done = subprocess.run(line, shell=True, capture_output=True, encoding="utf-8")
    assert done.returncode == expected, f"{line} exited with {done.returncode}\\n{done.stdout}{done.stderr}"
    print(done.stdout or done.stderr, end="")
"""


def with_real_output(text: str, folder: Path) -> str:
    """Run the page in this folder, and return it with each output block that is out of date replaced."""
    outputs, printed = iter(_run([_as_python(*block) for block in BLOCK.findall(text)], folder)), ""

    def refreshed(block: re.Match[str]) -> str:
        nonlocal printed
        (info, shown), output = block.groups(), next(outputs)
        if not info.startswith("text output"):
            printed = output
            return block[0]
        real = _excerpt(printed, **dict(re.findall(r'(\w+)="([^"]*)"', info)))
        return block[0] if same_output(shown, real) else f"```{info}\n{real}\n```"

    return BLOCK.sub(refreshed, text)


def same_output(shown: str, real: str) -> bool:
    """Compare words exactly and numbers up to rounding. Spaces and line breaks move with the numbers' widths."""
    one, other = (_NUMBER.split(_ROUNDING_NOISE.sub("", text)) for text in (shown, real))
    if [words.split() for words in one[::2]] != [words.split() for words in other[::2]]:
        return False
    numbers = zip(one[1::2], other[1::2], strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=_SAME_NUMBER) for a, b in numbers)


def _excerpt(printed: str, start: str = "", stop: str = "") -> str:
    """Return the lines from the first that holds ``start``, up to but without the next that holds ``stop``."""
    found = re.search(
        rf"^.*{re.escape(start)}[\s\S]*?" + (rf"(?=^.*{re.escape(stop)})" if stop else r"\Z"), printed, re.M
    )
    if not found or not found[0].strip():
        raise ValueError(f"the block above an output block printed nothing from {start!r} to {stop!r}:\n{printed}")
    return "\n".join(line.rstrip() for line in found[0].strip("\n").splitlines())


def _as_python(info: str, body: str) -> str:
    if title := re.search(r'title="(.+)"', info):
        return f"__import__('pathlib').Path({title[1]!r}).write_text({body!r}, encoding='utf-8')"
    if info == "sh":
        lines = filter(str.strip, body.replace("\\\n", " ").splitlines())
        return "\n".join(f"_run_shell({line!r}, {_exit_code(line)})" for line in lines)
    if info not in ("python", "sh manual", "text figure") and not info.startswith("text output"):
        raise ValueError(f"a block opened as {info!r} would be neither run nor compared")
    return body if info == "python" else ""


def _exit_code(line: str) -> int:
    stated = re.search(r"# exit (\d+)", line)
    return int(stated[1]) if stated else 0


def _run(steps: list[str], folder: Path) -> list[str]:
    """Return what each step prints. They share one process of their own, so a page cannot touch another."""
    program = _RUN_SHELL + "".join(f"{step}\nprint(end={_END_OF_STEP!r})\n" for step in steps)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout.split(_END_OF_STEP)
