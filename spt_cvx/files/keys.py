"""Which of a file's names stands for which field, and in what unit."""

import re
import shlex
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from spt_cvx.support.numerals import MAX_VALUE_LENGTH, plain_text
from spt_cvx.support.units import Unit, parse_unit
from spt_cvx.trading.fields import GAINS, SCALARS

Names = Mapping[str, str | None]
Vocabulary = Mapping[str, str]  # field: its dimension, or LABEL
LABEL = "label"

# A name this like one of ours (difflib's ratio) is taken for a typing slip, and so is never skipped as unrelated.
_SLIP_SIMILARITY = 0.82
# What the paper and its readers call the parameters. These are suggested, never assumed.
_SYMBOLS = {
    "max_power": "pmax|maxp|pscmax|pmaxsc|powermax|txpower",
    "circuit_power": "pc|pcirc(uit)?|pstatic|staticpower",
    "noise_psd": "n0|noise(power|density)?",
    "pa_efficiency": "xi|ξ|efficiency|paeff",
    "min_rate": "rmin|rsc|rscmin|rminsc|ratemin",
    "mu_rate": "rmc|rmu|ratemu",
    "su_bandwidth": "subw|bwsu|bsc|bandwidthsu",
    "mu_bandwidth": "mubw|bwmu|wmc|bandwidthmu",
    "bandwidth": "bw",
}
_UNIT_ENDING = re.compile(r"(?:[ _(\[]|(?=dB))((?i:db[mw]?(?:[_/]hz)?|[mu]w|[kmg](?:hz|bps)))[)\]_]?$")
_UNIT_ANYWHERE = re.compile(r"db[mw]|mw|[kmg](?:hz|bps)", re.IGNORECASE)
# Groups whose max_power or min_rate is not the small cell's.
_OTHER_OWNER = re.compile(r"macro.*|mc|mbs|mus?")


class Key(NamedTuple):
    """A field, the unit that its name states, if any, and whether it is a gain given as a loss."""

    field: str
    unit: Unit | None = None
    is_loss: bool = False


class Matches(NamedTuple):
    """For each field found, its key and its place among the names; and the names that were skipped as unrelated."""

    found: dict[str, tuple[Key, int]]
    skipped: list[str]


def parse_key(name: str, vocabulary: Vocabulary) -> Key | None:
    """Return what "su_gain_db", "SU gain (dB)" or "suLossDb" means, or None if it does not start with a field."""
    text = plain_text(name[:MAX_VALUE_LENGTH]).rstrip("_.")  # MATLAB makes "Gain_dB_" of "Gain (dB)", and R "Gain..dB."
    for field in sorted(vocabulary, key=len, reverse=True):
        start = field.replace("gain", "(?:gain|(?P<loss>(?:path_)?loss))").replace("_", "[ _.-]*")
        match = re.fullmatch(rf"{start}[ _./-]*(?:in[ _])?[(\[]?(?P<unit>.*?)[)\]]?", text, re.I)
        if not match or (match["unit"] and vocabulary[field] == LABEL):
            continue
        try:
            unit = unit_in_name(match["unit"], vocabulary[field]) if match["unit"] else None
        except ValueError as error:
            raise ValueError(f"unknown key {name!r:.80}; did you mean {field} with a unit? If so, {error}") from None
        return Key(field, unit, bool(match.groupdict().get("loss")))
    return None


def unit_in_name(text: str, dimension: str) -> Unit:
    """Return the unit that follows a field's name. That says "psd" already, so noise_psd_dbm can only mean dBm/Hz."""
    if dimension == "density" and text.lower() in ("dbm", "dbw"):
        text += "/Hz"
    return parse_unit(text, dimension)


def match_names(
    present: Sequence[str],
    vocabulary: Vocabulary,
    names: Names,
    *,
    skip_unrelated: bool,
    given: Sequence[str] = (),
    required: Sequence[str] = (),
) -> Matches:
    """Match a file's names to fields, or raise one ``ValueError`` that lists every doubtful name.

    Args:
        present: the names in the file.
        vocabulary: the fields that it may hold.
        names: the user's own names, each with one of ours or with None to ignore it.
        skip_unrelated: whether a name that resembles no field is allowed, as in a saved workspace.
        given: fields whose values come from elsewhere.
        required: fields that must be found or given.
    """
    renamed = _renamed(present, vocabulary, names)
    keys: dict[int, Key] = {}
    unknown: dict[str, str] = {}  # name: what is wrong with it, if that is known
    for place, name in enumerate(present):
        try:
            key = renamed[name] if name in renamed else _key_of(name, vocabulary)
        except ValueError as error:
            unknown[name] = str(error)
            continue
        if key:
            keys[place] = key
        elif name not in renamed:
            unknown[name] = ""
    found: dict[str, tuple[Key, int]] = {}
    doubts: list[str] = []
    flags: list[str] = []
    for place, key in sorted(keys.items(), key=lambda item: item[1].is_loss):
        name = present[place]
        first_key, first = found.setdefault(key.field, (key, place))
        if skip_unrelated and key.is_loss and not first_key.is_loss and name not in renamed:
            unknown[name] = ""  # The loss that a gain was worked out from.
        elif first != place:
            doubts.append(f"{key.field} is given twice, as {present[first]!r:.80} and {name!r:.80}")
            flags += [name_flag(spare, None) for spare in (name, present[first]) if spare not in renamed][:1]
    settled = {*found, *given}
    suggested = set(settled)
    # Of two names for one field, the one that states its unit is the safer to map.
    for name in sorted(unknown, key=lambda name: not _UNIT_ENDING.search(name)):
        field, is_slip = resembled_field(name, vocabulary)
        # A name that merely starts like a field, as su_gain_old, is unrelated once that field has been found.
        if skip_unrelated and not (is_slip and not unknown[name]) and (not field or field in settled):
            continue
        doubts.append(unknown[name] or _unknown(name, field, vocabulary))
        if not field or field in suggested:
            flags.append(name_flag(name, None))
        elif ours := _suggestion(name, field, vocabulary):
            flags.append(name_flag(name, ours))
            suggested.add(field)
        else:
            required = [other for other in required if other != field]  # The cause has been named.
    if missing := [field for field in required if field not in suggested]:
        # Cross gains are needed unless mu_gain is empty, which only its value can show.
        if "mu_gain" in missing and "cross_gain" not in suggested:
            missing.append("cross_gain")
        doubts.append(not_found(missing, present))
    if doubts:
        raise ValueError(_one_message(doubts, flags))
    return Matches(found, list(unknown))


def _suggestion(name: str, field: str, vocabulary: Vocabulary) -> str | None:
    """Return our name, with the unit that theirs states, or None if that is no unit of the field."""
    ending, inside = _UNIT_ENDING.search(name), _UNIT_ANYWHERE.search(name)
    ours = f"{field}_{ending[1]}" if ending else f"{field}_{inside[0]}" if inside else field
    try:
        parse_key(ours, vocabulary)
        _key_of(name, {field: LABEL})  # A group's unit or owner is for the user to settle.
    except ValueError:
        return None
    return ours.lower()


def _one_message(doubts: list[str], flags: list[str]) -> str:
    remedy = "Rename it, map it (--name THEIRS=OURS) or skip it (--ignore THEIRS)."
    paste = f" If the guesses are right, add: {' '.join(flags)}" if flags else ""
    if len(doubts) == 1:
        sentence = doubts[0] if doubts[0].endswith("?") else f"{doubts[0]}."
        return doubts[0] if "--name" in doubts[0] else f"{sentence} {remedy}{paste}"
    lines = "".join(f"\n  {doubt}" for doubt in doubts)
    return f"{len(doubts)} names are in doubt:{lines}\n{remedy.replace(' it', ' each', 1)}{paste}"


def not_found(missing: Sequence[str], present: Sequence[str]) -> str:
    """Return the message for required fields that no name stands for."""
    lacks_only_mus = list(missing) == list(GAINS[1:])
    no_mus = "; for a cell with no MUs, give mu_gain as [] (--mu-gain '')" if lacks_only_mus else ""
    return (
        f"{', '.join(missing)} not found among {listed(present, 40)}; "
        f"add what is missing, or map your own names with --name THEIRS=OURS{no_mus}"
    )


def name_flag(theirs: str, ours: str | None) -> str:
    """Return the flag that maps one of a file's names, or with None ignores it, ready to paste into a shell."""
    theirs = theirs[:MAX_VALUE_LENGTH]
    return f"--ignore {shlex.quote(theirs)}" if ours is None else f"--name {shlex.quote(f'{theirs}={ours}')}"


def _key_of(name: str, vocabulary: Vocabulary) -> Key | None:
    """Inside a table or struct, both ``su.gain`` and ``cell.su_gain`` are ``su_gain``."""
    parts = name[:MAX_VALUE_LENGTH].split(".")
    for start in range(len(parts)):
        if key := parse_key(".".join(parts[start:]), vocabulary):
            if not key.unit and any(re.search(r"(?i:(^|[ _])db[mw]?)$|dB[mW]?$", part) for part in parts[:start]):
                raise ValueError(f"{name!r:.80} has a unit in the name of its group; put it after {key.field}")
            if key.field in SCALARS and any(_OTHER_OWNER.fullmatch(_letters(part)) for part in parts[:start]):
                raise ValueError(
                    f"{name!r:.80} is grouped with the macro cell or its users, but {key.field} is the small cell's; "
                    "map it (--name THEIRS=OURS) or skip it (--ignore THEIRS)"
                )
            return key
    return None


def _renamed(present: Sequence[str], vocabulary: Vocabulary, names: Names) -> dict[str, Key | None]:
    renamed: dict[str, Key | None] = {}
    for theirs, ours in names.items():
        # Exact case first, since MATLAB users keep both h and H.
        meant = [name for name in present if name == theirs or (ours is None and name.startswith(f"{theirs}."))]
        meant = meant or [name for name in present if _letters(name) == _letters(theirs)]
        meant = meant or [name for name in present if name.endswith(f".{theirs}")]  # a field of a struct
        if not meant:
            reverse = "; the file's name comes first, and ours second" if ours in present else ""
            raise ValueError(f"the file has no {theirs!r:.80} to map; it has {listed(present)}{reverse}")
        key = None if ours is None else parse_key(ours, vocabulary)
        if ours is not None and key is None:
            raise ValueError(_unknown(ours, resembled_field(ours, vocabulary)[0], vocabulary))
        if key and not key.unit and vocabulary[key.field] != LABEL:
            key = _with_own_unit(theirs, key, vocabulary)
        renamed |= dict.fromkeys(meant, key)
    return renamed


def _with_own_unit(theirs: str, key: Key, vocabulary: Vocabulary) -> Key:
    """Mapping Pmax_dBm to max_power must not turn 30 dBm into 30 W."""
    if ending := _UNIT_ENDING.search(theirs):
        return key._replace(unit=(parse_key(f"{key.field}_{ending[1]}", vocabulary) or key).unit)
    # Elsewhere in a name the letters may be a unit, as in pmaxdbm, or chance, as in PnomW.
    for unit in _UNIT_ANYWHERE.findall(theirs.lower()):
        try:
            parse_key(f"{key.field}_{unit}", vocabulary)
        except ValueError:
            continue
        raise ValueError(f"{theirs!r:.80} seems to name a unit; map it with the one it is in, as {key.field}_{unit}")
    return key


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:MAX_VALUE_LENGTH].casefold())


def resembled_field(name: str, vocabulary: Vocabulary) -> tuple[str | None, bool]:
    """Return the field that a name may stand for, and whether it is so near as to be a slip."""
    fields = {_letters(field): field for field, dimension in vocabulary.items() if dimension != LABEL}
    letters = _letters(name.rpartition(".")[2])
    stem = re.sub(r"(db[mw]?(hz)?|[kmg]?(hz|bps)|mw)$", "", letters)
    if slips := get_close_matches(stem, fields, 1, _SLIP_SIMILARITY):
        return fields[slips[0]], True
    for spelling, field in fields.items():
        reordered = "".join(field.split("_")[::-1])
        if spelling in _letters(name) or re.fullmatch(f"({_SYMBOLS.get(field, reordered)})w?", stem):
            return field, False
    return None, False


def _unknown(name: str, field: str | None, vocabulary: Vocabulary) -> str:
    nearest = [field] if field else get_close_matches(name[:MAX_VALUE_LENGTH].lower(), vocabulary, 1)
    if not nearest:
        return f"unknown key {name!r:.80}; ours are {', '.join(vocabulary)}"
    unit = _UNIT_ENDING.search(name)
    trap = " That is the noise in one hertz, not in the band" if nearest[0] == "noise_psd" else ""
    return f"unknown key {name!r:.80}; did you mean {nearest[0]}{f'_{unit[1]}' if unit else ''}?{trap}"


def listed(names: Sequence[str], most: int = 12) -> str:
    """Return the first few names, quoted, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"{name!r:.60}" for name in names[:most]) + more or "nothing"
