"""Exact p-values against enumeration, and far tails against whole-number arithmetic."""

import itertools
import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from broadstreet import InputError, temporal
from tests.temporal.enumeration import compositions, multinomial, subsets, summary


def zero_one(x, e):
    return ((x >= np.floor(e + 0.5 + 1e-9)) & (e > 0)).sum(axis=-1)


def quiet(x, e, below=1):
    return ((x < below) & (e > 0)).sum(axis=-1)


def extreme(x, e, window=1, pick=np.max):
    sums, means = (sliding_window_view(v, window, axis=-1).sum(axis=-1) for v in (x, e))
    if np.ptp(e) > 1e-9:
        sums = (sums - means)[..., means > 0] / np.sqrt(means[means > 0])
    return pick(sums, axis=-1)


def lagged(x, e, lag):
    return (x[..., lag:] * x[..., :-lag]).sum(axis=-1)


MULTINOMIAL = {
    "dat": (temporal.dat, zero_one, "lower"),
    "empty": (temporal.empty_cells, quiet, "upper"),
    "below": (partial(temporal.empty_cells, below=3), partial(quiet, below=3), "upper"),
    "emm": (temporal.emm, extreme, "upper"),
    "emm 2": (partial(temporal.emm, window=2), partial(extreme, window=2), "upper"),
    "vacuity": (partial(temporal.emm, vacuity=True), partial(extreme, pick=np.min), "lower"),
    "vacuity 2": (
        partial(temporal.emm, vacuity=True, window=2),
        partial(extreme, window=2, pick=np.min),
        "lower",
    ),
    "vacuity 3": (
        partial(temporal.emm, vacuity=True, window=3),
        partial(extreme, window=3, pick=np.min),
        "lower",
    ),
    "naus 3": (partial(temporal.naus_scan, window=3), partial(extreme, window=3), "upper"),
    "naus 4": (partial(temporal.naus_scan, window=4), partial(extreme, window=4), "upper"),
    "bailar": (temporal.bailar, partial(lagged, lag=1), "upper"),
    "bailar 2": (partial(temporal.bailar, lag=2), partial(lagged, lag=2), "upper"),
}


def assert_matches(test, values, observed, clustering, chances=None):
    mean, variance, lower, upper = summary(values, observed, chances)
    tails = (upper, lower) if clustering == "upper" else (lower, upper)
    sides = {"clustering": tails[0], "dispersion": tails[1], "two-sided": min(1, 2 * min(tails))}
    for alternative, pvalue in sides.items():
        result = test(alternative=alternative)
        assert (result.method, result.pvalue) == ("exact", pytest.approx(pvalue, rel=1e-9))
    found = result.statistic, result.expected, result.variance
    assert found == pytest.approx((observed, mean, variance), abs=1e-8)


@pytest.mark.parametrize("weights", ["equal", "unequal", "with a zero"])
@pytest.mark.parametrize("name", MULTINOMIAL)
def test_one_series_equals_enumeration(name, weights):
    test, statistic, clustering = MULTINOMIAL[name]
    rng = np.random.default_rng(len(name))
    for cases in (1, 2, 5, 9, 12):
        cells = int(rng.integers(5, 7))
        given = np.ones(cells) if weights == "equal" else rng.integers(1, 9, cells) / 2
        given[rng.integers(cells)] *= weights != "with a zero"
        series, chances = multinomial(cases, given)
        counts, means = series[rng.integers(len(series))], cases * given / given.sum()
        run = partial(test, counts, expected=given)
        assert_matches(run, statistic(series, means), statistic(counts, means), clustering, chances)


@pytest.mark.parametrize("weights", [[1, 1, 1, 1, 1], [1, 2, 3, 1, 2]])
@pytest.mark.parametrize("name", ["dat", "empty", "emm", "emm 2", "vacuity", "bailar"])
def test_the_sum_over_series_equals_enumeration(name, weights):
    test, statistic, clustering = MULTINOMIAL[name]
    table = np.array([[4, 0, 1, 0, 1], [0, 0, 3, 0, 0], [0, 1, 0, 1, 0]])
    values, chances, observed = np.zeros(1), np.ones(1), 0
    for row in table:
        series, each = multinomial(row.sum(), weights)
        means = row.sum() * np.array(weights) / sum(weights)
        values = np.add.outer(values, statistic(series, means)).ravel()
        chances, observed = np.outer(chances, each).ravel(), observed + statistic(row, means)
    assert_matches(partial(test, table, expected=weights), values, observed, clustering, chances)


@pytest.mark.parametrize("counts", [[3, 0, 0, 1], [1, 1, 1, 1, 0, 0], [7, 2, 0], [0, 2, 0, 0, 0]])
def test_compositions_and_the_dispersion_index(counts):
    n, t = sum(counts), len(counts)
    every = compositions(n, t)
    assert_matches(
        partial(temporal.grimson_composition, counts), every.max(axis=1), max(counts), "upper"
    )
    repeats = n - (every > 0).sum(axis=1)
    assert_matches(
        partial(temporal.pinkel_nefzger, counts), repeats, n - np.count_nonzero(counts), "upper"
    )
    series, chances = multinomial(n, np.ones(t))
    index, observed = (np.var(x, axis=-1, ddof=1) * t / n for x in (series, counts))
    assert_matches(partial(temporal.goldstein_cuzick, counts), index, observed, "upper", chances)


def test_the_dispersion_index_has_its_moments_with_unequal_periods():
    series, chances = multinomial(7, [1, 2, 3, 4])
    means = np.array([0.7, 1.4, 2.1, 2.8])
    index = ((series - means) ** 2 / means).sum(axis=1) / 3
    result = temporal.goldstein_cuzick([3, 0, 0, 4], expected=means, seed=1, replicates=9999)
    mean, variance, _, upper = summary(index, result.statistic, chances)
    assert (result.expected, result.variance) == pytest.approx((mean, variance))
    assert result.pvalue == pytest.approx(upper, abs=0.006)


@pytest.mark.parametrize(("flags", "cells"), [(2, 3), (2, 7), (3, 4), (4, 9), (5, 10), (7, 9)])
def test_larsen_and_grimson_equal_enumeration(flags, cells):
    rng, every = np.random.default_rng(cells), subsets(flags, cells)
    counts = every[pick := rng.integers(len(every))]
    places = [np.flatnonzero(row) for row in every]
    spreads = [np.abs(y - np.median(y)).sum() for y in places]
    assert_matches(partial(temporal.larsen, 3 * counts), spreads, spreads[pick], "lower")
    line, tangle = np.eye(cells, k=1), np.triu(rng.random((cells, cells)) < 0.4, 1) * 1
    for graph, given in [(line, None), (tangle, tangle + tangle.T)]:
        pairs = np.einsum("si,ij,sj->s", every, graph, every)
        assert_matches(
            partial(temporal.grimson, counts, adjacency=given), pairs, pairs[pick], "upper"
        )


def test_grimson_in_space_and_time():
    flags = {"b": [1, 1, 0], "a": [1, 0, 0], "c": [0, 1, 0]}
    touching = {"a": ["b"], "b": ["a", "c"], "c": ["b"]}
    grids = subsets(4, 9).reshape(-1, 3, 3)
    pairs = (grids[:, 1:] * grids[:, :-1]).sum((1, 2)) + (grids[..., 1:] * grids[..., :-1]).sum(
        (1, 2)
    )
    assert_matches(partial(temporal.grimson, flags, adjacency=touching), pairs, 3, "upper")


def at_least_empty(k, cases, cells):
    """Inclusion and exclusion, which is safe in whole numbers."""
    terms = (
        (-1) ** (j - k) * math.comb(j - 1, k - 1) * math.comb(cells, j) * (cells - j) ** cases
        for j in range(k, cells)
    )
    return float(Fraction(sum(terms), cells**cases))


def spread_over(cases, cells):
    return [cases // cells + (cell < cases % cells) for cell in range(cells)]


@pytest.mark.parametrize("empty", [1, 3, 5])
def test_far_tails_of_empty_cells(empty):
    result = temporal.empty_cells([0] * empty + spread_over(5200, 52 - empty))
    assert result.pvalue == pytest.approx(at_least_empty(empty, 5200, 52), rel=1e-9, abs=0)
    assert (result.method, result.notes) == ("exact", ())


def test_far_tails_of_emm():
    # Two cells this full are rarer than one by a hundred digits, so 52 binomial tails add up.
    result = temporal.emm([400, *spread_over(4800, 51)])
    ways = sum(math.comb(5200, k) * 51 ** (5200 - k) for k in range(400, 520))
    assert result.pvalue == pytest.approx(float(Fraction(52 * ways, 52**5200)), rel=1e-9, abs=0)
    assert result.pvalue < 1e-100
    even = Fraction(math.factorial(5200), math.factorial(100) ** 52 * 52**5200)
    found = temporal.emm([100] * 52, alternative="dispersion").pvalue
    assert found == pytest.approx(float(even), rel=1e-9, abs=0)


def test_far_tails_of_dat():
    # With a cut of 1, the cells that reach it are those not empty.
    counts = [*spread_over(200, 30), *[0] * 130]
    found = temporal.dat(counts).pvalue
    assert found == pytest.approx(at_least_empty(130, 200, 160), rel=1e-9, abs=0)
    assert found < 1e-100
    # One cell of 52 reaches 100: the others' total is a power of a truncated series, in logs.
    from scipy.special import gammaln, logsumexp

    terms, power = -gammaln(np.arange(100) + 1), np.zeros(1)
    for _ in range(51):
        shifted = np.full((100, len(power) + 99), -np.inf)
        for k in range(100):
            shifted[k, k : k + len(power)] = power + terms[k]
        power = logsumexp(shifted, axis=0)
    rest = 5200 - np.arange(len(power))
    log_p = (
        math.log(52) + gammaln(5201) - 5200 * math.log(52) + logsumexp(power - gammaln(rest + 1))
    )
    assert temporal.dat([151] + [99] * 51).pvalue == pytest.approx(math.exp(log_p), rel=1e-8, abs=0)


def test_far_tails_of_windows_and_sums():
    # All 300 cases lie within two neighbouring periods of 5.
    ways = 4 * 2**300 - 3
    found = temporal.emm([0, 150, 150, 0, 0], window=2).pvalue
    assert found == pytest.approx(float(Fraction(ways, 5**300)), rel=1e-9, abs=0)
    for test in (temporal.emm, temporal.empty_cells):
        assert test([[60, 0, 0, 0, 0]] * 3).pvalue == pytest.approx(
            5.0 ** (-59 * 3), rel=1e-9, abs=0
        )


def test_a_tail_beyond_floating_point_is_called_a_bound():
    result = temporal.empty_cells([5200] + [0] * 51)
    assert 0 < result.pvalue < 1e-280
    assert "upper bound" in result.notes[0]


def test_interaction_equals_enumeration_of_tables():
    table = np.array([[5, 0, 1], [1, 4, 3]])
    columns = table.sum(axis=0)
    fitted = np.outer(table.sum(axis=1), columns) / table.sum()
    firsts = [row for row in itertools.product(*(range(c + 1) for c in columns)) if sum(row) == 6]
    ways = np.array([math.prod(map(math.comb, columns, row)) for row in firsts], float)
    values = [(np.array([row, columns - row]) >= np.floor(fitted + 0.5)).sum() for row in firsts]
    result = temporal.dat(table, along="interaction", replicates=19_999, seed=1)
    mean, variance, lower, _ = summary(values, 3, ways / ways.sum())
    assert result.statistic == 3
    assert (result.expected, result.variance, result.pvalue) == pytest.approx(
        (mean, variance, lower), abs=0.02
    )


def test_beyond_the_exact_range_the_default_simulates_and_says_so():
    counts = np.random.default_rng(1).poisson(50_000, 200)
    result = temporal.dat(counts, replicates=19, seed=1)
    assert (result.method, result.replicates, result.seed) == ("montecarlo", 19, 1)
    assert "simulated" in result.notes[0]
    with pytest.raises(InputError, match="exact p-value is out of reach"):
        temporal.dat(counts, method="exact")
