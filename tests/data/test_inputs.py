"""DataFrames as cases and areas. Expected values are written out from the inputs."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError
from broadstreet.data.clock import to_date
from broadstreet.data.inputs import as_areas, as_cases
from broadstreet.data.table import as_table


def with_options(data, **options):
    return replace(as_table(data), **options)


def warnings_of(records):
    return " ".join(records.ledger.warnings)


def test_the_input_is_unchanged_and_not_shared():
    frame = pd.DataFrame({"x": [1.0, np.nan], "y": [2.0, 3.0], "time": [1.0, 2.0]})
    before = frame.copy()
    cases = as_cases(frame)
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[0, ["x", "time"]] = 9.0
    assert cases.table.loc[0, ["x", "time"]].tolist() == [1.0, 1.0]
    assert as_cases(cases) is cases


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("cases.csv", "read_cases"),
        ([1, 2], "cannot be a list"),
        ({"x": [1], "y": [1, 2]}, "one length"),
        ({"x": []}, "no rows"),
        ({"lat": [35, 139], "lon": [139, 35]}, r"row 1: the latitude.*'139'.*swapped"),
        ({"lat": [5e5], "lon": [4e6]}, "--column x=HEADER"),
        ({"lat": [35.0], "time": [1]}, "no lon column"),
        ({"count": [1, -2]}, "row 1: 'count' is negative"),
        ({"count": [1, 2.5]}, "not a whole number"),
        ({"count": [1, None]}, "is blank"),
        ({"count": [1, 1e30]}, "too large"),
        ({"x": [1, np.inf], "y": [1, 1]}, "not a number"),
        ({"case": [1, 2, 1, 2]}, "neither case nor control"),
        ({"date": [1, 2, 3]}, "--column time=HEADER"),
        ({"year": [2020, 2021], "week": [53, 53]}, "row 1.*do not make a date"),
        ({"area": ["3.6007E+10", "1"]}, "rounded the id"),
        ({"tract": ["1"], "zip": ["2"]}, "could each be the area"),
        ({"x_km": [1], "y_m": [1]}, "different units"),
    ],
)
def test_bad_cases(data, message):
    with pytest.raises(InputError, match=message):
        as_cases(data)


def test_skipped_rows_are_listed_once_and_blanks_wait():
    data = {"date": ["2020-01-01", "x", None, "2020-01-02"], "count": [1, -1, 1, 1]}
    cases = as_cases(with_options(data, skip_bad_rows=True))
    assert cases.table.index.tolist() == cases.original.index.tolist() == [0, 2, 3]
    assert [group.rows for group in cases.require_times().ledger.left_out] == [(1,), (2,)]
    assert cases.require_times().ledger.rows_used == 2


@pytest.mark.parametrize(
    "flags", [[1, 0], [True, False], ["Yes", "no"], ["CASE", "Control"], ["TRUE", "FALSE"]]
)
def test_case_flags(flags):
    assert as_cases({"case": flags}).is_case.tolist() == [True, False]


def test_a_case_column_of_numbers_or_statuses_marks_no_controls():
    assert as_cases({"Case": [1, 2, 3]}).ids.tolist() == ["1", "2", "3"]
    assert not as_cases({"case_status": ["Confirmed", "Probable"]}).has("case")
    assert not as_cases({"status": [0, 1]}).has("case")
    assert as_cases({"status": ["control", "case"]}).is_case.tolist() == [False, True]


def test_columns_of_cases_and_controls_become_rows():
    cases = as_cases(
        {"area": list("abc"), "cases": [2, 0, 0], "controls": [3, 4, 0], "s": [7, 8, 9]}
    )
    rows = cases.table[["area", "count", "case"]].to_numpy().tolist()
    assert rows == [["a", 2, True], ["a", 3, False], ["b", 4, False], ["c", 0, True]]
    assert cases.strata("s").tolist() == ["7", "7", "8", "9"]


@pytest.mark.parametrize(
    ("data", "date", "precision"),
    [
        ({"year": [2020], "month": ["Feb"], "day": [29]}, "2020-02-29", "day"),
        ({"year": [2020], "month": [2], "day": ["Monday"]}, "2020-02-01", "month"),
        ({"year": [2020], "week": [53]}, "2020-12-28", "week"),
        ({"MMWR Year": [2020], "MMWR Week": [53]}, "2020-12-27", "mmwr-week"),
        ({"year": [2020], "month": ["2020-02"]}, "2020-02-01", "month"),
        ({"year": [2020]}, "2020-01-01", "year"),
        ({"time": ["2020-02-29"]}, "2020-02-29", "day"),
        ({"time": ["10:30"], "date": ["2020-02-29"]}, "2020-02-29", "day"),
        ({"t": [5], "date": ["2020-02-29"]}, "2020-02-29", "day"),
    ],
)
def test_sources_of_dates(data, date, precision):
    cases = as_cases(data)
    assert (str(to_date(cases.times[0])), cases.clock.precision) == (date, precision)


def test_the_user_can_prefer_plain_times_and_plane_coordinates():
    data = {"t": [5], "date": ["2020-02-29"], "lat": [1], "lon": [2], "x_km": [3], "y_km": [4]}
    usual = as_cases(data)
    assert usual.row_points.xy.tolist() == [[2, 1]]
    assert len(usual.ledger.notes) == 2
    chosen = as_cases(with_options(data, columns={"time": "t", "x": "x_km"}))
    assert (chosen.times.tolist(), chosen.clock.dated) == ([5], False)
    assert (chosen.row_points.xy.tolist(), chosen.xy_unit) == ([[3, 4]], "km")


@pytest.mark.parametrize(
    ("header", "first", "every", "unit", "start"),
    [
        ("date", "2020-01-06", "7D", "week", "2020-01-06"),
        ("date", "2020-01-05", "7D", "mmwr-week", "2020-01-05"),
        ("week_ending", "2020-01-05", "7D", "week", "2019-12-30"),
        ("date", "2020-01-04", "7D", "mmwr-week", "2019-12-29"),
        ("date", "2020-01-01", "MS", "month", "2020-01-01"),
        ("date", "2020-01-31", "ME", "month", "2020-01-01"),
    ],
)
def test_dated_totals_fill_whole_periods(header, first, every, unit, start):
    cases = as_cases({header: pd.date_range(first, periods=8, freq=every), "count": [3] * 8})
    periods = cases.periods(None)
    assert (periods.unit, periods.start_of(0)) == (unit, start)
    assert periods.completeness.tolist() == [1] * 8
    assert periods.index(cases.times).tolist() == list(range(8))
    with pytest.raises(InputError, match="give only the"):
        cases.periods("day")


@pytest.mark.parametrize(
    ("cells", "ids"),
    [
        (["01001", " 1003 "], ["01001", "1003"]),
        ([37009.0, np.nan], ["37009", None]),
        (["37009.0", "37005.0"], ["37009", "37005"]),
        (["101.0", "101.1"], ["101.0", "101.1"]),
        (['="01001"', "'01003"], ["01001", "01003"]),
        (["08031", "NA"], ["08031", None]),
        (["ZA", "NA"], ["ZA", "NA"]),
        (["Don\u0303a\u00a0Ana", "St. Mary’s"], ["Doña Ana", "St. Mary's"]),
        (pd.Categorical([2, 1]), ["2", "1"]),
        (pd.array([2**60 + 1, None]), [str(2**60 + 1), None]),
    ],
)
def test_ids_are_text(cells, ids):
    assert as_cases({"area": cells}).table["area"].to_numpy(object, na_value=None).tolist() == ids


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        ({"lat": [-78.6, -78.7], "lon": [35.8, 35.7]}, "look swapped"),
        ({"lat": [35.8, 0], "lon": [-78.6, 0]}, "row 1 is (0, 0)"),
        ({"x": [-78.6, -78.7], "y": [35.8, 35.7]}, "look like degrees"),
        ({"id": ["a", "b", "a"]}, "repeats an earlier one in 1 row (2)"),
        ({"area": [*"abcd", None], "count": [1, 2, 3, 4, 10]}, "left out as a total"),
        ({"area": [*"abcd", "Ohio"], "count": [10, 20, 30, 40, 100]}, "If it is a total"),
    ],
)
def test_warnings(data, warning):
    assert warning in warnings_of(as_cases(data))


@pytest.mark.parametrize(
    "data",
    [
        {"lat": [35.8, 69.6, -54.8], "lon": [-78.6, 18.9, -68.3]},
        {"x": [0, 0.5, 99.5], "y": [0, 80.1, 3.3]},
        {"id": ["a", "a"], "disease": ["flu", "mumps"]},
    ],
)
def test_ordinary_data_raise_no_warning(data):
    assert not warnings_of(as_cases(data))


def test_disease_spellings_are_unified_whatever_the_order():
    names = ["hepatitis  a", "Hepatitis A", "Hepatitis A", "Hepatitis B", None]
    for order in (names, names[::-1]):
        cases = as_cases({"disease": order})
        assert cases.diseases == ["Hepatitis A", "Hepatitis B"]
        assert "'hepatitis  a' as 'Hepatitis A'" in cases.ledger.notes[0]


@pytest.mark.parametrize("header", ["area", "id", "tract", "FIPS", "name", "County"])
def test_any_usual_id_names_areas(header):
    assert as_areas({header: ["b", "a"], "pop": [1, 2]}).ids.tolist() == ["a", "b"]


def test_an_index_or_row_numbers_name_areas():
    frame = pd.DataFrame({"pop": [1, 2]})
    assert as_areas(frame).ids.tolist() == ["0", "1"]
    assert as_areas(frame.set_axis(["p", "q"])).ids.tolist() == ["p", "q"]
    assert as_areas(frame.set_axis(pd.Index([7, 9], name="fips"))).ids.tolist() == ["7", "9"]


def test_strata_and_censuses_share_one_place():
    areas = as_areas(
        {
            "area": ["a"] * 3,
            "year": [2010, 2010, 2020],
            "sex": ["f", "m", "f"],
            "x": [None, 1, None],
            "y": [None, 2, None],
            "population": [5, 0, 7],
        }
    )
    assert areas.row_points.xy.tolist() == [[1, 2]] * 3
    assert to_date(areas.table["census"].iloc[2]) == dt.date(2020, 7, 1)
    assert "differ in 'sex'" in areas.ledger.notes[0]


def test_a_population_repeated_for_each_month_counts_once():
    areas = as_areas({"area": list("aabb"), "month": [1, 2, 2, 1], "population": [5, 5, 7, 7]})
    assert areas.totals("population").tolist() == [5, 7]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"area": ["a", "a"], "pop": [5, 5]}, "row 1: the area has an earlier row"),
        ({"area": ["a", "a"], "x": [1, 2], "y": [1, 1]}, "rows 0 and 1.*two places"),
        ({"area": ["a", "b"], "x": [1, None], "y": [1, 1]}, "row 1: the area has no position"),
        ({"area": ["a", None], "pop": [5, 6]}, "'area' is blank"),
        ({"area": ["a", "b"], "pop": [5, -1]}, "negative"),
        ({"area": ["a", "b"], "pop": [5, 1], "cases": [1, None]}, "row 1: 'cases' is blank"),
        ({"area": ["a"] * 3, "sex": ["f", "m", "Total"], "pop": [1, 2, 3]}, "counted twice"),
        ({"area": ["a"] * 2, "disease": ["x", "y"], "cases": [1, 2]}, "cannot be added up"),
        ({"area": ["a"] * 2, "week": [1, 2], "pop": [1, 2]}, "different populations"),
    ],
)
def test_bad_areas(data, message):
    with pytest.raises(InputError, match=message):
        as_areas(data)


def test_swapped_arguments():
    with pytest.raises(InputError, match="order of the arguments"):
        as_cases(as_areas({"area": ["a"]}))
    with pytest.raises(InputError, match="order of the arguments"):
        as_areas(as_cases({"area": ["a"]}))
