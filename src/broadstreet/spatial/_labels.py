"""The null hypothesis of a case-control map: within a stratum, anyone could have been a case."""

import math
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import pandas as pd

from broadstreet._types import Array, Ints
from broadstreet.data.ordering import position_ranks
from broadstreet.data.points import Points
from broadstreet.inference.streams import Streams
from broadstreet.spatial._cuzick_edwards_kernels import deal_cases


@dataclass(frozen=True, eq=False)
class Labels:
    """People in cells, one for each stratum at each site, sorted by stratum."""

    stratum: Ints
    site: Ints
    size: Ints
    people: Ints  # in each stratum
    cases: Ints  # in each stratum
    observed: Ints  # cases at each site

    @classmethod
    def of(cls, points: Points, site: Ints, strata: Array, counts: Ints, is_case: Array) -> Self:
        """Order strata and cells by content, so that neither names nor the map's axes matter."""
        sites, group = int(site.max()) + 1, pd.factorize(strata)[0]
        rank = np.empty(sites, dtype=np.int64)
        rank[site] = position_ranks(points, counts, counts * is_case)
        visited = np.argsort(rank, kind="stable")
        turn = np.argsort(visited)[site]
        # Sets that start at one crowded site are told apart by where all their people are.
        key, firsts = (2 * turn + is_case).astype(np.float64), np.full(group.max() + 1, np.inf)
        np.minimum.at(firsts, group, key)
        sums = [np.bincount(group, counts * key**power) for power in (2, 1, 0)]
        group = np.argsort(np.lexsort([*sums, firsts]))[group]
        keys, cell = np.unique(group * sites + turn, return_inverse=True)
        return cls(
            keys // sites,
            visited[keys % sites],
            size=_whole_sums(cell, counts),
            people=_whole_sums(group, counts),
            cases=_whole_sums(group, counts * is_case),
            observed=_whole_sums(site, counts * is_case),
        )

    @property
    def is_mixed(self) -> Array:
        return (self.cases > 0) & (self.cases < self.people)

    def log_arrangements(self) -> float:
        from scipy.special import gammaln

        n, m = self.people + 1, self.cases + 1
        return float(np.sum(gammaln(n) - gammaln(m) - gammaln(n - m + 1)))

    def deal(self, streams: Streams) -> Array:
        """Return the cases at each site, in a column for each replicate."""
        out = np.zeros((len(self.observed), len(streams)), dtype=np.int32)
        bounds = np.searchsorted(self.stratum, np.arange(len(self.people) + 1)).astype(np.int64)
        deal_cases(streams.states, self.site, self.size, bounds, self.cases, out)
        return out

    def enumerate(self) -> Ints:
        """Return the cases at each site, in a column for every arrangement but the observed one."""
        homes = np.split(np.repeat(self.site, self.size), np.cumsum(self.people)[:-1])
        choices = (combinations(h.tolist(), m) for h, m in zip(homes, self.cases, strict=True))
        chosen = np.array([sum(parts, ()) for parts in product(*choices)])
        shape = len(chosen), len(self.observed)
        cells = chosen + shape[1] * np.arange(shape[0])[:, None]
        every = np.bincount(cells.ravel(), minlength=math.prod(shape)).reshape(shape)
        return np.delete(every, (every == self.observed).all(axis=1).argmax(), axis=0).T

    def mean_pairs(self, weights: Any) -> float:
        """Return the mean of Σ w_ij δ_i δ_j, given weights between sites."""
        from scipy import sparse

        one = self.cases / self.people
        two = one * (self.cases - 1) / np.maximum(self.people - 1, 1)
        members = sparse.csr_array((self.size.astype(float), (self.site, self.stratum)))
        at_site = members @ one
        within = (members * (weights @ members)).sum(axis=0)
        with_oneself = weights.diagonal() @ (members @ two)
        return float(at_site @ (weights @ at_site) + within @ (two - one**2) - with_oneself)


def _whole_sums(groups: Array, counts: Array) -> Ints:
    return np.bincount(groups, counts).astype(np.int64)
