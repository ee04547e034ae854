"""Times as numbers: days since 1970 for dates, or the user's own numbers."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from broadstreet._errors import InputError, flag
from broadstreet.data.quantities import split_quantity

Moment: TypeAlias = str | float | dt.date
Duration: TypeAlias = float | str
Precision: TypeAlias = Literal["day", "week", "mmwr-week", "month", "year"]

EPOCH = dt.date(1970, 1, 1)
DAYS_PER_YEAR = 365.25
DAYS_PER_UNIT = {"day": 1.0, "week": 7.0, "month": DAYS_PER_YEAR / 12, "year": DAYS_PER_YEAR}
NUMPY_UNIT = {"day": "D", "month": "M", "year": "Y"}
# Day 0, 1 January 1970, was a Thursday. ISO weeks start on Monday and MMWR weeks on Sunday.
FIRST_WEEKDAY = {"week": 4, "mmwr-week": 3}
_UNIT_SPELLINGS = {
    "day": "d|days?",
    "week": "w|wks?|weeks?",
    "month": "m|mo|months?",
    "year": "y|yrs?|years?",
}


def day_number(date: dt.date) -> int:
    return date.toordinal() - EPOCH.toordinal()


def to_date(day: float) -> dt.date:
    return EPOCH + dt.timedelta(days=math.floor(day))


def calendar_span(day: float, unit: str) -> tuple[int, int]:
    """Return the first and last day of the day, week, month or year that holds `day`."""
    if unit in FIRST_WEEKDAY:
        start = math.floor(day) - (math.floor(day) - FIRST_WEEKDAY[unit]) % 7
        return start, start + 6
    period = np.datetime64(math.floor(day), "D").astype(f"datetime64[{NUMPY_UNIT[unit]}]")
    first, after = np.array([period, period + 1]).astype("datetime64[D]").astype(np.int64)
    return int(first), int(after) - 1


def split_duration(value: Duration, keyword: str) -> tuple[float, str | None]:
    """Split '30d' into (30, 'day'). A bare number has no unit."""
    text = f"{value / dt.timedelta(days=1)}d" if isinstance(value, dt.timedelta) else str(value)
    if (found := split_quantity(text, _UNIT_SPELLINGS)) is None:
        raise InputError(
            f"{flag(keyword)} cannot be {value!r}. Give a length of time of zero or more, "
            "such as 30d, 4w, 6mo or 2y."
        )
    return found


@dataclass(frozen=True)
class Clock:
    """How to read and write the times of one data set.

    A date known only to its week, month or year stands at the first day of that span, or at the
    last if the file dates its totals so.
    """

    dated: bool = True
    precision: Precision = "day"

    def parse_moment(self, value: Moment, keyword: str, *, last: bool = False) -> float:
        """Read an option such as --start. A bare year or month means its first or `last` day."""
        if not self.dated:
            return self._parse_number(value, keyword)
        if isinstance(value, dt.date):
            return day_number(value)
        text = str(value).strip()
        match = re.fullmatch(r"(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?)(?:[T ].*)?)?)?", text)
        match = match or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
        try:
            year, month, day = match.groups() if match else ("0", None, None)
            number = day_number(dt.date(int(year), int(month or 1), int(day or 1)))
        except ValueError:
            raise InputError(
                f"{flag(keyword)} cannot be {value!r}. Write it year first, as in 2024-03-31."
            ) from None
        return calendar_span(number, "day" if day else "month" if month else "year")[last]

    def parse_duration(self, value: Duration, keyword: str) -> float:
        """Read an option such as '30d' as days, or as the data's own unit of time."""
        number, unit = split_duration(value, keyword)
        if unit is None:
            return number
        if not self.dated:
            raise InputError(
                f"{flag(keyword)} is '{value}', but the times are plain numbers, not dates. "
                "Give a bare number in their own unit."
            )
        return number * DAYS_PER_UNIT[unit]

    def label(self, time: float) -> str | float:
        """Return a time as results show it: an ISO date, or the number itself."""
        if self.dated:
            return to_date(time).isoformat()
        return int(time) if float(time).is_integer() else float(f"{time:.12g}")

    def describe_duration(self, length: float) -> str:
        return f"{length:g} {'day' if self.dated else 'time unit'}{'s' * int(length != 1)}"

    @staticmethod
    def _parse_number(value: Moment, keyword: str) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise InputError(
                f"{flag(keyword)} is '{value}', but the times are plain numbers. Give a number."
            )
        return number
