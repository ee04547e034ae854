import numpy as np
import pandas as pd
import pytest
from scipy import stats

from broadstreet import InputError
from broadstreet.spatial import sir

AGES = pd.DataFrame(
    {"area": list("aabb"), "age": ["young", "old"] * 2}
    | {"population": [1000, 3000, 9000, 2000], "count": [2, 36, 8, 14]}
)


@pytest.mark.parametrize("observed", [0, 1, 12, 400])
@pytest.mark.parametrize("expected", [0.01, 0.3, 5.0, 371.5])
def test_matches_scipy(observed, expected):
    result = sir(observed, expected, confidence=0.9)
    upper, lower = stats.poisson.sf(observed - 1, expected), stats.poisson.cdf(observed, expected)
    assert result.statistic == observed / expected
    assert result.pvalue == pytest.approx(upper, rel=1e-9, abs=1e-300)
    two_sided = sir(observed, expected, alternative="two-sided").pvalue
    assert two_sided == pytest.approx(min(1, 2 * lower, 2 * upper))
    limits = np.nan_to_num(stats.chi2.ppf([0.05, 0.95], [2 * observed, 2 * observed + 2]))
    assert result.interval == pytest.approx(limits / 2 / expected)


@pytest.mark.parametrize(("alternative", "level"), [("clustering", 0.05), ("two-sided", 0.025)])
def test_the_detectable_ratio_has_exactly_the_stated_power(alternative, level):
    expected = np.geomspace(1e-4, 1e6, 200)
    ratio = sir(np.zeros(200), expected, alternative=alternative).table.detectable_ratio
    most_unremarkable = stats.poisson.isf(level, expected)
    np.testing.assert_allclose(stats.poisson.sf(most_unremarkable, ratio * expected), 0.8)


def test_adjusts_for_age():
    # The rates are 10 in 10,000 among the young, and 50 in 5,000 among the old.
    town = sir(AGES, area="a", adjust="age")
    assert (town.observed, town.expected) == pytest.approx((38, 1 + 30))
    assert "52% of the map" in town.warnings[0]
    assert sir(AGES, area="a").expected == pytest.approx(16)
    assert sir(AGES, area="a,b", rate=0.002).expected == pytest.approx(30)


def test_without_a_named_area_the_headline_allows_for_having_looked_at_all():
    result = sir(AGES)
    assert result.pvalue == pytest.approx(2 * stats.poisson.sf(37, 16))
    assert "most extreme is in a" in result.finding


def test_given_expected_counts_are_not_rescaled():
    result = sir({"area": ["a", "b"], "count": [3, 9], "expected": [2.0, 2.0]})
    assert (result.statistic, result.table.ratio.tolist()) == (3, [1.5, 4.5])
    assert sir({"a": 3, "b": 9}, {"b": 3, "a": 1}).table.ratio.tolist() == [3, 3]


def test_by_area_and_year_from_a_line_list():
    dates = ["2021-03-01", "2022-05-01", "2022-06-01", "2022-07-01", "2019-01-01"]
    cases = {"area": list("aaaba"), "date": dates, "age": ["old"] * 5}
    period = {"start": "2021-01-01", "end": "2022-12-31"}
    table = sir(AGES.drop(columns="count"), cases=cases, unit="year", adjust="age", **period).table
    assert table.index.tolist() == [("a", "2021"), ("a", "2022"), ("b", "2021"), ("b", "2022")]
    assert table.observed.tolist() == [1, 2, 0, 1]
    np.testing.assert_allclose(table.expected, [1.2, 1.2, 0.8, 0.8])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((3, 0), {}, "expected count above 0"),
        ((0, 0), {}, "expected count above 0"),
        (([1, -1], [1, 1]), {}, "unlike those at 1"),
        ((np.nan, 1), {}, "missing"),
        ((3,), {}, "need --expected"),
        (([1, 2], [1]), {}, "1 expected counts for 2 areas"),
        ((3, 1), {"confidence": 95}, "--confidence"),
        ((AGES,), {"area": "c"}, "has no area 'c'"),
        ((AGES,), {"area": ["a", "b"]}, "is the whole map"),
        ((AGES,), {"rate": 0.1, "adjust": "age"}, "cannot go with --adjust"),
        ((AGES,), {"start": "2020-01-01"}, "--start has no effect"),
    ],
)
def test_bad_input_is_explained(arguments, options, message):
    with pytest.raises(InputError, match=message):
        sir(*arguments, **options)
