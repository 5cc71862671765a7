"""How one kind of problem's examples are shown, stored and written into a test."""

from collections.abc import Mapping
from typing import Any

from spt_cvx.engine.encoding import source
from spt_cvx.engine.problem import checks_around


class Presentation:
    """Serves examples that are plain data. A kind that needs more puts a subclass in ``PRESENTATIONS``."""

    checks: Mapping[str, str] = checks_around({})
    units: Mapping[str, str] = {}
    footnote = ""
    subject = "its own problem"  # What a counterexample of this kind is replayed on.
    sides = ("closed form", "optimum")  # What a table or a plot calls the answer and its rival.
    compares_sides = True  # Whether a counterexample shows these two in a table.

    def inputs(self, example: Any) -> dict[str, Any]:
        """Return what to print of an example, by name."""
        if type(example) is tuple:
            return {f"argument {place}": value for place, value in enumerate(example, 1)}
        return example if isinstance(example, dict) else {"argument": example}

    def stored(self, example: Any) -> dict[str, Any]:
        """Return the keys that hold an example in a saved counterexample."""
        return {"example": example}

    def restored(self, content: dict[str, Any]) -> Any:
        """Undo ``stored``."""
        return content["example"]

    def test_lines(self, example: Any) -> tuple[str, list[str]]:
        """Return an import, and the lines that define ``example`` with it."""
        line = f"example = {source(example)}"
        return "import numpy as np" if "np." in line else "", [line]


PRESENTATIONS: dict[str, Presentation] = {}


def presentation_of(kind: str) -> Presentation:
    return PRESENTATIONS.get(kind, Presentation())
