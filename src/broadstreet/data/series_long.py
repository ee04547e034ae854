"""Count series from rows that each have a time: a line list, or a long table of counts."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.cases import Cases
from broadstreet.data.clock import FIRST_WEEKDAY, Clock, Duration, Moment
from broadstreet.data.periods import NAMED_UNITS, Periods, make_periods
from broadstreet.data.roles import header_key
from broadstreet.data.series import TOTAL, CountSeries, check_size, labelled_series
from broadstreet.data.series_periods import Spacing, find_spacing, on_periods, regroup

POOLED = "none"
# So many dates on one weekday, or on the first of a month, are no accident.
_CONVINCING_DATES = 6


@dataclass(frozen=True)
class Selection:
    """Which cases to count, and how to divide them; as for `read_series`."""

    unit: Duration | None = None
    start: Moment | None = None
    end: Moment | None = None
    disease: str | None = None
    by: str | None = None


def count_cases(
    cases: Cases, chosen: Selection, baselines: Mapping[str, Floats] | None = None
) -> CountSeries:
    """Count by period. `baselines` may hold each row's `expected` or `population`."""
    cases = replace(cases, table=cases.table.assign(**(baselines or {})))
    by = None if chosen.by == POOLED else chosen.by
    cases = _wanted_rows(cases, chosen.disease, by)
    spacing = row_spacing(cases)
    if spacing is None:
        return _from_line_list(cases.within(chosen.start, chosen.end), chosen, by)
    if by is None and cases.has("area") and _has_counts(cases):
        # Areas are built apart even when pooled, so that each keeps its own population.
        series = _from_counts(cases.require_columns("area"), spacing, chosen, "area")
        return series.total() if chosen.by == POOLED else series
    return _from_counts(cases, spacing, chosen, by)


def _wanted_rows(cases: Cases, disease: str | None, by: str | None) -> Cases:
    names = {"disease", header_key(cases.ledger.columns.get("disease", "disease"))}
    is_by_disease = by is not None and header_key(by) in names and cases.has("disease")
    if disease is not None or not is_by_disease:
        cases = cases.of_disease(disease)
    if not cases.is_case.any():
        raise InputError(
            f"{cases.ledger.source} holds only controls, so there is no case to count."
        )
    return cases.without_controls().require_times().require_columns(by)


def _has_counts(cases: Cases) -> bool:
    return "count" in cases.ledger.columns


def row_spacing(cases: Cases) -> Spacing | None:
    """Return the periods that the rows stand for; None if their times are just times."""
    clock, distinct = Clock(dated=cases.clock.dated), np.unique(cases.times)
    precision = cases.clock.precision
    if precision in FIRST_WEEKDAY:
        return Spacing(clock, 7, False, FIRST_WEEKDAY[precision]) if _has_counts(cases) else None
    header = header_key(cases.ledger.columns.get("date", ""))
    mark_ends = bool(re.search("end(s|ed|date)?$|ending", header))
    spacing = find_spacing(distinct, clock, mark_ends=mark_ends)
    if _has_counts(cases) and spacing and len(distinct) > 2:
        return spacing
    if precision != "day":
        return (
            Spacing(clock, 12 if precision == "year" else 1, True, 0)
            if _has_counts(cases)
            else None
        )
    if not clock.dated or len(distinct) < _CONVINCING_DATES:
        return None
    if np.ptp(distinct % 7) == 0:
        return Spacing(clock, 7, False, distinct[0] - 6 * mark_ends)
    months = Spacing(clock, 1, True, 0)
    return months if np.array_equal(months.start(months.number(distinct)), distinct) else None


def _from_line_list(cases: Cases, chosen: Selection, by: str | None) -> CountSeries:
    periods = _widened(cases.periods(chosen.unit), cases)
    series, _ = _tally(cases, periods, by)
    notes = cases.period_notes(periods, chosen.unit)
    if chosen.by is None and cases.has("area"):
        notes.append("All areas are counted together; for a series each, add --by area.")
    return replace(series, notes=tuple(notes), _cases=cases)


def _widened(periods: Periods, cases: Cases) -> Periods:
    """Move an end that was not stated outwards by the usual gap between cases, within its period.

    Such an end always has a case, and one case in a day-long month would look like an outbreak.
    """
    if periods.unit not in NAMED_UNITS or len(periods) < 2:
        return periods
    first, stop = periods.edges[[0, -1]]
    gap = max((stop - first - 1) // max(cases.counts.sum() - 1, 1) - 1, 0)
    missing = np.round(periods.lengths / periods.completeness - periods.lengths)
    first -= min(gap, missing[0]) * (cases.start is None)
    stop += min(gap, missing[-1]) * (cases.end is None)
    return make_periods(first, stop - 1, periods.clock, periods.unit)


def _from_counts(cases: Cases, spacing: Spacing, chosen: Selection, by: str | None) -> CountSeries:
    starts = spacing.start(spacing.number(cases.times))
    # The reader's advice on dates that share a weekday is followed here.
    warnings = tuple(text for text in cases.ledger.warnings if "falls on one weekday" not in text)
    cases = replace(
        cases,
        table=cases.table.assign(time=starts),
        ledger=replace(cases.ledger, warnings=warnings),
    ).within(chosen.start, chosen.end)
    first, last = cases.study_period()
    opening = math.ceil(spacing.number(np.array([first - spacing.step]))[0] + 1)
    periods = spacing.periods(opening, spacing.number(np.array([last]))[0])
    periods, exposure, notes = _without_unused_week_53(cases, periods)
    series, cells = _tally(cases, periods, by)
    if exposure is not None:
        series = replace(series, exposure=exposure)
    if _has_counts(cases):
        series = _with_baselines(_mention_gaps(series, cases, cells), cases, cells)
    notes.insert(
        0,
        f"Each row is read as one period of the unit {periods.unit}, from {periods.start_of(0)} "
        f"to {periods.end_of(len(periods) - 1)}.",
    )
    if not _has_counts(cases):
        notes += cases.period_notes(periods, periods.unit)
    return regroup(replace(series, notes=(*notes, *series.notes)), chosen.unit)


def _tally(cases: Cases, periods: Periods, by: str | None) -> tuple[CountSeries, tuple[Ints, Ints]]:
    """Return the series, and the series and period of each row."""
    rows, ids = pd.factorize(_groups(cases, by), sort=True)
    check_size(len(ids), len(periods))
    cells = rows.astype(np.int64), periods.index(cases.times)
    counts = np.zeros((len(ids), len(periods)))
    np.add.at(counts, cells, cases.counts)
    return on_periods(labelled_series(counts, ids, None, cases.ledger), periods), cells


def _groups(cases: Cases, by: str | None) -> Array:
    if by is None:
        return np.full(len(cases), TOTAL)
    # A role's own column has been cleaned: ids as text, and one spelling for each disease.
    for role in ("area", "disease"):
        if cases.has(role) and header_key(by) in (
            role,
            header_key(cases.ledger.columns.get(role, role)),
        ):
            return cases.table[role].fillna("").to_numpy(object)
    return cases.strata(by)


def _without_unused_week_53(
    cases: Cases, periods: Periods
) -> tuple[Periods, Floats | None, list[str]]:
    """Many tables give every year 52 weeks. A week 53 filled with zero would be a false lull."""
    if cases.clock.precision not in FIRST_WEEKDAY or not _has_counts(cases):
        return periods, None, []
    labels = np.array(periods.labels())
    unused = ~np.isin(np.arange(len(periods)), periods.index(cases.times))
    extra = np.char.endswith(labels, "W53")
    if not extra.any() or extra[0] or not np.array_equal(unused, extra):
        return periods, None, []
    edges = periods.edges[np.r_[~extra, True]]
    note = f"The table has no row for {listing(labels[extra])}, so every year has 52 weeks."
    shorter = replace(periods, edges=edges, completeness=periods.completeness[~extra])
    return shorter, np.ones(len(shorter)), [note]


def _mention_gaps(series: CountSeries, cases: Cases, cells: tuple[Ints, Ints]) -> CountSeries:
    absent = np.ones(series.counts.shape, bool)
    absent[cells] = False
    if not absent.any():
        return series
    text = (
        f"{counted(absent.sum(), 'period has', 'periods have')} no row, and count as zero; the "
        f"first is {series.cell_name(*np.argwhere(absent)[0])}."
    )
    if not (cases.counts == 0).any():
        return replace(series, notes=(*series.notes, text))
    doubt = f"{series.ledger.source}: {text} Other zeros are written out, so check for lost rows."
    return replace(series, ledger=series.ledger.warn(doubt))


def _with_baselines(series: CountSeries, cases: Cases, cells: tuple[Ints, Ints]) -> CountSeries:
    given = np.zeros(series.counts.shape, bool)
    given[cells] = True
    for role in ("expected", "population"):
        if not cases.has(role):
            continue
        sums = np.zeros(given.shape)
        np.add.at(sums, cells, cases.table[role].to_numpy(np.float64))
        if role == "expected" and not given.all():
            raise InputError(
                f"{series.ledger.source} has no row, and so no expected count, for "
                f"{series.cell_name(*np.argwhere(~given)[0])}. Add a row for every period, or "
                "do without them with --column expected=none."
            )
        for row in np.flatnonzero(~given.all(axis=1)):
            known = np.flatnonzero(given[row])
            sums[row] = np.interp(np.arange(len(series.labels)), known, sums[row, known])
        series = (
            replace(series, expected=sums)
            if role == "expected"
            else replace(series, population=sums)
        )
    return series
