"""Dates as people write them. The order of day and month is decided from the whole column."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from broadstreet._errors import InputError
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.clock import Precision, to_date
from broadstreet.data.date_forms import TIME_OF_DAY, Reading, readings
from broadstreet.data.table import DateOrder
from broadstreet.data.text import MISSING, Column, blank_where, matches, may_hold, quote, to_text

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_OLDEST_LIKELY_SERIAL = 3652  # 1980; a recent day counted from 1960 or 1970 reads as earlier
# What Access, Excel, SQL Server, SAS and Unix show for a date of zero.
_ZERO_DATES = {"1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01"}


@dataclass(frozen=True)
class Dates:
    """Days since 1970, NaN where a cell is blank or malformed. A time of day is dropped."""

    days: Floats
    malformed: Bools
    precision: Precision = "day"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def parse_dates(values: Column, order: DateOrder | None = None, source: str = "the table") -> Dates:
    """Read a column of dates, indexed by row number. Raises if their order is ambiguous."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_localize(None)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
        stamps = values.to_numpy().astype("datetime64[D]")
        days = np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))
        return Dates(days, np.zeros(len(days), bool))
    cells, codes = _distinct_cells(values)
    options = [readings(cell) for cell in cells]
    notes, warnings = [], []
    if order is None and any(option.keys() & _ORDER_WORDS for option in options):
        order, is_proven = _decide_order(cells, options, codes, values, source)
        said = f"The dates in '{values.name}' are read {_ORDER_WORDS[order]}"
        if is_proven:
            notes.append(f"{said}.")
        else:
            warnings.append(f"{said}, as is usual with dots. If not, add --date-order mdy.")
    if _look_half_converted(options):
        warnings.append(
            f"'{values.name}' mixes two forms of date, split at the 12th of the month. Excel does "
            "that when it swaps day and month on opening a file; check them against the source."
        )
    chosen = [option.get("any") or option.get(order or "any") for option in options]
    precision = _usual_precision(chosen, codes)
    chosen = [one if one and one.precision == precision else None for one in chosen]
    days = np.array([*(one.day if one else np.nan for one in chosen), np.nan])[codes]
    remarks = _remarks([one for one in chosen if one], str(values.name))
    return Dates(
        days,
        np.isnan(days) & (codes >= 0),
        precision,
        (*notes, *remarks[0]),
        (*warnings, *remarks[1]),
    )


def _distinct_cells(values: Column) -> tuple[list[str], Ints]:
    """Return the distinct dates as text, and each row's position among them, or -1."""
    encoded = to_text(values).dictionary_encode()
    text, codes = encoded.dictionary, encoded.indices.fill_null(-1).to_numpy()
    if may_hold(text, ":"):
        text = pc.replace_substring_regex(text, TIME_OF_DAY, "")
    days = blank_where(text, matches(text, MISSING)).dictionary_encode()
    positions = np.append(days.indices.fill_null(-1).to_numpy(), -1).astype(np.int64)
    return days.dictionary.to_pylist(), positions[codes]


def _decide_order(
    cells: Sequence[str],
    options: Sequence[dict[str, Reading]],
    codes: Ints,
    values: Column,
    source: str,
) -> tuple[DateOrder, bool]:
    """Return the one order that fits every date, and whether more than custom speaks for it."""

    def cite(position: int) -> str:
        return f"{quote(cells[position])} in row {values.index[(codes == position).argmax()]}"

    open_ones = {at: one for at, one in enumerate(options) if one.keys() & _ORDER_WORDS}
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
    fitting = [o for o in orders if all(o in one for one in open_ones.values())]
    if not fitting:
        usual = max(orders, key=lambda o: sum(o in one for one in open_ones.values()))
        odd = next(at for at, one in open_ones.items() if usual not in one)
        other = next((at for at, one in open_ones.items() if not one.keys() & open_ones[odd]), None)
        beside = "" if other is None else f"{cite(other)} with "
        raise InputError(
            f"{source}: the dates in '{values.name}' are not all in one order: compare "
            f"{beside}{cite(odd)}. Correct them, or state the order with --date-order "
            f"{usual} to have the others listed."
        )
    if fitting == ["ymd"]:  # one mistyped day, such as 32/01/20, is enough to leave only this
        odd = next(at for at, one in open_ones.items() if "dmy" not in one)
        raise InputError(
            f"{source}: in '{values.name}', {cite(odd)} is mistyped, or the dates are year first. "
            "Correct it, or state the order with --date-order dmy, mdy or ymd."
        )
    days = {o: [one[o].day for one in open_ones.values()] for o in fitting}
    # Most two-digit years also fit year first, but then scatter over decades.
    if "ymd" in fitting[1:] and np.ptp(days["ymd"]) >= min(np.ptp(days[o]) for o in fitting[:-1]):
        fitting.remove("ymd")
    if all(days[o] == days[fitting[0]] for o in fitting):
        return fitting[0], True
    if fitting == ["dmy", "mdy"] and all(cells[at].count(".") >= 2 for at in open_ones):
        return "dmy", False
    doubtful = next(at for at, one in open_ones.items() if len({one[o].day for o in fitting}) > 1)
    choices = " or ".join(f"--date-order {o} ({_ORDER_WORDS[o]})" for o in fitting)
    raise InputError(
        f"{source}: the dates in '{values.name}', such as {cite(doubtful)}, can be read in more "
        f"than one order. Add {choices}."
    )


def _look_half_converted(options: Sequence[dict[str, Reading]]) -> bool:
    """Are the dates that could be swapped in one form, and those that could not in another?"""
    ordered = [one for one in options if one.keys() & _ORDER_WORDS]
    if not ordered or any({"dmy", "mdy"} <= one.keys() for one in ordered):
        return False
    converted = [to_date(one["any"].day).day for one in options if "any" in one]
    return len(converted) > 0 and max(converted) <= 12


def _usual_precision(chosen: Sequence[Reading | None], codes: Ints) -> Precision:
    rows: Counter[Precision] = Counter({"day": 0, "week": 0, "month": 0, "year": 0})
    for one, count in zip(
        chosen, np.bincount(codes[codes >= 0], minlength=len(chosen)), strict=True
    ):
        if one:
            rows[one.precision] += int(count)
    return rows.most_common(1)[0][0]


def _remarks(chosen: Sequence[Reading], header: str) -> tuple[list[str], list[str]]:
    """Return notes and warnings on the forms that needed a convention."""
    notes, warnings = [], []
    forms = {one.form for one in chosen}
    if "short year" in forms:
        latest = dt.date.today().year + 1
        notes.append(f"Two-digit years in '{header}' are read as {latest - 99} to {latest}.")
    if "milliseconds" in forms:
        notes.append(f"The numbers in '{header}' are read as milliseconds since 1970, in UTC.")
    days = sorted({one.day for one in chosen if one.precision == "day"})
    if len(days) > 1 and days[1] > days[0] + 3652 and str(to_date(days[0])) in _ZERO_DATES:
        warnings.append(
            f"'{header}' has {to_date(days[0])}, which programs write for a blank date. If it is "
            "one, make those cells blank."
        )
    if "serial" in forms:
        notes.append(f"The numbers in '{header}' are read as Excel dates.")
        if max(one.day for one in chosen if one.form == "serial") < _OLDEST_LIKELY_SERIAL:
            warnings.append(
                f"As Excel dates, the numbers in '{header}' fall before 1980. If they are day "
                "numbers from SAS, Stata or R, export them as dates, or use --column time=HEADER."
            )
    return notes, warnings


def dates_from_parts(
    year: Floats, month: Floats | None = None, day: Floats | None = None
) -> Floats:
    """Return the first day of each year or month, or the day itself; NaN if there is none such."""
    ones = np.ones(len(year))
    parts = np.array([year, ones if month is None else month, ones if day is None else day])
    sound = _whole_within(parts, [1000, 1, 1], [2999, 12, 31])
    years, months, days = np.where(sound, parts, 1).astype(np.int64)
    first = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (days - 1)
    return np.where(sound & (dates.astype(first.dtype) == first), dates.astype(np.int64), np.nan)


def dates_from_weeks(year: Floats, week: Floats, *, mmwr: bool = False) -> Floats:
    """Return the first day of each ISO or MMWR week; NaN if that year has no such week."""

    def first_week(years: Floats) -> Floats:
        # Week 1 holds 4 January in both systems. Day 0 was a Thursday.
        fourth = dates_from_parts(years) + 3
        return fourth - (fourth + (4 if mmwr else 3)) % 7

    days = first_week(year) + 7 * (week - 1)
    sound = _whole_within(week[None], [1], [53]) & (days < first_week(year + 1))
    return np.where(sound, days, np.nan)


def _whole_within(parts: Floats, least: list[int], most: list[int]) -> Bools:
    rows = parts.T
    return np.asarray(((rows >= least) & (rows <= most) & (rows == np.floor(rows))).all(axis=1))
