"""The two tests that split units into groups, against exhaustive search and SciPy."""

import itertools
import math

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.special import logsumexp, xlogy

from broadstreet import InputError, read_table, temporal
from tests.temporal.test_series_papers import DEATHS, MEN


def criterion_of(name, counts, people, groups):
    """Dat's equations 5.6 and 5.9, without their constants; less is better."""
    total = 0.0
    for group in groups:
        n, size, m = counts[group].sum(), people[group].sum(), group.sum()
        if name == "ml":
            total -= xlogy(n, n / size) + m * math.log(m)
        else:
            total += n * math.log(size) - (math.lgamma(n) if n else math.log(4)) - math.lgamma(m)
    return total


@pytest.mark.parametrize("name", ["ml", "bayes"])
def test_the_split_is_the_best_of_all(name):
    rng = np.random.default_rng(1)
    for trial in range(60):
        cells = int(rng.integers(2, 9))
        people = rng.integers(1, 4, cells) * 10.0 if trial % 2 else rng.lognormal(3, 1.5, cells)
        counts = rng.poisson(people * rng.choice([0.05, 0.3], cells)) + (np.arange(cells) == 0)
        splits = np.array(list(itertools.product([False, True], repeat=cells)))[1:-1]
        best = min(criterion_of(name, counts, people, [s, ~s]) for s in splits)
        one = criterion_of(name, counts, people, [np.ones(cells, bool)])
        result = temporal.dat_rates(counts, people, criterion=name, method="regression")
        assert result.gain == pytest.approx(one - best, abs=1e-8)
        if (high := result.table["high"].to_numpy()).any():
            assert criterion_of(name, counts, people, [high, ~high]) == pytest.approx(best)
            assert result.high_rate > result.low_rate


@pytest.mark.parametrize(("name", "shortfall"), [("ml", 0.190), ("bayes", 0.855)])
def test_dats_own_split_scores_worse(name, shortfall):
    counts, people, his = np.array(DEATHS), np.array(MEN), np.isin(np.arange(9), [1, 2])
    gain = criterion_of(name, counts, people, [his | ~his]) - criterion_of(
        name, counts, people, [his, ~his]
    )
    result = temporal.dat_rates(counts, people, criterion=name, method="regression")
    assert result.gain - gain == pytest.approx(shortfall, abs=1e-3)


def test_em_does_as_well_as_a_grid_search():
    rng = np.random.default_rng(2)
    for _ in range(12):
        people = rng.uniform(20, 200, 10)
        counts = rng.poisson(people * rng.choice([0.05, 0.1, 0.2], 10))
        rates = np.geomspace(0.005, 0.5, 70)[:, None]
        logs = xlogy(counts, rates) - rates * people
        shares = np.linspace(0.03, 0.5, 16)[:, None, None, None]
        both = np.broadcast_arrays(np.log(shares) + logs[:, None], np.log1p(-shares) + logs[None])
        rate = counts.sum() / people.sum()
        grid = logsumexp(both, axis=0).sum(axis=-1).max() - counts.sum() * (math.log(rate) - 1)
        gain = temporal.dat_rates(
            counts, people, criterion="likelihood-ratio", method="regression"
        ).gain
        assert grid - 1e-4 <= gain <= grid + 0.2


def test_rates_against_the_mean_rate():
    result = temporal.dat_rates([4, 0, 0], [1, 1, 2], criterion="rate")
    # The cuts are 1, 1 and 2. One cell is high in (4,0,0), (0,4,0), (0,0,4), (3,0,1) and (0,3,1).
    assert (result.statistic, result.method) == (1, "exact")
    assert result.pvalue == pytest.approx((1 + 1 + 16 + 8 + 8) / 256)


def test_the_gain_holds_its_level_and_finds_a_raised_risk():
    rng, people = np.random.default_rng(3), np.linspace(100, 900, 9)

    def rejects(risks):
        runs = (
            temporal.dat_rates(rng.poisson(people * risks), people, replicates=19, seed=s)
            for s in range(100)
        )
        return np.mean([result.pvalue <= 0.05 for result in runs])

    assert rejects(0.03) <= 0.11
    assert rejects(np.where(np.arange(9) == 5, 0.09, 0.03)) > 0.8


@pytest.mark.parametrize("linkage", ["single", "complete", "average"])
def test_groups_and_heights_match_scipy(linkage):
    rates = np.random.default_rng(4).normal(size=(11, 3)) * [1, 5, 2]
    merges = hierarchy.linkage(rates, linkage)
    sides = hierarchy.fcluster(merges, 2, "maxclust") == 1
    result = temporal.dat_multivariate(rates, linkage=linkage, method="binomial")
    assert result.height == pytest.approx(merges[-1, 2] / np.sqrt(rates.var(axis=0, ddof=1).sum()))
    assert result.table["apart"].tolist() == (sides if sides.sum() < 6 else ~sides).tolist()
    turned = temporal.dat_multivariate(
        rates @ [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]], linkage=linkage, method="binomial"
    )
    assert (turned.group, turned.height) == (result.group, pytest.approx(result.height))


@pytest.mark.parametrize("null", ["normal", "poisson"])
def test_the_height_holds_its_level_and_has_power(null):
    rng, people = np.random.default_rng(5), np.linspace(500, 2000, 8)

    def rejects(shift, method=None):
        found = []
        for seed in range(100):
            raised = shift * (np.arange(8) == 3)[:, None]
            if null == "normal":
                values, given = (
                    rng.normal(size=(8, 2)) @ [[1, 0.8], [0, 0.6]] + 8 * raised * [1, 0],
                    None,
                )
            else:
                values, given = (
                    rng.poisson(people[:, None] * [0.03, 0.05] * (1 + 2 * raised)),
                    people,
                )
            result = temporal.dat_multivariate(
                values, population=given, method=method, replicates=19, seed=seed
            )
            found.append(result.pvalue <= 0.05)
        return np.mean(found)

    assert rejects(0) <= 0.11
    assert rejects(1) > 0.7
    assert rejects(0, "binomial") > 0.4


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ([[1, 2], [3, 4]], {}, "has 2 rows"),
        ([[1, 2], [3, np.nan], [1, 1]], {}, "row 2 is missing"),
        ([[1, 2]] * 3, {}, "same rates"),
        ([[1.5, 2], [3, 4], [1, 1]], {"population": [9, 9, 9]}, "not a whole number"),
        ([[1, 2], [3, 4], [0, 0]], {"population": [9, 9, 0]}, "3 has no population"),
    ],
)
def test_bad_rates(rates, options, message):
    with pytest.raises(InputError, match=message):
        temporal.dat_multivariate(rates, **options)


def test_a_finding_in_bare_rates_warns_that_their_precision_is_unknown():
    counts = np.array([[10, 12], [11, 9], [9, 10], [12, 11], [10, 8], [8, 10], [60, 10]])
    bare = temporal.dat_multivariate(counts / 1000, seed=1)
    counted = temporal.dat_multivariate(counts, population=[1000] * 7, seed=1)
    assert max(bare.pvalue, counted.pvalue) <= 0.05
    assert "equally precise" in bare.warnings[0]
    assert counted.warnings == ()


def test_gaps_that_rounding_leaves_are_no_finding():
    """One unit in ten is a whole step from the rest, as is common when rates are this coarse."""
    coarse = temporal.dat_multivariate([[2]] * 9 + [[3]], seed=1)
    fine = temporal.dat_multivariate([[2 + unit / 1000] for unit in range(9)] + [[3]], seed=1)
    assert (coarse.pvalue > 0.05, fine.pvalue <= 0.01) == (True, True)


def test_row_numbers_are_not_a_disease(tmp_path):
    rates = [[1.2, 0.4], [1.1, 0.6], [1.3, 0.5], [1.0, 0.3], [2.9, 1.8]]
    rows = (f"{number},{flu},{tb}\n" for number, (flu, tb) in enumerate(rates, 1))
    (path := tmp_path / "from_r.csv").write_text('"","flu","tb"\n' + "".join(rows))
    saved, plain = (temporal.dat_multivariate(data, seed=1) for data in (read_table(path), rates))
    assert (saved.height, saved.pvalue) == (plain.height, plain.pvalue)
