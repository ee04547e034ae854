"""The Ederer-Myers-Mantel test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from broadstreet._errors import InputError, check_whole
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy import Extreme
from broadstreet.inference.occupancy_laws import Law, Plan, Tails
from broadstreet.inference.pvalues import Alternative
from broadstreet.temporal._nulls import Multinomial, Row, is_even, rows_of, weighted_series
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult

STANDARDISED = (
    "The periods' expected counts differ, so the statistic is the most extreme "
    "(observed − expected) / √expected, not a count."
)


class ExtremeWindow(Multinomial):
    """The largest, or smallest, number of cases in a window of periods."""

    def __init__(
        self, cases: int, shares: Floats, window: int, smallest: bool, standardised: bool
    ) -> None:
        super().__init__(cases, shares)
        self.extreme = Extreme(self.cells, window, smallest, standardised)
        if smallest and self.is_even:  # Too few cases to reach every window always leave one empty.
            self.is_constant = cases < len(shares) // window

    def score(self, counts: Ints) -> Floats:
        return self.extreme.score(counts)

    def marked(self, counts: Ints) -> Bools:
        scores = self.extreme.window_scores(counts)
        best = np.abs(scores - self.score(counts)) < 1e-9
        return np.convolve(best, np.ones(self.extreme.window)) > 0

    def law(self, floor: float) -> Plan[Law] | None:
        return self.extreme.law(floor)

    def tails(self, observed: float, floor: float) -> Plan[Tails] | None:
        return self.extreme.tails(observed, floor)


def window_rows(
    window: int, smallest: bool, standardised: bool
) -> Callable[[CountSeries], list[Row]]:
    return lambda series: rows_of(
        series, lambda n, shares: ExtremeWindow(n, shares, window, smallest, standardised)
    )


def emm(
    counts: SeriesLike,
    *,
    window: int = 1,
    vacuity: bool = False,
    block: int | None = None,
    expected: PerPeriod | None = None,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "normal"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether the busiest period holds too many of the cases.

    The statistic is the largest count, given the number of cases (Ederer, Myers and Mantel 1964,
    as given in Ingram 1983). With unequal expected counts it is the largest (n − e) / √e.

    Args:
        counts: Cases by period, for one series or many.
        window: Use the sum over this many neighbouring periods; the authors suggest 2.
        vacuity: Use the smallest count instead, to find a lull in a common disease.
        block: Cut each series into blocks of this many periods, each with its own total, so that
            a slow trend is not taken for a cluster; the authors used 5.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        combine: For many series or blocks: add their statistics, test the series' totals, or take
            the most extreme one with Bonferroni's adjustment.

    Example:
        >>> result = emm([20, 13, 4, 10, 11])
        >>> result.statistic, round(result.pvalue, 7)
        (20.0, 0.0353385)
    """
    series = weighted_series(counts, expected)
    periods = len(series.labels)
    size = periods if block is None else check_whole("block", block, 2, periods)
    width = check_whole("window", window, 1)
    if width >= size:
        raise InputError(
            f"--window is {width:,}, but it must be shorter than the {size:,} periods of "
            f"{'the series' if block is None else 'a block'}."
        )
    spans = _spans(periods, size, width)
    standardised = not all(is_even(series.weights[:, span]) for span in spans)
    rows = window_rows(width, bool(vacuity), standardised)
    notes = [STANDARDISED] * standardised
    if (last := spans[-1].stop - spans[-1].start) != size:
        notes.append(f"The periods do not divide into blocks of {size:,}; the last has {last:,}.")
    test = RowTest(
        "emm",
        rows if block is None else lambda some: _block_rows(some, spans, rows),
        "Quietest" if vacuity else "Busiest",
        clustering="lower" if vacuity else "upper",
        continuity=0.0 if standardised else 0.5,
        settings={"window": width, "vacuity": bool(vacuity), "block": block},
        notes=notes,
        claim="there is a lull in the cases" if vacuity else "the cases cluster in time",
        names_periods=True,
    )
    return test.run(
        series, method, alternative, combine, MonteCarlo.plan(replicates, seed, workers)
    )


def _spans(periods: int, size: int, window: int) -> list[slice]:
    """Cut from the start. A remainder too short to test joins the last block."""
    starts = [start for start in range(0, periods, size) if periods - start > window]
    return list(map(slice, starts, [*starts[1:], periods]))


def _block_rows(
    series: CountSeries, spans: list[slice], rows: Callable[[CountSeries], list[Row]]
) -> list[Row]:
    weights, blocks = series.weights, []
    for span in spans:
        labels = series.labels[span]
        name = f"{labels[0]} to {labels[-1]}"
        ids = tuple(f"{id_}: {name}" for id_ in series.ids) if len(series) > 1 else (name,)
        part = replace(series, counts=series.counts[:, span], expected=weights[:, span])
        blocks.append(rows(replace(part, ids=ids, labels=labels)))
    return [row for of_one_series in zip(*blocks, strict=True) for row in of_one_series]
