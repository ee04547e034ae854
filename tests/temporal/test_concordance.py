import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import broadstreet as bs
from broadstreet.temporal import (
    concordance,
    concordance_matrix,
    concordance_pooled,
    concordance_product,
)
from broadstreet.temporal._concordance_null import PairNull

APPROXIMATIONS = ("asymptotic", "pearson", "gram-charlier", "edgeworth", "normal")


def outcomes(total, weights):
    """Every way to deal the cases to the periods, and its chance."""
    deals = itertools.combinations_with_replacement(range(len(weights)), total)
    tables = np.array([np.bincount(deal, minlength=len(weights)) for deal in deals])
    return tables, stats.multinomial.pmf(tables, total, np.divide(weights, np.sum(weights)))


def enumerated(totals, weights):
    (a, chance_a), (b, chance_b) = map(outcomes, totals, weights)
    return (a @ b.T).ravel(), np.outer(chance_a, chance_b).ravel()


def even_null(n1, n2, periods):
    return PairNull(np.array([n1, n2]), np.full((2, periods), 1 / periods))


@pytest.mark.parametrize(
    ("b", "statistic", "pvalue"),
    [([11, 1, 1, 1, 1], 125, 9.245515e-10), ([4, 3, 3, 3, 2], 55, 0.0557108)],
)
def test_values_found_by_exhaustive_enumeration(b, statistic, pvalue):
    result = concordance([11, 1, 1, 1, 1], b)
    assert (result.statistic, result.method, result.seed) == (statistic, "exact", None)
    assert result.pvalue == pytest.approx(pvalue, rel=1e-6, abs=0)
    assert result.concordant == (pvalue <= 0.0025)


@pytest.mark.parametrize("seed", range(24))
def test_exact_tails_and_moments_equal_enumeration(seed):
    rng = np.random.default_rng(seed)
    periods, totals = 2 + seed % 6, rng.integers(1, 7, 2)
    weights = rng.uniform(0.2, 3, (2, periods)) if seed >= 8 else np.ones((2, periods))
    table = [rng.multinomial(n, w / w.sum()) for n, w in zip(totals, weights, strict=True)]
    x, chance = enumerated(totals, weights)
    result = concordance(table, expected=weights)
    lower = concordance(table, expected=weights, alternative="dispersion")
    assert result.pvalue == pytest.approx(chance[x >= result.statistic].sum())
    assert lower.pvalue == pytest.approx(chance[x <= result.statistic].sum())
    assert result.expected == pytest.approx(chance @ x)
    assert result.variance == pytest.approx(chance @ (x - chance @ x) ** 2)


def test_higher_moments_equal_enumeration():
    # Ingram's equations 3.4, 3.8 and 3.10 are misprinted, so they cannot serve.
    x, chance = enumerated((6, 4), np.ones((2, 5)))
    second, *higher = (chance @ (x - chance @ x) ** order for order in (2, 3, 4, 5))
    standard = np.array(higher) / second ** np.array([1.5, 2, 2.5])
    assert even_null(6, 4, 5).standard_moments() == pytest.approx(standard)


def test_twenty_cases_each_in_five_periods():
    # By enumeration. Ingram's Table 3.7 simulated 90, 94, 101 and 109.
    result, null = concordance([4] * 5, [4] * 5), even_null(20, 20, 5)
    assert (result.expected, result.variance) == pytest.approx((80, 64))
    assert null.standard_moments()[1] == pytest.approx(4.354375)
    for point, level in [(90, 0.9), (93, 0.95), (101, 0.99), (107, 0.9975)]:
        assert null.exact_tails(point - 1)[0] < level <= null.exact_tails(point)[0]


def test_fifty_cases_each_are_exact_to_the_farthest_tail():
    # All 100 cases fall in one of the five periods.
    result = concordance([50, 0, 0, 0, 0], [50, 0, 0, 0, 0])
    assert result.method == "exact"
    assert result.pvalue == pytest.approx(5 * 0.2**100, rel=1e-9, abs=0)


def test_default_simulates_beyond_the_exact_range_and_says_so():
    result = concordance(bs.read_example("cherokee"), pair=["Cherokee", "Macon"], seed=1)
    assert (result.method, result.replicates, result.concordant) == ("montecarlo", 999, True)
    assert any("simulated" in note for note in result.notes)


def test_simulation_agrees_with_exact():
    table, options = [[6, 2, 1, 3], [5, 1, 3, 2]], {"expected": [[3, 1, 1, 2], [1, 1, 1, 1]]}
    simulated = concordance(table, method="montecarlo", replicates=19_999, seed=1, **options)
    assert simulated.pvalue == pytest.approx(concordance(table, **options).pvalue, abs=0.01)


def test_ingram_table_4_5():
    printed = {
        "Clay": (1816, -1.63),
        "Graham": (2048, -0.13),
        "Macon": (7888, 5.71),
        "Swain": (2721, -0.60),
        "Fannin": (4213, -0.56),
        "Union": (3107, 2.33),
        "Monroe": (7193, 0.78),
        "Polk": (4403, 1.49),
    }
    result = concordance_matrix(bs.read_example("cherokee"), against="Cherokee", method="pearson")
    table = result.table.loc["Cherokee"]
    for county, (statistic, z) in printed.items():
        assert table.loc[county, "statistic"] == statistic
        assert table.loc[county, "z"] == pytest.approx(z, abs=0.0051)
    assert list(table.index[table["concordant"]]) == ["Macon"]
    assert result.linked == (("Cherokee", "Macon"),)
    # Her 99.75% point of 7705 was interpolated in printed tables.
    deviation = math.sqrt(174 * 214 * 4 / 25)
    upper = even_null(174, 214, 5).approximate_upper("pearson", (7705 - 174 * 214 / 5) / deviation)
    assert upper == pytest.approx(0.0025, rel=0.1)


def test_cherokee_with_macon_in_the_limit():
    # Twenty million simulations gave 3.7e-5.
    table, pair = bs.read_example("cherokee"), ["Cherokee", "Macon"]
    limit, normal = (concordance(table, pair=pair, method=m) for m in ("asymptotic", "normal"))
    assert limit.z == pytest.approx(5.711, abs=5e-4)
    assert limit.pvalue == pytest.approx(3.676e-5, rel=2e-4)
    assert normal.pvalue == pytest.approx(6e-9, rel=0.1)
    assert not limit.warnings
    assert "approximation" in normal.warnings[0]


@pytest.mark.parametrize("z", [-2.0, 0.0, 0.01, 1.0, 40.0])
def test_the_limit_for_three_periods_is_laplace(z):
    upper = even_null(9, 9, 3).approximate_upper("asymptotic", z)
    assert upper == pytest.approx(stats.laplace.sf(z, scale=0.5**0.5), rel=1e-8, abs=0)


def test_ingram_table_4_2():
    table = concordance_matrix(bs.read_example("shigellosis"), seed=1).table["statistic"]
    buncombe = {"Cumberland": 1785, "Durham": 1404, "Guilford": 2438, "Mecklenburg": 12077}
    assert {county: table["Buncombe", county] for county in buncombe} == buncombe
    assert table["Forsyth", "Mecklenburg"] == 3553
    # She prints 29827 and 816, which her own Table 4.1 does not give.
    assert table["Buncombe", "Forsyth"] == 2 + 5 + 2 + 8 * 8 + 342 * 89 == 30511
    assert table["Guilford", "Mecklenburg"] == 14 + 8 + 55 + 245 + 144 == 466


@pytest.mark.parametrize("method", APPROXIMATIONS)
@pytest.mark.parametrize("alternative", ["clustering", "dispersion"])
def test_approximations_are_near_exact_in_the_body(method, alternative):
    table = [[12, 9, 8, 6, 5], [10, 9, 8, 7, 6]]
    exact = concordance(table, alternative=alternative).pvalue
    result = concordance(table, method=method, alternative=alternative)
    assert result.pvalue == pytest.approx(exact, abs=0.03)


def test_expansions_follow_a_gamma_tail(monkeypatch):
    # A gamma of shape 100 has these moments; each added order must come closer to its tail.
    monkeypatch.setattr(PairNull, "standard_moments", lambda _: (0.2, 3.06, 2.024))
    names = ("normal", "gram-charlier", "edgeworth")
    errors = [
        abs(even_null(9, 9, 5).approximate_upper(name, 2.0) - stats.gamma.sf(120, 100))
        for name in names
    ]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-5


@pytest.mark.parametrize("method", APPROXIMATIONS)
def test_approximations_warn_on_few_cases_and_refuse_unequal_periods(method):
    table = [[3, 0, 1, 0, 0], [2, 1, 0, 0, 1]]
    assert "approximation" in concordance(table, method=method).warnings[0]
    with pytest.raises(bs.InputError, match="equally likely"):
        concordance(table, method=method, expected=[1, 2, 1, 1, 1])


def test_one_extreme_period_is_pointed_out():
    # Ingram's examples (n) and (m).
    peak = [40, 0, 0, 0, 0, 0, 0]
    assert "One extreme period" in concordance(peak, [7, 33, 0, 0, 0, 0, 0]).warnings[0]
    assert not concordance(peak, [33, 7, 0, 0, 0, 0, 0]).warnings


def test_lag_aligns_a_later_series():
    # Ingram's examples (t) and (u).
    a, b = [3, 4, 2, 3, 8, 16, 4], [4, 3, 4, 2, 3, 8, 16]
    shifted = concordance(a, b, lag=1)
    assert not concordance(a, b).concordant
    assert shifted.concordant
    assert shifted.statistic == 9 + 16 + 4 + 9 + 64 + 256
    assert shifted.pvalue == concordance(b, a, lag=-1).pvalue == concordance(a[:-1], b[1:]).pvalue


def test_matrix_uses_each_pairs_exact_test_and_holm():
    table = {"A": [9, 1, 1, 0], "B": [8, 0, 2, 1], "C": [2, 3, 2, 3], "D": [0, 0, 0, 0]}
    result = concordance_matrix(table)
    for a, b in result.table.index:
        assert result.table.loc[(a, b), "pvalue"] == concordance(table[a], table[b]).pvalue
    assert result.pvalue == pytest.approx(3 * result.table.loc[("A", "B"), "pvalue"])
    assert "Left out, having no case: D." in result.notes
    simulated = concordance_matrix(table, method="montecarlo", replicates=9999, seed=1).table
    assert (simulated["pvalue"] - result.table["pvalue"]).abs().max() < 0.02


def test_one_pair_is_found_among_thousands():
    rng = np.random.default_rng(0)
    table = rng.poisson(rng.choice([0.1, 1, 8], (80, 1)), (80, 12))
    table[:2] = [[5] * 11 + [25], [6] * 11 + [24]]
    result = concordance_matrix(table, seed=1)
    assert result.linked[0] == ("1", "2")
    assert (result.table["adjusted_pvalue"] >= result.table["pvalue"]).all()


@pytest.mark.parametrize("weights", [np.ones((3, 3)), [[1, 2, 3], [2, 2, 1], [5, 1, 1]]])
def test_many_series_moments_and_tails_equal_enumeration(weights):
    table = np.array([[2, 1, 0], [3, 0, 1], [1, 1, 0]])
    deals = [zip(*outcomes(n, w), strict=True) for n, w in zip(table.sum(1), weights, strict=True)]
    tables = list(itertools.product(*deals))
    chance = np.array([p * q * r for (_, p), (_, q), (_, r) in tables])
    for test, statistic in [
        (concordance_product, lambda a, b, c: (a * b * c).sum()),
        (concordance_pooled, lambda a, b, c: a @ b + a @ c + b @ c),
    ]:
        x = np.array([statistic(*(row for row, _ in rows)) for rows in tables])
        result = test(table, expected=weights, replicates=19_999, seed=1)
        assert result.statistic == statistic(*table)
        assert result.expected == pytest.approx(chance @ x)
        assert result.variance == pytest.approx(chance @ (x - chance @ x) ** 2)
        assert result.pvalue == pytest.approx(chance[x >= result.statistic].sum(), abs=0.012)
        assert "approximation" in test(table, method="normal").warnings[0]


def test_product_does_not_overflow():
    table = np.tile([900, 500, 400], (12, 1))
    result = concordance_product(table, seed=1)
    assert result.statistic == pytest.approx(900**12 + 500**12 + 400**12)
    assert (result.expected, result.pvalue) == pytest.approx((1800**12 / 3**11, 0.001))
    with pytest.raises(bs.InputError, match="concordance-pooled"):
        concordance_product(np.tile(table, (20, 1)))


@pytest.mark.parametrize("test", [concordance_matrix, concordance_pooled, concordance_product])
def test_order_names_and_workers_change_nothing(test):
    table = np.random.default_rng(1).poisson(5, (6, 8))
    table[3] = table[0]
    one = test(table, method="montecarlo", seed=2, workers=1)
    other = test(dict(zip("uvwxyz", table[::-1], strict=True)), method="montecarlo", seed=2)
    assert (one.statistic, one.pvalue) == (other.statistic, other.pvalue)
    if test is concordance_matrix:
        assert sorted(one.table["pvalue"]) == sorted(other.table["pvalue"])
    json.dumps(one.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (([1, -2, 3], [1, 2, 3]), {}, "negative"),
        (([1, 2, 3], [1, None, 3]), {}, "missing"),
        (([1, 2.5, 3], [1, 2, 3]), {}, "not rates"),
        (([1, 2, 3], [0, 0, 0]), {}, "zero"),
        (([[1, 2, 3], [0, 0, 0]],), {}, "zero"),
        (([4], [5]), {}, "only 1 period"),
        (([1, 2, 3], [1, 2]), {}, "unequal length"),
        (([1, 2, 3],), {}, "one series"),
        (([[1, 2]] * 3,), {}, "--pair"),
        (({"Ash": [1, 2], "Elm": [2, 1]},), {"pair": ["Ash", "elms"]}, "Did you mean 'Elm'"),
        (([1, 2, 3], [1, 2, 3]), {"lag": 2}, "--lag"),
        (([0, 0, 3], [1, 2, 3]), {"lag": 1}, "overlap"),
        (([1, 2, 3], [1, 2, 3]), {"method": "exakt"}, "Did you mean 'exact'"),
        (([900] * 9, [900] * 9), {"method": "exact"}, "montecarlo"),
        ((pd.Series({"May": 1, "Jun": 2}), pd.Series({"Jun": 1, "Jul": 2})), {}, "different"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(bs.InputError, match=message):
        concordance(*data, **options)


@pytest.mark.parametrize("test", [concordance_matrix, concordance_pooled, concordance_product])
def test_many_series_need_two_with_cases(test):
    with pytest.raises(bs.InputError, match="no case in B"):
        test({"A": [1, 2], "B": [0, 0]})
