"""JSON and TOML."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from spt_cvx.files import limits
from spt_cvx.files.variables import Variable, in_memory
from spt_cvx.support.numerals import INVISIBLE, MINUS_SIGNS

# What a word processor or a web page leaves in pasted numbers.
_SPACES = "\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_PASTED = str.maketrans({**dict.fromkeys(MINUS_SIGNS, "-"), **dict.fromkeys(_SPACES, " "), **dict.fromkeys(INVISIBLE)})
# tomllib takes quadratic time over a.b.c..., so such a key must be found before it is parsed.
_DEEP_KEY = re.compile(
    rf"""(?:^[ \t\[]*+|[{{,][ \t]*+)(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{limits.MAX_NESTING}}}""",
    re.MULTILINE,
)
_JSON_SLIPS = {
    r"```": "remove the code fence",
    r"//|/\*|#": "JSON has no comments; remove it, or use TOML",
    r",\s*[\]}]": "JSON allows no comma after the last item",
    r"['\u2018\u201c\u201d]": 'JSON needs straight double quotes, "like this"',
    r"[A-Za-z].*\n\s*\{": 'JSON has no title; remove it, or make it a "description"',
    r"[A-Za-z%]": 'names, and values with a unit, need quotes, as in "30 dBm"',
}
_TOML_SLIPS = {
    r"```": "remove the code fence",
    r"[\u2018\u201c\u201d]": 'TOML needs straight quotes, "like this"',
    r",\d": "a bare number takes a decimal point, and no commas",
    r"[A-Za-z%]": 'a value with a unit needs quotes, as in "30 dBm", and a title needs a # before it',
}


def scenario_text(text: str) -> str:
    """Return a typed document with ASCII minus signs and spaces."""
    return text if text.isascii() else text.translate(_PASTED)


def parse_json(text: str) -> dict[str, Any]:
    """Return a JSON object, or raise ``ValueError``. A key that is given twice is refused."""
    try:
        document = json.loads(text, object_pairs_hook=_without_duplicates)
    except RecursionError:
        raise limits.too_deep() from None
    except json.JSONDecodeError as error:
        comma = "," if text[: error.pos].rstrip().endswith(",") else ""  # Python before 3.13 points past it.
        rest = text[error.pos : error.pos + 80]
        hint = _hint(_JSON_SLIPS, rest) or _hint(_JSON_SLIPS, comma + rest)
        line = text[max(error.pos - error.colno + 1, error.pos - 40) : error.pos + 40].partition("\n")[0]
        raise ValueError(
            f"not valid JSON at line {error.lineno}, column {error.colno}, {line.strip()!r}: {hint or error.msg}"
        ) from None
    _check_nesting(document)
    if not isinstance(document, dict):
        raise ValueError('the JSON must be one object, {"su_gain": ...}; for a batch, give the gains a leading axis')
    return document


def parse_toml(text: str) -> dict[str, Any]:
    """Return a TOML document, or raise ``ValueError``."""
    if _DEEP_KEY.search(text):
        raise limits.too_deep()
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise limits.too_deep() from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+), column (\d+)\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        rest = line[int(place[2]) - 1 :] if place else ""
        hint = "that key is given twice" if "overwrite" in str(error) else _hint(_TOML_SLIPS, rest)
        raise ValueError(f"not valid TOML: {error!s:.200}, in {line.strip()!r:.80}{hint and ': '}{hint}") from None
    _check_nesting(document)
    return document


def document_variables(document: Mapping[str, Any], prefix: str = "") -> Iterator[Variable]:
    """Yield every value, including those inside tables."""
    for key, value in document.items():
        if isinstance(value, dict) and value:
            yield from document_variables(value, f"{prefix}{key}.")
        else:
            yield in_memory(prefix + key, value)


def _hint(slips: Mapping[str, str], rest: str) -> str:
    return next((hint for pattern, hint in slips.items() if re.match(pattern, rest)), "")


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise ValueError(f"the key {key!r:.80} is given twice; remove the duplicate")
        unique[key] = value
    return unique


def _check_nesting(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.MAX_NESTING):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group if type(child) in (dict, list)]
    if level:
        raise limits.too_deep()
