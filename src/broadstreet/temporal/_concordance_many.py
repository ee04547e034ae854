"""Ingram's (1983, chapter 5) two statistics for three or more series at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError
from broadstreet._types import Floats
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import check_method, normal_pvalue, simulated_pvalue
from broadstreet.inference.result import Result
from broadstreet.inference.wording import verdict
from broadstreet.temporal._concordance_rows import Rows, rows_with_cases
from broadstreet.temporal._nulls import weighted_series

Method: TypeAlias = Literal["montecarlo", "normal"]
_LARGEST_LOG = math.log(1e150)  # so that the variance can still be written down


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointConcordanceResult(Result):
    """Many series compared at once. `table` has each period's cases and its term of the sum."""

    _series: CountSeries


def concordance_product(
    table: SeriesLike,
    *,
    expected: PerPeriod | None = None,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> JointConcordanceResult:
    """Test whether all the series have their clusters in the same periods.

    The statistic is the sum over periods of the product of all the counts (Ingram 1983). One
    series with no case in a period cancels that period, so the test suits a few large series.

    Args:
        table: Counts with a row for each area and a column for each period.
        expected: Numbers in proportion to each period's expected cases, such as populations.

    Example:
        >>> concordance_product([[9, 1, 2], [8, 2, 1], [7, 2, 2]], seed=1).statistic
        512.0
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    series = weighted_series(table, expected)
    return _test("concordance_product", series, _products, _product_moments, method, plan)


def concordance_pooled(
    table: SeriesLike,
    *,
    expected: PerPeriod | None = None,
    method: Method | None = None,
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> JointConcordanceResult:
    """Test whether the series, taken as a whole, tend to have their clusters in the same periods.

    The statistic is the sum of X = Σ a_j b_j over all pairs of series (Ingram 1983).

    Args:
        table: Counts with a row for each area and a column for each period.
        expected: Numbers in proportion to each period's expected cases, such as populations.

    Example:
        >>> concordance_pooled([[9, 1, 2], [8, 2, 1], [7, 2, 2]], seed=1).statistic
        207.0
    """
    plan = MonteCarlo.plan(replicates, seed, workers)
    series = weighted_series(table, expected)
    return _test("concordance_pooled", series, _pair_sums, _pooled_moments, method, plan)


def _test(
    name: str,
    series: CountSeries,
    terms_of: Callable[[Floats], Floats],
    moments_of: Callable[[Rows], tuple[float, float]],
    method: Method | None,
    plan: MonteCarlo,
) -> JointConcordanceResult:
    check_method(method, Method)
    rows, notes = rows_with_cases(series)
    mean, variance = moments_of(rows)
    terms = terms_of(rows.counts[np.argsort(rows.kinds)].astype(np.float64))
    statistic, simulated, warnings = float(terms.sum()), None, []
    if method == "normal":
        pvalue = normal_pvalue(statistic, mean, variance, continuity=0.5)
        warnings.append(
            "The normal approximation is unreliable for this statistic, whose upper tail is long, "
            "so small p-values are too small. Use --method montecarlo."
        )
    else:
        simulated = plan.run(lambda s: terms_of(rows.draw(s)).sum(axis=1), cost=rows.cost)
        pvalue = simulated_pvalue(statistic, simulated)
    if statistic == 0 and terms_of is _products:
        warnings.append(
            "In every period some series has no case, so the product is zero and can show nothing. "
            "Use concordance-pooled."
        )
    columns = {"observed": rows.counts.sum(axis=0), "term": terms}
    return JointConcordanceResult(
        test=name,
        finding=verdict(pvalue, f"the {len(rows.ids):,} series rise and fall together"),
        statistic=statistic,
        expected=mean,
        variance=variance,
        pvalue=pvalue,
        method=method or "montecarlo",
        alternative="clustering",
        **plan.record(simulated),
        table=pd.DataFrame(columns, index=pd.Index(series.labels, name="period")),
        warnings=tuple(warnings),
        notes=tuple(notes),
        inputs=(series.ledger,),
        _series=series,
    )


def _products(tables: Floats) -> Floats:
    """Multiply in floating point, where 64-bit integers would wrap round."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.where(tables.all(axis=-2), tables.prod(axis=-2), 0.0))


def _pair_sums(tables: Floats) -> Floats:
    return np.asarray((tables * (tables.sum(axis=-2, keepdims=True) - tables)).sum(axis=-2) / 2)


def _product_moments(rows: Rows) -> tuple[float, float]:
    """Periods j and k have the covariance m_j m_k (Π(1 − 1/n) − 1), where m is the mean product."""
    totals = rows.totals[:, None].astype(np.float64)
    means = totals * rows.shares
    with np.errstate(divide="ignore"):
        log_means = np.log(means).sum(axis=0)
        log_squares = np.log(means * (1 - rows.shares) + means**2).sum(axis=0)
        if max(log_squares.max() / 2, np.log(rows.counts).sum(axis=0).max()) > _LARGEST_LOG:
            raise InputError(
                f"The product of {len(totals):,} series' counts is too large to mean anything. "
                "Use concordance-pooled, or fewer series."
            )
        apart = float(np.expm1(np.log1p(-1 / totals).sum()))
    products = np.exp(log_means)
    mean, squares = products.sum(), products @ products
    within = np.exp(log_squares).sum() - squares
    return float(mean), max(float(within + apart * (mean**2 - squares)), 0.0)


def _pooled_moments(rows: Rows) -> tuple[float, float]:
    """The sum is a part linear in each series plus a part for each pair, all uncorrelated."""
    totals, shares = rows.totals.astype(np.float64), rows.shares
    means = totals[:, None] * shares
    others = means.sum(axis=0) - means
    centred = others - (shares * others).sum(axis=1, keepdims=True)
    linear = (means * centred**2).sum()
    # Over ordered pairs, Σ n n' (Σpq − 2Σp²q + (Σpq)²), with the last from a Gram matrix.
    roots = np.sqrt(totals)[:, None] * shares
    gram = roots @ roots.T if len(roots) < roots.shape[1] else roots.T @ roots
    squared = (gram**2).sum() - ((roots**2).sum(axis=1) ** 2).sum()
    paired = (means * others * (1 - 2 * shares)).sum() + squared
    return float((means * others).sum() / 2), max(float(linear + paired / 2), 0.0)
