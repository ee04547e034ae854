"""The three probability models: what each site and period holds, and what chance would give."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from broadstreet._types import Floats, Ints
from broadstreet.data.limits import check_memory
from broadstreet.scan import _likelihood_kernels as likelihoods
from broadstreet.scan._nulls import BernoulliNull, Multinomial, Null, PermutationNull, PoissonNull
from broadstreet.scan._time_windows import TimeWindows


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """Tables are sites by periods. Expected cases are in proportion to the denominators."""

    name: ClassVar[str]
    observed: Ints
    denominators: Floats

    @cached_property
    def cases(self) -> int:
        return int(self.observed.sum())

    @cached_property
    def rate(self) -> float:
        """Expected cases for each unit of the denominators."""
        return self.cases / float(self.denominators.sum())

    @property
    def likelihood(self) -> int:
        return likelihoods.POISSON

    @property
    def can_vary(self) -> bool:
        return self.cases > 0

    @abstractmethod
    def null(self, time: TimeWindows) -> Null: ...

    def without(self, sites: Ints, periods: range) -> Self:
        """Return the model with a cluster's cases, and those at risk in it, taken out."""
        observed, denominators = self.observed.copy(), self.denominators.copy()
        observed[sites, periods.start : periods.stop] = 0
        denominators[sites, periods.start : periods.stop] = 0
        return replace(self, observed=observed, denominators=denominators)


@dataclass(frozen=True, eq=False)
class Poisson(Model):
    """Cases fall in proportion to `denominators`, given the total of each group of periods."""

    name = "poisson"
    period_group: Ints
    stratified: bool = False  # each window is then compared with its own periods alone

    @classmethod
    def given_totals(
        cls, observed: Ints, expected: Floats, period_group: Ints, stratified: bool = False
    ) -> Self:
        factors = group_factors(observed.sum(axis=0), expected.sum(axis=0), period_group)
        return cls(observed, expected * factors, period_group, stratified)

    @property
    def likelihood(self) -> int:
        return likelihoods.STRATIFIED if self.stratified else likelihoods.POISSON

    def null(self, time: TimeWindows) -> Null:
        groups, totals = [], self.observed.sum(axis=0)
        offsets = time.columns * np.arange(len(self.observed))[:, None]
        for group in np.unique(self.period_group):
            periods = np.flatnonzero(self.period_group == group)
            columns, firsts = np.unique(time.column_of_period[periods], return_index=True)
            weights = np.add.reduceat(self.denominators[:, periods], firsts, axis=1)
            if cases := int(totals[periods].sum()):
                groups.append(Multinomial.over(cases, (offsets + columns).ravel(), weights.ravel()))
        return PoissonNull(tuple(groups))

    def without(self, sites: Ints, periods: range) -> Self:
        rest = super().without(sites, periods)
        return self.given_totals(
            rest.observed, rest.denominators, self.period_group, self.stratified
        )


@dataclass(frozen=True, eq=False)
class Bernoulli(Model):
    """`denominators` counts cases and controls together."""

    name = "bernoulli"

    @property
    def likelihood(self) -> int:
        return likelihoods.BERNOULLI

    @property
    def can_vary(self) -> bool:
        return 0 < self.cases < self.denominators.sum()

    def null(self, time: TimeWindows) -> Null:
        people = time.pool(self.denominators).astype(np.int64).ravel()
        cells = np.flatnonzero(people)
        return BernoulliNull(self.cases, cells, people[cells])


@dataclass(frozen=True, eq=False)
class Permutation(Model):
    """Within a stratum, a cell expects its site's total times its period's share."""

    name = "permutation"
    rows: Ints  # four rows: each record's stratum, site, period and count

    @classmethod
    def of_records(cls, rows: Ints, shape: tuple[int, int]) -> Self:
        stratum, site, period, count = rows
        strata = int(stratum.max(initial=0)) + 1
        check_memory(
            16.0 * strata * sum(shape) + 40.0 * count.sum(),
            f"Shuffling {count.sum():,} cases in {strata:,} strata",
            "Use fewer columns in --adjust, or the Poisson model.",
        )
        by_site = tabulate(site, stratum, count, (shape[0], strata))
        by_period = tabulate(stratum, period, count, (strata, shape[1]))
        expected = by_site @ (by_period / np.maximum(by_period.sum(axis=1, keepdims=True), 1))
        return cls(tabulate(site, period, count, shape).astype(np.int64), expected, rows)

    def null(self, time: TimeWindows) -> Null:
        stratum, site, period = np.repeat(self.rows[:3], self.rows[3], axis=1)
        column = np.where(period < time.first_kept, -1, period - time.shift)
        places = (site * time.columns)[np.lexsort([site, stratum])]
        return PermutationNull(
            places.astype(np.int32),
            np.r_[0, np.cumsum(np.bincount(stratum))].astype(np.int64),
            column[np.lexsort([-column, stratum])].astype(np.int32),
            self.observed.sum(axis=1) if time.whole and time.first_kept else None,
        )

    def without(self, sites: Ints, periods: range) -> Self:
        """Take out the sites altogether: shuffling would put dates back into emptied cells."""
        kept = self.rows[:, ~np.isin(self.rows[1], sites)]
        return self.of_records(kept, (self.observed.shape[0], self.observed.shape[1]))


def tabulate(rows: Ints, columns: Ints, counts: Ints, shape: tuple[int, int]) -> Floats:
    cells = np.bincount(rows * shape[1] + columns, counts, shape[0] * shape[1])
    return cells.reshape(shape).astype(np.float64)


def group_factors(observed: Ints, expected: Floats, period_group: Ints) -> Floats:
    """Return, for each period, what makes its group expect as many cases as it has."""
    have, expect = np.bincount(period_group, observed), np.bincount(period_group, expected)
    factors: Floats = np.divide(have, expect, out=np.zeros(len(have)), where=expect > 0)
    return factors[period_group]
