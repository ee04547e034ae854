"""The points within a distance of others, counted before any pair is listed.

A k-d tree cannot weigh the points that it counts, and needs several times the memory of the
pairs that it lists; sorting into strips as wide as the distance does both jobs.
"""

import numpy as np

from broadstreet._types import Array, Floats, Ints
from broadstreet.data.limits import check_memory
from broadstreet.data.points import Points
from broadstreet.interaction._close_kernels import search

_NO_ROOM = np.empty(0, dtype=np.uint32)


def three_rows(points: Points) -> Floats:
    """Return the coordinates in the form that the kernels take."""
    rows = np.zeros((3, len(points)))
    rows[: points.embedded.shape[1]] = points.embedded.T
    return rows


class Search:
    """Targets are renumbered so that neighbours lie together: point i is `position[i]`.

    The origins are the renumbered targets, unless others are given.
    """

    def __init__(self, targets: Points, reach: float, origins: Points | None = None) -> None:
        places = three_rows(targets)
        along, across = np.argsort(np.ptp(places, axis=1))[1:]
        width = 1.001 * reach or 1.0
        # Complex numbers sort by their real part, the strip, and then along it.
        keys = np.floor(places[across] / width) + 1j * places[along]
        self.order = np.argsort(keys, kind="stable")
        self.position = np.argsort(self.order)
        self._reach = reach
        self._targets = places.take(self.order, axis=1)
        self._origins = self._targets if origins is None else three_rows(origins)
        keys = keys[self.order]
        own = np.floor(self._origins[across] / width) + 1j * self._origins[along]
        centres = [own + strip for strip in (-1, 0, 1)]
        self._low = np.column_stack([keys.searchsorted(c - 1j * width) for c in centres])
        self._high = np.column_stack([keys.searchsorted(c + 1j * width, "right") for c in centres])

    def count(self, weights: Ints) -> tuple[Ints, Ints]:
        """Return how many targets are near each origin, itself included, and their weight."""
        return self._run(weights[self.order], self._low, _NO_ROOM)

    def lists(self, total: int, *, later_only: bool = False) -> tuple[Ints, Array]:
        """List the `total` pairs: origin i's targets are `others[starts[i] : starts[i + 1]]`."""
        check_pairs(total, 4)
        low = self._low
        if later_only:
            low = np.maximum(low, np.arange(1, len(low) + 1)[:, None])
        others = np.empty(total, dtype=np.uint32)
        counts, _ = self._run(np.zeros(len(self.order), dtype=np.int64), low, others)
        return np.r_[0, np.cumsum(counts)], others

    def pairs(self) -> tuple[Ints, Ints]:
        """List each origin and target within reach, in the numbering in which they were given."""
        total = int(self.count(self.order)[0].sum())
        check_pairs(total, 120)
        starts, others = self.lists(total)
        origin = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return self.order[origin] if self._origins is self._targets else origin, self.order[others]

    def _run(self, weights: Ints, low: Ints, found: Array) -> tuple[Ints, Ints]:
        return search(self._origins, self._targets, weights, low, self._high, self._reach**2, found)


def check_pairs(pairs: float, bytes_each: int) -> None:
    check_memory(
        float(bytes_each) * pairs,
        f"Listing {pairs:,.0f} pairs of nearby places",
        "Choose a shorter distance.",
    )
