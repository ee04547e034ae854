"""Check values are Shepherd's (2001) formulas worked on her counts, without her rounding."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from benchmarks import speed_risk
from broadstreet import InputError, risk
from tests.risk.tables import AGE, CLEFT_LIP, CLEFT_PALATE, MARITAL, OBSTETRIC

EVEN, SKEWED = [0.2] * 5, [0.5, 0.2, 0.15, 0.1, 0.05]


@pytest.mark.parametrize(
    ("counts", "estimates", "variance", "pvalue"),
    [
        (CLEFT_LIP, (0.04925918, 0.04154671, 0.01085209), 0.002058471, 0.02686736),
        (CLEFT_PALATE, (0.00214362, -0.01866415, 0.02346628), 0.000200960, 0.7643085),
        (OBSTETRIC, (0.26119433, 0.25602944, 0.00534396), 0.001654683, None),
        (MARITAL, (0.03304751, 0.03091804, 0.00226908), 0.000145523, None),
        (AGE, (0.08215422, 0.07682517, 0.00549269), 0.000404288, None),
    ],
)
def test_check_values(counts, estimates, variance, pvalue):
    result = risk.k2(*counts, method="gamma")
    assert (result.statistic, result.begg, result.bias) == pytest.approx(estimates, abs=1e-8)
    assert result.sampling_variance == pytest.approx(variance, abs=1e-9)
    assert result.pvalue == pytest.approx(pvalue, abs=1e-7) if pvalue else result.pvalue < 1e-6
    assert result.interval[0] <= result.statistic <= result.interval[1]


def test_beggs_variance_is_equation_2_35_term_by_term():
    x, y = map(np.array, MARITAL)
    m, n, total = x.sum(), y.sum(), 0.0
    for counts, slopes in ((x, (2 * x - 1) / (y + 1)), (y, -(x**2 - x) / (y + 1) ** 2)):
        shares = counts / counts.sum()
        total += slopes @ (counts.sum() * (np.diag(shares) - np.outer(shares, shares))) @ slopes
    expected = ((n + 2) / (m * (m - 1))) ** 2 * total
    assert risk.k2(x, y, method="gamma").begg_variance == pytest.approx(expected)


def ranked_k2(x, y):
    terms = (Fraction(a * a) / max(b, Fraction(1, 2)) for a, b in zip(x, y, strict=True))
    return max(sum(terms) * sum(y) / sum(x) ** 2, 1)


def pearson(x, y):
    return sum(Fraction(a * a, a + b) for a, b in zip(x, y, strict=True))  # in the same order


@pytest.mark.parametrize(("test", "statistic"), [(risk.k2, ranked_k2), (risk.chi_square, pearson)])
@pytest.mark.parametrize(
    ("x", "y"), [([4, 1, 1], [1, 3, 3]), ([3, 2, 0], [0, 3, 4]), ([2, 2], [2, 2])]
)
def test_permutation_pvalues_match_enumeration_of_people(test, statistic, x, y):
    sizes = np.add(x, y)
    levels = np.repeat(range(len(x)), sizes)
    tables = [np.bincount(ill, minlength=len(x)) for ill in itertools.combinations(levels, sum(x))]
    share = np.mean(
        [statistic(t.tolist(), (sizes - t).tolist()) >= statistic(x, y) for t in tables]
    )
    exact = test(x, y)
    assert (exact.method, exact.seed, exact.pvalue) == ("exact", None, pytest.approx(share))
    simulated = test(x, y, method="montecarlo", replicates=9999, seed=1)
    assert simulated.pvalue == pytest.approx(share, abs=0.02)


def test_order_of_levels_and_workers_change_nothing():
    x, y = np.array([30, 25, 41, 18, 22]), np.array([35, 40, 33, 28, 30])
    first = risk.k2(x, y, seed=3, replicates=49_999, workers=1)
    second = risk.k2(x[::-1], y[::-1], seed=3, replicates=49_999, workers=2)
    assert (first.method, first.pvalue) == ("montecarlo", second.pvalue)


def test_a_level_without_controls_is_named_and_begg_survives():
    result = risk.k2({"low": 10, "heavy": 4}, {"low": 30, "heavy": 0})
    assert result.statistic == result.interval[1] == math.inf
    assert result.begg == pytest.approx(32 / (14 * 13) * (90 / 31 + 12) - 1)
    assert "heavy" in result.warnings[0]
    assert "Merge" in result.warnings[0]
    assert risk.k2([10, 4], [30, 0], method="gamma").pvalue is None


def test_one_stray_control_does_not_mask_a_strong_factor():
    assert risk.k2([45, 5, 0], [10, 39, 1]).pvalue < 1e-6


def test_the_gamma_warns_only_in_small_studies():
    assert "approximation" in risk.k2([10] * 5, [10] * 5, method="gamma").warnings[0]
    assert not risk.k2([500, 520], [510, 490], method="gamma").warnings


def test_a_huge_study_has_the_normal_interval():
    result = risk.k2([6e7, 4e7], [5e7, 5e7], method="gamma")
    reach = stats.norm.ppf(0.975) * math.sqrt(result.sampling_variance)
    assert result.interval == pytest.approx((0.04 - reach, 0.04 + reach), abs=reach / 100)


@pytest.mark.parametrize(("k2", "size"), [(0.0, 50), (0.049, 200), (0.625, 50), (0.625, 5000)])
def test_the_interval_covers(k2, size):
    assert 0.92 < speed_risk.coverage(k2, size, 600)[0] < 0.99


def test_shepherds_simulation_tables_are_reproduced():
    assert max(row[-1] for row in speed_risk.shepherd_tables()) < 4


def test_power_matches_table_4_24():
    q, p = speed_risk.POPULATIONS[0.109]
    assert risk.power(q, p, n_cases=100, method="gamma", replicates=9999, seed=1).power == (
        pytest.approx(0.406, abs=0.062)
    )
    hers = risk.power(SKEWED, EVEN, n_cases=100, method="gamma", seed=1)
    assert (hers.k2, hers.power) == pytest.approx((0.625, 0.997), abs=0.007)
    # Her test is liberal at this size, so a test that holds its level has a little less power.
    assert 0.97 < risk.power(SKEWED, EVEN, n_cases=100, seed=1).power <= hers.power


@pytest.mark.parametrize(
    ("gap", "size", "hers"), [(0.0, 5000, 0.047), (0.01, 7000, 0.27), (0.02, 5000, 0.736)]
)
@pytest.mark.parametrize("method", ["gamma", "noncentral"])
def test_power_matches_table_3_3(gap, size, hers, method):
    q = 0.2 + gap * np.array([1, -1, 0, 0, 0])
    result = risk.power(q, EVEN, n_cases=size, method=method, replicates=3999, seed=1)
    assert result.power == pytest.approx(hers, abs=4 * math.sqrt(hers * (1 - hers) / 1000))


def test_the_default_power_under_the_null_is_the_level():
    assert risk.power(EVEN, EVEN, n_cases=50, seed=1).power == pytest.approx(0.05, abs=0.025)


def test_sample_size_matches_the_textbook_formula_for_two_proportions():
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
    closed = risk.sample_size([0.55, 0.45], [0.5, 0.5], method="noncentral", controls_per_case=2)
    assert closed.n_cases == math.ceil(z**2 * 0.25 * 1.5 / 0.05**2)
    assert closed.n_controls == 2 * closed.n_cases
    simulated = risk.sample_size([0.7, 0.3], [0.5, 0.5], replicates=299, seed=1)
    assert simulated.power >= 0.8
    assert simulated.n_cases == pytest.approx(103, rel=0.2)  # Fleiss's corrected formula


@pytest.mark.parametrize(
    ("q", "p", "words"),
    [
        (EVEN, EVEN, "so alike"),
        ([0.5, 0.5], [1, 0], "no controls"),
        ([0.3, 0.2], [0.5, 0.5], "not 1"),
    ],
)
def test_hopeless_plans_are_refused(q, p, words):
    with pytest.raises(InputError, match=words):
        risk.sample_size(q, p)
