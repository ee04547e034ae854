"""Bailar, Eisenberg and Mantel's test of pairs of cases a fixed time apart."""

from typing import Literal

import numpy as np

from broadstreet._errors import check_whole, counted
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan
from broadstreet.inference.pvalues import Alternative
from broadstreet.temporal._nulls import Moments, Multinomial, rows_of, weighted_series
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult


class _LaggedPairs(Multinomial):
    def __init__(self, cases: int, shares: Floats, lag: int) -> None:
        super().__init__(cases, shares)
        self.lag = lag
        self.is_constant |= cases < 2 or not self._products(shares).any()

    def _products(self, counts: Ints | Floats) -> Floats:
        return np.multiply(counts[..., self.lag :], counts[..., : -self.lag], dtype=np.float64)

    def score(self, counts: Ints) -> Floats:
        return np.asarray(self._products(counts).sum(axis=-1))

    def marked(self, counts: Ints) -> Bools:
        excess = self._products(counts) - self._products(self.expected)
        best, gap = (excess == excess.max()) & (excess > 0), np.zeros(self.lag, bool)
        return np.asarray(np.r_[best, gap] | np.r_[gap, best])

    def moments(self) -> Moments:
        n, p, gap = float(self.cases), self.shares, np.zeros(self.lag)
        partners = np.r_[gap, p[: -self.lag]] + np.r_[p[self.lag :], gap]
        s1, pairs = float(p @ partners), n * (n - 1) / 2
        # The usual h·s1 + n(n−1)(n−2)·s2 − h(2n−3)·s1², arranged so that nothing cancels.
        spread = float(p @ (partners - s1) ** 2)
        return pairs * s1, pairs * s1 * (1 - s1) + 2 * pairs * (n - 2) * spread

    def law(self, floor: float) -> Plan[Law] | None:
        return self.cells.pair_law(self.lag)


def bailar(
    counts: SeriesLike,
    *,
    lag: int = 1,
    expected: PerPeriod | None = None,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "normal"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether too many pairs of cases lie a given number of periods apart.

    The statistic is Σ n[j] n[j + lag] (Bailar, Eisenberg and Mantel 1970, as given in Ingram 1983,
    1.1.11). Pairs within one period do not count, so it misses a spike in a single period.

    Args:
        counts: Cases by period, for one series or many.
        lag: How many periods apart the cases of a pair are, such as one incubation period.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> result = bailar([0, 3, 3, 0, 0], expected=[0.1, 0.2, 0.3, 0.25, 0.15])
        >>> result.statistic, round(result.expected, 3)
        (9.0, 5.775)
    """
    series = weighted_series(counts, expected)
    apart = check_whole("lag", lag, 1, len(series.labels) - 1)
    test = RowTest(
        "bailar",
        lambda some: rows_of(some, lambda n, shares: _LaggedPairs(n, shares, apart)),
        "The periods with the most pairs beyond those expected",
        continuity=0.0,
        settings={"lag": apart},
        claim=f"too many cases lie {counted(apart, 'period')} apart",
        opposite=f"too few cases lie {counted(apart, 'period')} apart",
    )
    return test.run(
        series, method, alternative, combine, MonteCarlo.plan(replicates, seed, workers)
    )
