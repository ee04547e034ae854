"""A batch of replicates' random streams, and the draws that null hypotheses need."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from broadstreet._types import Array, Floats, Ints
from broadstreet.inference import random_kernels


class Streams:
    """One stream for each replicate. Every draw returns a row for each, and advances them.

    A kernel may instead take `states` and draw from them with `random_kernels`.
    """

    def __init__(self, states: Array) -> None:
        self.states = states

    @classmethod
    def of(cls, seed: int, numbers: range, purpose: int = 0) -> Self:
        """Return the streams of these replicates; each depends on nothing but the arguments."""
        key = np.random.SeedSequence([seed, purpose]).generate_state(2, np.uint64)
        words = key[0] + np.arange(numbers.start, numbers.stop, dtype=np.uint64)
        for _ in range(3):
            words = (words ^ (words >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93) + key[1]
        return cls(words)

    def __len__(self) -> int:
        return len(self.states)

    def permutations(self, size: int, strata: ArrayLike | None = None) -> Ints:
        """Draw orders of `range(size)` that move each item only within its stratum."""
        members, bounds = group_members(np.zeros(size) if strata is None else strata)
        out = np.empty((len(self), size), dtype=np.int64)
        random_kernels.fill_permutations(self.states, members, bounds, out)
        return out

    def multinomial(self, total: ArrayLike, weights: ArrayLike) -> Ints:
        """Deal `total` cases to cells in proportion to `weights`."""
        shares = np.asarray(weights, dtype=np.float64)
        out = np.empty((len(self), shares.size), dtype=np.int64)
        totals = self._for_each(total, (), np.int64)
        random_kernels.fill_multinomial(self.states, totals, conditional_chances(shares), out)
        return out.reshape(len(self), *shares.shape)

    def hypergeometric(self, sample: ArrayLike, sizes: ArrayLike) -> Ints:
        """Pick `sample` people from groups of these sizes, and count those from each group."""
        groups = self._for_each(sizes, np.shape(sizes)[-1:], np.int64)
        out = np.empty_like(groups)
        samples = self._for_each(sample, (), np.int64)
        random_kernels.fill_hypergeometric(self.states, groups, samples, out)
        return out

    def poisson(self, means: ArrayLike) -> Ints:
        """Draw counts, given one row of means for all replicates or a row for each."""
        rows = self._for_each(means, np.shape(means)[-1:], np.float64)
        out = np.empty(rows.shape, dtype=np.int64)
        random_kernels.fill_poisson(self.states, rows, out)
        return out

    def gamma(self, shapes: ArrayLike) -> Floats:
        """Draw with unit scale, given one row of shapes for all replicates or a row for each."""
        rows = self._for_each(shapes, np.shape(shapes)[-1:], np.float64)
        out = np.empty_like(rows)
        random_kernels.fill_gamma(self.states, rows, out)
        return out

    def uniform(self, size: int) -> Floats:
        out = np.empty((len(self), size))
        random_kernels.fill_uniform(self.states, out)
        return out

    def normal(self, size: int) -> Floats:
        radii = np.sqrt(-2 * np.log(self.uniform(size)))
        return np.asarray(radii * np.cos(2 * np.pi * self.uniform(size)))

    def _for_each(self, values: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        return np.array(np.broadcast_to(values, (len(self), *shape)), dtype=dtype, order="C")


def conditional_chances(weights: Floats) -> Floats:
    """Return each cell's share of the weight that it and the later cells hold."""
    flat = weights.ravel()
    remaining = np.cumsum(flat[::-1])[::-1]
    chances: Floats = np.divide(flat, remaining, out=np.zeros(flat.size), where=remaining > 0)
    return chances


def group_members(labels: ArrayLike) -> tuple[Ints, Ints]:
    """Return positions listed group by group, and the bounds of each group in that list.

    Groups stand in order of first appearance, so renaming them changes nothing.
    """
    _, first, group = np.unique(np.asarray(labels), return_index=True, return_inverse=True)
    group = np.argsort(np.argsort(first))[group]
    bounds = np.r_[0, np.cumsum(np.bincount(group))].astype(np.int64)
    return np.argsort(group, kind="stable").astype(np.int64), bounds
