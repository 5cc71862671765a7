"""What ``save_scenario`` writes beside the fields, told apart from a user's variables of the same names."""

from contextlib import suppress
from typing import Any, NamedTuple

from spt_cvx.files.keys import Names
from spt_cvx.files.variables import Variable
from spt_cvx.support.storage import check_header
from spt_cvx.trading.fields import FIELDS

SCENARIO_VERSION = 1
SINGLE_KIND, BATCH_KIND = "scenario", "scenario-batch"
_PREFIX = "spt-cvx/"
_HEADER_KEYS = ("format", "format_version")
_REMARK_KEYS = ("description", "comment")


class Header(NamedTuple):
    """``kind`` is empty without a header. ``is_whole`` says that the file holds every field and nothing else.

    A header that is not whole may be left over in a workspace, and so vouches for nothing.
    """

    kind: str = ""
    is_whole: bool = False
    comment: str = ""


def split_header(variables: list[Variable], names: Names, is_workspace: bool) -> tuple[Header, list[Variable]]:
    """Return the header and the other variables, or raise ``ValueError`` if the file is from a later release."""
    values: dict[str, Any] = {}
    for variable in variables:
        if variable.name in (*_HEADER_KEYS, "comment") and variable.name not in names:
            with suppress(ValueError):  # Then it is not ours.
                values[variable.name] = variable.small_value().item()
    stated, version = str(values.get("format")), values.get("format_version")
    kind = stated.removeprefix(_PREFIX) if stated.startswith(_PREFIX) else ""
    if is_workspace and (kind not in (SINGLE_KIND, BATCH_KIND) or version is None):
        kind = ""
    if kind:
        values["format_version"] = int(version) if isinstance(version, float) and version.is_integer() else version
        check_header(values, kind if kind == BATCH_KIND else SINGLE_KIND, SCENARIO_VERSION, "its header")
    dropped = _REMARK_KEYS + _HEADER_KEYS if kind or "format" in names else _REMARK_KEYS
    others = [variable for variable in variables if variable.name in names or variable.name.lower() not in dropped]
    is_whole = bool(kind) and sorted(variable.name for variable in others) == sorted(FIELDS)
    return Header(kind, is_whole, str(values.get("comment", ""))), others
