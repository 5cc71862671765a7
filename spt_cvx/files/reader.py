"""The one reader of scenario files, for Python and for the command line."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spt_cvx.files import limits
from spt_cvx.files.documents import document_variables, parse_json, parse_toml, scenario_text
from spt_cvx.files.keys import Key, Names, listed, match_names
from spt_cvx.files.links import Labels, read_links
from spt_cvx.files.matlab import mat_variables
from spt_cvx.files.npz import npz_variables
from spt_cvx.files.plausibility import check_decibels, gain_doubts, unit_doubts
from spt_cvx.files.quantities import DIMENSIONS
from spt_cvx.files.shapes import arranged, find_layout
from spt_cvx.files.text import read_bytes, read_text
from spt_cvx.files.values import Conversions, Converter
from spt_cvx.files.variables import Variable, in_memory
from spt_cvx.files.writer import BATCH_KIND, SCENARIO_VERSION, SINGLE_KIND
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.storage import PathLike, check_header, format_header
from spt_cvx.trading.fields import FIELDS, GAINS, PAPER_VALUES
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

_DOCUMENTS = {".json": parse_json, ".toml": parse_toml}
_WORKSPACES = {".npz": npz_variables, ".mat": mat_variables}
_TABLES = (".csv", ".tsv", ".txt")
_HEADER_KEYS = ("format", "format_version")
_REMARK_KEYS = ("description", "comment")

Sources = dict[str, tuple[Key, Variable]]


class ScenarioFile(NamedTuple):
    """A scenario, with what the command line tells about how it was read."""

    scenario: Scenario | ScenarioBatch
    paper_values: tuple[str, ...]
    overridden: tuple[str, ...]
    labels: Labels
    notes: list[str]


def load_scenario(path: PathLike, *, names: Names | None = None, **overrides: Any) -> Scenario | ScenarioBatch:
    """Read a .json, .toml, .npz, .mat, .csv or .tsv file. Gains with a leading axis give a ``ScenarioBatch``.

    Keys are ``Scenario``'s keywords, and may end in a unit, as ``su_gain_db`` does. Values are in SI units, or are text
    such as "30 dBm". Omitted parameters take the paper's values. Anything skipped or reinterpreted, such as a complex
    gain, is reported as a ``UserWarning``.

    Args:
        path: the file. Its ending decides the format.
        names: the file's own names, each with ours, as in ``{"H": "mu_gain_db"}``, or with None to ignore it.
        overrides: values that replace the file's, as in ``max_power="20 dBm"``.

    Raises:
        ValueError: naming the file, the field and the cause, if the file is wrong, ambiguous or above a limit.
        OSError: if it cannot be opened.
    """
    loaded = read_scenario_file(path, names, overrides)
    for note in loaded.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return loaded.scenario


def read_scenario_file(path: PathLike, names: Names | None, overrides: Mapping[str, Any]) -> ScenarioFile:
    """Do the work of ``load_scenario``, and return the notes instead of warning."""
    names = {} if names is None else names
    if not isinstance(names, Mapping) or not all(
        isinstance(theirs, str) and isinstance(ours, str | None) for theirs, ours in names.items()
    ):
        raise ValueError(f"names is {names!r:.80}, but must map the file's names to ours, as in {{'H': 'mu_gain'}}")
    given = _sources([in_memory(*override) for override in overrides.items()], {}, False, (), [])
    try:
        return _read(Path(path), names, given)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: Path, names: Names, given: Sources) -> ScenarioFile:
    suffix = path.suffix.lower()
    notes: list[str] = []
    conversions = Conversions()
    if suffix in _TABLES:
        fields, labels = read_links(read_text(path), names, list(given), conversions, notes)
        sources = {field: (Key(field), in_memory(field, values)) for field, values in fields.items()}
        is_batch, is_ours = bool(labels.scenario), False
    else:
        variables, kind = _without_header(_variables(path, suffix))
        is_batch, is_ours = kind == BATCH_KIND, bool(kind)
        sources, labels = _sources(variables, names, suffix in _WORKSPACES, list(given), notes), Labels()
        if missing := [name for name in _needed(sources | given) if name not in sources | given]:
            no_mus = "; for a cell with no MUs, give mu_gain as [] (--mu-gain '')" * (missing == list(GAINS[1:]))
            raise ValueError(
                f"{', '.join(missing)} not found among {listed([variable.name for variable in variables])}; "
                f"add what is missing, or map your own names with --name THEIRS=OURS{no_mus}"
            )
    if is_ours:  # The format says that these are in SI units.
        conversions.with_unit.update(sources.keys() - given.keys())
    try:
        scenario = _build(sources | given, is_batch, conversions, notes)
    except ValueError as error:
        field = str(error).partition(" ")[0].partition("[")[0]
        if "is this in dB" not in str(error) or field in conversions.from_decibels:
            raise
        unit = "dB" if field in GAINS else "dBm/Hz" if field == "noise_psd" else "dBm"
        remedy = f"write {unit} after it" if field in given else f"name it {field}_{unit[:3].lower()}"
        raise ValueError(f"{error}, or {remedy}") from None
    check_decibels(scenario, conversions)
    notes += conversions.notes() + gain_doubts(scenario) + unit_doubts(scenario, conversions)
    if (len(labels.mu), len(labels.su)) != (scenario.mu_count, scenario.su_count):  # Overrides replaced the users.
        labels = Labels()
    paper_values = tuple(field for field in PAPER_VALUES if field not in sources | given)
    return ScenarioFile(scenario, paper_values, tuple(given), labels, notes)


def _needed(sources: Sources) -> Sequence[str]:
    """Without MUs there are no cross gains to give."""
    if "mu_gain" in sources and "cross_gain" not in sources:
        variable = sources["mu_gain"][1]
        if 0 in (variable.shape or _small_value(variable).shape):
            return GAINS[:2]
    return GAINS


def _small_value(variable: Variable) -> np.ndarray:
    limits.check_size(variable.name, variable.unpacked_bytes, limits.MIB, "it cannot be what its name says")
    return np.array(variable.load(), object)


def _variables(path: Path, suffix: str) -> list[Variable]:
    if suffix in _WORKSPACES:
        return _WORKSPACES[suffix](read_bytes(path, limits.MAX_BINARY_BYTES))
    if suffix not in _DOCUMENTS:
        path.stat()  # A missing file is the likelier cause.
        remedy = {".npy": "; name the arrays with np.savez", ".xlsx": "; save the sheet as CSV"}.get(suffix, "")
        raise ValueError(f"the name must end in one of {', '.join([*_DOCUMENTS, *_WORKSPACES, *_TABLES])}{remedy}")
    document = _DOCUMENTS[suffix](scenario_text(read_text(path)))
    if str(document.get("format")).startswith("spt-cvx/") and isinstance(document.get("scenario"), dict):
        document = document["scenario"] | format_header(SINGLE_KIND, SCENARIO_VERSION)  # as in a counterexample
    variables = list(islice(document_variables(document), limits.MAX_VARIABLES + 1))
    limits.check_variable_count(len(variables))
    return variables


def _without_header(variables: list[Variable]) -> tuple[list[Variable], str]:
    """Check the version, if ``save_scenario`` wrote one. Return the other variables, and the kind or ""."""
    header = {}
    for variable in variables:
        if variable.name in _HEADER_KEYS:
            value = _small_value(variable)
            header[variable.name] = value.item() if value.size == 1 else None
    kind = BATCH_KIND if header.get("format") == f"spt-cvx/{BATCH_KIND}" else SINGLE_KIND if header else ""
    if isinstance(version := header.get("format_version"), float) and version.is_integer():
        header["format_version"] = int(version)
    if header:
        check_header(header, kind, SCENARIO_VERSION, "its header")
    return [variable for variable in variables if variable.name.lower() not in (*header, *_REMARK_KEYS)], kind


def _sources(
    variables: list[Variable], names: Names, is_workspace: bool, given: Sequence[str], notes: list[str]
) -> Sources:
    present = [variable.name for variable in variables]
    found, skipped = match_names(present, DIMENSIONS, names, skip_unrelated=is_workspace, given=given)
    if skipped:
        notes.append(f"variables not used: {listed(skipped)}")
    return {field: (key, variables[place]) for field, (key, place) in found.items()}


def _build(sources: Sources, is_batch: bool, conversions: Conversions, notes: list[str]) -> Scenario | ScenarioBatch:
    size = sum(variable.unpacked_bytes for _, variable in sources.values())
    limits.check_size("the decompressed size", size, limits.MAX_UNPACKED_BYTES)
    sources = {"cross_gain": (Key("cross_gain"), in_memory("cross_gain", []))} | sources

    @cache
    def values(field: str) -> FloatArray:
        key, variable = sources[field]
        name = variable.name if field in variable.name else f"{variable.name} ({field})"
        return Converter(key, conversions).array(name, variable.load())

    # Declared shapes come first, so that gains which are too many or do not fit are never unpacked.
    layout = find_layout(*(sources[name][1].shape or values(name).shape for name in GAINS), is_batch=is_batch)
    guesses = [] if is_batch else notes  # Our own files and tables leave no doubt about what an axis means.
    fields = {field: arranged(field, values(field), layout, guesses) for field in FIELDS if field in sources}
    return ScenarioBatch(**fields) if layout.rows else Scenario(**fields)
