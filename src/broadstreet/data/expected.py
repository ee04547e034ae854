"""Observed and expected cases by area and period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.clock import Clock, calendar_span, to_date
from broadstreet.data.join import assign_areas
from broadstreet.data.ledger import Ledger
from broadstreet.data.limits import check_memory
from broadstreet.data.periods import Periods
from broadstreet.data.person_time import PersonTime, person_time
from broadstreet.data.records import ColumnNames, column_names


@dataclass(frozen=True, eq=False)
class AreaCounts:
    """Arrays have a row for each of `areas.ids`, and a column for each period (one if none)."""

    areas: Areas
    cases: Cases  # the rows used; the areas' own rows if they carried the counts
    case_area: Ints  # each of those rows' position in `areas.ids`
    observed: Floats
    expected: Floats
    population: Floats | None  # averaged over the study period
    inputs: tuple[Ledger, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def cases_in(areas: Areas) -> Cases:
    """Return the counts that the areas carry as cases, dated if they span several years."""
    if not areas.has("count"):
        raise InputError(
            f"{areas.ledger.source} has no column of case counts. Its columns are "
            f"{listing(areas.original.columns, 20)}. Name it with --column count=HEADER, "
            "or give a file of cases."
        )
    table, clock = areas.table[["area", "count"]], Clock()
    if areas.has("disease"):
        table = table.assign(disease=areas.table["disease"])
    if areas.has("census") and len(days := areas.table["census"].unique()) > 1:
        yearly = all((to_date(day).month, to_date(day).day) == (7, 1) for day in days)
        clock = Clock(precision="year" if yearly else "day")
        firsts = {day: float(calendar_span(day, clock.precision)[0]) for day in days}
        table = table.assign(time=areas.table["census"].map(firsts))
    cases = Cases(
        table=table,
        original=areas.original,
        ledger=areas.ledger,
        decimal=areas.decimal,
        clock=clock,
    )
    return cases.reject(table["count"].isna().to_numpy(), "the count is blank", "Write 0 for none.")


def area_counts(
    areas: Areas,
    cases: Cases | None = None,
    *,
    adjust: ColumnNames | None = None,
    periods: Periods | None = None,
    rescale: bool = True,
) -> AreaCounts:
    """Count the cases, and find those expected by indirect standardisation.

    Args:
        areas: With `expected`, which is preferred, or `population`.
        cases: Already cut to one disease and the study period; by default the areas' counts.
        adjust: Columns of both tables whose combinations have rates of their own.
        periods: To count by period too; the cases must then all have times.
        rescale: Whether a given `expected` column is scaled to the total of the cases.
    """
    role = _denominator(areas)
    cases = cases_in(areas) if cases is None else cases
    one_file = cases.ledger.source == areas.ledger.source and not cases.has_coordinates
    one_file = one_file and cases.original.columns.equals(areas.original.columns)
    areas = areas.reject(areas.table[role].isna().to_numpy(), f"the {role} is blank", "Fill it in.")
    areas = areas.require_columns(adjust)
    cases, case_area = assign_areas(cases.without_controls().require_columns(adjust), areas)
    shape = (len(areas.ids), len(periods) if periods else 1)
    check_memory(
        40.0 * shape[0] * shape[1],
        f"{shape[0]:,} areas by {shape[1]:,} periods",
        "Choose a longer --unit, or a shorter study period with --start and --end.",
    )
    edges, notes = _study_edges(areas, cases, periods)
    exposure = person_time(areas, role, areas.strata(adjust), edges)
    cell = case_area * shape[1] + (periods.index(cases.times) if periods else 0)

    while True:  # Skipping a case changes the rates, so look again until none is left to skip.
        counts, strata = cases.table["count"].to_numpy(np.float64), cases.strata(adjust)
        rates, unmatched = _group_rates(exposure, strata, counts)
        expected = _by_area(exposure, rates if rescale or role == "population" else 1.0, shape[0])
        empty = (expected.ravel()[cell] <= 0) & (counts > 0)
        bad = unmatched if unmatched.any() else empty
        if not bad.any():
            break
        cause = (
            f"{areas.ledger.source} has no {role} with this {' and '.join(column_names(adjust))}"
            if unmatched.any() and adjust
            else f"there are cases in an area whose {role} is 0 in {areas.ledger.source}"
        )
        names = strata[bad] if unmatched.any() and adjust else areas.ids[cell[bad] // shape[1]]
        example = listing(f"'{name}'" for name in sorted(set(names)))
        cases = cases.reject(bad, cause, f"Correct the case or the {role}.", example=example)
        cell = cell[~bad]

    if role == "expected" and areas.has("population"):
        notes.append("Expected counts come from the expected column, not from the population.")
    people = _by_area(exposure, 1.0, shape[0]).sum(axis=1) / exposure.basis.sum()
    return AreaCounts(
        areas=areas,
        cases=cases,
        case_area=cell // shape[1],
        observed=np.bincount(cell, counts, expected.size).reshape(shape).astype(np.float64),
        expected=expected,
        population=people if role == "population" else None,
        inputs=(_merged(cases.ledger, areas.ledger),) if one_file else (cases.ledger, areas.ledger),
        notes=tuple(notes),
        warnings=exposure.warnings,
    )


def _denominator(areas: Areas) -> str:
    for role in ("expected", "population"):
        if areas.has(role):
            return role
    raise InputError(
        f"{areas.ledger.source} has no population, and this analysis needs one. Its columns are "
        f"{listing(areas.original.columns, 20)}. Name it with --column population=HEADER, "
        "or expected counts with --column expected=HEADER."
    )


def _study_edges(
    areas: Areas, cases: Cases, periods: Periods | None
) -> tuple[Floats | None, list[str]]:
    """Return the edges over which to spread the population, and a note if they were assumed."""
    changing = areas.has("census") and areas.table["census"].nunique() > 1
    if changing and cases.has("time") and areas.dated and not cases.clock.dated:
        raise InputError(
            f"{areas.ledger.source} has populations for several years, but the times in "
            f"{cases.ledger.source} are plain numbers. Give dates, or one population for each area."
        )
    if periods is not None or not changing:
        return None if periods is None else periods.edges, []
    if cases.has("time") and not np.isnan(cases.times).all():
        first, last = cases.take(~np.isnan(cases.times)).study_period()
    elif cases.start is not None and cases.end is not None:
        first, last = cases.start, cases.end
    else:
        return None, ["Populations were averaged over all censuses; state --start and --end."]
    return np.array([first, last + 1.0]), []


def _group_rates(exposure: PersonTime, strata: Array, counts: Floats) -> tuple[Floats, Array]:
    """Return each group's rate, and which cases belong to a stratum that holds nobody."""
    of_group, labels = pd.factorize(exposure.stratum)
    of_case = pd.Index(labels).get_indexer(pd.Index(strata))
    time = np.bincount(of_group, exposure.levels @ exposure.basis.sum(axis=1), len(labels))
    known = (of_case >= 0) & (time[of_case] > 0)
    totals = np.bincount(of_case[known], counts[known], len(labels))
    rates = np.divide(totals, time, out=np.zeros(len(labels)), where=time > 0)
    return rates[of_group], ~known & (counts > 0)


def _by_area(exposure: PersonTime, rates: Floats | float, size: int) -> Floats:
    levels = np.zeros((size, exposure.levels.shape[1]))
    np.add.at(levels, exposure.area, exposure.levels * np.reshape(rates, (-1, 1)))
    return levels @ exposure.basis


def _merged(one: Ledger, other: Ledger) -> Ledger:
    """Join two accounts of the same file."""
    return replace(
        one,
        left_out=tuple(dict.fromkeys(one.left_out + other.left_out)),
        warnings=tuple(dict.fromkeys(one.warnings + other.warnings)),
    )
