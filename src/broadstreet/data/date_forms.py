"""The ways in which one written date can be read."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from broadstreet.data.clock import Precision, day_number
from broadstreet.data.text import plain

TIME_OF_DAY = (
    r"(?i)(?:T|:|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?\s?m\.?|uhr)?"
    r"\s*(?:Z|UTC|GMT|[A-Z]{2,3}T)?\s*(?:[-+]\d\d(?::?\d\d)?)?$"
)
# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLERS = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b|[年月日]"
)
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_EXCEL_DAY_ZERO = day_number(dt.date(1899, 12, 30))
_SERIALS = range(10_000, 73_051)  # 1927 to 2099


class Reading(NamedTuple):
    day: int
    precision: Precision = "day"
    form: str = ""  # names a convention that the user is told of


def readings(cell: str) -> dict[str, Reading]:
    """Return a date's meaning under each order that fits it, or under 'any' if it needs none."""
    if match := _ISO.fullmatch(cell):
        return _only(_date(*match.groups()))
    text = plain(cell).strip("' ")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        serial = int(text[:5])
        in_range = serial in _SERIALS
        return {"any": Reading(_EXCEL_DAY_ZERO + serial, form="serial")} if in_range else {}
    if re.fullmatch(r"1\d{12}", text):  # as ArcGIS writes GeoJSON
        return {"any": Reading(int(text) // 86_400_000, form="milliseconds")}
    if match := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)(?:-?([1-7]))?", text):
        return _week(int(match[1]), int(match[2]), match[3])
    if match := re.fullmatch(r"(\d{8})(?:\.0|t?\d{4}|t?\d{6}z?)?", text):
        return _unseparated(match[1])
    if match := re.fullmatch(r"(1[89]\d\d|20\d\d)(\d\d|m\d\d?)", text):
        return _only(_date(match[1], match[2].lstrip("m")))
    text = _FILLERS.sub(" ", text.removesuffix(".0"))
    if len(text) > 40 or re.search(r"[^a-z0-9\s,./\u2010-\u2015-]", text):
        return {}
    words = re.findall(r"[0-9]+|[a-z]+", text)
    return _numeric(words) if all(map(str.isdigit, words)) else _named(words, text)


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """Return the month that a name, or its first three or more letters, stands for."""
    word = plain(word).rstrip(".")
    if len(word) < 3 or not word.isalpha():
        return None
    fitting = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return fitting[0] if len(fitting) == 1 else None


def _numeric(words: list[str]) -> dict[str, Reading]:
    if not 1 <= len(words) <= 3:
        return {}
    if len(words[0]) == 4:
        return _only(_date(*words))
    if len(words) < 3:
        return _only(_date(*words[::-1])) if len(words[-1]) == 4 else {}
    first, second, third = words
    orders = {
        "dmy": _date(third, second, first),
        "mdy": _date(third, first, second),
        "ymd": _date(first, second, third),
    }
    return {order: reading for order, reading in orders.items() if reading}


def _named(words: list[str], text: str) -> dict[str, Reading]:
    numbers = [word for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit()]
    month = month_number(names[0]) if len(names) == 1 else None
    if month is None:
        return {}
    if len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _only(_date(year, str(month), day))
    # Excel writes January 2020 as Jan-20, but 20 January as 20-Jan.
    if len(numbers) == 1 and (len(numbers[0]) == 4 or re.fullmatch(r"[a-z]+-\d\d", text)):
        return _only(_date(numbers[0], str(month)))
    return {}


def _unseparated(digits: str) -> dict[str, Reading]:
    if digits[:2] in ("18", "19", "20") and (date := _date(digits[:4], digits[4:6], digits[6:])):
        return {"any": date}
    return _numeric([digits[:2], digits[2:4], digits[4:]]) if digits[4:6] in ("19", "20") else {}


def _week(year: int, week: int, weekday: str | None) -> dict[str, Reading]:
    try:
        date = dt.date.fromisocalendar(year, week, int(weekday or 1))
    except ValueError:
        return {}
    return {"any": Reading(day_number(date), "day" if weekday else "week")}


def _date(year: str, month: str | None = None, day: str | None = None) -> Reading | None:
    if len(year) not in (2, 4) or len(month or "") > 2 or len(day or "") > 2:
        return None
    number, is_short = int(year), len(year) == 2
    if is_short:
        latest = dt.date.today().year + 1
        number = latest - (latest - number) % 100
    try:
        date = dt.date(number, int(month or 1), int(day or 1))
    except ValueError:
        return None
    if not 1000 <= number <= 2999:
        return None
    precision: Precision = "day" if day else "month" if month else "year"
    return Reading(day_number(date), precision, "short year" if is_short else "")


def _only(reading: Reading | None) -> dict[str, Reading]:
    return {"any": reading} if reading else {}
