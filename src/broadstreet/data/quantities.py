"""Options that are a number and perhaps a unit, such as 5km or 30d."""

import math
import re
from collections.abc import Mapping


def split_quantity(text: str, spellings: Mapping[str, str]) -> tuple[float, str | None] | None:
    """Return the number and its unit, if any; or None if the text is no amount of zero or more.

    `spellings` holds a pattern for each unit.
    """
    text, unit = text.strip().lower(), None
    for name, pattern in spellings.items():
        if match := re.fullmatch(rf"([\d.e+-]+)\s*(?:{pattern})", text):
            text, unit = match[1], name
    try:
        number = float(text)
    except ValueError:
        return None
    return (number, unit) if 0 <= number < math.inf else None
