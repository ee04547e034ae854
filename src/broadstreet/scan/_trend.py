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
    group, notes = np.zeros(observed.shape[1], dtype=np.int64), []
    if periods is None:
        return Poisson.given_totals(observed, expected, group), notes
    if settings.trend == "stratified":
        return Poisson.given_totals(observed, expected, np.arange(len(periods)), True), notes
    if settings.weekday:
        if periods.nominal_length != 1:
            raise InputError("With the Poisson model, --weekday needs --unit day.")
        group = periods.edges[:-1].astype(np.int64) % 7
    if settings.trend or settings.trend_percent is not None:
        # Calendar months and years count as equally long, as they do in SaTScan.
        middles = np.cumsum(periods.completeness) - periods.completeness / 2
        position = middles / periods.completeness.sum() - 0.5
        span = periods.completeness.sum() * periods.nominal_length
        span /= DAYS_PER_YEAR if periods.clock.dated else 1
        if settings.trend_percent is None:
            slope = _fit(observed.sum(axis=0), expected.sum(axis=0), group, position)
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
