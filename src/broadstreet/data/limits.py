"""The sizes past which work is refused before anything is allocated."""

import os

from broadstreet._errors import InputError

MEMORY_VARIABLE = "BROADSTREET_MEMORY_GB"
DEFAULT_MEMORY_GB = 4.0
MOST_PERIODS = 20_000
MOST_REPLICATES = 99_999_999
_BYTES_PER_LISTED_PAIR = 500


def memory_limit() -> float:
    """Return the bytes that one step may allocate."""
    text = os.environ.get(MEMORY_VARIABLE, str(DEFAULT_MEMORY_GB))
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = 0.0
    if not gigabytes > 0:
        raise InputError(f"{MEMORY_VARIABLE} is {text!r}. Set it to a number of gigabytes.")
    return gigabytes * 1e9


def check_memory(needed_bytes: float, job: str, remedy: str) -> None:
    """Refuse `job` if it would allocate more than the limit."""
    limit = memory_limit()
    if needed_bytes > limit:
        raise InputError(
            f"{job} would need about {needed_bytes / 1e9:,.1f} GB of memory, and the limit is "
            f"{limit / 1e9:g} GB. {remedy} On a larger computer, raise {MEMORY_VARIABLE}."
        )


def check_pairs(rows: int, source: str) -> None:
    """Refuse too long a list of contacts or neighbours, whose ids are held as Python text."""
    job = f"Reading the {rows:,} pairs of {source}"
    check_memory(rows * _BYTES_PER_LISTED_PAIR, job, "List only the pairs that are linked.")
