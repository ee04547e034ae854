"""The study period of a parameter file, and how its times are read and written."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from broadstreet.data import clock
from broadstreet.data.clock import NUMPY_UNIT, Clock, Precision, calendar_span
from broadstreet.formats.satscan.parameters import Parameters
from broadstreet.formats.satscan.text import to_census_day, to_date, to_generic_time

UNITS = {0: "none", 1: "year", 2: "month", 3: "day", 4: "generic"}
COARSE_TO_FINE: tuple[Precision, ...] = ("year", "month", "day")


@dataclass(frozen=True)
class Timing:
    precision: str  # of the times in the case file; one of UNITS
    start: float
    end: float

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        precision = parameters.choice("PrecisionCaseTimes", UNITS)
        start = read_moment(parameters, "StartDate", precision, last=False)
        end = read_moment(parameters, "EndDate", precision, last=True)
        if start > end:
            raise parameters.error("StartDate", "is after EndDate. Swap them.")
        timing = cls(precision, start, end)
        for key in ("StartDate", "EndDate"):
            timing.check_edge(parameters, key, precision, "PrecisionCaseTimes")
        return timing

    @property
    def clock(self) -> Clock:
        known: Precision = next((u for u in COARSE_TO_FINE if u == self.precision), "day")
        return Clock(dated=self.precision != "generic", precision=known)

    def check_edge(self, parameters: Parameters, key: str, unit: str, because: str) -> None:
        """Refuse a StartDate or EndDate that cuts a month or year in two."""
        side = int(key == "EndDate")
        day, which = (self.start, self.end)[side], ("first", "last")[side]
        if unit in ("year", "month") and calendar_span(day, unit)[side] != day:
            raise parameters.error(key, f"must be the {which} day of a {unit}, for {because}.")

    def length(self, unit: str) -> float:
        """Count the study period in a unit at whose end it ends. It may start inside one."""
        if unit not in ("year", "month"):
            return self.end - self.start + 1
        days = np.array([int(self.start), int(self.end)]).astype("datetime64[D]")
        later = int(np.ptp(days.astype(f"datetime64[{NUMPY_UNIT[unit]}]").astype(np.int64)))
        first, last = calendar_span(self.start, unit)
        return later + (last + 1 - self.start) / (last + 1 - first)

    def is_day(self, text: str) -> bool:
        date = to_date(text, self._years) if self.clock.dated else None
        return date is not None and date[1] == "day"

    def case_time(self, text: str) -> float:
        """Return a case's time, or NaN if it is malformed or vaguer than the stated precision."""
        if not self.clock.dated:
            return to_generic_time(text)
        date, wanted = to_date(text, self._years), self.clock.precision
        if date is None or COARSE_TO_FINE.index(date[1]) < COARSE_TO_FINE.index(wanted):
            return math.nan
        return date[0] if date[1] == wanted else calendar_span(date[0], wanted)[0]

    def census_time(self, text: str) -> float:
        if text.lower() == "unspecified":
            return self.start
        return to_census_day(text, self._years) if self.clock.dated else to_generic_time(text)

    def written(self, time: float, unit: str = "day") -> str:
        """Write a time as SaTScan does: 2024/3/1, or as much of it as `unit` needs."""
        if not self.clock.dated:
            return str(int(time))
        parts = clock.to_date(time).timetuple()[: {"year": 1, "month": 2}.get(unit, 3)]
        return "/".join(map(str, parts))

    @property
    def _years(self) -> tuple[int, int]:
        return clock.to_date(self.start).year, clock.to_date(self.end).year


def read_moment(parameters: Parameters, key: str, precision: str, *, last: bool) -> float:
    if precision == "generic":
        if math.isnan(time := to_generic_time(parameters.text(key))):
            raise parameters.error(key, "must be a whole number, since time is generic.")
        return time
    if (date := to_date(parameters.text(key))) is None:
        raise parameters.error(key, "is not a date. Write it year first, as in 2024/3/31.")
    return calendar_span(*date)[last]
