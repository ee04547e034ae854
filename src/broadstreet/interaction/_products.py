"""Σ X_ij Y_ij for many orders of the times, without either matrix."""

import math
from collections.abc import Sequence

import numpy as np

from broadstreet._types import Array, Floats
from broadstreet.inference.parallel import checkpoint
from broadstreet.interaction import _product_kernels as kernels
from broadstreet.interaction._measures import TILE, Measure, Measures
from broadstreet.interaction._shuffles import unchanged

_FORMS = {
    "reciprocal": kernels.RECIPROCAL,
    "reciprocal-square": kernels.RECIPROCAL_SQUARE,
    "identity": kernels.CAPPED,
    "truncated": kernels.CAPPED,
    "indicator": kernels.INDICATOR,
}
_PAIRS_WORTH_SCREENING = 200_000
_DOUBT = 1e-3  # in standard deviations; single precision errs by about 1e-6 of one
_LANES = 32
_VALUES_PER_BATCH = 3_200_000
_MOST_TABULATED = 4_000


class Products:
    """Sums over blocks of pairs: those between two ranges of cases, or within one, taken once.

    Large sums are screened in single precision, which is twice as fast. Any order that comes
    near the observed sum is done again in double precision, so the p-value does not change.
    """

    def __init__(
        self,
        measures: Measures,
        blocks: Sequence[tuple[slice, slice]],
        *,
        shift: float = 0.0,
        deviation: float = 0.0,
    ) -> None:
        """`shift` is taken from every X; `deviation` is the standard deviation of the sum."""
        self._space, self._time, self._shift = measures.space, measures.time, shift
        self._blocks = blocks
        times = measures.time.points.xy[:, 0]
        self._times = times - times.min()
        self.cost = sum((a.stop - a.start) * (b.stop - b.start) / (1 + (a == b)) for a, b in blocks)
        fitting = int(_VALUES_PER_BATCH / len(times) / _LANES) * _LANES
        self.batch = int(np.clip(fitting, _LANES, max(TILE, _VALUES_PER_BATCH / self.cost)))
        self._observed = self._sum(unchanged(len(times)), np.float64)
        self._doubt = _DOUBT * deviation
        self._screens = deviation > 0 and self._suits_single_precision()
        self.batch -= self._screens  # to leave room for the observed order

    def __call__(self, orders: Array) -> Floats:
        if np.array_equal(orders, unchanged(orders.shape[1])):
            return self._observed.copy()
        if not self._screens:
            return self._sum(orders, np.float64)
        # The observed order fills up the vectors, and shows how large the errors are.
        spare = np.repeat(unchanged(orders.shape[1]), _LANES - len(orders) % _LANES, axis=0)
        sums = self._sum(np.vstack([orders, spare]), np.float32)
        if not abs(sums[-1] - self._observed[0]) < self._doubt / 10:
            self._screens = False
            return self._sum(orders, np.float64)
        sums = sums[: len(orders)]
        doubtful = ~np.isfinite(sums) | (np.abs(sums - self._observed) <= self._doubt)
        if doubtful.any():
            sums[doubtful] = self._sum(orders[doubtful], np.float64)
        return sums

    def _suits_single_precision(self) -> bool:
        """The times must keep their digits, and products of four gaps must stay in range."""
        time, span = self._time, self._times.max()
        is_smooth = isinstance(time.transform, str) and time.transform != "indicator"
        if self.cost < _PAIRS_WORTH_SCREENING or not is_smooth or span > 1e7:
            return False
        scale = span if time.transform == "identity" else time.constant
        rounding = np.abs(self._times.astype(np.float32) - self._times).max()
        return bool(1e-4 <= scale <= 1e7 and rounding <= 1e-5 * scale)

    def _sum(self, orders: Array, precision: type[np.floating]) -> Floats:
        size, totals = orders.shape[1], np.zeros(len(orders))
        dealt = np.zeros((size + kernels.COLUMNS_AT_ONCE, len(orders)), dtype=precision)
        dealt[:size] = self._times.astype(precision)[orders].T
        points, done = self._space.points, 0
        for first, second in self._blocks:
            rows = points.take(np.arange(size)[first])
            columns = None if first == second else points.take(np.arange(size)[second])
            for down, across, tile in self._space.tiles(rows, columns):
                tile -= self._shift
                if columns is None and down == across:
                    tile = np.triu(tile, 1)
                self._add(
                    tile,
                    dealt[first.start + down.start :],
                    dealt[second.start + across.start :],
                    totals,
                )
                done += tile.size
                checkpoint(min(done / self.cost, 1.0))
        return totals

    def _add(self, tile: Floats, first: Array, second: Array, totals: Floats) -> None:
        height, width = tile.shape
        time = self._time
        if callable(time.transform):
            i, j = np.nonzero(tile)
            weights, step = tile[i, j], max(1, TILE**2 // tile.size)
            for low in range(0, len(totals), step):
                part = slice(low, low + step)
                totals[part] += weights @ time(np.abs(first[i, part] - second[j, part]))
            return
        padded = np.zeros((height, width + -width % kernels.COLUMNS_AT_ONCE), dtype=first.dtype)
        padded[:, :width] = tile
        constant = first.dtype.type(_kernel_constant(time))
        kernels.add_products(padded, first, second, _FORMS[time.transform], constant, totals)


class TabulatedProducts:
    """The sums within one set of cases, from a table of counts by place and time.

    This is the faster way when cases share centroids and dates.
    """

    def __init__(self, measures: Measures, shift: float) -> None:
        self._places, self._times = measures.space.sites, measures.time.sites
        self._space, self._time = _whole(measures.space) - shift, _whole(measures.time)
        self._own = len(self._places.of_case) * self._space[0, 0] * self._time[0, 0]
        self.cost, self.batch = _table_cost(measures), None

    @staticmethod
    def pays(measures: Measures) -> bool:
        longest = max(len(measures.space.sites), len(measures.time.sites))
        size = len(measures.space.points)
        return longest <= _MOST_TABULATED and 5_000 + _table_cost(measures) < size**2 / 8

    def __call__(self, orders: Array) -> Floats:
        shape = len(self._places), len(self._times)
        sums = np.empty(len(orders))
        for row, order in enumerate(orders):
            cells = self._places.of_case * shape[1] + self._times.of_case[order]
            table = np.bincount(cells, minlength=math.prod(shape)).reshape(shape).astype(np.float64)
            sums[row] = np.vdot(self._space @ table, table @ self._time)
        return np.asarray((sums - self._own) / 2)


def _table_cost(measures: Measures) -> float:
    """In pairs of the direct sum, each of which takes as long as about four of a matrix product."""
    places, times = len(measures.space.sites), len(measures.time.sites)
    return places * times * (places + times) / 4 + 10.0 * len(measures.space.points)


def _whole(measure: Measure) -> Floats:
    sites = measure.sites.points.embedded
    matrix: Floats = measure.tile(sites, sites)
    np.fill_diagonal(matrix, measure.at_zero)
    return matrix


def _kernel_constant(time: Measure) -> float:
    if time.transform == "identity":
        return math.inf
    if time.transform == "indicator":
        return time.points.reach(time.constant)
    # With no constant, the zero gaps that a tile's zeros cancel must not divide by zero.
    return time.constant or 1e-30
