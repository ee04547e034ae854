"""The one exception for bad input, and the checks and wording that messages share."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real

_KEYWORD_OF_FLAG = {"column": "columns"}


class InputError(ValueError):
    """Data or options that cannot be analysed. The message gives the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        # Messages name options as flags; a note, shown only in tracebacks, translates them.
        for flag in dict.fromkeys(re.findall(r"(?<!\S)--([a-z][a-z-]*)", message)):
            keyword = _KEYWORD_OF_FLAG.get(flag, flag.replace("-", "_"))
            self.add_note(f"In Python, --{flag} is the keyword {keyword}.")


def flag(keyword: str) -> str:
    """Spell a Python keyword as its command-line option."""
    return "--" + keyword.replace("_", "-")


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message, and count the rest."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Return '1 case' or '1,200 cases'."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the nearest known word, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def check_choice(keyword: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{flag(keyword)} cannot be {value!r}. Choose from: {', '.join(choices)}."
            + suggestion(str(value), choices)
        )


def check_whole(keyword: str, value: object, least: int, most: int | None = None) -> int:
    """Return an option as an integer, or refuse it."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    bounds = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{flag(keyword)} must be a whole number {bounds}, not {value!r}.")


def check_between(keyword: str, value: object, above: float, below: float) -> float:
    """Return an option that lies strictly between two bounds, or refuse it."""
    if isinstance(value, Real) and not isinstance(value, bool) and above < float(value) < below:
        return float(value)
    bounds = f"above {above:g}" + ("" if below == float("inf") else f" and below {below:g}")
    raise InputError(f"{flag(keyword)} must be a number {bounds}, not {value!r}.")
