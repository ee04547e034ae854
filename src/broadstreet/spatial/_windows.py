"""Circles grown from every site until they hold enough. Sites equally far enter together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from broadstreet._types import Bools, Floats, Ints
from broadstreet.data.points import Points

_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Circles:
    """Some centres, each with a row of the sites nearest to it."""

    centres: Ints
    sites: Ints
    chords: Floats
    closes: Bools  # whether a circle can end at this site, because the next is farther
    size: Ints  # how many sites the smallest sufficient circle holds

    @property
    def inside(self) -> Bools:
        return np.arange(self.sites.shape[1]) < self.size[:, None]

    def totals(self, amounts: Floats) -> Floats:
        """Sum in the order of growth, as the simulation does, so that equal sums are equal."""
        return self._last(np.cumsum(amounts[self.sites], axis=1))

    @property
    def radii(self) -> Floats:
        return self._last(self.chords)

    def _last(self, rows: Floats) -> Floats:
        return rows[np.arange(len(rows)), self.size - 1]


def grow(
    points: Points, amounts: Floats, enough: float, centres: Ints | None = None
) -> Iterator[Circles]:
    """Yield, in blocks, the smallest circles that hold `enough` of `amounts`, or every site."""
    from scipy.spatial import KDTree

    coordinates, count = points.embedded, len(points)
    tree, pending = KDTree(coordinates), np.arange(count) if centres is None else centres
    width = int(1.3 * count * enough / amounts.sum()) + 8
    while len(pending):
        width, unfinished = min(width, count), []
        for block in np.array_split(pending, 1 + len(pending) * width // _BLOCK_CELLS):
            chords, sites = (a.reshape(-1, width) for a in tree.query(coordinates[block], width))
            closes = np.full(chords.shape, width == count)
            closes[:, :-1] = np.diff(chords, axis=1) > points.tolerance
            full = closes & (np.cumsum(amounts[sites], axis=1) >= enough)
            full[:, -1] = width == count
            done = full.any(axis=1)
            size = full.argmax(axis=1)[done] + 1
            yield Circles(block[done], sites[done], chords[done], closes[done], size)
            unfinished.append(block[~done])
        pending, width = np.concatenate(unfinished), 2 * width
