"""Two tests under which every composition of the cases is equally likely."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np

from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import SeriesLike, as_series
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan, Task
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.streams import Streams
from broadstreet.temporal._nulls import Null, equal_periods, law_from_ratios, rows_of
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult
from broadstreet.temporal._series_kernels import fill_compositions

_CONSERVATIVE = (
    "This test treats cases as indistinguishable, which expects far more clumping than "
    "independent cases show, so it is conservative; {} tests the same statistic for those."
)
_TOO_EVEN = (
    "Independent cases are more evenly spread than this test expects, so a small p-value on the "
    "side of dispersion means nothing. Use {}."
)


class _Composition(Null):
    def __init__(self, cases: int, shares: Floats) -> None:
        self.cases, self.cells = cases, len(shares)
        self.is_constant = cases < 2

    def draw(self, streams: Streams) -> Ints:
        out = np.empty((len(streams), self.cells), dtype=np.int64)
        fill_compositions(streams.states, self.cases, out)
        return out


class _Largest(_Composition):
    def score(self, counts: Ints) -> Floats:
        return np.asarray(counts.max(axis=-1), dtype=np.float64)

    def marked(self, counts: Ints) -> Bools:
        return np.asarray(counts == counts.max())

    def law(self, floor: float) -> Plan[Law]:
        n, t = self.cases, self.cells
        words = min(n, t) * math.log2(2 + max(n, t) / min(n, t)) / 16
        cost = n * (2 + math.log(min(n, t))) * (1500 + 3 * words**2)
        task = Task(("compositions", n, t), cost, partial(_largest_law, n, t))
        return Plan([task], lambda outputs: outputs[0])


def _largest_law(n: int, t: int) -> Law:
    """The alternating sum is safe in whole numbers."""
    ways = list(accumulate(range(1, n + 1), lambda w, k: w * (k + t - 1) // k, initial=1))
    signed = list(
        accumulate(range(1, min(t, n) + 1), lambda c, j: -c * (t - j + 1) // j, initial=1)
    )
    least = -(-n // t)
    under = [
        sum(signed[j] * ways[n - j * m] for j in range(min(t, n // m) + 1))
        for m in range(least, n + 2)
    ]
    return Law.of_counts(np.array([(b - a) / ways[n] for a, b in pairwise(under)]), least)


class _Repeats(_Composition):
    def score(self, counts: Ints) -> Floats:
        return np.asarray(self.cases - (counts > 0).sum(axis=-1), dtype=np.float64)

    def marked(self, counts: Ints) -> Bools:
        return counts > 1

    def law(self, floor: float) -> Plan[Law]:
        n, t = self.cases, self.cells
        occupied = np.arange(1.0, min(n, t))
        return law_from_ratios((t - occupied) * (n - occupied) / (occupied * (occupied + 1)), n - 1)


def grimson_composition(
    counts: SeriesLike,
    *,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test the busiest period, if every way of dividing the total is equally likely.

    P(max ≥ m) = 1 − Σ (−1)^j C(t, j) C(t+n−jm−1, t−1) / C(n+t−1, t−1), for n cases in t periods
    (Grimson, as given in Dat 1982). Cases that occur independently call for `emm` instead.

    Args:
        counts: Cases by period, for one series or many.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> round(grimson_composition([5, 1, 1, 1, 1]).pvalue, 7)
        0.4895105
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    names = "grimson_composition", "Busiest", "emm"
    return _run(names, _Largest, counts, method, alternative, combine, plan)


def pinkel_nefzger(
    counts: SeriesLike,
    *,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test how many cases share a period, if every way of dividing the total is equally likely.

    The statistic is k = cases − occupied periods, with P(k) = C(t, n−k) C(n−1, k) / C(t+n−1, n)
    (Pinkel and Nefzger 1959, as given in Ingram 1983). Cases that occur independently call for
    `empty_cells` instead.

    Args:
        counts: Cases by period, for one series or many.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> pinkel_nefzger([3, 0, 0]).statistic
        2.0
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    names = "pinkel_nefzger", "More than one case", "empty_cells"
    return _run(names, _Repeats, counts, method, alternative, combine, plan)


def _run(
    names: tuple[str, str, str],
    make: Callable[[int, Floats], Null],
    counts: SeriesLike,
    method: str | None,
    alternative: Alternative,
    combine: Combine,
    plan: MonteCarlo,
) -> SeriesResult:
    name, legend, better = names
    series, warnings = equal_periods(as_series(counts))
    test = RowTest(
        name,
        lambda some: rows_of(replace(some, expected=np.ones(some.counts.shape)), make),
        legend,
        notes=[_CONSERVATIVE.format(better)],
        warnings=[*warnings, *[_TOO_EVEN.format(better)] * (alternative != "clustering")],
    )
    return test.run(series, method, alternative, combine, plan)
