"""Naus's scan test, on counts by period or on the times of events."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, cast

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_whole
from broadstreet._types import Floats
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Duration, Moment, split_duration
from broadstreet.data.inputs import as_cases
from broadstreet.data.series import CountSeries, SeriesLike, as_labelled, unchecked_series
from broadstreet.data.series_baselines import PerPeriod
from broadstreet.data.series_long import Selection
from broadstreet.data.series_periods import between
from broadstreet.data.series_tables import build_series
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES, MonteCarlo
from broadstreet.inference.pvalues import Alternative, check_method
from broadstreet.temporal._emm import STANDARDISED, ExtremeWindow, window_rows
from broadstreet.temporal._naus_times import naus_tails, scan_times
from broadstreet.temporal._nulls import Curve, Moments, Null, is_even, weighted_series
from broadstreet.temporal._row_tests import Combine, RowTest, SeriesResult

Method: TypeAlias = Literal["exact", "montecarlo", "naus"]


def naus_scan(
    counts: SeriesLike,
    *,
    window: Duration,
    event_times: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
    expected: PerPeriod | None = None,
    combine: Combine = "sum",
    method: Method | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> SeriesResult:
    """Test whether some window of a given length holds too many of the cases.

    The statistic is the largest number of cases in a moving window (Naus 1965, as given in
    Ingram 1983, 1.1.10). With unequal expected counts it is the largest (n − e) / √e. Choose the
    window before looking at the data.

    Args:
        counts: Cases by period, for one series or many; or a line list, or the times of events.
        window: A number of periods, or a length such as 30d. On a line list, a length that is no
            whole number of periods is moved over the dates themselves.
        event_times: Move the window over the exact times; a plain list then holds times, not
            counts. State the study period with start and end.
        expected: Numbers in proportion to each period's expected cases, such as populations.
        combine: For many series: add their statistics, test their totals, or take the most
            extreme one with Bonferroni's adjustment.

    Example:
        >>> result = naus_scan([1, 0, 1, 4, 5, 0, 1, 0], window=2)
        >>> result.statistic, result.periods
        (9.0, ('4', '5'))
    """
    check_method(method, Method)
    plan = MonteCarlo.plan(replicates, seed, workers)
    if not event_times:
        series = _series(counts, start, end)
        if (width := _in_periods(window, series)) is not None:
            series = weighted_series(series, expected)
            return _scan_counts(series, width, method, alternative, combine, plan)
        counts = series
    if expected is not None:
        raise InputError(
            "--expected is by period, so the window must be too. Give --window as a number of "
            "periods, without --event-times."
        )
    return scan_times(_events(counts).within(start, end), window, method, alternative, plan)


def _series(counts: SeriesLike, start: Moment | None, end: Moment | None) -> CountSeries:
    if (labelled := as_labelled(counts, "counts")) is not None:
        return build_series(labelled, Selection(start=start, end=end))
    series = unchecked_series(counts)
    # A line list read with this study period has it already, part periods included.
    if (cases := series._cases) is not None:
        stated = cases.within(start, end)
        if (stated.start, stated.end) == (cases.start, cases.end):
            return series
    return between(series, start, end)


def _in_periods(window: Duration, series: CountSeries) -> int | None:
    """Return the window as a number of periods; None if it must move over the dates instead."""
    length, unit = split_duration(window, "window")
    if unit is not None:
        if series.periods is None:
            raise InputError(
                f"--window is '{window}', but the periods have no dates. Give a number of periods."
            )
        length = (
            series.periods.clock.parse_duration(window, "window") / series.periods.nominal_length
        )
        if abs(length - round(length)) > 1e-9 and series._cases is not None and len(series) == 1:
            return None
    if abs(length - round(length)) > 1e-9:
        raise InputError(
            f"--window is '{window}', which is no whole number of periods. Give one, or choose "
            "another --unit. If these are the times of events, add --event-times."
        )
    return check_whole("window", round(length), 1, len(series.require_periods().labels) - 1)


def _events(data: SeriesLike) -> Cases:
    if isinstance(data, CountSeries):
        if data._cases is None or len(data) > 1:
            raise InputError(
                f"--event-times needs one line list, but {data.ledger.source} was read as counts "
                "by period or as several series. Leave out --event-times, or --by."
            )
        return data._cases
    if not isinstance(data, Cases | pd.DataFrame | dict):
        times = pd.Series(np.ravel(np.asarray(data)))
        data = pd.DataFrame({"time" if times.dtype.kind in "iuf" else "date": times})
    return as_cases(data).of_disease(None).without_controls().require_times()


def _scan_counts(
    series: CountSeries,
    width: int,
    method: str | None,
    alternative: Alternative,
    combine: Combine,
    plan: MonteCarlo,
) -> SeriesResult:
    standardised = not is_even(series.weights)
    if method == "naus" and (standardised or (combine == "sum" and len(series) > 1)):
        raise InputError(
            "--method naus is for one series with equal expected counts. Leave out --method."
        )
    test = RowTest(
        "naus_scan",
        window_rows(width, False, standardised),
        "Busiest window",
        approximations={"naus": _naus_curve},
        settings={"window": width},
        notes=[STANDARDISED] * standardised,
        names_periods=True,
    )
    return test.run(series, method, alternative, combine, plan)


def _naus_curve(nulls: Sequence[Null], moments: Sequence[Moments]) -> Curve:
    null = cast(ExtremeWindow, nulls[0])
    windows = len(null.shares) / null.extreme.window

    def tails(values: Floats) -> tuple[Any, Any]:
        found = [naus_tails(round(k), null.cases, windows) for k in np.ravel(values)]
        lower, upper = np.reshape(np.transpose(found), (2, *np.shape(values)))
        return lower, upper

    return Curve(*moments[0], tails)
