"""The cases that are close to another in both space and time, for the map."""

from dataclasses import dataclass

import numpy as np

from broadstreet._types import Ints
from broadstreet.interaction._close import Neighbourhood, TimeWindow
from broadstreet.interaction._events import Events
from broadstreet.interaction._shuffles import unchanged

MOST_PAIRS = 10_000


@dataclass(frozen=True, eq=False)
class Links:
    """Nothing is counted or listed until a figure asks."""

    events: Events
    distance: float
    lag: float

    def counts(self) -> Ints:
        """Return how many others each case is close to in both."""
        space = Neighbourhood(self.events.points, self.distance)
        return partners(space, TimeWindow(self.events, self.lag))

    def pairs(self, counts: Ints) -> tuple[Ints, Ints]:
        """List about MOST_PAIRS close pairs at different places, those of the best linked first."""
        points, window = self.events.points, TimeWindow(self.events, self.lag)
        reach, places = points.reach(self.distance), points.embedded
        unseen = np.ones(len(counts), dtype=bool)
        found, total = [np.empty((2, 0), dtype=np.int64)], 0
        for case in np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), MOST_PAIRS)]:
            unseen[case] = False
            span = slice(window.low[case], window.high[case])
            chords = np.linalg.norm(places[span] - places[case], axis=1)
            others = span.start + np.flatnonzero((chords > 0) & (chords <= reach) & unseen[span])
            found.append(np.stack([np.full(len(others), case), others]))
            if (total := total + len(others)) >= MOST_PAIRS:
                break
        first, second = np.hstack(found)
        return first, second


def partners(space: Neighbourhood, window: TimeWindow) -> Ints:
    """Return how many others each case is close to in both space and time."""
    around = space.count_around(unchanged(len(window.low)), window.low, window.high)
    return np.asarray(around[0] - 1, dtype=np.int64)
