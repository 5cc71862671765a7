"""Tables as NumPy, pandas, MATLAB and spreadsheets write them."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import spt_cvx as spt
from spt_cvx.cli import main
from spt_cvx.files import examples
from spt_cvx.files.tables import links
from tests.files.cases import CELL, PLAIN, ROUNDING, assert_same, batch_gains, load, pasted, read, refusal, written

TABLE = examples.path("csv").read_text()
FRAME = pd.read_csv(io.StringIO(TABLE))
ROWS = [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]
NUMBERS = pd.read_csv(io.StringIO(re.sub(r"[MS]U(\d)", r"\1", TABLE))).to_numpy()[:, :3]
HEADER, BODY = TABLE.split("\n", 1)
BARE = "mu,su,gain,bandwidth,rate,max_power\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")


def savetxt(numbers=NUMBERS, header="mu su gain_db", **options):
    text = io.StringIO()
    np.savetxt(text, numbers, header=header, **options)
    return text.getvalue()


OF_GAINS = {
    "savetxt": savetxt(),
    "aligned": savetxt(fmt="%10.1f", comments="% "),
    "commas below spaces": savetxt(delimiter=","),
    "spaces below commas": savetxt(header="mu,su,gain_db"),
    "tabs below spaces": savetxt(delimiter="\t"),
    "title and footer": savetxt(header="Table of MU and SU gain\nmu su Gain (dB)", footer="19 links"),
    "units on a second line": savetxt(header="mu su gain\n- - dB"),
    "footer in words": savetxt(footer="19 rows written", comments="") + "Source: the lab on floor 2\n",
    "0 for no user": savetxt(np.nan_to_num(np.add(NUMBERS, [1, 1, 0]))),
    "-1 for no user": savetxt(np.nan_to_num(NUMBERS, nan=-1), fmt="%g"),
}


@pytest.mark.parametrize("way", OF_GAINS)
def test_matrices_written_as_text(tmp_path, way):
    loaded = read(tmp_path, "a.txt", OF_GAINS[way])
    assert_same(loaded.scenario, PLAIN)
    assert loaded.labels.su in (("0", "1", "2"), ("1", "2", "3"))


OF_THE_CELL = {
    "to_string": FRAME.to_string(index=False),
    "to_csv with spaces": FRAME.to_csv(sep=" ", index=False),
    "ruled line": f"{HEADER}\n,,-,-,-,-\n{BODY}=====\n",
    "quoted labels with spaces": FRAME.replace("U", "U ", regex=True).to_csv(sep=" ", index=False, na_rep="NA"),
    "Windows-1252": f"Büro\n{TABLE}".replace("-", "–").encode("cp1252"),
    "comments of MATLAB": TABLE.replace("MU0,,", "%% macro users, in dB\n%MU9,,-90,240,700,30\nMU0,,"),
    "footer": f"{TABLE}\nSource: site survey,,,,,\nExported 2024-01-05\nEND",
    "footer with a time": f"{TABLE}Made by MATLAB, 12.01.2024, 10:31\n,,see the notes\n",
    "comment after a row": TABLE.replace(",500,30", ",500,30  % slow user"),
    "comments with commas and quotes": TABLE.replace(",500,30", ',500,30 %slow, far\n% on a 5" phone, "idle'),
    "comment that lists the columns": f"% mu, su, gain\n\n{TABLE}",
    "statistics": f"{TABLE}Average,,-95.2\nMax,,-81.9\n,Count:,19\n",
    "underlined header": f"{HEADER}\n__,__,_____\n{BODY}",
    "units in words": f"{BARE},,in dB,in kHz,in kbps,in dBm\n{BODY}",
    "totals": f"{TABLE}Total,,-1800,,,\n,Mean:,-95\n",
    "row of units": f"{BARE},,dB,kHz,kbps,dBm\n{BODY}",
    "units in brackets": f"{BARE}id,id,[dB],[kHz],(kbit/s),dBm\n{BODY}",
    "units twice": f"{HEADER}\n-,-,dB,-,kbps,\n{BODY}",
    "units in a comment": f"{BARE}%,,dB,kHz,kbps,dBm\n{BODY}",
    "headers of MATLAB": f"MU,SU,Gain_dB_,Bandwidth_kHz_,Rate_kbit_s_,MaxPower_dBm_\n{BODY}",
    "headers of R": f"MU,SU,Gain..dB.,Bandwidth..kHz.,Rate..kbps.,Max.power..dBm.\n{BODY}",
    "header repeated": TABLE.replace("MU0,,", f"{HEADER}\nMU0,,"),
    "thousands comma": TABLE.replace("1200", '"1,200"'),
    "thousands point": SEMICOLONS.replace("1200", "1.200 kbps"),
}


@pytest.mark.parametrize("way", OF_THE_CELL)
def test_tables_as_programs_and_people_write_them(tmp_path, way):
    assert_same(load(tmp_path, "a.txt", OF_THE_CELL[way]), CELL)


BAD = {
    "line 2 has 2 cells between spaces.*NaN": FRAME.iloc[:, :3].to_string(index=False, na_rep=""),
    "line 2 has 7 cells between spaces.*name every column": FRAME.to_string(),
    "line 2 gives bandwidth in MHz, but its name gives another": f"{HEADER}\n,,dB,MHz\n{BODY}",
    "line 2 gives the unit of max_power, but.*dBm or dBW": f"{BARE},,dB,kHz,kbps,dB\n{BODY}",
    "line 1 has units above": savetxt(header="- - dB\nmu su gain"),
    "0 stands for no user only": savetxt(np.nan_to_num(NUMBERS)),
    "Only line 21 names 'Checked by'": f"{TABLE}Checked by,Anna,-3\n",
    "no header": f"MU index,SU index,Channel gain (dB)\n{BODY}",
    "line 21: gain_db is empty": f"{TABLE}MU4,,,,,\n",
    "line 3: gain_db is empty": "su,mu,gain_db\nuser 1,,-80\nuser 2,,\n",
    "line 4: gain_db is empty": "su,mu,gain_db\ndesk,,-80\ndoor,,-80\nlobby,,\n",
    "line 8, '% Pc = 1', sets a parameter": TABLE.replace(",500,30", ",500,30 % Pc = 1"),
    "line 5: gain_db is 'x'": 'mu,su,gain_db\n,"a\nb",-80\n\n,c,x\n',
}


@pytest.mark.parametrize("cause", BAD)
def test_a_refusal_names_the_cause(tmp_path, cause):
    assert re.search(cause, refusal(tmp_path, "a.txt", BAD[cause]))


@pytest.mark.parametrize(
    ("text", "kind", "labels"),
    [
        ("mu,su,gain_db\n,Ann,-80\n,Max,-90\n", "su", ("Ann", "Max")),
        ("mu,su,gain_db\nbus,,-99\nbus,Ann,-70\nbus,Max,-70\n,Ann,-80\n,Max,-90\n", "su", ("Ann", "Max")),
        ("mu,su,gain_db\nNaN,Ann,-80\nNaN,Max,-90\n", "su", ("Ann", "Max")),
        ("gain_db,su,mu\n-80,Ann\n-90,Max\n", "su", ("Ann", "Max")),
        ('scenario,mu,su,gain_db\n50 % load,,a,-80\n"90 % load",,a,-80\n', "scenario", ("50 % load", "90 % load")),
    ],
)
def test_a_label_is_not_taken_for_a_footer_or_a_comment(tmp_path, text, kind, labels):
    assert getattr(read(tmp_path, "a.csv", text).labels, kind) == labels


def test_millions_settle_the_mark_for_thousands(tmp_path):
    scenario = load(tmp_path, "a.csv", "mu;su;gain_db;bandwidth;min_rate\n;a;-80;180,000;1,200,000\n")
    assert (scenario.su_bandwidth[0], scenario.min_rate) == (180e3, 1.2e6)


def test_what_is_skipped_or_assumed_is_noted(tmp_path):
    text = f"Büro\n{OF_GAINS['0 for no user']}% spare\nEnd of data\n".encode("cp1252")
    expected = "Windows-1252.*header: 'Büro'.*comments: '% spare'.*end: 'End of data'.*0 is taken for no user"
    assert re.search(expected, " ".join(read(tmp_path, "a.txt", text).notes))


def batch_table(gains):
    lines = ["draw,mu,su,gain"]
    for name, values in gains.items():
        for (draw, *users), gain in np.ndenumerate(values):
            mu, su = ("", *users) if name == "su_gain" else (*users, "")[:2]
            lines.append(f"{draw},{mu},{su},{gain}")
    return "\n".join(lines)


def test_a_long_batch_under_another_name_with_progress(tmp_path, monkeypatch, capsys):
    gains = batch_gains(500, 2, 3)
    text = batch_table(gains)
    message = refusal(tmp_path, "a.csv", text)
    assert "twice, on lines 2 and 5" in message
    batch = load(tmp_path, "a.csv", text, pasted(message.rpartition("add ")[2]))
    assert all(np.array_equal(getattr(batch, name), gain) for name, gain in gains.items())
    monkeypatch.setattr(links, "_ROWS_WORTH_A_BAR", 1000)
    main(["solve", str(tmp_path / "a.csv"), "--name", "draw=scenario"])
    assert "steps of reading (100%)" in capsys.readouterr().err


def test_a_long_column_with_a_unit_in_each_cell(tmp_path):
    rates = [f"{draw} bps" for draw in range(1, 200)] + ["2 kbps", "3", "4bps"]
    rows = (f"{draw},,a,-{80 + draw / 8} dB,{rate}\n" for draw, rate in enumerate(rates))
    text = "scenario,mu,su,gain,min_rate\n" + "".join(rows)
    loaded = read(tmp_path, "a.csv", text)
    assert loaded.scenario.min_rate.tolist() == [*range(1, 200), 2000, 3, 4]
    assert -10 * np.log10(loaded.scenario.su_gain[:, 0]) == pytest.approx(80 + np.arange(202) / 8, rel=ROUNDING)
    assert "only some values of min_rate have a unit" in loaded.notes[0]
    assert "line 10: gain is '-81.0 dBm'" in refusal(tmp_path, "a.csv", text.replace("-81.0 dB", "-81.0 dBm"))


def workbook(sheets, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(file)
    return file.getvalue()


def test_a_workbook_with_a_title_a_margin_and_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as writer:
        pd.DataFrame({"About": ["Site survey"]}).to_excel(writer, sheet_name="Notes")
        FRAME.to_excel(writer, sheet_name="Links", index=False, startrow=3, startcol=2)
        writer.sheets["Links"].merge_range("C1:F1", "Cell 7")
    with pytest.warns(UserWarning, match="sheets not used: 'Notes'|header: 'Cell 7'"):
        assert_same(spt.load_scenario(tmp_path / "a.xlsx"), CELL)


def test_merged_labels_belong_to_each_of_their_rows(tmp_path):
    pd.concat({"day": FRAME, "night": FRAME}, names=["scenario", "row"]).to_excel(tmp_path / "a.xlsx")
    loaded = read(tmp_path, "a.xlsx", (tmp_path / "a.xlsx").read_bytes())
    assert loaded.labels.scenario == ("day", "night")
    assert_same(loaded.scenario[1], CELL)


def test_a_workbooks_numbers_are_read_as_they_are_shown(tmp_path):
    def as_percent(sheet):
        sheet["D2"].number_format = "0%"

    rows = [["mu", "su", "gain_db", "PA efficiency (%)", "max_power"], [None, 1, -80, 0.5, 1.234]]
    scenario = load(tmp_path, "a.xlsx", workbook({"a": rows}, as_percent))
    assert (scenario.pa_efficiency, scenario.max_power) == (0.5, 1.234)


def test_sheets_that_could_change_the_answer_must_be_ignored_by_name(tmp_path):
    data = workbook({"Links": ROWS, "Old": ROWS[:4], "Settings": [["Pmax", 0.1]]})
    assert "'Links', 'Old' each hold a table" in refusal(tmp_path, "a.xlsx", data)
    assert "sets a parameter on sheet 'Settings'" in refusal(tmp_path, "a.xlsx", data, {"Old": None})
    assert_same(load(tmp_path, "a.xlsx", data, {"Old": None, "Settings": None}), CELL)


@pytest.mark.parametrize(
    ("value", "cause"), [("#DIV/0!", "'#DIV/0!'"), ("=1+1", "is the formula"), ("1,200", "ambiguous"), (True, "'True'")]
)
def test_a_cell_without_a_sure_value_is_refused(tmp_path, value, cause):
    rows = [["mu", "su", "gain_db", "min_rate"], [None, 1, -80.5, value]]
    assert cause in refusal(tmp_path, "a.xlsx", workbook({"a": rows}))


def test_a_formula_is_read_only_if_a_spreadsheet_worked_it_out(tmp_path):
    def with_formula(stored, is_calculated):
        with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
            book.calc_on_load = not is_calculated
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["mu", "su", "gain_db", "min_rate"])
            sheet.write_row(1, 1, [1, -80])
            sheet.write_formula(1, 3, "=2*10^6", None, stored)
        return (tmp_path / "in.xlsx").read_bytes()

    assert load(tmp_path, "a.xlsx", with_formula(2e6, True)).min_rate == 2e6
    assert "is the formula" in refusal(tmp_path, "a.xlsx", with_formula(0, False))


def test_a_format_far_below_the_table_is_no_cell(tmp_path):
    data = workbook({"a": ROWS}, lambda sheet: setattr(sheet.cell(2**20, 50), "number_format", "0.0"))
    assert_same(load(tmp_path, "a.xlsx", data), CELL)


def test_a_sheet_that_spans_too_much_is_refused(tmp_path):
    path = written(
        tmp_path, "a.xlsx", workbook({"a": ROWS}, lambda sheet: [sheet.cell(n, n, 1) for n in range(1, 1500)])
    )
    with pytest.raises(ValueError, match="above the limit"):
        spt.load_scenario(path)
