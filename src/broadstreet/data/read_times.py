"""The time of each row, from a date, from its parts or from a plain number."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from broadstreet._errors import InputError
from broadstreet._types import Floats
from broadstreet.data.clock import Clock, Precision, calendar_span
from broadstreet.data.date_forms import month_number
from broadstreet.data.dates import dates_from_parts, dates_from_weeks, parse_dates
from broadstreet.data.draft import Draft
from broadstreet.data.numbers import parse_numbers
from broadstreet.data.roles import header_key, quoted
from broadstreet.data.spellings import TIME
from broadstreet.data.text import MISSING, Text, blank_where, is_blank, matches, to_text

# The sets of columns that can give a time, best first.
_SOURCES = (
    ("date",),
    ("year", "month", "day"),
    ("year", "week"),
    ("year", "month"),
    ("time",),
    ("year",),
    ("day",),
    ("week",),
    ("month",),
)
_SPAN_NAMES = {"week": "ISO week", "mmwr-week": "MMWR week"}
_WEEK_SYSTEMS = "Weeks are ISO weeks, or MMWR weeks under the header 'mmwr_week'."
_FEWEST_SPANS = 6  # fewer dates could share a weekday by chance
_YEAR_WEEK = r"^(?:19|20)\d\d(?:\d\d(?:\.0)?|[-_/ ]?[Ww]\d\d?|[-_/ ]\d\d?)$"
_YEAR_MONTH = r"^(19|20)\d\d(0[1-9]|1[0-2])$"


def read_times(draft: Draft) -> Clock:
    """Fill in `time`, if any column gives it, and return the clock that reads it."""
    roles = _choose_source(draft)
    if not roles:
        return Clock()
    if roles[1:]:
        days, precision = _from_parts(draft, roles)
    elif _holds_weeks(draft, roles[0]):
        days, precision = _read_weeks(draft, roles[0])
    elif roles[0] in ("date", "year") or _holds_dates(draft, roles[0]):
        days, precision = read_dates(draft, roles[0])
    else:
        draft.values["time"] = draft.numbers(roles[0])
        return Clock(dated=False)
    if precision != "day":
        draft.note(f"The dates give only the {_SPAN_NAMES.get(precision, precision)}.")
    elif draft.has("count"):
        precision = _span_of_totals(draft, days, draft.headers[roles[0]])
    draft.values["time"] = days
    return Clock(precision=precision)


def read_dates(draft: Draft, role: str) -> tuple[Floats, Precision]:
    header = draft.headers[role]
    dates = parse_dates(draft.cells(role), draft.table.date_order, draft.table.source)
    example = {"day": "2024-03-31", "week": "2024-W13", "month": "2024-03", "year": "2024"}[
        dates.precision
    ]
    remedy = f"Write it like {example}."
    if np.isnan(dates.days).all() and role != "time":
        remedy += " If the column holds plain numbers, name it with --column time=HEADER."
    cause = f"'{header}' is not a {'date' if dates.precision == 'day' else dates.precision}"
    draft.reject(dates.malformed, cause, remedy, role)
    draft.note(*dates.notes)
    draft.warn(*dates.warnings)
    return dates.days, dates.precision


def _span_of_totals(draft: Draft, days: Floats, header: str) -> Precision:
    """Counts that all fall on one day of the week, month or year are totals for that span.

    Read as days, the last span would seem one day long, and its count an outbreak.
    """
    distinct = np.unique(days[~np.isnan(days) & draft.kept])
    if len(distinct) < _FEWEST_SPANS:
        return "day"
    says_end = bool(re.search("end(s|ed|date)?$|ending", header_key(header)))
    spans: list[Precision] = ["year", "month", "week", "mmwr-week"]
    for span, side in sorted(product(spans, (0, 1)), key=lambda one: one[1] != says_end):
        if all(calendar_span(day, span)[side] == day for day in distinct):
            name = _SPAN_NAMES.get(span, span)
            draft.note(
                f"Every date in '{header}' {('starts', 'ends')[side]} its {name}, so the counts "
                f"are taken as totals for each {name}."
            )
            return span
    if not (np.diff(distinct) % 7).any():
        draft.warn(
            f"every date in '{header}' falls on one weekday. If the counts are weekly totals, use "
            "--unit 7d, with a --start and an --end that span whole weeks."
        )
    return "day"


def _choose_source(draft: Draft) -> tuple[str, ...]:
    for role in ("time", "day", "week", "month"):
        if draft.has(role) and not draft.is_stated(role) and _is_no_time(draft, role):
            draft.forget([role])
    if draft.is_stated("date") and draft.is_stated("time"):
        raise InputError("--column names both a date and a time column. Name only one of them.")
    present = [roles for roles in _SOURCES if draft.has(*roles)]
    # A 'week' or 'month' column may hold whole dates, and then needs no year beside it.
    if whole := [r for r in ("day", "week", "month") if draft.has(r) and _holds_dates(draft, r)]:
        present = [r for r in present if r in (("date",), ("time",), (whole[0],))]
    chosen = max(present, key=lambda roles: sum(map(draft.is_stated, roles)), default=())
    if others := draft.forget([role for role in TIME if role not in chosen]):
        draft.note(
            f"Time is taken from {quoted([draft.headers[role] for role in chosen])}, not from "
            f"{quoted(others)}; change that with --column date=HEADER or --column time=HEADER."
        )
    return chosen


def _is_no_time(draft: Draft, role: str) -> bool:
    """Is this a column of times of day, or of words such as Monday?"""
    cells = draft.cells(role)
    if cells.dtype.kind in "iufM":
        return False
    text = _sample(draft, role)
    wordy = r"^\D*$" if role != "month" or not draft.has("year") else "^$"
    return len(text) > 0 and bool(matches(text, rf"^\d\d?:\d\d|{wordy}").all())


def _sample(draft: Draft, role: str) -> Text:
    text = to_text(draft.cells(role).iloc[:1000])
    return text.filter(~(is_blank(text) | matches(text, MISSING)))


def _holds_weeks(draft: Draft, role: str) -> bool:
    """Under a header that speaks of weeks, 202403 and 2024-03 are week 3, not March."""
    if role != "week" and not (role == "date" and "week" in header_key(draft.headers[role])):
        return False
    text = _sample(draft, role)
    return bool(2 * matches(text, _YEAR_WEEK).sum() > len(text))


def _read_weeks(draft: Draft, role: str) -> tuple[Floats, Precision]:
    text, header = to_text(draft.cells(role)), draft.headers[role]
    sound = blank_where(text, ~matches(text, _YEAR_WEEK))
    year, week = (
        np.asarray(pc.replace_substring_regex(sound, r"^(\d{4})\D*(\d+).*", part).cast("float64"))
        for part in (r"\1", r"\2")
    )
    days, precision = _from_weeks(year, week, header)
    malformed = np.isnan(days) & ~is_blank(text) & ~matches(text, MISSING)
    remedy = f"Write it like 2024-W13. {_WEEK_SYSTEMS}"
    draft.reject(malformed, f"'{header}' is not a week", remedy, role)
    return days, precision


def _from_weeks(year: Floats, week: Floats, header: str) -> tuple[Floats, Precision]:
    mmwr = bool(re.match("mmwr|epi|cdc", header_key(header)))
    return dates_from_weeks(year, week, mmwr=mmwr), "mmwr-week" if mmwr else "week"


def _holds_dates(draft: Draft, role: str) -> bool:
    cells = draft.cells(role)
    if cells.dtype.kind == "M" or _holds_weeks(draft, role):
        return True
    may_be_months = role == "month" or (role == "time" and not draft.is_stated(role))
    if may_be_months and len(text := _sample(draft, role)) and matches(text, _YEAR_MONTH).all():
        return True
    if cells.dtype.kind in "iuf":
        numbers = parse_numbers(cells).values
        known = numbers[~np.isnan(numbers)]
        return len(known) > 0 and bool(18000101 <= known.min() <= known.max() <= 20991231)
    text = to_text(cells.iloc[:1000])
    dated = r"\d[-/]\w|\d\.\d+\.\d|\d.*[A-Za-z]{3}|[A-Za-z]{3}.*\d\d|\d[WwMm]\d|^(19|20)\d{6}$"
    return bool(2 * matches(text, dated).sum() > len(text) - text.null_count)


def _from_parts(draft: Draft, roles: tuple[str, ...]) -> tuple[Floats, Precision]:
    parts = [_months(draft) if role == "month" else draft.numbers(role) for role in roles]
    headers = quoted([draft.headers[role] for role in roles])
    remedy = "Correct them; the year needs four digits."
    precision: Precision = "month" if roles[-1] == "month" else "day"
    if "week" in roles:
        days, precision = _from_weeks(parts[0], parts[1], draft.headers["week"])
        remedy += f" {_WEEK_SYSTEMS}"
    else:
        days = dates_from_parts(*parts)
    impossible = np.isnan(days) & ~np.isnan(np.sum(parts, axis=0))
    draft.reject(impossible, f"{headers} do not make a date", remedy)
    return days, precision


def _months(draft: Draft) -> Floats:
    """Return months that are given by number or by name."""
    numbers, malformed = draft.table.numbers(draft.headers["month"])
    codes, names = pd.factorize(draft.cells("month")[malformed])
    numbers[malformed] = np.array([month_number(str(name)) for name in names], float)[codes]
    cause = f"'{draft.headers['month']}' is not a month"
    draft.reject(malformed & np.isnan(numbers), cause, "Give its number or name.", "month")
    return numbers
