"""A study period cut into days, weeks, months, years or stretches of one length."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Floats, Ints
from broadstreet.data.clock import (
    DAYS_PER_UNIT,
    FIRST_WEEKDAY,
    NUMPY_UNIT,
    Clock,
    Duration,
    split_duration,
    to_date,
)
from broadstreet.data.limits import MOST_PERIODS

NAMED_UNITS = ("day", "week", "mmwr-week", "month", "year")
_USUAL_MOST_PERIODS = 110


@dataclass(frozen=True, eq=False)
class Periods:
    """Period `j` holds the times from `edges[j]` up to, but not including, `edges[j + 1]`."""

    edges: Floats
    unit: str
    clock: Clock
    nominal_length: float  # of a whole period; an average for months and years
    completeness: Floats  # each period's length over that of a whole one; not 1 only at the ends
    step: float = 1.0  # the gap between a period's last time and the next one's first

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    def index(self, times: Floats) -> Ints:
        return np.searchsorted(self.edges, times + 1e-9 * self.step, side="right") - 1

    def start_of(self, period: int) -> str | float:
        return self.clock.label(self.edges[period])

    def end_of(self, period: int) -> str | float:
        return self.clock.label(self.edges[period + 1] - self.step)

    def labels(self) -> list[str]:
        """Name each period: '2020-W53', '2020-03', '2020', or its first day."""
        if self.unit in FIRST_WEEKDAY:
            return [_week_label(edge, FIRST_WEEKDAY[self.unit]) for edge in self.edges[:-1]]
        width = {"month": 7, "year": 4}.get(self.unit)
        return [str(self.start_of(period))[:width] for period in range(len(self))]


def make_periods(
    start: float, end: float, clock: Clock, unit: Duration | None = None, *, step: float = 1.0
) -> Periods:
    """Cut the inclusive study period into units; by default the finest giving about 100 or fewer.

    Calendar units may leave a part period at either end. A length is counted back from the end,
    and the remainder joins the first period.
    """
    stop = end + step
    name = str(_default_unit(stop - start, clock, step) if unit is None else unit).strip().lower()
    if name in NAMED_UNITS:
        count, base = 1.0, name.removeprefix("mmwr-")
    else:
        count, base = _parse_length(name, clock)
    nominal = count * DAYS_PER_UNIT.get(base, 1.0)
    _check_unit(name, base, nominal, clock, start, end)

    if name in NAMED_UNITS:
        whole = _calendar_edges(start, stop, name)
        edges = np.clip(whole, start, stop)
    elif base in ("month", "year"):
        whole = _calendar_edges(start - nominal, stop, base)[:: -int(count)][::-1]
        whole = whole[min(int(np.searchsorted(whole, start)), len(whole) - 2) :]
        edges = np.r_[start, whole[1:-1], stop]
    else:
        whole = stop - nominal * np.arange(max(int((stop - start) / nominal + 1e-9), 1), -1, -1)
        edges = np.r_[start, whole[1:]]
    return Periods(edges, name, clock, nominal, np.diff(edges) / np.diff(whole), step)


def time_step(times: Floats) -> float:
    """Return 1 for whole-number times, else a power of ten well below their range."""
    if np.array_equal(times, np.floor(times)) or np.ptp(times) == 0:
        return 1.0
    return min(1.0, 10.0 ** math.floor(math.log10(np.ptp(times) / 1000)))


def _default_unit(span: float, clock: Clock, step: float) -> str:
    if not clock.dated:
        lengths = (m * step * 10**power for power in range(300) for m in (1, 2, 5))
        return f"{next(n for n in lengths if span / n <= _USUAL_MOST_PERIODS):.12g}"
    if clock.precision in FIRST_WEEKDAY:
        weeks = next((n for n in (1, 2, 4, 13, 26) if span / n <= 7 * _USUAL_MOST_PERIODS), 52)
        return clock.precision if weeks == 1 else f"{weeks}w"
    for name, days in DAYS_PER_UNIT.items():
        if days >= DAYS_PER_UNIT[clock.precision] and span / days <= _USUAL_MOST_PERIODS:
            return name
    return "year"


def _parse_length(name: str, clock: Clock) -> tuple[float, str]:
    try:
        count, base = split_duration(name, "unit")
    except InputError:
        count, base = 0.0, None
    if count <= 0 or (clock.dated and not count.is_integer()):
        raise InputError(
            f"--unit cannot be '{name}'. Choose from {', '.join(NAMED_UNITS)}, "
            "or give a whole length such as 7d or 3y."
        )
    return count, base or ("day" if clock.dated else "")


def _check_unit(
    name: str, base: str, nominal: float, clock: Clock, start: float, end: float
) -> None:
    if base and not clock.dated:
        raise InputError(
            f"--unit is '{name}', but the times are plain numbers, not dates. "
            "Give a bare number in their own unit."
        )
    if clock.precision in FIRST_WEEKDAY:
        # A month holds four or five whole weeks, which would look like a rise of a quarter.
        if name != clock.precision and (name in NAMED_UNITS or nominal % 7):
            raise InputError(
                f"--unit is '{name}', but the dates give only the week. "
                f"Use --unit {clock.precision}, or whole weeks such as 4w or 52w."
            )
    elif clock.dated and DAYS_PER_UNIT[base] < DAYS_PER_UNIT[clock.precision]:
        raise InputError(
            f"--unit is '{name}', but the dates give only the {clock.precision}. "
            f"Use --unit {clock.precision}."
        )
    if (end - start) / nominal > MOST_PERIODS:
        raise InputError(
            f"{clock.label(start)} to {clock.label(end)} makes {(end - start) / nominal:,.0f} "
            f"periods, and the limit is {MOST_PERIODS:,}. Check those two dates, then shorten the "
            "study period with --start and --end, or choose a longer --unit."
        )


def _calendar_edges(start: float, stop: float, unit: str) -> Floats:
    """Return the boundaries of the whole calendar periods that cover `start` up to `stop`."""
    if unit in FIRST_WEEKDAY:
        return np.arange(start - (start - FIRST_WEEKDAY[unit]) % 7, stop + 7, 7, dtype=np.float64)
    days = np.array([math.floor(start), math.ceil(stop) - 1]).astype("datetime64[D]")
    first, last = days.astype(f"datetime64[{NUMPY_UNIT[unit]}]")
    return np.arange(first, last + 2).astype("datetime64[D]").astype(np.int64).astype(np.float64)


def _week_label(day: float, first_weekday: int) -> str:
    """In both systems a week belongs to the year that holds its fourth day."""
    middle = to_date(day - (day - first_weekday) % 7 + 3)
    return f"{middle.year}-W{(middle - dt.date(middle.year, 1, 1)).days // 7 + 1:02d}"
