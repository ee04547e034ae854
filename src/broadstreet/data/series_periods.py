"""The periods of a count series: finding their spacing, weighing them and regrouping them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Array, Floats
from broadstreet.data.clock import FIRST_WEEKDAY, Clock, Duration, Moment
from broadstreet.data.periods import Periods, make_periods, time_step
from broadstreet.data.series import CountSeries

WEIGHTED = "The periods differ in length, and are weighted by their number of days."
_WEEK_NAMES = {weekday: name for name, weekday in FIRST_WEEKDAY.items()}
_SHORTEST_YEAR = 360


@dataclass(frozen=True)
class Spacing:
    """The regular periods that rows of counts stand for, such as weeks dated by their Mondays."""

    clock: Clock
    size: float
    in_months: bool
    origin: float  # where one period starts: a month's number, or a time
    step: float = 1.0

    def number(self, times: Floats) -> Floats:
        """Count periods from the origin to the one that holds each time."""
        places = _months(times) if self.in_months else times
        return np.floor((places - self.origin) / self.size + 1e-9)

    def start(self, numbers: Floats) -> Floats:
        places = self.origin + numbers * self.size
        return _first_days(places) if self.in_months else places

    def periods(self, first: float, last: float) -> Periods:
        """Return the periods with these numbers and those between."""
        start, stop = self.start(np.array([first, last + 1]))
        return make_periods(start, stop - self.step, self.clock, self._unit(), step=self.step)

    def _unit(self) -> str:
        if not self.clock.dated:
            return f"{self.size:.12g}"
        size = int(self.size)
        if not self.in_months:
            week = _WEEK_NAMES.get(int(self.origin) % 7, "7d")
            return {1: "day", 7: week}.get(size, f"{size}d")
        if size % 12 == 0 and self.origin % 12 == 0:
            return "year" if size == 12 else f"{size // 12}y"
        return "month" if size == 1 else f"{size}mo"


def find_spacing(times: Floats, clock: Clock, *, mark_ends: bool = False) -> Spacing | None:
    """Return the spacing on which all the times lie, if at least half the gaps are one period.

    With `mark_ends`, a date is the last day of its week. The last day of a month always is.
    """
    distinct = np.unique(times)
    if len(distinct) < 2:
        return None
    step, places, in_months, ends = time_step(distinct), distinct, False, mark_ends
    if clock.dated:
        months = _months(distinct)
        ends_of_months = bool((_first_days(months + 1) == distinct + 1).all())
        if ends_of_months or np.ptp(distinct - _first_days(months)) == 0:
            places, in_months, ends = months, True, ends_of_months
    gaps = np.diff(places) / np.diff(places).min()
    if not np.allclose(gaps, np.round(gaps), rtol=0, atol=1e-6) or np.median(gaps) > 1.51:
        return None
    size = float(f"{np.diff(places).min():.10g}")
    origin = places[0] - (size - 1 if ends and clock.dated else 0)
    return Spacing(clock, size, in_months, float(origin), min(step, size))


def on_periods(series: CountSeries, periods: Periods) -> CountSeries:
    """Give a series its dates, with the labels and lengths that follow from them."""
    labels = tuple(periods.labels())
    return replace(series, periods=periods, labels=labels, exposure=exposure_of(periods))


def exposure_of(periods: Periods) -> Floats:
    """Weigh periods by their length. A leap day changes a year too little to count."""
    is_yearly = periods.clock.dated and periods.nominal_length >= _SHORTEST_YEAR
    return np.round(
        periods.completeness if is_yearly else periods.lengths / periods.nominal_length, 9
    )


def exposure_notes(series: CountSeries) -> list[str]:
    """Say which periods are not of the usual length."""
    if series.periods is None:
        return []
    odd = np.abs(series.completeness - 1) > 1e-6
    length = series.periods.clock.describe_duration
    notes = [
        f"The period {series.labels[j]} covers {length(series.periods.lengths[j])}, "
        f"{series.completeness[j]:.0%} of a whole one, and is allowed for in that proportion."
        for j in np.flatnonzero(odd)
    ]
    if len(np.unique(series.exposure[~odd])) > 1:
        notes.append(WEIGHTED)
    return notes


def between(series: CountSeries, start: Moment | None, end: Moment | None) -> CountSeries:
    """Keep the periods that begin in the study period; unknown dates go by the labels."""
    if start is None and end is None:
        return series
    first = 0 if start is None else _position(series, start, "start")
    stop = len(series.labels) if end is None else _position(series, end, "end")
    if first >= stop:
        raise InputError(
            f"{series.ledger.source} has no period in the study period: its periods run from "
            f"{series.labels[0]} to {series.labels[-1]}. Change --start or --end."
        )
    kept = slice_periods(series, first, stop)
    note = (
        f"Only {kept.labels[0]} to {kept.labels[-1]} is used; the other periods hold "
        f"{series.counts.sum() - kept.counts.sum():,} of the cases."
    )
    return replace(kept, notes=(*kept.notes, note))


def regroup(series: CountSeries, unit: Duration | None) -> CountSeries:
    """Add periods into longer ones. Each goes whole to the one that holds its middle."""
    if unit is None:
        return series
    fine = series.periods or make_periods(1, len(series.labels), Clock(dated=False), 1)
    coarse = make_periods(
        fine.edges[0], fine.edges[-1] - fine.step, fine.clock, unit, step=fine.step
    )
    if coarse.nominal_length < 0.999 * fine.nominal_length:
        raise InputError(
            f"--unit is '{unit}', but {series.ledger.source} has one count for each "
            f"{fine.unit}, which cannot be split. Leave --unit out, or choose a longer one."
        )
    if coarse.nominal_length < 1.001 * fine.nominal_length:
        return series
    lengths = fine.lengths if series.periods is None else series.exposure * fine.nominal_length
    group = coarse.index(fine.edges[:-1] + np.minimum(lengths, fine.lengths) / 2 - fine.step / 2)

    def add(cells: Array) -> Array:
        sums = np.zeros((len(coarse), *cells.shape[:-1]), cells.dtype)
        np.add.at(sums, group, cells.T)
        return np.ascontiguousarray(sums.T)

    covered = add(lengths)
    people = series.population
    grouped = replace(
        on_periods(series, coarse),
        counts=add(series.counts),
        expected=None if series.expected is None else add(series.expected),
        population=None if people is None else add(people * lengths) / np.maximum(covered, 1e-300),
    )
    if not np.isin(coarse.edges, fine.edges).all():
        grouped = replace(grouped, exposure=np.round(covered / coarse.nominal_length, 9))
    if series.periods is None:
        starts = np.searchsorted(group, np.arange(len(coarse)))
        grouped = replace(grouped, labels=tuple(series.labels[j] for j in starts))
    return slice_periods(grouped, int(group[0]), int(group[-1]) + 1)


def slice_periods(series: CountSeries, first: int, stop: int) -> CountSeries:
    cut: dict[str, Any] = {
        name: np.ascontiguousarray(cells[..., first:stop])
        for name in ("counts", "exposure", "expected", "population")
        if (cells := getattr(series, name)) is not None
    }
    if (old := series.periods) is not None:
        edges, completeness = old.edges[first : stop + 1], old.completeness[first:stop]
        cut["periods"] = replace(old, edges=edges, completeness=completeness)
    return replace(series, labels=series.labels[first:stop], **cut)


def _position(series: CountSeries, moment: Moment, keyword: str) -> int:
    is_end = keyword == "end"
    if str(moment) in series.labels:
        return series.labels.index(str(moment)) + is_end
    if series.periods is None:
        raise InputError(
            f"--{keyword} is '{moment}', but the periods of {series.ledger.source} have no dates. "
            f"Name one of them, from {series.labels[0]} to {series.labels[-1]}."
        )
    time = series.periods.clock.parse_moment(moment, keyword, last=is_end)
    return int(np.searchsorted(series.periods.edges[:-1], time, "right" if is_end else "left"))


def _months(days: Floats) -> Floats:
    dates = np.floor(days).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype(np.int64).astype(np.float64)


def _first_days(months: Floats) -> Floats:
    dates = months.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return dates.astype(np.int64).astype(np.float64)
