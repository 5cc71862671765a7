"""The one reader of scenario files, for Python and for the command line."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from spt_cvx.files import limits
from spt_cvx.files.documents import document_variables, parse_json, parse_toml, scenario_text
from spt_cvx.files.header import BATCH_KIND, SCENARIO_VERSION, SINGLE_KIND, Header, split_header
from spt_cvx.files.keys import Key, Names, listed, match_names, name_flag, not_found
from spt_cvx.files.matlab.octave_text import is_octave_text
from spt_cvx.files.matlab.versions import mat_variables
from spt_cvx.files.npz import npz_variables
from spt_cvx.files.plausibility import check_gains, check_noise, confirmed_gains, gain_doubts, unit_doubts
from spt_cvx.files.quantities import DIMENSIONS
from spt_cvx.files.shapes import arranged, find_layout
from spt_cvx.files.tables.labels import Labels
from spt_cvx.files.tables.links import TABLE_SUFFIXES, read_links
from spt_cvx.files.text import read_bytes, read_text
from spt_cvx.files.values import Conversions, Converter
from spt_cvx.files.variables import Variable, in_memory
from spt_cvx.support.arguments import FloatArray
from spt_cvx.support.storage import PathLike, format_header
from spt_cvx.trading.fields import FIELDS, GAINS, PAPER_VALUES
from spt_cvx.trading.scenario import Scenario
from spt_cvx.trading.scenario_batch import ScenarioBatch

_DOCUMENTS = {".json": parse_json, ".toml": parse_toml}
_WORKSPACES = {".npz": npz_variables, ".mat": mat_variables}

Sources = dict[str, tuple[Key, Variable]]


class ScenarioFile(NamedTuple):
    """A scenario, with what the command line tells about how it was read."""

    scenario: Scenario | ScenarioBatch
    paper_values: tuple[str, ...]
    overridden: tuple[str, ...]
    labels: Labels
    notes: list[str]


def load_scenario(path: PathLike, *, names: Names | None = None, **overrides: Any) -> Scenario | ScenarioBatch:
    """Read a .json, .toml, .npz, .mat or .xlsx file, or a table of text. Gains with a further axis give a batch.

    Keys are ``Scenario``'s keywords, and may end in a unit, as ``su_gain_db`` does. Path losses are ``su_loss_db`` and
    so on. Values are in SI units, or are text such as "30 dBm". Omitted parameters take the paper's values. Anything
    skipped or reinterpreted, such as a complex gain, is reported as a ``UserWarning``.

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


def read_scenario_file(
    path: PathLike, names: Names | None, overrides: Mapping[str, Any], progress: bool = False
) -> ScenarioFile:
    """Do the work of ``load_scenario``, and return the notes instead of warning. ``progress`` is for long tables."""
    names = {} if names is None else names
    if not isinstance(names, Mapping) or not all(
        isinstance(theirs, str) and isinstance(ours, str | None) for theirs, ours in names.items()
    ):
        raise ValueError(f"names is {names!r:.80}, but must map the file's names to ours, as in {{'H': 'mu_gain'}}")
    given = _sources([in_memory(*override) for override in overrides.items()], {}, False, {}, [], required=())
    try:
        return _read(Path(path), names, given, progress)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: Path, names: Names, given: Sources, progress: bool) -> ScenarioFile:
    suffix = ".mat" if _is_from_octave(path) else path.suffix.lower()
    notes: list[str] = []
    conversions = Conversions()
    if suffix in TABLE_SUFFIXES:
        fields, labels, gain_name = read_links(path, names, list(given), conversions, notes, progress)
        sources = {field: (Key(field), in_memory(field, values)) for field, values in fields.items()} | given
        header, is_batch = Header(), bool(labels.scenario)
        for field in given:
            conversions.forget(field)
    else:
        header, variables = split_header(_variables(path, suffix, notes), names, suffix in _WORKSPACES)
        sources = _sources(variables, names, suffix in _WORKSPACES, given, notes) | given
        if "cross_gain" not in sources and not _is_empty(sources["mu_gain"][1]):
            raise ValueError(not_found(["cross_gain"], [variable.name for variable in variables]))
        labels, gain_name, is_batch = Labels(), "", header.kind == BATCH_KIND and _has_batch_axes(sources)
    try:
        scenario = _build(sources, is_batch, suffix == ".mat", conversions, notes)
    except ValueError as error:
        field = str(error).partition(" ")[0].partition("[")[0]
        if "is this in dB" not in str(error) or field in conversions.from_decibels:
            raise
        unit = "dB" if field in GAINS else "dBm/Hz" if field == "noise_psd" else "dBm"
        remedy = f"write {unit} after it" if field in given else f"name it {field}_{unit[:3].lower()}"
        raise ValueError(f"{error}, or {remedy}") from None
    check_noise(scenario, conversions)
    trusted = {*confirmed_gains(scenario, header.comment)} - {*given, *names} if header.is_whole else set()
    check_gains(scenario, conversions, trusted, partial(_how_to_rename, sources, given, gain_name))
    notes += conversions.notes() + gain_doubts(scenario) + unit_doubts(scenario, conversions, header.comment)
    if (len(labels.mu), len(labels.su)) != (scenario.mu_count, scenario.su_count):  # Overrides replaced the users.
        labels = Labels()
    paper_values = tuple(field for field in PAPER_VALUES if field not in sources)
    return ScenarioFile(scenario, paper_values, tuple(given), labels, notes)


def _is_from_octave(path: Path) -> bool:
    """Octave saves its text under any name, such as cell.txt."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return is_octave_text(file.read(4096))


def _how_to_rename(sources: Sources, given: Sources, column: str, fields: list[str], ending: str) -> str:
    if all(field in given for field in fields):
        return "write them as '83 linear'" if ending == "gain_linear" else "write them as gains, as in '-83 dB'"
    pairs = [(sources[field][1].name, field.replace("gain", ending)) for field in fields if field not in given]
    return "use " + " ".join(name_flag(*pair) for pair in ([(column, ending)] if column else pairs))


def _is_empty(variable: Variable) -> bool:
    return 0 in (variable.shape or variable.small_value().shape)


def _has_batch_axes(sources: Sources) -> bool:
    su, mu, cross = (sources[field][1].shape or () if field in sources else () for field in GAINS)
    return len(su) == len(mu) == 2 and su[0] == mu[0] > 0 and (cross == (*mu, su[1]) or mu[1] == 0)


def _variables(path: Path, suffix: str, notes: list[str]) -> list[Variable]:
    if suffix in _WORKSPACES:
        return _WORKSPACES[suffix](read_bytes(path, limits.MAX_BINARY_BYTES))
    if suffix not in _DOCUMENTS:
        path.stat()  # A missing file is the likelier cause.
        endings = ", ".join([*_DOCUMENTS, *_WORKSPACES, *TABLE_SUFFIXES])
        remedies = dict.fromkeys((".xls", ".xlsb", ".ods"), "; save the sheet as .xlsx or CSV")
        remedies[".npy"] = "; use np.savez"
        raise ValueError(f"the name must end in one of {endings}{remedies.get(suffix, '')}")
    document = _DOCUMENTS[suffix](scenario_text(read_text(path, notes)))
    if str(document.get("format")).startswith("spt-cvx/") and isinstance(document.get("scenario"), dict):
        document = document["scenario"] | format_header(SINGLE_KIND, SCENARIO_VERSION)  # as in a counterexample
    variables = list(islice(document_variables(document), limits.MAX_VARIABLES + 1))
    limits.check_variable_count(len(variables))
    return variables


def _sources(
    variables: list[Variable],
    names: Names,
    is_workspace: bool,
    given: Sources,
    notes: list[str],
    required: Sequence[str] = GAINS[:2],
) -> Sources:
    present = [variable.name for variable in variables]
    found, skipped = match_names(
        present, DIMENSIONS, names, skip_unrelated=is_workspace, given=list(given), required=required
    )
    if skipped:
        notes.append(f"variables not used: {listed(skipped)}")
    return {field: (key, variables[place]) for field, (key, place) in found.items()}


def _build(
    sources: Sources, is_batch: bool, is_matlab: bool, conversions: Conversions, notes: list[str]
) -> Scenario | ScenarioBatch:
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
    if is_matlab and not layout.last and 1 < layout.su_count == layout.mu_count and layout.rows == (layout.mu_count,):
        guesses.append("there are as many scenarios as MUs and as SUs, so the scenarios are taken from the first axis")
    fields = {field: arranged(field, values(field), layout, guesses) for field in FIELDS if field in sources}
    return ScenarioBatch(**fields) if layout.rows else Scenario(**fields)
