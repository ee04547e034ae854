"""The three public scans: check values, options, invariances and refusals."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import broadstreet as bs
from broadstreet import InputError
from tests.scan import brute_force

QUICK = {"replicates": 99, "seed": 1}


def town(seed=0, size=30):
    """Areas on a lattice, and 60 days of cases with an outbreak in the last week at one corner."""
    rng = np.random.default_rng(seed)
    areas = pd.DataFrame(
        {
            "area": [f"a{k:02d}" for k in range(size)],
            "x": np.arange(size) % 6.0,
            "y": np.arange(size) // 6 * 1.0,
            "population": rng.integers(500, 3000, size),
        }
    )
    area = np.r_[rng.choice(size, 300, p=areas.population / areas.population.sum()), [0, 1] * 9]
    day = np.r_[rng.integers(0, 60, 300), rng.integers(53, 60, 18)]
    cases = pd.DataFrame(
        {
            "area": areas.area.to_numpy()[area],
            "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D"),
            "sex": rng.choice(["f", "m"], len(day)),
            "case": np.r_[rng.integers(0, 2, 300), [1] * 18],
        }
    )
    return cases, areas


def essence(result, rename=str):
    return [
        (sorted(map(rename, c.locations)), c.start, c.end, c.observed, round(c.llr, 8), c.pvalue)
        for c in result.clusters
    ]


def test_the_colorado_reports_example():
    """Section 7.2.7: 45 cases where 18.75 are expected; here in a map built to those totals."""
    areas = dict(x=[0, 1, 9], y=[0, 0, 0], expected=[6.25, 12.5, 56.25], count=[15, 30, 30])
    top = bs.scan.spatial(areas, **QUICK).clusters[0]
    assert (top.observed, top.expected) == (45, pytest.approx(18.75))
    assert top.llr == pytest.approx(20.537833, abs=1e-6)
    assert top.relative_risk == pytest.approx((45 / 18.75) / (30 / 56.25))
    limits = np.array(stats.binomtest(45, 75).proportion_ci(method="wilsoncc"))
    assert top.relative_risk_interval == pytest.approx(limits / (1 - limits) * 3)


@pytest.mark.parametrize("model", ["poisson", "bernoulli", "permutation"])
@pytest.mark.parametrize("prospective", [False, True])
def test_order_names_rotation_and_workers_change_nothing(model, prospective):
    cases, areas = town()
    options = {"model": model, "prospective": prospective, "max_duration": "10d", **QUICK}
    options |= {"adjust": "sex", "weekday": True} if model == "permutation" else {}
    plain = bs.scan.space_time(cases, areas, workers=1, **options)
    assert plain.pvalue <= 0.05 or model == "bernoulli"
    assert {"a00", "a01"} & set(plain.clusters[0].locations)

    turn = np.exp(0.7j) * (areas.x + 1j * areas.y).to_numpy() + (100 + 50j)
    new_name = dict(zip(areas.area, areas.area[::-1], strict=True))
    other = bs.scan.space_time(
        cases.assign(area=cases.area.map(new_name), sex=cases.sex.map({"f": "z", "m": "b"})).sample(
            frac=1, random_state=1
        ),
        areas.assign(x=turn.real, y=turn.imag, area=areas.area.map(new_name))[::-1],
        workers=3,
        **options,
    )
    assert essence(other, new_name.get) == essence(plain)


def test_an_executor_and_the_batch_size_change_no_replicate():
    cases, areas = town()
    alone = bs.scan.space_time(cases, areas, replicates=200, seed=4, workers=1)
    with ThreadPoolExecutor(2) as pool:
        spread = bs.scan.space_time(cases, areas, replicates=200, seed=4, workers=5, executor=pool)
    assert np.array_equal(alone._simulated, spread._simulated)
    assert alone.to_dict() == spread.to_dict()
    json.dumps(alone.to_dict(), allow_nan=False)


def test_a_sequential_test_stops_at_the_fiftieth_exceedance():
    cases, areas = town(4)
    full = bs.scan.spatial(cases[:300], areas, seed=1)
    early = bs.scan.spatial(cases[:300], areas, seed=1, method="sequential")
    stop = np.flatnonzero(full._simulated >= full.statistic - 1e-9)[49] + 1
    assert (early.replicates, early.pvalue) == (stop, 50 / stop)


def test_recurrence_uses_the_gumbel_tail_and_earlier_analyses_raise_the_replicates():
    cases, areas = town()
    options = {"prospective": True, "max_duration": "7d", **QUICK}
    today = bs.scan.space_time(cases, areas, **options)
    top, maxima = today.clusters[0], today._simulated
    scale = maxima.std(ddof=1) * math.sqrt(6) / math.pi
    tail = stats.gumbel_r.sf(top.llr, maxima.mean() - 0.5772156649 * scale, scale)
    assert (top.gumbel_pvalue, top.recurrence_days) == pytest.approx((tail, 1 / tail))

    earlier = bs.scan.space_time(cases, areas, adjust_earlier=True, **options)
    any_end = bs.scan.space_time(cases, areas, max_duration="7d", unit="day", **QUICK)
    assert earlier.statistic == pytest.approx(today.statistic)
    np.testing.assert_allclose(earlier._simulated, any_end._simulated)
    assert earlier.clusters[0].recurrence_days is None


def test_a_given_trend_scales_the_expected_cases():
    years = pd.DataFrame({"year": [2001, 2002, 2003, 2004], "count": [10, 40, 40, 80]})
    top = bs.scan.temporal(years, trend_percent=100, **QUICK).clusters[0]
    assert (top.start, top.end) == ("2002-01-01", "2002-12-31")
    assert top.expected == pytest.approx(170 * 2 * 365 / (7 * 365 + 8 * 366))


def test_weekdays_are_not_clusters_once_allowed_for():
    days = pd.date_range("2024-01-01", periods=28)
    counts = pd.DataFrame({"date": days, "count": np.where(days.day_of_week == 0, 40, 5)})
    assert bs.scan.temporal(counts, **QUICK).pvalue == 0.01
    assert bs.scan.temporal(counts, weekday=True, **QUICK).clusters == ()


def test_purely_spatial_and_temporal_windows_within_a_space_time_scan():
    _, areas = town(size=6)
    rows = pd.DataFrame([(a, t) for a in areas.area for t in range(8)], columns=["area", "time"])
    areas = areas.assign(population=1000)
    always = rows.assign(count=np.where(rows.area == "a02", 9, 2))
    top = bs.scan.space_time(always, areas, prospective=True, include_spatial=True, **QUICK)
    assert top.statistic == pytest.approx(float(brute_force.poisson_llr(72, 152 / 6, 152)))
    assert (top.clusters[0].start, top.clusters[0].end) == (0, 7)
    everywhere = rows.assign(count=np.where(rows.time == 3, 9, 2))
    top = bs.scan.space_time(everywhere, areas, include_temporal=True, **QUICK).clusters[0]
    assert (top.locations, top.start, top.end, top.observed) == ((), 3, 3, 54)


def test_listed_zones_need_no_coordinates():
    areas = dict(area=list("abcd"), population=[100] * 4, count=[12, 1, 9, 2])
    zones = pd.DataFrame({"zone": ["north", "north", "south", "south"], "area": list("acbd")})
    result = bs.scan.spatial(areas, zones=zones, **QUICK)
    assert (result.clusters[0].centre_id, set(result.clusters[0].locations)) == (
        "north",
        {"a", "c"},
    )
    with pytest.raises(InputError, match="not in the data: e"):
        bs.scan.spatial(areas, zones={"east": ["a", "e"]})


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "ellipse", "penalty": "none"},
        {"shape": "rectangle", "size": "46km,5km"},
        {"shape": "flexible", "max_areas": 20},
    ],
)
def test_long_shapes_follow_a_strip_on_the_globe(options):
    east, north = np.divmod(np.arange(49), 7)
    lon, lat = 10 + east * 0.18, 60 + north * 0.09  # about 10 km apart both ways
    strip = (north == 3) & (east >= 1) & (east <= 5)
    areas = pd.DataFrame({"population": 1000, "count": np.where(strip, 30, 5)})
    areas["geometry"] = shapely.box(lon - 0.0901, lat - 0.0451, lon + 0.0901, lat + 0.0451)
    areas["area"] = [f"{e}-{n}" for e, n in zip(east, north, strict=True)]
    top = bs.scan.spatial(
        bs.read_areas(areas, crs="EPSG:4326"), replicates=9, seed=1, **options
    ).clusters[0]
    assert set(top.locations) == set(areas.area[strip])


def test_an_empty_area_and_one_where_everyone_is_a_case_are_accepted():
    areas = dict(x=[0, 1, 2, 3], y=[0] * 4, population=[0, 5, 50, 50], count=[0, 5, 1, 1])
    assert bs.scan.spatial(areas, **QUICK).clusters[0].observed == 5
    people = dict(x=[0, 0, 0, 1, 2, 3, 4, 5], y=[0] * 8, case=[1, 1, 1, 0, 0, 0, 0, 0])
    top = bs.scan.spatial(people, **QUICK).clusters[0]
    assert (top.observed, top.population, top.to_dict()["relative_risk"]) == (3, 3, None)


def test_with_nothing_to_find_p_is_one_and_the_finding_says_so():
    result = bs.scan.space_time(dict(x=[0, 1, 2], y=[0] * 3, date=["2020-01-05"] * 3), **QUICK)
    assert (result.clusters, result.pvalue) == ((), 1)
    assert result.finding.startswith("No cluster")
    assert any("only one period" in warning for warning in result.warnings)


def test_diseases_are_never_pooled_unasked():
    cases, areas = town()
    cases["disease"] = np.where(np.arange(len(cases)) % 3, "mumps", "measles")
    cases = cases.drop(columns="case")
    with pytest.raises(InputError, match="--disease"):
        bs.scan.spatial(cases, areas)
    assert bs.scan.spatial(cases, areas, disease="Measles", **QUICK).total_cases == 106
    pooled = bs.scan.spatial(cases, areas, disease="all", **QUICK)
    assert pooled.total_cases == pooled.inputs[0].rows_used == 318


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_share": 50}, "--max-share"),
        ({"max_radius": "5km"}, "--xy-unit"),
        ({"rates": "hihg"}, "Did you mean 'high'"),
        ({"max_duration": "3d", "unit": "week"}, "less than one period"),
        ({"min_duration": "9d", "max_duration": "5d"}, "--min-duration"),
        ({"shape": "rectangle"}, "--size"),
        ({"shape": "flexible"}, "which areas touch"),
        ({"max_areas": 5}, "--shape flexible"),
        ({"adjust_earlier": True}, "--prospective"),
        ({"adjust": "age"}, "no column 'age'"),
        ({"model": "permutation", "trend": "stratified"}, "does not apply"),
        ({"model": "bernoulli", "adjust": "sex"}, "does not apply"),
        ({"start": "2025-01-01"}, "no row in the study period"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        bs.scan.space_time(*town(), **options)


def test_bad_data_are_refused(monkeypatch):
    cases, areas = town()
    with pytest.raises(InputError, match=r"population is 0.*'a00'"):
        bs.scan.spatial(cases, areas.assign(population=np.r_[0, areas.population[1:]]))
    with pytest.raises(InputError, match="leading zeros"):
        bs.scan.spatial(
            cases.assign(area=cases.area.str[1:].astype(int)), areas.assign(area=areas.area.str[1:])
        )
    with pytest.raises(InputError, match="not a whole number"):
        bs.scan.spatial(areas.assign(count=1.5))
    mistyped = cases.assign(date=cases.date.mask(cases.index == 7, pd.Timestamp("1824-01-05")))
    with pytest.raises(InputError, match="row 7"):
        bs.scan.space_time(mistyped, areas, model="bernoulli")
    monkeypatch.setattr("broadstreet.scan._zoning.MOST_SITES", 29)
    with pytest.raises(InputError, match="30 places"):
        bs.scan.spatial(cases, areas)
    monkeypatch.setenv("BROADSTREET_MEMORY_GB", "0.00005")
    with pytest.raises(InputError, match="--unit"):
        bs.scan.space_time(cases, areas)
