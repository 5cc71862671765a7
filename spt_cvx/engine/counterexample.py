"""A failing example with its evidence: saved, loaded, and written as a test."""

import json
import math
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.engine.encoding import decode, encode, with_nan
from spt_cvx.engine.presentation import PRESENTATIONS, presentation_of
from spt_cvx.engine.problem import Variables
from spt_cvx.support.storage import PathLike, atomic_writer, check_header, format_header, strict_json

FORMAT_VERSION = 1
_LARGEST_FILE = 16 << 20  # Bytes: a thousand times a counterexample that could not be shrunk at all.

# A difference counts in full only for entries above this share of their variable's largest, so noise never leads.
_NOTICEABLE = 1e-3


class Difference(NamedTuple):
    """One entry of one variable, such as ``kept_bandwidth[0]``, in the answer and in the reference."""

    variable: str
    answer: complex
    reference: complex
    share: float


@dataclass(frozen=True, eq=False)
class Counterexample:
    """An example on which a closed form is wrong.

    Attributes:
        problem: the kind of problem, such as "claim".
        name: the closed form that failed.
        check: the name of the check that failed.
        message: the evidence, in words.
        amount: the relative size of the breach or the shortfall. Infinite for a crash or a malformed answer.
        regime: where the failure was found, before it was shrunk.
        tolerance: the relative tolerance that it was judged by.
        example: the closed form's input.
        answer: the closed form's variables by name, or None if it gave none.
        reference: the judge's own feasible point, or None if it has none.
        traceback: where the closed form crashed, if it did.
        condition: the optimality (KKT) condition that the answer fails, in words, or "".
        reference_is_optimal: whether the reference is known to be the optimum.
        points: by title, other points that show the failure, such as the ends and the midpoint of a chord, or None.
    """

    problem: str
    name: str
    check: str
    message: str
    amount: float
    regime: str
    tolerance: float
    example: Any
    answer: Variables | None
    reference: Variables | None
    traceback: str
    condition: str = ""
    reference_is_optimal: bool = False
    points: dict[str, Variables] | None = None

    def differences(self) -> list[Difference]:
        """Return every entry of every variable, side by side. A side without a value has NaN, as has an open entry."""
        rows = []
        for name, known in (self.answer or self.reference or {}).items():
            ours, theirs = (
                with_nan((side or {}).get(name, known * math.nan)) for side in (self.answer, self.reference)
            )
            sizes = np.nan_to_num(np.fmax(abs(ours), abs(theirs)), posinf=0)
            for index in np.ndindex(known.shape):
                a, b = (ours[index] * 1.0).item(), (theirs[index] * 1.0).item()
                size = float(max(sizes[index], _NOTICEABLE * sizes.max()))
                is_open = np.ma.getmaskarray(known)[index]
                share = 0 if a == b or is_open else abs(a - b) / size if math.isfinite(abs(a - b)) else math.inf
                rows.append(Difference(f"{name}{list(index) or ''}", a, b, share))
        return rows

    @property
    def differs_most(self) -> Difference | None:
        """The entry that is relatively furthest from the reference, if there are two points and they differ."""
        rows = [row for row in self.differences() if row.share] if self.answer and self.reference else []
        return max(rows, key=lambda row: row.share, default=None)

    def test_source(self, imports: str, function: str) -> str:
        """Return a pytest test that fails until the closed form is right on this example.

        Args:
            imports: the line that brings the closed form in.
            function: the expression that names it.
        """
        head, body = presentation_of(self.problem).test_lines(self.example)
        head = "\n".join(filter(None, [head, "from spt_cvx.verification import replay", imports]))
        options = f"tolerance={self.tolerance:g}" + (", exact=True" if self.check == "exact" else "")
        body.append(f"replay({function}, example, {options}).assert_passed()")
        return "\n".join([head, "", "", f"def test_{self.check.lower()}():", *(f"    {line}" for line in body), ""])

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form, as plain JSON data. An input of a user's own class appears as its ``repr``."""
        return self._document(repr)

    def _document(self, other: Any) -> dict[str, Any]:
        content = {name: value for name, value in vars(self).items() if name != "points" or value}
        content |= presentation_of(self.problem).stored(content.pop("example"))
        return format_header("counterexample", FORMAT_VERSION) | encode(content, other)

    def save(self, path: PathLike) -> None:
        """Write a JSON file that ``load_counterexample`` reads back whole, and ``replay`` runs again."""
        text = strict_json(self._document(None))
        with atomic_writer(path) as file:
            file.write(f"{text}\n".encode())

    def __eq__(self, other: object) -> bool:
        return self.to_dict() == other.to_dict() if isinstance(other, Counterexample) else NotImplemented


def load_counterexample(path: PathLike) -> Counterexample:
    """Read a file that ``Counterexample.save`` wrote, or raise ``ValueError``. No code in or named by it is run."""
    with Path(path).open("rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    if len(content) > _LARGEST_FILE:
        raise ValueError(f"{path}: it is over {_LARGEST_FILE >> 20} MiB, which no counterexample is")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: a counterexample is a JSON file, but this is not ({error})") from error
    check_header(document, "counterexample", FORMAT_VERSION, path)
    try:
        content = decode(document)
        content["example"] = presentation_of(content["problem"]).restored(content)
        stored = [field.name for field in fields(Counterexample) if field.default is MISSING or field.name in content]
        loaded = Counterexample(**{name: content[name] for name in stored})
        _check_whole(loaded)
    except KeyError as error:
        raise ValueError(f"{path}: the counterexample has no {error}") from error
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path}: the counterexample is damaged: {error}") from error
    return loaded


def _check_whole(loaded: Counterexample) -> None:
    def is_point(side: object) -> bool:
        return side is None or (isinstance(side, dict) and all(isinstance(v, np.ndarray) for v in side.values()))

    texts = ("problem", "name", "message", "regime", "traceback", "condition")
    known = PRESENTATIONS.get(loaded.problem)
    sound = {
        **{name: isinstance(getattr(loaded, name), str) for name in texts},
        **{name: type(getattr(loaded, name)) in (int, float) for name in ("amount", "tolerance")},
        **{name: is_point(getattr(loaded, name)) for name in ("answer", "reference")},
        "points": loaded.points is None or (type(loaded.points) is dict and all(map(is_point, loaded.points.values()))),
        "check": loaded.check in known.checks if known else str.isidentifier(loaded.check),
    }
    for name, is_sound in sound.items():
        if not is_sound:
            raise ValueError(f"{name} is {getattr(loaded, name)!r:.80}")
