import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import broadstreet as bs
from broadstreet.temporal import cusum, ewma, historical_limits, shewhart
from broadstreet.temporal._chart_counts import UsualCounts
from broadstreet.temporal._chart_limits import SteadyCusum

CHARTS = (cusum, ewma, shewhart)
# Kafadar and others 2004, Table 5.9: W for each month.
TABLE_5_9 = [
    *[0] * 11,
    *(3.28, 8.56, 4.84, 7.12, 5.40, 2.68, 0, 0, 0, 35.28, 39.56, 63.84, 68.12, 86.40, 89.68, 75.96),
    *(49.24, 25.52, 0, 0, 6.28, 0, 0, 13.28, 43.56, 34.84, 28.12, 17.40, 16.68, 7.96, 0, 0, 14.28),
    *(7.56, 31.84, 54.12, 66.40, 59.68, 59.96, 44.24, 46.52, 46.80, 28.08, 18.36, 6.64, 0, 0, 8.28),
    *(0, 0, 7.28, 29.56, 49.84),
]


@pytest.fixture(scope="module")
def disease_28():
    return bs.read_example("disease_28")


def ratio_for(baseline, reference):
    return optimize.brentq(
        lambda w: baseline * (w - 1) / math.log(w) - reference, 1.001, 50, xtol=1e-14
    )


def quickly(chart, counts, **options):
    return chart(counts, **options, **({} if chart is shewhart else {"replicates": 1, "seed": 1}))


def draw(rng, means, overdispersion, size=None):
    if overdispersion:
        return rng.negative_binomial(1 / overdispersion, 1 / (1 + overdispersion * means), size)
    return rng.poisson(means, size)


def test_colorado_table_5_9(disease_28):
    # The report rounds the reference value to 34.72, so its table is that of a nearby ratio.
    rounded = cusum(disease_28, baseline=30, ratio=ratio_for(30, 34.72), seed=1)
    assert rounded.table["path"].tolist() == pytest.approx(TABLE_5_9)
    result = cusum(disease_28, baseline=30, ratio=1.33, replicates=9999, seed=1)
    top = result.excursions.head(3)
    assert result.reference == pytest.approx(34.71505)
    assert top["height"].tolist() == pytest.approx([89.70973, 66.42477, 49.85486])
    assert top["peak"].tolist() == ["2001-02", "2002-12", "2004-04"]
    assert top["start"].tolist() == ["2000-09", "2002-08", "2004-02"]
    assert top["observed"].iloc[0] == 70 + 39 + 59 + 39 + 53 + 38
    assert result.pvalue == 0.0001
    assert top["pvalue"].max() < 0.002
    assert "--overdispersion" in result.warnings[0]
    assert cusum(disease_28, baseline=30, ratio=1.2).statistic == pytest.approx(100.54666)


def test_colorado_shewhart_alarms(disease_28):
    # The report's text lists ten: it omits November 2001, whose 48 cases pass 46.4.
    listed = "2000-09 2000-11 2001-01 2001-12 2002-08 2002-10 2002-11 2002-12 2004-03 2004-04"
    result = shewhart(disease_28, baseline=30, rule="three-sigma")
    assert result.alarms == tuple(sorted([*listed.split(), "2001-11"]))
    assert result.limit == pytest.approx(30 + 3 * math.sqrt(30))
    assert result.run_length == pytest.approx(1 / stats.poisson.sf(46, 30))
    assert shewhart(disease_28, baseline=30).alarms == result.alarms


def test_colorado_seasonal_medians(disease_28):
    listed = "2000-09 2001-01 2001-12 2002-08 2002-10 2004-03 2004-04"
    result = shewhart(disease_28, seasonal=12)
    assert result.alarms == tuple(listed.split())
    assert (result.statistic, result.pvalue) == (42, None)


def test_cusum_run_lengths_equal_the_peers(peers):
    records = [record for record in peers if record["method"] == "cusum_arl_poisson"]
    assert len(records) == 8
    for record in records:
        k, h, means = (record["settings"][name] for name in ("k", "h", "mu"))
        # R's spc alarms above h, and gives the figure for "at or above" separately.
        wanted = record["result"].get("arl_h_minus_step", record["result"]["arl"])
        chart = quickly(cusum, [0, 0], baseline=means[0], ratio=ratio_for(means[0], k), limit=h)
        assert chart.run_length == pytest.approx(wanted[0], rel=1e-7)
        outbreak = UsualCounts(np.array([float(means[1])]), np.zeros(1))
        assert SteadyCusum(outbreak, k).run_length(h) == pytest.approx(wanted[1], rel=1e-7)


def test_large_counts_have_the_run_lengths_of_the_normal_chart(peers):
    records = [record for record in peers if record["method"] == "cusum_arl_normal"]
    assert records
    for record in records:
        k, h = record["settings"]["k"], record["settings"]["h"]
        chart = SteadyCusum(UsualCounts(np.array([1e8]), np.zeros(1)), 1e8 + k * 1e4)
        assert chart.run_length(h * 1e4) == pytest.approx(
            record["result"]["one_sided"][0], rel=0.05
        )


def test_cusum_limit_is_the_least_with_the_wanted_run_length():
    chart = quickly(cusum, [1, 2], baseline=4, run_length=200)
    lower = quickly(cusum, [1, 2], baseline=4, limit=chart.limit - 0.01)
    assert lower.run_length < 200 <= chart.run_length


def test_cusum_alarms_on_reaching_the_limit_and_resets():
    options = {"baseline": 2, "ratio": ratio_for(2, 3), "limit": 4}
    kept = quickly(cusum, [5, 5, 4, 0, 0, 9], **options)
    reset = quickly(cusum, [5, 5, 4, 0, 0, 9], reset=True, **options)
    assert kept.table["path"].tolist() == pytest.approx([2, 4, 5, 2, 0, 6])
    assert reset.table["path"].tolist() == pytest.approx([2, 4, 1, 0, 0, 6])
    assert (kept.alarms, reset.alarms) == (("2", "3", "6"), ("2", "6"))
    assert np.flatnonzero(kept.table["new_alarm"]).tolist() == [1, 5]
    assert kept.latest_alarm


def test_ewma_path_equals_pandas(disease_28):
    counts = pd.Series([30, *disease_28.counts[0]])
    wanted = counts.ewm(alpha=0.2, adjust=False).mean()[1:]
    assert ewma(disease_28, baseline=30).table["path"].tolist() == pytest.approx(wanted.tolist())


@pytest.mark.parametrize("overdispersion", [0, 0.4])
def test_shewhart_against_scipy(overdispersion):
    means, counts = np.array([2.0, 9, 40]), [3, 24, 41]
    laws = stats.nbinom(2.5, 1 / (1 + 0.4 * means)) if overdispersion else stats.poisson(means)
    result = shewhart(counts, baseline=means, overdispersion=overdispersion, run_length=100)
    pvalues = laws.sf(np.subtract(counts, 1))
    assert result.table["pvalue"].tolist() == pytest.approx(pvalues)
    assert result.table["limit"].tolist() == (laws.isf(0.01) + 1).tolist()
    as_rare = laws.sf(laws.isf(pvalues.min() * (1 + 1e-6)))
    assert result.pvalue == pytest.approx(1 - np.prod(1 - as_rare))


def test_three_sigma_warns_on_small_counts():
    assert "approximation" in shewhart([0, 1], baseline=0.3, rule="three-sigma").warnings[0]


@pytest.mark.parametrize("chart", CHARTS)
@pytest.mark.parametrize(("level", "overdispersion"), [(0.2, 0), (5, 0), (5, 0.5), (3000, 0.05)])
@pytest.mark.parametrize("swing", [0, 0.7])
def test_run_length_against_a_plain_simulation(chart, level, overdispersion, swing):
    means = level * (1 + swing * np.sin(np.arange(60) / 3))
    options = {"baseline": means, "overdispersion": overdispersion, "run_length": 40}
    result = quickly(chart, np.zeros(60), **options)
    counts = draw(np.random.default_rng(1), means, overdispersion, (8000, 60))
    path, watched, alarms = np.full(8000, means[0] * (chart is ewma)), 0, 0
    waiting = np.ones(8000, dtype=bool)
    for count, mean, limit in zip(counts.T, means, result.table["limit"], strict=True):
        if chart is cusum:
            path = np.maximum(0, path + count - mean * 0.5 / math.log(1.5))
        else:
            path = 0.2 * count + 0.8 * path if chart is ewma else count
        watched += waiting.sum()
        alarms += (waiting & (path >= limit)).sum()
        waiting &= path < limit
    assert watched / alarms > 0.96 * 40
    assert watched / alarms == pytest.approx(result.run_length, rel=0.2)


@pytest.mark.parametrize(
    ("days", "level", "overdispersion"), [(1, 0.15, 0), (1, 8, 0.2), (7, 3, 0), (7, 60, 0.05)]
)
def test_estimated_baselines_hold_their_rate_through_seasons(days, level, overdispersion):
    rng, periods = np.random.default_rng(2), 750 if days == 1 else 260
    dates = pd.date_range("2018-01-01", periods=periods, freq=f"{days}D")
    weekday = np.array([1.4, 1.2, 1.1, 1.1, 1.1, 0.6, 0.4])[dates.day_of_week]
    for chart in CHARTS:
        alarms = judged = 0
        for _ in range(3 if days == 1 else 7):
            season = 1 + 0.7 * np.sin(2 * np.pi * (dates.day_of_year / 365.25 + rng.random()))
            counts = draw(rng, level * season * weekday, overdispersion)
            table = quickly(chart, pd.Series(counts, dates), run_length=50).table
            alarms, judged = alarms + table["new_alarm"].sum(), judged + table["limit"].count()
        assert 0 < alarms <= stats.poisson.isf(0.01, judged / 50)


@pytest.mark.parametrize("chart", CHARTS)
def test_an_outbreak_in_the_low_season_is_found_and_the_past_stays_fixed(chart):
    means = 20 + 15 * np.cos(2 * np.pi * np.arange(190) / 52)
    counts = np.random.default_rng(3).poisson(means)
    counts[180:184] += 14
    table = quickly(chart, counts, cycle=52).table
    assert table["alarm"].iloc[180:184].any()
    earlier = quickly(chart, counts[:170], cycle=52).table
    columns = ["expected", "path", "limit", "alarm"]
    pd.testing.assert_frame_equal(earlier[columns], table[columns].iloc[:170])


def test_excluded_periods_do_not_enter_the_baseline():
    counts = np.random.default_rng(4).poisson(10, 60)
    outbreak = counts + 50 * np.isin(np.arange(1, 61), [3, 20, 21, 22])
    calm, wild = (shewhart(c, exclude=["3", "20..22"]) for c in (counts, outbreak))
    pd.testing.assert_series_equal(calm.table["limit"], wild.table["limit"])
    assert {"20", "21", "22"} <= set(wild.alarms)


def test_one_outbreak_does_not_hide_the_next():
    counts = np.random.default_rng(5).poisson(10, 120)
    counts[[60, 110]] = 2000, 35
    assert {"61", "111"} <= set(shewhart(counts).alarms)


def test_a_part_period_gets_its_share_of_the_baseline():
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=7 * 40 + 2).repeat(3)})
    weeks = bs.read_series(days, unit="week")
    assert shewhart(weeks, baseline=21).table["expected"].iloc[-1] == pytest.approx(6)
    assert shewhart(weeks).table["expected"].iloc[-1] == pytest.approx(6, rel=0.05)


def test_a_column_of_expected_counts_can_be_the_baseline():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "count": [4, 9, 30], "expected": [5, 8, 11]})
    result = shewhart(table, baseline="expected")
    assert (result.table["expected"].tolist(), result.alarms) == ([5, 8, 11], ("2022",))


def test_misfit_warnings():
    rng = np.random.default_rng(6)
    wide, waves = draw(rng, 20, 0.3, 150), rng.poisson(20 + 12 * np.sin(np.arange(150) / 8))
    assert not shewhart(rng.poisson(20, 150), baseline=20).warnings
    assert "Poisson baseline does not fit" in shewhart(wide, baseline=20).warnings[0]
    assert not shewhart(wide, baseline=20, overdispersion=0.3).warnings
    assert "misses a pattern" in shewhart(waves).warnings[0]
    assert not shewhart(waves, cycle=16 * np.pi).warnings


def test_historical_limits_against_the_definition():
    counts = np.random.default_rng(7).poisson(12, 300)
    result = historical_limits(counts)
    assert result.table["limit"].count() == 300 - 267
    for end in range(268, 301):
        ends = [end - 52 * year + shift for year in range(1, 6) for shift in (-4, 0, 4)]
        earlier = [counts[stop - 4 : stop].sum() for stop in ends]
        limit, row = np.mean(earlier) + 2 * np.std(earlier, ddof=1), result.table.loc[str(end)]
        assert (row["path"], row["limit"]) == pytest.approx((counts[end - 4 : end].sum(), limit))
        assert row["alarm"] == (row["path"] > limit)


@pytest.mark.parametrize(("level", "overdispersion"), [(0.05, 0), (2, 0), (2, 1), (50, 0.2)])
def test_historical_limits_hold_a_wanted_rate(level, overdispersion):
    means = level * (1 + 0.6 * np.sin(2 * np.pi * np.arange(20_000) / 52))
    counts = draw(np.random.default_rng(8), means, overdispersion)
    assert 0 < historical_limits(counts, run_length=100).table["alarm"].mean() < 0.0125


def test_historical_limits_leave_out_a_past_outbreak():
    counts = [10, 12, 11] * 21 + [20]
    counts[39] = 90
    assert not historical_limits(counts, cycle=12).latest_alarm
    assert historical_limits(counts, cycle=12, exclude=["40"]).latest_alarm


@pytest.mark.parametrize("chart", [cusum, ewma])
def test_workers_and_the_order_of_areas_change_nothing(chart):
    table = np.random.default_rng(9).poisson(3, (4, 60))
    one, other = chart(table, seed=1, workers=1), chart(table[::-1], seed=1, workers=3)
    assert json.dumps(one.to_dict(), allow_nan=False) == json.dumps(other.to_dict())
    assert one.table["observed"].tolist() == table.sum(axis=0).tolist()


@pytest.mark.parametrize("chart", [*CHARTS, historical_limits])
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1, -1] * 9, "negative"),
        ([1, np.nan] * 9, "missing"),
        ([1, 0.5] * 9, "not rates"),
        ([0] * 18, "zero"),
        ([10**9] * 18, "not populations"),
        ([3], "only 1 period"),
        ([[1, 2], [1]], "unequal length"),
        ([1, 2, 3], "more periods"),
    ],
)
def test_bad_counts(chart, counts, message):
    with pytest.raises(bs.InputError, match=message):
        chart(counts)


@pytest.mark.parametrize(
    ("chart", "options", "message"),
    [
        (cusum, {"baseline": 0}, "--baseline is 0"),
        (cusum, {"baseline": [1, 2]}, "2 values"),
        (cusum, {"baseline": "expected"}, "column of expected"),
        (cusum, {"baseline": 2, "cycle": 52}, "one or the other"),
        (cusum, {"ratio": 1}, "--ratio"),
        (cusum, {"limit": -1}, "--limit"),
        (ewma, {"weight": 2}, "--weight"),
        (ewma, {"run_length": 0.05}, "--run-length"),
        (ewma, {"overdispersion": -1}, "--overdispersion"),
        (ewma, {"exclude": ["99"]}, "not a period"),
        (shewhart, {"seasonal": 12}, "three years"),
        (shewhart, {"seasonal": 2}, "no spread"),
        (shewhart, {"seasonal": 2, "baseline": 3}, "cannot go with --baseline"),
        (historical_limits, {"cycle": 1}, "shorter --unit"),
    ],
)
def test_bad_options(chart, options, message):
    with pytest.raises(bs.InputError, match=message):
        chart([1, 2] * 9, **options)


def test_an_alarm_beside_a_large_pvalue_is_explained():
    def explained(peak):
        result = shewhart([4] * 200 + [peak], baseline=4)
        assert result.latest_alarm
        return result.pvalue > 0.05, any("judges one period" in note for note in result.notes)

    assert explained(12) == (True, True)
    assert explained(30) == (False, False)
