"""Tells how a table of counts by period is laid out, and builds its series."""

import re
from dataclasses import replace
from string import ascii_lowercase
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, check_choice
from broadstreet.data.cases import Cases
from broadstreet.data.date_forms import month_number, readings
from broadstreet.data.draft import Draft
from broadstreet.data.limits import MOST_PERIODS
from broadstreet.data.read_cases import cases_from_table
from broadstreet.data.roles import Roles, candidates, find_header, find_roles, header_key, quoted
from broadstreet.data.series import CountSeries, check_size, labelled_series
from broadstreet.data.series_long import POOLED, Selection, count_cases
from broadstreet.data.series_periods import between, exposure_notes, find_spacing, regroup
from broadstreet.data.series_wide import (
    BASELINE_ROLES,
    from_columns,
    from_wide,
    is_numeric,
    is_period_name,
    is_summary,
    read_grid,
)
from broadstreet.data.spellings import CASE_ROLES, OF_PEOPLE, TIME
from broadstreet.data.table import BLANK_CORNER, Table
from broadstreet.data.text import matches, to_text

Layout: TypeAlias = Literal["long", "wide", "tall"]
_EVERYTHING = Selection()
_REMARKS = "(notes?|comments?|remarks?|flags?|source)"


def build_series(
    data: Table | Cases, chosen: Selection = _EVERYTHING, layout: Layout | None = None
) -> CountSeries:
    if layout is not None:
        check_choice("layout", layout, get_args(Layout))
    if isinstance(data, Table):
        if len(data.headers) > MOST_PERIODS:  # before going through so many columns
            check_size(1, sum(map(is_period_name, data.headers)))
        data = _without_row_numbers(data)
    if isinstance(data, Cases):
        series = count_cases(data, chosen)
    elif (found := layout or _layout(data)) == "long":
        series = _from_long(data, chosen)
    elif found == "tall" and not _has_wordy_periods(data) and _time_headers(data):
        series = _from_tall(data, chosen, is_stated=layout is not None)
    else:
        series = _select(from_wide(data) if found == "wide" else _from_undated(data), chosen)
    return replace(series, notes=(*series.notes, *exposure_notes(series)))


def _without_row_numbers(table: Table) -> Table:
    """Drop them, as they would pass for counts, unless they are all that names the series."""
    numbers = [header for header in table.row_numbers if header not in table.columns.values()]
    if not numbers:
        return table
    rest = replace(table, frame=table.frame.drop(columns=numbers))
    is_named = (
        _time_headers(rest) or _fitting(rest, "area") or not is_numeric(rest, rest.headers[0])
    )
    if not (is_named or len(rest.headers) == 1 or numbers != [BLANK_CORNER]):
        return table
    return replace(rest, notes=(*table.notes, f"{quoted(numbers)} only numbers the rows."))


def _fitting(table: Table, role: str) -> list[str]:
    """Return the header that the user named for a role, or else those that could be it."""
    if role in table.columns:
        return list(filter(None, [find_header(table.headers, str(table.columns[role]))]))
    best, others = candidates(table.headers, {**CASE_ROLES, **BASELINE_ROLES}[role])
    return [*best, *others]


def _time_headers(table: Table) -> list[str]:
    return list(dict.fromkeys(header for role in TIME for header in _fitting(table, role)))


def _has_wordy_periods(table: Table) -> bool:
    """Is the one column of times made of labels, such as Jan or Q1, that give no date?"""
    headers = _time_headers(table)
    if len(headers) != 1 or table.frame[headers[0]].dtype.kind in "iufM":
        return False
    return bool(matches(to_text(table.frame[headers[0]]), r"^\pL\D*\d?\d?$").all())


def _layout(table: Table) -> Layout:
    times = _time_headers(table)
    others = [header for header in table.headers if header not in times]
    if any(role in table.columns for role in TIME) and not times:
        return "long"  # which explains the unknown header
    if _is_plainly_wide(table):
        return "wide"
    if not times and len(others) == 1:
        return "tall"
    if _fitting(table, "count") and (times or not any(map(is_period_name, others))):
        is_undated = _has_wordy_periods(table) or not (times or _fitting(table, "area"))
        return "tall" if is_undated else "long" if times else "wide"
    named = [header for header in others if is_period_name(header)]
    of_cases = any(_fitting(table, role) for role in ("lat", "case")) or all(
        _fitting(table, axis) for axis in "xy"
    )
    if not times:
        of_people = any(header_key(header) in OF_PEOPLE for header in others)
        if (of_cases or of_people) and len(named) < 2:
            return "long"
        return "tall" if len(named) < 2 and _lists_periods(table) else "wide"
    if len(named) > 1 and times == _fitting(table, "year") and _divides_a_year(named):
        return "wide"
    of_cases = of_cases or any(_fitting(table, role) for role in ("id", "area", "disease"))
    if of_cases or any(header_key(header) in OF_PEOPLE for header in others):
        return "long"
    numeric = [is_numeric(table, header) for header in others]
    if not any(numeric) or table.frame[times].duplicated().any():
        return "long"
    return "tall" if all(numeric) or _is_evenly_spaced(table) else "long"


def _dates_alone(table: Table) -> Cases:
    frame = table.frame[_time_headers(table)]
    return cases_from_table(replace(table, frame=frame, skip_bad_rows=False)).require_times()


def _is_evenly_spaced(table: Table) -> bool:
    try:
        dated = _dates_alone(table)
    except InputError:
        return False
    return len(dated) > 2 and find_spacing(dated.times, dated.clock) is not None


def _is_plainly_wide(table: Table) -> bool:
    """Some headers of a wide table may pass for a time or a count: t, n, or 'date entered'."""
    if any(role in table.columns for role in (*TIME, "count")):
        return False
    letters = "".join(header.lower() for header in table.headers if len(header) == 1)
    if len(letters) > 3 and len(letters) >= len(table.headers) - 1 and letters in ascii_lowercase:
        return True
    dated = sum(bool(month_number(header) or readings(header)) for header in table.headers)
    return dated >= max(3, len(table.headers) / 2) and bool(_fitting(table, "area"))


def _lists_periods(table: Table) -> bool:
    """Does the first column hold the names of periods, under a header that does not say so?"""
    if is_numeric(table, table.headers[0]) or _fitting(table, "area"):
        return False
    return all(is_period_name(cell or "") for cell in to_text(table.frame.iloc[:, 0]).to_pylist())


def _divides_a_year(headers: list[str]) -> bool:
    """Tell months or weeks from the codes of areas."""
    if not all(header.isdecimal() for header in headers):
        return True
    return [int(header) for header in headers] == list(range(1, len(headers) + 1))


def _from_long(table: Table, chosen: Selection) -> CountSeries:
    stated = {role: table.columns[role] for role in BASELINE_ROLES if role in table.columns}
    rest = {role: header for role, header in table.columns.items() if role not in stated}
    cases = cases_from_table(replace(table, columns=rest))
    if "count" not in cases.ledger.columns:
        return count_cases(cases, chosen)
    used = replace(table, frame=cases.original, columns=stated)
    draft = Draft(used, find_roles(used, BASELINE_ROLES, dispensable=BASELINE_ROLES))
    draft.ledger = cases.ledger
    baselines = {role: draft.amounts(role) for role in draft.headers}
    for role, header in draft.headers.items():
        draft.note(f"'{header}' gives the {role} of each period; or add --column {role}=none.")
    ledger = replace(draft.ledger, columns={**cases.ledger.columns, **draft.headers})
    cases = replace(cases.take(draft.kept), ledger=ledger)
    return count_cases(
        cases, chosen, {role: values[draft.kept] for role, values in baselines.items()}
    )


def _from_tall(table: Table, chosen: Selection, *, is_stated: bool) -> CountSeries:
    """Read a row for each date and a column for each series, by turning it into a long table."""
    _refuse_selection(table.source, chosen)
    times = _time_headers(table)
    headers = [h for h in table.headers if h not in times and not is_summary(h)]
    headers = headers or [header for header in table.headers if header not in times]
    worded = [header for header in headers if not is_numeric(table, header)]
    if len(worded) == len(headers):
        worded = []  # so that the first of their cells is reported
    headers = [header for header in headers if header not in worded]
    dated = _dates_alone(table)
    is_plain = all(re.fullmatch(_REMARKS, header_key(header)) for header in worded)
    if not headers or not (is_stated or (is_plain and find_spacing(dated.times, dated.clock))):
        raise InputError(
            f"{table.source} may list a case in each row, or the counts under {quoted(headers)} "
            "for each period. Say which, with --layout long or --layout tall."
        )
    counts = from_columns(replace(table, frame=table.frame.loc[dated.table.index]), None, headers)
    rows = np.tile(np.arange(len(dated)), len(headers))
    long = dated.take(rows)
    filled = long.table.assign(
        count=counts.counts.ravel(), area=np.repeat(np.array(headers, object), len(dated))
    )
    ledger = replace(dated.ledger, columns={**dated.ledger.columns, "count": ", ".join(headers)})
    ledger = ledger.note(
        f"Each row is a period, with counts under {quoted(headers)}; if each row is a case, add "
        "--layout long."
    )
    if unused := [h for h in worded if not re.fullmatch(_REMARKS, header_key(h))]:
        ledger = ledger.warn(f"{table.source}: {quoted(unused)} is not used, as it has no counts.")
    long = replace(long, table=filled, original=long.original.assign(area=filled["area"].array))
    pooled = chosen.by == POOLED
    series = count_cases(
        replace(long, ledger=ledger), replace(chosen, by=POOLED if pooled else "area")
    )
    return series if pooled else series.take([series.ids.index(header) for header in headers])


def _from_undated(table: Table) -> CountSeries:
    """Read a row for each period, where the periods have names at most."""
    worded = [header for header in table.headers if not is_numeric(table, header)]
    label = next(iter(_time_headers(table) or worded[: len(table.headers) - 1]), None)
    count, area = _fitting(table, "count")[:1], _fitting(table, "area")[:1]
    if count and area and label and label not in area:
        return _pivot(table, area[0], label, count[0])
    free = [h for h in table.headers if h != label and not is_summary(h)]
    series = from_columns(table, label, count or free or table.headers)
    if label and len(set(series.labels)) < len(series.labels) and not count:
        raise InputError(
            f"{table.source}: '{label}' repeats, and gives no dates. Name the column of dates "
            "with --column date=HEADER."
        )
    for role in BASELINE_ROLES if count else ():
        for header in _fitting(table, role)[:1]:
            draft = Draft(replace(table, skip_bad_rows=False), Roles({role: header}))
            values = draft.amounts(role)[None]
            series = (
                replace(series, expected=values)
                if role == "expected"
                else replace(series, population=values)
            )
    return replace(series, notes=("Each row is a period, in the order of the table.",))


def _pivot(table: Table, area: str, label: str, count: str) -> CountSeries:
    draft = Draft(replace(table, skip_bad_rows=False), Roles({"area": area, "count": count}))
    counts = read_grid(draft, [count])[:, 0]
    draft.reject(table.frame[area].isna().to_numpy(), f"'{area}' is blank", "Fill it in.")
    rows, ids = pd.factorize(np.array(draft.area_ids().to_pylist(), object), sort=True)
    columns, labels = pd.factorize(table.frame[label])
    grid = np.zeros((len(ids), len(labels)))
    np.add.at(grid, (rows, columns), counts)
    note = f"The periods are the values of '{label}', in the order in which they first appear."
    return replace(labelled_series(grid, ids, labels, draft.ledger), notes=(note,))


def _refuse_selection(source: str, chosen: Selection) -> None:
    if chosen.disease is not None or chosen.by not in (None, POOLED, "area"):
        option = "--disease" if chosen.disease is not None else "--by"
        raise InputError(
            f"{option} needs a table with a row for each case or count, but {source} is a grid "
            "of series and periods. Leave it out."
        )


def _select(series: CountSeries, chosen: Selection) -> CountSeries:
    _refuse_selection(series.ledger.source, chosen)
    series = regroup(between(series, chosen.start, chosen.end), chosen.unit)
    return series.total() if chosen.by == POOLED else series
