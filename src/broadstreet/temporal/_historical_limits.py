"""Historical limits: the latest weeks against the same time of earlier years."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from broadstreet._errors import InputError, check_whole, counted
from broadstreet._types import Floats, Ints
from broadstreet.data.series import CountSeries, SeriesLike
from broadstreet.temporal._chart_baseline import (
    excluded_periods,
    exposure_of,
    one_series,
    periods_a_year,
)
from broadstreet.temporal._chart_counts import UsualCounts
from broadstreet.temporal._chart_limits import check_run_length
from broadstreet.temporal._chart_result import Chart, ChartResult

_FEWEST_TOTALS = 3
_SMALL_TOTAL = 5


def historical_limits(
    counts: SeriesLike,
    *,
    years: int = 5,
    window: int | None = None,
    run_length: float | None = None,
    cycle: float | None = None,
    exclude: Sequence[str] = (),
) -> ChartResult:
    """Compare the latest four weeks with the same season of earlier years.

    The total of the latest window is set against 15 earlier totals: those of the same, the
    previous and the next window in each of five years. It is an alarm if it is above their mean
    plus two standard deviations. The statistic is the latest total.

    Args:
        counts: Counts by period. Several series are added together.
        years: How many earlier years to compare with.
        window: The periods in each total; by default about four weeks.
        run_length: The mean number of periods wanted between false alarms. Two standard
            deviations give one in about 27 periods, and more for small counts.
        cycle: The periods in a year, if there are no dates; by default 52.
        exclude: Periods, or stretches written FIRST..LAST, to keep out of the earlier totals.

    Example:
        >>> historical_limits([4, 6, 5] * 21 + [12], cycle=12).latest_alarm
        True
    """
    series, notes = one_series(counts)
    years = check_whole("years", years, 1, 100)
    a_year = periods_a_year(series, cycle)
    if not a_year and cycle is None:
        a_year = 52.0
        notes.append("With no dates, the periods are taken as weeks; --cycle gives those a year.")
    window = _check_window(window, a_year)
    totals, earlier = _totals(series, _lags(a_year, years, window), window, exclude)

    size = np.count_nonzero(~np.isnan(earlier), axis=1)
    mean, spread = np.nanmean(earlier, axis=1), np.nanstd(earlier, axis=1, ddof=1)
    pvalues, limits = _predictive(totals, earlier, size, run_length)
    warnings = []
    if limits is None:
        limits = mean + 2 * spread
        notes.append(
            "Two standard deviations are passed by chance in about one period in "
            f"{1 / special.stdtr(size[-1] - 1, -2 / np.sqrt(1 + 1 / size[-1])):.0f}, or more "
            "often, so an alarm's own p-value may be above 0.05. Set --run-length to choose that "
            "rate."
        )
        if np.median(mean) < _SMALL_TOTAL:
            warnings.append(
                "The earlier totals are small, so two standard deviations is a poor approximation, "
                "and a single case may raise an alarm. Set --run-length for a limit that holds."
            )
    alarms = totals > limits * (1 + 1e-9)
    chart = Chart(series, mean, totals, limits, alarms, ~alarms, {"pvalue": pvalues})
    settings = {"years": years, "window": window, "cycle": a_year, "run_length": run_length}
    if window > 1:
        notes.append(f"The path, its expected value and its limit are totals of {window} periods.")
    return ChartResult(
        test="historical_limits",
        statistic=float(totals[-1]),
        expected=float(mean[-1]),
        variance=float(spread[-1] ** 2),
        warnings=tuple(warnings),
        notes=tuple(notes),
        settings={**settings, "exclude": [exclude] if isinstance(exclude, str) else list(exclude)},
        **chart.fields(run_length),
    )


def _check_window(window: int | None, a_year: float) -> int:
    if a_year < 3:
        raise InputError(
            "Historical limits compare parts of the year, so they need at least 3 periods a year. "
            "Choose a shorter --unit, or check --cycle."
        )
    if window is None:
        return max(1, round(a_year / 13))
    return check_whole("window", window, 1, int(a_year // 3))


def _lags(a_year: float, years: int, window: int) -> Ints:
    """Return how far back each earlier total ends; for days, in whole weeks to match weekdays."""
    step = 7 if 364 <= a_year <= 366 else 1
    same = step * np.round(np.arange(1, years + 1) * a_year / step)
    aside = step * np.ceil(window / step) * np.array([-1, 0, 1])
    return np.asarray(np.add.outer(same, aside).ravel(), dtype=np.int64)


def _totals(
    series: CountSeries, lags: Ints, window: int, exclude: Sequence[str]
) -> tuple[Floats, Floats]:
    """Return each judged period's total, and a row of earlier totals scaled to its exposure."""
    first = int(lags.max()) + window - 1
    if len(series.labels) <= first:
        raise InputError(
            f"{series.ledger.source}: comparing with {counted(len(lags) // 3, 'earlier year')} "
            f"takes {first + 1:,} periods, and there are only {len(series.labels):,}. "
            "Lower --years, or give more periods."
        )
    totals, exposure, excluded = (
        sliding_window_view(values, window).sum(axis=1)
        for values in (series.counts[0], exposure_of(series), excluded_periods(series, exclude))
    )
    judged = np.arange(lags.max(), len(totals))
    rates = np.where(excluded, np.nan, totals / exposure)[judged[:, None] - lags]
    too_few = np.count_nonzero(~np.isnan(rates), axis=1) < _FEWEST_TOTALS
    if too_few.any():
        raise InputError(
            f"--exclude leaves fewer than {_FEWEST_TOTALS} earlier totals for period "
            f"{series.labels[first + too_few.argmax()]}. Exclude fewer periods, or raise --years."
        )
    return totals[judged].astype(np.float64), rates * exposure[judged, None]


def _predictive(
    totals: Floats, earlier: Floats, size: Ints, run_length: float | None
) -> tuple[Floats, Floats | None]:
    """Return each total's p-value and, for a run length, the limit that it must pass.

    A total must be unusual both by Student's t on square roots, which allows for overdispersion,
    and as one more Poisson count, which guards against a spread that is small by chance.
    """
    roots = np.sqrt(earlier)
    centre = np.nanmean(roots, axis=1)
    scale = np.maximum(np.nanstd(roots, axis=1, ddof=1) * np.sqrt(1 + 1 / size), 1e-9)
    cases = np.nansum(earlier, axis=1) + 1
    poisson = UsualCounts(cases / size, 1 / cases)
    by_spread = special.stdtr(size - 1, (centre - np.sqrt(totals)) / scale)
    pvalues = np.maximum(np.maximum(by_spread, poisson.at_least(totals)), sys.float_info.min)
    if run_length is None:
        return pvalues, None
    risk = 1 / check_run_length(run_length)
    by_roots = (centre - special.stdtrit(size - 1, risk) * scale) ** 2
    return pvalues, np.maximum(by_roots, poisson.limit(risk) - 1)
