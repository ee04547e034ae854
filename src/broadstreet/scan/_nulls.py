"""Replicates under each model's null. They hold counts only, so they can go to other machines."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from broadstreet._types import Array, Floats, Ints
from broadstreet.inference.streams import Streams
from broadstreet.scan._draw_kernels import deal_by_alias, deal_dates, fill_alias_table

# One binomial draw for a cell costs about as much as placing this many cases one by one.
_CASES_PER_BINOMIAL = 30


class Null(Protocol):
    def draw(self, streams: Streams, out: Array) -> None:
        """Add a replicate to each row of `out`, whose cells run site by site, then by column."""


@dataclass(frozen=True, eq=False)
class Multinomial:
    """A fixed number of cases, dealt to distinct cells in proportion to their weights."""

    cases: int
    cells: Ints
    weights: Floats
    alias: tuple[Floats, Array] | None

    @classmethod
    def over(cls, cases: int, cells: Ints, weights: Floats) -> Self:
        cells, weights = cells[weights > 0], weights[weights > 0]
        if cases >= _CASES_PER_BINOMIAL * len(cells):
            return cls(cases, cells, weights, None)
        keep, alias = weights / weights.mean(), np.empty(len(cells), dtype=np.int64)
        fill_alias_table(keep, alias, np.empty_like(alias))
        choices = np.column_stack([cells, cells[alias]]).astype(np.uint32).ravel()
        return cls(cases, cells, weights, (keep, choices))

    def draw(self, streams: Streams, out: Array) -> None:
        if self.alias is None:
            out[:, self.cells] += streams.multinomial(self.cases, self.weights)
        else:
            deal_by_alias(streams.states, self.cases, *self.alias, out)


@dataclass(frozen=True, eq=False)
class PoissonNull:
    """A multinomial for each group of periods whose total is held fixed."""

    groups: tuple[Multinomial, ...]

    def draw(self, streams: Streams, out: Array) -> None:
        for group in self.groups:
            group.draw(streams, out)


@dataclass(frozen=True, eq=False)
class BernoulliNull:
    """The labels of cases and controls, shuffled among the people."""

    cases: int
    cells: Ints
    people: Ints

    def draw(self, streams: Streams, out: Array) -> None:
        out[:, self.cells] = streams.hypergeometric(self.cases, self.people)


@dataclass(frozen=True, eq=False)
class PermutationNull:
    """Dates, shuffled among the cases of each stratum. Only those that windows reach are dealt."""

    places: Array  # each case's first cell, stratum by stratum
    bounds: Ints
    columns: Array  # descending within a stratum; -1 in the pooled column
    site_totals: Ints | None  # given when the pooled column is wanted

    def draw(self, streams: Streams, out: Array) -> None:
        pool = np.empty_like(self.places)
        deal_dates(streams.states, self.places, self.bounds, self.columns, pool, out)
        if self.site_totals is not None:
            tables = out.reshape(len(out), len(self.site_totals), -1)
            tables[:, :, 0] = self.site_totals - tables.sum(axis=2)
