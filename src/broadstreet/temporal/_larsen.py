"""Larsen's test for one cluster in time."""

from functools import partial
from typing import Literal

import numpy as np

from broadstreet._types import Floats, Ints
from broadstreet.data.series import SeriesLike, as_series
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan, Task
from broadstreet.inference.pvalues import Alternative
from broadstreet.temporal._nulls import Moments, Shuffled, equal_periods, flag_rows
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult
from broadstreet.temporal._series_kernels import larsen_chances


class _Spread(Shuffled):
    def score(self, counts: Ints) -> Floats:
        # A gap lies between the median and each occupied period on its far side.
        seen = np.cumsum(counts > 0, axis=-1)
        return np.asarray(np.minimum(seen, self.flags - seen).sum(axis=-1), dtype=np.float64)

    def moments(self) -> Moments:
        t, m = self.cells, self.flags
        w = np.minimum(np.arange(m + 1.0), np.arange(m, -1.0, -1))
        spread = float(w @ w - w.sum() ** 2 / (m + 1))
        return (t + 1) * float(w.sum()) / (m + 1), (t + 1) * (t - m) / ((m + 1) * (m + 2)) * spread

    def law(self, floor: float) -> Plan[Law]:
        t, m = self.cells, self.flags
        task = Task(("larsen", t, m), 3.0 * (t * m) ** 2, partial(larsen_chances, t, m))
        return Plan([task], lambda outputs: Law.of_counts(outputs[0]))


def larsen(
    counts: SeriesLike,
    *,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "normal"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether the periods that have a case gather around one time.

    The statistic is K = Σ |y − median| over the positions y of the occupied periods (Larsen, as
    given in Kafadar and others 2004, 5.6). A small value means clustering. It suits a rare
    disease, and cannot tell two distant clusters from none.

    Args:
        counts: Cases by period, for one series or many.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> result = larsen([0, 0, 0, 0, 1, 2, 1, 1, 0, 0, 0, 0])
        >>> result.statistic, round(result.expected, 1)
        (4.0, 10.4)
    """
    series, warnings = equal_periods(as_series(counts))
    test = RowTest(
        "larsen",
        lambda some: flag_rows(some, 1, _Spread),
        "Has a case",
        clustering="lower",
        continuity=0.0,
        warnings=warnings,
        claim="the cases gather around one time",
        opposite="the cases lie farther apart in time than chance would have them",
        shows_expected=False,
    )
    return test.run(
        series, method, alternative, combine, MonteCarlo.plan(replicates, seed, workers)
    )
