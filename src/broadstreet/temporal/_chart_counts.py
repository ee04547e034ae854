"""The counts that a chart expects when nothing is wrong: Poisson or negative binomial."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from broadstreet._types import Floats
from broadstreet.inference.streams import Streams

_LEAST_OVERDISPERSION = 1e-12


@dataclass(frozen=True)
class UsualCounts:
    """Independent counts, one for each period, with variance mean + overdispersion × mean²."""

    mean: Floats
    overdispersion: Floats

    @property
    def variance(self) -> Floats:
        return self.mean + self.overdispersion * self.mean**2

    @property
    def is_poisson(self) -> bool:
        return bool((self.overdispersion <= _LEAST_OVERDISPERSION).all())

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(self.mean) == 0 and np.ptp(self.overdispersion) == 0)

    def __getitem__(self, periods: slice) -> "UsualCounts":
        return UsualCounts(self.mean[periods], self.overdispersion[periods])

    def at_least(self, counts: ArrayLike) -> Floats:
        """Return the chance of reaching each count; the last axis runs over the periods."""
        positive = np.maximum(counts, 1.0)
        if self.is_poisson:
            chance = special.gammainc(positive, self.mean)
        else:
            size = self._size
            chance = special.betainc(positive, size, self.mean / (self.mean + size))
        return np.where(np.greater(counts, 0), chance, 1.0)

    def limit(self, chance: float) -> Floats:
        """Return the least count in each period that is reached with at most this chance."""
        low, high = np.zeros(len(self.mean)), np.ceil(self.mean + 4 * np.sqrt(self.variance))
        while (short := self.at_least(high) > chance).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high, high)
        while True:
            middle = np.floor((low + high) / 2)
            if ((middle == low) | (middle == high)).all():
                return np.asarray(high)
            short = self.at_least(middle) > chance
            low, high = np.where(short, middle, low), np.where(short, high, middle)

    def classes(self, most: int, tail: float) -> tuple[Floats, Floats, Floats]:
        """Group each period's counts in at most `most` classes, the outer two taking the tails.

        Returns each period's first class centre, its class width and its row of chances.
        """
        low = np.floor(np.maximum(self.mean - 8 * np.sqrt(self.variance), 0.0))
        span = self.limit(tail) + 1 - low
        width = np.ceil(span / most)
        steps = np.arange(1, np.ceil(span / width).max())[:, None]
        reached = np.where(steps * width < span, self.at_least(low + steps * width), 0.0)
        chances = -np.diff(reached.T, prepend=1.0, append=0.0)
        # Placed so as to keep the mean, or a running sum of classes would drift.
        centre = self.mean - width * (chances @ np.arange(chances.shape[1]))
        return (
            np.where(width > 1, centre, low),
            width,
            np.ascontiguousarray(np.maximum(chances, 0.0)),
        )

    def draw(self, streams: Streams) -> Floats:
        means = self.mean
        if not self.is_poisson:
            means = streams.gamma(self._size) * (self.mean / self._size)
        return streams.poisson(means).astype(np.float64)

    @property
    def _size(self) -> Floats:
        return 1 / np.maximum(self.overdispersion, _LEAST_OVERDISPERSION)
