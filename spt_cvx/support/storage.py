"""What every stored format shares: strict JSON, a version, and writes that are whole or absent."""

import json
import math
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

PathLike = str | os.PathLike[str]


def strict_json(value: Any, indent: int | None = 2) -> str:
    """Return JSON that any parser reads: arrays become lists, and NaN and infinities become null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def format_header(kind: str, version: int) -> dict[str, Any]:
    """Return the two keys that open a stored document of this kind."""
    return {"format": f"spt-cvx/{kind}", "format_version": version}


def check_header(document: Any, kind: str, newest: int, source: PathLike) -> int:
    """Return the document's format version, or raise ``ValueError`` if this release cannot read it as ``kind``."""
    found = document.get("format") if isinstance(document, Mapping) else None
    if found != f"spt-cvx/{kind}":
        raise ValueError(f"{source}: format is {found!r}, but a saved {kind} has 'spt-cvx/{kind}'")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{source}: format_version is {version!r}, but must be a whole number from 1")
    if version > newest:
        raise ValueError(f"{source}: format_version is {version}, but this release reads up to {newest}; upgrade it")
    return version


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that appears at ``path`` only once it is complete. A kill leaves at most a hidden ``.part`` file."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):  # A failed write names no file at all.
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):  # On a read-only disk this fails too, and would hide the first error.
            partial.unlink()
