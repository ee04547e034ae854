"""Count series from a grid of counts: a column for each period, or a column for each series."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet._types import Floats
from broadstreet.data.clock import Clock
from broadstreet.data.date_forms import month_number, readings
from broadstreet.data.dates import parse_dates
from broadstreet.data.draft import Draft
from broadstreet.data.roles import Roles, candidates, find_roles, header_key, quoted
from broadstreet.data.series import CountSeries, labelled_series
from broadstreet.data.series_periods import find_spacing, on_periods
from broadstreet.data.spellings import AREA, EXPECTED, POPULATION, TIME
from broadstreet.data.table import BLANK_CORNER, Table
from broadstreet.data.text import to_ids

BASELINE_ROLES = {"population": POPULATION, "expected": EXPECTED}
_NAMES = ("id|code|series|name|index|label|group|unit", "state|country|disease|hospital")
_WIDE_ROLES = {"area": (*AREA, *_NAMES, str(TIME["year"])), "population": POPULATION}
_NUMBERED = r"(t|p|w|wk|week|m|month|y|yr|year|d|day|q|quarter|period|time|x|v|cases|count|n)?\d+"
_SUMMARY = r"(grand|row)?(totals?|sum|summe|gesamt)(cases)?|all|mean|average"


def is_period_name(header: str) -> bool:
    """Is this a header such as 1999, Jan, 2020-W03, week 7 or Q1?"""
    key = header_key(header)
    return bool(
        re.fullmatch(rf"{_NUMBERED}|\d{{4}}q\d|q\d{{5}}", key)
        or month_number(key)
        or readings(header)
    )


def is_summary(header: str) -> bool:
    return bool(re.fullmatch(_SUMMARY, header_key(header)))


def is_numeric(table: Table, header: str) -> bool:
    """Are most of a column's cells numbers? A few typing errors do not make it text."""
    values, malformed = table.numbers(header)
    return bool(malformed.sum() < np.isfinite(values).sum())


def from_wide(table: Table) -> CountSeries:
    """Read a row for each series and a column for each period."""
    table = _with_first_row(table)
    draft = Draft(table, find_roles(table, _WIDE_ROLES, dispensable=["population"]))
    _find_names(draft)
    headers = _period_headers(draft)
    values = read_grid(draft, headers)
    ids = _row_names(draft, values)
    people = draft.amounts("population") if draft.has("population") else None
    ledger = replace(draft.ledger, columns=draft.headers)
    series = labelled_series(values[draft.kept], ids, headers, ledger)
    if people is not None:
        series = replace(series, population=np.outer(people[draft.kept], np.ones(len(headers))))
    return _dated_by_labels(series, table) if table.has_header else series


def from_columns(table: Table, label: str | None, headers: Sequence[str]) -> CountSeries:
    """Read a column for each series, and a row for each period, named by the column `label`."""
    draft = Draft(table, Roles({"period": label} if label else {}))
    # A row is a period of every series, so a bad one cannot be skipped.
    draft.ledger = replace(draft.ledger, skip_bad_rows=False)
    values = read_grid(draft, headers)
    labels = [cell or "" for cell in to_ids(table.frame[label]).to_pylist()] if label else None
    return labelled_series(values.T, headers, labels, draft.ledger)


def read_grid(draft: Draft, headers: Sequence[str]) -> Floats:
    """Return these columns as counts, rejecting the rows that have a bad one."""
    grid = np.zeros((len(draft.kept), len(headers)))
    for place, header in enumerate(headers):
        values, malformed = draft.table.numbers(header)
        if not (np.all(values >= 0) and np.array_equal(values, np.floor(values))):
            draft.headers["cell"] = header
            blank = "Enter 0 if there was no case. Every series needs a count for every period."
            for bad, fault, remedy in [
                (malformed, "is not a number", "Give the number of cases."),
                (np.isnan(values), "is missing", blank),
                (values < 0, "is negative", "Counts are numbers of cases; correct it."),
                (values % 1 > 0, "is not a whole number", "Give numbers of cases, not rates."),
            ]:
                quote = None if fault == "is missing" else "cell"
                draft.reject(bad, f"the count under '{header}' {fault}", remedy, quote)
            draft.forget(["cell"])
        grid[:, place] = values
    return grid


def _with_first_row(table: Table) -> Table:
    """Take back a row such as 'Ash,1,0,4', which passes for a header but holds counts."""
    cells = [re.sub(r" ?\(?column \d+\)?$", "", header) for header in table.headers]
    numbers = [int(cell) for cell in cells[1:] if cell.isdecimal()]
    is_text = all(kind.kind not in "iufb" for kind in table.frame.dtypes)
    if not (table.has_header and is_text and cells[0] and len(numbers) > 1):
        return table
    if any(cell and not cell.isdecimal() for cell in cells[1:]):
        return table
    is_sequence = set(np.diff(numbers)) == {1} or all(map(readings, cells[1:]))
    if is_sequence or candidates(cells[:1], _WIDE_ROLES["area"])[0] or "area" in table.columns:
        return table
    first = pd.DataFrame(
        [[cell or None for cell in cells]], [table.frame.index[0] - 1], table.headers
    )
    frame = pd.concat([first.astype("string"), table.frame.astype("string")])
    headers = [str(place + 1) for place in range(len(cells))]
    notes = (*table.notes, "The first row holds counts, so the table is read without a header.")
    return replace(table, frame=frame.set_axis(headers, axis=1), has_header=False, notes=notes)


def _find_names(draft: Draft) -> None:
    """Settle which column names the series, where no header says so."""
    table, first = draft.table, draft.table.headers[0]
    if "area" in table.columns or draft.has("area") or len(table.headers) < 2:
        return
    if not is_numeric(table, first) or BLANK_CORNER in table.row_numbers:
        draft.headers["area"] = first
    elif table.has_header:
        others = all(map(is_period_name, table.headers[1:]))
        if others and not is_period_name(first) and len(table.headers) > 2:
            draft.headers["area"] = first
            draft.note(f"'{first}' names the series; if it holds counts, add --column area=none.")
    elif len(table) > 1 and _may_be_codes(table):
        raise InputError(
            f"{table.source} has no header row, and its first column may hold either counts or "
            "the codes of areas. Say which, with --column area=1 or --column area=none."
        )


def _may_be_codes(table: Table) -> bool:
    first, *rest = (table.numbers(header).values for header in table.headers)
    is_rising = len(first) > 3 and bool((np.diff(first) > 0).all())
    is_apart = bool(first.min() > 10 * np.nan_to_num(rest).max()) or first.mean() > 5 * (
        np.nan_to_num(rest).mean() + 1
    )
    return len(np.unique(first)) == len(first) and (is_rising or is_apart)


def _period_headers(draft: Draft) -> list[str]:
    table = draft.table
    free = [h for h in table.headers if h not in draft.headers.values() and not is_summary(h)]
    named = [place for place, header in enumerate(free) if is_period_name(header)]
    if len(named) > 1:
        asides = _asides(draft, free, [free[place] for place in named])
        headers = [h for h in free[named[0] : named[-1] + 1] if h not in asides]
    else:
        headers = [header for header in free if is_numeric(table, header)]
    if not headers:
        raise InputError(
            f"{table.source} has neither a date column nor columns of counts. Its columns are "
            f"{listing(table.headers, 20)}. Name the dates with --column date=HEADER."
        )
    used = {*headers, *draft.headers.values()}
    unused = [header for header in table.headers if header not in used]
    if doubtful := [h for h in unused if not is_summary(h) and is_numeric(table, h)]:
        draft.warn(f"the numbers under {quoted(doubtful)} are not used, as no period is so named.")
    elif unused:
        draft.note(f"Not read as periods: {quoted(unused)}.")
    span = f"'{headers[0]}'" + f" to '{headers[-1]}'" * (len(headers) > 1)
    draft.note(f"Each row is a series, with its counts under {span}.")
    return headers


def _asides(draft: Draft, headers: list[str], named: list[str]) -> set[str]:
    """Find the columns among the periods that are not periods: subtotals, rates, populations."""
    forms = {header: _form(header) for header in headers}
    usual = Counter(forms[header] for header in named).most_common(1)[0][0]
    if set(forms.values()) == {usual}:
        return set()
    recurring = {form for form, times in Counter(forms.values()).items() if times > 1}
    alternating = recurring - {usual} - {a for a, b in pairwise(forms.values()) if a == b}
    found, sums = set(), [np.zeros(len(draft.table))]
    for header, form in forms.items():
        values = np.nan_to_num(draft.table.numbers(header).values)
        if form == usual:
            sums.append(sums[-1] + values)
            continue
        is_sum = values.any() and any(np.array_equal(sums[-1] - one, values) for one in sums[:-2])
        if is_sum or form in alternating or "total" in form:
            found.add(header)
    return found


def _form(header: str) -> str:
    """Return what the headers of one run of periods have in common."""
    key = header_key(header)
    if reading := next(iter(readings(header).values()), None):
        return f"a {reading.precision}"
    return "a month" if month_number(key) else re.sub(r"\d+", "", key)


def _row_names(draft: Draft, values: Floats) -> list[str] | None:
    """Return the names of the rows kept, having left out a row of totals."""
    if not draft.has("area"):
        rows = draft.table.frame.index
        is_plain = (
            isinstance(rows, pd.RangeIndex) or draft.table.frame.dtypes.iloc[0].kind not in "iuf"
        )
        return None if is_plain else [str(row) for row in rows[draft.kept]]
    names = np.array(draft.area_ids().to_pylist(), dtype=object)
    is_sum = (2 * values == np.nansum(values, axis=0)).all(axis=1) & (len(values) > 2)
    is_named_so = np.array([name is None or is_summary(name) for name in names])
    if (is_sum & is_named_so).any():
        draft.note("A row that holds the totals of the others is left out.")
        draft.leave_out(is_sum & is_named_so, "a total")
    draft.reject(pd.isna(names), f"'{draft.headers['area']}' is blank", "Name the series.")
    return list(names[draft.kept])


def _dated_by_labels(series: CountSeries, table: Table) -> CountSeries:
    """Read the headers as dates where they are evenly spaced dates, in any order."""
    # R puts an X, and SAS an underscore, before a name that starts with a digit.
    written = [re.sub(r"^[X_](?=\d{4})", "", label) for label in series.labels]
    if not all(map(readings, written)) or len(written) < 2:
        return series
    cells = pd.Series(written, index=[1] * len(written), name="the header row")
    dates = parse_dates(cells, table.date_order, table.source)
    if np.isnan(dates.days).any() or len(np.unique(dates.days)) < len(cells):
        return series
    order = np.argsort(dates.days)
    labels = tuple(series.labels[j] for j in order)
    series = replace(series, counts=np.ascontiguousarray(series.counts[:, order]), labels=labels)
    spacing = find_spacing(dates.days, Clock())
    if spacing is None or np.ptp(spacing.number(dates.days)) + 1 != len(labels):
        doubt = (
            f"{table.source}: the dates in the header row are not evenly spaced. The columns are "
            "taken as consecutive periods of one length; if they are not, give --expected."
        )
        return replace(series, ledger=series.ledger.warn(doubt))
    for warning in dates.warnings:
        series = replace(series, ledger=series.ledger.warn(warning))
    numbers = spacing.number(dates.days)
    return on_periods(series, spacing.periods(numbers.min(), numbers.max()))
