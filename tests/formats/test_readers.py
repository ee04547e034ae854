"""Several files read for one command."""

import pandas as pd
import pytest
import shapely

from broadstreet import InputError, read_areas, read_cases
from broadstreet.data.expected import area_counts
from broadstreet.formats.readers import read_inputs

MAP = {
    "OBJECTID": [1, 2],
    "CNTY": ["01001", "01003"],
    "NAME": ["Autauga", "Baldwin"],
    "geometry": [shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)],
}


def test_one_list_of_columns_serves_both_files():
    cases, areas = read_inputs(
        {"sick": ["2020-01-05"], "place no": ["a"]},
        {"key": ["a"], "people": [9]},
        columns={"date": "sick", "population": "people", "area": "key"},
    )
    assert cases.ledger.columns == {"date": "sick", "area": "place no"}
    assert areas.ledger.columns == {"population": "people", "area": "key"}
    with pytest.raises(InputError, match=r"no column 'sik'.*mean 'sick'"):
        read_inputs({"sick": [1]}, {"key": [1]}, columns={"date": "sik"})
    with pytest.raises(InputError, match="cases have no role population"):
        read_inputs({"people": [1], "t": [1]}, columns={"population": "people"})


def test_outlines_join_by_id_not_by_order():
    table = {"fips": ["01003", "01001"], "x": [9, 8], "y": [9, 9], "pop": [30, 10], "cases": [3, 1]}
    for cases, areas in (read_inputs(table, MAP), read_inputs(None, table, MAP)):
        assert cases is None
        assert areas.names.tolist() == ["Autauga", "Baldwin"]
        assert areas.points.xy.tolist() == [[1, 1], [3, 1]]
        assert areas.totals("count").tolist() == [1, 3]
        assert areas.shapes["01003"].bounds == (2, 0, 4, 2)


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ([1001, 1003], "leading zeros"),
        (["01001", "9"], r"row 1.*no outline.*\(9\)"),
        (["x"], "No col"),
    ],
)
def test_outlines_that_do_not_match(ids, message):
    with pytest.raises(InputError, match=message):
        read_areas({"fips": ids}, boundaries=MAP)


def test_a_spare_outline_is_reported():
    assert "01003" in read_areas({"fips": ["01001"]}, boundaries=MAP).ledger.warnings[0]


def test_the_area_columns_are_those_whose_ids_match():
    cases, areas = read_inputs({"zip": ["36003"], "tract": ["01001"]}, MAP)
    assert (cases.ledger.columns["area"], areas.ledger.columns["area"]) == ("tract", "CNTY")
    cases, areas = read_inputs({"county": ["Baldwin"]}, {"fips": [1, 3], "name": MAP["NAME"]})
    assert areas.ids.tolist() == MAP["NAME"]
    cases, _ = read_inputs({"zip": ["36003"], "x": [1], "y": [1]}, MAP)
    assert not cases.has("area")


def test_a_county_column_does_not_merge_tracts():
    tracts = {"tract": ["t1", "t2"], "county": ["c", "c"], "pop": [1, 2]}
    _, areas = read_inputs({"county": ["c"], "tract": ["t2"]}, tracts)
    assert areas.ids.tolist() == ["t1", "t2"]


def test_a_lone_table_of_counts_by_disease_and_week():
    rows = [
        (area, disease, 2020, week, people, week * (disease == "flu"), 0.1 * week)
        for area, people in (("a", 100), ("b", 300))
        for disease in ("flu", "mumps")
        for week in (1, 2)
    ]
    frame = pd.DataFrame(rows, columns=["area", "disease", "year", "week", "pop", "cases", "rate"])
    cases, areas = read_inputs(frame, disease="flu")
    counts = area_counts(areas, cases)
    assert counts.population.tolist() == [100, 300]
    assert counts.observed.ravel().tolist() == [3, 3]
    assert counts.expected.ravel().tolist() == pytest.approx([1.5, 4.5])


def test_a_repeated_population_is_not_summed_under_an_unusual_header():
    table = {"area": list("aab"), "bug": list("xyx"), "pop": [5, 5, 7], "cases": [1, 2, 3]}
    cases, areas = read_inputs(table, columns={"disease": "bug"})
    assert (cases.diseases, areas.totals("population").tolist()) == (["x", "y"], [5, 7])


def test_one_sheet_option_serves_two_workbooks(tmp_path):
    with pd.ExcelWriter(tmp_path / "cases.xlsx") as book:
        for year, size in (("2019", 1), ("2020", 2)):
            pd.DataFrame({"area": ["a"] * size, "t": 1}).to_excel(
                book, sheet_name=year, index=False
            )
    pd.DataFrame({"area": ["a"], "pop": 1}).to_excel(tmp_path / "areas.xlsx", index=False)
    cases, areas = read_inputs(tmp_path / "cases.xlsx", tmp_path / "areas.xlsx", sheet="2020")
    assert (len(cases), len(areas)) == (2, 1)


def test_real_files(shared):
    data = shared / "data"
    # Cressie and Read (1985): 667 deaths among 329,962 births.
    columns = {"count": "sids74", "population": "births74"}
    cases, areas = read_inputs(data / "nc_sids.csv", data / "nc_sids.geojson", columns=columns)
    assert (cases, len(areas.shapes)) == (None, 100)
    assert (areas.totals("count").sum(), areas.totals("population").sum()) == (667, 329_962)
    # Burkitt's t counts days from 1960, which began 3,653 days before 1970.
    dated, plain = (read_cases(data / "burkitt.csv", columns=c) for c in (None, {"time": "t"}))
    assert (plain.times - dated.times).tolist() == [3653] * 188
    assert read_cases(data / "humberside.csv").is_case.sum() == 62
    with pytest.raises(InputError, match="'date_prodrome' and 'date_rash'"):
        read_cases(data / "hagelloch.csv")
    assert not read_cases(data / "hagelloch.csv", columns={"time": "t"}).clock.dated
