"""Adjusting the Poisson model for weekdays and for a trend in time."""

import math

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.data.clock import DAYS_PER_YEAR
from broadstreet.data.periods import Periods
from broadstreet.scan._models import Poisson, group_factors
from broadstreet.scan._settings import Settings

# The steepest trend considered, as the log of the last rate over the first.
_STEEPEST = 20.0


def adjusted_poisson(
    observed: Ints, expected: Floats, periods: Periods | None, settings: Settings
) -> tuple[Poisson, list[str]]:
    """Return the model, and a note of any trend that was fitted."""
    group = np.zeros(observed.shape[1], dtype=np.int64)
    notes: list[str] = []
    if periods is None:
        return Poisson.given_totals(observed, expected, group), notes
    if settings.trend == "stratified":
        return Poisson.given_totals(observed, expected, np.arange(len(periods)), True), notes
    if settings.weekday:
        if periods.nominal_length != 1:
            raise InputError("With the Poisson model, --weekday needs --unit day.")
        group = periods.edges[:-1].astype(np.int64) % 7
    if settings.seasonal:
        group = np.unique(7 * _seasons(periods) + group, return_inverse=True)[1]
    if settings.trend or settings.trend_percent is not None:
        # Calendar months and years count as equally long, as they do in SaTScan.
        lengths = np.ones(len(periods)) if settings.conventions.satscan else periods.completeness
        position = (np.cumsum(lengths) - lengths / 2) / lengths.sum() - 0.5
        span = lengths.sum() * periods.nominal_length
        span /= DAYS_PER_YEAR if periods.clock.dated else 1
        if settings.trend_percent is None:
            slope = _fit(observed.sum(axis=0), expected.sum(axis=0), group, position)
            if settings.seasonal:
                # A steeper curve would explain away an outbreak at either end.
                steepest = min(math.log(2) * span, _STEEPEST / 2)
                slope = min(max(slope, -steepest), steepest)
            change = 100 * math.expm1(min(slope / span, 100))
            per = "year" if periods.clock.dated else "unit of time"
            notes.append(f"The fitted trend is {change:+.4g}% a {per}.")
        else:
            slope = math.log1p(settings.trend_percent / 100) * span
        if abs(slope) >= _STEEPEST * (1 - 1e-6):
            raise InputError(
                "The trend is too steep: it leaves almost no cases at one end of the study period. "
                "Check --start and --end, or use --trend stratified."
            )
        expected = expected * np.exp(slope * position)
    return Poisson.given_totals(observed, expected, group), notes


def _seasons(periods: Periods) -> Ints:
    """Number the periods by their time of year, to the week at the finest."""
    count = min(max(round(DAYS_PER_YEAR / periods.nominal_length), 1), 52)
    phase = (periods.edges[:-1] + periods.lengths / 2) / DAYS_PER_YEAR % 1
    if count > 1:
        # Counted from the second period, which is whole, so that none straddles two seasons.
        phase = phase - phase[min(1, len(phase) - 1)]
        return np.asarray(np.round(phase * count) % count, dtype=np.int64)
    # Part of a year holds only some seasons, so nothing compares with it.
    return np.where(periods.completeness == 1, 0, 1 + np.arange(len(periods))).astype(np.int64)


def _fit(observed: Ints, expected: Floats, group: Ints, position: Floats) -> float:
    """Solve the Poisson score equation by bisection: expected and observed share a mean time."""
    low, high = -_STEEPEST, _STEEPEST
    for _ in range(60):
        slope = (low + high) / 2
        trended = expected * np.exp(slope * position)
        score = (observed - trended * group_factors(observed, trended, group)) @ position
        if abs(score) <= 1e-14 * observed.sum():
            break
        low, high = (slope, high) if score > 0 else (low, slope)
    return slope
