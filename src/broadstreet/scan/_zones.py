"""All the zones of a scan, in blocks that are made when needed and kept while memory allows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from broadstreet._types import Array, Floats
from broadstreet.scan._distinct import distinct_zones
from broadstreet.scan._search_kernels import Sequences
from broadstreet.scan._shapes import Listed, Outline, Shape

# A block takes some tenths of a second at most, so that Ctrl-C and the progress bar stay prompt.
_STEPS_IN_BLOCK = 1_000_000
_MOST_STEPS_KEPT = 20_000_000
_MOST_STEPS_SIFTED = 4_000_000


@dataclass(frozen=True, eq=False)
class Zones:
    """The shape's centres, and then one more whose only zone is the whole map, if wanted."""

    shape: Shape | None
    whole_map: bool
    sizes: Floats
    cap: float
    columns: int
    _kept: dict[range, Sequences] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Zones, (self.shape, self.whole_map, self.sizes, self.cap, self.columns)

    @cached_property
    def blocks(self) -> list[range]:
        if self.shape is None:
            return [range(1)]
        centres = self.shape.centres
        step = math.ceil(_STEPS_IN_BLOCK / (self.shape.steps_per_centre * self.columns**0.5))
        blocks = [range(first, min(first + step, centres)) for first in range(0, centres, step)]
        return blocks + [range(centres, centres + 1)] * self.whole_map

    @property
    def steps(self) -> int:
        return self.shape.centres * self.shape.steps_per_centre if self.shape else len(self.sizes)

    @property
    def share_kept(self) -> float:
        """Roughly the share of the blocks that fit in memory, if zones hold half the sites."""
        return 2 * _MOST_STEPS_KEPT / self.steps

    def for_maxima(self, start: int) -> Iterator[tuple[float, Sequences]]:
        """Yield blocks that give the best score, but not its window, and the share done so far."""
        count = len(self.blocks if self._distinct is None else self._distinct)
        for done in range(count):
            at = (start + done) % count
            block = self.block(self.blocks[at]) if self._distinct is None else self._distinct[at]
            yield done / count, block

    @cached_property
    def _distinct(self) -> list[Sequences] | None:
        """None unless many sites are empty, and the rest are few enough to sift at once."""
        occupied = self.sizes > 0
        if occupied.mean() > 0.75 or self.steps * occupied.mean() > _MOST_STEPS_SIFTED:
            return None
        steps = int(_STEPS_IN_BLOCK / self.columns**0.5)
        return distinct_zones(map(self.block, self.blocks), occupied, steps)

    def is_whole_map(self, centre: int) -> bool:
        return self.shape is None or centre == self.shape.centres

    def block(self, centres: range) -> Sequences:
        if (sequences := self._kept.get(centres)) is None:
            sequences = self._make(centres)
            if sum(len(kept.order) for kept in list(self._kept.values())) < _MOST_STEPS_KEPT:
                self._kept[centres] = sequences
        return sequences

    def around(self, centre: int) -> Sequences:
        """Return one centre's sequences."""
        position = -1 if self.is_whole_map(centre) else centre // len(self.blocks[0])
        if (block := self._kept.get(self.blocks[position])) is None:
            return self._make(range(centre, centre + 1))
        first, stop = np.searchsorted(block.centre, [centre, centre + 1])
        return block._replace(
            bounds=block.bounds[first : stop + 1],
            centre=block.centre[first:stop],
            penalty=block.penalty[first:stop],
        )

    def members(self, centre: int, variant: int, size: int) -> Array:
        sequences = self.around(centre)
        return sequences.order[sequences.bounds[variant] :][:size]

    def outline(self, centre: int, variant: int, members: Array) -> Outline:
        if self.shape is None or self.is_whole_map(centre):
            return Outline()
        return self.shape.outline(centre, variant, members)

    def _make(self, centres: range) -> Sequences:
        if self.shape is not None and not self.is_whole_map(centres.start):
            return self.shape.sequences(centres, self.sizes, self.cap)
        everything = Listed((np.arange(len(self.sizes)),)).sequences(range(1), self.sizes, math.inf)
        return everything._replace(centre=np.array([centres.start]))
