"""Help text from Google-style docstrings."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_SECTION = re.compile(r"^(Args|Returns|Raises|Examples?):\n", re.MULTILINE)
_ENTRY = re.compile(r"^    \*{0,2}(\w+): ", re.MULTILINE)

# Options that mean the same in every method, and so need no entry in its docstring.
SHARED_HELP = {
    "adjust": "Columns, such as age group and sex, whose differences in rate are allowed for.",
    "alpha": "The significance level.",
    "alternative": "What a small p-value points to.",
    "areas": "A file of areas: their ids, places or polygons, and any populations.",
    "cases": "A file of cases, a row for each.",
    "confidence": "The confidence level of intervals.",
    "counts": "A line list, or a table of counts by period.",
    "disease": "Analyse only this disease, or pool them with 'all'.",
    "end": "The last day of the study period. By default, taken from the data.",
    "expected": "Expected counts, or numbers in proportion to them.",
    "method": "How the p-value is found. By default exact where that is quick, else Monte Carlo.",
    "replicates": "How many data sets to simulate.",
    "seed": "The same seed gives the same result.",
    "start": "The first day of the study period, as 2024-01-31. By default, taken from the data.",
    "strata": "Columns whose groups are compared only within themselves.",
    "unit": "The period: day, week (ISO), mmwr-week, month, year, or a length such as 7d.",
    "workers": "How many cores to use; by default all. It never changes the result.",
}


@dataclass(frozen=True)
class Docstring:
    summary: str
    description: str  # includes the summary
    arguments: dict[str, str]


def read_docstring(function: Callable[..., Any]) -> Docstring:
    description, *rest = _SECTION.split(inspect.getdoc(function) or "")
    _, *entries = _ENTRY.split(dict(zip(rest[::2], rest[1::2], strict=True)).get("Args", ""))
    meanings = (" ".join(text.replace("`", "").split()) for text in entries[1::2])
    description = description.replace("`", "").strip()
    summary = " ".join(description.partition("\n\n")[0].split())
    return Docstring(summary, description, dict(zip(entries[::2], meanings, strict=True)))
