"""The rows to investigate, checked once and split by disease."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Floats
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import (
    DAYS_PER_UNIT,
    DAYS_PER_YEAR,
    FIRST_WEEKDAY,
    Clock,
    Duration,
    Moment,
    calendar_span,
)
from broadstreet.data.inputs import AreasLike, CasesLike
from broadstreet.data.join import assign_areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.periods import Periods, make_periods
from broadstreet.data.records import ColumnNames
from broadstreet.data.roles import candidates
from broadstreet.data.series_long import _widened, row_spacing
from broadstreet.data.series_periods import Spacing, find_spacing
from broadstreet.data.spellings import DISEASE
from broadstreet.data.table import as_table
from broadstreet.formats.readers import read_inputs
from broadstreet.scan._study import resolve_inputs

MOST_PERIODS = 200
_UNITS = {name: DAYS_PER_UNIT[name] for name in ("day", "week", "month")} | {"3mo": 91.3}


@dataclass(frozen=True, eq=False)
class Caseload:
    """The rows of one disease, or of all. Every disease has the whole file's study period."""

    disease: str | None
    rows: Cases  # controls included
    areas: Areas | None
    periods: Periods | None  # None unless there are at least two to compare
    notes: Sequence[str] = ()

    @property
    def cases(self) -> Cases:
        return self.rows.take(self.rows.is_case)

    @property
    def total(self) -> int:
        return int(self.rows.counts[self.rows.is_case].sum())

    @property
    def has_controls(self) -> bool:
        return not self.rows.is_case.all()

    @property
    def has_population(self) -> bool:
        areas = self.areas
        return areas is not None and (areas.has("population") or areas.has("expected"))

    @property
    def has_mapped_areas(self) -> bool:
        return self.areas is not None and self.areas.has_coordinates

    @property
    def has_points(self) -> bool:
        return self.rows.has_coordinates and bool(np.isfinite(self.rows.row_points.xy).all())

    @property
    def has_places(self) -> bool:
        return self.has_points or self.has_mapped_areas

    @property
    def years(self) -> float:
        """The length of the study period; 0 if it is not in dates."""
        if self.periods is None or not self.periods.clock.dated:
            return 0.0
        return float(np.ptp(self.periods.edges)) / DAYS_PER_YEAR

    @property
    def knows_seasons(self) -> bool:
        return self.years >= 1.99

    @property
    def curve(self) -> Floats | None:
        if self.periods is None:
            return None
        cases = self.cases
        counts = np.bincount(self.periods.index(cases.times), cases.counts, len(self.periods))
        return counts.astype(np.float64)

    @property
    def inputs(self) -> tuple[Ledger, ...]:
        ledgers = [self.rows.ledger] + ([] if self.areas is None else [self.areas.ledger])
        is_one_file = self.areas is not None and self.rows.ledger.source == ledgers[-1].source
        return tuple(ledgers[:1] if is_one_file and self.rows.ledger.paths else ledgers)

    def by_disease(self) -> list["Caseload"]:
        """Split the rows. Capitals make no other disease, and unnamed controls serve them all."""
        rows = replace(self.rows, ledger=_blank(self.rows.ledger))
        areas = self.areas and replace(self.areas, ledger=_blank(self.areas.ledger))
        if not rows.diseases:
            return [Caseload(None, rows, areas, self.periods)]
        names = {name.casefold(): name for name in reversed(rows.diseases)}
        codes, keys = pd.factorize(rows.table["disease"].map(str.casefold, na_action="ignore"))
        loads = []
        for code, key in enumerate(keys):
            own = rows.take((codes == code) | (codes < 0))
            ledger = replace(own.ledger, rows_read=len(own))
            own = replace(own, table=own.table.assign(disease=names[key]), ledger=ledger)
            loads.append(Caseload(names[key], own, _areas_of(areas, key), self.periods))
        return sorted(loads, key=lambda load: (-load.total, load.disease))


def gather(
    data: CasesLike | Areas | None,
    places: AreasLike | None,
    *,
    disease: str | None,
    start: Moment | None,
    end: Moment | None,
    unit: Duration | None,
    adjust: ColumnNames | None,
) -> Caseload:
    """Read the inputs, and stop on any row that some test could not use."""
    if data is None and places is None:
        raise InputError("Name a file of cases, as in: broadstreet investigate cases.csv")
    if places is None and data is not None and not isinstance(data, Cases | Areas):
        table: Any = as_table(data, "the table of cases")
        data, places = read_inputs(table, disease=disease)
    rows, areas, _ = resolve_inputs(data, places)
    rows = rows.within(start, end).require_columns(adjust)
    periods, notes = None, []
    if rows.has("time"):
        rows = rows.require_times()
        periods = _periods(rows, unit)
        notes = rows.period_notes(periods, unit)
        rows = replace(rows, start=periods.edges[0], end=periods.edges[-1] - periods.step)
    if disease is not None:
        rows = rows.of_disease(disease)
    elif rows.diseases:
        unnamed = rows.table["disease"].isna().to_numpy() & rows.is_case
        rows = rows.reject(unnamed, "the disease is blank", "Fill it in.")
    if areas is not None:
        rows, _ = assign_areas(rows, areas)
        if rows.diseases and (header := _disease_header(areas)):
            # Reading warns that it adds up the diseases' expected counts; here they stay apart.
            added_up = f"added up over '{header}'."
            kept = tuple(text for text in areas.ledger.warnings if not text.endswith(added_up))
            areas = replace(areas, ledger=replace(areas.ledger, warnings=kept))
    if rows.has_coordinates and (areas is None or not areas.has_coordinates):
        rows = rows.require_coordinates()
    if not rows.counts[rows.is_case].any():
        raise InputError(
            f"{rows.ledger.source} has no cases: every row used is a control or counts 0. Check "
            f"its columns ({listing(rows.ledger.columns.values(), 10)}) and the options."
        )
    return Caseload(None, rows, areas, periods if periods and len(periods) > 1 else None, notes)


def _periods(rows: Cases, unit: Duration | None) -> Periods:
    spacing = _spacing(rows)
    if spacing and (spacing.in_months or spacing.size > 1):
        return _whole_reports(rows, spacing, unit)
    if unit is None and rows.clock.dated and rows.clock.precision in ("day", "month"):
        first, last = rows.study_period()
        finest = max(DAYS_PER_UNIT[rows.clock.precision], (last - first + 1) / MOST_PERIODS)
        unit = next((name for name, days in _UNITS.items() if days >= finest), "year")
    periods = rows.periods(unit)
    return _widened(periods, rows) if rows.clock.precision == "day" else periods


def _spacing(rows: Cases) -> Spacing | None:
    """Return the periods that rows of totals stand for, except single weeks, which are known."""
    if rows.clock.precision not in FIRST_WEEKDAY:
        return row_spacing(rows)
    found = row_spacing(rows) and find_spacing(rows.times, Clock())
    if not found or found.size <= 7 or found.in_months:
        return None
    return replace(found, origin=calendar_span(found.origin, rows.clock.precision)[0])


def _whole_reports(rows: Cases, spacing: Spacing, unit: Duration | None) -> Periods:
    """Keep totals whole: a quarter's cases, counted in its first month, would look like a rise."""
    own = spacing.periods(*spacing.number(np.array(rows.study_period())))
    if unit is None and len(own) <= MOST_PERIODS:
        return own
    if unit is None:
        size = spacing.size * math.ceil(len(own) / MOST_PERIODS)
        unit = f"{size:.12g}" + ("mo" if spacing.in_months else "d") * rows.clock.dated
    periods = make_periods(own.edges[0], own.edges[-1] - own.step, own.clock, unit, step=own.step)
    if not np.isin(periods.edges, own.edges).all():
        raise InputError(
            f"--unit is '{unit}', but the rows of {rows.ledger.source} stand for periods of "
            f"'{own.unit}', which it would split. Give a multiple of that, or leave it out."
        )
    return periods


def _areas_of(areas: Areas | None, key: str) -> Areas | None:
    """Keep a disease's own expected counts, where the areas give them by disease."""
    if areas is None or (header := _disease_header(areas)) is None:
        return areas
    own = (areas.column(header).map(str.casefold, na_action="ignore") == key).fillna(False)
    if own.any():
        return areas.take(own.to_numpy(bool))
    return replace(
        areas, table=areas.table.drop(columns=["expected", "population"], errors="ignore")
    )


def _disease_header(areas: Areas) -> str | None:
    headers = candidates([str(header) for header in areas.original.columns], DISEASE)[0]
    return headers[0] if headers and areas.has("expected") else None


def _blank(ledger: Ledger) -> Ledger:
    """What reading found is told once for the file, not again for each test."""
    return Ledger(ledger.source, ledger.rows_read, skip_bad_rows=ledger.skip_bad_rows)
