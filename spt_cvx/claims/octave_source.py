"""What a MATLAB file's function line says."""

import re
from dataclasses import dataclass
from pathlib import Path

_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$.*?^[ \t]*[%#]\}[ \t]*$", re.MULTILINE | re.DOTALL)
_FUNCTION_LINE = re.compile(
    r"\s*function\b\s*(?:(?:\[(?P<several>[^\]]*)\]|(?P<one>\w+))\s*=\s*)?\w+[ \t]*(?:\((?P<arguments>[^)]*)\))?"
)
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


@dataclass(frozen=True)
class Source:
    """A function file. It carries its content, so that a worker on another machine can run it.

    Attributes:
        arguments: their names in order, with "~" for one that the function ignores.
        required: how many of them every call must give.
    """

    path: Path
    content: bytes
    arguments: tuple[str, ...]
    outputs: tuple[str, ...]
    required: int


def read_source(path: Path) -> Source:
    """Read a function file, or raise ``ValueError`` with the cause."""
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    if path.suffix != ".m" or not _NAME.fullmatch(path.stem):
        raise ValueError(f"{path.name}: a MATLAB function's file is its name and .m, in letters, digits and _ only")
    content = path.read_bytes()
    code = _BLOCK_COMMENT.sub("", "\n".join(content.decode("utf-8-sig", errors="replace").splitlines()))
    code = re.sub(r"[%#].*|\.\.\..*\n", " ", code)
    if not (line := _FUNCTION_LINE.match(code)):
        raise ValueError(f"{path.name} is not a function; start it with a line such as: function p = {path.stem}(g, P)")
    named = _NAME.findall(line["several"] or line["one"] or "")
    outputs = tuple(name for name in named if name != "varargout" or len(named) == 1)  # By itself, it is one output.
    if not outputs:
        raise ValueError(f"{path.name} names no output; write, for example: function p = {path.stem}(...)")
    arguments = tuple(name for name in re.findall(r"\w+|~", line["arguments"] or "") if name != "varargin")
    has_defaults = re.search(r"\bnargin\b|\bexist\s*\(", code)
    return Source(
        path.resolve(), content, arguments, outputs, min(1, len(arguments)) if has_defaults else len(arguments)
    )
