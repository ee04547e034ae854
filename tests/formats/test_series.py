"""Counts by period from line lists and tables. Expected values are counted by hand."""

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError, read_cases, read_series
from broadstreet.data.series import as_series

LINE_LIST = """id,onset,county,disease,age
1,2020-12-27,01001,flu,30
2,2020-12-28,01003,flu,41
3,2021-01-03,01001,flu,5
4,2021-01-04,01001,Flu,62
5,2021-01-19,01003,flu,17
6,2021-01-05,01003,mumps,9
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "counts.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "head",
    [
        "area,{}\n,cases,cases,cases",
        "area,{}\nname,(n),(n),(n)",
        ",{}\narea,Number of cases,Number of cases,Number of cases",
        "Measles\narea,{}\ncode,count,count,count",
    ],
)
@pytest.mark.parametrize("periods", ["2001,2002,2003", "Jan,Feb,Mar"])
def test_units_under_a_wide_header_are_passed_over(read, head, periods):
    series = read(head.format(periods) + "\nAsh,1,0,4\nElm,2,3,5\n")
    assert (series.ids, series.labels) == (("Ash", "Elm"), tuple(periods.split(",")))
    assert series.counts.tolist() == [[1, 0, 4], [2, 3, 5]]
    assert any("holds units" in note for note in (*series.notes, *series.ledger.notes))


@pytest.mark.parametrize("cells", ["<5,<5,<5", "NA,NA,NA", "*,<5,-"])
def test_a_first_row_of_withheld_counts_is_not_the_header(read, cells):
    with pytest.raises(InputError, match=r"row 2.*'2001'"):
        read(f"area,2001,2002,2003\nAsh,{cells}\nElm,12,13,15\nOak,9,8,7\nYew,6,7,8\n")


def test_iso_and_mmwr_weeks_at_new_year(read):
    iso = read(LINE_LIST, unit="week", disease="flu")
    assert iso.labels == ("2020-W52", "2020-W53", "2021-W01", "2021-W02", "2021-W03")
    assert iso.counts.tolist() == [[1, 2, 1, 0, 1]]
    # Cases come five days apart, so four quiet days are added at each end that is not stated.
    assert iso.exposure == pytest.approx([5 / 7, 1, 1, 1, 6 / 7])
    stated = read(LINE_LIST, unit="week", disease="flu", start="2020-12-27", end="2021-01-19")
    assert stated.exposure == pytest.approx([1 / 7, 1, 1, 1, 2 / 7])
    mmwr = read(LINE_LIST, unit="mmwr-week", disease="flu")
    assert (mmwr.labels[0], mmwr.counts.tolist()) == ("2020-W53", [[2, 2, 0, 1]])


def test_quiet_periods_reach_the_stated_ends(read):
    series = read(LINE_LIST, unit="month", disease="all", start="2020-11-16", end="2021-03")
    assert series.counts.tolist() == [[0, 2, 4, 0, 0]]
    assert series.exposure / series.exposure[1] == pytest.approx(
        np.array([15, 31, 31, 28, 31]) / 31
    )
    assert "2020-11 covers 15 days" in " ".join(series.notes)


def test_a_series_for_each_area_or_disease(read):
    areas = read(LINE_LIST, unit="year", disease="all", by="county")
    assert areas.to_frame().T.to_dict("list") == {"01001": [1, 2], "01003": [1, 2]}
    diseases = read(LINE_LIST, unit="year", by="disease")
    assert diseases.to_frame().T.to_dict("list") == {"flu": [2, 3], "mumps": [0, 1]}
    with pytest.raises(InputError, match="holds 2 diseases"):
        read(LINE_LIST)


@pytest.mark.parametrize(
    "text",
    [
        "county,2001,2002,2003\nAsh,1,0,4\nBay,2,5,0\n",
        "county,2003,2002,2001,Total\nAsh,4,0,1,5\nBay,0,5,2,7\nTotal,4,5,3,12\n",
        "county,Jan,Feb,Mar,comment\nAsh,1,0,4,x\nBay,2,5,0,\n",
        "county,2001,2002,2003,date entered\nAsh,1,0,4,2004-01-15\nBay,2,5,0,2004-02-20\n",
        ",a,b,c\nAsh,1,0,4\nBay,2,5,0\n",
        "year,Ash,Bay\n2001,1,2\n2002,0,5\n2003,4,0\n",
        "month,Ash,Bay\nJan,1,2\nFeb,0,5\nMar,4,0\n",
        "quarter,Ash,Bay\nQ1,1,2\nQ2,0,5\nQ3,4,0\n",
        "date,Ash,Bay\n2024-01-16,4,0\n2024-01-02,1,2\n2024-01-09,0,5\n",
        "county,year,cases\nBay,2001,2\nAsh,2001,1\nAsh,2003,4\nBay,2002,5\n",
        "county,month,cases\nAsh,Jan,1\nBay,Jan,2\nBay,Feb,5\nAsh,Mar,4\n",
        "county,week,cases\nBay,1,2\nAsh,1,1\nAsh,3,4\nBay,2,5\n",
        "Ash,1,0,4\nBay,2,5,0\n",
    ],
)
def test_every_layout_gives_the_same_series(read, text):
    series = read(text)
    assert (series.ids, series.counts.tolist()) == (("Ash", "Bay"), [[1, 0, 4], [2, 5, 0]])
    assert series.exposure.tolist() == [1, 1, 1]
    assert read(text, by="none").counts.tolist() == [[3, 5, 4]]


@pytest.mark.parametrize(
    "text",
    [
        "cases\n1\n0\n4\n",
        "1\n0\n4\n",
        "1,0,4\n",
        "period,count\n1,1\n2,0\n3,4\n",
        "t1,t2,t3\n1,0,4\n",
    ],
)
def test_one_series(read, text):
    assert read(text).counts.tolist() == [[1, 0, 4]]


def test_years_by_months_and_codes_as_names(read):
    assert read("year,Jan,Feb\n2001,1,2\n2002,3,4\n").ids == ("2001", "2002")
    assert read("year,37001,37003\n2001,1,2\n2002,3,4\n").ids == ("37001", "37003")
    assert read("fips,2001,2002\n01001,1,2\n01003,3,4\n").ids == ("01001", "01003")
    bare = "1,0,0,4\n5,0,3,1\n13,2,0,0\n21,0,1,0\n"
    with pytest.raises(InputError, match="--column area=1"):
        read(bare)
    assert read(bare, columns={"area": "1"}).ids == ("1", "5", "13", "21")


@pytest.mark.parametrize(
    ("header", "dates", "first", "last"),
    [
        ("date", ["2024-01-01", "2024-01-08", "2024-01-15"], "2024-01-01", "2024-01-21"),
        ("week ending", ["2024-01-06", "2024-01-13", "2024-01-20"], "2023-12-31", "2024-01-20"),
        ("date", ["2024-01-31", "2024-02-29", "2024-03-31"], "2024-01-01", "2024-03-31"),
        ("date", ["2024-01-01", "2024-04-01", "2024-07-01"], "2024-01-01", "2024-09-30"),
        ("date", ["2020-12-31", "2021-12-31", "2022-12-31"], "2020-01-01", "2022-12-31"),
        ("year", ["1990", "1995", "2000"], "1990-01-01", "2004-12-31"),
    ],
)
def test_dated_totals_stand_for_whole_periods(read, header, dates, first, last):
    series = read(f"{header},count\n" + "".join(f"{date},7\n" for date in dates))
    assert (series.counts.tolist(), series.completeness.tolist()) == ([[7, 7, 7]], [1, 1, 1])
    assert (series.periods.start_of(0), series.periods.end_of(2)) == (first, last)


def test_weeks_added_into_months_are_weighed_by_their_number():
    weeks = pd.Series(10, pd.date_range("2024-01-01", periods=13, freq="7D"))
    months = read_series(weeks, unit="month")
    assert months.counts.tolist() == [[40, 50, 40]]  # February has five Thursdays
    assert months.exposure / months.exposure[0] == pytest.approx([1, 1.25, 1])
    with pytest.raises(InputError, match="cannot be split"):
        read_series(weeks, unit="day")


def test_a_table_with_52_weeks_a_year_gains_no_empty_week(shared):
    path = shared / "data" / "salmonella_agona_weekly.csv"
    series = read_series(path)
    assert series.counts[0].tolist() == pd.read_csv(path)["count"].tolist()
    assert (series.labels[0], series.labels[-1], set(series.exposure)) == (
        "1990-W01",
        "1995-W52",
        {1},
    )
    assert read_series(path, unit="month").counts.sum() == series.counts.sum()


def test_a_lost_row_among_written_zeros_is_a_warning(read):
    series = read("year,count\n2001,3\n2002,0\n2003,1\n2005,2\n")
    assert series.counts.tolist() == [[3, 0, 1, 0, 2]]
    assert "period 2004" in series.ledger.warnings[0]


def test_populations_come_with_the_counts(read):
    text = "area,year,cases,population\nA,2001,1,100\nA,2003,2,300\n"
    text += "B,2001,1,10\nB,2002,1,10\nB,2003,1,10\n"
    assert read(text).weights.tolist() == [[100, 200, 300], [10, 10, 10]]
    assert read(text, by="none").weights.tolist() == [[110, 210, 310]]
    assert read(text, columns={"population": "none"}).population is None
    assert read("area,population,2001,2002\nA,50,1,2\n").weights.tolist() == [[50, 50]]


def test_a_grid_can_be_cut_and_regrouped(read):
    text = "area,2001,2002,2003,2004,2005\nA,1,2,3,4,5\n"
    assert read(text, start="2002", end="2004").counts.tolist() == [[2, 3, 4]]
    assert read(text, start="2002", unit="2y").counts.tolist() == [[5, 9]]
    undated = read("area,a,b,c,d,e\nA,1,2,3,4,5\n", unit=2)
    assert (undated.counts.tolist(), undated.exposure.tolist()) == ([[6, 9]], [1.5, 1])
    assert "not evenly spaced" in read("area,2001,2002,2007\nA,1,2,3\n").ledger.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("area,2001,2002\nA,1,\nB,1,2\n", "row 2: the count under '2002' is missing"),
        ("area,2001,2002\nA,1,2\nB,-1,2\n", "row 3: the count under '2001' is negative"),
        ("area,2001,2002\nA,1,<5\nB,1,2\n", "row 2: the count under '2002' is not a number"),
        ("area,2001,2002\nA,1.5,2\nB,1,2\n", "not a whole number.*not rates"),
        ("area,2001,2002\nA,1,2\nA,1,2\n", "more than one series is called A"),
        ("year,count\n2001,1\n2002,0.5\n", "not a whole number"),
        ("id,lat,lon\n1,40,-105\n2,41,-104\n", "no date or time column"),
        ("name,colour\nAl,red\nBo,blue\n", "neither a date column nor columns of counts"),
        ("date,weight\n2024-01-01,70\n2024-01-09,81\n2024-03-02,64\n", "--layout long"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_bad_rows_can_be_skipped(read):
    series = read("area,2001,2002\nA,1,\nB,1,2\n", skip_bad_rows=True)
    assert (series.ids, series.ledger.left_out[0].rows) == (("B",), (2,))


def test_python_objects():
    dates = pd.to_datetime(["2024-01-01", "2024-01-03", "2024-01-03"])
    frame = pd.DataFrame({"onset": dates, "age": [5, 50, 7]})
    for data in (frame, read_cases(frame), pd.Series(dates), pd.Series([1, 2], dates[:2])):
        assert as_series(data).counts.sum() == 3
    assert as_series(frame).counts.tolist() == [[1, 0, 2]]
    months = as_series(pd.Series([1, 2, 3], pd.period_range("2024-01", periods=3, freq="M")))
    assert months.labels == ("2024-01", "2024-02", "2024-03")
    assert as_series(pd.DataFrame({"a": [1, 2], "b": [3, 4]}, index=[37001, 37003])).ids == (
        "37001",
        "37003",
    )
    assert as_series({"x": [1, 2], "y": [3, 4]}).ids == ("x", "y")
