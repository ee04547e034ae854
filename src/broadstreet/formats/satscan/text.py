"""The lines, numbers and dates of SaTScan's input files."""

import datetime as dt
import math
import re
from pathlib import Path

from broadstreet._errors import InputError
from broadstreet.data.clock import Precision, calendar_span, day_number
from broadstreet.data.limits import check_memory
from broadstreet.formats.decoding import to_utf8
from broadstreet.formats.tables import read_bytes

MOST_GENERIC_TIME = 10**9
_MEMORY_PER_BYTE, _MEMORY_PER_LINE = 20, 500

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"(\d{1,4})(?:[-/.*](\d{1,4}))?(?:[-/.*](\d{1,4}))?", re.ASCII)
_PRECISIONS: tuple[Precision, ...] = ("year", "month", "day")


def read_lines(path: Path) -> list[str]:
    data = read_bytes(path, _MEMORY_PER_BYTE)
    lines = max(data.count(b"\n"), data.count(b"\r"))
    check_memory(
        len(data) * _MEMORY_PER_BYTE + lines * _MEMORY_PER_LINE,
        f"Reading {path.name} ({lines:,} lines)",
        "Add up the lines that have the same place, date and covariates.",
    )
    try:
        text = to_utf8(data, None, path.name)[0].decode()
    except InputError:
        raise InputError(
            f"{path.name} is not Unicode or Western European text. Save it as UTF-8 text."
        ) from None
    return re.split(r"\r\n?|\n", text.rstrip("\x1a\0"))


def shown(text: str) -> str:
    """Quote a user's text for a message, which a long line must not swamp."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def to_number(text: str) -> float:
    """Return a plain decimal number, or NaN."""
    number = float(text) if _NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else math.nan


def to_generic_time(text: str) -> float:
    number = to_number(text)
    return number if number % 1 == 0 and abs(number) <= MOST_GENERIC_TIME else math.nan


def to_date(text: str, study: tuple[int, int] | None = None) -> tuple[int, Precision] | None:
    """Return the first day of a year, month or day, and which it is; None if it is no date.

    `study` holds the study's first and last year, which give a two-digit year its century.
    """
    if not (match := _DATE.fullmatch(text)):
        return None
    parts = [int(part) for part in match.groups() if part]
    year, *rest = [parts[-1], *parts[:-1]] if parts[-1] > 999 else parts
    if year < 100 and study is not None:
        year = _in_century(year, *study)
    try:
        month, day = [*rest, 1, 1][:2]
        return (
            (day_number(dt.date(year, month, day)), _PRECISIONS[len(rest)]) if year > 999 else None
        )
    except ValueError:
        return None


def to_census_day(text: str, study: tuple[int, int]) -> float:
    """A census year means 1 July, and a census month its 15th."""
    if (date := to_date(text, study)) is None:
        return math.nan
    day, precision = date
    if precision == "year":
        return calendar_span(day, "year")[1] - 183
    return day + 14 * (precision == "month")


def _in_century(year: int, first: int, last: int) -> int:
    """Return the year with these two digits that is nearest the study; 0 if two are in it."""
    years = [100 * century + year for century in range(first // 100 - 1, last // 100 + 2)]
    if sum(first <= each <= last for each in years) > 1:
        return 0
    return min(years, key=lambda each: max(first - each, each - last))
