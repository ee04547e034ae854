"""Figures from Dat (1982) and from the Colorado report (Kafadar and others 2004)."""

import numpy as np
import pandas as pd
import pytest

from broadstreet import temporal

# Dat's Table 3.1: the exact mean and variance for 5 to 10 periods, a line for each number of cases.
# From 20 cases on, the scan has shifted rows, so the table's own column totals are checked instead.
CASES = (5, 6, 7, 8, 9, 10, 12, 15, 18, 20, 25, 30, 35, 40, 45, 50)
TABLE_3_1 = """
3.16160 0.50925  3.58873 0.54769  3.76135 0.55904  4.89673 0.55550  4.00564 0.54394  4.09510 0.52827
3.68928 0.52585  3.99061 0.60550  4.22401 0.64792  4.40964 0.66646  4.56057 0.67005  4.68559 0.66443
3.95142 0.50894  4.32551 0.62641  4.62058 0.70210  4.85843 0.74722  5.05384 0.77110  5.21703 0.78056
2.48342 0.40110  4.60459 0.61880  4.96050 0.72588  5.25113 0.79890  5.49230 0.84596  5.69533 0.87398
2.81896 0.44742  2.74405 0.45842  5.25186 0.72495  5.59474 0.82471  5.88204 0.89582  6.12095 0.94436
3.12095 0.48470  3.09290 0.50373  5.50159 0.70519  5.89540 0.82880  6.22848 0.92316  6.51321 0.99282
3.62561 0.51579  3.71200 0.57919  3.69739 0.60364  3.62637 0.61857  6.81016 0.92302  7.17570 1.03243
3.00988 0.47347  2.80665 0.49074  4.57359 0.69661  4.60738 0.73826  4.57427 0.76068  4.50957 0.77733
2.49487 0.42623  3.58967 0.56740  3.39628 0.58663  5.41720 0.80582  5.48941 0.86298  5.49716 0.90260
"""
# Entries with stray digits in the scan, as (cases, periods). These are held against his formulas.
STRAY_DIGITS = {(5, 5), (5, 8), (9, 10), (15, 9), (18, 6), (18, 7), (18, 8), (18, 10)}

TABLE_5_1 = {
    "1": [0, 0, 0, 1, 0, 1, 0, 0, 4],
    "5": [0, 3, 0, 0, 0, 1, 0, 0, 4],
    "13": [0, 2, 0, 0, 2, 0, 0, 0, 5],
    "21": [0, 0, 1, 0, 0, 0, 0, 0, 0],
    "29": [0, 0, 0, 1, 0, 0, 0, 0, 0],
    "31": [0, 0, 2, 1, 1, 1, 0, 0, 5],
    "35": [0, 0, 1, 0, 0, 2, 0, 0, 5],
    "41": [1, 1, 1, 0, 0, 0, 0, 0, 10],
    "43": [0, 0, 0, 0, 0, 0, 0, 0, 1],
    "45": [0, 0, 1, 0, 0, 0, 0, 0, 2],
    "59": [0, 1, 0, 0, 1, 2, 0, 0, 11],
    "65": [0, 0, 0, 0, 0, 0, 0, 0, 1],
    "69": [1, 2, 1, 1, 0, 0, 1, 0, 1],
    "75": [0, 0, 0, 0, 0, 0, 0, 0, 1],
    "77": [0, 1, 0, 0, 0, 1, 0, 0, 1],
    "81": [0, 0, 0, 0, 1, 0, 0, 0, 1],
    "83": [0, 0, 0, 0, 0, 0, 0, 0, 1],
    "93": [0, 0, 0, 0, 1, 0, 0, 0, 0],
    "101": [0, 1, 0, 1, 0, 0, 0, 1, 3],
    "103": [0, 0, 0, 0, 0, 0, 0, 0, 1],
    "123": [1, 0, 1, 1, 0, 0, 0, 0, 0],
    "125": [0, 0, 0, 0, 0, 0, 0, 0, 1],
}
# Empty cells, their mean and variance, and the upper tail.
TABLE_5_3 = {
    "1": (6, 4.43943, 0.670047, 0.089570),
    "5": (6, 3.50770, 0.845960, 0.011523),
    "13": (6, 3.11795, 0.895812, 0.003983),
    "31": (4, 2.77152, 0.923162, 0.215342),
    "35": (6, 3.50770, 0.845960, 0.011523),
    "41": (5, 1.94652, 0.902013, 0.003065),
    "45": (7, 6.32099, 0.242646, 0.308642),
    "59": (5, 1.53799, 0.832788, 0.000628),
    "69": (3, 3.94616, 0.771103, 0.962065),
    "77": (6, 6.32099, 0.242646, 1.000000),
    "101": (5, 4.43943, 0.670047, 0.459432),
    "123": (6, 6.32099, 0.242646, 1.000000),
}
# The report prints three counties to a line, and its caption takes each line for one series.
TABLE_5_4 = [
    *([0, 18, 11, 0, 0], [0, 0, 0, 0, 2], [0, 0, 0, 0, 0], [0, 0, 0, 2, 0], [0, 0, 0, 0, 0]),
    *([0, 0, 0, 0, 0], [5, 1, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0], [0, 6, 0, 1, 0]),
    *([0, 2, 0, 1, 0], [0, 35, 1, 0, 0], [1, 28, 38, 0, 2], [0, 0, 0, 0, 0], [0, 0, 0, 0, 0]),
    *([0, 0, 0, 0, 0], [0, 1, 0, 0, 0], [1, 0, 0, 0, 0]),
]
TABLE_5_6 = [int(count) for count in "0031020000208001241000100300021"]
DEATHS = [54, 39, 47, 63, 66, 81, 64, 64, 67]
MEN = [37286, 38053, 38815, 39582, 40431, 41188, 42077, 43029, 44370]
REGIONS = {
    "region": range(1, 9),
    "heart disease": [313, 332, 306, 354, 334, 348, 371, 330],
    "cancer": [193, 163, 164, 163, 169, 173, 221, 163],
}


def with_total(cases, periods):
    return [cases] + [0] * (periods - 1)


@pytest.mark.parametrize(
    ("test", "counts", "figures"),
    [  # By exhaustive enumeration, outside this project.
        (temporal.dat, [2, 2, 2, 2, 6], (1, 2.759745, 0.447214, 0.0179972)),
        (temporal.dat, [15, 11, 11, 10, 11], (1, 2.499100, 0.439743, 0.0477429)),
        (temporal.emm, [2, 2, 2, 2, 6], (6, 4.859462, 0.933387, 0.2177804)),
        (temporal.emm, [20, 13, 4, 10, 11], (20, 15.681833, 3.370186, 0.0353385)),
        (temporal.emm, TABLE_5_1["41"], (10, 3.441675, 0.632620, 5.365197e-7)),
        (temporal.empty_cells, TABLE_5_1["1"], (6, 4.439432, 0.670047, 0.0895697)),
        (temporal.empty_cells, TABLE_5_1["59"], (5, 1.537994, 0.832788, 0.000627917)),
    ],
)
def test_check_values(test, counts, figures):
    result = test(counts)
    assert (result.statistic, result.expected, result.variance, result.pvalue) == pytest.approx(
        figures, rel=3e-6
    )
    assert (result.method, result.seed) == ("exact", None)


def dirichlet_moments(n, t):
    """Dat's own route (6.1.4): the chances that one cell, and that two, reach the cut."""
    from scipy.stats import binom

    cut = int(n / t + 0.5)
    first = np.arange(cut, n + 1)
    one, two = (
        binom.sf(cut - 1, n, 1 / t),
        binom.pmf(first, n, 1 / t) @ binom.sf(cut - 1, n - first, 1 / (t - 1)),
    )
    return t * one, t * (t - 1) * two - t * one * (t * one - 1)


def test_dats_table_3_1():
    printed = iter(np.array(TABLE_3_1.split(), float).reshape(-1, 2))
    found = []
    for n in CASES:
        for t in range(5, 11):
            result = temporal.dat(with_total(n, t))
            found.append(moments := (result.expected, result.variance))
            assert moments == pytest.approx(dirichlet_moments(n, t), abs=1e-9)
            if n < 20:
                agrees = moments == pytest.approx(tuple(next(printed)), abs=5e-5)
                assert agrees == ((n, t) not in STRAY_DIGITS), (n, t)
    # His summary of all 96 rows. The tables he worked from give the variance to four places.
    assert np.mean(found, axis=0) == pytest.approx([4.37896320, 0.68261654], abs=1e-5)
    assert np.std(found, axis=0, ddof=1) == pytest.approx([1.09789159, 0.15995691], abs=5e-5)
    assert found[-1] == pytest.approx((5.688016, 0.928362), abs=1e-6)  # he has 0.928464


def test_dats_approximations():
    for counts, z in [([2, 2, 2, 2, 6], -2.628), ([15, 11, 11, 10, 11], -2.295)]:
        assert temporal.dat(counts, method="regression").z == pytest.approx(z, abs=5e-4)
    assert temporal.dat([2, 2, 2, 2, 6], method="binomial").pvalue == pytest.approx(6 / 32)


def test_the_regression_warns_where_it_rejects_most_null_series():
    warnings = " ".join(temporal.dat([100] * 52, method="regression").warnings)
    assert "5 to 10 periods" in warnings
    size = float(warnings.split("it rejects ")[1].split("%")[0])
    assert size == pytest.approx(64, abs=1)


def test_colorado_table_5_2_misstates_its_tails():
    # ClusterSeer put simulated moments into a two-sided normal curve, and printed 1.7e-11 for
    # county 41. Its moments are right to within the error of 999 runs.
    table = temporal.emm(TABLE_5_1).table.loc[["1", "41", "59"]]
    assert table["statistic"].tolist() == [4, 10, 11]
    assert table["expected"].tolist() == pytest.approx([2.09009, 3.44545, 3.81181], abs=0.07)
    approximate = temporal.emm(TABLE_5_1["41"], method="normal")
    assert approximate.pvalue < 1e-11 < 5e-7 < table.loc["41", "pvalue"]
    assert "approximation" in approximate.warnings[0]


def test_colorado_table_5_3():
    result = temporal.empty_cells(TABLE_5_1)
    found = result.table.loc[list(TABLE_5_3), ["statistic", "expected", "variance", "pvalue"]]
    assert found.to_numpy() == pytest.approx(np.array(list(TABLE_5_3.values())), abs=6e-6)
    # ClusterSeer drops the counties with one case, which say nothing, and county 81, which does.
    assert set(result.table.index[result.table["informative"]]) == {*TABLE_5_3, "81"}
    assert "21, 29, 43" in " ".join(result.notes)
    kept = {county: TABLE_5_1[county] for county in TABLE_5_3}
    combined = temporal.empty_cells(kept, method="normal", alternative="two-sided")
    assert (combined.chi_square, combined.pvalue) == pytest.approx(
        (32.95408094, 9.449857563e-9), rel=2e-3
    )
    assert combined.chi_square == pytest.approx(32.95408094, rel=1e-8)


def test_colorado_table_5_5():
    result = temporal.empty_cells(TABLE_5_4, combine="bonferroni")
    found = result.table.loc[["7", "10", "11"], ["statistic", "expected", "variance", "pvalue"]]
    printed = [
        (3, 1.31072, 0.525853, 0.04),
        (3, 1.04858, 0.508936, 0.016192),
        (3, 2.56, 0.3264, 0.52),
    ]
    assert found.to_numpy() == pytest.approx(np.array(printed), abs=6e-6)
    three = [TABLE_5_4[county - 1] for county in (7, 10, 11)]
    assert temporal.empty_cells(three, combine="bonferroni").pvalue == pytest.approx(0.048576)
    # The report says that the method misses counties 1, 12 and 13. ClusterSeer had dropped them,
    # as they expect under one empty cell; kept, they are the strongest evidence there is.
    assert result.table["pvalue"].nsmallest(3).index.tolist() == ["12", "1", "13"]
    assert result.pvalue == pytest.approx(8 * 10 * (0.4**36 - 1.5 * 0.2**36))


def test_colorado_table_5_7():
    result = temporal.grimson(TABLE_5_6)
    assert (result.statistic, result.expected) == pytest.approx((5, 5.032258065))
    assert (result.variance, result.pvalue) == pytest.approx((1.850572, 0.652512), abs=1e-6)
    # ClusterSeer divides the variance of the borders by N - 1, not N, and rounds it.
    variable = result.variability_share * result.variance
    assert (result.variance - variable, variable * 31 / 30) == pytest.approx(
        (1.774044894, 0.07907885911), rel=1e-5
    )
    assert temporal.grimson(TABLE_5_6, method="poisson").pvalue == pytest.approx(0.5651485772)
    assert temporal.grimson(TABLE_5_6, method="normal").pvalue == pytest.approx(
        0.5094526922, abs=1e-5
    )


def test_other_check_values():
    assert temporal.grimson_composition([5, 1, 1, 1, 1]).pvalue == pytest.approx(0.4895105)
    for t, m, moments in [(12, 4, (10.4, 9.706667)), (15, 7, (24, 17.777778))]:
        result = temporal.larsen([1] * m + [0] * (t - m))
        assert (result.expected, result.variance) == pytest.approx(moments)
    result = temporal.bailar([0, 3, 3, 0, 0], expected=[0.1, 0.2, 0.3, 0.25, 0.15])
    assert (result.expected, result.variance) == pytest.approx((5.775, 4.574625))


@pytest.mark.parametrize("criterion", ["ml", "bayes", "likelihood-ratio"])
def test_dats_nine_years_have_one_low_year(criterion):
    # He reports 1971 and 1972, which is not the optimum: see the tests of dat_rates.
    deaths = pd.Series(DEATHS, range(1970, 1979)).rename(str)
    result = temporal.dat_rates(deaths, MEN, criterion=criterion, replicates=9, seed=1)
    assert result.table.index[~result.table["high"]].tolist() == ["1971"]
    assert (result.statistic, result.low_rate) == pytest.approx((8, 39 / 38053))


def test_dats_table_5_3():
    result = temporal.dat_multivariate(REGIONS, method="binomial")
    assert (result.group, result.statistic, result.pvalue) == (("7",), 1, pytest.approx(0.015625))
    assert "approximation" in result.warnings[0]
    spread = np.var(REGIONS["heart disease"], ddof=1) + np.var(REGIONS["cancer"], ddof=1)
    assert result.height**2 * spread == pytest.approx(2833)  # his Table 5.4, regions 6 and 7


@pytest.mark.parametrize(
    ("cases", "advice"), [(21, "dat"), (20, "empty_cells"), (6, "empty_cells"), (5, "knox")]
)
def test_dats_guide(cases, advice):
    assert temporal.choose_test(with_total(cases, 10)).recommended == advice
