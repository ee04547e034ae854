"""A checked line list."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.data.clock import DAYS_PER_YEAR, Clock, Duration, Moment, calendar_span
from broadstreet.data.periods import Periods, make_periods, time_step
from broadstreet.data.records import Records

POOL_DISEASES = "all"
_SUSPECT_GAP_YEARS = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cases(Records):
    """Cases, and perhaps controls, as `read_cases` returns them.

    Users may rely on `len()` and the attributes listed here. The rest is internal.

    Attributes:
        original: The rows in use, with the file's own columns, indexed by row number.
        ids: Each row's id, or else its row number, as text.
        counts: The people that each row stands for.
        diseases: The names in the disease column.
        ledger: What became of the rows of the input.
    """

    # `table` always has `count` (whole, 1 if the file has none). It may have `id`, `area` and
    # `disease` (text), `time` (read by `clock`), coordinates, and `case` (False for a control).
    clock: Clock = field(default_factory=Clock)
    start: float | None = None  # the study period, where the user stated it
    end: float | None = None

    @property
    def ids(self) -> Array:
        """The `id` column, or else row numbers, as text."""
        rows = self.table.index.to_series().astype("string")
        return (self.table["id"].fillna("row " + rows) if self.has("id") else rows).to_numpy(object)

    @cached_property
    def times(self) -> Floats:
        return self.table["time"].to_numpy(np.float64)

    @cached_property
    def counts(self) -> Ints:
        return self.table["count"].to_numpy(np.int64)

    @cached_property
    def is_case(self) -> Bools:
        return self.table["case"].to_numpy(bool) if self.has("case") else np.ones(len(self), bool)

    @property
    def diseases(self) -> list[str]:
        return sorted(self.table["disease"].dropna().unique()) if self.has("disease") else []

    def of_disease(self, disease: str | None) -> Self:
        """Keep one disease. Several are pooled only when `disease` is 'all'."""
        names = self.diseases
        if disease is None and len(names) > 1:
            raise InputError(
                f"{self.ledger.source} holds {len(names)} diseases: {listing(names, 12)}. Pick one "
                f"with --disease NAME, or pool them with --disease {POOL_DISEASES}."
            )
        if disease is None or (disease == POOL_DISEASES and disease not in names):
            return replace(self, table=self.table.drop(columns="disease")) if names[1:] else self
        if not names:
            raise InputError(
                f"--disease is '{disease}', but {self.ledger.source} has no disease column. "
                "Name it with --column disease=HEADER."
            )
        wanted = str(disease).strip()
        alike = [n for n in names if n.casefold() == wanted.casefold()]
        if not alike:
            raise InputError(
                f"{self.ledger.source} has no disease '{disease}'. "
                f"It holds {listing(names, 12)}.{suggestion(wanted, names)}"
            )
        unnamed = self.table["disease"].isna().to_numpy() & self.is_case
        cases = self.reject(unnamed, "the disease is blank", "Fill it in.")
        column = cases.table["disease"]
        cases = cases.leave_out(~(column.isin(alike) | column.isna()).to_numpy(), "another disease")
        return replace(cases, table=cases.table.assign(disease=alike[0]))

    def within(self, start: Moment | None, end: Moment | None) -> Self:
        """State the study period, and leave out the rows that fall outside it."""
        if start is None and end is None:
            return self
        first = self.start if start is None else self.clock.parse_moment(start, "start")
        last = self.end if end is None else self.clock.parse_moment(end, "end", last=True)
        if first is not None and last is not None and first > last:
            raise InputError(
                f"--start ({self.clock.label(first)}) is after --end ({self.clock.label(last)}). "
                "Swap them."
            )
        cases = replace(self, start=first, end=last)
        if not self.has("time"):
            return cases
        low, high = -math.inf if first is None else first, math.inf if last is None else last
        self._check_whole_units(first, last)
        outside = (self.times < low) | (self.times > high)
        if outside.all():
            label = self.clock.label
            raise InputError(
                f"{self.ledger.source} has no row in the study period: its times run from "
                f"{label(self.times.min())} to {label(self.times.max())}. Change --start or --end."
            )
        return cases.leave_out(outside, "outside the study period")

    def require_times(self) -> Self:
        if not self.has("time"):
            raise InputError(
                f"{self.ledger.source} has no date or time column, and this analysis needs one. "
                f"Its columns are {listing(self.original.columns, 20)}. "
                "Name it with --column date=HEADER or --column time=HEADER."
            )
        return self.reject(np.isnan(self.times), "the date is blank", "Fill it in.")

    def require_coordinates(self) -> Self:
        if not self.has_coordinates:
            raise InputError(
                f"{self.ledger.source} has no coordinates, and this analysis needs them. Its "
                f"columns are {listing(self.original.columns, 20)}. Name them with --column "
                "lat=HEADER --column lon=HEADER (or x and y), or give the places with --areas."
            )
        blank = np.isnan(self.row_points.xy.sum(axis=1))
        return self.reject(blank, "a coordinate is blank", "Fill it in.")

    def without_controls(self) -> Self:
        return self.leave_out(~self.is_case, "a control, which this analysis does not use")

    def canonical(self) -> Self:
        """Sort by content, so that the order of the file's rows cannot affect a result.

        Names come last, so that renaming cases or areas moves only rows that are alike.
        """
        roles = ["time", "lon", "lat", "x", "y", "case", "count", "area", "id"]
        return self.take(self._order_by(roles))

    def study_period(self) -> tuple[float, float]:
        """Return the first and last time, inclusive: as stated, or else from the data."""
        first, last = float(self.times.min()), float(self.times.max())
        if self.clock.dated:
            self._check_stray_dates()
            first = calendar_span(first, self.clock.precision)[0]
            last = calendar_span(last, self.clock.precision)[1]
        return first if self.start is None else self.start, last if self.end is None else self.end

    def periods(self, unit: Duration | None) -> Periods:
        step = time_step(self.times)
        first, last = (math.floor(t / step + 1e-9) * step for t in self.study_period())
        return make_periods(first, last, self.clock, unit, step=step)

    def period_notes(self, periods: Periods, unit: Duration | None) -> list[str]:
        """Say which of the study period and the unit were chosen for the user."""
        notes = []
        if unstated := [f"--{end}" for end in ("start", "end") if getattr(self, end) is None]:
            notes.append(
                f"The study period, {periods.start_of(0)} to {periods.end_of(len(periods) - 1)}, "
                f"was taken from the data; state it with {' and '.join(unstated)}."
            )
        if unit is None:
            notes.append(
                f"The unit of time is {periods.unit} ({len(periods):,} periods); "
                "change it with --unit."
            )
        return notes

    def _check_whole_units(self, first: float | None, last: float | None) -> None:
        """A date known only to the week, month or year cannot be put before a day in it."""
        unit = self.clock.precision
        for side, (keyword, day) in enumerate([("start", first), ("end", last)]):
            if self.clock.dated and day is not None and calendar_span(day, unit)[side] != day:
                raise InputError(
                    f"--{keyword} falls inside a {unit}, but {self.ledger.source} gives only the "
                    f"{unit}. Use {self.clock.label(calendar_span(day, unit)[side])}."
                )

    def _check_stray_dates(self) -> None:
        """Stop when a few dates, far from the rest, would set an end of the study period."""
        days = np.unique(self.times)
        if len(days) < 2 or len(self) < 3:
            return
        gap = int(np.argmax(np.diff(days)))
        early = self.times <= days[gap]
        is_early = early.sum() < (~early).sum()
        stray, stated = (early, self.start) if is_early else (~early, self.end)
        years = (days[gap + 1] - days[gap]) / DAYS_PER_YEAR
        usual_years = np.ptp(self.times[~stray]) / DAYS_PER_YEAR
        is_few = stray.sum() <= min(max(2, 0.05 * len(self)), len(self) / 3)
        if stated is None and is_few and years > max(_SUSPECT_GAP_YEARS, 2 * usual_years):
            raise InputError(
                f"{self.ledger.source}, row {listing(sorted(self.table.index[stray]))}: the date "
                f"{self.clock.label(self.times[stray][0])} is {years:,.0f} years from the other "
                "dates. Correct the year if it is mistyped, or state the study period with "
                "--start and --end."
            )
