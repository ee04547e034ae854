"""Which cases are close in space or in time, and how many pairs are both in any order.

Pairs close in both can be counted from the pairs close in space, from those close in time, or
from running counts at each site. All three agree, and the cheapest is used.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from broadstreet._errors import InputError, flag
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.clock import Duration
from broadstreet.data.limits import memory_limit
from broadstreet.data.points import Distance, Points
from broadstreet.inference.mantel_moments import MatrixTotals
from broadstreet.interaction import _close_kernels as kernels
from broadstreet.interaction._events import Events
from broadstreet.interaction._search import Search, three_rows

Threshold = TypeVar("Threshold", Distance, Duration)
MOST_THRESHOLDS = 30
_VALUES_PER_BATCH = 3_200_000


class Closeness:
    """A relation between cases; `degrees` says how many others each one is close to."""

    degrees: Ints
    label: str  # the threshold in words
    option: str

    @property
    def pairs(self) -> int:
        return int(self.degrees.sum()) // 2

    @property
    def totals(self) -> MatrixTotals:
        return MatrixTotals.from_sums(
            self.degrees, self.degrees, 2.0 * self.pairs, 2.0 * self.pairs
        )

    def flaw(self, who: str = "cases") -> str | None:
        """Say why the threshold cannot tell close pairs from others, if it cannot."""
        if self.pairs == 0:
            return f"No two {who} are within {self.label}; try a longer --{self.option}."
        if self.pairs == all_pairs(len(self.degrees)):
            return f"Every two {who} are within {self.label}; try a shorter --{self.option}."
        return None


class TimeWindow(Closeness):
    """The cases from `low[i]` up to, but not including, `high[i]` are within `lag` of case i."""

    option = "time"

    def __init__(self, events: Events, lag: float) -> None:
        self.lag, self.times = lag, events.times
        self.label = events.cases.clock.describe_duration(lag)
        self.reach = events.moments.reach(lag)
        self.high = np.searchsorted(self.times, self.times + self.reach, side="right")
        self.low = np.searchsorted(self.high, np.arange(len(events)), side="right")
        self.degrees = self.high - self.low - 1

    @cached_property
    def ticks(self) -> tuple[Array, Array]:
        """Whole numbers for the times, and the limit within which they are close.

        A time is some whole windows and a remainder, of which only the rank matters. The numbers
        nearly always fit 32 bits, which doubles the speed of comparing them.
        """
        whole, part = np.divmod(self.times - self.times[0], self.reach)
        whole = np.r_[0, np.cumsum(np.minimum(np.diff(whole), 2))].astype(np.int64)
        parts, rank = np.unique(part, return_inverse=True)
        ticks = whole * len(parts) + rank
        width = np.int32 if ticks[-1] < 2**31 else np.int64
        return ticks.astype(width), np.array([len(parts)], dtype=width)

    @classmethod
    def parse(cls, events: Events, time: Duration) -> Self:
        return cls(events, events.cases.clock.parse_duration(time, "time"))


class Neighbourhood(Closeness):
    """The cases within `distance` of each other."""

    option = "distance"

    def __init__(self, points: Points, distance: float) -> None:
        self.distance, self.label = distance, points.describe_distance(distance)
        self._points, self._reach = points, points.reach(distance)
        sites, site = points.distinct()
        self._sites = Search(sites, self._reach)
        self.site = self._sites.position[site]
        sites_near, cases_near = self._sites.count(np.bincount(site))
        self.degrees = cases_near[self.site] - 1
        self._site_links = int(sites_near.sum())
        self._site_steps = int(sites_near[self.site].sum())

    @classmethod
    def parse(cls, events: Events, distance: Distance) -> Self:
        return cls(events.points, events.points.parse_distance(distance, "distance"))

    @cached_property
    def site_lists(self) -> tuple[Ints, Array]:
        """The sites near each site, itself included."""
        return self._sites.lists(self._site_links)

    def cost(self, window: TimeWindow) -> float:
        """Return about how many steps `count_pairs` takes for each order."""
        return min(self._costs(window.pairs).values())

    def count_pairs(self, orders: Array, window: TimeWindow) -> Ints:
        """Count the pairs that are close in both, in each order."""
        costs = self._costs(window.pairs)
        if costs["listed"] > min(costs.values()):
            earlier = self.count_around(orders, window.low, np.arange(len(self.site)))
            return np.asarray(earlier.sum(axis=1, dtype=np.int64))
        return kernels.count_listed(orders, *self._case_lists, *window.ticks)

    def count_around(self, orders: Array, low: Ints, high: Ints) -> Array:
        """For each time t in each order, count the times from `low[t]` to `high[t]` dealt nearby.

        Neither bound may fall from one time to the next.
        """
        costs = self._costs(int((high - low).sum()))
        if costs["site"] <= costs["time"]:
            return kernels.count_by_site(orders, self.site, *self.site_lists, low, high)
        return kernels.count_by_time(orders, three_rows(self._points), self._reach**2, low, high)

    def _costs(self, time_pairs: int) -> dict[str, float]:
        """The weights are the kernels' relative speeds; a list must also fit well in memory."""
        size, room = len(self.site), min(memory_limit() / 16, 2**31)
        return {
            "listed": self.pairs + 5 * size if self.pairs < room else np.inf,
            "site": 2 * self._site_steps + 15 * size if self._site_links < room else np.inf,
            "time": time_pairs + 25 * size,
        }

    @cached_property
    def _case_lists(self) -> tuple[Ints, Ints, Array]:
        if len(self._sites.order) == len(self.site):
            return self.site, *self._sites.lists(self.pairs, later_only=True)
        cases = Search(self._points, self._reach)
        return cases.position, *cases.lists(self.pairs, later_only=True)


def all_pairs(size: int) -> int:
    return size * (size - 1) // 2


def batch_for(size: int, cost: float) -> int:
    """Return how many orders to count at once: enough to fill vectors, few enough to fit."""
    fitting = min(_VALUES_PER_BATCH / size, max(32, _VALUES_PER_BATCH / cost), 1e9 / cost)
    return max(8, 8 * int(fitting / 8))


def several(keyword: str, given: Threshold | Sequence[Threshold]) -> list[Threshold]:
    """Read one threshold, a list of them, or a text such as '1km,5km'."""
    values: list[Threshold] = np.atleast_1d(np.array(given, dtype=object)).tolist()
    if isinstance(given, str):
        values = list(given.split(","))
        if any(part.startswith("0") and part[1:2].isdigit() for part in given.split(",")[1:]):
            raise InputError(
                f"{flag(keyword)} is '{given}', but a comma separates thresholds here. "
                "Write each number without commas."
            )
    if not 1 <= len(values) <= MOST_THRESHOLDS:
        raise InputError(
            f"{flag(keyword)} takes from 1 to {MOST_THRESHOLDS} thresholds, not {len(values):,}."
        )
    return values


def neighbourhoods(events: Events, distance: Distance | Sequence[Distance]) -> list[Neighbourhood]:
    """Return a neighbourhood for each distinct distance, the shortest first."""
    points = events.points
    lengths = {points.parse_distance(value, "distance") for value in several("distance", distance)}
    return [Neighbourhood(points, length) for length in sorted(lengths)]


def windows(events: Events, time: Duration | Sequence[Duration]) -> list[TimeWindow]:
    """Return a window for each distinct time, the shortest first."""
    lags = {events.cases.clock.parse_duration(value, "time") for value in several("time", time)}
    return [TimeWindow(events, lag) for lag in sorted(lags)]


def count_grid(orders: Array, cells: Sequence[tuple[Neighbourhood, TimeWindow]]) -> Floats:
    """Count the pairs close in both, with a row for each order and a column for each cell."""
    counts = [space.count_pairs(orders, window) for space, window in cells]
    return np.column_stack(counts).astype(np.float64)


def band_labels(ends: Sequence[str]) -> list[str]:
    """Name the bands that these thresholds bound, and the one beyond; each holds its upper end."""
    between = [f"{low.split()[0]} to {high}" for low, high in itertools.pairwise(ends)]
    return [f"up to {ends[0]}", *between, f"over {ends[-1]}"]
