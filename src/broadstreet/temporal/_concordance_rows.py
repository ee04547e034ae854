"""Several series side by side, and the null under which each is dealt to the periods at random."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Floats, Ints
from broadstreet.data.series import CountSeries
from broadstreet.inference.streams import Streams
from broadstreet.temporal._nulls import shares_of


@dataclass(frozen=True)
class Rows:
    """Series that each have a case, with the chance of each period in each."""

    counts: Ints
    shares: Floats
    ids: tuple[str, ...]

    @classmethod
    def of(cls, counts: Ints, weights: Floats, ids: Sequence[str]) -> Self:
        return cls(counts, shares_of(weights), tuple(ids))

    @cached_property
    def totals(self) -> Ints:
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def kinds(self) -> Ints:
        """Rank the rows by their numbers, so that neither order nor names matter; twins tie."""
        keys = [
            (*counts, *shares)
            for counts, shares in zip(self.counts.tolist(), self.shares.tolist(), strict=True)
        ]
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        return np.array([ranks[key] for key in keys])

    @property
    def cost(self) -> float:
        return float(self.counts.size)

    def draw(self, streams: Streams) -> Floats:
        """Return a table for each replicate, with the rows in canonical order."""
        order = np.argsort(self.kinds, kind="stable")
        dealt = [streams.multinomial(self.totals[row], self.shares[row]) for row in order]
        return np.stack(dealt, axis=1).astype(np.float64)


def rows_with_cases(series: CountSeries) -> tuple[Rows, list[str]]:
    """Return the series that have cases, and a note that names the others."""
    has_cases = series.counts.sum(axis=1) > 0
    empty = [name for name, kept in zip(series.ids, has_cases, strict=True) if not kept]
    if has_cases.sum() < 2:
        cause = f"there is no case in {listing(empty)}" if empty else "there is only one"
        raise InputError(
            f"{series.ledger.source}: concordance compares two or more series with cases, and "
            f"{cause}. Give a table with a row for each area and a column for each period."
        )
    kept = series.take(np.flatnonzero(has_cases))
    notes = [f"Left out, having no case: {listing(empty, len(empty))}."] if empty else []
    return Rows.of(kept.counts, kept.weights, kept.ids), [*series.notes, *notes]


def position_of(name: str, ids: Sequence[str], option: str) -> int:
    if str(name) not in ids:
        raise InputError(
            f"{option} names '{name}', but no series with cases has that name. "
            f"They are {listing(ids, 10)}." + suggestion(str(name), ids)
        )
    return ids.index(str(name))
