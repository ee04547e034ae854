from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.spatial import focused
from tests.spatial.maps import FAST, close_to_chance, expected_counts, grid

TOWNS = pd.DataFrame(
    {"area": list("abcd"), "x": [1, -1, 3, 6], "y": 0}
    | {"population": [100, 300, 400, 200], "count": [3, 2, 2, 1]}
)


def test_the_broad_street_pump_stands_out(shared):
    homes = pd.read_csv(shared / "data" / "snow_deaths.csv").rename(columns={"deaths": "count"})
    homes = homes.assign(expected=1.0)  # Snow gave no populations, so addresses count alike.
    pumps = pd.read_csv(shared / "data" / "snow_pumps.csv", index_col="id")
    results = {n: focused(homes, source=tuple(xy), offset=50, **FAST) for n, xy in pumps.iterrows()}
    broad_street = results.pop(9)
    assert broad_street.pvalue == 0.01
    assert broad_street.z > 3 * max(result.z for result in results.values())


def test_score_and_stone_match_enumeration():
    expected, g = expected_counts(TOWNS), 1 / TOWNS.x.abs().to_numpy()
    maps = np.array([m for m in product(range(9), repeat=4) if sum(m) == 8])
    chance, scores = stats.multinomial.pmf(maps, 8, expected / 8), (maps - expected) @ g
    stones = (maps.cumsum(axis=1) / expected.cumsum())[:, 1:].max(axis=1)  # a and b are tied
    actual = (maps == TOWNS["count"].to_numpy()).all(axis=1).argmax()

    result = focused(TOWNS, source=(0, 0), replicates=19_999, seed=1)
    assert (result.statistic, result.variance) == pytest.approx(
        (scores[actual], chance @ scores**2)
    )
    assert (result.stone_statistic, result.stone_radius) == pytest.approx((5 / 3.2, 1))
    assert close_to_chance(result.pvalue, chance @ (scores >= scores[actual] - 1e-9), 19_999)
    assert close_to_chance(result.stone_pvalue, chance @ (stones >= stones[actual] - 1e-9), 19_999)
    normal = focused(TOWNS, source=(0, 0), method="normal")
    assert normal.pvalue == pytest.approx(stats.norm.sf(result.z))
    assert "approximation" in normal.warnings[0]


@pytest.mark.parametrize(
    ("options", "formula"),
    [
        ({"offset": 0.5}, lambda d: 1 / (d + 0.5)),
        ({"decay": "exponential", "scale": 2}, lambda d: np.exp(-d / 2)),
        ({"decay": "gaussian", "scale": 3}, lambda d: np.exp(-4 * d**2 / 9)),
    ],
)
def test_a_decay_is_the_same_as_its_exposure(options, formula):
    areas = grid().sample(frac=1, random_state=1)
    areas["dose"] = formula(np.hypot(areas.x, areas.y))
    plain = areas.dose @ (areas["count"] - expected_counts(areas))
    assert focused(areas, source="a000", **options, **FAST).statistic == pytest.approx(plain)
    for exposure in ("dose", areas.dose, areas.dose.tolist(), areas.set_index("area").dose[::-1]):
        assert focused(areas, exposure=exposure, **FAST).statistic == pytest.approx(plain)


def test_a_trend_over_the_years_is_not_taken_for_an_effect_of_exposure():
    areas = pd.DataFrame(
        {"area": list("abab"), "year": [2000, 2000, 2001, 2001], "population": 500}
    )
    areas["dose"] = [0, 0, 3, 1]
    assert focused(areas.assign(count=[2, 2, 20, 20]), exposure="dose", **FAST).statistic == 0
    result = focused(areas.assign(count=[0, 4, 30, 10]), exposure="dose", replicates=9999, seed=1)
    assert (result.statistic, result.variance) == pytest.approx((3 * 10 - 10, 40))
    assert close_to_chance(result.pvalue, stats.binom.sf(29, 40, 0.5), 9999)


@pytest.mark.parametrize(
    "source",
    [
        (51.2, -0.3),
        (-0.3, 51.2),
        "51.2, -0.3",
        "lon=-0.3,lat=51.2",
        {"Latitude": 51.2, "lng": -0.3},
    ],
)
def test_degrees_are_read_in_the_order_that_fits_the_map(source):
    areas = TOWNS.assign(lat=51.2 + TOWNS.x / 10, lon=-0.3).drop(columns=["x", "y"])
    result = focused(areas, source=source, **FAST)
    assert result.settings["source"] == {"lon": -0.3, "lat": 51.2}
    assert result.table.distance["a"] == pytest.approx(np.radians(0.1) * 6371.0088)


def test_degrees_that_fit_either_way_are_refused():
    with pytest.raises(InputError, match="latitude or longitude first"):
        focused(TOWNS.rename(columns={"x": "lon", "y": "lat"}), source=(1.5, 2))


def test_a_source_may_be_an_areas_name():
    named = TOWNS.assign(name=["Ash", "Birch", "Cedar", "Dale"])
    by_name, by_id = (focused(named, source=s, offset=1, **FAST) for s in ("birch", "b"))
    assert by_name.settings["source"] == by_id.settings["source"] == {"x": TOWNS.x[1], "y": 0}


def test_a_source_far_off_the_map_is_flagged():
    assert "far off the map" in focused(TOWNS, source=(900, 0), **FAST).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either --source"),
        ({"source": "a", "exposure": "x"}, "Give either --source"),
        ({"source": "a"}, "Area a lies at the source.*Add --offset"),
        ({"source": "plant"}, "--source cannot be 'plant'"),
        ({"source": "lat=1,lon=2"}, "as in --source x="),
        ({"source": (1, np.nan)}, "--source cannot be"),
        ({"source": "a", "decay": "gaussian"}, "takes --scale"),
        ({"source": (0, 0), "decay": "gaussian", "scale": 0.01}, "no area is exposed"),
        ({"exposure": "y"}, "exposure is constant"),
        ({"exposure": [1, 2]}, "2 exposures for 4 areas"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        focused(TOWNS, **options)
