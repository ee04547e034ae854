"""Which stretches of time a scan tries, and the columns that it needs for them."""

import math
from dataclasses import dataclass

import numpy as np

from broadstreet._errors import InputError, check_between, flag
from broadstreet._types import Array, Ints
from broadstreet.data.clock import Duration
from broadstreet.data.periods import Periods
from broadstreet.scan._settings import Settings


@dataclass(frozen=True)
class TimeWindows:
    """Periods before `first_kept` start no window, so they are pooled into a leading column."""

    periods: int
    first_kept: int
    shortest: int
    longest: int
    first_end: int  # the earliest period, counted from 1, in which an observed window may end
    first_null_end: int  # the same for a replicate
    whole: bool  # whether the whole study period is a window too

    @property
    def columns(self) -> int:
        return self.periods - self.first_kept + (self.first_kept > 0)

    @property
    def shift(self) -> int:
        """A kept period's number minus its column's."""
        return self.periods - self.columns

    @property
    def column_of_period(self) -> Ints:
        return np.maximum(np.arange(self.periods) - self.shift, 0)

    def pool(self, table: Array) -> Array:
        """Turn a table of sites by periods into one of sites by columns."""
        pooled = table[:, self.shift :].copy()
        pooled[:, 0] += table[:, : self.shift].sum(axis=1)
        return pooled


def time_windows(settings: Settings, periods: Periods | None) -> TimeWindows:
    count = len(periods) if periods else 1
    if settings.kind == "spatial" or periods is None:
        return TimeWindows(count, count, 1, 1, count, count, whole=True)
    longest = _longest(settings.max_duration, periods)
    shortest = 1
    if settings.min_duration is not None:
        shortest = max(
            1, math.ceil(_in_periods(settings.min_duration, periods, "min_duration", -1))
        )
    if shortest > longest:
        raise InputError(
            f"--min-duration is {shortest} periods ({periods.unit}), but --max-duration allows "
            f"only {longest}. Change one or the other, or choose a shorter --unit."
        )
    first_end = count if settings.prospective else shortest
    null_end = (
        _first_analysis(settings, periods, shortest) if settings.adjust_earlier else first_end
    )
    first_kept = max(null_end - longest, 0)
    return TimeWindows(
        count, first_kept, shortest, longest, first_end, null_end, settings.include_spatial
    )


def _longest(duration: Duration, periods: Periods) -> int:
    length = math.floor(_in_periods(duration, periods, "max_duration", 1))
    if length < 1 and not str(duration).strip().endswith("%"):
        raise InputError(
            f"--max-duration is {duration}, which is less than one period ({periods.unit}). "
            "Lengthen it, or choose a shorter --unit."
        )
    return min(max(length, 1), len(periods))


def _in_periods(duration: Duration, periods: Periods, keyword: str, leaning: int) -> float:
    """Return a length in periods, nudged so that 30d counts as a month and 365d as a year."""
    text = str(duration).strip()
    if not text.endswith("%"):
        length = periods.clock.parse_duration(duration, keyword) / periods.nominal_length
        uneven = periods.clock.dated and periods.nominal_length % 1 != 0
        return length + leaning * (0.02 if uneven else 1e-9)
    try:
        percent = float(text[:-1])
    except ValueError:
        raise InputError(f"{flag(keyword)} cannot be '{text}'. Write, say, 30d or 50%.") from None
    share = 1.0 if percent == 100 else check_between(keyword, percent, 0, 100) / 100
    return float(periods.completeness.sum()) * share + leaning * 1e-9


def _first_analysis(settings: Settings, periods: Periods, shortest: int) -> int:
    if settings.earlier_from is None:
        return shortest
    time = periods.clock.parse_moment(settings.earlier_from, "earlier_from", last=True)
    if not periods.edges[0] <= time < periods.edges[-1]:
        raise InputError(
            f"--earlier-from must lie in the study period, {periods.start_of(0)} to "
            f"{periods.end_of(len(periods) - 1)}."
        )
    return max(int(periods.index(np.array([time]))[0]) + 1, shortest)
