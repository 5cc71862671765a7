"""JSON, TOML and tables: ordinary variations read alike, and what is ambiguous is refused by name."""

import csv
import io
import json
import re

import numpy as np
import pytest

import spt_cvx as spt
from spt_cvx.files import examples, parse_quantity
from spt_cvx.files.reader import read_scenario_file
from spt_cvx.trading.fields import FIELDS
from tests.cases import close
from tests.files.cases import CELL, GAINS, ROUNDING, assert_same, load, refusal, written

EXAMPLE = {kind: examples.path(kind).read_text() for kind in examples.FORMATS}
TABLE = EXAMPLE["csv"]


@pytest.mark.parametrize(
    ("field", "text", "expected"),
    [
        ("max_power", "30 dBm", 1),
        ("max_power", "-10DBW", 0.1),
        ("max_power", "100 mW", 0.1),
        ("max_power", "100 \u00b5W", 1e-4),
        ("max_power", "0,5 W", 0.5),
        ("noise_psd", "−174\xa0dBm/Hz", 10**-20.4),
        ("noise_psd", "-114 dBm / MHz", 10**-20.4),
        ("noise_psd", "4×10⁻²¹", 4e-21),
        ("su_bandwidth", "180kHz", 180e3),
        ("su_bandwidth", " 1.4 MHZ ", 1.4e6),
        ("su_bandwidth", "1 400 000", 1.4e6),
        ("mu_rate", "0.7 Mbps", 7e5),
        ("mu_rate", "1,000,000 bit/s", 1e6),
        ("mu_rate", "1.234,5 kbit/s", 1234.5e3),
        ("pa_efficiency", "38%", 0.38),
        ("su_gain", "-83,125 dB", 10**-8.3125),
    ],
)
def test_units(field, text, expected):
    assert parse_quantity(field, text) == close(expected, ROUNDING)


@pytest.mark.parametrize(
    ("field", "text", "cause"),
    [
        ("max_power", "100 MW", "megawatts"),
        ("max_power", "30 dB", "dBm or dBW"),
        ("max_power", "180 kHz", "not one of its units"),
        ("max_power", "1e999", "finite"),
        ("max_power", "1+2j", "complex"),
        ("su_bandwidth", "5 mHz", "millihertz"),
        ("noise_psd", "-121 dBm", "in one hertz"),
        ("mu_rate", "1 MB/s", "bytes"),
        ("mu_rate", "1,200 kbps", "thousands"),
        ("mu_rate", "1.2.3", "not one number"),
        ("su_gain", "(83.5)", "minus sign in front"),
        ("su_gain", "83.5-", "minus sign in front"),
    ],
)
def test_doubtful_quantities_are_refused(field, text, cause):
    with pytest.raises(ValueError, match=f"{field} is .*{cause}"):
        parse_quantity(field, text)


SAVED_AS = {
    "plain": str.encode,
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n  \n")).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "wide spaces and minus": lambda text: text.replace(" ", "\u2003").replace("-", "\uff0d").encode(),
    "unicode minus": lambda text: text.replace("-", "−").encode(),
}


@pytest.mark.parametrize("kind", examples.FORMATS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_each_example_reads_the_same_however_it_is_saved(tmp_path, kind, way):
    assert_same(load(tmp_path, f"cell.{kind.upper()}", SAVED_AS[way](EXAMPLE[kind])), CELL)


def rewritten(change=lambda rows: rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(change(list(csv.reader(io.StringIO(TABLE)))))
    return text.getvalue()


SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
TABLES = {
    "decimal commas": SEMICOLONS,
    "tabs": rewritten(delimiter="\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "quoted": rewritten(quoting=csv.QUOTE_ALL, delimiter=";").replace(";", " ; "),
    "quoted, with no-break spaces": rewritten(quoting=csv.QUOTE_ALL).replace(",", "\xa0,\xa0"),
    "quoted decimal commas": rewritten(lambda rows: [[cell.replace(".", ",") for cell in row] for row in rows]),
    "title": f'Gains of "cell 7, measured; MU and SU\n,,,\n{TABLE}',
    "title naming a column": f"Gain,,,\n{TABLE}",
    "title naming two columns": f"Links by MU, SU, gain\n{TABLE}",
    "header of np.savetxt": f"# {TABLE}",
    "NaN of MATLAB's writetable": re.sub(r"(?m)(^|(?<=,))(?=,)", "NaN", TABLE),
    "dashes where nothing applies": re.sub(r"(?m)(^|(?<=,))(?=,)", "-", TABLE),
    "comments": f"{TABLE}#end\n# MU4,,-90,240,700,30\n",
    "labels with a hash": TABLE.replace("MU", "#"),
    "no last line end": TABLE.rstrip(),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "empty rows": TABLE.replace("\n", "\n,,,,,\n"),
    "last column empty": TABLE.replace("\n", ",\n"),
    "columns reversed": rewritten(lambda rows: [row[::-1] for row in rows]),
    "cross links first, reversed": rewritten(lambda rows: rows[:1] + rows[:7:-1] + rows[1:8]),
    "header in words": TABLE.replace("gain_db", "Gain (dB)").replace("bandwidth_khz", "Bandwidth [kHz]"),
    "units in cells": re.sub(r"(-\d+\.\d)", r"\1 dB", TABLE).replace("gain_db", "gain"),
    "pandas index": rewritten(lambda rows: [[number or "", *row] for number, row in enumerate(rows)]),
    "numbered users": re.sub(r"[MS]U(\d)", r"\1", TABLE).replace("\n0,,", "\n0.0,,"),
    "label in another case": TABLE.replace("MU1,SU2", "mu1,su2"),
    "parameter given once": TABLE.replace(",30\n", ",\n").replace(",\n", ",30\n", 1),
}


@pytest.mark.parametrize("way", TABLES)
def test_tables_as_spreadsheets_write_them(tmp_path, way):
    assert_same(load(tmp_path, "cell.csv", TABLES[way]), CELL)


BAD_TABLES = {
    "cross_gain of SU 'SU1' on the band of MU 'MU2' is missing": TABLE.replace("MU2,SU1,-100.4,,,30\n", ""),
    "mu_gain of MU 'MU7' is missing": TABLE.replace("MU2,SU1", "MU7,SU1"),
    "mu_rate of MU 'MU3' is missing": TABLE.replace(",500,", ",,"),
    "given twice, on lines 9 and 21": TABLE + "MU0,SU0,-88.3,,,30\n",
    "max_power is given twice": TABLE.replace(",30\n", ",20\n", 1),
    "line 2: gain_db is empty": TABLE.replace("-83.5", ""),
    "line 2: gain_db is '#N/A'": TABLE.replace("-83.5", "#N/A"),
    "line 2: su_gain is nan": TABLE.replace("-83.5", "NaN"),
    "line 2: su_gain is -83.5.*gain_db": TABLE.replace("gain_db", "gain"),
    "line 7.*thousands": re.sub(r"\.\d", "", TABLE).replace("1200", '"1,200"'),
    "'1.200'.*thousands": SEMICOLONS.replace("1200", "1.200").replace("-83,5", "-83.5"),
    "line 7.*comma": TABLE.replace("1200", "1,200"),
    "line 9 has 7 cells": TABLE.replace(",30\n", ",\n").replace("-88.3", "-88,3"),
    "megawatts": TABLE.replace("max_power_dbm", "max_power_MW"),
    "did you mean bandwidth": TABLE.replace("bandwidth", "bandwith"),
    "gain is given twice": TABLE.replace("rate_kbps", "Gain"),
    "gain not found among": TABLE.replace("gain_db", "level"),
    "a loss must be in dB": TABLE.replace("gain_db", "loss").replace("-", ""),
    "sets a parameter above the header": f"min_rate,5 Mbps\n{TABLE}",
    "units above the header": f",,,kHz\n{TABLE.replace('_khz', '')}",
    "names neither an MU nor an SU": TABLE.replace("MU0,,", ",,-90\nMU0,,", 1),
    "is a summary": TABLE.replace("MU0,,", "Total,,-1800\nMU0,,", 1),
    "line 3 has a misplaced quote": TABLE.replace(",SU1", ',"SU1', 1),
    "no rows": TABLE.partition("\n")[0],
    "no header": "1e-9,2e-9\n3e-9,4e-9\n",
    "line 2.*UTF-8": TABLE.replace("SU0", "Jos\xe9").encode("cp850").replace(b"\x82", b"\x81"),
    "is empty": " \n",
    "line 20.*cut off": TABLE.removesuffix("9.3,,,30\n"),
    "line 2: max_power is nan": TABLE.replace(",30\n", ",NaN\n"),
    "mu_rate of MU 'MU2' is missing": TABLE.replace("1200", "NaN"),
    "path loss": TABLE.replace("-", ""),
}


@pytest.mark.parametrize("cause", BAD_TABLES)
def test_bad_tables_are_refused_by_name(tmp_path, cause):
    assert re.search(cause, refusal(tmp_path, "cell.csv", BAD_TABLES[cause]))


def test_a_scenario_column_makes_a_batch_and_labels_are_kept(tmp_path):
    header, *rows = TABLE.splitlines()
    second = [f"night,{row.removesuffix('30')}20" for row in rows]
    text = "\n".join([f"scenario,{header},site", *(f"day,{row},roof" for row in rows), *second[::-1]])
    loaded = read_scenario_file(written(tmp_path, "cells.tsv", text.replace(",", "\t")), None, {})
    assert_same(loaded.scenario[0], CELL)
    assert_same(loaded.scenario[1], CELL.replace(max_power=0.1))
    assert loaded.labels == (("day", "night"), ("MU0", "MU1", "MU2", "MU3"), ("SU0", "SU1", "SU2"))
    assert loaded.notes == ["columns not used: 'site'"]


def test_a_table_without_mus_and_with_its_own_column_names(tmp_path):
    names = {"macro": "mu", "user": "su", "H": "gain_db"}
    scenario = load(tmp_path, "a.csv", "macro,user,H\n,a,-80\n,b,-inf\n", names=names)
    assert_same(scenario, spt.Scenario(su_gain=[1e-8, 0], mu_gain=[], cross_gain=[]))


def document(**changes):
    return json.dumps({name: value for name, value in (GAINS | changes).items() if value is not ...})


BAD_DOCUMENTS = {
    "'max_powr'; did you mean max_power": document(max_powr=1),
    "'Pmax'; did you mean max_power": document(Pmax=1),
    "did you mean su_gain_dB": document(su_gain=..., su_gian_dB=[-80] * 3),
    "unknown key 'colour'": document(colour=1),
    "'max_power' is given twice": document(max_power=1).replace("{", '{"max_power": 2, '),
    "max_power is given twice": document(max_power=1, max_power_dbm=30),
    "max_power_db.*dBm or dBW": document(max_power_db=30),
    "another unit": document(max_power_dbm="1 W"),
    "unit in the name of its group": document(dBm={"max_power": 30}),
    "max_power is null": document(max_power=None),
    "max_power is True": document(max_power=True),
    "max_power is 1000.*too large": document(max_power=10**400),
    r"max_power has shape \(2,\)": document(max_power=[1, 2]),
    r"mu_rate has shape \(3,\).*one for each MU": document(mu_rate=[1, 2, 3]),
    r"su_gain\[1\] is -90.*dB.*su_gain_db": document(su_gain=[1e-9, -90, 1e-9]),
    r"su_gain\[1\] is True": document(su_gain=[1e-9, True, 1e-9]),
    r"su_gain\[0\] is nan": document(su_gain=[np.nan, 1e-9, 1e-9]),
    "real and complex gains are mixed": document(su_gain=["1e-5+1e-5j", 1e-5, 1e-5]),
    "noise_psd is -174.*noise_psd_dbm": document(noise_psd=-174),
    "pa_efficiency is 38": document(pa_efficiency=38),
    "cross_gain has shape.*transpose": document(cross_gain=np.transpose(GAINS["cross_gain"]).tolist()),
    r"cross_gain has shape \(12,\)": document(cross_gain=np.ravel(GAINS["cross_gain"]).tolist()),
    "cross_gain.*same length": document(cross_gain=[[1e-9] * 3] * 3 + [[1e-9]]),
    r"su_gain has shape \(4, 3\).*two vectors": document(su_gain=GAINS["cross_gain"]),
    "cross_gain not found": document(cross_gain=...),
    "mu_gain, cross_gain not found.*no MUs": document(mu_gain=..., cross_gain=...),
    "su_gain is empty": document(su_gain=[]),
    "su_gain is given in dB.*linear.*without _db": document(su_gain=..., su_gain_db=GAINS["su_gain"]),
    r"noise_psd is \+174 dBm/Hz.*minus": document(noise_psd="174 dBm/Hz"),
    "'macro.max_power'.*is the small cell's": document(macro={"max_power": "46 dBm"}),
    "'MU.min_rate'.*is the small cell's": document(MU={"min_rate": "700 kbps"}),
    "JSON has no title": f"Cell 7\n{document()}",
    "one object": f"[{document()}]",
    "no comma after the last": document().replace("}", ",}"),
    "line 1.*no comments": f"// mine\n{document()}",
    "need quotes": document(max_power="30 dBm").replace('"30 dBm"', "30 dBm"),
    "upgrade": document(format="spt-cvx/scenario", format_version=2),
    "format is 'spt-cvx/result'": document(format="spt-cvx/result", format_version=1),
}


@pytest.mark.parametrize("cause", BAD_DOCUMENTS)
def test_bad_documents_are_refused_by_name(tmp_path, cause):
    assert re.search(cause, refusal(tmp_path, "cell.json", BAD_DOCUMENTS[cause]))


@pytest.mark.parametrize(("line", "cause"), [("min_rate = 1 Mbps", "needs quotes"), ("max_power = 1", "given twice")])
def test_bad_toml_shows_the_line(tmp_path, line, cause):
    assert re.search(f"{line}.*{cause}", refusal(tmp_path, "cell.toml", f"{EXAMPLE['toml']}{line}\n"))


def test_tables_of_toml_and_spellings_of_keys(tmp_path):
    text = '[su]\ngain_dB = -80\n[cell]\nmuGain = []\n"Max power (mW)" = 100\nnoise_psd_dbm = -170\n'
    expected = spt.Scenario(su_gain=[1e-8], mu_gain=[], cross_gain=[], max_power=0.1, noise_psd=1e-20)
    assert_same(load(tmp_path, "a.toml", text), expected)


def test_a_saved_counterexample_is_a_scenario(tmp_path):
    text = json.dumps({"format": "spt-cvx/counterexample", "q": 1, "scenario": CELL.to_dict()})
    assert load(tmp_path, "a.json", text) == CELL


def test_overrides_replace_the_file_and_omissions_are_recorded(tmp_path):
    path = written(tmp_path, "a.json", document(max_power_dbm="nonsense", mu_rate=1))
    loaded = read_scenario_file(path, None, {"max_power": "20 dBm", "circuit_power_mw": 500})
    assert_same(loaded.scenario, spt.Scenario(**GAINS, mu_rate=1, max_power=0.1, circuit_power=0.5))
    assert set(FIELDS) - {*loaded.paper_values} == {*GAINS, "mu_rate", "max_power", "circuit_power"}
    with pytest.raises(ValueError, match="did you mean min_rate"):
        spt.load_scenario(path, min_rat=1)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"mu_rate": ["700 kbps", 700, 0, 0]}, "only some values of mu_rate have a unit"),
        ({"su_bandwidth": 180}, "su_bandwidth has no unit, so 180 is taken as 180 Hz; is it in kHz"),
        ({"mu_rate": [0.7, 0.7, 1.2, 0]}, "mu_rate has no unit, so 1.2 is taken as 1.2 bit/s"),
        ({"max_power": "30"}, "max_power has no unit, so 30 is taken as 30 W; is it in dBm"),
        ({"su_gain": [1e-9, 1e-9, 1.5]}, "su_gain reaches 1.5"),
        ({"su_gain": ["3e-5+4e-5i", "(1e-5-0j)", 0]}, "su_gain is complex"),
    ],
)
def test_what_may_surprise_is_a_warning(tmp_path, changes, note):
    with pytest.warns(UserWarning, match=note):
        spt.load_scenario(written(tmp_path, "a.json", document(**changes)))


@pytest.mark.parametrize(
    "changes",
    [
        {"max_power": "30 W", "su_bandwidth_hz": 180, "min_rate": 0},
        {"max_power": 30, "su_bandwidth": 1, "noise_psd": 1},
    ],
    ids=["stated units", "normalised units"],
)
def test_units_that_are_beyond_doubt_get_no_note(tmp_path, changes):
    loaded = read_scenario_file(written(tmp_path, "a.json", document(**changes)), None, {})
    assert (loaded.scenario.max_power, loaded.notes) == (30, [])


@pytest.mark.parametrize(
    ("theirs", "ours", "unit", "expected"),
    [
        ("pmaxdbm", "max_power", "dbm", 0.1),
        ("P_dBm_max", "max_power", "dbm", 0.1),
        ("BkHz", "mu_bandwidth", "khz", 2e4),
    ],
)
def test_mapping_a_name_never_drops_the_unit_inside_it(tmp_path, theirs, ours, unit, expected):
    text = document(**{theirs: 20})
    assert f"as {ours}_{unit}" in refusal(tmp_path, "a.json", text, {theirs: ours})
    assert np.max(getattr(load(tmp_path, "a.json", text, {theirs: f"{ours}_{unit}"}), ours)) == close(expected)


def test_letters_that_are_no_unit_of_the_field_are_chance(tmp_path):
    assert load(tmp_path, "a.json", document(usedbw=1e5), {"usedbw": "su_bandwidth"}).su_bandwidth[0] == 1e5


@pytest.mark.parametrize(
    ("theirs", "ours"), [("mu_bw", "mu_bandwidth"), ("R_MC", "mu_rate"), ("pa_eff", "pa_efficiency")]
)
def test_an_abbreviated_parameter_in_a_workspace_is_not_skipped(tmp_path, theirs, ours):
    assert f"did you mean {ours}?" in refusal(tmp_path, "a.mat", GAINS | {theirs: 0.5})
