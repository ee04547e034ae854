"""Observed and expected cases, as every method for areas needs them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_between, counted, flag
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.clock import Duration, Moment
from broadstreet.data.expected import AreaCounts, area_counts, cases_in
from broadstreet.data.inputs import AreasLike, CasesLike, as_areas, as_cases
from broadstreet.data.ordering import position_ranks, tied_ranks
from broadstreet.data.periods import Periods
from broadstreet.data.points import Points
from broadstreet.data.records import ColumnNames, column_names
from broadstreet.inference.ratios import ratios
from broadstreet.inference.result import Result
from broadstreet.inference.streams import Streams


@dataclass(frozen=True, eq=False)
class Selection:
    """Which cases to count, and what to adjust the expected counts for."""

    cases: CasesLike | None
    disease: str | None
    start: Moment | None
    end: Moment | None
    adjust: ColumnNames | None

    @property
    def settings(self) -> dict[str, Any]:
        adjust = column_names(self.adjust) or None
        options = {"disease": self.disease, "start": self.start, "end": self.end, "adjust": adjust}
        return {name: value for name, value in options.items() if value is not None}

    def refuse(self, reason: str) -> None:
        """Stop if any of these options was given where it would have no effect."""
        for name in [*(["cases"] if self.cases is not None else []), *self.settings]:
            raise InputError(f"{flag(name)} has no effect {reason}. Leave it out.")

    def count(
        self, areas: AreasLike, *, rescale: bool = True, rate: float | None = None
    ) -> AreaCounts:
        """Count over the whole study period. A given `rate` is in cases per person."""
        return self.count_by_period(areas, None, rescale=rescale, rate=rate)[0]

    def count_by_period(
        self,
        areas: AreasLike,
        unit: Duration | None,
        *,
        rescale: bool = True,
        rate: float | None = None,
    ) -> tuple[AreaCounts, Periods | None]:
        areas = as_areas(areas)
        cases = cases_in(areas) if self.cases is None else as_cases(self.cases)
        cases = cases.of_disease(self.disease)
        stated = self.start is not None or self.end is not None
        if stated and self.cases is None and not cases.has("time"):
            raise InputError(
                f"{'--end' if self.start is None else '--start'} has no effect: the counts in "
                f"{areas.ledger.source} are for one period. Leave it out, or give dated --cases."
            )
        if unit is not None or (stated and cases.has("time")):
            cases = cases.without_controls().require_times()
        cases = cases.within(self.start, self.end)
        periods = None if unit is None else cases.periods(unit)
        counts = area_counts(areas, cases, adjust=self.adjust, periods=periods, rescale=rescale)
        if periods is not None:
            counts = replace(counts, notes=(*counts.notes, *cases.period_notes(periods, unit)))
        if rate is not None:
            counts = self._at_rate(counts, check_between("rate", rate, 0, 1), periods)
        elif not counts.expected.sum() > 0:
            raise InputError(
                f"{cases.ledger.source} has no cases, so there is nothing to compare. "
                "Check the count column, --disease, --start and --end."
            )
        return counts, periods

    def _at_rate(self, counts: AreaCounts, rate: float, periods: Periods | None) -> AreaCounts:
        if counts.population is None or column_names(self.adjust):
            raise InputError(
                "--rate is one rate for the whole population, so it cannot go with --adjust or "
                "an expected column. Leave one of them out."
            )
        # Unadjusted expected counts follow person-time, unless there is no case to spread.
        lengths = np.ones(1) if periods is None else periods.lengths
        spread = counts.expected if counts.expected.any() else np.outer(counts.population, lengths)
        if not spread.any():
            raise InputError(f"{counts.areas.ledger.source} has a population of 0 everywhere.")
        return replace(counts, expected=spread * (rate * counts.population.sum() / spread.sum()))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MapResult(Result):
    """A result whose table, indexed by area, can be drawn on a map."""

    _areas: Areas | None = None

    def _printed_table(self) -> pd.DataFrame | None:
        if self.table is None or "pvalue" not in self.table:
            return None
        shown = [name for name in self.table if name in _PRINTED_COLUMNS]
        return self.table.sort_values("pvalue", kind="stable")[shown]


_PRINTED_COLUMNS = {
    *("name", "value", "size", "observed", "expected", "ratio", "lower", "upper"),
    *("pvalue", "adjusted_pvalue", "class", "detectable_ratio"),
}


def area_table(areas: Areas, columns: dict[str, Array]) -> pd.DataFrame:
    """Label columns that follow `areas.ids`, and sort them by id."""
    named = {"name": areas.names} if areas.has("name") else {}
    return pd.DataFrame(named | columns, pd.Index(areas.ids, name="area")).sort_index()


def count_columns(observed: Floats, expected: Floats) -> dict[str, Array]:
    return {"observed": observed, "expected": expected, "ratio": ratios(observed, expected)}


def whole_total(observed: Floats) -> int:
    """Return the number of cases to simulate; some studies share a case between areas."""
    return round(math.fsum(observed.tolist()))


def dealer(total: int, expected: Floats, ranks: Ints) -> Callable[[Streams], Ints]:
    """Return the function that deals cases to places, going through them by rank and then size."""
    order = np.lexsort([tied_ranks(expected), ranks])
    weights, back = expected[order], np.argsort(order)
    return lambda streams: streams.multinomial(total, weights).take(back, axis=1)


def map_dealer(points: Points, observed: Floats, expected: Floats) -> Callable[[Streams], Ints]:
    """Return a `dealer` of the observed total, whose draws turn with the map."""
    ranks = position_ranks(points, np.ones(len(points)), expected, observed)
    return dealer(whole_total(observed), expected, ranks)


def fraction_warnings(observed: Floats) -> tuple[str, ...]:
    fractional = int(np.count_nonzero(np.abs(observed - np.round(observed)) > 1e-9))
    warning = (
        f"Not all counts are whole numbers ({counted(fractional, 'count')}). The null hypothesis "
        "is for whole cases, so p-values are rough. Check that these are counts and not rates."
    )
    return (warning,) if fractional else ()


def require_places(counts: AreaCounts) -> None:
    """Refuse a map on which the cases could not have fallen any other way."""
    occupied = counts.areas.points.xy[counts.expected.sum(axis=1) > 0]
    if (occupied == occupied[0]).all():
        raise InputError(
            f"{counts.areas.ledger.source} has people at only one position, and this analysis "
            "compares places. Give at least two areas with different coordinates."
        )
