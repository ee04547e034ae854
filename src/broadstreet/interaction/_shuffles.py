"""The arrangements that a null hypothesis allows, drawn at random or listed in full.

An arrangement is an order: item i receives the time, or the label, of item `order[i]`.
"""

import itertools
import math
from functools import cached_property
from typing import Protocol

import numpy as np

from broadstreet._types import Array, Bools, Ints
from broadstreet.inference.streams import Streams, group_members
from broadstreet.interaction._shuffle_kernels import shuffle_within

_COUNTLESS = 1e18


class Arrangements(Protocol):
    size: int

    @property
    def count(self) -> float:
        """How many equally likely arrangements there are; infinite if they cannot be listed."""

    def draw(self, streams: Streams) -> Array: ...

    def listed(self, numbers: range) -> Array:
        """Return these arrangements; number 0 is the observed one."""


def unchanged(size: int) -> Array:
    """Return the observed arrangement, as a batch of one."""
    return np.arange(size, dtype=np.int32)[None, :]


class Shuffles:
    """Every order that keeps items in their strata.

    Given `labels`, orders that differ only among items with the same label count as one.
    """

    members: Ints
    bounds: Ints

    def __init__(self, size: int, strata: Ints | None = None, labels: Bools | None = None) -> None:
        self.size = size
        self._labels = labels
        self._stratified = strata is not None
        self.members, self.bounds = (
            (np.arange(size), np.array([0, size])) if strata is None else group_members(strata)
        )

    @cached_property
    def count(self) -> float:
        total = 1.0
        for group in self._groups():
            size = len(group)
            marked = 0 if self._labels is None else int(self._labels[group].sum())
            free = size if self._labels is None else min(marked, size - marked)
            if free > 60 or total > _COUNTLESS:
                return math.inf
            total *= (math.perm if self._labels is None else math.comb)(size, free)
        return total

    def draw(self, streams: Streams) -> Array:
        orders = np.tile(self.members.astype(np.int32), (len(streams), 1))
        shuffle_within(streams.states, self.bounds, orders)
        return orders.take(np.argsort(self.members), axis=1) if self._stratified else orders

    def listed(self, numbers: range) -> Array:
        orders = np.empty((len(numbers), self.size), dtype=np.int32)
        left = np.arange(numbers.start, numbers.stop)
        for group, table in self._tables:
            left, digit = np.divmod(left, len(table))
            orders[:, group] = group[table[digit]]
        return orders

    def _groups(self) -> list[Ints]:
        return np.split(self.members, self.bounds[1:-1])

    @cached_property
    def _tables(self) -> list[tuple[Ints, Array]]:
        """Each stratum's members and all their orders, the unchanged one first."""
        if self._labels is None:
            return [(group, _permutations(len(group))) for group in self._groups()]
        marked = self._labels
        groups = [group[np.argsort(~marked[group], kind="stable")] for group in self._groups()]
        return [(group, _selections(len(group), int(marked[group].sum()))) for group in groups]


def _permutations(size: int) -> Array:
    """List the orders of `range(size)` as a dictionary would."""
    table = np.zeros((1, 0), dtype=np.int8)
    for length in range(1, size + 1):
        heads = np.repeat(np.arange(length, dtype=np.int8), len(table))[:, None]
        tails = np.tile(table, (length, 1))
        table = np.hstack([heads, tails + (tails >= heads)])
    return table


def _selections(size: int, marked: int) -> Array:
    """List one order for each set of places to which the first `marked` items can go."""
    places = np.array(list(itertools.combinations(range(size), marked)), dtype=np.int64)
    is_plain = np.ones((len(places), size), dtype=bool)
    np.put_along_axis(is_plain, places, False, axis=1)
    return np.argsort(np.argsort(is_plain, axis=1, kind="stable"), axis=1)
