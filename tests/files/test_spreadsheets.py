"""Files as people save them give the clean file's observations, or an error that names the cell."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import spanwise
from spanwise import InputError
from spanwise.files import observation_table, sheets
from spanwise.files.dates import year_of
from spanwise.files.output import csv_text
from spanwise.files.tables import read_table

MODEL = {
    "horizon": 80,
    "built": 1980,
    "processes": {
        "corrosion": {
            "model": "fick-chloride",
            "parameters": {
                "cover": {"dist": "lognormal", "mean": 40, "cov": 0.2},
                "diffusion": {"dist": "lognormal", "mean": 20, "cov": 0.5},
                "surface_chloride": 1.5,
                "critical_chloride": 0.8,
            },
            "methods": {
                "half_cell": {"detects": "initiated", "pod": 0.9, "false_alarm": 0.2, "threshold": -350},
                "cover": {"measures": "cover", "error_sd": 2},
                "profile": {"measures": "chloride", "error_sd": 0.1},
            },
        }
    },
    "zones": {
        "piers": {"process": "corrosion", "elements": ["stütze-1..2"]},
        "wall": {"process": "corrosion", "grid": {"rows": 3, "columns": 4}},
    },
}
CLEAN = """element,age,method,result,depth
stütze-1,20,cover,35.5,
stütze-1,20,profile,1.52,5-10
stütze-2,26,half_cell,yes,
"""
EXPECTED = [(0, 20, 1, 35.5, 0, 0), (0, 20, 2, 1.52, 5, 10), (1, 26, 0, 1, 0, 0)]
GERMAN = """Brücke Süd, Prüfung 2006;;;;;
Prüfer;Muster;;;;

Nr.;Bauteil;Datum;Verfahren;Ergebnis;Tiefe [cm]
1;Stütze-1;03.04.2000;Betondeckung;35,5;
;;;;;
2; STÜTZE-1 ;3. März 2000;Profile;1,52;0,5 – 1
3;stütze-2;31.12.06;Half-cell;Ja;
"""
ASSET = spanwise.build(MODEL)


def numbers(observations, zone="piers"):
    return observations.of(zone)[["element", "age", "method", "value", "top", "bottom"]].tolist()


@pytest.fixture
def read(tmp_path):
    def reading(content, name="results.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return ASSET._read(tmp_path / name)

    return reading


def workbook(**titled):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in titled.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    for text in (CLEAN, GERMAN):
        observations = read(text.replace("\n", line_end).encode(encoding))
        assert numbers(observations) == EXPECTED
        assert not observations.notes


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace("ü", "u\u0308"),
        CLEAN.replace("35.5", "3.55 cm").replace("5-10", "5 bis 10 mm").replace("yes", "-0.41 V"),
        CLEAN.replace("35.5", '"35,5"').replace("yes", "−410"),
        CLEAN.replace("depth\n", "depth\n,[years],,,[cm]\n").replace("5-10", "0.5..1"),
        CLEAN.replace("depth", "depth_m").replace("5-10", "5e-3-0.01"),
        CLEAN.replace("age", "Age (months)").replace(",20,", ",240,").replace(",26,", ",301,"),
        CLEAN.replace("stütze-2", "element,age,method,result,depth\nstütze-2"),
        CLEAN.replace("depth", "depth,unit").replace("35.5,", "3.55,,cm").replace("5-10", "5-10,M.-%/z"),
    ],
)
def test_other_ways_to_write_the_same(read, text):
    observations = read(text)
    assert numbers(observations) == EXPECTED
    again = ASSET._read(pd.DataFrame(observations.records).drop(columns="place"))
    assert numbers(again) == EXPECTED


def test_workbooks(read, tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype=object).drop(columns="age")
    frame["result"] = [35.5, 1.52, True]
    frame["date"] = [datetime.datetime(2000, 4, 3), "2000-04-03", datetime.date(2006, 12, 31)]
    for suffix in ("xlsx", "ods"):
        frame.assign(result=[35.5, 1.52, "ja"]).to_excel(tmp_path / f"a.{suffix}", startrow=3, startcol=2)
        assert numbers(ASSET._read(tmp_path / f"a.{suffix}")) == EXPECTED
    assert numbers(ASSET._read(frame.set_index("element"))) == EXPECTED
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    for row, line in enumerate(CLEAN.splitlines()):
        for column, cell in enumerate(line.split(",")):
            sheet.write(row, column, cell)
    book.save(tmp_path / "a.xls")
    assert numbers(ASSET._read(tmp_path / "a.xls")) == EXPECTED


def test_every_sheet_is_read_or_named(read):
    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    observations = read(workbook(Notes=[["About"]] * 9, A=[header, *rows[:2]], B=[header, rows[2]]), "a.xlsx")
    assert numbers(observations) == EXPECTED
    assert observations.records[2].place.endswith("sheet 'B', row 2")
    assert "sheet 'Notes' was not read" in observations.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1.52", '"1,234"'), "line 3: the result '1,234' is ambiguous"),
        (GERMAN.replace("1,52", "1.234"), "line 7: the result '1.234' is ambiguous"),
        (GERMAN.replace("31.12.06", "03/04/05"), "line 8: .* could be 2003 or 2005"),
        (GERMAN.replace("31.12.06", "31.13.2006"), "line 8: cannot read the date"),
        (GERMAN.replace("0,5 – 1", "05. Okt"), "line 7: .* took a layer"),
        (CLEAN.replace("1.52", "1,52"), "line 3: the row has more cells"),
        (CLEAN.replace("1.52", "0.2 % concrete"), "line 3: cannot convert the unit"),
        (CLEAN.replace("result", "result [mm]"), "line 3: cannot convert the unit 'mm' to '%'"),
        (CLEAN.replace("1.52", "0.2 M.-%/B"), "line 3: cannot convert the unit"),
        (CLEAN.replace("yes", "-0.41"), "within 2 mV of zero"),
        (CLEAN.replace("yes", "1"), "within 2 mV of zero"),
        ("stütze-1,9,cover,30,\n" + CLEAN, "line 1: this row stands above the header"),
        (CLEAN.replace("depth", "Result"), "two columns are called 'result'"),
        (CLEAN.replace("35.5", '"35.5'), "line 2: not valid CSV"),
        ("", "the file is empty"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_guessed_decimal_mark_is_named(read):
    observations = read("element;age;method;result;depth\nstütze-1;20;profile;1,234;5\n")
    assert observations.of("piers")["value"].tolist() == [1.234]
    assert "line 2: '1,234' is ambiguous" in observations.notes[0]


def test_numbers_kept_as_text_in_a_workbook(read):
    rows = [["element", "age", "method", "result"], *(["stütze-1", 20, "cover", x] for x in ("35,5", 1.234))]
    assert read(workbook(A=rows)).of("piers")["value"].tolist() == [35.5, 1.234]
    with pytest.raises(InputError, match=r"row 4: the result '1\.234' is ambiguous"):
        read(workbook(A=[*rows, ["stütze-1", 20, "cover", "1.234"]]))


def test_all_bad_rows_are_reported_and_copies_noted(read):
    with pytest.raises(InputError) as refusal:
        read(CLEAN + "stütze-9,20,cover,35\n" * 60)
    assert [line.split(": ")[0].split()[-1] for line in str(refusal.value).split("\n")] == [
        str(line) for line in range(5, 65)
    ]
    (note,) = read(CLEAN + "Stütze-1,20,cover,3.55 cm\n").notes
    assert "line 2" in note
    assert "line 5" in note


@pytest.mark.parametrize(
    "text",
    [
        *("1999-06-30", "30.06.1999", "6/30/1999", "03/04/1999", "30.6.99", "30-Jun-99", "June 30, 1999"),
        *("19990630", "1999-06-30T12:00:00+1000", "06/1999", "36341", "1999", "30/06/99", "Okt 99"),
    ],
)
def test_dates(text):
    assert year_of(text, 1974, 2074) == 1999


GRID = np.array([[31, 45, 33, 38], [40, 36, 44, 30], [35, 47, 32, 41]])


def grid_of(observations):
    rows = observations.of("wall")
    assert set(rows["age"]) == {20}
    found = np.zeros(12)
    found[rows["element"]] = rows["value"]
    return found.reshape(3, 4)


@pytest.mark.parametrize(
    "frame",
    [
        {"header": False, "index": False},
        {"header": list("ABCD"), "index": False},
        {"header": [1, 2, 3, 4], "index": False},
        {"header": list("ABCD")},
        {"header": [0.25, 0.5, 1, 2], "index_label": "y/x"},
        {"header": False},
    ],
)
def test_matrices_with_any_labels(read, frame):
    text = pd.DataFrame(GRID, index=[0, 1, 2]).to_csv(**frame)
    assert (grid_of(read("Survey of the wall\nmethod: cover\nAlter,20\n" + text)) == GRID).all()
    assert (grid_of(read(text, "wall cover 2000.csv")) == GRID).all()


def test_matrix_labelled_on_the_right(read):
    text = pd.DataFrame(np.c_[GRID, [1, 2, 3]], columns=[*"ABCD", ""]).to_csv(index=False)
    assert (grid_of(read(text, "cover 2000.csv")) == GRID).all()


def test_matrix_with_gaps_units_and_numbered_rows(read):
    rows = [["unit", "cm"], [None, 1, 2, 3, 4], *([k + 1, *(GRID[k] / 10)] for k in (2, 1, 0))]
    rows[2][1], rows[4][4] = None, "-"
    expected = GRID * (GRID != 35) * (GRID != 38)
    assert (grid_of(read(workbook(Betondeckung_Alter_20=rows), "a.xlsx")) == expected).all()


def test_matrix_errors(read):
    text = pd.DataFrame(GRID).to_csv(header=False, index=False)
    with pytest.raises(InputError, match="a matrix needs its method and its age"):
        read(text)
    with pytest.raises(InputError, match="has 2 rows and 4 columns"):
        read("1,2,3,4\n" + text.split("\n", 1)[1], "cover 2000.csv")
    with pytest.raises(InputError, match="line 2, column 3: the result 'x' is not"):
        read(text.replace("44", "x"), "cover 2000.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_model_files_and_a_folder_with_a_workbook(cli, tmp_path, encoding):
    cli("example", "illustrative", "own")
    model = tmp_path / "own" / "model.toml"
    model.write_bytes(model.read_text().replace("Illustrative", "Süd").replace("\n", "\r\n").encode(encoding))
    pd.read_csv("own/mixed.csv").to_excel("own/Inspections.xlsx", index=False)
    asset = spanwise.load("own")
    assert (asset.name, len(asset.observations)) == ("Süd bridge", 8)
    (tmp_path / "own" / "inspections.csv").write_text("element,age,method,result\n")
    assert "would count twice" in cli("check", "own").err


def test_written_text_is_never_a_formula(tmp_path):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\t=A1", 'a,"b"', "a;=A1"]
    (tmp_path / "a.csv").write_text("".join(csv_text(pd.DataFrame({"=name": texts, "value": -1.5}))))
    frame = pd.read_csv(tmp_path / "a.csv")
    assert frame["'=name"].tolist() == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert set(frame["value"]) == {-1.5}


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 20 MB"):
        spanwise.load(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read("a\n" * 2_000_002)
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(InputError, match="remove stray cells"):
        read(file.getvalue())
    monkeypatch.setattr(
        sheets, "LARGEST_UNPACKED", sum(e.file_size for e in zipfile.ZipFile(file).filelist) - 1
    )
    with pytest.raises(InputError, match="unpacks to more"):
        read(file.getvalue())
    with pytest.raises(InputError, match="more than the limit of 150,000,000"):
        zone = {"process": "corrosion", "grid": {"rows": 400, "columns": 500}}
        spanwise.build(MODEL | {"horizon": 500, "zones": {"a": zone, "b": zone}}).assess()
    monkeypatch.setattr(observation_table, "MOST_RESULTS", 900)
    with pytest.raises(InputError, match="line 5: with this row there are more than the limit"):
        read(CLEAN + "wall,0..80,cover,35\n")
