"""Each point's k nearest others, with ties sharing weight.

When m points tie for the last r of k places, each has weight r/m, so row order cannot matter.
The work is done over distinct sites, so that many points at one centroid cost no more than one.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from broadstreet._errors import InputError, check_whole, counted
from broadstreet._types import Floats, Ints
from broadstreet.data.limits import check_memory
from broadstreet.data.points import Points

_BYTES_PER_LINK = 120


@dataclass(frozen=True, eq=False)
class Nearest:
    """Links from each site to the sites that hold its nearest points, sorted by both ends.

    A site links to itself when it holds several points. Times are points with one coordinate:
    `Nearest.of(Points(times[:, None]), k)`.
    """

    site: Ints  # of each row of the points; sites are sorted by coordinates
    copies: Ints  # how many points each site holds
    origin: Ints
    target: Ints
    nearer: Ints  # how many other points are strictly nearer to the origin than the target is
    tied: Ints  # how many other points are exactly as near

    @classmethod
    def of(cls, points: Points, k: int, counts: Ints | None = None) -> Self:
        """Find the links for this and any smaller k. A row stands for `counts` (≥ 1) points."""
        sites, site = points.distinct()
        copies = np.bincount(site, counts, len(sites)).astype(np.int64)
        total = int(copies.sum())
        if check_whole("k", k, 1) >= total:
            raise InputError(
                f"--k is {k:,}, but with {counted(total, 'point')} each has only "
                f"{counted(max(total - 1, 0), 'other')}. Choose a smaller --k."
            )
        origin, target, nearer, tied = _search(sites.embedded, points.tolerance, copies, k)
        order = np.argsort(origin * len(sites) + target)
        return cls(site, copies, origin[order], target[order], nearer[order], tied[order])

    def weights(self, k: int) -> Floats:
        """For each link, the weight that a point at its origin gives each point at its target."""
        return np.asarray(np.clip((k - self.nearer) / self.tied, 0.0, 1.0))

    def site_matrix(self, k: int) -> Any:
        """Return `weights` as a sparse site-by-site matrix; the diagonal is for site-mates."""
        from scipy import sparse

        size = len(self.copies)
        matrix = sparse.csr_array((self.weights(k), (self.origin, self.target)), (size, size))
        matrix.eliminate_zeros()
        return matrix

    def sums(self, k: int) -> tuple[Floats, Floats, float, float]:
        """Return the point-by-point matrix's sums, without building it.

        They are the row and column sums of a point at each site, Σ w_ij² and Σ w_ij w_ji: the
        arguments of `MatrixTotals.from_sums`, with `copies=self.copies`.
        """
        size, weights = len(self.copies), self.weights(k)
        own = self.origin == self.target
        targets, origins = self.copies[self.target] - own, self.copies[self.origin] - own
        keys, reverse_keys = self.origin * size + self.target, self.target * size + self.origin
        found = np.minimum(np.searchsorted(keys, reverse_keys), len(keys) - 1)
        reverse = np.where(keys[found] == reverse_keys, weights[found], 0.0)
        weighted_pairs = weights * self.copies[self.origin] * targets
        return (
            np.bincount(self.origin, weights * targets, size).astype(np.float64),
            np.bincount(self.target, weights * origins, size).astype(np.float64),
            float((weighted_pairs * weights).sum()),
            float((weighted_pairs * reverse).sum()),
        )

    def point_matrix(self, k: int) -> Any:
        """Return the sparse row-by-row matrix. This does cost the square of a crowded site."""
        from scipy import sparse

        rows = len(self.site)
        pairs = float(self.copies[self.origin] @ self.copies[self.target].astype(np.float64))
        check_memory(
            48 * pairs,
            f"Listing {pairs:,.0f} pairs of nearest neighbours",
            "Lower --k, or merge the rows that share a position.",
        )
        member = sparse.csr_array((np.ones(rows), (np.arange(rows), self.site)))
        matrix = sparse.csr_array(member @ self.site_matrix(k) @ member.T)
        return sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))


def _search(coordinates: Floats, tolerance: float, copies: Ints, k: int) -> list[Ints]:
    """Query the tree, and again more widely wherever a tie may run past the last site found."""
    from scipy.spatial import KDTree

    tree, size = KDTree(coordinates), len(coordinates)
    pending, found = np.arange(size), []
    width = k * size // int(copies.sum()) + 2
    while len(pending):
        width = min(width, size)
        check_memory(
            _BYTES_PER_LINK * len(pending) * width,
            f"Finding the {k:,} nearest neighbours of {size:,} places",
            "Lower --k.",
        )
        chords, targets = (a.reshape(-1, width) for a in tree.query(coordinates[pending], width))
        others = copies[targets] - (targets == pending[:, None])
        nearer, tied = _rank(chords, others, tolerance)
        complete = (nearer[:, -1] >= k) | (width == size)
        kept = complete[:, None] & (nearer < k) & (others > 0)
        found.append((pending[np.nonzero(kept)[0]], targets[kept], nearer[kept], tied[kept]))
        pending, width = pending[~complete], 2 * width
    return [np.concatenate(parts).astype(np.int64) for parts in zip(*found, strict=True)]


def _rank(chords: Floats, others: Ints, tolerance: float) -> tuple[Ints, Ints]:
    """Count, along each sorted row, the points before each group of ties and those within it."""
    starts = np.ones(chords.shape, dtype=bool)
    starts[:, 1:] = np.diff(chords, axis=1) > tolerance
    first, group = np.flatnonzero(starts), np.cumsum(starts).reshape(starts.shape) - 1
    before = np.cumsum(others, axis=1) - others
    return before.ravel()[first][group], np.add.reduceat(others.ravel(), first)[group]
