"""Zones without their empty sites, each once.

A rare disease leaves most areas without a case, so thousands of circles hold the same few
occupied sites. They score alike in every replicate, and one of each gives the same maximum.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.scan._search_kernels import Sequences


def distinct_zones(blocks: Iterable[Sequences], occupied: Bools, steps: int) -> list[Sequences]:
    """Return the same zones, less empty sites and repeats, in blocks of about `steps`."""
    parts = [_occupied_steps(block, occupied) for block in blocks]
    order, closes, lengths, penalty = map(np.concatenate, zip(*parts, strict=True))
    sequence = np.repeat(np.arange(len(lengths)), lengths)
    starts = np.cumsum(lengths) - lengths

    # A zone is known by the sum of its sites' random 64-bit marks, and by its penalty.
    marks = np.random.default_rng(0).integers(2**64, size=len(occupied), dtype=np.uint64)
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(marks[order])])
    names = running[1:] - running[starts[sequence]] + penalty.view(np.uint64)[sequence]
    ends = np.flatnonzero(closes)
    ends = np.sort(ends[np.unique(names[ends], return_index=True)[1]])
    closes = np.zeros(len(order), dtype=bool)
    closes[ends] = True

    # Each sequence stops at its last zone that is left.
    needed = np.zeros(len(lengths), dtype=np.int64)
    np.maximum.at(needed, sequence[ends], ends + 1 - starts[sequence[ends]])
    kept = np.arange(len(order)) - starts[sequence] < needed[sequence]
    order, closes, penalty = order[kept], closes[kept], penalty[needed > 0]
    bounds = np.r_[0, np.cumsum(needed[needed > 0])]
    cuts = np.r_[np.unique(bounds[:-1] // steps, return_index=True)[1], len(penalty)]
    return [
        Sequences(order, closes, bounds[a : b + 1], np.arange(a, b, dtype=np.int64), penalty[a:b])
        for a, b in pairwise(cuts)
    ]


def _occupied_steps(block: Sequences, occupied: Bools) -> tuple[Array, Bools, Ints, Floats]:
    """Return the order, closes, lengths and penalties of a block without its empty sites."""
    span = slice(block.bounds[0], block.bounds[-1])
    order, bounds = block.order[span], block.bounds - block.bounds[0]
    steps = np.flatnonzero(occupied[order])
    sequence = np.searchsorted(bounds, steps, side="right") - 1
    # A step makes a zone if it, or an empty site before the next occupied one, did.
    until = np.minimum(np.r_[steps[1:], len(order)], bounds[sequence + 1])
    closed = np.r_[0, np.cumsum(block.closes[span])]
    lengths = np.bincount(sequence, minlength=len(block.penalty))
    return order[steps], closed[until] > closed[steps], lengths, block.penalty
