"""Goldstein and Cuzick's two steps: does each series vary beyond chance, and do they differ?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Literal, TypeAlias, cast

import numpy as np
import pandas as pd
from scipy import special

from broadstreet._errors import check_choice
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.occupancy_laws import Law, Plan
from broadstreet.inference.pvalues import Alternative, holm, pick_tail, simulated_pvalue
from broadstreet.inference.streams import Streams
from broadstreet.inference.wording import SIGNIFICANCE
from broadstreet.temporal._nulls import (
    Curve,
    Moments,
    Multinomial,
    Null,
    Row,
    rows_of,
    weighted_series,
)
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult

Trend: TypeAlias = Literal["none", "linear", "quadratic"]
_DEGREES = {"none": 0, "linear": 1, "quadratic": 2}
_MOST_PAIRED = 30
_AMPLE = 10  # expected cases in every cell, for the chi-square curve to be trusted
_LEAST_TREND = 0.02  # where a fitted trend dips to zero, it is held at this share of the level


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DispersionResult(SeriesResult):
    """The dispersion index of each series, in `table`, and the comparisons between them.

    Attributes:
        pairs: For each two series, the chi-square test that they follow one course. A small
            p-value says that their patterns are local, and a large one allows a common cause.
    """

    pairs: pd.DataFrame | None = None


class _Dispersion(Multinomial):
    """Pearson's chi-square over its degrees of freedom, after a least-squares trend if any."""

    def __init__(self, cases: int, shares: Floats, degree: int, counts: Ints | None = None) -> None:
        super().__init__(cases, shares)
        self.freedom = int(np.count_nonzero(shares)) - 1 - degree
        self.is_constant |= self.freedom < 1
        self._roots = np.sqrt(np.where(self.expected > 0, self.expected, 1.0))
        self._basis, self.fitted = np.zeros((len(shares), 0)), self.expected
        if degree and counts is not None and not self.is_constant:
            powers = np.vander(np.linspace(-1, 1, len(shares)), degree + 1, increasing=True)
            self._basis = np.linalg.qr(np.sqrt(shares)[:, None] * powers)[0][:, 1:]
            fitted = counts - self._roots * self._residuals(counts)
            self.fitted = np.maximum(fitted, _LEAST_TREND * self.expected) * (shares > 0)

    def _residuals(self, counts: Ints) -> Floats:
        residuals = (counts - self.expected) / self._roots
        return np.asarray(residuals - residuals @ self._basis @ self._basis.T)

    def score(self, counts: Ints) -> Floats:
        return np.asarray((self._residuals(counts) ** 2).sum(axis=-1) / max(self.freedom, 1))

    def draw(self, streams: Streams) -> Ints:
        return streams.multinomial(self.cases, self.fitted)

    def marked(self, counts: Ints) -> Bools:
        return np.abs(self._residuals(counts)) > 2

    def moments(self) -> Moments | None:
        if self._basis.size:
            return None
        cells, inverses = self.freedom + 1, float((1 / self.shares[self.shares > 0]).sum())
        variance = 2 * self.freedom + (inverses - cells**2 - 2 * self.freedom) / self.cases
        return 1.0, max(variance, 0.0) / self.freedom**2

    def law(self, floor: float) -> Plan[Law] | None:
        plan = self.cells.pair_law(0) if self.is_even and not self._basis.size else None
        n, t = self.cases, len(self.shares)

        def as_index(pairs: Law) -> Law:
            held = pairs.chances > 0
            return Law((t * (2 * pairs.values[held] + n) / n - n) / (t - 1), pairs.chances[held])

        return plan and plan.then(as_index)


def _chi_square(nulls: Sequence[Null], _: Sequence[Moments]) -> Curve:
    """Match a scaled chi-square to the sum; with one number of periods, it is that exactly."""
    indices = cast(Sequence[_Dispersion], nulls)
    mean, variance = len(indices), sum(2 / index.freedom for index in indices)
    scale, freedom = variance / (2 * mean), 2 * mean**2 / variance
    is_trusted = all(
        (index.fitted >= np.maximum(_AMPLE, 0.7 * index.expected))[index.shares > 0].all()
        for index in indices
    )
    return Curve(
        mean,
        variance,
        lambda x: (special.chdtr(freedom, x / scale), special.chdtrc(freedom, x / scale)),
        is_trusted,
    )


def goldstein_cuzick(
    counts: SeriesLike,
    *,
    trend: Trend = "none",
    expected: PerPeriod | None = None,
    combine: Combine = "sum",
    method: Literal["exact", "montecarlo", "chi2"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> DispersionResult:
    """Test whether counts vary more than chance allows, and whether two places vary alike.

    The statistic is the dispersion index Σ (n − mean)² / (mean (t − 1)), which is about 1 for
    random counts. Each two series also get the 2-by-t chi-square test of homogeneity (Goldstein
    and Cuzick 1978, as given in Ingram 1983, 1.2.13).

    Args:
        counts: Cases by period, for one series or many.
        trend: Measure the variation about a linear or quadratic trend, fitted by least squares.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> round(goldstein_cuzick([2, 2, 2, 2, 6]).statistic, 4)
        1.1429
    """
    check_choice("trend", trend, list(_DEGREES))
    series = weighted_series(counts, expected).require_periods(_DEGREES[trend] + 2)
    plan = MonteCarlo.plan(replicates, seed, workers)
    about = "" if trend == "none" else f" about a {trend} trend"
    test = RowTest(
        "goldstein_cuzick",
        partial(_rows, degree=_DEGREES[trend]),
        "More than two standard deviations out",
        approximations={"chi2": _chi_square},
        settings={"trend": trend},
        claim=f"the counts vary more{about} than chance would have them",
        opposite=f"the counts vary less{about} than chance would have them",
    )
    result = test.run(series, method, alternative, combine, plan)
    if not 1 < len(series) <= _MOST_PAIRED:
        note = f"Series are compared in pairs only where there are at most {_MOST_PAIRED}."
        return result._extended(DispersionResult, notes=result.notes + (note,) * (len(series) > 1))
    pairs = _pairs(series, plan, simulate=method != "chi2")
    if (pairs["method"] == "montecarlo").any():
        result = replace(result, replicates=plan.replicates, seed=plan.seed)
    different = (pairs["adjusted_pvalue"] <= SIGNIFICANCE).sum()
    finding = (
        f"{result.finding} Pairs of series that differ in course: {different} of {len(pairs)}."
    )
    return result._extended(DispersionResult, pairs=pairs, finding=finding)


def _rows(series: CountSeries, degree: int) -> list[Row]:
    rows = rows_of(series, partial(_Dispersion, degree=degree))
    if not degree:
        return rows
    nulls = (_Dispersion(int(row.counts.sum()), row.shares, degree, row.counts) for row in rows)
    return [
        row._replace(null=null, fitted=null.fitted) for row, null in zip(rows, nulls, strict=True)
    ]


def _pairs(series: CountSeries, plan: MonteCarlo, *, simulate: bool) -> pd.DataFrame:
    both = list(combinations(range(len(series)), 2))
    found = [_homogeneity(series.counts[a], series.counts[b], plan, simulate) for a, b in both]
    names = [(series.ids[a], series.ids[b]) for a, b in both]
    index = pd.MultiIndex.from_tuples(names, names=["a", "b"])
    table = pd.DataFrame(found, index, ["statistic", "degrees_of_freedom", "pvalue", "method"])
    table.insert(3, "adjusted_pvalue", holm(table["pvalue"].to_numpy()))
    return table


def _homogeneity(
    a: Ints, b: Ints, plan: MonteCarlo, simulate: bool
) -> tuple[float, int, float, str | None]:
    """Test the 2-by-t table; by simulation, given its margins, where the counts are small."""
    smaller = min(a, b, key=lambda counts: (counts.sum(), counts.tobytes()))
    totals, drawn = (a + b)[a + b > 0], smaller[a + b > 0]
    if not drawn.any() or len(totals) < 2:
        return np.nan, 0, np.nan, None
    share, freedom = drawn.sum() / totals.sum(), len(totals) - 1

    def score(counts: Ints) -> Floats:
        return np.asarray(
            ((counts - share * totals) ** 2 / totals).sum(axis=-1) / (share * (1 - share))
        )

    statistic = float(score(drawn))
    if not simulate or share * totals.min() >= _AMPLE:
        pvalue = float(pick_tail(1.0, special.chdtrc(freedom, statistic), "upper"))
        return statistic, freedom, pvalue, "chi2"
    simulated = plan.run(
        lambda streams: score(streams.hypergeometric(drawn.sum(), totals)),
        cost=len(totals),
        purpose=1,
    )
    return statistic, freedom, simulated_pvalue(statistic, simulated), "montecarlo"
