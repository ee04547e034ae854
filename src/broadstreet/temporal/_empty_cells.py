"""The empty-cells test."""

from dataclasses import replace
from typing import Literal

import numpy as np

from broadstreet._errors import check_whole
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import MOST_CASES, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan
from broadstreet.inference.pvalues import Alternative
from broadstreet.temporal._nulls import Multinomial, rows_of, weighted_series
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult


class CellCount(Multinomial):
    """How many periods reach their cuts or, with `below`, fall short of them.

    A period in which no case can occur is not counted either way.
    """

    def __init__(self, cases: int, shares: Floats, cuts: Ints, *, below: bool = False) -> None:
        super().__init__(cases, shares)
        self.cuts, self.below = np.where(shares > 0, cuts, 0 if below else cases + 1), below
        live = cuts[shares > 0]
        is_open = (live > 0) & (live <= cases)
        self.is_constant |= not is_open.any()

    def marked(self, counts: Ints) -> Bools:
        return counts < self.cuts if self.below else counts >= self.cuts

    def score(self, counts: Ints) -> Floats:
        return np.asarray(self.marked(counts).sum(axis=-1), dtype=np.float64)

    def law(self, floor: float) -> Plan[Law] | None:
        return self.cells.count_law(self.cuts, floor, below=self.below)


def empty_cells(
    counts: SeriesLike,
    *,
    below: int = 1,
    expected: PerPeriod | None = None,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "normal"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether too many periods have no case, as when a rare disease clusters.

    The statistic is the number of empty periods, given the number of cases (Dat 1982, 2.1).
    Dat advises it when there are between half as many and twice as many cases as periods.

    Args:
        counts: Cases by period, for one series or many.
        below: Count the periods with fewer cases than this.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> result = empty_cells([0, 0, 0, 1, 0, 1, 0, 0, 4])
        >>> result.statistic, round(result.pvalue, 5)
        (6.0, 0.08957)
    """
    series = weighted_series(counts, expected)
    cut = check_whole("below", below, 1, MOST_CASES)
    test = RowTest(
        "empty_cells",
        lambda some: rows_of(
            some, lambda n, shares: CellCount(n, shares, np.full(len(shares), cut), below=True)
        ),
        "No case" if cut == 1 else f"Fewer than {cut:,} cases",
        continuity=0.5,
        settings={"below": cut},
    )
    result = test.run(
        series, method, alternative, combine, MonteCarlo.plan(replicates, seed, workers)
    )
    if result.expected is not None and result.expected < 1 and result.statistic == 0:
        weak = (
            "With so many cases a period is seldom this quiet, so the test can miss even a large "
            "cluster. Use dat or emm, or raise --below."
        )
        return replace(result, warnings=(*result.warnings, weak))
    return result
