"""What Excel, REDCap, Epi Info, SAS, Stata and R write. The answers are read off each file."""

import datetime as dt
import gzip
import io
import json
import struct

import openpyxl
import pandas as pd
import pytest

from broadstreet import InputError, read_areas, read_cases, read_neighbours, read_series, read_table
from broadstreet.data.clock import to_date
from broadstreet.data.limits import MEMORY_VARIABLE
from broadstreet.formats import archives, decoding
from broadstreet.formats.satscan.parameters import read_parameters
from broadstreet.interaction._matrices import read_matrices
from broadstreet.risk._reading import one_factor
from broadstreet.workflow.monitor.config import read_config
from tests.formats.test_tables import zipped

JAN_5, JAN_17 = dt.datetime(2020, 1, 5), dt.datetime(2020, 1, 17)
DAYS = ["2020-01-05", "2020-01-17"]


def sheet(*rows, merged="", formatted=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged.split():
        book.active.merge_cells(cells)
    if formatted:
        book.active[formatted].number_format = "0.0"
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def points(*properties):
    place = {"type": "Point", "coordinates": [1, 50]}
    features = [{"type": "Feature", "properties": one, "geometry": place} for one in properties]
    return json.dumps({"type": "FeatureCollection", "features": features})


def name_of(value):
    return ascii(value)[:30] if isinstance(value, str) else ""


@pytest.mark.parametrize(
    "content",
    [
        '"Record ID","Date of onset:","County:","Complete?"\n1,2020-01-05,8031,Complete\n'
        "2,2020-01-17,8059,Complete\n",
        "Disease:,Mumps,County:,All\ndate,area\n2020-01-05,8031\n2020-01-17,8059\n",
        '"date" "area"\n"3" 2020-01-05 8031\n"7" 2020-01-17 8059\n',
        "date,area,cases\n２０２０／０１／０５,８０３１,１\n٢٠٢٠-٠١-١٧,8059,١\n",
        points({"date": 1578182400000, "area": 8031}, {"date": 1579219200000, "area": 8059}),
        zipped({"a.txt": "date\tarea\n2020-01-05\t8031\n2020-01-17\t8059\n"}),
        zipped({"a.txt": "", "a.xlsx": sheet(["date", "area"], [JAN_5, 8031], [JAN_17, 8059])}),
        sheet(["date", "area", "n"], [JAN_5, 8031, 1.000000000000001], [JAN_17, 8059, 1]),
        sheet(["date", "area"], [JAN_5, 8031], [JAN_17, 8059], formatted="ZZ1048576"),
        sheet(
            ["ID", "Onset date", "Home"],
            [None, None, "Street", "Area"],
            [1, JAN_5, "Elm", 8031],
            [2, JAN_17, "Oak", 8059],
            merged="A1:A2 B1:B2 C1:D1",
        ),
    ],
    ids=name_of,
)
def test_line_lists(save, content):
    cases = read_cases(save(content))
    assert [str(to_date(day)) for day in cases.times] == DAYS
    assert cases.table[["area", "count"]].to_numpy().tolist() == [["8031", 1], ["8059", 1]]


def test_labels_are_merged_down_and_amounts_are_not(save):
    rows = ["disease", "area", "cases"], ["Mumps", 8031, 1], [None, None, 2], ["Polio", 8059]
    cases = read_cases(save(sheet(*rows[:3], merged="A2:A3 B2:B3")))
    assert cases.table.to_numpy().tolist() == [["8031", 1, "Mumps"], ["8031", 2, "Mumps"]]
    assert "merged down" in cases.ledger.warnings[0]
    with pytest.raises(InputError, match="row 4: 'cases' is blank"):
        read_cases(save(sheet(*rows, merged="C3:C4")))


def test_the_marks_of_missing_values_and_of_one_disease(save):
    text = "area,x,y,disease\n.,.A,.b,Mumps\n#REF!,1,2,Ｍｕｍｐｓ\na,1,2,Mumps.\n"
    table = read_cases(save(text)).table
    assert table[["area", "x"]].isna().sum().tolist() == [2, 1]
    assert set(table["disease"]) == {"Mumps"}


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("area,n\n08031,1\n8031,1\n", "'08031' and '8031'"),
        ("area,n\nAshe,1\nASHE,1\n", "'ASHE' and 'Ashe'"),
        ("date\n2020-01-05\n1900-01-01\n", "write for a blank date"),
        ("RECSTATUS,date\n1,2020-01-05\n0,2020-01-06\n", "0 in row 3"),
        (sheet(["date"], [dt.datetime(2020, 5, 1)], ["17/01/2020"]), "swaps day and month"),
        (
            "year,area,Mumps\n" + "".join(f"{y},{a},7\n" for y in (2001, 2002, 2003) for a in "ab"),
            "under 'Mumps', name them with --column count",
        ),
    ],
    ids=name_of,
)
def test_what_may_be_a_mistake_is_pointed_out(save, content, warning):
    assert warning in " ".join(read_cases(save(content)).ledger.warnings)


@pytest.mark.parametrize(
    ("content", "decimal"),
    [
        (sheet(["area", "expected"], ["a", 1.125], ["b", 2.375]), "comma"),
        (sheet(["area", "expected"], ["a", "1,125"], ["b", 2.375]), "comma"),
        (sheet(["area", "expected", "rate"], ["a", "1,125", "0,5"], ["b", 2.375, 1]), None),
        (points({"id": "a", "expected": 1.125}, {"id": "b", "expected": 2.375}), "comma"),
        ("area,expected\na,1.125\na Total,1.125\nb,2.375\nb Total,2.375\n", None),
    ],
    ids=name_of,
)
def test_amounts(save, content, decimal):
    assert read_areas(save(content), decimal=decimal).totals("expected").tolist() == [1.125, 2.375]


@pytest.mark.parametrize(
    ("read", "name", "content", "message"),
    [
        (read_areas, "a.xlsx", sheet(["area", "expected"], ["a", "1,125"]), "--decimal"),
        (read_areas, "a.csv", '"","area","pop"\n"1","a",5\n"2","a",5\n', "an earlier row"),
        (read_areas, "a.csv", '"area","pop"\n"a",1,5\n"b",2,5\n', "more cells"),
        (read_cases, "a.dta", "<stata_dta>", "format of Stata"),
        (read_cases, "a.zip", zipped({"a.xlsx": "", "b.xlsx": ""}), "several workbooks"),
        (read_series, "a.csv", "year,North,by\n2001,1,Al\n2002,0,Bo\n2003,5,Al\n", "--layout"),
        (read_series, "a.csv", "week,cases\n202152,1\n202153,1\n", "row 3: 'week' is not a week"),
        (read_neighbours, "a.csv", "from,to,weight\na,b,1\nb,c,\n", "row 3: 'weight'"),
        (read_config, "a.toml", "max_share = 0,25", "decimal point"),
    ],
    ids=name_of,
)
def test_what_cannot_be_settled_stops(save, read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(save(content, name))


WEEKS = ("2020-W52", "2020-W53", "2021-W01")
MONTHS = ("2020-11", "2020-12", "2021-01")


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ('"","date","North"\n"4",2020-12-21,4\n"7",2020-12-28,0\n"9",2021-01-04,7\n', WEEKS),
        (",date,North\n0,2020-12-21,4\n1,2020-12-28,0\n2,2021-01-04,7\n", WEEKS),
        ("date,North,notes\n2020-12-21,4,\n2020-12-28,0,late\n2021-01-04,7,\n", WEEKS),
        ('"","area","X2020.12.21","X2020.12.28","X2021.01.04"\n"1","a",4,0,7\n', WEEKS),
        ("epiweek,cases\n202052,4\n202053,0\n202101,7\n", WEEKS),
        ("year_week,cases\n2020-52,4\n2020-53,0\n2021-01,7\n", WEEKS),
        ("yearweek,cases\n202001,4\n202002,0\n202003,7\n", ("2020-W01", "2020-W02", "2020-W03")),
        ("month,cases\n2020m11,4\n2020m12,0\n2021m1,7\n", MONTHS),
        ("period,cases\n202011,4\n202012,0\n202101,7\n", MONTHS),
        (",2020,,2021,\narea,Nov,Dec,Jan,Total\na,4,0,7,11\n", MONTHS),
        ("Area,2020,,2021\n,Nov,Dec,Jan\na,4,0,7\n", MONTHS),
        ('"","x"\n"1",4\n"2",0\n"3",7\n', ("1", "2", "3")),
        ("area,Feb,Mar,Q1,Apr\na,4,0,4,7\n", ("Feb", "Mar", "Apr")),
        ("area,Dec,Jan,Dec\na,4,0,7\n", ("Dec", "Jan", "Dec (column 4)")),
        ("area,n1,pop1,n2,pop2,n3,pop3\na,4,90,0,91,7,92\n", ("n1", "n2", "n3")),
    ],
    ids=name_of,
)
def test_series(save, content, labels):
    series = read_series(save(content))
    assert (series.labels, series.counts.tolist()) == (labels, [[4, 0, 7]])


@pytest.mark.parametrize(
    "content",
    [
        "Level,Cases (n=3),Controls (n=3)\nno,1,2\nyes,2,1\n",
        "Level,Cases,,Controls,\n,n,%,n,%\nno,1,33,2,67\nyes,2,67,1,33\n",
        '"Ill:","Ate salad:"\nYes,No\nNo,No\nNo,No\nYes,Yes\nYes,Yes\nNo,Yes\n',
        "ill,salad,n\nChecked,0,1\nUnchecked,0,2\n(+),1,2\n(-),1,1\n1,(.),5\n1,.a,5\n0,NASK,5\n",
        '"","case","dose","Freq"\n"1",1,"1,000",2\n"2",0,"1,000",1\n"3",1,500,1\n"4",0,500,2\n',
    ],
    ids=name_of,
)
def test_risk_tables(save, content):
    factor = one_factor(read_table(save(content)), None, None)[1]
    assert (factor.stratum_cases.tolist(), factor.stratum_controls.tolist()) == ([[1, 2]], [[2, 1]])


@pytest.mark.parametrize(
    "content",
    [
        "NA,1.5,2\n1.5,NA,3\n2,3,NA\n",
        "Inf,1.5,2\n1.5,Inf,3\n2,3,Inf\n",
        "０,1.5,2\n1.5,0,3\n2,3,0\n",
        "0,,\n1.5,0,\n2,3,0\n",
        '"","V1","V2","V3"\n"1",0,1.5,2\n"2",1.5,0,3\n"3",2,3,0\n',
        '"","Bo.Li","X101","X102"\n"101",2,0,1.5\n"102",3,1.5,0\n"Bo Li",0,2,3\n',
        '"a" "b" "c"\n"a" 0 1.5 2\n"b" 1.5 0 3\n"c" 2 3 0\n',
        '"1","2","3"\n0,1.5,2\n1.5,0,3\n2,3,0\n',
        '"","from","to","km"\n"1","a","b",1.5\n"2","a","c",2\n"3","b","c",3\n',
    ],
    ids=name_of,
)
def test_matrices(save, content):
    (matrix,) = read_matrices(read_table(save(content)), "x")
    assert matrix.dense().tolist() == [[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]]


def test_a_first_row_that_may_be_ids_is_not_guessed(save):
    with pytest.raises(InputError, match="Write 0 along the diagonal"):
        read_matrices(read_table(save("NA,1,2\n1,NA,3\n2,3,NA\n")), "x")


def test_neighbours(save):
    assert read_neighbours(save("from,to,w\na,b,0.5\n"))["a"] == {"b": 0.5}
    assert "unweighted" in read_neighbours(save("from,to,km\na,b,0.5\n")).description
    assert read_neighbours(save("2\na 1\nb\nb 1\na\n", "a.gal.txt"))["a"] == {"b": 1}


@pytest.mark.parametrize(
    "path", ['""data\\new.csv""', "'\"data\\new.csv\"'", '"\u202adata/new.csv"']
)
def test_paths_as_windows_copies_them(save, tmp_path, path):
    text = f'cases = {path}\nout = "runs"\nexclude = ["2023–06–01..2023–07–15"]\n'
    config = read_config(save(text, "a.toml"))
    assert config.sources[0] == tmp_path / "data" / "new.csv"
    assert config.default.exclude == ((dt.date(2023, 6, 1), dt.date(2023, 7, 15)),)


def test_satscan_parameters_edited_by_hand(save):
    parameters = read_parameters(save('# mine\nCaseFile="my cases.cas"\n', "a.prm"), {})
    assert parameters.text("CaseFile") == "my cases.cas"


def test_a_code_page_is_decoded_in_pieces(monkeypatch):
    monkeypatch.setattr(decoding, "_PIECE_BYTES", 3)
    text = "area\nDoña\nAshe\nJosé\n"
    assert decoding.to_utf8(text.encode("cp1252"), None, "a")[0] == text.encode()
    with pytest.raises(InputError, match="line 5"):
        decoding.to_utf8(text.encode("cp1252") + b"a\x81\n", None, "a")


def dbase(rows, width):
    head = struct.pack("<4BIHH20x", 3, 120, 1, 1, rows, 33 + 32 * width, width + 1)
    fields = b"".join(struct.pack("<11sc4xB15x", b"f%d" % n, b"C", 1) for n in range(width))
    return head + fields + b"\r" + (b" " + b"a" * width) * rows


def read_satscan(path):
    return read_parameters(path, {})


@pytest.mark.parametrize(
    ("read", "name", "make"),
    [
        (read_table, "a.csv", lambda: "x,y\n" * 300 + "1\n" * 3000),
        (read_table, "a.xlsx", lambda: sheet(["x"], *[[]] * 500, [1])),
        (read_table, "a.dbf", lambda: dbase(200, 100)),
        (read_table, "a.parquet", lambda: pd.DataFrame({"a": ["a" * 500] * 2000}).to_parquet()),
        (read_neighbours, "a.gal", lambda: "1\n" * 7000),
        (read_neighbours, "a.csv", lambda: "from,to\n" + "a,b\n" * 2100),
        (
            lambda path: read_matrices(read_table(path), "x"),
            "a.csv",
            lambda: "from,to\n" + "a,b\n" * 2100,
        ),
        (read_satscan, "a.prm", lambda: ";\n" * 2000),
    ],
)
def test_each_reader_counts_the_memory_that_it_needs(save, monkeypatch, read, name, make):
    monkeypatch.setenv(MEMORY_VARIABLE, "0.001")
    with pytest.raises(InputError, match=r"the limit is 0\.001 GB"):
        read(save(make(), name))


def test_a_gzip_file_is_judged_by_its_start_and_its_stated_size(monkeypatch):
    monkeypatch.setattr(archives, "_GZIP_SAMPLE_BYTES", archives._PIECE_BYTES)
    monkeypatch.setenv(MEMORY_VARIABLE, "0.04")
    assert len(archives.gunzip(gzip.compress(bytes(6_000_000)), "a")) == 6_000_000
    with pytest.raises(InputError, match=r"Reading a, unpacked"):
        archives.gunzip(gzip.compress(bytes(9_000_000)), "a")
