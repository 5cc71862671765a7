"""Which of a file's names stands for which field, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from spt_cvx.support.numerals import MAX_VALUE_LENGTH, plain_text
from spt_cvx.support.units import Unit, parse_unit
from spt_cvx.trading.fields import SCALARS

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
_UNIT_ENDING = re.compile(r"(?:[ _(\[]|(?=dB))((?i:db[mw]?(?:[_/]hz)?|[mu]w|[kmg](?:hz|bps)))[)\]]?$")
_UNIT_ANYWHERE = re.compile(r"db[mw]|mw|[kmg](?:hz|bps)", re.IGNORECASE)
# Groups whose max_power or min_rate is not the small cell's.
_OTHER_OWNER = re.compile(r"macro.*|mc|mbs|mus?")


class Key(NamedTuple):
    """A field, and the unit that its name states, if any."""

    field: str
    unit: Unit | None = None


class Matches(NamedTuple):
    """For each field found, its key and its place among the names; and the names that were skipped as unrelated."""

    found: dict[str, tuple[Key, int]]
    skipped: list[str]


def parse_key(name: str, vocabulary: Vocabulary) -> Key | None:
    """Return what "su_gain_db", "SU gain (dB)" or "suGainDb" means, or None if it does not start with a field."""
    text = plain_text(name[:MAX_VALUE_LENGTH])
    for field in sorted(vocabulary, key=len, reverse=True):
        match = re.fullmatch(rf"{field.replace('_', '[ _.-]*')}[ _./-]*(?:in[ _])?[(\[]?(.*?)[)\]]?", text, re.I)
        if match and not match[1]:
            return Key(field)
        if match and vocabulary[field] != LABEL:
            # The name says "psd" already, so noise_psd_dbm can only mean dBm/Hz.
            per_hertz = vocabulary[field] == "density" and match[1].lower() in ("dbm", "dbw")
            try:
                return Key(field, parse_unit(match[1] + "/Hz" * per_hertz, vocabulary[field]))
            except ValueError as error:
                raise ValueError(
                    f"unknown key {name!r:.80}; did you mean {field} with a unit? If so, {error}"
                ) from None
    return None


def match_names(
    present: Sequence[str], vocabulary: Vocabulary, names: Names, *, skip_unrelated: bool, given: Sequence[str] = ()
) -> Matches:
    """Match a file's names to fields.

    Args:
        present: the names in the file.
        vocabulary: the fields that it may hold.
        names: the user's own names, each with one of ours or with None to ignore it.
        skip_unrelated: whether a name that resembles no field is allowed, as in a saved workspace.
        given: fields whose values come from elsewhere.
    """
    renamed = _renamed(present, vocabulary, names)
    found: dict[str, tuple[Key, int]] = {}
    unknown: dict[str, ValueError | None] = {}
    for place, name in enumerate(present):
        try:
            key = renamed[name] if name in renamed else _key_of(name, vocabulary)
        except ValueError as error:
            unknown[name] = error
            continue
        if key and key.field in found:
            first = present[found[key.field][1]]
            raise ValueError(f"{key.field} is given twice, as {first!r:.80} and {name!r:.80}; remove or ignore one")
        if key:
            found[key.field] = key, place
        elif name not in renamed:
            unknown[name] = None
    for name, cause in unknown.items():
        field, is_slip = _resembled(name, vocabulary)
        # A name that merely starts like a field, as su_gain_old, is unrelated once that field has been found.
        if not skip_unrelated or (is_slip and not cause) or (field and field not in (*found, *given)):
            raise cause or _unknown(name, field, vocabulary)
    return Matches(found, list(unknown))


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
        if not meant:
            reverse = "; the file's name comes first, and ours second" if ours in present else ""
            raise ValueError(f"the file has no {theirs!r:.80} to map; it has {listed(present)}{reverse}")
        key = None if ours is None else parse_key(ours, vocabulary)
        if ours is not None and key is None:
            raise _unknown(ours, _resembled(ours, vocabulary)[0], vocabulary)
        if key and not key.unit and vocabulary[key.field] != LABEL:
            key = _with_own_unit(theirs, key, vocabulary)
        renamed |= dict.fromkeys(meant, key)
    return renamed


def _with_own_unit(theirs: str, key: Key, vocabulary: Vocabulary) -> Key:
    """Mapping Pmax_dBm to max_power must not turn 30 dBm into 30 W."""
    if ending := _UNIT_ENDING.search(theirs):
        return parse_key(f"{key.field}_{ending[1]}", vocabulary) or key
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


def _resembled(name: str, vocabulary: Vocabulary) -> tuple[str | None, bool]:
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


def _unknown(name: str, field: str | None, vocabulary: Vocabulary) -> ValueError:
    nearest = [field] if field else get_close_matches(name[:MAX_VALUE_LENGTH].lower(), vocabulary, 1)
    unit = _UNIT_ENDING.search(name)
    advice = (
        f"did you mean {nearest[0]}{f'_{unit[1]}' if unit else ''}?"
        if nearest
        else f"ours are {', '.join(vocabulary)}."
    )
    return ValueError(
        f"unknown key {name!r:.80}; {advice} Rename it, map it (--name THEIRS=OURS) or skip it (--ignore THEIRS)"
    )


def listed(names: Sequence[str], most: int = 12) -> str:
    """Return the first few names, quoted, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f"{name!r:.60}" for name in names[:most]) + more or "nothing"
