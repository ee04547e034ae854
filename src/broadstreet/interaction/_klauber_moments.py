"""The permutation mean and variance of Klauber's sum over pairs of samples.

Each pair's matrices split into row, column and residual parts, as in a two-way layout. The sum is
then a constant, a linear term in each shuffled sample's order, and a residual term for each pair
of shuffled samples; all are uncorrelated.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from broadstreet._types import Floats, Ints
from broadstreet.data.points import Points
from broadstreet.inference.parallel import checkpoint
from broadstreet.interaction._measures import Measure, Measures, Sites

_VALUES_PER_BLOCK = 2_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """The row sums, column sums and residual sum of squares of one matrix between samples."""

    rows: Floats
    columns: Floats
    residual: float

    @classmethod
    def of(cls, measure: Measure, first: slice, second: slice) -> Self:
        down, across = (Sites.of(_part(measure, span)) for span in (first, second))
        rows, columns, squares = np.zeros(len(down)), np.zeros(len(across)), 0.0
        shift = float(measure.checked(next(measure.tiles(down.points, across.points))[2]).mean())
        for i, j, tile in measure.tiles(down.points, across.points):
            tile = measure.checked(tile) - shift
            rows[i] += tile @ across.copies[j]
            columns[j] += down.copies[i] @ tile
            squares += float(down.copies[i] @ tile**2 @ across.copies[j])
        rows, columns = rows[down.of_case], columns[across.of_case]
        height, width = len(rows), len(columns)
        residual = squares - rows @ rows / width - height * np.var(columns / height) * width
        residual = residual if residual > 1e-12 * squares else 0.0
        return cls(rows + width * shift, columns + height * shift, residual)

    @property
    def transposed(self) -> "Layout":
        return Layout(self.columns, self.rows, self.residual)


class KlauberMoments:
    """`spans` are the samples' ranges of cases, and `moving` says whose times are shuffled."""

    def __init__(self, measures: Measures, spans: list[slice], moving: list[bool]) -> None:
        self._measures, self._spans, self._moving = (measures.space, measures.time), spans, moving
        self._layouts = {}
        for g, h in itertools.combinations(range(len(spans)), 2):
            layouts = [Layout.of(measure, spans[g], spans[h]) for measure in self._measures]
            self._layouts[g, h] = layouts
            self._layouts[h, g] = [layout.transposed for layout in layouts]

    def flat_side(self) -> str | None:
        """Name the measure, if either, that is the same for every pair of cases."""
        for side, measure in enumerate(self._measures):
            layouts = [both[side] for both in self._layouts.values()]
            if not any(x.residual or np.ptp(x.rows) > 1e-12 * abs(x.rows[0]) for x in layouts):
                return measure.side
        return None

    def mean(self, g: int, h: int) -> float | None:
        """Return the mean for two samples; None if neither moves, so that the sum is fixed."""
        space, time = self._layouts[(g, h) if self._moving[g] else (h, g)]
        if self._moving[g] and self._moving[h]:
            return float(space.rows.mean() * time.columns.mean())
        if self._moving[g] or self._moving[h]:
            return float(space.columns @ time.columns / len(space.rows))
        return None

    @property
    def cost(self) -> float:
        """The multiplications that the variance takes; it is cubic if some sample is fixed."""
        sizes = np.array([span.stop - span.start for span in self._spans], dtype=np.float64)
        return float((sizes[self._moving] ** 2).sum() * sizes[~np.array(self._moving)].sum())

    def variance(self) -> float:
        movers = np.flatnonzero(self._moving).tolist()
        total = sum(self._linear_variance(g) for g in movers)
        for g, h in itertools.combinations(movers, 2):
            space, time = self._layouts[g, h]
            freedom = (len(space.rows) - 1) * (len(space.columns) - 1)
            total += space.residual * time.residual / freedom
        return float(total)

    def _linear_variance(self, g: int) -> float:
        """Return residual(M) / (n − 1), where M_ik is what place i adds if it gets time k."""
        size: int = self._spans[g].stop - self._spans[g].start
        if all(self._moving):
            space, time = (self._factors(side, g, np.arange(size)) for side in (0, 1))
            return float(np.vdot(space.T @ space, time.T @ time)) / (size - 1)
        squares = 0.0
        for space in self._blocks(0, g):
            checkpoint()
            squares += sum(float(np.square(space @ time.T).sum()) for time in self._blocks(1, g))
        return squares / (size - 1)

    def _blocks(self, side: int, g: int) -> Iterator[Floats]:
        cases = np.arange(self._spans[g].stop - self._spans[g].start)
        height = max(1, _VALUES_PER_BLOCK // self._spans[-1].stop)
        for first in range(0, len(cases), height):
            yield self._factors(side, g, cases[first : first + height])

    def _factors(self, side: int, g: int, cases: Ints) -> Floats:
        """Return these rows of a centred factor of M, which is the space factor by the time's.

        A fixed sample gives a column for each of its cases; a moving one gives its row sums.
        """
        measure, columns = self._measures[side], []
        for h in (h for h in range(len(self._spans)) if h != g):
            layout = self._layouts[g, h][side]
            if self._moving[h]:
                centred = layout.rows[cases, None] - layout.rows.mean()
                columns.append(centred / np.sqrt(len(layout.columns)))
            else:
                places = measure.points.embedded
                tile = measure.tile(places[self._spans[g]][cases], places[self._spans[h]])
                columns.append(tile - layout.columns / len(layout.rows))
        return np.hstack(columns)


def _part(measure: Measure, span: slice) -> Points:
    return measure.points.take(np.arange(span.start, span.stop))
