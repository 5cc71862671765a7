"""Saving a result or a batch of results as strict JSON that loads back whole."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from spt_cvx.files import limits
from spt_cvx.files.documents import parse_json
from spt_cvx.files.results.matlab import result_mat
from spt_cvx.files.results.non_finite import list_infinities, put_infinities, restore_floats
from spt_cvx.files.results.table import result_csv
from spt_cvx.files.tables.labels import Labels
from spt_cvx.files.text import decode, read_bytes
from spt_cvx.files.writer import json_text
from spt_cvx.support.arguments import check_choice, check_count
from spt_cvx.support.progress import progress_bar
from spt_cvx.support.storage import PathLike, atomic_writer, check_header, format_header
from spt_cvx.trading.allocation import VARIABLES, Allocation, check_shapes
from spt_cvx.trading.batch_result import BatchResult
from spt_cvx.trading.result import OBJECTIVES, STATUSES, TOTALS, Residuals, Result

RESULT_VERSION = 1
_SINGLE_KIND, _BATCH_KIND = "result", "result-batch"
_ROWS_WORTH_A_BAR = 5_000
_FIELDS = tuple(field.name for field in fields(Result))


def save_result(result: Result | BatchResult, path: PathLike) -> None:
    """Write a result in SI units. The file appears only once it is complete.

    A .json file holds everything, and ``load_result`` reads it back. A .csv file is a table for a spreadsheet,
    with a row for each link in use or, for a batch, for each scenario. A .mat file has the fields as variables.
    """
    if not isinstance(result, Result | BatchResult):
        raise ValueError(f"result must be a Result or a BatchResult, got {result!r:.80}")
    write_result(result, path, Labels(), {})


def check_result_path(path: PathLike) -> None:
    """Refuse a name that says no format of a result."""
    if Path(path).suffix.lower() not in (".json", ".csv", ".mat"):
        raise ValueError(f"{path}: the name of a result must end in .mat, .json or .csv")


def write_result(
    result: Result | BatchResult, path: PathLike, labels: Labels, extras: dict[str, Any], progress: bool = False
) -> None:
    """Do the work of ``save_result``, with labels for a table, further keys for the others, and a bar if it is long."""
    check_result_path(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        data = result_csv(result, labels).encode("utf-8-sig")  # Without the mark, Excel assumes a code page.
    elif suffix == ".mat":
        data = result_mat(_document(result, progress) | extras)
    else:
        data = result_json(result, extras, progress).encode()
        limits.check_size(f"{path}: the result", len(data), limits.MAX_BINARY_BYTES, "save it as .csv, or in parts")
    with atomic_writer(path) as file:
        file.write(data)


def result_json(result: Result | BatchResult, extras: dict[str, Any], progress: bool = False) -> str:
    """Return ``Result``'s fields as top-level keys. For a batch each is a list with an entry for each scenario."""
    document = _document(result, progress)
    for name in _FIELDS:
        value = document[name]
        document[name] = _plain(value) if isinstance(result, Result) else [_plain(entry) for entry in value]
    document |= extras
    return json_text(document | {"infinities": list_infinities(document)})


def _document(result: Result | BatchResult, progress: bool) -> dict[str, Any]:
    """Return the header, and the fields as a ``Result`` holds them: for a batch, a list of each."""
    if isinstance(result, Result):
        return format_header(_SINGLE_KIND, RESULT_VERSION) | _fields(result)
    columns: dict[str, list[Any]] = {name: [] for name in (*_FIELDS, "allocation_solver")}
    with progress_bar(len(result), 0, progress and len(result) > _ROWS_WORTH_A_BAR, "allocations") as advance:
        for row in result:
            for name, value in _fields(row).items():
                columns[name].append(value)
            advance(1)
    # The arrays come from another kernel than a row's own totals, and may differ from them in the last digit.
    columns |= {name: getattr(result, name).tolist() for name in TOTALS}
    return format_header(_BATCH_KIND, RESULT_VERSION) | {"mu_count": result.served.shape[1]} | columns


def _fields(result: Result) -> dict[str, Any]:
    return vars(result) | {"allocation_solver": result.allocation.solver if result.allocation else ""}


def _plain(value: Any) -> Any:
    if isinstance(value, Allocation):
        return value.to_dict()
    if isinstance(value, Residuals):
        return value._asdict()
    return list(value) if isinstance(value, tuple) else value


def load_result(path: PathLike) -> Result | BatchResult:
    """Read what ``save_result`` or ``spt-cvx solve --json`` wrote, with NaN and infinities as they were.

    Raises:
        ValueError: naming the file and the field, if it is damaged or from a later release.
    """
    try:
        if Path(path).suffix.lower() in (".csv", ".mat"):
            raise ValueError("this format is for other programs; save a result as .json to load it again")
        document = parse_json(decode(read_bytes(path, limits.MAX_BINARY_BYTES)))
        is_batch = document.get("format") == f"spt-cvx/{_BATCH_KIND}"
        check_header(document, _BATCH_KIND if is_batch else _SINGLE_KIND, RESULT_VERSION, "its header")
        put_infinities(document, document.get("infinities"))
        return _batch_result(document) if is_batch else _result(document)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _batch_result(document: dict[str, Any]) -> BatchResult:
    columns = [document.get(name) for name in _READERS]
    for name, column in zip(_READERS, columns, strict=True):
        if not isinstance(column, list) or len(column) != len(document["status"]):
            raise ValueError(f"{name} must be a list with an entry for each scenario")
    mu_count = document.get("mu_count", -1)
    check_count("mu_count", mu_count, least=0)
    limits.check_size("served", mu_count * len(document["status"]), limits.MAX_UNPACKED_BYTES)
    rows = [_result(dict(zip(_READERS, row, strict=True))) for row in zip(*columns, strict=True)]
    if any(row.allocation and len(row.allocation.mu_power) != mu_count for row in rows):
        raise ValueError(f"mu_count is {mu_count}, but an allocation has another number of MUs")
    return BatchResult.from_results(rows, mu_count)


def _result(document: dict[str, Any]) -> Result:
    values = {}
    for name, read in _READERS.items():
        if name not in document:
            raise ValueError(f"{name} is missing")
        try:
            values[name] = read(document[name])
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise ValueError(f"{name} is damaged: {error!s:.200}") from None
    check_choice("status", values["status"], STATUSES)
    check_choice("objective", values["objective"], OBJECTIVES)
    solver, allocation = values.pop("allocation_solver"), values["allocation"]
    if not all(0 <= mu < (len(allocation.mu_power) if allocation else 0) for mu in values["served"]):
        raise ValueError(f"served is {values['served']!r:.80}, but the allocation has no such MU")
    return Result(**values | {"allocation": allocation and allocation.replace(solver=solver)})


def _only(kind: type) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"{value!r:.80} is not of type {kind.__name__}")
        return value

    return read


def _tuple_of(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda values: tuple(map(read, _only(list)(values)))


def _number(value: Any) -> float:
    return float(restore_floats(value))


def _allocation(value: Any) -> Allocation | None:
    if value is None:
        return None
    allocation = Allocation(*(restore_floats(value[name]) for name in VARIABLES))
    check_shapes(allocation, allocation.mu_power.size, allocation.su_power.size)
    return allocation


def _residuals(value: Any) -> Residuals | None:
    return None if value is None else Residuals(*(_number(value[name]) for name in Residuals._fields))


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("status", "reason", "objective", "solver", "allocation_solver"), _only(str)),
    **dict.fromkeys(TOTALS, _number),
    "served": _tuple_of(_only(int)),
    "history": _tuple_of(_number),
    "binding": _tuple_of(_only(str)),
    "allocation": _allocation,
    "residuals": _residuals,
}
