import numpy as np
import pandas as pd
import pytest
import shapely

from broadstreet import InputError, read_areas
from broadstreet.data.expected import area_counts
from broadstreet.data.inputs import as_areas, as_cases
from broadstreet.data.join import assign_areas


def test_population_is_linear_between_censuses_and_filled_from_an_areas_own_rows():
    areas = as_areas(dict(area=["a", "a", "b"], year=[2001, 2003, 2001], population=[100, 300, 50]))
    cases = as_cases(dict(area=["a", "b"], date=["2000-01-01", "2004-12-31"]))
    counts = area_counts(areas, cases, periods=cases.periods("year"))
    days = pd.date_range("2000-01-01", "2004-12-31")
    noon = np.arange(len(days)) + 0.5
    censuses = [days.get_loc("2001-07-01"), days.get_loc("2003-07-01")]
    daily = pd.DataFrame({"a": np.interp(noon, censuses, [100, 300]), "b": 50.0})
    yearly = daily.groupby(days.year).sum().to_numpy().T
    np.testing.assert_allclose(counts.expected, 2 * yearly / yearly.sum())
    assert "for b;" in counts.warnings[0]


def test_indirect_standardisation():
    areas = dict(area=list("aabb"), age=["young", "old"] * 2, population=[90, 10, 10, 90])
    cases = dict(area=list("aab"), age=["young", "old", "old"], count=[2, 1, 9])
    counts = area_counts(as_areas(areas), as_cases(cases), adjust="age")
    assert counts.expected[:, 0] == pytest.approx([90 * 0.02 + 10 * 0.1, 10 * 0.02 + 90 * 0.1])
    with pytest.raises(InputError, match="'infant'"):
        area_counts(as_areas(areas), as_cases({**cases, "age": ["infant"] * 3}), adjust="age")


def test_points_are_placed_in_polygons():
    squares = shapely.box([10, 11], 50, [11, 12], 51)
    areas = read_areas(dict(area=["west", "east"], geometry=squares), crs="EPSG:4326")
    cases, positions = assign_areas(as_cases(dict(lon=[11.5, 10.5], lat=[50.5, 50.5])), areas)
    assert list(areas.ids[positions]) == list(cases.table["area"]) == ["east", "west"]
    with pytest.raises(InputError, match="outside every polygon"):
        assign_areas(as_cases(dict(lon=[13.0], lat=[50.5])), areas)
