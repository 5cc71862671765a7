"""Whatever a file holds, a parser gives the right values or a ValueError."""

import contextlib
import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

import spt_cvx as spt
from spt_cvx.files import examples, parse_quantity, spreadsheet_text
from spt_cvx.files.reader import read_scenario_file
from spt_cvx.files.tables.cells import Cells
from spt_cvx.support.numerals import Marks, plain_numbers, plain_text, split_number
from spt_cvx.trading.fields import FIELDS
from tests.cases import DATA
from tests.files.cases import GAINS, load, packed, written

# A warning from NumPy would be a value that overflowed or was cast without a word.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WORKSPACE = {"run": GAINS | {"su_gain": np.array([1e-5j] * 3)}, "mu_rate": np.array(["1 Mbps", 2, 3, 4], object)}
SAMPLES = {
    **{f"a.{kind}": examples.path(kind).read_bytes() for kind in examples.FORMATS},
    "a.npz": packed("npz", GAINS | {"max_power": "1 W"}),
    "a.mat": packed("mat", WORKSPACE),
    "spaces.txt": b"# mu su gain_db\nnan 1 -80\n1 nan -90\n1 1 -85.5\n",
    "octave.mat": (DATA / "octave-text.mat").read_bytes(),
    "structs.mat": packed("mat", {"ch": np.array([GAINS | {"cross_gain": csc_array(GAINS["cross_gain"])}] * 2)}),
    "compressed.mat": packed("mat", WORKSPACE, compress=True),
}
FRAGMENTS = [*(bytes([byte]) for byte in b"\"',;\t\n[]{}.-=ej0\0\x01\x0e\xff"), b"", b"1e999", b"nan", b"null", b"dB"]
edits = st.lists(
    st.tuples(st.integers(0, 10**4), st.integers(0, 8), st.sampled_from(FRAGMENTS) | st.binary(max_size=4)),
    min_size=1,
    max_size=3,
)
json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "3 dB", "1j", "1 W", "1e308 kHz"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(FIELDS), inner, max_size=2),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def edited(data, edits, keep_length=False):
    for place, removed, fragment in edits:
        place %= len(data)
        data = data[:place] + fragment + data[place + (len(fragment) if keep_length else removed) :]
    return data


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200)
@given(edits)
def test_a_damaged_file_is_read_or_refused(folder, name, edits):
    with contextlib.suppress(ValueError):
        scenario = load(folder, name, edited(SAMPLES[name], edits, keep_length=name.endswith(("npz", "mat"))))
        assert all(np.isfinite(getattr(scenario, field)).all() for field in FIELDS)


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from([*FIELDS, "su_gain_db", "format", "format_version"]), json_values, max_size=3))
def test_any_json_value_is_read_or_refused(folder, changes):
    with contextlib.suppress(ValueError):
        scenario = load(folder, "a.json", json.dumps(GAINS | changes))
        assert all(np.isfinite(getattr(scenario, field)).all() for field in FIELDS)


@pytest.mark.parametrize("name", ["result-v1.json", "result-batch-v1.json"])
@settings(max_examples=150)
@given(data=st.data())
def test_a_damaged_result_is_read_or_refused(folder, name, data):
    document = json.loads((DATA / name).read_text())
    document[data.draw(st.sampled_from(sorted(document)))] = data.draw(json_values)
    with contextlib.suppress(ValueError):
        assert isinstance(spt.load_result(written(folder, name, json.dumps(document))), spt.Result | spt.BatchResult)


@settings(max_examples=300)
@given(
    st.sampled_from(FIELDS),
    st.text("0123456789.,' _+-−eEjix^()%/dBmWkHz\u0130\u0131²٣", max_size=12) | st.text(max_size=6),
)
def test_any_text_is_a_finite_quantity_or_is_refused(field, text):
    with contextlib.suppress(ValueError):
        assert np.isfinite(parse_quantity(field, text))


@settings(max_examples=300)
@given(st.integers(0, 10**8), st.integers(0, 4), st.sampled_from([".", ".,", ",", ",.", ", ", ".'"]))
def test_a_number_in_any_locale_is_right_or_ambiguous(digits, places, marks):
    value = digits / 10**places
    text = f"{value:,.{places}f}".translate({ord("."): marks[0], ord(","): marks[1:]})
    try:
        number = split_number(text, decimal_mark="")
    except ValueError:
        assert text[-4] in ".,"
        assert len(text) <= 7
    else:
        assert number == (value, "")


@settings(max_examples=300)
@given(st.lists(st.text("0123456789.,e+-_ ", max_size=7), max_size=2), st.sampled_from([".", ",", ""]))
def test_the_quick_way_to_read_numbers_agrees_with_the_careful_one(texts, mark):
    for text, number in zip(texts, plain_numbers(texts, Marks(mark)), strict=True):
        assert np.isnan(number) or (number, "") == split_number(text, mark)


cell_texts = st.builds(str.__add__, st.sampled_from(["", "a" * 7, "é" * 8, "a" * 31]), st.text("ab é", max_size=3))


@settings(max_examples=100)
@given(st.lists(st.lists(cell_texts, min_size=1, max_size=3), min_size=1, max_size=30), st.integers(0, 3))
def test_a_column_holds_the_cell_of_each_row(rows, place):
    texts, codes = Cells.from_rows(enumerate(rows)).column(place)
    assert [texts[code] for code in codes] == [[*row, "", "", ""][place].strip() for row in rows]
    assert list(dict.fromkeys(codes)) == list(range(len(texts)))


labels = st.text("aB=+-@'\",;\t 7é\n.", min_size=1, max_size=5).map(lambda label: label.strip() + "x")


@settings(max_examples=60)
@given(st.lists(labels, min_size=2, max_size=4, unique_by=plain_text), st.sampled_from(",;\t"), st.randoms())
def test_any_table_reads_back_with_its_labels(folder, users, separator, random):
    mu, *sus = users
    gains = {link: random.random() for link in [(mu, ""), *((band, su) for su in sus for band in ("", mu))]}
    rows = [[*map(spreadsheet_text, link), gain] for link, gain in gains.items()]
    random.shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["mu", "su", "gain"], *rows])
    loaded = read_scenario_file(written(folder, "a.csv", text.getvalue()), None, {})
    assert sorted(loaded.labels.su) == sorted(sus)
    assert loaded.scenario.su_gain.tolist() == [gains["", su] for su in loaded.labels.su]
    assert loaded.scenario.cross_gain.tolist() == [[gains[mu, su] for su in loaded.labels.su]]
