import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from broadstreet import spatial
from tests.spatial.maps import dealt, expected_counts, grid, turned

CALLS = {
    "besag_newell": partial(spatial.besag_newell, k=12, seed=1),
    "focused": partial(spatial.focused, source="a007", offset=1, seed=1),
    "geary": partial(spatial.geary, weights="inverse:2", seed=1),
    "local_moran": partial(spatial.local_moran, weights="knn:3", seed=1),
    "moran": partial(spatial.moran, weights="band:1", seed=1),
    "sir": lambda areas, workers=None, **options: spatial.sir(areas, **options),
    "tango": partial(spatial.tango, seed=1),
}
each_test = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_test
def test_row_order_and_workers_change_nothing(call):
    areas = grid(15, mean=1.0)
    shuffled = areas.sample(frac=1, random_state=1)
    before = shuffled.copy()
    one, other = call(areas, workers=1), call(shuffled, workers=3)
    assert json.dumps(one.to_dict(), allow_nan=False) == json.dumps(other.to_dict())
    assert repr(one) == repr(other)
    pd.testing.assert_frame_equal(shuffled, before)


@each_test
def test_renaming_changes_nothing(call):
    areas = grid(seed=2)
    names = areas.area.where(areas.area == "a007", [f"z{99 - i}" for i in range(36)])
    one, other = call(areas), call(areas.assign(area=names))
    assert (one.statistic, one.pvalue) == (other.statistic, other.pvalue)
    np.testing.assert_array_equal(one.table.to_numpy(), other.table.loc[names].to_numpy())


@each_test
def test_rotation_breaks_no_tie(call):
    one, other = call(grid()), call(turned(grid()))
    assert one.statistic == pytest.approx(other.statistic)
    kept = one.table.select_dtypes("number").columns.difference(["adjusted_pvalue"])
    np.testing.assert_allclose(one.table[kept], other.table[kept], atol=1e-9)


@pytest.mark.parametrize("name", ["besag_newell", "focused", "tango"])
@pytest.mark.parametrize("changes", [{}, {"population": 1000}])
def test_rotation_changes_no_draw(name, changes):
    areas = grid(9).assign(**changes)
    one, other = CALLS[name](areas), CALLS[name](turned(areas))
    assert one.pvalue == other.pvalue
    np.testing.assert_allclose(one._simulated, other._simulated, atol=1e-9)


def test_each_area_is_dealt_its_own_expected_count():
    areas = grid()
    maps, expected = dealt(areas, 4000), expected_counts(areas)
    assert (maps.sum(axis=1) == areas["count"].sum()).all()
    assert (np.abs(maps.mean(axis=0) - expected) < 4 * np.sqrt(expected / 4000)).all()


@pytest.mark.parametrize("strata", [None, "set"])
def test_rotation_changes_no_labelling(strata):
    rng = np.random.default_rng(1)
    people = pd.DataFrame(rng.integers(0, 7, (90, 2)), columns=["x", "y"])
    people = people.assign(case=[1, 0, 0] * 30, set=np.arange(90) // 3)
    one, other = (
        spatial.cuzick_edwards(table, k=2, strata=strata, seed=1)
        for table in (people, turned(people))
    )
    np.testing.assert_allclose(one._simulated, other._simulated)


def test_renaming_areas_without_coordinates_changes_no_draw():
    areas = grid().drop(columns="y").rename(columns={"x": "dose"})
    renamed = areas.assign(area=areas.area[::-1].to_numpy())
    one, other = (spatial.focused(table, exposure="dose", seed=1) for table in (areas, renamed))
    np.testing.assert_allclose(one._simulated, other._simulated, atol=1e-9)


@each_test
def test_a_line_list_gives_what_its_counts_give(call):
    areas = grid()
    wanted = pd.DataFrame({"area": areas.area.repeat(areas["count"]), "disease": "mumps"})
    cases = pd.concat([wanted, wanted.head(9).assign(disease="measles")])
    listed = call(areas.drop(columns="count"), cases=cases, disease="mumps")
    assert (listed.statistic, listed.pvalue) == (call(areas).statistic, call(areas).pvalue)


def test_every_method_answers_a_question():
    listed = [test.__name__ for tests in spatial._QUESTIONS.values() for test in tests]
    assert sorted(listed) == spatial.__all__
