import numpy as np
import pandas as pd
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.data.inputs import as_areas
from broadstreet.inference.streams import Streams
from broadstreet.interaction import _close, _hypergeometric, knox, knox_table
from broadstreet.interaction._events import load
from broadstreet.interaction._growth import Growth, GrowthShuffles
from tests.interaction import plain


@pytest.mark.parametrize(("tied", "distance", "time"), [(False, 4, 3), (True, 1, 1), (True, 0, 0)])
def test_moments_and_exact_pvalue_equal_enumeration(tied, distance, time):
    cases = plain.scatter(7, 4, tied=tied)
    counts = plain.sums(plain.distances(cases) <= distance, plain.gaps(cases) <= time) / 2
    result = knox(cases, distance=distance, time=time)
    assert result.method == "exact"
    assert plain.figures(result) == pytest.approx(plain.summary(counts))
    assert result.two_by_two.to_numpy().sum() == 21
    lower = knox(cases, distance=distance, time=time, alternative="dispersion")
    assert lower.pvalue == pytest.approx(plain.upper(-counts))


@pytest.mark.parametrize("way", ["listed", "site", "time"])
@pytest.mark.parametrize("tied", [False, True])
def test_each_way_of_counting_equals_the_plain_count(way, tied, monkeypatch):
    costs = {"listed": 2, "site": 2, "time": 2} | {way: 1}
    monkeypatch.setattr(_close.Neighbourhood, "_costs", lambda *_: costs)
    cases = plain.scatter(90, 1, tied=tied)
    events, rng = load(cases, None, None, None, None), np.random.default_rng(0)
    cases = events.cases.table
    orders = np.array([rng.permutation(90) for _ in range(40)], dtype=np.int32)
    counts = _close.Neighbourhood(events.points, 2).count_pairs(
        orders, _close.TimeWindow(events, 1)
    )
    expected = plain.sums(plain.distances(cases) <= 2, plain.gaps(cases) <= 1, orders) / 2
    assert counts.tolist() == expected.tolist()


@pytest.mark.parametrize(("size", "lag"), [(200, 0), (200, 0.3), (200, 2.5), (70_000, 1e-5)])
def test_ticks_are_close_just_when_times_are(size, lag):
    cases = plain.scatter(size).round(1 if size == 200 else 12)
    window = _close.TimeWindow(load(cases, None, None, None, None), lag)
    ticks, limit = window.ticks
    assert ticks.dtype == (np.int32 if size == 200 else np.int64)
    for apart in range(1, 60):
        close = window.times[apart:] - window.times[:-apart] <= lag + 1e-12
        assert np.array_equal(np.abs(ticks[apart:] - ticks[:-apart]) <= limit, close)


def test_knoxs_leukaemia_totals():
    # Knox 1964, as given in Mantel 1967: 96 cases, 25 pairs close in space, 152 in time, 5 in both.
    time = np.r_[[0] * 17, [10] * 6, 20, 20, 100 + 10 * np.arange(71)]
    x = 100.0 * np.arange(96)
    x[1:10:2], x[31:70:2] = x[0:10:2], x[30:70:2]
    result = knox({"x": x, "y": 0 * x, "time": time}, distance=1, time=1, method="poisson")
    assert result.two_by_two.to_numpy().tolist() == [[5, 20], [147, 4388]]
    assert (result.expected, result.pvalue) == pytest.approx((0.833333, 0.00168443), rel=1e-5)


def test_agrees_with_peers(shared, peers):
    for record in plain.records(peers, "knox"):
        cases, peer = plain.study(shared, record["data"]), record["result"]
        options = {"distance": record["settings"]["delta"], "time": record["settings"]["tau"]}
        result = knox(
            cases, **options, seed=1, method=None if "py" in record["peer"] else "poisson"
        )
        assert (result.statistic, result.expected) == pytest.approx(
            (peer["stat"], peer["expected"])
        )
        if "exact_var" in peer:
            assert result.variance == pytest.approx(peer["exact_var"])
            assert result.pvalue == pytest.approx(peer["p_poisson_ge"])
        else:
            margins = result.table[["space_pairs", "time_pairs"]].iloc[0].tolist()
            assert margins == [peer["n_space"], peer["n_time"]]
        if "pointpats" in record["peer"]:
            assert plain.within_error(result.pvalue, peer["p_mc"])


def test_approximations_agree_with_scipy():
    cases, options = plain.scatter(150, 2), {"distance": 2, "time": 1}
    normal = knox(cases, **options, method="normal")
    z = (normal.statistic - 0.5 - normal.expected) / normal.variance**0.5
    assert normal.pvalue == pytest.approx(stats.norm.sf(z))
    table = normal.two_by_two.to_numpy()
    fisher = stats.fisher_exact(table, alternative="greater").pvalue
    assert knox(cases, **options, method="fisher").pvalue == pytest.approx(fisher)
    chi2 = knox(cases, **options, method="chi2", alternative="two-sided")
    assert chi2.pvalue == pytest.approx(stats.chi2_contingency(table, correction=False).pvalue)


def test_hypergeometric_tails_keep_their_digits():
    marked, values = np.array([0, 3, 40, 95, 100]), np.arange(-1, 33)
    lower, upper = _hypergeometric.tails(100, marked, 30, values)
    assert lower == pytest.approx(stats.hypergeom.cdf(values, 100, marked[:, None], 30), rel=1e-9)
    assert upper == pytest.approx(
        stats.hypergeom.sf(values - 1, 100, marked[:, None], 30), rel=1e-9
    )
    # Drawing a millionth of the population is as good as drawing with replacement.
    vast = _hypergeometric.tails(5 * 10**11, np.array([10**9]), 500_000, np.array([1100]))[1]
    assert vast[0, 0] == pytest.approx(stats.binom.sf(1099, 500_000, 0.002), rel=1e-4)


def test_approximations_warn_only_outside_their_range():
    assert (
        "approximation" in knox(plain.scatter(20), distance=2, time=1, method="normal").warnings[0]
    )
    assert (
        "approximation" in knox(plain.scatter(99), distance=6, time=4, method="poisson").warnings[0]
    )
    assert not knox(plain.scatter(900), distance=0.6, time=0.2, method="normal").warnings


def test_several_thresholds_are_adjusted_by_the_minimum_p():
    cases = plain.scatter(6, 1).assign(time=lambda frame: frame["x"] + frame["time"] / 3)
    counts = np.array(
        [
            plain.sums(plain.distances(cases) <= distance, plain.gaps(cases) <= time)
            for distance in (4, 6)
            for time in (2, 4)
        ]
    )
    pvalues = (counts[:, None, :] >= counts[:, :, None]).mean(axis=2)
    adjusted = [(pvalues.min(axis=0) <= p).mean() for p in pvalues[:, 0]]
    result = knox(cases, distance="6,4", time=[2, 4, 99])
    assert result.table["pvalue"].dropna().tolist() == pytest.approx(pvalues[:, 0])
    assert result.table["adjusted_pvalue"].dropna().tolist() == pytest.approx(adjusted)
    assert result.pvalue == pytest.approx(min(adjusted))
    assert "Every two cases are within 99" in result.warnings[0]


def test_strata_keep_times_within_them():
    cases = plain.scatter(7, 5).assign(sex=list("ffmfmmf"))
    sex, orders = cases["sex"].to_numpy(), plain.orders(7)
    within = orders[(sex[orders] == sex).all(axis=1)]
    counts = plain.sums(plain.distances(cases) <= 5, plain.gaps(cases) <= 3, within) / 2
    options = {"distance": 5, "time": 3, "strata": "sex"}
    assert plain.figures(knox(cases, **options)) == pytest.approx(plain.summary(counts))
    simulated = knox(cases, **options, method="montecarlo", replicates=9999, seed=1)
    assert simulated.expected == pytest.approx(counts.mean(), abs=4 * counts.std() / 100)
    with pytest.raises(InputError, match="cannot allow for --strata"):
        knox(cases, **options, method="poisson")


def shifting_town(size, seed):
    """One area empties as the other fills, at a constant risk."""
    rng = np.random.default_rng(seed)
    areas = pd.DataFrame(
        {"area": list("aabb"), "x": [0, 0, 9, 9], "y": 0, "year": [2000, 2010] * 2}
    ).assign(population=[900, 100, 100, 900])
    days = rng.integers(0, 3652, size)
    area = np.where(rng.random(size) < 0.1 + 0.8 * days / 3652, "b", "a")
    return pd.DataFrame({"area": area, "date": np.datetime64("2000-07-01") + days}), areas


def test_uneven_growth_does_not_pass_for_interaction():
    cases, areas = shifting_town(400, 1)
    options = {"distance": 1, "time": "1y", "areas": areas, "seed": 1, "replicates": 199}
    assert knox(cases, **options, null="permutation").pvalue == 0.005
    allowed = knox(cases, **options)
    assert allowed.settings["null"] == "population"
    assert allowed.pvalue > 0.05
    with pytest.raises(InputError, match="changing populations"):
        knox(cases, **options, method="normal")
    with pytest.raises(InputError, match="at least two years"):
        knox(plain.scatter(9), distance=1, time=1, null="population")


def test_growth_draws_orders_in_proportion_to_population():
    cases, areas = shifting_town(4, 3)
    events = load(cases.assign(area=list("abab")), areas, None, None, None)
    filled = 0.1 + 0.8 * (events.times - np.datetime64("2000-07-01").astype(int)) / 3652
    people = np.where(events.points.xy[:, :1] > 0, filled, 1 - filled)
    orders = plain.orders(4)
    chances = people[np.arange(4), orders].prod(axis=1)
    shuffles = GrowthShuffles(events, None, Growth(as_areas(areas)), seed=1)
    drawn = shuffles.draw(Streams.of(1, range(20_000)))
    seen = (drawn[:, None, :] == orders).all(axis=2).sum(axis=0)
    assert stats.chisquare(seen, 20_000 * chances / chances.sum()).pvalue > 0.001


def test_cases_at_centroids_are_counted_without_listing_their_pairs(monkeypatch):
    monkeypatch.setenv("BROADSTREET_MEMORY_GB", "0.05")  # their 83 million pairs would not fit
    table = np.random.default_rng(0).multinomial(100_000, np.full(6000, 1 / 6000)).reshape(60, 100)
    county, day = np.indices(table.shape).reshape(2, -1)
    cases = {"x": 10 * county, "y": 0 * county, "time": day, "count": table.ravel()}
    result = knox(cases, distance=5, time=1, replicates=9, seed=1)
    same_day, next_day = table * (table - 1) // 2, table[:, 1:] * table[:, :-1]
    assert result.statistic == same_day.sum() + next_day.sum()


def test_great_circles_units_and_months():
    # A degree of longitude at 60° north is 55.6 km, across the date line too.
    dates = ["2020-01", "2020-02", "2020-06", "2020-09"]
    cases = {"lat": [60, 60, 50, 40], "lon": [179.5, -179.5, 170, 160], "date": dates}
    assert knox(cases, distance="56km", time="1mo").statistic == 1
    assert knox(cases, distance="34mi", time="1mo").statistic is None


def test_rounding_does_not_decide_closeness():
    cases = {"x": [0.1, 0.4, 0.7, 5], "y": [0] * 4, "time": [0.1, 0.4, 0.7, 5]}
    assert knox(cases, distance=0.3, time=0.3).statistic == 2


@pytest.mark.parametrize("tied", [False, True])
def test_abes_statistic_equals_enumeration(tied):
    cases = plain.scatter(7, 8, tied=tied)
    distance, time = ([1, 2, 50], [0, 1]) if tied else ([3, 6, 50], [2, 5])
    rows = np.searchsorted(distance, plain.distances(cases))
    columns = np.searchsorted(time, plain.gaps(cases))
    cells = np.array([plain.sums(rows == r, columns == c) / 2 for r in range(4) for c in range(3)])
    deviations, covariances = cells.T - cells.mean(axis=1), np.cov(cells, bias=True)
    forms = (deviations @ np.linalg.pinv(covariances, 1e-9) * deviations).sum(axis=1)
    result = knox_table(cases, distance=distance, time=time)
    assert (result.statistic, result.pvalue) == pytest.approx((forms[0], plain.upper(forms)))
    assert result.degrees_of_freedom == pytest.approx(forms.mean())
    assert result.table["observed"].tolist() == cells[:, 0].tolist()
    assert result.table["expected"].tolist() == pytest.approx(cells.mean(axis=1))
    assert result.table["z"][:9].tolist() == pytest.approx(
        deviations[0, :9] / cells[:9].std(axis=1)
    )
    chi2 = knox_table(cases, distance=distance, time=time, method="chi2")
    assert chi2.pvalue == pytest.approx(stats.chi2.sf(forms[0], forms.mean()))
