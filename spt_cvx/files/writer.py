"""Saving a scenario or a batch so that it loads back exactly."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.header import BATCH_KIND, SCENARIO_VERSION, SINGLE_KIND
from spt_cvx.files.plausibility import confirming_comment
from spt_cvx.support.storage import PathLike, atomic_writer, format_header, strict_json
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch


def save_scenario(scenario: Scenario | ScenarioBatch, path: PathLike) -> None:
    """Write a scenario or a batch in SI units, as .json, .toml, .npz or .mat. ``load_scenario`` reads it back exactly.

    The file appears only once it is complete. One that ``load_scenario`` would refuse as too large is not written.
    """
    if not isinstance(scenario, Scenario | ScenarioBatch):
        raise ValueError(f"scenario must be a Scenario or a ScenarioBatch, got {scenario!r:.80}")
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    write, limit = _WRITERS[suffix]
    remedy = "save it as .npz or .mat" if limit == limits.MAX_TEXT_BYTES else "split it into several files"
    try:
        document = scenario_document(scenario)
        numbers = sum(np.size(value) for value in document.values())
        limits.check_size("the scenario", 8 * numbers, min(limits.MAX_UNPACKED_BYTES, 2 * limit), remedy)
        limits.check_links(scenario.mu_count, scenario.su_count)
        if scenario.su_gain.size == 0:
            raise ValueError("the batch has no rows, so there is nothing to save")
        with atomic_writer(path) as file:
            write(document, file)
            limits.check_size("the file", file.tell(), limit, remedy)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def scenario_document(scenario: Scenario | ScenarioBatch) -> dict[str, Any]:
    """Return the format's header and every field. What all rows of a batch share is stored once."""
    kind = BATCH_KIND if isinstance(scenario, ScenarioBatch) else SINGLE_KIND
    return format_header(kind, SCENARIO_VERSION) | scenario._keywords() | {"comment": confirming_comment(scenario)}


def write_json(document: dict[str, Any], file: BinaryIO) -> None:
    """Write strict JSON with one top-level key a line."""
    file.write(json_text(document).encode())


def json_text(document: dict[str, Any]) -> str:
    """Return strict JSON with one top-level key a line, which stays short where arrays are long."""
    lines = (f"  {json.dumps(key)}: {strict_json(value, indent=None)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _write_toml(document: dict[str, Any], file: BinaryIO) -> None:
    # Finite numbers, lists of them and ASCII strings are spelt alike in JSON and TOML.
    file.writelines(f"{key} = {strict_json(value, indent=None)}\n".encode() for key, value in document.items())


def _write_npz(document: dict[str, Any], file: BinaryIO) -> None:
    np.savez(file, **document)


def _write_mat(document: dict[str, Any], file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, document)


_WRITERS: dict[str, tuple[Callable[[dict[str, Any], BinaryIO], None], int]] = {
    ".json": (write_json, limits.MAX_TEXT_BYTES),
    ".toml": (_write_toml, limits.MAX_TEXT_BYTES),
    ".npz": (_write_npz, limits.MAX_BINARY_BYTES),
    ".mat": (_write_mat, limits.MAX_BINARY_BYTES),
}
