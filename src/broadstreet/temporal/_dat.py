"""Dat's zero-one matrix test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np
from scipy import special

from broadstreet._errors import InputError, check_choice
from broadstreet._types import Floats
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative
from broadstreet.temporal._dat_interaction import interaction_test, zero_one_cuts
from broadstreet.temporal._empty_cells import CellCount
from broadstreet.temporal._nulls import (
    Curve,
    Moments,
    Null,
    is_even,
    normal_curve,
    rows_of,
    weighted_series,
)
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult

Along: TypeAlias = Literal["time", "space", "interaction"]
LEGEND = "At or above the expected count"
# The periods and cases of the series to which Dat fitted his regression.
_FITTED_PERIODS, _FITTED_CASES = range(5, 11), range(5, 51)


def dat(
    counts: SeriesLike,
    *,
    expected: PerPeriod | None = None,
    along: Along | None = None,
    combine: Combine | None = None,
    method: Literal["exact", "montecarlo", "normal", "regression", "binomial"] | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether too few periods reach their expected count, because a few hold the cases.

    The statistic is the number of cells with at least floor(e + 0.5) cases, where e is the cell's
    share of the cases (Dat 1982, chapters 2, 3 and 6). A small value means clustering.

    Args:
        counts: Cases by period, for one series or many.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        along: On a table of areas by periods, Dat's A (time: the periods' totals), B (space: the
            areas' totals) or C (interaction: every cell, given both margins).
        combine: For many series: add their statistics (the default without along), test their
            totals (the default with it), or take the most extreme with Bonferroni's adjustment.

    Example:
        >>> result = dat([2, 2, 2, 2, 6])
        >>> result.statistic, round(result.pvalue, 7)
        (1.0, 0.0179972)
    """
    if along is not None:
        check_choice("along", along, get_args(Along))
    series = weighted_series(
        counts, expected, by_series=along == "space", periods=1 + (along != "space")
    )
    plan = MonteCarlo.plan(replicates, seed, workers)
    if along in ("space", "interaction") and len(series) < 2:
        raise InputError(
            f"--along {along} compares areas, but {series.ledger.source} has one series. Give a "
            "row for each area, or count a line list with --by area."
        )
    if along == "interaction":
        return interaction_test(series, method, alternative, plan)
    series = _transposed(series) if along == "space" else series
    combine = combine or ("totals" if along else "sum")
    if method in ("regression", "binomial") and not is_even(series.weights):
        raise InputError(
            f"--method {method} needs periods with equal expected counts, and these differ. "
            "Leave out --method, or treat whole periods as equal with --expected 1."
        )
    test = RowTest(
        "dat",
        lambda some: rows_of(some, lambda n, p: CellCount(n, p, zero_one_cuts(n * p))),
        LEGEND,
        clustering="lower",
        approximations={"regression": _regression, "binomial": _binomial},
        continuity=0.5,
        settings={"along": along},
        warnings=_warnings(series.total() if combine == "totals" else series, method, along),
        claim=f"the cases cluster in {'space' if along == 'space' else 'time'}",
    )
    result = test.run(series, method, alternative, combine, plan)
    return replace(result, _axis="Area") if along == "space" else result


def regression_moments(cells: int, excess: float) -> Moments:
    """Dat's equations 3.5 and 3.2; `excess` is the mean count less the cut."""
    mean = cells * (0.6 + 0.3 * excess)
    return mean, 0.155 * mean


def _regression(nulls: Sequence[Null], _: Sequence[Moments]) -> Curve:
    moments = [
        regression_moments(len(null.cuts), null.expected[0] - null.cuts[0])
        for null in cast(Sequence[CellCount], nulls)
    ]
    return normal_curve(moments, 0.5 if len(nulls) > 1 else 0.0)


def _binomial(nulls: Sequence[Null], _: Sequence[Moments]) -> Curve:
    cells = sum(len(null.cuts) for null in cast(Sequence[CellCount], nulls))

    def tails(values: Floats) -> tuple[Any, Any]:
        whole = np.rint(values).astype(np.int64)
        return special.bdtr(whole, cells, 0.5), special.bdtrc(whole - 1, cells, 0.5)

    return Curve(cells / 2, cells / 4, tails)


def _transposed(series: CountSeries) -> CountSeries:
    return replace(
        series,
        counts=np.ascontiguousarray(series.counts.T),
        ids=series.labels,
        labels=series.ids,
        exposure=np.ones(len(series)),
        periods=None,
        expected=np.ascontiguousarray(series.weights.T),
        population=None,
    )


def _warnings(series: CountSeries, method: str | None, along: str | None) -> list[str]:
    totals, cells = series.counts.sum(axis=1), len(series.labels)
    warnings = []
    is_fitted = cells in _FITTED_PERIODS and all(
        n in _FITTED_CASES for n in totals[totals > 0].tolist()
    )
    if method == "regression" and not is_fitted:
        warnings.append(
            "Dat fitted the regression approximation to 5 to 10 periods and 5 to 50 cases. Beyond "
            "that it can be far out; leave out --method for a p-value that holds."
        )
    if totals.max() <= 2 * cells:
        warnings.append(
            "There are at most two cases to a cell, where this test is weak; see choose_test."
        )
    if along == "space" and is_even(series.weights):
        warnings.append(
            "Every area is expected to have as many cases as any other. If their populations "
            "differ, that alone looks like clustering: give them with --expected."
        )
    return warnings
