"""Every way of saving a table must give what the clean file gives, or name the cause."""

import csv
import datetime as dt
import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from broadstreet import InputError, read_areas, read_cases
from broadstreet.data.limits import MEMORY_VARIABLE
from broadstreet.formats.tables import read_table

CLEAN = (
    "id,date,lat,lon,area,count\n"
    "001,2020-01-05,39.7392,-104.9903,Doña Ana,1\n"
    "002,2020-01-17,39.75,-105.2211,08059,1200\n"
    "003,2020-02-03,40.015,-105.2705,08013,3\n"
)
EXPECTED = [
    ["001", 18266, -104.9903, 39.7392, "Doña Ana", 1],
    ["002", 18278, -105.2211, 39.75, "08059", 1200],
    ["003", 18295, -105.2705, 40.015, "08013", 3],
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()
QUOTED = "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in LINES)


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


SAVED = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "no last newline": CLEAN.strip(),
    "DOS end mark and NULs": CLEAN.replace("Ana", "Ana\0") + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "European": EUROPEAN,
    "European thousands": EUROPEAN.replace("1200", "1.200"),
    "American thousands": CLEAN.replace("1200", '"1,200"'),
    "separator hint": "sep=;\n" + EUROPEAN,
    "quoted": QUOTED,
    "spaces": CLEAN.replace(",", " , "),
    "spaces before quotes": QUOTED.replace(",", ", "),
    "R table": '"key" "date" "lat" "lon" "area" "count"\n'.replace("key", "case_id")
    + "\n".join(
        f'"{n}" {line}' for n, line in enumerate(QUOTED.replace(",", " ").split("\n")[1:], 1)
    ),
    "title": "Cases, by onset\nRun on 2020-03-01\n\n" + CLEAN,
    "wide title": "Report,of,cases,in,the,year,2020\nYear:,2020\n" + CLEAN,
    "padded title": "Cases,,,,,\n,,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n0", "\n\n,,,,,\n0") + "\n\n",
    "empty columns": "\n".join(f",{line},," for line in LINES),
    "trailing separators": CLEAN.replace("\n0", ",\n0").replace("count,", "count"),
    "total": CLEAN + "Total,,,,,1204\n",
    "total first": CLEAN.replace("\n", "\nGrand Total,,,,,1204\n", 1),
    "footnotes": CLEAN + "\nSource: a, b, c, d, e, f, g\n* provisional\n",
    "prose below": CLEAN + "These data may yet change\n",
    "repeated header": "\n".join([*LINES[:2], LINES[0], *LINES[2:]]),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"data/cases.csv": CLEAN, "__MACOSX/._cases.csv": "x"}),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


SHEET = [
    ["Line list"],
    [],
    [None, "id", "date", "lat", "lon", "area", "count"],
    [None, "001", dt.datetime(2020, 1, 5, 14, 30), 39.7392, -104.9903, "Doña Ana", 1],
    [None, "002", "17/01/2020", "39,75", -105.2211, "08059", 1200.0],
    [],
    [None, "003", 43864, 40.015, -105.2705, "08013", 3],
    [None, "Total", None, None, None, None, 1204],
]


@pytest.mark.parametrize("way", SAVED)
def test_text_files(save, way):
    cases = read_cases(save(SAVED[way]))
    assert cases.table.to_numpy().tolist() == EXPECTED
    assert (cases.ledger.source, cases.ledger.rows_used) == ("cases.csv", 3)


def test_workbooks(save):
    cases = read_cases(save(workbook(Notes=[["Read me"], ["first"]], Data=SHEET), "wrong.xls"))
    assert cases.table.to_numpy().tolist() == EXPECTED
    assert cases.table.index.tolist() == [4, 5, 7]
    assert cases.ledger.to_dict()["left_out"] == [{"reason": "a total", "rows": [8]}]


def test_the_sheet_is_asked_for_when_two_hold_tables(save):
    path = save(workbook(Old=SHEET[:4], New=SHEET), "a.xlsx")
    with pytest.raises(InputError, match=r"Old, New.*--sheet"):
        read_cases(path)
    with pytest.raises(InputError, match="Did you mean 'New'"):
        read_cases(path, sheet="Neww")
    assert [len(read_cases(path, sheet=sheet)) for sheet in ("new", 1, "2")] == [3, 1, 3]


def test_parquet(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str, "area": "category"})
    frame.assign(date=pd.to_datetime(frame["date"]).dt.date).to_parquet(tmp_path / "a.parquet")
    assert read_cases(tmp_path / "a.parquet").table.to_numpy().tolist() == EXPECTED


def test_rows_are_numbered_as_in_a_spreadsheet(save):
    path = save('Title\n\nnote,lat,lon\n"two\nlines",1,1\n\nshort\nc,139,1\n')
    with pytest.raises(InputError, match=r"cases\.csv, row 7: the latitude"):
        read_cases(path)
    cases = read_cases(path, skip_bad_rows=True)
    assert cases.table.index.tolist() == [4, 6]
    assert "row 6 has fewer cells" in cases.ledger.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ("date,x,y\n", "no rows of data"),
        ("1,2\n3,4\n", "no header row"),
        ("x,y\n1,2\n1,5,2\n3,4\n", "row 3: there are more cells"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "rows 2, 3: there are more cells"),
        ('x,y,note\n1,2,"oops\n3,4,b\n5,6,c\n', "row 2: a quotation mark"),
        ('x,y,note\n1,2,"oops\n3,4,b\n5,6,"c"\n', "row 2: a quotation mark"),
        ("x;y\n1.234;5\n2;6\n", r"row 2.*'1\.234'.*--decimal"),
        ("date,date\n2020-01-01,2020-01-02\n", "could each be the date"),
        ("area,x,y\nМосква,1,2\n".encode("cp1251"), "line 2.*--encoding"),
        (bytes(range(256)) * 4, "not a table in a known format"),
        ("<html><table>", "web page"),
        ('{"type": ', "not valid JSON"),
        ('[{"x": 1}]', "not a GeoJSON"),
        (workbook(Data=SHEET)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"PAR1" + bytes(60), "damaged"),
        (gzip.compress(CLEAN.encode())[:40], "damaged"),
        (zipped({"a.docx": ""}), "holds no table"),
        (workbook(A=[], B=[]), "is empty"),
        (workbook(A=[]), "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_bad_files(save, content, message):
    with pytest.raises(InputError, match=message):
        read_cases(save(content))


def test_bad_paths_and_options(save):
    path = save(CLEAN)
    for source, options, message in [
        (path.with_name("case.csv"), {}, "Did you mean 'cases.csv'"),
        (path.parent, {}, "is a folder"),
        (path, {"encoding": "klingon"}, "--encoding cannot be"),
        (path, {"encoding": "ascii"}, "line 2"),
        (path, {"separator": "::"}, "--separator cannot be"),
        (path, {"decimal": ";"}, "--decimal cannot be"),
        (path, {"date_order": "dym"}, "--date-order cannot be"),
        (path, {"xy_unit": "yards"}, "--xy-unit cannot be"),
    ]:
        with pytest.raises(InputError, match=message):
            read_cases(source, **options)


def test_options_settle_what_is_ambiguous(save):
    path = save("area;pop;rate\nМосква;1.234;2.500\n".encode("cp1251"))
    areas = read_areas(path, encoding="cp1251", decimal="comma")
    assert (areas.ids.tolist(), areas.totals("population").tolist()) == (["Москва"], [1234])
    assert areas.numbers("rate").tolist() == [2500]
    with pytest.raises(InputError, match="--decimal"):
        read_areas(save("area;rate\na;2.500\n")).numbers("rate")
    assert "thousands" in read_areas(save("area,pop\na,1.234\nb,950\n")).ledger.warnings[0]


@pytest.mark.parametrize(
    ("content", "headers", "rows"),
    [
        ("0,1.5\n1.5,0\n", ["1", "2"], 2),
        ("  0  1.5\n1.5    0\n", ["1", "2"], 2),
        ("0;1,5\n1,5;0\n", ["1", "2"], 2),
        ("4\n0\n7\n", ["1"], 3),
        (",1,2\n1,0,5\n2,5,0\n", ["column 1", "1", "2"], 2),
        ("Counts\narea,2001,2002\na,1,2\nb,3,4\n", ["area", "2001", "2002"], 2),
        ("a,,c\n1,2,3\n4,5,6\n", ["a", "column 2", "c"], 2),
        ("onset date\n2020-01-05 10:00\n2020-01-06 11:00\n", ["onset date"], 2),
        ("Line list\n\ndate\n2020-01-05\n2020-01-06\n", ["date"], 2),
        ("from,to\nA,B\nB,C\n", ["from", "to"], 2),
        ("area,n,note\na,1,\nb,2,\nNew Hanover,,\n", ["area", "n", "note"], 3),
    ],
)
def test_headers_and_their_absence(save, content, headers, rows):
    table = read_table(save(content))
    assert (table.headers, len(table), table.has_header) == (headers, rows, headers[0] != "1")


@settings(max_examples=60)
@given(
    st.lists(st.text(' ,;"\n\tab1é', max_size=6), min_size=1, max_size=6), st.sampled_from(",;\t")
)
def test_any_free_text_leaves_the_other_columns_in_place(tmp_path, notes, separator):
    with (path := tmp_path / "a.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [[at, note, 2 * at] for at, note in enumerate(notes)]
        csv.writer(file, delimiter=separator).writerows([["x", "note", "y"], *rows])
    cases = read_cases(path)
    assert cases.row_points.xy.tolist() == [[at, 2 * at] for at in range(len(notes))]
    assert cases.original["note"].fillna("").tolist() == [note.strip() for note in notes]


def test_sizes_past_the_limits_are_refused(save, monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "0.01")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(stray := io.BytesIO())
    for content in [
        "x,y\n" + "1,2\n" * 500_000,
        "x" + ",y" * 1000 + "\n" * 10_000,
        gzip.compress(b"1" * 3_000_000),
        zipped({"xl/workbook.xml": "", "xl/sharedStrings.xml": " " * 3_000_000}),
        stray.getvalue(),
        zipped(
            {
                "content.xml": '<table:table-row table:number-rows-repeated="999999"><table:table-'
                'cell table:number-columns-repeated="999" office:value-type="float"/>'
            }
        ),
    ]:
        with pytest.raises(InputError, match=r"the limit is 0\.01 GB"):
            read_table(save(content))
    with pytest.raises(InputError, match="30,001 columns"):
        read_table(save("a," * 30_000 + "a\n"))


def test_a_plain_file_loads_nothing_heavy(save):
    code = (
        "import sys, broadstreet; broadstreet.read_cases(sys.argv[1]);"
        "print(*{'shapely', 'pyproj', 'pyogrio', 'scipy', 'numba'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, save(CLEAN)], capture_output=True, check=True
    )
    assert not done.stdout.strip()


@pytest.mark.parametrize(
    "text",
    [
        "ID,Ill,Salad,Chicken\n1,No,Y,N\n2,Yes,N,Y\n",
        "Guest,Ill,Salad,Chicken\nAnn,case,N,T\nBo,control,N,T\nCy,case,N,F\n",
    ],
)
def test_answers_that_read_like_headers_stay_data(tmp_path, text):
    (path := tmp_path / "picnic.csv").write_text(text)
    table = read_table(path)
    assert table.headers == text.split()[0].split(",")
    assert len(table) == text.count("\n") - 1
