"""A line list as these methods see it: one event for each case, in time order."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import DAYS_PER_UNIT, NUMPY_UNIT, Moment
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas, as_cases
from broadstreet.data.join import locate
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.ordering import position_ranks
from broadstreet.data.points import Points
from broadstreet.data.records import ColumnNames, column_names

FEWEST_CASES = 3
_BYTES_PER_CASE = 400


@dataclass(frozen=True, eq=False)
class Events:
    """`rows` gives each event's position in `cases`; a row with a count is repeated."""

    cases: Cases
    rows: Ints
    areas: Areas | None = None

    @classmethod
    def of(cls, cases: Cases, areas: Areas | None = None, fewest: int = FEWEST_CASES) -> Self:
        total, source = int(cases.counts.sum()), cases.ledger.source
        if total < fewest:
            raise InputError(
                f"{source} has {counted(total, 'usable case')}, and this test needs at least "
                f"{fewest}. Add cases, or widen --disease, --start or --end."
            )
        check_memory(
            _BYTES_PER_CASE * total,
            f"The {total:,} cases of {source}",
            "Check the count column, or shorten the study period with --start and --end.",
        )
        cases = _in_order(cases)
        return cls(cases, np.repeat(np.arange(len(cases)), cases.counts), areas)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def points(self) -> Points:
        return self.cases.row_points.take(self.rows)

    @cached_property
    def times(self) -> Floats:
        """Dates given to the month or year are evenly spaced, so that '1mo' spans any month."""
        times, clock = self.cases.times[self.rows], self.cases.clock
        if not clock.dated or clock.precision == "day":
            return times
        periods = times.astype("datetime64[D]").astype(f"datetime64[{NUMPY_UNIT[clock.precision]}]")
        return np.asarray(periods.astype(np.int64) * DAYS_PER_UNIT[clock.precision])

    @cached_property
    def moments(self) -> Points:
        """The times as points on a line."""
        return Points(self.times[:, None])

    @property
    def ids(self) -> Array:
        """Each event's label; the cases of one row are told apart as 'id (2)' and so on."""
        ids = self.cases.ids[self.rows]
        number = pd.Series(self.rows).groupby(self.rows).cumcount().to_numpy() + 1
        later = np.flatnonzero(number > 1)
        ids[later] = [f"{ids[event]} ({number[event]})" for event in later]
        return ids

    def time_column(self) -> dict[str, Array]:
        """Return the events' dates or times as a column of a result's table."""
        times = self.cases.times[self.rows]
        if self.cases.clock.dated:
            return {"date": np.floor(times).astype("datetime64[D]").astype(str).astype(object)}
        return {"time": times}

    def stratified(self, strata: ColumnNames | None) -> tuple[Self, Ints | None]:
        """Return the events, with those alike in time and place in a fixed order, and their strata.

        Strata are numbered by what they hold, so that renaming them changes nothing.
        """
        if not column_names(strata):
            return self, None
        stratum = pd.factorize(self.cases.strata(strata), sort=True)[0][self.rows]
        roles = [role for role in ("time", "lon", "lat", "x", "y", "case") if self.cases.has(role)]
        content = self.cases.table[roles].to_numpy(np.float64)[self.rows]
        changes = np.nan_to_num(np.diff(content, axis=0)).any(axis=1)
        kind = np.r_[0, np.cumsum(changes)]
        traits = [np.bincount(stratum, weights) for weights in (kind**2.0, kind, None)]
        stratum = np.argsort(np.lexsort(traits))[stratum]
        order = np.lexsort([stratum, kind])
        return replace(self, rows=self.rows[order]), stratum[order]

    def flaw(self) -> str | None:
        """Say why no test of interaction is possible, if none is."""
        if self.times[0] == self.times[-1]:
            return f"All the cases share one {'date' if self.cases.clock.dated else 'time'}."
        if not np.ptp(self.points.xy, axis=0).any():
            return "All the cases share one place."
        return None

    @property
    def inputs(self) -> tuple[Ledger, ...]:
        return (self.cases.ledger,) + (() if self.areas is None else (self.areas.ledger,))

    def settings(self, **options: Any) -> dict[str, Any]:
        """Return the options that define an analysis, with the units that they are in."""
        cases = self.cases
        period = {"start": cases.start, "end": cases.end}
        chosen = {
            **options,
            "distance_unit": self.points.unit if cases.has_coordinates else None,
            "time_unit": "day" if cases.has("time") and cases.clock.dated else None,
            "disease": next(iter(cases.diseases), None),
            **{end: cases.clock.label(time) for end, time in period.items() if time is not None},
        }
        return {name: value for name, value in chosen.items() if value is not None}


def _in_order(cases: Cases) -> Cases:
    """Sort by time, and those of one time in a way that turning the map does not change."""
    cases, moment = cases.canonical(), np.zeros(len(cases))
    if cases.has("time"):
        moment[1:] = np.cumsum(np.diff(cases.times) > 0)
    has_ties = moment[-1] < len(cases) - 1
    if not (has_ties and cases.has_coordinates and np.isfinite(cases.row_points.xy).all()):
        return cases
    ranks = position_ranks(cases.row_points, cases.counts, cases.counts * (moment + cases.is_case))
    return cases.take(np.argsort(moment.astype(np.int64) * len(cases) + ranks, kind="stable"))


def select(
    cases: CasesLike,
    areas: Areas | None,
    disease: str | None,
    start: Moment | None,
    end: Moment | None,
) -> Cases:
    """Return the cases of one disease and period, each with a time and a place."""
    chosen = as_cases(cases).of_disease(disease).without_controls()
    if not len(chosen):
        raise InputError(f"{chosen.ledger.source} holds only controls. Check its case column.")
    chosen = chosen.leave_out(chosen.counts == 0, "a count of 0") if chosen.counts.any() else chosen
    return locate(chosen.require_times().within(start, end), areas)


def optional_areas(areas: AreasLike | None) -> Areas | None:
    return None if areas is None else as_areas(areas)


def load(
    cases: CasesLike,
    areas: AreasLike | None,
    disease: str | None,
    start: Moment | None,
    end: Moment | None,
    columns: ColumnNames | None = None,
) -> Events:
    """Return the events of one disease and period; `columns` must not be blank."""
    places = optional_areas(areas)
    return Events.of(select(cases, places, disease, start, end).require_columns(columns), places)
