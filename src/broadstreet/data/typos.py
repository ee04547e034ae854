"""Cells that can be read but look mistyped, and that would change a result in silence."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import product

import numpy as np

from broadstreet._errors import counted, listing
from broadstreet._types import Bools
from broadstreet.data.cases import Cases

_FAR = 20  # times the distance from the middle within which 95% of the places lie
_RARER = 5  # A misspelling has at most a fifth as many rows as the right name.
_MOST_NAMES, _MOST_USUAL_NAMES = 500, 100  # A column of free text has very many.
_SHORTEST_WORD = 6
_ALIKE = 0.85


def with_typo_warnings(cases: Cases) -> Cases:
    ledger = cases.ledger
    return replace(cases, ledger=replace(ledger, warnings=(*ledger.warnings, *_warnings(cases))))


def _warnings(cases: Cases) -> Iterator[str]:
    source = cases.ledger.source
    if cases.has("disease"):
        rows = cases.table["disease"].value_counts().sort_index().to_dict()
        names = sorted(rows, key=rows.__getitem__, reverse=True)
        for rare, usual in product(names[:_MOST_NAMES], names[:_MOST_USUAL_NAMES]):
            if rows[rare] * _RARER <= rows[usual] and _is_misspelt(str(rare), str(usual)):
                yield (
                    f"{source}: '{rare}' ({counted(rows[rare], 'row')}) is taken as a disease of "
                    f"its own. If it means '{usual}', correct it."
                )
    if cases.has_coordinates and (far := strays(cases)).any():
        yield (
            f"{source}, row{'s' * int(far.sum() > 1)} {listing(sorted(cases.table.index[far]))}: "
            "the place is far from all the others. Check for a lost minus sign or decimal point."
        )


def strays(cases: Cases) -> Bools:
    """Return which rows lie very far from nearly all the rest."""
    places = cases.row_points.embedded
    known = np.isfinite(places).all(axis=1)
    far = np.zeros(len(places), dtype=bool)
    if known.any():
        distances = np.linalg.norm(places[known] - np.median(places[known], axis=0), axis=1)
        reach = np.quantile(distances, 0.95, method="lower")
        far[known] = (distances > _FAR * reach) & (reach > 0)
    return far


def _is_misspelt(name: str, other: str) -> bool:
    """One long word must differ a little, so that Hepatitis A is not taken for Hepatitis B."""
    words, others = name.casefold().split(), other.casefold().split()
    differing = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    if len(words) != len(others) or len(differing) != 1:
        return False
    first, second = differing[0]
    is_word = (first + second).isalpha() and min(len(first), len(second)) >= _SHORTEST_WORD
    return is_word and SequenceMatcher(None, first, second).ratio() >= _ALIKE
