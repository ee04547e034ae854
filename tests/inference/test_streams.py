import itertools

import numpy as np
import pytest
from scipy import stats

from broadstreet.inference.streams import Streams

DRAWS = 40_000


@pytest.fixture
def streams():
    return Streams.of(7, range(DRAWS))


def assert_follows(values, distribution):
    """Chi-square fit to a SciPy distribution, in up to 20 bins."""
    cuts = np.unique(distribution.ppf(np.linspace(0.02, 0.98, 19)))
    chances = np.diff(np.r_[0, distribution.cdf(cuts), 1])
    counts = np.bincount(np.searchsorted(cuts, values), minlength=len(chances))
    possible = chances > 1e-12
    assert counts[~possible].sum() == 0
    assert stats.chisquare(counts[possible], chances[possible] * len(values)).pvalue > 1e-4


@pytest.mark.parametrize("mean", [0.3, 7, 19.9, 20, 300.5, 1e6])
def test_poisson(streams, mean):
    assert_follows(streams.poisson([mean])[:, 0], stats.poisson(mean))


@pytest.mark.parametrize("total", [3, 40, 100_000])
def test_multinomial(streams, total):
    weights = np.array([0, 6, 1, 0, 2.5, 0.5, 0])
    drawn = streams.multinomial(total, weights)
    assert (drawn.sum(axis=1) == total).all()
    assert not drawn[:, weights == 0].any()
    for cell in np.flatnonzero(weights):
        assert_follows(drawn[:, cell], stats.binom(total, weights[cell] / 10))


@pytest.mark.parametrize(
    ("sample", "sizes"), [(3, [1, 2, 4]), (9, [8, 0, 3]), (5_000, [70_000, 300, 9_000])]
)
def test_hypergeometric(streams, sample, sizes):
    drawn = streams.hypergeometric(sample, sizes)
    assert (drawn.sum(axis=1) == sample).all()
    for cell in np.flatnonzero(sizes):
        assert_follows(drawn[:, cell], stats.hypergeom(sum(sizes), sizes[cell], sample))


@pytest.mark.parametrize("shape", [0.2, 1.0, 35.0])
def test_gamma(streams, shape):
    assert_follows(streams.gamma([shape])[:, 0], stats.gamma(shape))


def test_normal(streams):
    assert_follows(streams.normal(2).sum(axis=1), stats.norm(scale=2**0.5))


def test_permutations_are_uniform_within_strata(streams):
    strata = np.array(["b", "a", "b", "a", "b"])
    orders, counts = np.unique(streams.permutations(5, strata), axis=0, return_counts=True)
    allowed = [p for p in itertools.permutations(range(5)) if (strata[list(p)] == strata).all()]
    assert list(map(tuple, orders)) == allowed
    assert stats.chisquare(counts).pvalue > 1e-4


def test_neighbouring_replicates_and_seeds_are_unrelated():
    one, two = (Streams.of(seed, range(DRAWS)).uniform(1)[:, 0] for seed in (1, 2))
    assert abs(np.corrcoef(one[1:], one[:-1])[0, 1]) < 0.02
    assert abs(np.corrcoef(one, two)[0, 1]) < 0.02
