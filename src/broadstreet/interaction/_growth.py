"""A null hypothesis that allows for areas whose populations grow at different rates.

If risk is population × an effect of place × an effect of time, then, given the places and the
times, an order's chance is proportional to the product of the populations at the places and times
that it pairs. Those orders are sampled by a reversible chain: it runs from the data to a hub, and
from the hub once for each replicate, so that the data and the replicates are exchangeable and the
p-value is valid however slowly the chain mixes.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.join import assign_areas
from broadstreet.data.person_time import person_time
from broadstreet.inference.streams import Streams
from broadstreet.interaction._events import Events
from broadstreet.interaction._shuffle_kernels import swap_times
from broadstreet.interaction._shuffles import Shuffles, unchanged

STEPS_PER_CASE = 10


def has_growth(areas: Areas | None) -> bool:
    """Tell whether the areas give populations at more than one date."""
    if areas is None or not (areas.has("population") and areas.has("census")):
        return False
    return bool(areas.table["census"].nunique() > 1)


class Growth:
    """Each area's population, linear between censuses and flat outside them."""

    def __init__(self, areas: Areas) -> None:
        blank = areas.table["population"].isna().to_numpy()
        self.areas = areas.reject(blank, "the population is blank", "Fill it in.")
        exposure = person_time(self.areas, "population", self.areas.strata(None), None)
        self.areas = replace(
            self.areas,
            ledger=replace(
                self.areas.ledger, warnings=self.areas.ledger.warnings + exposure.warnings
            ),
        )
        self.censuses = np.unique(self.areas.table["census"].to_numpy(np.float64))
        self.populations = np.column_stack([exposure.levels, exposure.levels[:, -1]])

    def position(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the census before each time, and how far the time is towards the next."""
        progress, census = np.modf(np.interp(times, self.censuses, np.arange(len(self.censuses))))
        return census.astype(np.int64), progress

    def inhabited(self, cases: Cases) -> Cases:
        """Return the cases with their areas, refusing any that fall where nobody lived."""
        source = self.areas.ledger.source
        if not cases.clock.dated:
            raise InputError(
                f"{source} has populations for several years, but the times in "
                f"{cases.ledger.source} are plain numbers. Give dates, or use --null permutation."
            )
        cases, area = assign_areas(cases, self.areas)
        census, progress = self.position(cases.times)
        before, after = self.populations[area, census], self.populations[area, census + 1]
        empty = before + progress * (after - before) <= 0
        return cases.reject(
            empty,
            f"there are cases in an area whose population is 0 in {source}",
            "Correct the case or the population.",
            example=listing(sorted(set(self.areas.ids[area[empty]]))),
        )


class GrowthShuffles(Shuffles):
    """Orders drawn in proportion to the populations that they imply."""

    def __init__(self, events: Events, strata: Ints | None, growth: Growth, seed: int) -> None:
        super().__init__(len(events), strata)
        self.count = math.inf
        sizes = np.diff(self.bounds)
        group = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(self.members)]
        area = growth.areas.positions(events.cases.table["area"].to_numpy(object))[events.rows]
        census, progress = growth.position(events.cases.times[events.rows])
        self._swap = partial(
            swap_times,
            members=self.members,
            first=self.bounds[group],
            size=sizes[group],
            area=area,
            populations=growth.populations,
            census=census,
            progress=progress,
            steps=STEPS_PER_CASE * self.size,
        )
        self._hub = self._walk(Streams.of(seed, range(1), purpose=1), unchanged(self.size))

    def draw(self, streams: Streams) -> Array:
        return self._walk(streams, self._hub)

    def _walk(self, streams: Streams, start: Array) -> Array:
        orders = np.tile(start, (len(streams), 1))
        self._swap(streams.states, orders=orders)
        return orders
