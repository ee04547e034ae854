"""What the tests on count series share: combining, simulating, refusing and drawing."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from broadstreet import InputError, read_series, temporal
from broadstreet.report.families import figures_of

TABLE = np.array([[6, 2, 0, 0, 1, 0], [1, 3, 2, 0, 0, 4], [0, 0, 0, 0, 0, 0], [0, 0, 1, 5, 2, 0]])
ROW_TESTS = [
    temporal.dat,
    temporal.emm,
    temporal.empty_cells,
    partial(temporal.naus_scan, window=2),
    temporal.grimson,
    temporal.grimson_composition,
    temporal.pinkel_nefzger,
    temporal.larsen,
    temporal.bailar,
    temporal.goldstein_cuzick,
]
OTHERS = [
    partial(temporal.dat, along="interaction"),
    partial(temporal.dat_rates, population=100),
    partial(temporal.goldstein_cuzick, trend="linear"),
    temporal.dat_multivariate,
]


@pytest.mark.parametrize("test", ROW_TESTS)
def test_simulation_agrees_with_the_exact_law(test):
    exact, simulated = (
        test(TABLE, seed=1),
        test(TABLE, method="montecarlo", replicates=4999, seed=1),
    )
    assert (exact.method, simulated.method) == ("exact", "montecarlo")
    assert simulated.pvalue == pytest.approx(exact.pvalue, abs=0.025)
    assert simulated.table["pvalue"].tolist() == pytest.approx(
        exact.table["pvalue"].tolist(), abs=0.025
    )
    assert simulated._simulated.mean() == pytest.approx(exact.expected, rel=0.02)


@pytest.mark.parametrize("test", ROW_TESTS + OTHERS)
def test_order_names_and_workers_change_nothing(test):
    run, given = partial(test, method="montecarlo", replicates=99, seed=3), TABLE.copy()
    first = run(given, workers=1)
    second = run(pd.DataFrame(TABLE[[3, 0, 2, 1]], index=list("wxyz")), workers=2)
    assert (first.statistic, first.pvalue) == pytest.approx(
        (second.statistic, second.pvalue), rel=1e-12
    )
    assert np.array_equal(given, TABLE)


@pytest.mark.parametrize("test", ROW_TESTS)
def test_ways_of_combining(test):
    table = np.array([[3, 2, 0, 0, 0, 0, 0], [1, 3, 2, 0, 0, 0, 1], [0] * 7])
    alone = [test(row).pvalue for row in table[:2]]
    result = test(table, combine="bonferroni")
    assert result.table["pvalue"].tolist() == pytest.approx([*alone, 1])
    assert result.table["informative"].tolist() == [True, True, False]
    assert result.pvalue == pytest.approx(min(1, 2 * min(alone)))
    assert test(table, combine="totals").pvalue == pytest.approx(test(table.sum(axis=0)).pvalue)


def test_dat_along_time_and_space():
    assert temporal.dat(TABLE, along="time").pvalue == temporal.dat(TABLE.sum(axis=0)).pvalue
    people = [300, 100, 50, 200]
    result = temporal.dat(TABLE, along="space", expected=people)
    assert result.pvalue == pytest.approx(temporal.dat(TABLE.sum(axis=1), expected=people).pvalue)
    assert "populations" in temporal.dat(TABLE, along="space").warnings[0]


def test_interaction_allows_for_areas_that_grow_differently():
    means = np.outer([1, 1, 1, 1], np.ones(8)) * 8
    means[[0, 1, 2, 3], [0, 2, 4, 6]] = 200
    counts = np.random.default_rng(1).poisson(means)
    run = partial(temporal.dat, counts, along="interaction", replicates=199, seed=1)
    assert run().pvalue <= 0.05 < run(expected=means).pvalue


def test_blocks_are_series_of_their_own():
    counts = [5, 0, 1, 0, 0, 2, 2, 9, 1, 1, 3]
    result = temporal.emm(counts, block=5)
    assert result.table.index.tolist() == ["1 to 5", "6 to 11"]
    assert result.table["pvalue"].tolist() == pytest.approx(
        [temporal.emm(part).pvalue for part in (counts[:5], counts[5:])]
    )
    assert temporal.emm(counts[:10], block=5).pvalue == pytest.approx(
        temporal.emm([counts[:5], counts[5:10]]).pvalue
    )


def test_expected_tables_are_matched_by_name():
    counts = pd.DataFrame(TABLE, list("abcd"), list("pqrstu"))
    people = pd.DataFrame(np.arange(1, 25).reshape(4, 6), counts.index, counts.columns)
    wanted = temporal.dat(TABLE, expected=people.to_numpy()).table["expected"].tolist()
    for given in (people.iloc[::-1, ::-1], people.T):
        assert temporal.dat(counts, expected=given).table["expected"].tolist() == pytest.approx(
            wanted
        )
    by_period = temporal.dat(counts, expected=people.loc["a"].iloc[::-1])
    assert by_period.expected == pytest.approx(temporal.dat(TABLE, expected=range(1, 7)).expected)
    with pytest.raises(InputError, match="has none for d"):
        temporal.dat(counts, expected=people.iloc[:3])


def test_a_part_period_is_not_taken_for_a_lull():
    days = pd.DataFrame({"date": np.repeat(pd.date_range("2024-01-01", "2024-02-05"), 5)})
    weeks = read_series(days, unit="week")
    assert weeks.counts.tolist() == [[35] * 5 + [5]]
    assert temporal.emm(weeks, vacuity=True).pvalue > 0.99
    assert temporal.emm(weeks, vacuity=True, expected=7).pvalue > 0.99
    assert temporal.emm(weeks.counts, vacuity=True).pvalue < 1e-6
    unweighted = temporal.grimson_composition(weeks)
    assert unweighted.table["cases"].tolist() == [175]
    assert "2024-W06, of another length, is left out with 5 cases" in " ".join(unweighted.notes)


def test_the_trend_is_fitted_by_least_squares():
    counts, x = np.array([3, 9, 8, 15, 14, 26, 22, 35]), np.arange(8)
    for trend, degree in [("linear", 1), ("quadratic", 2)]:
        residuals = counts - np.polyval(np.polyfit(x, counts, degree), x)
        result = temporal.goldstein_cuzick(counts, trend=trend, seed=1)
        assert result.statistic == pytest.approx(
            residuals @ residuals / (counts.mean() * (7 - degree))
        )
        assert result.pvalue > 0.2
    assert temporal.goldstein_cuzick(counts).pvalue < 1e-6


def test_pairs_get_the_homogeneity_test():
    from scipy.stats import chi2_contingency

    table = [[30, 50, 20, 40], [45, 30, 35, 30], [3, 0, 0, 0]]
    pairs = temporal.goldstein_cuzick(table, seed=1).pairs
    peer = chi2_contingency(table[:2])
    assert pairs.iloc[0][["statistic", "pvalue"]].tolist() == pytest.approx(
        [peer.statistic, peer.pvalue]
    )
    assert pairs["method"].tolist() == ["chi2", "montecarlo", "montecarlo"]
    assert pairs["statistic"].iloc[1] == pytest.approx(chi2_contingency(table[::2]).statistic)


def test_the_scan_on_event_times():
    scan = partial(temporal.naus_scan, event_times=True, start=0, end=10, seed=1, replicates=9999)
    # All n points lie within a share w of the line with chance n w^(n-1) - (n-1) w^n.
    result = scan([2.5, 3.1, 4.4, 5.2], window=4)
    assert (result.statistic, result.periods) == (4, ("2.5", "5.2"))
    assert result.pvalue == pytest.approx(4 * 0.4**3 - 3 * 0.4**4, abs=0.012)
    days = [0, 3, 3, 4, 4, 9]
    exact = temporal.naus_scan(np.bincount(days, minlength=11), window=2)
    assert scan(days, window=2).pvalue == pytest.approx(exact.pvalue, abs=0.012)


def test_a_window_in_days_moves_over_a_line_list():
    dates = ["2020-01-05", "2020-07-30", "2020-08-02", "2020-08-08", "2020-08-09", "2021-12-01"]
    result = temporal.naus_scan(
        pd.DataFrame({"onset": dates}), window="10d", start="2020", end="2021", seed=1
    )
    assert (result.statistic, result.warnings) == (3, ())
    assert (result.settings["start"], result.settings["end"]) == ("2020-01-01", "2021-12-31")


def test_naus_approximation_against_a_simulated_poisson_process():
    rng, largest = np.random.default_rng(1), []
    for cases in rng.poisson(40, 6000):
        times = np.sort(rng.uniform(0, 20, cases))
        largest.append((np.searchsorted(times, times + 1) - np.arange(cases)).max())
    for k in (6, 8):
        times = np.r_[np.linspace(0.1, 0.2, k), np.linspace(2, 19.9, 40 - k)]
        result = temporal.naus_scan(
            times, window=1, event_times=True, start=0, end=20, method="naus"
        )
        assert result.statistic == k
        assert result.pvalue == pytest.approx(np.mean(np.array(largest) >= k), rel=0.08)


def test_a_statistic_that_cannot_vary_says_so():
    result = temporal.emm([0, 1, 0])
    assert (result.pvalue, result.variance) == (1, 0)
    assert "can find nothing" in result.warnings[0]


@pytest.mark.parametrize("test", [*ROW_TESTS, temporal.choose_test, OTHERS[1]])
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([3, -1, 2], r"period 2 \(-1\) is negative"),
        ([3, None, 2], "period 2 is missing"),
        ([[3, 1, 2], [1, 1, np.nan]], "period 3 of series 2 is missing"),
        ([0.4, 1.2, 3.0], "not a whole number.*not rates"),
        ([1, np.inf, 2], "too large"),
        ([0, 0, 0], "every count is zero"),
        ([7], "only (1|one) period"),
        ([[1, 2, 3], [1, 2]], r"unequal length \(3, 2 periods\)"),
        ([], "is empty"),
        (["a", "b"], "'a' is not a number"),
        ("cases.csv", "read_series"),
    ],
)
def test_bad_counts(test, counts, message):
    with pytest.raises(InputError, match=message):
        test(counts)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        (temporal.dat, {"expected": [1, 2]}, "--expected has 2 numbers"),
        (temporal.dat, {"expected": [1, -2, 1, 1]}, "negative or too large for period 2"),
        (temporal.dat, {"expected": [0, 2, 1, 1]}, "cases in period 1, where the expected"),
        (temporal.dat, {"expected": [1, 2, 1, 1], "method": "regression"}, "equal expected"),
        (temporal.dat, {"along": "space"}, "has one series"),
        (temporal.dat, {"method": "exakt"}, "Did you mean 'exact'"),
        (temporal.dat, {"combine": "mean"}, "--combine"),
        (temporal.emm, {"window": 4}, "shorter than the 4 periods"),
        (temporal.emm, {"block": 9}, "--block"),
        (temporal.empty_cells, {"below": 0}, "--below"),
        (temporal.bailar, {"lag": 4}, "--lag"),
        (temporal.naus_scan, {"window": "30d"}, "have no dates"),
        (temporal.naus_scan, {"window": 1.5}, "--event-times"),
        (temporal.grimson, {"adjacency": np.eye(3)}, "each of 4 areas"),
        (temporal.dat_rates, {}, "has no populations"),
    ],
)
def test_bad_options(test, options, message):
    with pytest.raises(InputError, match=message):
        test([5, 1, 0, 2], **options)


@pytest.mark.parametrize("test", [*ROW_TESTS, *OTHERS, temporal.choose_test])
def test_results_print_save_and_draw_with_names_as_text(test):
    result = test(pd.DataFrame(TABLE, ["<b>a", "b", "c", "d"], ["<b>1", *"bcdef"]))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["test"] in repr(result)
    drawn = str([figure.to_dict() for figure in figures_of(result)])
    assert "&lt;b&gt;" in drawn
    assert "<b>" not in drawn


def test_the_figure_marks_the_busiest_window():
    figure = figures_of(temporal.naus_scan([1, 0, 1, 4, 5, 0, 1, 0], window=2))[0]
    marked = next(trace for trace in figure.data if trace.name == "Busiest window")
    assert (list(marked.customdata), list(marked.y)) == (["4", "5"], [4, 5])
