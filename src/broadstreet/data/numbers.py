"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5 or 1 234,5."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from broadstreet._errors import InputError
from broadstreet._types import Bools, Floats
from broadstreet.data.text import (
    MISSING,
    Column,
    Text,
    ascii_digits,
    blank_where,
    is_blank,
    matches,
    may_hold,
    quote,
    respell,
    to_text,
)

OTHER_MARK = {".": ",", ",": "."}
EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"  # a thousand and more, or one and a bit
_SPACERS = " '’\u00a0\u202f\u2009"
_ANGLE = re.compile(
    r"([NSEW-]?)\s*([\d.]+)\s*(?:[°º]\s*(?:([\d.]+)\s*['′’]\s*(?:([\d.]+)\s*(?:[\"″”]|'')?)?)?)?"
    r"\s*([NSEW]?)"
)


class Numbers(NamedTuple):
    values: Floats  # NaN where a cell is blank or malformed
    malformed: Bools


def parse_numbers(values: Column, decimal: str = ".") -> Numbers:
    """Read a column of any type. Blanks and marks such as NA are missing, not malformed."""
    if values.dtype.kind in "iufb":
        is_plain = isinstance(values.dtype, np.dtype)
        numbers = values.to_numpy() if is_plain else values.to_numpy(np.float64, na_value=np.nan)
        infinite = np.isinf(numbers)
        return Numbers(np.where(infinite, np.nan, numbers.astype(np.float64)), infinite)
    text = respell(to_text(values, decimal), ascii_digits)
    found = _parse_text(text, decimal)
    if found.malformed.any():
        # Coordinates pasted from a geocoder often have the other mark than the rest of the file.
        other = _parse_text(text, OTHER_MARK[decimal])
        mended = (found.malformed & ~other.malformed).sum()
        if 2 * mended > matches(text, "[.,]").sum():
            return other
    return found


def check_mark(values: Column, source: str) -> None:
    """Refuse 1.234 and 1,234 in a file that does not show which mark is its decimal mark."""
    text = to_text(values)
    doubtful = matches(text, EITHER_WAY)
    if doubtful.any() and not (matches(text, "[.,]") & ~doubtful & ~matches(text, MISSING)).any():
        first = int(doubtful.argmax())
        raise InputError(
            f"{source}, row {values.index[first]}: in '{values.name}', the mark in "
            f"{quote(values.iloc[first])} may set off decimals or thousands. Say which is the "
            "decimal mark, with --decimal point or --decimal comma."
        )


def parse_degrees(values: Column, hemispheres: str) -> Numbers:
    """Read angles such as -104.99, 104.99 W or 104°59'24"W; `hemispheres` is NS or EW."""
    if values.dtype.kind in "iuf":
        return parse_numbers(values)
    # No angle has thousands, so either mark is the decimal mark.
    text = respell(to_text(values), ascii_digits)
    if may_hold(text, ","):
        text = pc.replace_substring(text, ",", ".")
    degrees, malformed = _parse_text(text, ".")
    odd = np.flatnonzero(malformed)
    degrees[odd] = [_angle(cell, hemispheres) for cell in text.take(odd).to_pylist()]
    return Numbers(degrees, malformed & np.isnan(degrees))


def marked_numbers(text: Text) -> list[str]:
    """Return the first cells that look like numbers with a point or a comma."""
    marked = matches(text, r"^[-+−]?[\d.,'\pZ]*[.,]\d+([eE].*)?$")
    return list(text.filter(marked)[:200].to_pylist())


def shown_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of most of the cells that can be read only one way, if any can."""
    point, comma = re.compile(_pattern(".")), re.compile(_pattern(","))
    readings = [(bool(point.match(cell)), bool(comma.match(cell))) for cell in cells]
    points, commas = readings.count((True, False)), readings.count((False, True))
    return "," if commas > points else "." if points else None


def is_number(cell: str) -> bool:
    return any(re.match(_pattern(mark), ascii_digits(cell)) for mark in OTHER_MARK)


def _pattern(decimal: str) -> str:
    group = f"[{OTHER_MARK[decimal]}{_SPACERS}]"
    thousands = rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    whole = f"(?:[0-9]+|{thousands}{lakhs})"
    return rf"^[-+−–]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


def _parse_text(text: Text, decimal: str) -> Numbers:
    if decimal == "." or not may_hold(text, "."):
        with suppress(pa.ArrowInvalid):  # most columns are plain, and need no pattern
            numbers = _floats(text if decimal == "." else pc.replace_substring(text, ",", "."))
            if np.isfinite(numbers).sum() == len(text) - text.null_count:
                return Numbers(numbers, np.zeros(len(text), bool))
    digits = blank_where(text, ~matches(text, _pattern(decimal)))
    digits = pc.replace_substring_regex(digits, f"[{OTHER_MARK[decimal]}{_SPACERS}]|^[+]", "")
    digits = pc.replace_substring_regex(pc.replace_substring(digits, ",", "."), "^[−–]", "-")
    numbers = _floats(digits)
    numbers[np.isinf(numbers)] = np.nan
    return Numbers(numbers, np.isnan(numbers) & ~is_blank(text) & ~matches(text, MISSING))


def _floats(text: Text) -> Floats:
    return np.array(text.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=np.float64)


def _angle(cell: str, hemispheres: str) -> float:
    match = _ANGLE.fullmatch(cell.upper().replace("−", "-"))
    if not match or (side := match[1] + match[5]) not in ("", "-", *hemispheres):
        return np.nan
    try:
        degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
    except ValueError:
        return np.nan
    if max(minutes, seconds) >= 60:
        return np.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)
